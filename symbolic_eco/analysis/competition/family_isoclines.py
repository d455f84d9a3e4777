"""The straight zero-growth isoclines of two members, with the rest of the web at quasi-equilibrium."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.indices import put
from symbolic_eco.algebra.sums.masks import Masks, compact, linear_parts
from symbolic_eco.analysis.competition import isoclines as fixed_size
from symbolic_eco.analysis.competition.family_pair import SmallPair, setting, small_pair
from symbolic_eco.analysis.competition.pairing import pair_of
from symbolic_eco.analysis.competition.results.isoclines import Isoclines
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    OutsideForms,
    declared,
    growth,
    mentions,
    put_states,
    whole_families,
)
from symbolic_eco.analysis.equilibria.families.elimination import SeveralSolutions
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState, put_values
from symbolic_eco.analysis.invasion.residents import Unsettled, has_linear_growth, has_one_end_state
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name, sizes
from symbolic_eco.model.model import Model, Name

Line = tuple[sp.Expr, tuple[sp.Expr, ...]]


def isoclines(model: Model, first: Name, second: Name, through: Any = None, absent: Any = None) -> Isoclines:
    """The other members of the pair's families are absent, and so are the families in ``absent``."""
    pair, environment, notes = setting(model, first, second, absent)
    if through is None and (small := small_pair(model, pair, environment)):
        return _from_small(model, small, notes)
    densities = {species: sp.Dummy(str(species), nonnegative=True) for species in pair}
    steady = _environment(model, densities, environment, {})
    rates = [growth(model, species) for species in pair]
    if through is not None:
        part = whole_families(model, through, "through")
        if not part or not set(part) <= set(environment):
            choices = ", ".join(map(family_name, environment)) or "there are none"
            raise AnalysisError(f"through= takes states that the two species interact through: {choices}.")
        empty = dict.fromkeys(densities.values(), sp.S.Zero)
        frozen = {
            own: put(steady.value(own), empty) for own in steady.community.whole if declared(model, own) not in part
        }
        steady = _environment(model, densities, part, frozen)
        rates = [put_states(rate, {declared(model, species): sp.S.Zero for species in pair}) for rate in rates]
        notes.append(
            f"Only the feedback through {', '.join(map(family_name, part))} is counted; the rest is held still."
        )
    rates = [steady.normal(put(steady.open_value(rate), steady.solved.scalars)) for rate in rates]
    lines, straight = _lines(steady, densities, rates)
    persists = [_persists(steady, densities, lines, at) for at in (0, 1)] if through is None else []
    habitat = _holds_at(steady, dict.fromkeys(densities.values(), sp.S.Zero), {})
    effects = [tuple(map(steady.lettered, line[1])) for line in lines]
    return Isoclines(
        model,
        (str(pair[0]), str(pair[1])),
        (steady.lettered(lines[0][0]), steady.lettered(lines[1][0])),
        (effects[0], effects[1]),
        sp.And(steady.community.differ, steady.lettered(straight), *persists),
        tuple(notes),
        habitat,
    )


def residents_on_lines(model: Model, first: Name, second: Name, absent: Any) -> Boolean:
    """That each member alone settles where the isoclines take it to. Raises ``Unsettled`` if that is open."""
    pair, environment, _ = setting(model, first, second, absent)
    if small := small_pair(model, pair, environment, always=True):
        return small.shown(fixed_size.residents_on_lines(small.pair))
    if not (model.discrete or environment):
        return sp.true
    # A member with others that touch only it has the same pattern of interactions at every size.
    two = model.replace(values={}).expand(dict.fromkeys(sizes(model), 2))
    names = set(map(family_name, environment))
    around = [s for s in two.states if s.name in names or s.name.rstrip("0123456789_") in names]
    residents = [state for state in two.states if state not in around]
    is_star = not any(two.rates[state].has(*set(around) - {state}) for state in around)
    if model.discrete and not environment and has_linear_growth(two):
        return sp.true
    if is_star and bool(around) and all(has_one_end_state(two, [state, *around]) for state in residents):
        return sp.true
    raise Unsettled("It is not known at every size where a member settles alone.")


def _from_small(model: Model, small: SmallPair, notes: list[str]) -> Isoclines:
    found = small.analysed(fixed_size.isoclines)
    r, b = tuple(map(small.shown, found.growth)), [tuple(map(small.shown, row)) for row in found.effects]
    return Isoclines(model, found.species, (r[0], r[1]), (b[0], b[1]), small.valid_if(found.valid_if), tuple(notes))


def _environment(
    model: Model, densities: Mapping[Any, sp.Symbol], states: list[Any], frozen: Mapping[Any, sp.Expr]
) -> SteadyState:
    community = Community(model, list(densities))
    for state in model.states:
        community.own(state)  # the same letters each time
    community.add_whole(states)
    held = {own: formula for own, formula in community.sparse(densities).items() if formula != 0}
    try:
        return SteadyState(community, {**held, **frozen})
    except SeveralSolutions as error:
        raise OutsideForms(
            model, f"Beside the two species, the equations of {community.label} have {error.count} solutions"
        ) from None


def _lines(steady: SteadyState, densities: Mapping[Any, sp.Symbol], rates: list[sp.Expr]) -> tuple[list[Line], Boolean]:
    unknowns = list(densities.values())
    parts = [linear_parts(rate, unknowns) for rate in rates]
    if parts[0] is not None and parts[1] is not None:
        return [(compact(p[sp.S.One]), tuple(compact(-p[u]) for u in unknowns)) for p in parts if p], sp.true
    if any(mentions(total, unknowns) for rate in rates for total in rate.atoms(sp.Sum)):
        raise OutsideForms(
            steady.model,
            f"The zero-growth isoclines of {' and '.join(map(str, densities))} are not straight: their densities stay "
            "inside a sum of fractions or powers, so niche overlap depends on density and has no single value",
        )
    # Growth may be curved and its isocline straight, as in annual plants. That is a question about two species.
    masks = Masks()
    states = {old: sp.Symbol(str(species), nonnegative=True) for species, old in densities.items()}
    pair = Model(
        {new: new * masks.hide(put(rate, states)) for new, rate in zip(states.values(), rates, strict=True)}, time=None
    )
    try:
        found = fixed_size.isoclines(pair_of(pair, pair.states[0], pair.states[1], None))
    except AnalysisError as error:
        raise OutsideForms(steady.model, str(error).partition(". ")[0]) from None
    lines = [(masks.show(r), tuple(map(masks.show, b))) for r, b in zip(found.growth, found.effects, strict=True)]
    return lines, masks.show(found.valid_if)


def _persists(steady: SteadyState, densities: Mapping[Any, sp.Symbol], lines: list[Line], at: int) -> Boolean:
    """That no eliminated state dies out beside one species alone, at its equilibrium."""
    if lines[at][1][at] == 0:
        return sp.true
    unknowns = list(densities.values())
    return _holds_at(steady, {unknowns[1 - at]: sp.S.Zero}, {unknowns[at]: lines[at][0] / lines[at][1][at]})


def _holds_at(steady: SteadyState, absent: Mapping[Any, sp.Expr], present: Mapping[Any, sp.Expr]) -> Boolean:
    """That every eliminated state is positive at these densities of the two."""
    inherited = steady.sides_open(steady.model.holds_if)
    conditions = [part for condition in [*steady.solved.conditions, inherited] for part in sp.And.make_args(condition)]
    conditions = [put_values(condition, steady.solved.scalars) for condition in conditions]
    conditions = [steady.unless_certain(put_values(condition, absent)) for condition in conditions]
    return sp.And(*(steady.lettered(put_values(condition, present)) for condition in conditions))
