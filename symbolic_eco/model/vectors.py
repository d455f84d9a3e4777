"""SymPy's matrix expressions as indexed families. A ``MatrixSymbol`` with one column is a family with one index."""

import itertools
from collections.abc import Mapping
from typing import Any, TypeGuard

import sympy as sp
from sympy.matrices.expressions.applyfunc import ElementwiseApplyFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from symbolic_eco.algebra.sums.indices import Index, Range
from symbolic_eco.errors import ModelError


def has_vectors(rates: Any) -> TypeGuard[Mapping[Any, Any]]:
    return isinstance(rates, Mapping) and any(isinstance(key, sp.MatrixExpr | sp.MatrixBase) for key in rates)


def by_entries(rates: Mapping[Any, Any]) -> tuple[dict[Any, Any], dict[Index, Range]]:
    """The rates of the members, and the ranges of their indices."""
    entries, found = _Entries(rates), dict[Any, Any]()
    for state, rate in rates.items():
        shape = getattr(state, "shape", (1, 1))
        if not isinstance(rate, sp.Basic | sp.MatrixBase) or getattr(rate, "shape", (1, 1)) != shape or shape[1] != 1:
            raise ModelError(
                f"A vector of states is one column, and its rate has the same shape. That of {state} does not."
            )
        if isinstance(state, sp.MatrixBase):
            found.update(zip(state, sp.Matrix(rate).doit(), strict=True))
        elif not isinstance(state, sp.Symbol | sp.MatrixSymbol):
            raise ModelError(f"{state} cannot be a state. Use a symbol, a MatrixSymbol or a Matrix of symbols.")
        else:
            row = entries.index(shape[0], ())
            found[entries.of(state, row, sp.S.One, (row,))] = entries.of(rate, row, sp.S.One, (row,))
    return found, entries.ranges


class _Entries:
    def __init__(self, rates: Mapping[Any, Any]) -> None:
        parts = [part for pair in rates.items() for part in pair if isinstance(part, sp.Basic | sp.MatrixBase)]
        self.taken = {str(name) for part in parts for name in part.atoms(sp.Symbol, sp.MatrixSymbol)}
        self.states, self.ranges = set(rates), dict[Index, Range]()

    def index(self, size: sp.Expr, in_use: tuple[sp.Expr, ...]) -> sp.Expr:
        if size == 1:
            return sp.S.One
        while not (free := [i for i, (_, last) in self.ranges.items() if last == size and i not in in_use]):
            names = itertools.chain("ijklpq", (f"i{count}" for count in itertools.count(2)))
            self.taken.add(name := next(name for name in names if name not in self.taken))
            self.ranges[sp.Symbol(name, integer=True, positive=True)] = (sp.S.One, size)
        return free[0]

    def of(self, node: Any, i: sp.Expr, j: sp.Expr, in_use: tuple[sp.Expr, ...]) -> sp.Expr:
        """The entry in row i and column j, counted from 1."""

        def entry(part: Any) -> sp.Expr:
            return self.of(part, i, j, in_use)

        match node:
            case sp.MatrixSymbol():
                sign = {"nonnegative": True} if node in self.states else {"real": True}
                subscripts = tuple(at for at, size in zip((i, j), node.shape, strict=True) if size != 1)
                return sp.IndexedBase(node.name, **sign)[subscripts] if subscripts else sp.Symbol(node.name, **sign)
            case MatrixElement():
                return self.of(node.parent, node.i + 1, node.j + 1, in_use)
            case sp.Transpose():
                return self.of(node.arg, j, i, in_use)
            case sp.MatAdd():
                return sp.Add(*map(entry, node.args))
            case sp.HadamardProduct():
                return sp.Mul(*map(entry, node.args))
            case sp.HadamardPower():
                return entry(node.base) ** entry(node.exp)
            case ElementwiseApplyFunction():
                return node.function(entry(node.expr))
            case sp.Identity():
                return sp.KroneckerDelta(i, j)
            case sp.OneMatrix() | sp.ZeroMatrix():
                return sp.Integer(isinstance(node, sp.OneMatrix))
            case sp.DiagMatrix():
                return self._diagonal(node, i, in_use) * sp.KroneckerDelta(i, j)
            case sp.MatPow() if node.exp.is_Integer and 0 < node.exp < 5:
                return self._product([node.base] * int(node.exp), i, j, in_use)
            case sp.MatMul():
                scalar, matrices = node.as_coeff_matrices()
                return entry(scalar) * self._product(matrices, i, j, in_use)
        if node.is_Matrix or (any(part.is_Matrix for part in node.args) and not isinstance(node, sp.Add | sp.Mul)):
            raise ModelError(
                f"{node} cannot be written by entries at every size. Use sums, products, transposes, DiagMatrix, "
                "HadamardProduct and applyfunc of MatrixSymbols."
            )
        return node.func(*map(entry, node.args)) if node.has(sp.MatrixSymbol) else node

    def _diagonal(self, node: sp.DiagMatrix, at: sp.Expr, in_use: tuple[sp.Expr, ...]) -> sp.Expr:
        vector = node.args[0]
        return self.of(vector if vector.cols == 1 else sp.Transpose(vector), at, sp.S.One, in_use)

    def _product(self, factors: list[Any], i: sp.Expr, j: sp.Expr, in_use: tuple[sp.Expr, ...]) -> sp.Expr:
        first, *rest = factors
        if not rest:
            return self.of(first, i, j, in_use)
        if isinstance(first, sp.DiagMatrix):
            return self._diagonal(first, i, in_use) * self._product(rest, i, j, in_use)
        k = self.index(first.cols, in_use)
        term = self.of(first, i, k, (*in_use, k)) * self._product(rest, k, j, (*in_use, k))
        return term if first.cols == 1 else sp.Sum(term, (k, 1, first.cols))
