"""A matrix too wide for the page, entry by entry."""

from typing import Any

import sympy as sp

from symbolic_eco.show.document import KeepMinus, Response


def entry_rows(name: Any, matrix: sp.MatrixBase) -> list[tuple[sp.Expr, sp.Expr]]:
    """Rows such as J[1, 2] = ... for the entries that are not zero, counted from 1."""
    entries = sp.IndexedBase(str(name) if str(name).isidentifier() else "M")
    places = [(row, column) for row in range(matrix.rows) for column in range(matrix.cols)]
    return [(entries[i + 1, j + 1], KeepMinus(matrix[i, j])) for i, j in places if matrix[i, j] != 0]


def family_entries(jacobian: Any) -> list[tuple[sp.Expr, sp.Expr]]:
    """The Jacobian of an indexed model, whose entries mean nothing without the members that they are for."""
    return [
        (Response(row, column), KeepMinus(jacobian[i, j]))
        for i, pairs in enumerate(jacobian.members)
        for j, (row, column) in enumerate(pairs)
        if jacobian[i, j] != 0
    ]
