"""Checks of equilibria, and of what is read off the Jacobian at one: stability and invasion."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import sympy as sp

from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.invasion.result import Invasion
from symbolic_eco.analysis.stability.result import Stability
from symbolic_eco.referee.formulas import Array, Unclear, Values, mp
from symbolic_eco.referee.newton import distance, starts
from symbolic_eco.referee.system import System
from symbolic_eco.referee.trials import Findings, Trials, in_words

_MOST_NUMBERS, _MOST_FORMULAS = 64, 12
_MOST_CONFIRMED = 12
_ALONG_A_CONTINUUM = (0.37, 1.9, 0.043, 23.0)


def placed(system: System, claim: Equilibrium, values: Values) -> Values:
    """The parameters with the densities that the formulas give. On a continuum ``values`` holds the free states."""
    densities = system.evaluate(values, *claim.values.values())
    return {**values, **dict(zip(map(str, claim.values), densities, strict=True))}


def feasible_points(system: System, claim: Equilibrium, values: Values) -> Iterator[Values]:
    """The equilibrium if it is said to be feasible, or a few points of a continuum."""
    if system.holds(claim.feasible, values) is False:
        return
    for size in _ALONG_A_CONTINUUM if claim.free else (0,):
        given = {**values, **{str(state): mp.mpf(size) / (1 + at) for at, state in enumerate(claim.free)}}
        if all(system.evaluate(given, claim.feasible, claim.extent)):
            yield placed(system, claim, given)


def resting_point(system: System, claim: Equilibrium, values: Values) -> Values:
    point = next(feasible_points(system, claim, values), None)
    if point is None or _flaw(system, claim, point):
        raise Unclear("there is no such equilibrium here")
    return point


def _flaw(system: System, claim: Equilibrium, point: Values) -> str | None:
    """Why the point is not a feasible equilibrium with the states that are said to be present."""
    if not all(mp.isfinite(point[name]) for name in system.states):
        return "its densities have no real value"
    if not system.is_in_domain(point):
        return f"{system.shown(point)} is outside the domain"
    densities = (name for name, is_real in zip(system.states, system.real, strict=True) if not is_real)
    if any(bool(point[name]) != (name in claim.present) for name in densities):
        return f"its densities are {system.shown(point)}"
    if missed := system.imbalance(point):
        return f"{missed[0]} by {missed[1]:.3g} at {system.shown(point)}"
    return None


def check_equilibrium(trials: Trials, claim: Equilibrium, values: Values) -> Findings:
    """It is an equilibrium in the domain wherever it is said to be feasible."""
    points = list(feasible_points(trials.system, claim, values))
    if points:
        flaw = next(filter(None, (_flaw(trials.system, claim, point) for point in points)), None)
        yield flaw and f"the equilibrium with {in_words(claim.present)} present is said to be feasible, but {flaw}."


def check_equilibria(trials: Trials, result: Equilibria, values: Values) -> Findings:
    system = trials.system
    found = _sample(result, result.found)
    for claim in found:
        with suppress(Unclear):
            yield from check_equilibrium(trials, claim, values)
    rows = list(trials.equilibria(values)) if result.complete else []
    for claim in (*found, *_sample(result, result.infeasible)):
        with suppress(Unclear):
            if not claim.free and system.holds(claim.feasible, values) is False:
                point = placed(system, claim, values)
                if not _flaw(system, claim, point) and not _is_listed(system, result, system.row(point), point):
                    yield f"the point {system.shown(point)} is said not to be feasible, but it lies in the domain."
                    return
                yield None
    unread = {claim.present for claim in result.found if not any(claim is other for other in found)}
    missing = (row for row in rows if system.present(row) not in unread and not _is_listed(system, result, row, values))
    for row, _ in zip(missing, range(_MOST_CONFIRMED), strict=False):
        if (lost := trials.confirmed(row, values)) and not _is_listed(system, result, system.row(lost), lost):
            yield f"the list of equilibria is said to be complete, but it lacks {system.shown(lost)}."
            return
    if result.complete:
        yield None


def _sample(result: Equilibria, claims: tuple[Equilibrium, ...]) -> tuple[Equilibrium, ...]:
    """The emptiest and the fullest. The formulas of a large web are worked out only when read, at some cost."""
    half = (_MOST_FORMULAS if result.model.parameters else _MOST_NUMBERS) // 2
    return claims if len(claims) <= 2 * half else claims[:half] + claims[-half:]


def _is_listed(system: System, result: Equilibria, row: Array, values: Values) -> bool:
    present = system.present(row)
    given = {**system.named(row), **values}
    for claim in (claim for claim in result.found if claim.present == present):
        try:
            may_exist = False not in system.evaluate(given, claim.feasible, claim.extent)
            if may_exist and distance(system, system.row(placed(system, claim, given)), row) < 1e-4:
                return True
        except Unclear:
            return True
    return present in result.undefined


def check_stability(trials: Trials, result: Stability, values: Values) -> Findings:
    system = trials.system
    if result.status in ("undecided", "linearisation does not decide"):
        return
    point = resting_point(system, result.equilibrium, values)
    (growth,) = system.growth_at(point, system.states)
    said = system.holds(result.condition, point) if result.status == "conditional" else result.status == "stable"
    if growth and said is not None:
        verdict = "stable" if said else "unstable" if result.status == "unstable" else "not stable"
        wrong = f"the equilibrium {system.shown(point)} is said to be {verdict}, but {leading(system, growth)}."
        yield None if said == (growth < 0) else wrong


def leading(system: System, growth: float) -> str:
    if system.discrete:
        return f"its largest eigenvalue has modulus {growth + 1:.6g}"
    return f"its leading eigenvalue has real part {growth:.6g}"


def check_invasion(trials: Trials, result: Invasion, values: Values) -> Findings:
    system = trials.system
    point = resting_point(system, result.equilibrium, values)
    if not system.holds(result.valid_if, point):
        return
    who = f"the invader {in_words(result.invader)}, rare at {system.shown(point)},"
    own = np.flatnonzero(system.among(result.invader))
    block = system.slopes(point)[np.ix_(own, own)]
    if not np.isfinite(block).all():
        return
    roots = np.linalg.eigvals(block)
    rate = float(np.log(np.abs(roots + 1).max()) if system.discrete else roots.real.max())
    margin = 1e-6 * np.abs(roots).max() + 1e-12
    (said,) = system.evaluate(point, result.rate)
    invades = None if result.invades is None else system.holds(result.invades, point)
    if math.isfinite(rate) and mp.isfinite(said) and not (system.discrete and rate < -15):  # 1 + slope is rounded
        agrees = abs(said - rate) <= margin + 1e-6 * abs(rate)
        yield None if agrees else f"{who} is said to grow at the rate {float(said):.6g}, but its rate is {rate:.6g}."
    if invades is not None and abs(rate) > margin:
        verdict = "to invade" if invades else "not to invade"
        yield None if invades == (rate > 0) else f"{who} is said {verdict}, but its rate is {rate:.6g}."
    elif invades is False and len(own) == 1 == system.size:
        rises = (system.rest.precisely({**point, result.invader[0]: mp.mpf(x)})[0] > 0 for x in (1e-12, 1e-24))
        yield f"{who} is said not to invade, but it grows from a density of 1e-24." if all(rises) else None
    if result.residents_stable is not None and result.equilibrium.present:
        (growth,) = system.growth_at(point, result.equilibrium.present)
        # False may only mean that stability was not shown.
        if growth and system.holds(result.residents_stable, point):
            wrong = f"the residents' equilibrium {system.shown(point)} is said to be stable, but"
            yield None if growth < 0 else f"{wrong} {leading(system, growth)}."


def check_jacobian(trials: Trials, matrix: sp.Matrix, at: Equilibrium | None, values: Values) -> Findings:
    system = trials.system
    if matrix.shape != (system.size, system.size):
        return
    if at is None:
        point: Values = {**system.named(starts(system, system.row(values)[None], 1)[0]), **values}
    else:
        point = resting_point(system, at, values)
    found = system.slopes(point)[: system.size] + system.discrete * np.eye(system.size)
    said = np.array(list(map(float, system.evaluate(point, *matrix)))).reshape(found.shape)
    if np.isfinite(said - found).any():
        wrong = np.abs(said - found) > 1e-7 * np.abs(found) + 1e-12
        i, j = np.unravel_index(wrong.argmax(), wrong.shape)
        entry = f"the Jacobian's entry in row {system.states[i]} and column {system.states[j]} at {system.shown(point)}"
        yield f"{entry} is said to be {said[i, j]:.6g}, but it is {found[i, j]:.6g}." if wrong.any() else None
