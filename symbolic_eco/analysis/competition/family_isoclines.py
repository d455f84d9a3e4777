"""The straight zero-growth isoclines of two members, with the rest of the web at quasi-equilibrium."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.indices import put
from symbolic_eco.algebra.sums.masks import Masks, compact, linear_parts
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.competition.isoclines import Isoclines, isoclines
from symbolic_eco.analysis.competition.pairing import pair_of
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    OutsideForms,
    declared,
    growth,
    mentions,
    put_states,
)
from symbolic_eco.analysis.equilibria.families.elimination import SeveralSolutions
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState, put_values
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model


def isoclines_of_members(
    model: Model, pair: Sequence[State], environment: Sequence[State], through: Sequence[State]
) -> Isoclines:
    """Every other state is absent."""
    densities = {species: sp.Dummy(str(species), nonnegative=True) for species in pair}
    empty = dict.fromkeys(densities.values(), sp.S.Zero)
    steady = _environment(model, densities, environment, {})
    rates = [growth(model, species) for species in pair]
    if through:
        rest = [own for own in steady.community.whole if declared(model, own) not in through]
        steady = _environment(model, densities, through, {own: put(steady.value(own), empty) for own in rest})
        rates = [put_states(rate, {declared(model, species): sp.S.Zero for species in pair}) for rate in rates]
    rates = [steady.normal(put(steady.open_value(rate), steady.solved.scalars)) for rate in rates]
    lines = _lines(steady, densities, rates)
    persists = [] if through else [_persists(steady, densities, lines, at) for at in (0, 1)]
    lines = lines.rewritten(model, steady.lettered)
    valid_if = sp.And(steady.community.differ, lines.valid_if, *persists)
    return replace(lines, valid_if=valid_if, habitat_if=_holds_at(steady, empty, {}))


def _environment(
    model: Model, densities: Mapping[State, sp.Symbol], states: Sequence[State], frozen: Mapping[State, sp.Expr]
) -> SteadyState:
    community = Community(model, list(densities))
    for state in model.states:
        community.own(state)  # the same letters each time
    community.add_whole(states)
    held = {own: formula for own, formula in community.sparse(densities).items() if formula != 0}
    try:
        return SteadyState(community, {**held, **frozen})
    except SeveralSolutions as error:
        cause = f"Beside the two species, the equations of {community.label} have {error.count} solutions"
        raise OutsideForms(model, cause) from None


def _lines(steady: SteadyState, densities: Mapping[State, sp.Symbol], rates: list[sp.Expr]) -> Isoclines:
    unknowns = list(densities.values())
    parts = [part for rate in rates if (part := linear_parts(rate, unknowns)) is not None]
    if len(parts) == 2:
        effects = tuple(tuple(compact(-part[unknown]) for unknown in unknowns) for part in parts)
        return Isoclines(steady.model, tuple(map(str, densities)), tuple(compact(p[sp.S.One]) for p in parts), effects)
    if any(mentions(total, unknowns) for rate in rates for total in rate.atoms(sp.Sum)):
        raise OutsideForms(
            steady.model,
            f"The zero-growth isoclines of {' and '.join(map(str, densities))} are not straight: their densities stay "
            "inside a sum of fractions or powers, so niche overlap depends on density and has no single value",
        )
    # Growth may be curved and its isocline straight, as in annual plants. That is a question about two species.
    masks = Masks()
    states = {old: sp.Symbol(str(species), nonnegative=True) for species, old in densities.items()}
    changes = {new: new * masks.hide(put(rate, states)) for new, rate in zip(states.values(), rates, strict=True)}
    pair = Model(changes, time=None)
    with as_outside_forms(steady.model):
        return isoclines(pair_of(pair, pair.states[0], pair.states[1], None)).rewritten(steady.model, masks.show)


@contextmanager
def as_outside_forms(model: Model) -> Iterator[None]:
    """An error about a stand-in of fixed size keeps its reason, and gets the advice that suits the indexed model."""
    try:
        yield
    except AnalysisError as error:
        raise OutsideForms(model, str(error).partition(". ")[0]) from None


def _persists(steady: SteadyState, densities: Mapping[State, sp.Symbol], lines: Isoclines, at: int) -> Boolean:
    """That no eliminated state dies out beside one species alone, at its equilibrium."""
    if lines.effects[at][at] == 0:
        return sp.true
    unknowns = list(densities.values())
    return _holds_at(steady, {unknowns[1 - at]: sp.S.Zero}, {unknowns[at]: lines.growth[at] / lines.effects[at][at]})


def _holds_at(steady: SteadyState, absent: Mapping[State, sp.Expr], present: Mapping[State, sp.Expr]) -> Boolean:
    """That every eliminated state is positive at these densities of the two."""
    inherited = steady.sides_open(steady.model.holds_if)
    conditions = [part for condition in [*steady.solved.conditions, inherited] for part in conjuncts(condition)]
    conditions = [put_values(condition, steady.solved.scalars) for condition in conditions]
    conditions = [steady.context.settled(put_values(condition, absent)) for condition in conditions]
    return sp.And(*(steady.lettered(put_values(condition, present)) for condition in conditions))
