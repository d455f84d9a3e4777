"""Cooperative systems with diminishing returns, of any number of states, in flows and maps."""

import sympy as sp

from symbolic_eco.analysis.global_stability.system import Argument, System

_LEAD = (
    "The system is monotone, since no state lowers another's growth, and sublinear, since multiplying all densities "
    "by a factor above one multiplies no rate by more. "
)


def by_monotonicity(system: System) -> Argument | None:
    """The largest ratio of a density to its equilibrium value cannot rise, nor the smallest fall."""
    states, is_extinction = system.states, set(system.touching) == set(system.rates)
    if any(x not in system.walls for x in states) or (system.touching and not is_extinction):
        return None
    slopes = system.jacobian
    links = [(i, j) for i in range(len(states)) for j in range(len(states)) if i != j or system.discrete]
    returns = sp.Matrix(list(system.rates.values())) - slopes * sp.Matrix(states)
    if not system.is_smooth("closed" if is_extinction or system.limits else "inside"):
        return None
    if not all(system.is_positive(entry, False) for entry in (*(slopes[link] for link in links), *returns)):
        return None
    if system.limits and (system.discrete or not _holds_all_smaller(system) or not system.keeps_to_region()):
        return None
    if is_extinction:
        ending = "So the densities stay below those of the linearisation at zero, which decay."
        return Argument("monotone", (_LEAD, ending)) if system.is_sink() else None
    if not _all_feel_crowding(system, returns):
        return None
    ending = (
        "Each state is strictly sublinear or is fed by one that is. So an orbit is squeezed between those from a small "
        "and a large multiple of the equilibrium, and both of those converge to it. This holds for whichever "
        "equilibrium with every state present is feasible, so there is at most one."
    )
    return Argument("monotone", (_LEAD, ending))


def _holds_all_smaller(system: System) -> bool:
    """Whether lowering densities never leads out of the region."""
    return all(system.is_positive(-wall.diff(x), False) for wall in system.limits for x in system.rates)


def _all_feel_crowding(system: System, returns: sp.Matrix) -> bool:
    reached = [i for i, entry in enumerate(returns) if system.is_positive(entry, region="present")]
    for j in reached:  # the list grows
        others = [i for i in range(len(returns)) if i not in reached]
        reached += [i for i in others if system.is_positive(system.jacobian[i, j], region="present")]
    return len(reached) == len(returns)
