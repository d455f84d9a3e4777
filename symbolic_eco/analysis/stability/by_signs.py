"""Stability that follows from the pattern of a Jacobian: food webs, and symmetric competition."""

from collections.abc import Callable
from itertools import combinations

import sympy as sp

from symbolic_eco.algebra.hurwitz import characteristic_polynomial
from symbolic_eco.algebra.signs import tidy

Sign = Callable[[sp.Expr], int | None]


def is_damped_web(block: sp.Matrix, sign: Sign) -> bool:
    """Whether every eigenvalue of this irreducible block has a negative real part, unless it is exactly zero.

    That is so if positive weights make the off-diagonal part antisymmetric, no diagonal entry is positive, and the
    states with no damping of their own do not touch each other. The weighted norm then never grows, so an undamped
    mode lives on those states alone, where the block is zero.
    """
    diagonal = [sign(entry) for entry in block.diagonal()]
    undamped = [at for at, known in enumerate(diagonal) if known == 0]
    if not set(diagonal) <= {0, -1} or any(block[i, j] != 0 for i, j in combinations(undamped, 2)):
        return False
    return _has_weights(block, -1, sign)


def is_symmetrisable(block: sp.Matrix, sign: Sign) -> bool:
    """Whether positive weights make it symmetric, as under competition for shared resources."""
    return _has_weights(block, 1, sign)


def leading_minors(block: sp.Matrix) -> list[sp.Expr]:
    """Those of -M. A symmetrisable M is similar to a symmetric matrix, so it is stable just where all are positive."""
    return [characteristic_polynomial(block[:size, :size])[-1] for size in range(1, block.rows + 1)]


def _has_weights(block: sp.Matrix, parity: int, sign: Sign) -> bool:
    """Whether positive w are proved to exist with w_i M_ij = parity w_j M_ji off the diagonal."""
    weights, waiting = {0: sp.S.One}, [0]
    while waiting:
        i = waiting.pop()
        for j in range(block.rows):
            if j not in weights and block[i, j] != 0:
                if sign(block[i, j] * block[j, i]) != parity:
                    return False
                weights[j] = parity * weights[i] * block[i, j] / block[j, i]
                waiting.append(j)
    mismatches = (weights[i] * block[i, j] - parity * weights[j] * block[j, i] for i, j in combinations(weights, 2))
    return len(weights) == block.rows and all(tidy(mismatch) == 0 for mismatch in mismatches)
