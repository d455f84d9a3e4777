"""Iterate a map, with the same checks as a differential equation gets."""

import math
import operator
from collections.abc import Iterator

import numpy as np

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.numeric.motion.scalar import scalar_function
from symbolic_eco.numeric.motion.stops import (
    LARGEST_DENSITY,
    Stopped,
    check_domain,
    check_time,
    driven_negative,
    without_value,
)
from symbolic_eco.numeric.motion.system import System

_TINY = 1e-280


def generations(system: System, start: list[float], span: tuple[int, int], budget: Budget) -> Iterator[list[float]]:
    """The densities of the system's states after each step. Raises ``Stopped`` where the map cannot go on.

    The formulas are iterated as written, so whole numbers stay whole. A density too small for a float is followed by
    its logarithm until it comes back.
    """
    step = scalar_function(system.rates, [system.time, *system.states])
    now, hidden = start, None
    lowest = [_TINY if at < system.first_real else -LARGEST_DENSITY for at in range(len(start))]
    for t in range(*span):
        after = list(step([float(t), *now]))
        is_ordinary = all(map(operator.lt, lowest, after)) and max(after) < LARGEST_DENSITY
        if t % 1024 == 0 or not is_ordinary or system.region.constraints:
            with np.errstate(all="ignore"):
                y = np.array(now) if hidden is None else hidden
                if hidden is None:
                    y[: system.logs] = np.log(y[: system.logs])
                check_time(budget, t, y)
                after, hidden = _with_care(system, t, y, after, max(map(abs, now)))
        else:
            hidden = None
        now = after
        yield now


def _with_care(
    system: System, t: int, y: np.ndarray, after: list[float], largest: float
) -> tuple[list[float], np.ndarray]:
    following = system.advance(t, y)
    for at, value in enumerate(after):
        is_log = at < system.logs
        rounding = 0 if is_log else 4 * math.ulp(largest)
        is_density = at < system.first_real
        if is_density and value < -rounding:
            raise Stopped("negative", driven_negative(system.states[at], t + 1), t, y)
        if is_log and (y[at] < math.log(_TINY) or value <= _TINY) and not math.isnan(following[at]):
            after[at] = float(np.exp(following[at]))
        elif is_density and value <= 0:
            after[at], following[at] = 0.0, -math.inf if is_log else 0.0
        if abs(after[at]) > LARGEST_DENSITY:
            message = f"{system.states[at]} blows up: it passes {LARGEST_DENSITY:g} at t = {t + 1}."
            raise Stopped("blow-up", message, t, y)
    if failure := without_value(system, t, y, np.array(after)):
        raise failure
    if system.region.constraints and (mended := check_domain(system, t, y, following)) is not following:
        return [*np.exp(mended[: system.logs]).tolist(), *mended[system.logs :].tolist()], mended
    return after, following
