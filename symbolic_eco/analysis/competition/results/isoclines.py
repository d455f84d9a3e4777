"""Two straight zero-growth isoclines: all that niche overlap and the outcomes of competition depend on."""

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
    species: tuple[str, str]
    growth: tuple[sp.Expr, sp.Expr]
    effects: tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]
    valid_if: Boolean = sp.true
    notes: tuple[str, ...] = ()
    habitat_if: Boolean = sp.true
