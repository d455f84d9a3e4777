"""A vector or a matrix of any size, as a formula for its entries."""

from collections.abc import Mapping

import sympy as sp


class Place(sp.Symbol):
    """The row or column of a table. It equals no index of a model, so nothing that is put into a table is captured."""

    @classmethod
    def like(cls, index: sp.Expr) -> "Place":
        """Its name is one that no user can give."""
        return cls(f"{index}#", integer=True, positive=index.is_positive or None)

    @property
    def letter(self) -> sp.Symbol:
        return sp.Symbol(self.name.removesuffix("#"), **self.assumptions0)


class Table(sp.Basic):
    """``Table(entry, (row, 1, n), (column, 1, m))``. A vector has one such limit, and a scalar none."""

    def __new__(cls, entry: sp.Expr, *limits: tuple[sp.Expr, ...]) -> "Table":
        return super().__new__(cls, sp.S(entry), *(sp.Tuple(*limit) for limit in limits))

    @property
    def entry(self) -> sp.Expr:
        return self.args[0]

    @property
    def spans(self) -> Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]:
        return {place: (first, last) for place, first, last in self.args[1:]}

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return {name for part in self.args for name in part.free_symbols if not name.has(*self.spans)}

    def holding(self, entry: sp.Expr) -> "Table":
        """A table of the same shape."""
        return Table(entry, *self.args[1:])
