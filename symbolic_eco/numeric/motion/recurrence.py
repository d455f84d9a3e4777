"""Recognise an equilibrium or a cycle near the end of a run, and close in on it by Newton's method."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import pinv

from symbolic_eco.numeric.motion.course import Course
from symbolic_eco.numeric.motion.stops import Stopped

_NEAR = 0.03
_ON_IT = 1e-6
_CLOSED = 1e-9
_LONGEST_IN_TICKS = 1024
_RTOL = 1e-11


@dataclass(frozen=True)
class Orbit:
    """An equilibrium or a cycle through ``y``, at a time at which the forcing begins a period.

    ``period`` is None for an equilibrium of a differential equation. ``stability`` is -1 if disturbances shrink, 0 if
    they last and 1 if they grow. ``distance`` is how far the run was from it, relative to each density.
    """

    y: np.ndarray
    period: float | None
    stability: int
    distance: float

    @property
    def attracts(self) -> bool:
        """Nothing draws a run to a neutral orbit, so it counts only if the run is on it."""
        return self.stability < 0 or (self.stability == 0 and self.is_reached)

    @property
    def is_reached(self) -> bool:
        return self.distance < _ON_IT


def nearby_orbit(course: Course, times: np.ndarray, points: np.ndarray) -> Orbit | None:
    """An orbit that attracts the end of the run, or that the run sits on although it is unstable."""
    if course.tick is None:
        if course.forcing:
            return None
        still = equilibrium_near(course, points[-1])
        if still is not None and still.distance < 1e-3 and (still.attracts or still.is_reached):
            return still
    for period in _near_returns(course, times, points)[:3]:
        try:
            orbit = _shoot(course, points[-1], period)
        except Stopped as stopped:
            if stopped.status == "out of time":
                raise
            continue  # Newton's method left the region where the model makes sense
        if orbit is not None and (orbit.attracts or orbit.is_reached):
            return orbit if orbit.period is None else _with_least_period(course, orbit)
    return None


def equilibrium_near(course: Course, start: np.ndarray) -> Orbit | None:
    system, scales, y = course.system, course.system.scales(start), start
    for _ in range(12):
        slopes, change = system.jacobian(0, y) * scales / scales[:, None], system.advance(0, y) / scales
        sizes = np.abs(slopes).sum(axis=1) + 1e-300
        if not (np.abs(change) <= sizes).all():
            return None
        free = system.along_totals(y, scales)
        if (np.abs(change) <= 1e-13 * sizes).all():
            eigenvalues = np.linalg.eigvals(free.T @ slopes @ free)
            stability = _sign(eigenvalues.real.max(initial=-np.inf), 1e-11 * np.abs(slopes).max())
            return Orbit(y, None, stability, _gap(course, y, start))
        step = free @ np.linalg.lstsq(slopes @ free / sizes[:, None], change / sizes, rcond=1e-11)[0]
        y = system.onto_totals(y - scales * step)
    return None


def _near_returns(course: Course, times: np.ndarray, points: np.ndarray) -> list[float]:
    """How long ago the run was close to its last point: the latest such time, then any that was much closer."""
    logarithms = course.system.logarithms(points)
    offsets = logarithms - logarithms[-1]
    if course.tick is not None:
        gaps = np.abs(offsets[-2::-1][:_LONGEST_IN_TICKS]).max(axis=1)
        ages, limit = course.tick * np.arange(1, len(gaps) + 1), _NEAR
    elif len(times) < 10:
        return []
    else:
        heading = course.system.advance(0, points[-1]) / course.system.scales(points[-1])
        ahead = CubicSpline(times, offsets @ heading)
        crossings = ahead.roots(extrapolate=False)
        crossings = crossings[(crossings < times[-2]) & (ahead(crossings, 1) > 0)][::-1]
        gaps = np.abs(CubicSpline(times, offsets)(crossings)).max(axis=1, initial=0)
        ages, limit = times[-1] - crossings, _NEAR * min(np.abs(offsets[len(times) // 2 :]).max(), 10)
    found = []
    for age, gap in zip(ages.tolist(), gaps, strict=True):
        if gap < limit and _returned_before(times, offsets, age):
            found.append(age)
            limit = gap / 4
    return found


def _returned_before(times: np.ndarray, offsets: np.ndarray, age: float) -> bool:
    """Chaos comes close once by chance, and Newton's method on so long a lap is costly. A cycle does it twice."""
    earlier = times[-1] - 2 * age
    if earlier < times[0] - 0.01 * age:
        return False
    return all(abs(np.interp(earlier, times, column)) < 5 * _NEAR * max(1, np.ptp(column) / 10) for column in offsets.T)


def _shoot(course: Course, start: np.ndarray, period: float) -> Orbit | None:
    """Newton's method on the return map. Without ticks the return is to a plane across the flow, at a free time."""
    system, scales, y, unit = course.system, course.system.scales(start), start, np.eye(len(start))
    for _ in range(12):
        end, size, monodromy = course.carry(y, 0, period, _RTOL, system.jacobian, unit)
        if not size < 30:
            return None
        slopes, miss, late = np.exp(size) * monodromy * scales / scales[:, None], (end - y) / scales, 0.0
        delays = np.zeros(len(y))
        if course.tick is None:
            normal, heading = system.advance(0, y) / scales, system.advance(0, end) / scales
            if np.abs(normal).max() * period < 1e-4:
                return _collapsed(course, y, start)
            late, delays = normal @ miss / (normal @ heading), normal @ slopes / (normal @ heading)
            miss, slopes = miss - late * heading, slopes - np.outer(heading, delays)
        if not np.isfinite(slopes).all() or not abs(late) < period / 4:
            return None
        free = system.along_totals(y, scales)
        slopes, miss = free.T @ slopes @ free, free.T @ miss
        multiplier, gap = np.abs(np.linalg.eigvals(slopes)).max(initial=0), np.abs(miss).max(initial=0)
        precision = _CLOSED * max(1.0, np.abs(y[: system.logs]).max(initial=0), np.abs(slopes).max(initial=0))
        # No step is taken along a neutral direction, where the orbit has neighbours that are as good.
        step = -free @ pinv(slopes - np.eye(len(slopes)), atol=1e-6, rtol=0) @ miss
        if (multiplier > 2 and gap > _ON_IT) or np.abs(step).max() > 1:
            return None
        y, period = system.onto_totals(y + scales * step), period - late - delays @ step
        if gap < precision and np.abs(step).max() < 1e-5 and abs(late) < 1e-7 * period:
            return Orbit(y, period, _sign(multiplier - 1, 1e-6), _gap(course, y, start))
    return None


def _collapsed(course: Course, y: np.ndarray, start: np.ndarray) -> Orbit | None:
    """A slow spiral looks like a cycle, until Newton's method draws it into its centre."""
    centre = equilibrium_near(course, y)
    return None if centre is None else replace(centre, distance=_gap(course, centre.y, start))


def _with_least_period(course: Course, orbit: Orbit) -> Orbit:
    assert orbit.period is not None
    for age in _near_returns(course, *course.trace(orbit.y, 0, orbit.period, _RTOL)):
        turns = round(orbit.period / age)
        if turns > 1 and abs(orbit.period / age - turns) < 1e-3:
            period = orbit.period / turns
            if _gap(course, course.trace(orbit.y, 0, period, _RTOL)[1][-1], orbit.y) < _ON_IT:
                return replace(orbit, period=period)
    return orbit


def _gap(course: Course, y: np.ndarray, other: np.ndarray) -> float:
    return float(np.abs(course.system.logarithms(y) - course.system.logarithms(other)).max())


def _sign(value: float, zero: float) -> int:
    return 0 if abs(value) <= zero else 1 if value > 0 else -1
