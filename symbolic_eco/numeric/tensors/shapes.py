"""Tie the axes of families to the ranges of indices, and read the sizes from arrays."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from symbolic_eco.algebra.sums.indices import Index, Range, free_indices
from symbolic_eco.algebra.sums.ranges import Ranges, shown
from symbolic_eco.algebra.symbols import natural_key
from symbolic_eco.errors import LimitError, ModelError
from symbolic_eco.model import families
from symbolic_eco.model.model import Model

MAX_SIZE = 10**7
Sizes = tuple[tuple[str, int], ...]


class Shapes:
    """``free`` has the range of each index that may stand outside a sum.

    ``axes`` has that of each subscript of each family, or None where it is not known.
    """

    def __init__(self, parts: Sequence[sp.Basic], assumptions: Sequence[sp.Basic], model: Model | None) -> None:
        self._read = {str(member.base) for member in sp.Tuple(*parts).atoms(sp.Indexed)}
        declared = {} if model is None else families.axes(model)
        # A member with each declared range lets an index that the model lacks find its own.
        probes = {family: [sp.Dummy(integer=True) for _ in spans] for family, spans in declared.items()}
        given = {i: span for family, spans in declared.items() for i, span in zip(probes[family], spans, strict=True)}
        given.update({} if model is None else model.indices)
        parts = [*parts, *assumptions, *(family[tuple(indices)] for family, indices in probes.items())]
        everything = sp.Tuple(*parts)
        ranges = Ranges(parts, given)
        self._order = [] if model is None else list(map(str, model.indices))
        members = everything.atoms(sp.Indexed)
        for index in free_indices(sp.Tuple(*members), ranges.sizes):
            if index not in ranges.of_index and index in free_indices(everything):
                given[index] = (sp.S.One, sp.Symbol(f"the number of {index}", integer=True))
                ranges = Ranges(parts, given)
        loose = [*free_indices(everything, ranges.sizes), *given]
        self.free: dict[Index, Range] = {index: ranges.of_index[index] for index in loose if index in ranges.of_index}
        self.index_names = set(map(str, self.free))
        self.size_names = set(map(str, ranges.sizes))
        self.axes: dict[str, tuple[Range | None, ...]] = {}
        for member in sorted(members, key=str):
            places = [(member.base, at) for at in range(member.rank)]
            inferred = tuple(None if place in ranges.conflicts else ranges.of_axis.get(place) for place in places)
            if len(self.axes.setdefault(str(member.base), declared.get(member.base, inferred))) != member.rank:
                raise ModelError(f"{member.base} is used with different numbers of subscripts. Use one number.")

    def in_order(self, indices: Iterable[Index]) -> tuple[Index, ...]:
        """As the model declares them, and otherwise by name."""
        place = {name: at for at, name in enumerate(self._order)}
        return tuple(sorted(indices, key=lambda index: (place.get(str(index), len(place)), natural_key(index))))

    def sizes_of(self, names: Iterable[str]) -> set[str]:
        """The sizes that arrays for these families can reveal."""
        spans = [span for name in names for span in self.axes.get(name, ()) if span]
        return {size for _, last in spans for size in _names(last)}

    def is_shown(self, index: Index) -> bool:
        """Whether the arrays that the quantities read tell how far this index runs."""
        return set(_names(self.free[index][1])) <= self.sizes_of(self._read)

    def first(self, family: str, position: int) -> int:
        """The subscript of an array's first element: 1, unless the range itself starts lower."""
        return _first(self.axes[family][position])

    def read_sizes(self, arrays: Mapping[str, np.ndarray]) -> Sizes:
        """The sizes that are given by name or shown by shapes, after checking every family against them."""
        stated = {name: _whole_number(name, array) for name, array in arrays.items() if name in self.size_names}
        shaped = {name: array.shape for name, array in arrays.items() if name in self.axes and array.ndim}
        claims = []
        for name, shape in shaped.items():
            if len(shape) < len(self.axes[name]):
                raise ModelError(f"{self._expected(name)}, but its shape is {shape}.")
            lengths = shape[len(shape) - len(self.axes[name]) :]
            claims += [(name, span, length) for span, length in zip(self.axes[name], lengths, strict=True) if span]
        votes = Counter(vote for _, span, length in claims if (vote := _size_for(span, length)))
        known = {**dict(vote for vote, _ in reversed(votes.most_common())), **stated}
        sizes = tuple(sorted(known.items()))
        for name, span, length in claims:
            if length != (wanted := value_at(span[1], sizes) - _first(span) + 1):
                agreeing = [other for other, own, its in claims if (own, its) == (span, wanted)]
                source = f" (as in {', '.join(dict.fromkeys(agreeing))})" if agreeing else ""
                raise ModelError(
                    f"{self._expected(name)}. Its shape {shaped[name]} has {length} members for {shown(span)}, where "
                    f"there should be {wanted}{source}."
                )
        return sizes

    def filled(self, family: str, value: np.ndarray, sizes: Sizes) -> np.ndarray:
        """An array for a family that was given one number for every member."""
        if None in self.axes[family]:
            return value
        return np.full([value_at(span[1], sizes) - _first(span) + 1 for span in self.axes[family] if span], value)

    def _expected(self, family: str) -> str:
        axes = ", ".join(str(span[1] - _first(span) + 1) if span else "any" for span in self.axes[family])
        return f"The family {family} takes an array of shape (..., {axes}), with any batch axes first"


def _first(span: Range | None) -> int:
    return min(int(span[0]), 1) if span and span[0].is_Integer else 1


@lru_cache(maxsize=1024)
def _names(end: sp.Expr) -> list[str]:
    return list(map(str, end.free_symbols))


@lru_cache(maxsize=1024)
def _size_for(span: Range, length: int) -> tuple[str, int] | None:
    """The size at which a range that ends at n, or at n plus a number, has this length."""
    offset, size = span[1].as_coeff_Add()
    return (str(size), int(length + _first(span) - 1 - offset)) if size.is_Symbol else None


@lru_cache(maxsize=4096)
def value_at(end: sp.Expr, sizes: Sizes) -> int:
    """The end of a range at these sizes."""
    known = dict(sizes)
    if unknown := sorted(str(size) for size in end.free_symbols if str(size) not in known):
        raise ModelError(
            f"No array shows the size {unknown[0]!r}. Pass an array for a family of that size, or give it by name."
        )
    value = sp.S(end.xreplace({size: sp.Integer(known[str(size)]) for size in end.free_symbols}))
    if not value.is_Integer or abs(value) > MAX_SIZE:
        raise LimitError(f"A range ends at {value}. It must end at a whole number, within the limit of {MAX_SIZE:,}.")
    return int(value)


def _whole_number(name: str, value: np.ndarray) -> int:
    if value.ndim or not (value >= 0 and float(value).is_integer()):
        raise ModelError(f"The size {name} must be one whole number, not {value}.")
    return int(value)
