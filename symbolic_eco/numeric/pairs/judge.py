"""From the values of the formulas to each pair's measures and outcome. Every array is (pair, draw)."""

from collections.abc import Collection, Mapping

import numpy as np

from symbolic_eco.analysis.competition.measures.spaak import balancing_factor
from symbolic_eco.numeric.pairs.formulas import DENSITY, Derived

Arrays = Mapping[str, np.ndarray]

OUTCOMES = ("coexistence", "priority effect", "1 wins", "2 wins", "neither persists", "undecided", "unknown")
# Each remark with what it means; the first that applies is given. All but the last three leave the outcome open.
REMARKS = {
    "missing value": "a value that the pair needs is missing.",
    "outside the model": "a value breaks the model's assumptions, such as a negative one for a positive parameter.",
    "no equilibrium alone": "a species alone reaches no equilibrium with all of its resources and enemies present.",
    "resident cycles": "a species alone cycles or has alternative states. Use invasion_on_attractor.",
    "growth undefined": "an invader's growth has no meaning, as when facilitation takes a denominator through zero.",
    "mutual facilitation": "each helps the other enough that densities may grow without bound.",
    "tie": "a growth rate is zero to within rounding.",
    "cannot grow alone": "a species declines even without competitors, so rho and the fitness ratio are not defined.",
    "facilitation": "one species helps the other, so rho and the fitness ratio are not defined. The outcome follows "
    "from the invasion rates.",
    "no effect": "one species does not affect the other, so the fitness ratio may not be defined.",
}
_ROUNDING = 1e-12


def judge(derived: Derived, values: Arrays, shape: tuple[int, ...], measures: Collection[str]) -> dict[str, np.ndarray]:
    """The numbers, and under "outcome" and "remark" positions in ``OUTCOMES`` and ``REMARKS`` (-1 for none)."""
    missing = np.zeros(shape, dtype=bool)
    for name in derived.needed & values.keys():
        missing |= np.isnan(values[name])
    values = {**values, **(derived.sums(values) if derived.sums else {})}
    found = {key: np.broadcast_to(array, shape) for key, array in derived.formulas(values).items()}

    def both(key: str) -> np.ndarray:
        return np.stack([found[f"{key}_0"], found[f"{key}_1"]])

    usable = found["allowed"] & ~missing
    alone, exists = np.where(usable, both("alone"), np.nan), both("exists") & np.isfinite(both("density"))
    grows = alone > 0
    meets = (grows & exists)[::-1]
    invading = np.where(meets & both("no_pole"), both("invading"), np.nan)
    loss = 1 - invading / alone
    helped, tie = invading - alone > _ROUNDING * np.abs(alone), np.abs(invading) <= _ROUNDING * np.abs(alone)
    doubts = [missing, ~usable, (grows != exists).any(axis=0), (grows & ~both("stable")).any(axis=0)]
    doubts += [
        (meets & np.isnan(invading) | np.isnan(alone)).any(axis=0),
        helped.all(axis=0) & (loss.prod(axis=0) >= 1),
    ]
    doubts += [(tie | (alone == 0)).any(axis=0)]
    remarks = [*doubts, ~grows.all(axis=0), helped.any(axis=0), (np.abs(loss) <= _ROUNDING).any(axis=0)]
    resists = grows & (invading[::-1] < 0)
    cases = [missing, np.any(doubts, axis=0), ~grows.any(axis=0), resists.all(axis=0), resists[0], resists[1]]
    names = ["unknown", "undecided", "neither persists", "priority effect", "1 wins", "2 wins"]
    has_rho = usable & found.get("has_rho", False)
    return {
        "rho": np.where(has_rho, found.get("rho", np.nan), np.nan),
        "fitness_ratio": np.where(has_rho, found.get("ratio", np.nan), np.nan),
        "invasion_rate_1": invading[0],
        "invasion_rate_2": invading[1],
        **(_carroll(np.where(grows, loss, np.nan)) if "carroll" in measures else {}),
        **(_spaak(derived, values, alone, invading, both("density")) if "spaak_de_laender" in measures else {}),
        **(_saavedra(found, usable) if "saavedra" in measures else {}),
        "outcome": np.select(cases, [OUTCOMES.index(name) for name in names], OUTCOMES.index("coexistence")),
        "remark": np.select(remarks, range(len(REMARKS)), -1),
    }


def _carroll(sensitivity: np.ndarray) -> dict[str, np.ndarray]:
    harmed = np.where(sensitivity > 0, sensitivity, np.nan)
    return {
        "sensitivity_1": sensitivity[0],
        "sensitivity_2": sensitivity[1],
        "ND": 1 - np.sqrt(harmed.prod(axis=0)),
        "RFD": np.sqrt(harmed.max(axis=0) / harmed.min(axis=0)),
    }


def _spaak(
    derived: Derived, values: Arrays, alone: np.ndarray, invading: np.ndarray, density: np.ndarray
) -> dict[str, np.ndarray]:
    def converted(factor: np.ndarray) -> np.ndarray:
        own = factor * density[1], density[0] / factor
        found = [growth({**values, DENSITY: own[i]}) for i, growth in enumerate(derived.own_growth)]
        # A density that drives a resource extinct is beyond the formula.
        return np.stack([np.where(one["holds"], one["growth"], np.nan) for one in found])

    def overlaps(factor: np.ndarray) -> list[np.ndarray]:
        return list((alone - invading) / (alone - converted(factor)))

    factor = balancing_factor(overlaps, density[0] / density[1])
    niche, fitness = 1 - np.array(overlaps(factor)), converted(factor) / alone
    return {"N_1": niche[0], "N_2": niche[1], "F_1": fitness[0], "F_2": fitness[1]}


def _saavedra(found: Arrays, usable: np.ndarray) -> dict[str, np.ndarray]:
    """In the plane a vector is a complex number, and the angle between two is the argument of their ratio."""
    first, second = (np.where(usable, found[f"A{j}_0"] + 1j * found[f"A{j}_1"], np.nan) for j in (0, 1))
    centroid = first / np.abs(first) + second / np.abs(second)
    theta = np.abs(np.angle((found["r_0"] + 1j * found["r_1"]) / centroid, deg=True))
    return {"omega": np.abs(np.angle(first / second)) * 2 / np.pi, "theta": theta}
