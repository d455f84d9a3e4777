"""Sums written out term by term, once their lengths are numbers."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

import sympy as sp
from flint import fmpq_mat

from symbolic_eco.algebra.roots import RealRoot
from symbolic_eco.algebra.sums.indices import (
    Index,
    Range,
    either,
    free_names,
    is_leaf,
    member_of,
    peel,
    product,
    put,
    rebuilt,
)
from symbolic_eco.algebra.sums.matrices import Determinant, LeastEigenvalue, OfMatrix, Solution
from symbolic_eco.algebra.sums.tables import Table
from symbolic_eco.errors import LimitError, ModelError

MAX_TERMS = 1_000_000
_MOST_ROWS_OF_FORMULAS = 6


def plain_name(family: sp.IndexedBase, subscripts: Iterable[sp.Expr]) -> str:
    """``c_1_2`` for ``c[1, 2]``."""
    return "_".join([family.name, *(str(int(at)) for at in subscripts)])


@lru_cache(maxsize=100_000)
def plain_member(family: sp.IndexedBase, *subscripts: sp.Expr) -> sp.Expr:
    """A symbol with the assumptions of its family, if the subscripts are numbers."""
    if not all(at.is_Integer for at in subscripts):
        return member_of(family, *subscripts)
    return sp.Symbol(plain_name(family, subscripts), **family.assumptions0)


def values_of(span: Range, numbers: Mapping[sp.Expr, sp.Integer]) -> range:
    first, last = (put(end, numbers) for end in span)
    if not (first.is_Integer and last.is_Integer):
        missing = ", ".join(sorted(map(str, free_names(sp.Tuple(first, last))))) or f"{first}..{last}"
        raise ModelError(f"A whole number is needed for {missing}, to write out the range {span[0]}..{span[1]}.")
    return range(int(first), int(last) + 1)


def places(
    indices: Sequence[Index], ranges: Mapping[Index, Range], numbers: Mapping[sp.Expr, sp.Integer]
) -> Iterator[dict[sp.Expr, sp.Expr]]:
    """``numbers`` with every choice of values for the indices added."""
    for chosen in itertools.product(*(values_of(ranges[index], numbers) for index in indices)):
        yield {**numbers, **dict(zip(indices, map(sp.Integer, chosen), strict=True))}


def count_places(spans: Sequence[Range], numbers: Mapping[sp.Expr, sp.Integer]) -> int:
    return math.prod(max((values := values_of(span, numbers)).stop - values.start, 0) for span in spans)


def count_terms(node: sp.Basic, numbers: Mapping[sp.Expr, sp.Integer]) -> int:
    """About how many names the written-out expression has. A partial sum counts as a whole one."""
    if is_leaf(node) or isinstance(node, sp.Indexed):
        return 1
    if isinstance(node, sp.Sum):
        summand, index, span = peel(node)
        longest = max([int(value) for value in numbers.values() if value.is_Integer], default=1)
        length = count_places([span], numbers) if free_names(sp.Tuple(*span)) <= set(numbers) else longest
        return length * count_terms(summand, {name: value for name, value in numbers.items() if name != index})
    return sum(count_terms(argument, numbers) for argument in node.args)


def most_rows(node: sp.Basic, numbers: Mapping[sp.Expr, sp.Integer]) -> int:
    """Of the largest matrix in the expression, at these sizes."""
    weights = (part.matrix.weights for part in node.atoms(OfMatrix))
    return max((sum(count_places(list(w.spans.values()), numbers) for w in own) for own in weights), default=0)


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise LimitError(
            f"Written out at these sizes there would be about {count:,} terms, and the limit is {MAX_TERMS:,}. Use "
            "smaller sizes, or keep the sums and evaluate them with lambdify."
        )


def unrolled(
    node: sp.Basic, numbers: Mapping[sp.Expr, sp.Integer], members: Mapping[sp.Indexed, sp.Expr] | None = None
) -> sp.Basic:
    """The expression with ``numbers`` for its sizes and indices, and no sum left. A range that runs backwards is empty.

    A member such as ``c[1, 2]`` is replaced if it is in ``members``, and stays otherwise.
    """

    def member(family: sp.IndexedBase, *subscripts: sp.Expr) -> sp.Basic:
        entry = member_of(family, *subscripts)
        return members.get(entry, entry) if members else entry

    return unrolled_with(node, numbers, member)


def unrolled_with(node: sp.Basic, numbers: Mapping[sp.Expr, sp.Integer], member: Callable[..., sp.Expr]) -> sp.Basic:
    """As ``unrolled``, with ``member(family, *subscripts)`` in the place of each member."""
    if is_leaf(node):
        return numbers.get(node, node)
    if isinstance(node, sp.Sum):
        summand, index, span = peel(node)
        return sp.Add(*(unrolled_with(summand, place, member) for place in places([index], {index: span}, numbers)))
    if isinstance(node, OfMatrix):
        return _of_matrix(node, numbers, member)
    if isinstance(node, sp.Gt) and isinstance(node.lhs, LeastEigenvalue) and node.rhs == 0:  # Sylvester's criterion
        matrix, _ = _written_matrix(node.lhs, numbers, member)
        return sp.And(*(_determinant(matrix[:end, :end]) > 0 for end in range(1, matrix.rows + 1)))
    if node.is_Mul:
        return product(node, lambda factor: unrolled_with(factor, numbers, member))
    if isinstance(node, sp.Or):
        return either(lambda side: unrolled_with(side, numbers, member), node)
    if isinstance(node, sp.Indexed):
        return member(node.base, *(unrolled_with(at, numbers, member) for at in node.indices))
    return rebuilt(node, lambda argument: unrolled_with(argument, numbers, member))


def _of_matrix(node: OfMatrix, numbers: Mapping[sp.Expr, sp.Integer], member: Callable[..., sp.Expr]) -> sp.Expr:
    matrix, rows = _written_matrix(node, numbers, member)
    if isinstance(node, Determinant):
        return _determinant(matrix)
    if not isinstance(node, Solution):
        return RealRoot(0, *matrix.charpoly().all_coeffs())
    wanted = node.block, tuple(unrolled_with(index, numbers, member) for index in node.indices)
    if wanted not in rows:
        spans = node.matrix.weights[node.block].spans.values()
        return sp.S.Zero if all(at in values_of(s, numbers) for at, s in zip(wanted[1], spans, strict=True)) else sp.nan
    right = [weight * _entry(node.right[block], at, numbers, member) for (block, at), weight in rows.items()]
    replaced = matrix.as_mutable()
    replaced[:, list(rows).index(wanted)] = right
    return _determinant(replaced.as_immutable()) / _determinant(matrix)


def _entry(
    table: Table, at: Sequence[sp.Expr], numbers: Mapping[sp.Expr, sp.Integer], member: Callable[..., sp.Expr]
) -> sp.Expr:
    return unrolled_with(table.entry, {**numbers, **dict(zip(table.spans, at, strict=True))}, member)


def _written_matrix(
    node: OfMatrix, numbers: Mapping[sp.Expr, sp.Integer], member: Callable[..., sp.Expr]
) -> tuple[sp.ImmutableMatrix, dict[tuple[int, tuple[sp.Expr, ...]], sp.Expr]]:
    """The matrix, and the weight of each row by its block and subscripts. A weight may still be a symbol."""
    rows = {}
    for block, table in enumerate(node.matrix.weights):
        for place in places(list(table.spans), table.spans, numbers):
            at = tuple(place[index] for index in table.spans)
            if (weight := _entry(table, at, numbers, member)) != 0:
                rows[block, at] = weight
    check_terms(len(rows) ** 3)
    tables = node.matrix.rows
    entries = [
        one * other * _entry(tables[a][b], (*i, *j), numbers, member) + (1 - one if (a, i) == (b, j) else 0)
        for (a, i), one in rows.items()
        for (b, j), other in rows.items()
    ]
    return sp.ImmutableMatrix(len(rows), len(rows), entries), rows


@lru_cache(maxsize=500)
def _determinant(matrix: sp.ImmutableMatrix) -> sp.Expr:
    if all(entry.is_Rational for entry in matrix):
        return sp.Rational(str(fmpq_mat(*matrix.shape, list(map(str, matrix))).det()))
    if matrix.rows > _MOST_ROWS_OF_FORMULAS:
        raise LimitError(
            f"A matrix of formulas is written out for up to {_MOST_ROWS_OF_FORMULAS} rows, and this has {matrix.rows}. "
            "Give its entries values, or evaluate the result with lambdify."
        )
    if matrix.rows == 1:
        return matrix[0]
    used = [at for at in range(matrix.rows) if matrix[0, at] != 0]
    return sp.Add(*((-1) ** at * matrix[0, at] * _determinant(matrix.minor_submatrix(0, at)) for at in used))


def flattened(expression: sp.Basic) -> sp.Basic:
    """Plain symbols in place of the members that have numbers for subscripts."""
    return expression.xreplace(
        {entry: plain_member(entry.base, *entry.indices) for entry in expression.atoms(sp.Indexed)}
    )
