"""All that differs between a model of fixed size and an indexed one. An analysis asks ``search.solver_of``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model

Where: TypeAlias = Equilibrium | Mapping[Any, Any]  # or a value for each state, by its name


@dataclass(frozen=True)
class RareGrowth:
    """``declines`` is not the opposite of ``invades``: where the rate is zero, neither need hold.

    Attributes
    ----------
    is_tied
        The rate is zero throughout, or cannot be told from zero. The two conditions then come from higher orders.
    valid_if
        What the rate rests on beyond the equilibrium: the invader is absent there, and none of its flows is negative.
    """

    states: tuple[State, ...]
    rate: sp.Expr
    invades: Boolean
    declines: Boolean
    valid_if: Boolean = sp.true
    is_tied: bool = False

    @property
    def is_open(self) -> bool:
        """Nothing is known of its fate."""
        return self.invades is sp.false and self.declines is sp.false


def below_zero(invader: Sequence[State]) -> AnalysisError:
    """The error for an invader whose own growth takes it out of the domain."""
    names = ", ".join(map(str, invader))
    if len(invader) == 1:
        return AnalysisError(f"The map sends a rare {names} below zero here, so it has no log growth factor.")
    return AnalysisError(f"One of {names} drives another below zero, so they are not one invader.")


@dataclass(frozen=True)
class QuasiEquilibrium:
    """Where ``holds_if``, the fast states are at rest at ``values``. If it ``repels``, they are shown to move away."""

    values: Mapping[State, sp.Expr]
    holds_if: Boolean
    repels: bool = False


class Solver(ABC):
    """The questions that each kind of model answers in its own way. Each ``Equilibrium`` that it gives has ``at``."""

    def __init__(self, model: Model) -> None:
        self.model = model

    @abstractmethod
    def equilibria(self, budget: Budget, **options: Any) -> Equilibria:
        """All of them. What is not solved within the budget is listed as unsolved."""

    @abstractmethod
    def equilibrium(self, present: Names, which: int | None, budget: Budget, **options: Any) -> Equilibrium:
        """The one with just these states present; all of them for None."""

    @abstractmethod
    def checked(self, point: Where) -> Equilibrium:
        """A user's point as an equilibrium of this model. Raises if it is not shown to be one."""

    @abstractmethod
    def jacobian(self, at: Where | None) -> sp.Matrix:
        """The derivative of each rate by each state."""

    @abstractmethod
    def invader(self, names: Names) -> tuple[State, ...]:
        """The states of these names. Raises unless they can be asked about as one invader."""

    @abstractmethod
    def residents(
        self, invader: Sequence[State], names: Names, which: int | None
    ) -> tuple[Equilibrium, tuple[str, ...]]:
        """The equilibrium of these states, for None of all but the invader, and a note on any that were added."""

    @abstractmethod
    def growth_when_rare(self, point: Equilibrium, invader: Sequence[State]) -> RareGrowth:
        """To first order in the invader's density."""

    @abstractmethod
    def whole_states(self, names: Names, option: str) -> Sequence[State]:
        """The states of these names, each with an equation of its own. ``option`` names the argument in errors."""

    @abstractmethod
    def quasi_equilibrium(self, fast: Sequence[State], absent: Sequence[State], which: int | None) -> QuasiEquilibrium:
        """The ``fast`` states at rest, in terms of those that are neither fast nor absent."""
