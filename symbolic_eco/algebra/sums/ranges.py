"""The range of each index, read from the sums, bounds and shapes that it shares a family with."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy as sp

from symbolic_eco.algebra.sums.indices import Index, Range, free_indices, free_names, is_index, walk
from symbolic_eco.algebra.sums.matrices import Solution
from symbolic_eco.algebra.sums.tables import Place
from symbolic_eco.errors import ModelError

Axis: TypeAlias = tuple[sp.IndexedBase, int]
Axes: TypeAlias = Mapping[sp.IndexedBase, tuple[Range, ...]]


class Ranges:
    """``of_index`` and ``of_axis`` hold what can be inferred. An axis is one subscript of one family.

    ``conflicts`` lists the axes that are used with two ranges of which neither is known to hold the other.
    """

    def __init__(
        self,
        expressions: Iterable[sp.Basic],
        given: Mapping[Index, Range],
        moving: Iterable[Index] = (),
        axes: Axes | None = None,
    ) -> None:
        nodes = [found for expression in expressions for found in walk(expression)]
        self.of_index: dict[Index, Range] = {index: (sp.S(first), sp.S(last)) for index, (first, last) in given.items()}
        self.of_axis = {(family, at): span for family, spans in (axes or {}).items() for at, span in enumerate(spans)}
        self.conflicts: dict[Axis, tuple[Range, Range]] = {}
        uses = [
            ((node.base, position), index, bound.get(index))
            for node, bound in nodes
            if isinstance(node, sp.Indexed)
            for position, index in enumerate(node.indices)
            if is_index(index)
        ]
        limits = [limit for node, _ in nodes if isinstance(node, sp.Sum) for limit in node.limits]
        self._moving = {*given, *(index for index, *_ in limits), *(index for _, index, _ in uses)}
        self._moving -= self._sizes_among(limits) - set(moving)
        self._moving |= {place for _, bound in nodes for place in bound if isinstance(place, Place)}
        for index in self._moving:
            if isinstance(index, sp.Idx) and index.upper is not None:
                self.of_index.setdefault(index, (index.lower, index.upper))
        self._declared = set(self.of_index.values())
        self._uses = [(axis, index, span and self._whole(span)) for axis, index, span in uses if index in self._moving]
        self._spread()
        for index, first, last in limits:
            if self._is_fixed((first, last)):
                self.of_index.setdefault(index, self._whole((first, last)))
        self._spread()
        for (family, position), _, _ in self._uses:
            if family.shape is not None and position < len(family.shape):
                self.of_axis.setdefault((family, position), (sp.S.One, family.shape[position]))
        self._spread()
        for axis, index, _ in self._uses:
            if index in given:  # an axis that only partial sums reach
                self.of_axis.setdefault(axis, self.of_index[index])
        for node, bound in nodes:
            if isinstance(node, sp.KroneckerDelta):
                one, other = node.args
                self._through_delta(one, other, bound)
                self._through_delta(other, one, bound)
            elif isinstance(node, Solution):
                for index, span in zip(node.indices, node.matrix.weights[node.block].spans.values(), strict=True):
                    if is_index(index) and index not in bound and index not in self.sizes:
                        self.of_index.setdefault(index, span)

    def _through_delta(self, index: sp.Expr, other: sp.Expr, bound: Mapping[Index, Range]) -> None:
        span = bound.get(other, self.of_index.get(other))
        if isinstance(index, Place):
            return
        if is_index(index) and span and index not in free_names(sp.Tuple(*span)) and self._is_fixed(span):
            self.of_index.setdefault(index, self._whole(span))

    def _whole(self, span: Range) -> Range:
        """A sum from 2 to n - 1 is over part of a family from 1 to n, unless an index was declared with that range."""
        if span in self._declared:
            return span
        first, (extra, size) = span[0], span[1].as_coeff_Add()
        is_short = extra.is_negative and size != 0 and first != 0
        return sp.S.One if first.is_Integer and first > 1 else first, size if is_short else span[1]

    def _sizes_among(self, limits: list[sp.Tuple]) -> set[sp.Symbol]:
        """A name that ends a sum is a size, as in x[n], unless it has a range of its own or is summed over."""
        ends = {name for _, *span in limits for name in free_names(sp.Tuple(*span)) if not isinstance(name, sp.Idx)}
        ends |= set(sizes_of([*self.of_index.values(), *self.of_axis.values()]))
        return ends - set(self.of_index) - {index for index, *_ in limits}

    def _is_fixed(self, span: Range) -> bool:
        """False for a partial sum, such as one over k < i."""
        return free_names(sp.Tuple(*span)).isdisjoint(self._moving)

    def _spread(self) -> None:
        while True:
            known = len(self.of_index), dict(self.of_axis)
            for axis, index, summed in self._uses:
                if (span := summed or self.of_index.get(index)) is not None and self._is_fixed(span):
                    self._widen(axis, span)
            for axis, index, summed in self._uses:
                if axis in self.of_axis and axis not in self.conflicts and not (summed and self._is_fixed(summed)):
                    self.of_index.setdefault(index, self.of_axis[axis])
            if known == (len(self.of_index), self.of_axis):
                return

    def _widen(self, axis: Axis, span: Range) -> None:
        if (old := self.of_axis.setdefault(axis, span)) == span:
            return
        below, above = sp.expand(span[0] - old[0]), sp.expand(span[1] - old[1])
        if below.is_number and above.is_number:
            self.of_axis[axis] = (span[0] if below < 0 else old[0], span[1] if above > 0 else old[1])
        else:
            self.conflicts[axis] = (old, span)

    @property
    def sizes(self) -> list[sp.Symbol]:
        return sizes_of(self.of_index.values())

    def require(self, expression: sp.Basic) -> None:
        for index in free_indices(expression, self.sizes):
            if index not in self.of_index:
                raise ModelError(
                    f"Nothing says what the index {index} runs over. Give it a range: index {index} = 1..n in text, "
                    f"or indices={{{index}: (1, n)}} or Idx('{index}', (1, n)) in SymPy."
                )


def sizes_of(spans: Iterable[Range]) -> list[sp.Symbol]:
    """The symbols that these ranges start or end at, in order."""
    return list(dict.fromkeys(size for span in spans for size in sorted(free_names(sp.Tuple(*span)), key=str)))


def shown(span: Range) -> str:
    return f"{span[0]}..{span[1]}"
