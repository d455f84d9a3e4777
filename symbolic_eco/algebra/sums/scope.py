"""What is known about indices: their ranges, which of them differ, and how a family is split into classes."""

import copy
import itertools
from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.indices import Index, Range, free_names, is_index, spare_index, walk
from symbolic_eco.algebra.sums.ranges import Axes, Ranges, sizes_of
from symbolic_eco.algebra.symbols import named_atoms


class Scope:
    """Read from some expressions and assumptions. Two indices may be equal unless an assumption says otherwise.

    Attributes
    ----------
    least
        The smallest value of each size: 1, or more where a member such as ``x[2]`` is named.
    partitions
        Families of zeros and ones of which each member is in exactly one, from assumptions such as S[i] + E[i] = 1.
    """

    def __init__(
        self,
        expressions: Iterable[sp.Basic],
        ranges: Mapping[Index, Range] | None = None,
        assumptions: Iterable[Boolean] = (),
        axes: Axes | None = None,
    ) -> None:
        """``ranges`` and ``axes`` are what a model declares of its indices and families. The rest is inferred."""
        assumptions = list(assumptions)
        everything = sp.Tuple(*expressions, *assumptions)
        inferred = Ranges(everything, ranges or {}, axes=axes)
        self.ranges, self.axes = inferred.of_index, inferred.of_axis
        self._spares = list(self.ranges)
        self._taken = {str(name) for name in [*named_atoms(everything), *self.ranges]}
        limits = (limit[1:] for total in sp.ordered(everything.atoms(sp.Sum)) for limit in total.limits)
        spans = [*self.ranges.values(), *limits, *(span for spans in (axes or {}).values() for span in spans)]
        sizes = [size for size in sizes_of(spans) if size not in self.ranges and not self._is_summed(size, everything)]
        self.least = {size: 0 if size.is_nonnegative and not size.is_positive else 1 for size in sizes}
        self.distinct = {frozenset(rule.args) for rule in assumptions if isinstance(rule, sp.Ne | sp.Lt | sp.Gt)}
        self.partitions = [found for rule in assumptions if (found := _partition(rule))]
        for axis, uses in inferred.conflicts.items():
            part, whole = sorted(uses, key=lambda span: not span[1].is_Integer)
            if part[1].is_Integer:  # a sum over the first three members needs there to be three
                self.axes[axis] = whole
                self._raise_least(whole[1] - part[1])
        for entry in everything.atoms(sp.Indexed):
            for position, at in enumerate(entry.indices):
                if at.is_Integer and (span := self.axes.get((entry.base, position))):
                    self._raise_least(span[1] - at)
        for rule in assumptions:
            if isinstance(rule, sp.Ge | sp.Le | sp.Gt | sp.Lt):
                self._raise_least(rule.gts - rule.lts, strict=isinstance(rule, sp.Gt | sp.Lt))

    @staticmethod
    def _is_summed(name: sp.Expr, everything: sp.Tuple) -> bool:
        return any(name in bound for _, bound in walk(everything))

    def _raise_least(self, margin: sp.Expr, strict: bool = False) -> None:
        number, size = margin.as_coeff_Add()
        if size in self.least and number.is_Integer:
            self.least[size] = max(self.least[size], int(strict) - int(number))

    def learn(self, expression: sp.Basic) -> None:
        """Take in the new indices of an expression, each over the range of the families that it is used with."""
        for node, bound in walk(expression):
            for position, at in enumerate(node.indices if isinstance(node, sp.Indexed) else ()):
                if is_index(at) and at not in bound and at not in self.least and (node.base, position) in self.axes:
                    self.ranges.setdefault(at, self.axes[node.base, position])

    def apart(self, one: sp.Expr, other: sp.Expr) -> "Scope":
        """The same scope, with these two indices known to differ."""
        scope = copy.copy(self)
        scope.distinct = self.distinct | {frozenset((one, other))}
        return scope

    def fresh(self, span: Range) -> sp.Dummy:
        """A new index over this range, which no expression holds."""
        index = sp.Dummy("i", integer=True, positive=span[0].is_positive or None)
        self.ranges[index] = span
        return index

    def letter(self, span: Range, avoid: Iterable[sp.Expr]) -> Index:
        """An index for a reader: one of the user's own over this range, if any is not to be avoided."""
        names = {str(name) for name in avoid}
        own = [index for index in self._spares if self.ranges[index] == span]
        free = [index for index in own if str(index) not in names]
        if not free:
            like = own[-1] if own else sp.Symbol("i", positive=span[0].is_positive or None)
            free = [spare_index(like, self._taken | names)]
            self._taken.add(str(free[0]))
            self._spares.append(free[0])
            self.ranges[free[0]] = span
        return free[0]

    def never_negative(self, expression: sp.Expr) -> bool:
        """For an expression that is linear in indices and sizes. False where it is not known."""
        number, size = expression.as_coeff_Add()
        if size in self.least:
            return bool(self.least[size] + number >= 0)
        expression = sp.expand(expression, deep=False)
        for _ in range(len(self.ranges) + 1):
            indices = free_names(expression) & self.ranges.keys()
            if not indices:
                break
            # An index that ends another's range goes last.
            index = max(
                indices, key=lambda i: (len(free_names(sp.Tuple(*self.ranges[i])) & self.ranges.keys()), str(i))
            )
            slope = expression.coeff(index)
            if not slope.is_Number or index in free_names(rest := expression - slope * index):
                return False
            expression = rest + slope * self.ranges[index][0 if slope > 0 else 1]
        floors = {size: least + sp.Dummy(nonnegative=True) for size, least in self.least.items()}
        return bool(expression.xreplace(floors).is_nonnegative)

    def contains(self, span: Range, value: sp.Expr) -> bool:
        if self.ranges.get(value) == span:
            return True
        is_whole = value.is_integer or (free_names(value) <= {*self.ranges, *self.least} and _is_shift(value))
        return bool(is_whole) and self.never_negative(value - span[0]) and self.never_negative(span[1] - value)

    def differ(self, one: sp.Expr, other: sp.Expr) -> bool:
        if frozenset((one, other)) in self.distinct:
            return True
        return self.never_negative(one - other - 1) or self.never_negative(other - one - 1)

    def classes(self, entry: sp.Basic) -> tuple[sp.IndexedBase, ...]:
        """The partition that this member's family is a class of, or nothing."""
        family = entry.base if isinstance(entry, sp.Indexed) else None
        return next((partition for partition in self.partitions if family in partition), ())

    def sizes_allowed(self, sizes: list[sp.Expr], largest: int) -> list[dict[sp.Expr, sp.Integer]]:
        """Every choice of these sizes in which the greatest is ``largest``, or is as small as it may be."""
        choices = [range(self.least[size], max(largest, self.least[size]) + 1) for size in sizes]
        return [dict(zip(sizes, map(sp.Integer, chosen), strict=True)) for chosen in itertools.product(*choices)]


def _is_shift(value: sp.Expr) -> bool:
    number, rest = value.as_coeff_Add()
    return bool(number.is_Integer) and is_index(rest)


def _partition(rule: Boolean) -> tuple[sp.IndexedBase, ...]:
    if not isinstance(rule, sp.Eq) or rule.rhs != 1:
        return ()
    terms = sp.Add.make_args(rule.lhs)
    if not all(isinstance(term, sp.Indexed) and term.is_integer and term.is_nonnegative for term in terms):
        return ()
    shared = {term.indices for term in terms}
    return tuple(term.base for term in terms) if len(shared) == 1 and [*map(is_index, *shared)] == [True] else ()


def membership(
    partition: Iterable[sp.IndexedBase], chosen: sp.IndexedBase, index: sp.Expr
) -> dict[sp.Indexed, sp.Integer]:
    """The values of the class families for a member that is in the ``chosen`` class."""
    return {family[index]: sp.Integer(family == chosen) for family in partition}
