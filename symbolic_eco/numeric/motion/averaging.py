"""The growth of a rare invader along an orbit or a long run: its Floquet or Lyapunov exponent."""

import math
from dataclasses import dataclass

import numpy as np

from symbolic_eco.numeric.motion.course import Course
from symbolic_eco.numeric.motion.recurrence import Orbit
from symbolic_eco.numeric.motion.settling import Wandering
from symbolic_eco.numeric.motion.system import Field

_BATCHES = 32
_STANDARD_ERRORS = 3
_STEPS = 40_000
_RTOL = 1e-7


@dataclass(frozen=True)
class Estimate:
    rate: float
    error: float


@dataclass(frozen=True)
class LongRun(Estimate):
    """``exponent`` is the residents' own Lyapunov exponent, and ``stretch`` the log of a disturbance's growth."""

    duration: float
    exponent: float
    stretch: float
    drifts: bool


def over_orbit(course: Course, orbit: Orbit, growth: Field, stages: int) -> Estimate:
    """The error is judged from a second turn, begun where the first ended and solved a hundred times more coarsely."""
    if orbit.period is None:
        nudged = orbit.y + 1e-12 * course.system.scales(orbit.y) * np.cos(np.arange(len(orbit.y)))
        rates = [_dominant(growth(0, y).reshape(stages, stages)) for y in (orbit.y, nudged)]
    else:
        rates, y = [], orbit.y
        for rtol in (1e-12, 1e-10):
            y, size, direction = course.carry(y, 0, orbit.period, rtol, growth, np.eye(stages))
            radius = np.abs(np.linalg.eigvals(direction)).max()
            rates.append((size + (math.log(radius) if radius else -math.inf)) / orbit.period)
    if rates[0] == -math.inf:
        return Estimate(-math.inf, 0.0)
    floor = 1e-14 if orbit.period is None or course.discrete else 1e-10 / orbit.period
    return Estimate(float(rates[0]), float(3 * abs(rates[0] - rates[1]) + floor + 1e-12 * abs(rates[0])))


def _dominant(matrix: np.ndarray) -> float:
    return float(np.linalg.eigvals(matrix).real.max()) if np.isfinite(matrix).all() else math.nan


def over_long_run(course: Course, run: Wandering, growth: Field, stages: int, duration: float | None) -> LongRun:
    """The mean of equal batches, with an error from their spread. A first batch lets the stages find their mix."""
    length = (run.duration * _STEPS / max(run.steps, 1) if duration is None else duration) / _BATCHES
    if course.tick or course.discrete:
        length = (course.tick or 1) * max(1, round(length / (course.tick or 1)))
    rates, ends = _batches(course, run, length, _BATCHES + 1, growth, np.ones((stages, 1)) / math.sqrt(stages))
    rate, error = _mean(rates[1:])
    drifts = run.is_changing or any(map(_has_trend, [rates[1:], *course.system.logarithms(ends).T]))
    if drifts:
        error = max(error, abs(rates[-1] - rates[1]))
    exponent = stretch = 0.0
    if len(run.y):
        direction = (course.system.scales(run.y) * np.cos(1 + np.arange(len(run.y))))[:, None]
        if course.system.region.totals:
            scales = course.system.scales(run.y)[:, None]
            free = course.system.along_totals(run.y, scales[:, 0])
            direction = scales * (free @ free.T @ (direction / scales))
        own = _batches(course, run, length, _BATCHES // 2, course.system.jacobian, direction)[0]
        # Without chaos a disturbance swells and shrinks with the orbit's speed, but stays within a range.
        sizes = np.array_split(np.cumsum(own * length), 4)
        exponent, stretch = float(own[1:].mean()), float(np.median(sizes[-1]) - np.median(sizes[0]))
    return LongRun(rate, error, _BATCHES * length, exponent, stretch, drifts)


def _batches(
    course: Course, run: Wandering, length: float, count: int, matrix: Field, direction: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    y, rates, ends = run.y, [], []
    for batch in range(count):
        y, size, direction = course.carry(y, run.t + batch * length, length, _RTOL, matrix, direction)
        rates.append(size / length)
        ends.append(y)
    return np.array(rates), np.array(ends)


def _mean(rates: np.ndarray) -> tuple[float, float]:
    if np.isneginf(rates).any():
        return -math.inf, 0.0
    spread = _STANDARD_ERRORS * rates.std(ddof=1) / math.sqrt(len(rates))
    return float(rates.mean()), float(spread + 10 * _RTOL * np.abs(rates).mean())


def _has_trend(series: np.ndarray) -> bool:
    """Whether the first and last quarters lie wholly apart, with the middle between them."""
    first, *middle, last = np.array_split(series if series[-1] > series[0] else -series, 4)
    between = first.mean() < middle[0].mean() < middle[1].mean() < last.mean()
    return bool(between and last.min() - first.max() > 1e-6 * np.abs(series).max())
