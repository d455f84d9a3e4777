"""Where a community settles: the one description of residents that every analysis of invasion asks.

An equilibrium is an end state of a pool of states if it is feasible, no absent member of the pool invades it, and it
is not a saddle. The pool settles if it has just one end state, and stays there or may as well. Whatever is not shown
raises ``Unsettled``, so a caller cannot take an open case for a settled one.
"""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.hurwitz import characteristic_polynomial
from symbolic_eco.algebra.signs import above_zero, is_undefined, tidy
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.spectrum import diagonal_blocks
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.common.growth import log_of
from symbolic_eco.analysis.common.phrases import TAKEN_TO_SETTLE
from symbolic_eco.analysis.equilibria.fixed_size.dominant_rate import absent_at, kept_with
from symbolic_eco.analysis.equilibria.fixed_size.linearisation import jacobian_block, linearisation
from symbolic_eco.analysis.equilibria.fixed_size.sets import solve_sets, supports_between
from symbolic_eco.analysis.equilibria.linear_community import Densities
from symbolic_eco.analysis.equilibria.presence import State, has_inflow, in_order, restricted, without
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.equilibria.solver import RareGrowth
from symbolic_eco.analysis.equilibria.supports import solver_for
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.stability.by_signs import is_damped_web, is_symmetrisable, leading_minors
from symbolic_eco.analysis.stability.local import away_from_kinks, stability_within
from symbolic_eco.analysis.stability.result import Stability
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model

_STEPS_TO_SETTLE = 5 * MILLION
_MOST_OPTIONAL = 9
_MOST_CASES = 6
_LARGEST_SYMBOLIC = 3  # past this many interacting states the Routh-Hurwitz conditions fill pages


class Unsettled(AnalysisError):
    """It is not shown where the residents settle."""


class DoesNotSettle(Unsettled):
    """The residents cycle, have alternative states, or have no equilibrium to come to."""


class DiesOut(DoesNotSettle):
    """The species is in none of the end states."""


@dataclass(frozen=True)
class Settlement:
    """Where ``valid_if`` holds, the pool comes to the one of ``ends`` whose condition holds."""

    ends: tuple[tuple[Equilibrium, Boolean], ...]
    valid_if: Boolean


@dataclass(frozen=True)
class Rest:
    """Where ``holds``, the pool comes to ``point``; unless ``notes`` says that this is only taken to be so."""

    point: Equilibrium
    holds: Boolean
    notes: tuple[str, ...] = ()


def residents_stability(point: Equilibrium) -> tuple[Boolean | None, str]:
    """The condition under which the residents return to their equilibrium, if it is cheap to find, and its status."""
    if point.model.is_indexed:  # there is no one matrix
        return None, "any size"
    model, residents = point.model, _present(point)
    if not residents:
        return sp.true, "stable"
    is_web = isinstance(point.values, Densities) and point.values.is_web
    is_cheap = len(residents) <= _LARGEST_SYMBOLIC or is_web or all(v.is_number for v in point.values.values())
    blocks = [] if is_cheap else diagonal_blocks(linearisation(model, point.present, residents))
    if any(len(block) > _LARGEST_SYMBOLIC for block in blocks):
        return None, "undecided"
    try:
        result = kept_with(model, _stability)(point, point.feasible)
    except Unsettled:
        return None, "undecided"
    return result.condition, result.status


def _stability(point: Equilibrium, _feasible: Boolean) -> Stability:
    """Points compare by their densities alone, so the condition is part of the key. No answer is not remembered."""
    if not (result := stability_within(point, _present(point), Budget(None))).complete:
        raise Unsettled(result.reason)
    return result


def has_linear_growth(model: Model, pool: Collection[State] | None = None) -> bool:
    """Whether every per capita rate (in a map, its log) is linear in the pool's densities, with no others present.

    The average of such a rate over any cycle of the residents is its value at their equilibrium.
    """
    pool = model.states if pool is None else pool
    outside = [state for state in model.states if state not in pool]
    if any(has_inflow(model, state) for state in pool):
        return False
    growth = (without(model.per_capita(s), [o for o in outside if o != s]) for s in model.states)
    rates = [log_of(rate) if model.discrete else rate for rate in growth]
    return not any(rate.has(*KINKED) or derivative(rate, s).has(*pool) for rate in rates for s in pool)


def has_one_end_state(model: Model, pool: Sequence[State]) -> bool:
    """Whether the pattern of interactions alone shows that the pool settles, whatever its growth rates are.

    With linear growth and weights that make the interactions negative definite, Volterra's function leads every orbit
    to the one equilibrium that nothing can invade. Semidefinite ones do, where that equilibrium is isolated and stable.
    """
    if model.discrete or not model.domain.is_orthant or not has_linear_growth(model, pool):
        return False
    outside = [state for state in model.states if state not in pool]
    effects = sp.Matrix([[derivative(without(model.per_capita(s), outside), t) for t in pool] for s in pool])
    sign = Context(model).sign

    def is_damped(block: sp.Matrix) -> bool:
        if sum(entry == 0 for entry in block.diagonal()) < min(2, block.rows) and is_damped_web(block, sign):
            return True
        return is_symmetrisable(block, sign) and all(sign(minor) == 1 for minor in leading_minors(block))

    return all(is_damped(effects.extract(block, block)) for block in diagonal_blocks(effects))


def equilibria_among(model: Model, always: Collection[State], optional: Collection[State]) -> Equilibria:
    """The equilibria with the first states present, and any choice from the second."""
    base = {*solver_for(model).never_absent, *map(model.states.index, always)}
    free = sorted({*map(model.states.index, optional)} - base)
    if len(free) > _MOST_OPTIONAL:
        raise Unsettled(f"More than {_MOST_OPTIONAL} states may be present or not. Name some in absent=.")
    return solve_sets(model, supports_between(base, free), Budget(None))


def settle(model: Model, pool: Collection[State], who: str) -> Settlement:
    """The end states of these states, with all others absent. ``who`` names the pool in errors."""
    return kept_with(model, _settle)(model, in_order(model, pool), who)


def fullest(model: Model, species: Sequence[State], environment: Sequence[State], who: str) -> Rest:
    """One formula for the residents' state: the fullest that they can settle on, with the condition that they do."""
    pool = in_order(model, {*species, *environment})
    valid_if = sp.true
    notes: tuple[str, ...] = ()
    if model.parameters and has_one_end_state(model, pool):
        ends = _fullest_equilibria(model, species, environment, who)
        ends = [(point, holds & _uninvaded(point, pool)[0]) for point, holds in ends]
    else:
        try:
            found = settle_briefly(model, pool, who)
            ends, valid_if = list(found.ends), found.valid_if
        except Unsettled as error:
            if isinstance(error, DoesNotSettle) or not model.parameters:
                raise
            ends, notes = _fullest_equilibria(model, species, environment, who), (TAKEN_TO_SETTLE,)
    if not (ends := [end for end in ends if end[0].present >= set(map(str, species))]):
        raise DiesOut(f"{who} dies out.")
    richest = max(len(point.present) for point, _ in ends)
    (point, holds), *others = (end for end in ends if len(end[0].present) == richest)
    if others:
        raise Unsettled(f"Which equilibrium {who} settles on depends on the parameters. Fix some of them.")
    return Rest(point, Context(model).simplify(holds & valid_if), notes)


def settle_briefly(model: Model, pool: Collection[State], who: str) -> Settlement:
    """``settle`` for a caller that can do without: with symbols it gives up where the conditions grow long."""
    if not model.parameters:
        return settle(model, pool, who)
    if (found := within(_STEPS_TO_SETTLE, partial(settle, model, pool, who), None)) is None:
        raise Unsettled(f"It is not known where {who} settles. Fix some parameters.")
    return found


def _fullest_equilibria(
    model: Model, species: Sequence[State], environment: Sequence[State], who: str
) -> list[tuple[Equilibrium, Boolean]]:
    """Those with as much of the environment as the species can sustain."""
    for count in reversed(range(len(environment) + 1)):
        sets = [equilibria_among(model, [*species, *part], ()) for part in itertools.combinations(environment, count)]
        if not all(found.complete for found in sets) or any(point.free for found in sets for point in found):
            raise Unsettled(f"The equilibria of {who} were not all found, or form a continuum.")
        if points := dict.fromkeys(point for found in sets for point in found):
            return [(point, point.feasible) for point in points]
    return []


def _uninvaded(point: Equilibrium, pool: Sequence[State]) -> tuple[Boolean, list[RareGrowth]]:
    rates = [growth_when_rare(point, [state]) for state in pool if state.name not in point.present]
    return sp.And(*(~rate.invades for rate in rates)), rates


def _present(point: Equilibrium) -> list[State]:
    return [state for state in point.model.states if state.name in point.present]


def _settle(model: Model, pool: tuple[State, ...], who: str) -> Settlement:
    averages, is_damped = has_linear_growth(model, pool), has_one_end_state(model, pool)
    # An invader of several stages or patches grows by a product of matrices, which no average gives.
    meets_stages = any(has_inflow(model, s) and model.rates[s].has(*pool) for s in model.states if s not in pool)
    context, ends, needs = Context(model), [], []
    for point, closed, rates in _screened(model, pool, who):
        needs += [~point.feasible | rate.valid_if for rate in rates if rate.valid_if is not sp.true]
        if closed is sp.false and averages:
            continue
        if point.free:
            if closed is sp.true or closed.has(*model.states) or not _is_idle(point):
                raise Unsettled(f"{who} has a continuum of equilibria, so an invader meets no one state.")
            needs.append(~closed)  # the rest of the pool invades all of it, so nothing ends there
            continue
        stable = sp.true if is_damped else _rests(point, averages and not meets_stages, who)
        saddle = sp.false if stable is sp.true else _is_saddle(point)
        # On a cycle of these residents, a member of the pool that invades their equilibrium may yet be repelled.
        needs.append(context.simplify(~(closed if averages else point.feasible) | stable | saddle))
        if needs[-1] is sp.false:
            verdict = "is unstable" if residents_stability(point)[1] == "unstable" else "is not shown to be stable"
            raise DoesNotSettle(
                f"{who} may cycle: its equilibrium with {point.label} present {verdict}, so an invader does not meet "
                "the rates there. Use invasion_on_attractor."
            )
        if (holds := closed if saddle is sp.false else context.simplify(closed & ~saddle)) is not sp.false:
            if tied := [rate.states[0] for rate in rates if rate.is_open]:
                raise Unsettled(
                    f"Beside {point.label}, {tied[0]} has a rate of zero, so it is open where {who} settles."
                )
            ends.append((point, holds))
    conditions = [holds for _, holds in ends]
    needs.append(context.simplify(sp.Or(*conditions)))
    if not is_damped:
        needs += [~a | ~b for a, b in itertools.combinations(conditions, 2) if context.can_hold(a & b) is not False]
    if (valid_if := context.simplify(sp.And(*needs))) is sp.false:
        raise DoesNotSettle(_why_not(model, [point for point, _ in ends], who))
    return Settlement(tuple(ends), valid_if)


def _screened(model: Model, pool: tuple[State, ...], who: str) -> list[tuple[Equilibrium, Boolean, list[RareGrowth]]]:
    """Each equilibrium, the condition that it is feasible and closed to the rest of the pool, and their growth."""
    screened = []
    for point in _candidates(model, pool, who):
        uninvaded, rates = _uninvaded(point, pool)
        screened.append((point, Context(model).simplify(point.feasible & uninvaded), rates))
        if model.parameters and sum(closed is not sp.false for _, closed, _ in screened) > _MOST_CASES:
            raise Unsettled(
                f"{who} can settle on more than {_MOST_CASES} different communities, depending on the parameters. Fix "
                "the parameters, or name some states in absent=."
            )
    return screened


def _candidates(model: Model, pool: tuple[State, ...], who: str) -> Iterator[Equilibrium]:
    found = equilibria_among(model, (), pool)
    if found.undefined and len(pool) < len(model.states):
        # A ratio such as x/(x + y) has a value along the axis, which only the smaller model shows.
        small, zeros = restricted(model, pool), dict.fromkeys(model.states, sp.S.Zero)
        undefined, edge = found.undefined, equilibria_among(small, (), pool)
        lifted = (replace(p, values={**zeros, **p.values}) for p in edge if p.present in undefined)
        found = replace(
            found, found=(*lifted, *found), unsolved=found.unsolved + edge.unsolved, undefined=edge.undefined
        )
    if found.unsolved or found.undefined:
        cause = found.unsolved[0] if found.unsolved else "a rate is undefined at zero"
        raise Unsettled(f"It is not known where {who} settles, as its equilibria were not all found: {cause}.")
    yield from found


def _rests(point: Equilibrium, averages: bool, who: str) -> Boolean:
    """That an invader meets the rates of this equilibrium, if the residents come near it at all."""
    stable = residents_stability(point)[0]
    if averages and len(point.present) <= 2:  # three could leave it for a loop of ever longer visits to the boundary
        return sp.true if stable is sp.true else ~_is_saddle(point)
    if stable is None:
        raise Unsettled(f"It is not known whether {who} stays at its equilibrium. Fix the parameters.")
    return stable


def _is_idle(point: Equilibrium) -> bool:
    """Whether a continuum's free states never move, as a soil does not without plants, while any others are stable."""
    model, others = point.model, [state for state in _present(point) if state not in point.free]
    if any(tidy(without(model.changes[state], absent_at(point))) != 0 for state in point.free):
        return False
    return not others or stability_within(replace(point, free=()), others, Budget(None)).condition is sp.true


def _is_saddle(point: Equilibrium) -> Boolean:
    """That an odd number of real eigenvalues lead away. Orbits then leave for elsewhere, and do not circle it."""
    model, residents = point.model, _present(point)
    block = jacobian_block(point, residents) - int(model.discrete) * sp.eye(len(residents))
    if is_undefined(block) or model.domain.totals:
        return sp.false
    parts = (characteristic_polynomial(block.extract(part, part))[-1] for part in diagonal_blocks(block))
    leaves = sp.Or(*(above_zero(-constant) for constant in parts))
    return Context(model, point.feasible).simplify(leaves & away_from_kinks(point, residents))


def _why_not(model: Model, ends: Sequence[Equilibrium], who: str) -> str:
    if len(ends) > 1:
        return (
            f"{who} has alternative states (with {'; '.join(dict.fromkeys(end.label for end in ends))} present), as "
            "under an Allee effect or a priority effect, so what an invader meets depends on history. Use equilibria "
            "and stability."
        )
    if model.holds_if is not sp.true:
        return f"{who} has no equilibrium at which this reduced model holds (see .holds_if). Ask the full model."
    cause = "within the model's limits" if model.domain.limits else "as when nothing limits its growth"
    return f"{who} has no equilibrium to settle on, {cause}. Use equilibria and stability."
