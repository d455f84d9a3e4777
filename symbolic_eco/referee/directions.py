"""Checks of a threshold's direction, by following the branch or the oscillation that starts there."""

import numpy as np

from symbolic_eco.analysis.thresholds.result import Threshold
from symbolic_eco.referee.attraction import orbit
from symbolic_eco.referee.formulas import Array
from symbolic_eco.referee.newton import distinct, settle, solve
from symbolic_eco.referee.system import System
from symbolic_eco.referee.trials import Findings

_PERIODS, _MAP_STEPS = 23.7, 1000
_AMPLITUDE = 0.01


def check_direction(system: System, claim: Threshold, place: float, near: Array) -> Findings:
    """``near`` holds the equilibria with the claim's states present, just beside the parameter's value ``place``."""
    is_crossing = claim.kind == "transcritical"
    said_if = claim.backward_if if is_crossing else claim.subcritical_if
    if said_if is None or not len(near) or (is_crossing and not claim.invader):
        return
    points = near.copy()
    points[:, system.size] = place
    points = distinct(system, settle(system, points))
    if len(points) != 1:
        return
    is_abrupt = _is_backward(system, points[0], claim) if is_crossing else _swells(system, points[0], claim.kind)
    said = system.holds(said_if, system.named(points[0]))
    if is_abrupt is not None and said is not None:
        words = ("forward", "backward") if is_crossing else ("supercritical", "subcritical")
        wrong = f"the {claim.kind} point at {claim.parameter} = {place:.6g} is said to be {words[said]}"
        yield None if said == is_abrupt else f"{wrong}, but it is {words[is_abrupt]}."


def _is_backward(system: System, point: Array, claim: Threshold) -> bool | None:
    """Whether the invader rests at a low density where it could not invade. Two such densities must agree."""
    at, invader = system.size, system.among(claim.invader)
    rows = np.tile(point, (2, 1))
    rows[:, :at] += np.outer([1e-5, 1e-6], invader) * (np.abs(point[:at]).max() or 1)
    free = np.column_stack([system.face(rows), [True, True]])
    free[:, invader.argmax()] = False
    branch = solve(system.rest, rows, free, np.append(system.real, True), ~system.has_inflow & ~system.real)
    rows[:] = point
    rows[:, at] = branch[:, at]
    residents = settle(system, rows)
    if not np.isfinite(residents).all():
        return None
    far, close = system.growth(residents, system.rest.with_slopes(residents, at)[1], invader)
    return bool(close < 0) if close and 8 < far / close < 12 else None


def _swells(system: System, point: Array, kind: str) -> bool | None:
    """Whether a small oscillation grows at the threshold itself. Its growth must go as its amplitude squared."""
    at = system.size
    scale = np.where(system.real, np.maximum(np.abs(point[:at]), 1), point[:at])
    present = np.flatnonzero(scale)
    slopes = system.rest.with_slopes(point[None], at)[1][0][np.ix_(present, present)]
    if not np.isfinite(slopes).all():
        return None
    roots, modes = np.linalg.eig(slopes * scale[present] / scale[present, None])
    rates = np.log(roots + (1 + 1e-100j)) if system.discrete else roots + 0j
    lead = np.argmax(np.where(rates.imag > 1e-9, -np.abs(rates.real), -np.inf))
    duration = _MAP_STEPS if system.discrete else 2 * np.pi * _PERIODS / rates[lead].imag
    lasting = np.count_nonzero(rates.real * duration > -40) - len(system.totals)
    beats = kind == "Neimark-Sacker" and np.abs(np.exp(np.arange(1, 5) * rates[lead]) - 1).min() < 0.2
    if lasting != (1 if kind == "flip" else 2) or abs(rates[lead].real) * duration > 1e-7 or beats:
        return None
    growth = []
    for amplitude in (_AMPLITUDE, _AMPLITUDE / 2):
        start = point.copy()
        start[present] += amplitude * modes[:, lead].real * scale[present]
        if (path := orbit(system, start, duration, 10_000, 1e-11)) is None:
            return None
        power = np.abs((path - point[:at])[:, present] / scale[present] @ np.linalg.pinv(modes)[lead]) ** 2
        half = len(power) // 2
        window = np.hanning(half) ** 3  # which averages out the turning, and forgets the start
        growth.append(np.log(window @ power[-half:] / (window @ power[:half])))
    return bool(growth[1] > 0) if abs(growth[1]) > 1e-6 and 3.5 < growth[0] / growth[1] < 4.5 else None
