"""Formulas for entries read as matrix algebra: the sum over l of c[i,l]*v[l]*c[j,l] is c diag(v) c^T.

It stands here because SymPy's own printers need it too. What has no such reading is shown by its entries.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_eco.algebra.sums.tables import Place, Table

Term = tuple[bool, list[str]]  # whether it is subtracted, and its factors from left to right
_TEX_CALLS = {"det": r"\det", "min_eigenvalue": r"\lambda_{\min}"}


class Printed:
    """Gives SymPy's printers the same notation as the package's own."""

    def written(self, notation: "MatrixNotation") -> str:
        raise NotImplementedError

    def _sympystr(self, printer: Any) -> str:
        return self.written(MatrixNotation(printer._print, False))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self.written(MatrixNotation(printer._print, True))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


@dataclass(frozen=True)
class MatrixNotation:
    """``scalar`` gives the text, or the TeX, of a scalar formula."""

    scalar: Callable[[sp.Basic], str]
    is_tex: bool

    def write(self, formula: sp.Basic) -> str:
        return self.scalar(formula.xreplace({place: place.letter for place in formula.atoms(Place)}))

    def call(self, name: str, inside: str) -> str:
        return (_TEX_CALLS.get(name, rf"\operatorname{{{name}}}") if self.is_tex else name) + self._bracket(inside)

    def blocks(self, weights: Sequence[Table], rows: Sequence[Sequence[Table]], tight: bool = False) -> str:
        """With ``tight``, in brackets unless it is one name or one array."""
        pairs = [zip(weights, row, strict=True) for row in rows]
        cells = [
            [self._block(table, own, other, tight and len(rows) == 1) for other, table in row]
            for own, row in zip(weights, pairs, strict=True)
        ]
        return cells[0][0] if len(cells) == 1 else self._array(cells)

    def inverse(self, weights: Sequence[Table], rows: Sequence[Sequence[Table]]) -> str:
        if len(rows) == 1 and (entry := rows[0][0].entry).is_Mul and entry.could_extract_minus_sign():
            return "-" + self.inverse(weights, [[rows[0][0].holding(-entry)]])
        return self._raised(self.blocks(weights, rows, True), "-1")

    def solution(self, weights: Sequence[Table], rows: Sequence[Sequence[Table]], right: Sequence[Table]) -> str:
        is_loss = len(right) == 1 and right[0].entry.is_Mul and right[0].entry.could_extract_minus_sign()
        right = [table.holding(-table.entry) if is_loss else table for table in right]
        cells = [[self._block(b, weight, None, len(right) == 1)] for b, weight in zip(right, weights, strict=True)]
        vector = cells[0][0] if len(cells) == 1 else self._array(cells, is_vector=True)
        return self._sum([(is_loss, [self._raised(self.blocks(weights, rows, True), "-1"), vector])])

    def member(
        self,
        weights: Sequence[Table],
        rows: Sequence[Sequence[Table]],
        right: Sequence[Table],
        block: int,
        indices: Sequence[sp.Expr],
    ) -> str:
        """Where the right side is a column of the identity, this is an entry of the inverse."""
        blocks, subscripts = [block], list(indices)
        used = [(at, table) for at, table in enumerate(right) if table.entry != 0]
        if len(used) == 1 and (column := _unit_at(used[0][1])) is not None:
            whole = self.inverse(weights, rows)
            blocks, subscripts = [block, used[0][0]], [*indices, *column]
        else:
            whole = self.solution(weights, rows, right)
        numbers = ",".join(str(at + 1) for at in blocks)
        if len(rows) == 1:
            whole = self._bracket(whole)
        else:
            whole = self._bracket(whole) + f"^{{({numbers})}}" if self.is_tex else f"block({whole}, {numbers})"
        return self._below(whole, [self.write(index) for index in subscripts])

    def _block(self, table: Table, rows: Table, columns: Table | None, tight: bool) -> str:
        if table.entry == 0:
            return "0"
        places = list(table.spans)
        row = places.pop(0) if rows.spans else None
        column = places.pop(0) if places else None
        terms = self._terms(table.entry, row, column)
        if terms is None:
            terms = [(False, [self._by_entries(table.entry, list(table.spans))])]
        text = self._sum(terms)
        is_one = len(terms) == 1 and not terms[0][0] and len(terms[0][1]) == 1
        weights = [weight for weight in (rows, columns) if weight is not None and weight.spans]
        is_part = any(weight.entry != 1 for weight in weights)
        is_one &= bool(table.spans) or not tight
        if (tight or is_part) and not (is_one and "^" not in text and not (is_part and "_" in text and self.is_tex)):
            text = self._bracket(text)
        return self._below(text, [self._subset(weight) for weight in weights]) if is_part else text

    def _subset(self, weight: Table) -> str:
        """S for a class, and -k for all but k."""
        if (left_out := _unit_at(weight.holding(1 - weight.entry))) is not None:
            return "-" + self.write(left_out[0])
        names = {member: member.base.label for member in weight.entry.atoms(sp.Indexed)}
        return ":" if weight.entry == 1 else self.write(weight.entry.xreplace(names))

    def _terms(self, entry: sp.Expr, row: sp.Expr | None, column: sp.Expr | None) -> list[Term] | None:
        terms = []
        for term in sp.Add.make_args(entry):
            is_loss = term.could_extract_minus_sign()
            factors = self._chain(list(sp.Mul.make_args(-term if is_loss else term)), row, column)
            if factors is None:
                return None
            terms.append((is_loss, factors))
        return sorted(terms, key=lambda term: (term[0], term[1] != ["I"], len(term[1]), term[1]))

    def _chain(self, factors: list[sp.Expr], row: sp.Expr | None, column: sp.Expr | None) -> list[str] | None:
        """A product as matrices that lead from ``row`` to ``column``. A vector lacks one of the two."""
        ends = [end for end in (row, column) if end is not None]
        scalar = sp.Mul(*(factor for factor in factors if not _holds(factor, *ends)))
        factors = [factor for factor in factors if _holds(factor, *ends)]
        if not ends:
            return [self.write(scalar)]
        front = [self._tight(scalar)] if scalar != 1 else []
        if len(ends) < 2:
            vector = self._vector(factors, ends[0])
            if row is None:
                vector = [self._raised(vector[0] if len(vector) == 1 else self._bracket(self._times(vector)), "T")]
            return front + vector
        left = sp.Mul(*(factor for factor in factors if not _holds(factor, column)))
        right = sp.Mul(*(factor for factor in factors if not _holds(factor, row)))
        middle = [factor for factor in factors if _holds(factor, row) and _holds(factor, column)]
        same = sp.KroneckerDelta(row, column)
        if 1 - same in middle:
            inner = self._chain([factor for factor in factors if factor != 1 - same], row, column)
            return None if inner is None else [*front, self.call("offdiag", self._times(inner))]
        if middle == [same]:
            return front + (self._diagonal(left * right.xreplace({column: row}), row) or ["I"])
        if not middle:
            parts = self._chain([left], row, None), self._chain([right], None, column)
            return [*front, *(factor for part in parts for factor in part or ())]
        core = self._core(middle, row, column)
        return None if core is None else front + self._diagonal(left, row) + core + self._diagonal(right, column)

    def _core(self, factors: list[sp.Expr], row: sp.Expr, column: sp.Expr) -> list[str] | None:
        only = factors[0]
        if len(factors) > 1:
            cores = [self._core([factor], row, column) or [] for factor in factors]
            sign = r" \circ " if self.is_tex else "∘"
            return [self._bracket(sign.join(core[0] for core in cores))] if {*map(len, cores)} == {1} else None
        if isinstance(only, sp.Indexed) and only.indices in ((row, column), (column, row)):
            name = self.write(only.base.label)
            return [name if only.indices == (row, column) else self._raised(name, "T")]
        if only.is_Add:
            terms = self._terms(only, row, column)
            return None if terms is None else [self._bracket(self._sum(terms))]
        if not _is_plain_sum(only):
            return None
        inner, parts = only.variables[0], sp.Mul.make_args(only.function)
        first, second = [p for p in parts if _holds(p, row)], [p for p in parts if not _holds(p, row)]
        if _holds(sp.Tuple(*first), column):
            return None
        chains = self._chain(first, row, inner), self._chain(second, inner, column)
        return None if chains[0] is None or chains[1] is None else chains[0] + chains[1]

    def _vector(self, factors: list[sp.Expr], place: sp.Expr) -> list[str]:
        whole = sp.Mul(*factors)
        if whole == 1:
            return [r"\mathbf{1}" if self.is_tex else "1"]
        if isinstance(whole, sp.Indexed) and whole.indices == (place,):
            return [self.write(whole.base.label)]
        inside = whole.args[0] if whole.is_Function and len(whole.args) == 1 else None
        if isinstance(inside, sp.Indexed) and inside.indices == (place,):  # log(r), member by member
            return [self.write(whole.func(inside.base.label, evaluate=False))]
        if whole.is_Add and (terms := self._terms(whole, place, None)):
            return [self._bracket(self._sum(terms))]
        if len(totals := [factor for factor in factors if _is_plain_sum(factor)]) == 1:
            inner, parts = totals[0].variables[0], sp.Mul.make_args(totals[0].function)
            if matrix := self._chain([part for part in parts if _holds(part, place)], place, inner):
                vector = self._chain([part for part in parts if not _holds(part, place)], inner, None) or []
                return self._diagonal(whole / totals[0], place) + matrix + vector
        return [self._by_entries(whole, [place])]

    def _diagonal(self, entry: sp.Expr, place: sp.Expr) -> list[str]:
        if entry == 1:
            return []
        vector = self._sum(self._terms(entry, place, None) or [])
        return [self.call("diag", self.write(entry) if vector == self._by_entries(entry, [place]) else vector)]

    def _by_entries(self, entry: sp.Expr, places: Sequence[sp.Expr]) -> str:
        names = ", ".join(map(self.write, places))
        if self.is_tex:
            return rf"\left[{self.write(entry)}\right]_{{{names}}}"
        return f"{'vector' if len(places) == 1 else 'matrix'}({self.write(entry)}, {names})"

    def _tight(self, scalar: sp.Expr) -> str:
        return self.write(scalar) if scalar.is_Symbol or scalar.is_Integer else self._bracket(self.write(scalar))

    def _sum(self, terms: Sequence[Term]) -> str:
        text = "".join(f" {'-' if is_loss else '+'} {self._times(factors)}" for is_loss, factors in terms)
        return "-" * terms[0][0] + text[3:]

    def _times(self, factors: Sequence[str]) -> str:
        return (r"\, " if self.is_tex else "*").join(factors)

    def _bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if self.is_tex else f"({text})"

    def _raised(self, text: str, mark: str) -> str:
        if not self.is_tex:
            return f"{text}^{mark}"
        base = f"{{{text}}}" if "^" in text and not text.endswith((r"\right)", "{pmatrix}")) else text
        return base + (r"^{\top}" if mark == "T" else f"^{{{mark}}}")

    def _below(self, text: str, subscripts: Sequence[str]) -> str:
        if not subscripts:
            return text
        return f"{text}_{{{','.join(subscripts)}}}" if self.is_tex else f"{text}[{','.join(subscripts)}]"

    def _array(self, cells: Sequence[Sequence[str]], is_vector: bool = False) -> str:
        if self.is_tex:
            return r"\begin{pmatrix} " + r" \\ ".join(" & ".join(row) for row in cells) + r" \end{pmatrix}"
        return "[" + ", ".join(row[0] if is_vector else f"[{', '.join(row)}]" for row in cells) + "]"


def _holds(node: sp.Basic, *indices: sp.Expr) -> bool:
    return not node.free_symbols.isdisjoint(indices)


def _is_plain_sum(node: sp.Expr) -> bool:
    """Over one index, from 1 to a size."""
    if not isinstance(node, sp.Sum) or len(node.limits) > 1:
        return False
    _, first, last = node.limits[0]
    return first == 1 and last.is_Symbol and not isinstance(last, Place)


def _unit_at(table: Table) -> tuple[sp.Expr, ...] | None:
    """The subscript of the one 1 in a vector that is otherwise zero. A scalar 1 has none."""
    if not table.spans:
        return () if table.entry == 1 else None
    if not isinstance(table.entry, sp.KroneckerDelta):
        return None
    others = tuple(side for side in table.entry.args if side not in table.spans)
    return others if len(others) == 1 and not others[0].has(Place) else None
