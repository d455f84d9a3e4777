"""A matrix too wide for the page, entry by entry."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import sympy as sp

from symbolic_eco.show.document import KeepMinus, Part, Response


@runtime_checkable
class ByMembers(Protocol):
    """A matrix over families, with the two members that each entry is for."""

    members: Sequence[Sequence[tuple[sp.Expr, sp.Expr]]]

    def __getitem__(self, place: tuple[int, int]) -> sp.Expr: ...


def entry_rows(name: Part, matrix: sp.MatrixBase) -> list[tuple[sp.Expr, sp.Expr]]:
    """Rows such as J[1, 2] = ... for the entries that are not zero, counted from 1."""
    entries = sp.IndexedBase(str(name) if str(name).isidentifier() else "M")
    places = [(row, column) for row in range(matrix.rows) for column in range(matrix.cols)]
    return [(entries[i + 1, j + 1], KeepMinus(matrix[i, j])) for i, j in places if matrix[i, j] != 0]


def family_entries(jacobian: ByMembers) -> list[tuple[sp.Expr, sp.Expr]]:
    """The Jacobian of an indexed model, whose entries mean nothing without the members that they are for."""
    return [
        (Response(row, column), KeepMinus(jacobian[i, j]))
        for i, pairs in enumerate(jacobian.members)
        for j, (row, column) in enumerate(pairs)
        if jacobian[i, j] != 0
    ]
