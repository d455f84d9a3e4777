"""What an analysis may ask of a model of fixed size."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.analysis.equilibria.fixed_size.dominant_rate import first_order_growth
from symbolic_eco.analysis.equilibria.fixed_size.linearisation import jacobian_at, jacobian_block
from symbolic_eco.analysis.equilibria.fixed_size.points import as_equilibrium, values_at
from symbolic_eco.analysis.equilibria.fixed_size.quasi_equilibrium import quasi_equilibrium, repels
from symbolic_eco.analysis.equilibria.fixed_size.sets import all_equilibria, equilibrium_of
from symbolic_eco.analysis.equilibria.presence import Names, State, held_at_zero, lost_with, population
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.equilibria.solver import QuasiEquilibrium, RareGrowth, Solver, Where
from symbolic_eco.errors import AnalysisError


class FixedSizeSolver(Solver):
    def equilibria(self, budget: Budget, **options: Any) -> Equilibria:
        _refuse(options)
        return all_equilibria(self.model, math.inf, budget.remaining)

    def equilibrium(self, present: Names, which: int | None, budget: Budget, **options: Any) -> Equilibrium:
        _refuse(options)
        states = self.model.states if present is None else self.model.states_named(present)
        return equilibrium_of(self.model, states, which, budget)

    def checked(self, point: Where) -> Equilibrium:
        return as_equilibrium(self.model, point)

    def jacobian(self, at: Where | None) -> sp.Matrix:
        if isinstance(at, Equilibrium):
            return jacobian_block(self.checked(at), self.model.states)
        return jacobian_at(self.model, {} if at is None else values_at(self.model, at))

    def invader(self, names: Names) -> tuple[State, ...]:
        if not (named := self.model.states_named(names)):
            raise AnalysisError("Name at least one state as the invader.")
        return named

    def residents(
        self, invader: Sequence[State], names: Names, which: int | None
    ) -> tuple[Equilibrium, tuple[str, ...]]:
        if names is None:
            absent = lost_with(self.model, population(self.model, invader))
            names = [state for state in self.model.states if state not in absent]
        return self.equilibrium(names, which, Budget(None)), ()

    def growth_when_rare(self, point: Equilibrium, invader: Sequence[State]) -> RareGrowth:
        if clash := [state.name for state in invader if state.name in point.present]:
            raise AnalysisError(
                f"{clash[0]} cannot invade: it is among the residents, or it has an inflow and is never absent."
            )
        return first_order_growth(point, invader)

    def whole_states(self, names: Names, option: str) -> Sequence[State]:
        return self.model.states_named(names)

    def quasi_equilibrium(self, fast: Sequence[State], absent: Sequence[State], which: int | None) -> QuasiEquilibrium:
        self.model.require_formulas("A quasi-equilibrium")
        zeros = held_at_zero(self.model, absent)
        values, condition = quasi_equilibrium(self.model, fast, zeros, which)
        is_unstable = within(MILLION, lambda: repels(self.model, values, zeros, condition), False)
        return QuasiEquilibrium(values, condition, is_unstable)


def _refuse(options: Mapping[str, Any]) -> None:
    if options:
        raise TypeError(f"{next(iter(options))}= is not an option for a model of fixed size.")
