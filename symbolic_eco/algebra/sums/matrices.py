"""Matrices of any size inside scalar formulas: a member of the solution of M x = b, det M, and the least eigenvalue.

A matrix is given by a formula for its entries. So it may hold sums, deltas and free indices like any other formula,
and whatever is put in for a parameter reaches it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.sums.notation import MatrixNotation, Printed
from symbolic_eco.algebra.sums.tables import Table


class Blocks(Printed, sp.Expr):
    """A square matrix, with a row and a column of blocks for each family or scalar.

    Each of ``weights`` is 1 for the members of one family that have a row and a column, and 0 for the others.
    """

    is_commutative = True

    def __new__(cls, weights: Iterable[Table], rows: Iterable[Iterable[Table]]) -> "Blocks":
        return super().__new__(cls, sp.Tuple(*weights), sp.Tuple(*(sp.Tuple(*row) for row in rows)))

    @property
    def weights(self) -> Sequence[Table]:
        return self.args[0].args

    @property
    def rows(self) -> Sequence[Sequence[Table]]:
        return [row.args for row in self.args[1]]

    def written(self, notation: MatrixNotation) -> str:
        return notation.blocks(self.weights, self.rows)


class OfMatrix(Printed, sp.Expr):
    """A real number that depends on all of a matrix. The rules of sums never look into it."""

    is_commutative = True
    is_real = True

    @property
    def matrix(self) -> Blocks:
        return self.args[0]


class Solution(OfMatrix):
    """One member of the x with M x = b, counted within its ``block``. It is 0 for a member that has no row."""

    def __new__(cls, matrix: Blocks, right: Iterable[Table], block: int, *index: sp.Expr) -> "Solution":
        return super().__new__(cls, matrix, sp.Tuple(*right), sp.Integer(block), *map(sp.S, index))

    @property
    def right(self) -> Sequence[Table]:
        return self.args[1].args

    @property
    def block(self) -> int:
        return int(self.args[2])

    @property
    def indices(self) -> tuple[sp.Expr, ...]:
        return self.args[3:]

    def written(self, notation: MatrixNotation) -> str:
        return notation.member(self.matrix.weights, self.matrix.rows, self.right, self.block, self.indices)


class WholeSolution(Printed, sp.Expr):
    """All of the vector that a ``Solution`` is a member of, for display."""

    def written(self, notation: MatrixNotation) -> str:
        member: Any = self.args[0]
        return notation.solution(member.matrix.weights, member.matrix.rows, member.right)


class Inverse(Printed, sp.Expr):
    """For display."""

    def written(self, notation: MatrixNotation) -> str:
        return notation.inverse(self.args[0].weights, self.args[0].rows)


class Determinant(OfMatrix):
    def written(self, notation: MatrixNotation) -> str:
        return notation.call("det", self.matrix.written(notation))


class LeastEigenvalue(OfMatrix):
    """Of a symmetric matrix, which is positive definite exactly where this is positive."""

    def written(self, notation: MatrixNotation) -> str:
        return notation.call("min_eigenvalue", self.matrix.written(notation))
