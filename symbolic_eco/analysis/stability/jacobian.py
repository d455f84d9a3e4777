"""The Jacobian matrix, anywhere or at an equilibrium."""

import sympy as sp

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.analysis.equilibria.search import solver_of
from symbolic_eco.analysis.equilibria.solver import Where
from symbolic_eco.model.model import Model


def jacobian(model: Model, at: Where | None = None, *, timeout: float | None = DEFAULT_TIMEOUT) -> sp.Matrix:
    """The matrix whose entry (i, j) is the derivative of state i's right-hand side by state j.

    ``at`` is an equilibrium, or a dictionary of values for some or all states. For a map this is the Jacobian of
    N(t+1), whose eigenvalues are compared with 1. Min and Max give ``Piecewise`` entries.

    In an indexed model there is one entry for each pair of families, and a dictionary gives a value or a formula to
    whole families, as {N[j]: K[j]}.
    """
    solver = solver_of(model, "jacobian")
    return Budget(timeout).run(lambda: solver.jacobian(at), "The Jacobian")
