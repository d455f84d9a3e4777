"""All real solutions of a system of equations, for parameters in general position."""

from symbolic_eco.algebra.solve.solution import TOO_LARGE, Gap, Requirement, Solution
from symbolic_eco.algebra.solve.system import solve_positive

__all__ = ["TOO_LARGE", "Gap", "Requirement", "Solution", "solve_positive"]
