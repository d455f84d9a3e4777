"""Follow residents forward in time, alike for maps and differential equations, with small disturbances in tow."""

import math
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.integrate import OdeSolver

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.errors import AnalysisError
from symbolic_eco.numeric.motion.forcing import Forcing
from symbolic_eco.numeric.motion.stepping import integrate
from symbolic_eco.numeric.motion.stops import Stopped, check_domain, check_size, check_time, without_value
from symbolic_eco.numeric.motion.system import Field, System

_LONGEST_TICK = 10_000


class Course:
    """The motion of a system. ``forcing`` covers whatever is carried along as well as the system's own rates.

    Attributes
    ----------
    steps
        The work done so far.
    """

    def __init__(self, system: System, forcing: Forcing, budget: Budget) -> None:
        self.system, self.forcing, self.budget = system, forcing, budget
        self.discrete = system.model.discrete
        self.steps = 0

    @cached_property
    def tick(self) -> float | None:
        """The time after which the equations repeat; None if they never do, or never change."""
        if not self.forcing:
            return 1 if self.discrete else None
        period = self.forcing.period
        if period is None or not self.discrete:
            return None if period is None else float(period)
        return period.p if isinstance(period, sp.Rational) and period.p <= _LONGEST_TICK else None

    def trace(self, y: np.ndarray, t: float, duration: float, rtol: float) -> tuple[np.ndarray, np.ndarray]:
        """Times and points along the way: at each tick if there are ticks, and otherwise at each step."""
        times, points = [t], [y]

        def record(solver: OdeSolver) -> None:
            self.steps += 1
            if self.tick is None and solver.t > times[-1]:
                times.append(solver.t)
                points.append(solver.y)

        stride = self.tick or (1 if self.discrete else duration)
        for count in range(round(duration / stride)):
            begin = t + count * stride
            if self.discrete:
                for moment in range(int(begin), int(begin + stride)):
                    y = self._next(moment, y)
            elif len(y):
                y = integrate(self.system, y, (begin, begin + stride), rtol, self.budget, record)
            if begin + stride > times[-1] + 1e-9 * stride:
                times.append(begin + stride)
                points.append(y)
        return np.array(times), np.array(points)

    def carry(
        self, y: np.ndarray, t: float, duration: float, rtol: float, matrix: Field, carried: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray]:
        """Solve V' = A V from ``carried``, or in a map V(t+1) = A V, where A is ``matrix(t, y)``.

        Returns y and V at the end, V as the log of its size and a direction, so that it cannot overflow. In a map a
        ``matrix`` of one dimension is the log of a single growth factor.
        """
        if self.discrete:
            return self._carry_through_map(y, int(t), int(duration), matrix, carried)
        own = len(y)

        def auxiliary(t: float, z: np.ndarray) -> np.ndarray:
            if carried.size == 1:
                return np.append(matrix(t, z[:own]), 0.0)
            direction = z[own + 1 :]
            change = (matrix(t, z[:own]) @ direction.reshape(carried.shape)).ravel()
            growth = direction @ change / (direction @ direction)
            return np.concatenate([[growth], change - growth * direction])

        def count(_: OdeSolver) -> None:
            self.steps += 1

        start = np.concatenate([y, [0.0], carried.ravel()])
        end = integrate(self.system, start, (t, t + duration), rtol, self.budget, count, auxiliary, self.forcing)
        return end[:own], float(end[own]), end[own + 1 :].reshape(carried.shape)

    def _carry_through_map(
        self, y: np.ndarray, t: int, duration: int, matrix: Field, carried: np.ndarray
    ) -> tuple[np.ndarray, float, np.ndarray]:
        logarithms = []
        for moment in range(t, t + duration):
            factor = matrix(moment, y)
            if factor.ndim == 1:
                logarithms.append(float(factor[0]))
            else:
                carried = factor @ carried
                size = float(np.linalg.norm(carried))
                logarithms.append(math.log(size) if size else -math.inf)
                carried = carried / (size or 1)
            y = self._next(moment, y)
        return y, sum(logarithms), carried

    def _next(self, t: int, y: np.ndarray) -> np.ndarray:
        following = self.system.advance(t, y)
        self.steps += 1
        listed, densities = following.tolist(), slice(self.system.logs, self.system.first_real)
        if self.steps % 256 == 0:
            check_time(self.budget, t, y)
        if not abs(sum(listed)) < 600 or min(listed[densities], default=0) < 0:
            check_size(self.system, t, following)
            if (following[densities] < 0).any() or not np.isfinite(following[: self.system.logs]).all():
                message = f"The map takes a density to zero or below it, or has no value, at t = {t + 1}."
                raise Stopped("negative", message, t, y)
            if failure := without_value(self.system, t, y, following):
                raise failure
        return check_domain(self.system, t, y, following) if self.system.region.constraints else following


class NoAttractor(AnalysisError):
    """From this start the residents do not settle together."""
