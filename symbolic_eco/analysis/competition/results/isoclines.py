"""Two straight zero-growth isoclines: all that niche overlap and the outcomes of competition depend on."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.model.model import Model


@dataclass(frozen=True)
class Isoclines:
    """Species i grows where ``growth[i] - sum_j effects[i][j] N_j`` is positive: these are r_i and b_ij.

    ``valid_if`` is what the lines themselves rest on, such as no eliminated state dying out beside either species
    alone. It need only be right where both species grow alone and limit themselves. Elsewhere ``habitat_if`` is
    needed too: that no eliminated state dies out without the two.
    """

    model: Model
    species: tuple[str, ...]
    growth: tuple[sp.Expr, ...]
    effects: tuple[tuple[sp.Expr, ...], ...]
    valid_if: Boolean = sp.true
    notes: tuple[str, ...] = ()
    habitat_if: Boolean = sp.true

    def rewritten(self, model: Model, rewrite: Callable[[sp.Basic], sp.Basic]) -> "Isoclines":
        """The same lines in the symbols of another model."""
        growth, *effects = (tuple(map(rewrite, row)) for row in (self.growth, *self.effects))
        valid_if, habitat_if = rewrite(self.valid_if), rewrite(self.habitat_if)
        return Isoclines(model, self.species, growth, tuple(effects), valid_if, self.notes, habitat_if)
