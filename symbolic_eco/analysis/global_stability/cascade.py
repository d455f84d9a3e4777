"""States that feed nothing back are set aside, and settled once those that drive them have.

A bounded orbit of the whole tends to a set that the limiting equations keep, and in which any point can be reached from
any other by orbits and small jumps. If that set meets the basin of a stable equilibrium, it is that equilibrium.
Otherwise it lies in the boundary, which the arguments for one and two states rule out by invasion rates of the whole.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symbolic_eco.algebra.signs import shortest, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.analysis.global_stability.bounds import boundedness, terms_of
from symbolic_eco.analysis.global_stability.line import on_a_line
from symbolic_eco.analysis.global_stability.monotone import by_monotonicity
from symbolic_eco.analysis.global_stability.plane import in_the_plane
from symbolic_eco.analysis.global_stability.system import Argument, System
from symbolic_eco.analysis.lyapunov.search import find_lyapunov
from symbolic_eco.errors import AnalysisError, ModelError
from symbolic_eco.show.document import Part
from symbolic_eco.show.sentences import listed

_STEPS_FOR_DRIVERS = 1_000_000
_MOST_FOR_A_TOTAL = 5


def argument_for(system: System) -> Argument | None:
    """The first of the arguments, other than a Lyapunov function of the whole, whose hypotheses are all shown."""
    if len(system.rates) == 1:
        return on_a_line(system)
    return by_monotonicity(system) or in_the_plane(system) or _in_cascade(system) or _by_total(system)


def _downstream(system: System, source: sp.Expr) -> list[sp.Expr]:
    reached = [source]
    for x in reached:  # the list grows
        reached += [y for y, rate in system.rates.items() if y not in reached and rate.has(x)]
    return [x for x in system.rates if x in reached]


def _in_cascade(system: System, lead: Argument | None = None) -> Argument | None:
    """``lead`` is the argument for the driving states, if there is one already."""
    driven = min((_downstream(system, x) for x in reversed(system.states)), key=len)
    drivers = [x for x in system.rates if x not in driven]
    if system.discrete or not drivers or len(driven) > 2:
        return None
    if not (system.is_smooth("closed") and system.keeps_to_region()) or not (bounded := boundedness(system, drivers)):
        return None
    limit = _once_settled(system, driven)
    if limit is None or (rest := on_a_line(limit) or in_the_plane(limit)) is None:
        return None
    if lead is None or len(drivers) > 1:
        upstream = _alone(system, drivers)
        if (first := argument_for(upstream) or _by_function(upstream)) is None:
            return None
        names = [x for x in drivers if not x.is_Dummy]
        opening = ["Nothing feeds back from ", *listed(driven), ", so take ", *listed(names), " first. "]
        lead = Argument("", (*(lead.parts if lead else ()), *opening, *first.parts, " "))
    parts: list[Part] = [*lead.parts, "Now take ", *listed(driven), ", with the rest at equilibrium. ", *rest.parts]
    parts += [" Return to the full equations. ", *bounded, "So they have that same limit (Markus; Thieme)."]
    return Argument("cascade", tuple(parts))


def _alone(system: System, drivers: list[sp.Expr]) -> System:
    driven = [x for x in system.rates if x not in drivers]
    walls, touching = (tuple(w for w in some if not w.has(*driven)) for some in (system.walls, system.touching))
    rates, centre = ({x: values[x] for x in drivers} for values in (system.rates, system.centre))
    return System(system.context, rates, walls, centre, touching)


def _once_settled(system: System, driven: list[sp.Expr]) -> System | None:
    settled = {x: value for x, value in system.centre.items() if x not in driven}
    walls, touching = (
        tuple(wall.xreplace(settled) for wall in some if wall.has(*driven)) for some in (system.walls, system.touching)
    )
    rates = {x: substituted(system.rates[x], settled) for x in driven}
    limit = System(system.context, rates, walls, {x: system.centre[x] for x in driven}, touching, whole=system)
    # The drivers must leave some room, or the region has no inside to argue about.
    corner = dict.fromkeys(driven, sp.S.Zero)
    has_room = len(set(walls)) == len(walls) and all(limit.is_positive(w.xreplace(corner)) for w in limit.limits)
    return limit if has_room else None


def _by_function(system: System) -> Argument | None:
    model = system.context.model
    if not model.domain.is_orthant or any(x.is_Dummy for x in system.rates):
        return None
    try:
        part = model.replace(rates=system.rates, definitions={}, values={}, typed={}, holds_if=sp.true)
        given = [fact for fact in system.context.facts if fact.free_symbols <= set(part.parameters)]
        found = find_lyapunov(part, dict(system.centre), given=given, timeout=None, steps=_STEPS_FOR_DRIVERS)
    except (AnalysisError, ModelError):
        return None
    if not (found.globally_stable and found.shown and system.context.holds(found.valid_if)):
        return None
    return Argument("Lyapunov function", ("They converge, by the Lyapunov function ", found.shown[0], "."))


def _by_total(system: System) -> Argument | None:
    """In a chemostat, a weighted total of the densities settles whatever they do, and so is a driving state."""
    states = system.states
    if system.discrete or not 2 < len(states) <= _MOST_FOR_A_TOTAL or any(x.is_Dummy for x in states):
        return None
    if set(system.walls) != set(states):
        return None
    for weights in _cancelling(system):
        total, first = sp.Add(*(w * x for w, x in zip(weights, states, strict=True))), states[0]
        terms = terms_of(system.change(total), states)
        inflow, loss = terms.get(sp.S.One, sp.S.Zero), -terms.get(first, sp.S.Zero)
        is_linear = tidy(system.change(total) - inflow + loss * total) == 0
        if is_linear and all(map(system.is_positive, (inflow, loss, *weights))):
            name = sp.Dummy("total", nonnegative=True)
            rest = {first: name - (total - first)}
            changed = replace(
                system,
                rates={name: inflow - loss * name, **{x: substituted(system.rates[x], rest) for x in states[1:]}},
                walls=(name, *(wall.xreplace(rest) for wall in system.walls)),
                centre={name: inflow / loss, **{x: system.centre[x] for x in states[1:]}},
                touching=tuple(wall.xreplace(rest) for wall in system.touching),
                rests=None,
            )
            parts = ("The total ", total, " has a linear equation of its own, and tends to ", shortest(inflow / loss))
            return _in_cascade(changed, Argument("", (*parts, ". It takes the place of ", first, ". ")))
    return None


def _cancelling(system: System) -> Iterator[list[sp.Expr]]:
    """Weights, the first of them one, with which the terms that are not linear may cancel."""
    terms = [terms_of(rate, system.states) for rate in system.rates.values()]
    curved = dict.fromkeys(shape for row in terms for shape in row if shape != 1 and shape not in system.rates)
    yield [sp.S.One] * len(terms)
    basis = sp.Matrix([[row.get(shape, 0) for row in terms] for shape in curved]).nullspace() if curved else []
    if len(basis) == 1 and tidy(basis[0][0]) != 0:
        yield [tidy(weight / basis[0][0]) for weight in basis[0]]
