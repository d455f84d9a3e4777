"""The check of an invasion rate on a cycle, by running the whole model with a rare invader in it."""

import numpy as np

from symbolic_eco.numeric.attractors import AttractorInvasion
from symbolic_eco.referee.attraction import orbit
from symbolic_eco.referee.formulas import Array, Unclear, Values
from symbolic_eco.referee.system import System
from symbolic_eco.referee.trials import Findings, Trials, in_words

_MOST_LAPS = 8
_LONGEST_MAP_CYCLE = 256
_LAP_AT_REST = 10


def check_average(trials: Trials, result: AttractorInvasion, values: Values) -> Findings:
    system = trials.system
    if system.parameters or result.kind not in ("equilibrium", "cycle", "neutral cycle"):
        return
    start = np.array([result.point.get(name, 0.0) for name in system.names])
    lap = result.period or _LAP_AT_REST
    rate, margin = _growth_when_rare(system, start, result.invader, lap, 16, 1e-10)
    if abs(rate - result.rate) <= margin + result.error:
        yield None
        return
    # A short season may have been stepped over, or the invader may have been too rare for floats or not rare enough.
    again, _ = _growth_when_rare(system, start, result.invader, lap, 100, 1e-7)
    if abs(again - rate) <= margin and abs(again - result.rate) > 3 * margin + result.error:
        yield (
            f"the invader {in_words(result.invader)} is said to grow at the rate {result.rate:.6g} among "
            f"{in_words(result.residents)}, but in a run it grows at {again:.6g}."
        )


def _growth_when_rare(
    system: System, start: Array, invader: tuple[str, ...], lap: float, parts: int, rarity: float
) -> tuple[float, float]:
    """The mean rate over one lap, and its margin. After each part of a lap the invader is made rare again."""
    size, own = system.size, np.flatnonzero(system.among(invader))
    parts = round(lap) if system.discrete else parts
    if parts > _LONGEST_MAP_CYCLE:
        raise Unclear("too long a cycle")
    present = np.flatnonzero(start[:size])
    density = rarity * np.abs(start[present]).min(initial=1)
    row, earlier = start.copy(), np.nan
    row[own] = density / len(own)
    for _ in range(_MOST_LAPS):
        gains = []
        for _ in range(parts):
            path = orbit(system, row, lap / parts, rtol=1e-8)
            if path is None or not 1e-4 < path[-1, own].sum() / density < 1e4:
                raise Unclear("the run failed, or was too steep")
            gains.append(np.log(path[-1, own].sum() / density))
            row[:size] = path[-1]
            row[own] /= np.exp(gains[-1])
            row[size:] += lap / parts  # time, if the rates hold it
        if not np.allclose(row[present], start[present], rtol=1e-3, atol=1e-9 * np.abs(start).max()):
            raise Unclear("the residents do not come back to the point given")
        rate, margin = sum(gains) / lap, (1e-3 * np.abs(gains).sum() + 1e-4) / lap
        if len(own) == 1 or abs(rate - earlier) < margin / 100:  # stages must first find their proportions
            return rate, margin
        earlier = rate
    raise Unclear("the invader's stages did not settle")
