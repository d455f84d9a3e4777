"""All equilibria of a model, or the one with given species present."""

from typing import Any

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.analysis.equilibria.fixed_size.solver import FixedSizeSolver
from symbolic_eco.analysis.equilibria.presence import Names
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.equilibria.solver import Solver
from symbolic_eco.model.model import Model, require_model


def solver_of(model: Model, analysis: str = "An analysis", at_rest: bool = False) -> Solver:
    """The solver for this kind of model. Raises unless ``analysis`` was given a model, and one that can be at rest."""
    require_model(model, analysis, takes_functions=True)
    if at_rest:
        model.require_autonomous(analysis)
    if not model.is_indexed:
        return FixedSizeSolver(model)
    from symbolic_eco.analysis.equilibria.families.solver import FamilySolver  # slow to load

    return FamilySolver(model)


def equilibria(model: Model, *, timeout: float | None = DEFAULT_TIMEOUT, **options: Any) -> Equilibria:
    """Every equilibrium in the model's domain, on the boundary and inside.

    Each carries the condition under which it is feasible. Those proved never to be feasible are moved to
    ``.infeasible``. Check ``.complete``: a set of species that was not solved is listed in ``.unsolved``, and does not
    mean that no equilibrium has them. With numbers for the parameters, those that no exact method reaches are isolated
    numerically, within rigorous bounds. In an indexed model each family is wholly present or wholly absent.
    """
    return solver_of(model, "equilibria", at_rest=True).equilibria(Budget(timeout), **options)


def equilibrium(
    model: Model,
    present: Names = None,
    *,
    which: int | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    **options: Any,
) -> Equilibrium:
    """The equilibrium with just these states present; all of them if none are named.

    A state that cannot be zero need not be named. If there are several such equilibria, an error lists them and
    ``which`` chooses by number. If the only solution is never feasible it is returned, with ``.feasible`` false.

    In an indexed model "x" or "x[i]" is a whole family, and "N[1]" or "N[k]" a single member. There ``classes=`` splits
    one range, and lists the families present in each part: {"S": ["x"], "P": ["x", "y"], "E": []}.
    """
    return solver_of(model, "equilibrium", at_rest=True).equilibrium(present, which, Budget(timeout), **options)
