"""The arguments ``at=`` and ``given=`` of an analysis at one equilibrium, checked and put in the model's terms."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.fixed_size.points import as_equilibrium
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.search import equilibrium
from symbolic_eco.analysis.equilibria.solver import Where
from symbolic_eco.errors import AnalysisError, ModelError
from symbolic_eco.model.model import Model
from symbolic_eco.proof.prover.claims import as_conditions


def read_in(text: str, model: Model, names: Mapping[str, sp.Expr] | None = None) -> Any:
    from symbolic_eco.read.claims import read_claim  # the parsers are slow to load

    return read_claim(text, model, where=names)


def stated_in(model: Model, given: Any) -> list[Boolean]:
    items = list(given) if isinstance(given, list | tuple | set | frozenset) else [given]
    stated = as_conditions([read_in(item, model) if isinstance(item, str) else item for item in items])
    return [model.resolve(condition) for condition in stated]


def conditions_in(model: Model, given: Any) -> list[Boolean]:
    conditions = stated_in(model, given)
    for condition in conditions:
        if condition.has(*model.states):
            raise ModelError(
                f"given= takes conditions on parameters, and {condition} holds a state: orbits need not keep to it."
            )
    return conditions


def feasible_point(model: Model, at: Where | None, conditions: list[Boolean], budget: Budget) -> Equilibrium:
    """The one equilibrium meant, which must be feasible for some parameters that meet the conditions."""
    if at is None:
        point = equilibrium(model, timeout=budget.remaining)
    elif isinstance(at, Mapping) and any(isinstance(condition, sp.Eq) for condition in conditions):
        tied = model.replace(assume=[*model.assumptions, *conditions], values={})
        point = replace(budget.run(lambda: as_equilibrium(tied, at), "Checking the equilibrium"), model=model)
    else:
        point = budget.run(lambda: as_equilibrium(model, at), "Checking the equilibrium")
    if any(value.has(*model.states) for value in point.values.values()):
        raise AnalysisError("This is a continuum of equilibria. Pass one point of it, as a dictionary of values.")
    feasible = budget.run(lambda: point.feasible, "Finding where the equilibrium is feasible")
    if feasible is sp.false or Context(model).can_hold(feasible) is False:
        raise AnalysisError(
            f"The equilibrium with {point.label} present is not feasible: some density is not positive."
        )
    if conditions and Context(model, feasible).can_hold(sp.And(*conditions)) is False:
        raise ModelError("given= contradicts itself, the model's assumptions, or the equilibrium's being feasible.")
    return point
