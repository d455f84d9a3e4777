"""Where a model's states live."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.symbols import named_atoms
from symbolic_eco.model.families import family_name


@dataclass(frozen=True)
class Domain:
    """The values that the states can take. A state is a density, zero or more, unless it is in ``real``.

    Attributes
    ----------
    real
        The names of the states of either sign, such as traits. They are never absent.
    limits
        The assumed inequalities that hold a state, such as p <= 1.
    totals
        The assumed equations that hold a state, such as S + I + R = N.
    """

    states: tuple[Any, ...]
    real: frozenset[str]
    limits: tuple[Boolean, ...]
    totals: tuple[sp.Eq, ...]

    @classmethod
    def of(cls, states: tuple[Any, ...], real: Iterable[str], assumptions: Iterable[Boolean]) -> "Domain":
        names = set(map(family_name, states))
        on_states = [a for a in assumptions if not names.isdisjoint(map(str, named_atoms(a)))]
        totals = tuple(a for a in on_states if isinstance(a, sp.Eq))
        return cls(states, frozenset(real), tuple(a for a in on_states if a not in totals), totals)

    def is_real(self, state: Any) -> bool:
        return family_name(state) in self.real

    @property
    def densities(self) -> tuple[Any, ...]:
        """The states that cannot be negative."""
        return tuple(state for state in self.states if not self.is_real(state))

    @property
    def is_orthant(self) -> bool:
        """Whether every state is a density with no other bound."""
        return not (self.real or self.limits or self.totals)

    @property
    def conditions(self) -> tuple[Boolean, ...]:
        """All that is true of a point of the domain, beyond what its symbols say themselves."""
        signs = (state >= 0 for state in self.densities)
        return (*(sign for sign in signs if sign is not sp.true), *self.limits, *self.totals)
