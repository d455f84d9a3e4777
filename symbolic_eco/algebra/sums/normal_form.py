"""One form for expressions that are equal by the rules of finite sums.

An expression is multiplied out. Each sum is left with one product as its summand: what does not depend on its index
is outside it, deltas are summed away, ranges that differ by a few terms are made the same, sums over linked indices
are merged, and the indices have standard names. Denominators are factored, and arguments of functions are in normal
form themselves. Equal normal forms mean equal values wherever both are defined; for the converse see ``identities``.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cmp_to_key
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.polynomials import Ring, TooLarge, as_rational, factors_of
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.sums.indices import (
    Index,
    Range,
    free_names,
    is_index,
    is_leaf,
    peel,
    put,
    rebuilt,
    sum_over,
    switch,
    walk,
)
from symbolic_eco.algebra.sums.matrices import OfMatrix
from symbolic_eco.algebra.sums.scope import Scope, membership
from symbolic_eco.algebra.sums.tables import Place, Table

_MAX_TERMS = 50_000
_MAX_RENAMINGS = 120
_MAX_TERMS_SPLIT_OFF = 10
_CANONICAL = cmp_to_key(sp.Basic.compare)
_heights: dict[sp.Dummy, int] = {}


@cache
def _standard_index(height: int, position: int, positive: bool | None) -> sp.Dummy:
    """A sum's height is one more than that of any sum in it, so that an inner index never hides an outer one."""
    index = sp.Dummy(f"i{height}_{position}", integer=True, positive=positive)
    _heights[index] = height
    return index


def span_order(span: Range) -> Any:
    return _CANONICAL(sp.Tuple(*span))


def renamings(spans: Mapping[Index, Range]) -> Iterator[list[Index]]:
    """The indices sorted by range, in each order that those over one range can take (up to a limit)."""
    ordered = sorted(spans, key=lambda index: span_order(spans[index]))
    groups = [list(group) for _, group in itertools.groupby(ordered, key=spans.__getitem__)]
    orders = itertools.product(*(itertools.islice(itertools.permutations(group), _MAX_RENAMINGS) for group in groups))
    return ([index for group in order for index in group] for order in itertools.islice(orders, _MAX_RENAMINGS))


def is_rectangular(total: sp.Sum) -> bool:
    """Whether no range of this sum depends on another of its indices."""
    return all(free_names(sp.Tuple(*span)).isdisjoint(total.variables) for _, *span in total.limits)


class Normaliser:
    """Call it on an expression. ``ZeroDivisionError`` means that the expression is never defined.

    With ``last_class=False`` the last class of a partition is written as what the others leave, which is longer but
    makes the sum over all classes equal to the plain sum.
    """

    def __init__(self, scope: Scope, last_class: bool = True) -> None:
        self.scope = scope
        self._last_class = last_class
        self._done: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, node: sp.Basic) -> sp.Basic:
        if is_leaf(node) or isinstance(node, sp.Indexed | OfMatrix):
            if node.is_Atom and is_undefined(node):
                raise ZeroDivisionError
            return node
        if node not in self._done:
            spend(150)
            self._done[node] = self._convert(node)
        return self._done[node]

    def _convert(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.KroneckerDelta):
            return sp.S.Zero if self.scope.differ(*node.args) else node
        if isinstance(node, sp.Sum):
            summand, index, span = peel(node)
            own = self.scope.fresh(span)
            return self._sum(put(summand, {index: own}), own, span)
        if node.is_Add:
            return sp.Add(*map(self, node.args))
        if node.is_Mul:
            return self.multiply(list(map(self, node.args)))
        if node.is_Pow:
            return self._power(self(node.base), self(node.exp))
        if isinstance(node, sp.log):
            logarithm = sp.log(self._factored(self(node.args[0])))
            return sp.expand_log(logarithm, deep=False) if not is_undefined(logarithm) else self(sp.nan)
        if isinstance(node, sp.Piecewise) and (same := self._as_delta(node.args[0].cond)) is not None:
            rest = sp.Piecewise(*node.args[1:]) if node.args[1:] else sp.nan
            return self(same * node.args[0].expr + (1 - same) * rest)
        return rebuilt(node, self)

    def _as_delta(self, condition: Boolean) -> sp.Expr | None:
        if not isinstance(condition, sp.Eq | sp.Ne) or not all(side in self.scope.ranges for side in condition.args):
            return None
        same = sp.KroneckerDelta(*condition.args)
        return same if isinstance(condition, sp.Eq) else 1 - same

    def multiply(self, factors: list[sp.Expr]) -> sp.Expr:
        """The product of normal forms, multiplied out."""
        total = sp.S.One
        for factor in factors:
            left, right = sp.Add.make_args(total), sp.Add.make_args(factor)
            if len(left) * len(right) > _MAX_TERMS:
                raise TooLarge
            spend(120 * len(left) * len(right))
            total = sp.Add(*(self._term(one * other) for one in left for other in right))
        return total

    def _term(self, term: sp.Expr) -> sp.Expr:
        """Zeros and ones are their own squares, classes exclude each other, and roots may have met to make a sum."""
        factors, claimed, changed = [], set(), False
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
            if base.is_Add and exponent.is_Integer and exponent > 0:
                return self.multiply([term / factor, *[self(base)] * int(exponent)])
            if (partition := self.scope.classes(base)) and exponent.is_positive:
                if (partition, base.indices) in claimed:
                    return sp.S.Zero
                claimed.add((partition, base.indices))
            if factor.is_Pow and (partition or isinstance(base, sp.KroneckerDelta)) and exponent.is_positive:
                factor, changed = base, True
            factors.append(factor)
        return sp.Mul(*factors) if changed else term

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base == 0 and exponent.is_negative:
            raise ZeroDivisionError
        if not exponent.is_Integer:
            return self._term(self._factored(base) ** exponent)
        if exponent > 0:
            return self.multiply([base] * int(exponent))
        return self._term(self._factored(base, exponent))

    def _factored(self, expression: sp.Expr, power: int = 1) -> sp.Expr:
        """A whole power of the expression. Each factor has its longest term positive, as in gamma - 1."""
        if not expression.is_Add:
            return expression**power
        ring = Ring([expression])
        factors = []
        for part, side in zip(ring.fraction(expression), (power, -power), strict=True):
            content, found = factors_of(part)
            factors.append(as_rational(content) ** side)
            for factor, multiplicity in found:
                sign = 1 if max(factor.terms(), key=lambda term: sum(term[0]))[1] > 0 else -1
                factors += [
                    sp.Integer(sign) ** (side * multiplicity),
                    ring.expression(sign * factor) ** (side * multiplicity),
                ]
        return sp.Mul(*factors)

    def _sum(self, summand: sp.Expr, index: Index, span: Range) -> sp.Expr:
        try:
            if (moved := self._with_standard_range(summand, index, span)) is not None:
                return moved
            if (split := self._without_delta(summand, index, span)) is not None:
                return split
            body = self._by_class(summand, index)
            if (split := self._without_delta(body, index, span)) is not None:
                return split
        except ZeroDivisionError:
            # The term that is left out has no value, as in the sum of 1/(x[j] - x[k]) over k != j.
            return self._named(summand, {index: span})
        return sp.Add(*(self._close(term, index, span) for term in sp.Add.make_args(self._cancelled(body, index))))

    def _with_standard_range(self, summand: sp.Expr, index: Index, span: Range) -> sp.Expr | None:
        """A range such as 2..n + 1 is 1..n, less one term and plus another."""
        first, last = span
        if not self.scope.never_negative(last - first + 1):
            return None
        if (last - first).is_Integer and last - first < _MAX_TERMS_SPLIT_OFF:
            return sp.Add(*(self(put(summand, {index: first + step})) for step in range(last - first + 1)))
        extra = last.as_coeff_Add()[0]
        if first.is_Integer and 1 < first <= _MAX_TERMS_SPLIT_OFF:
            other, sign, at = (first - 1, last), -1, first - 1
        elif extra.is_Integer and 0 < abs(extra) <= _MAX_TERMS_SPLIT_OFF and not last.is_number:
            other, sign, at = ((first, last - 1), 1, last) if extra > 0 else ((first, last + 1), -1, last + 1)
            if not self.scope.never_negative(other[1] - first + 1):
                return None
        else:
            return None
        if sign < 0 and span in self.scope.axes.values():
            return None  # a whole family, as 0..n - 1 may be, has no further member to borrow
        return self(sign * put(summand, {index: at})) + self(sp.Sum(summand, (index, *other)))

    def _without_delta(self, summand: sp.Expr, index: Index, span: Range) -> sp.Expr | None:
        """Away from the one member that a delta picks it is zero, so that member is summed apart."""
        if not summand.has(sp.KroneckerDelta):
            return None
        inner = {bound for total in summand.atoms(sp.Sum) for bound in total.variables} | summand.atoms(Place)
        for node, _ in walk(summand):
            if isinstance(node, sp.KroneckerDelta) and index in node.args:
                other = node.args[node.args[0] == index]
                if free_names(other).isdisjoint({index, *inner}) and self.scope.contains(span, other):
                    away = switch(summand, {node: sp.S.Zero})
                    here = self(put(summand, {index: other})) - self(put(away, {index: other}))
                    return here + self._sum(away, index, span)
        return None

    def _by_class(self, summand: sp.Expr, index: Index) -> sp.Expr:
        partition = self._partition_in(summand, index)
        if partition is None:
            # A delta in an inner sum can bring a class member out.
            body = self(summand)
            return body if self._partition_in(body, index) is None else self._by_class(body, index)
        weights = [family[index] for family in partition]
        if not self._last_class:
            weights[-1] = 1 - sp.Add(*weights[:-1])
        cases = []
        for family in partition:
            values = membership(partition, family, index)
            case = self(switch(summand, values))
            cases.append(self._by_class(switch(case, values), index))
        common = set.intersection(*(set(sp.Add.make_args(case)) for case in cases))
        shared = sp.Add(*common)
        return shared + sp.Add(*(self.multiply([w, case - shared]) for w, case in zip(weights, cases, strict=True)))

    def _partition_in(self, summand: sp.Expr, index: Index) -> tuple[sp.IndexedBase, ...] | None:
        names = free_names(summand)  # cached, where a search of the summand is not
        candidates = (p for p in self.scope.partitions if not names.isdisjoint(p))
        return next((p for p in candidates if summand.has(*(family[index] for family in p if family in names))), None)

    def _cancelled(self, body: sp.Expr, index: Index) -> sp.Expr:
        """Terms that share a denominator, with any factor of it that they also share taken out."""
        groups = defaultdict(list)
        for term in sp.Add.make_args(body):
            below = [f for f in sp.Mul.make_args(term) if _is_long_denominator(f) and index in free_names(f)]
            groups[sp.Mul(*below)].append(term)
        parts = []
        for below, terms in groups.items():
            together = sp.Add(*terms)
            if below != 1 and len(terms) > 1:
                ring = Ring([together])
                top, bottom = ring.fraction(together)
                if not (bottom % ring.fraction(below)[1]).is_zero():
                    together = self(ring.expression(top) / ring.expression(bottom))
            parts.append(together)
        return sp.Add(*parts)

    def _close(self, term: sp.Expr, index: Index, span: Range) -> sp.Expr:
        outside = [factor for factor in sp.Mul.make_args(term) if index not in free_names(factor)]
        inside = [factor for factor in sp.Mul.make_args(term) if index in free_names(factor)]
        if not inside and self.scope.never_negative(span[1] - span[0] + 1):
            return self.multiply([term, self(span[1] - span[0] + 1)])
        summand, spans = self.opened(inside, keep=index)
        return sp.Mul(*outside, self._named(summand, {**spans, index: span}))

    def opened(self, factors: Iterable[sp.Expr], keep: Index | None = None) -> tuple[sp.Expr, dict[Index, Range]]:
        """A product of sums as one summand over new indices. Sums whose range depends on ``keep`` stay shut."""
        parts, spans = [], {}
        for factor in factors:
            base, exponent = factor.as_base_exp()
            can_open = isinstance(base, sp.Sum) and exponent.is_Integer and exponent > 0 and is_rectangular(base)
            if not can_open or any(keep in free_names(sp.Tuple(*span)) for _, *span in base.limits):
                parts.append(factor)
                continue
            for _ in range(exponent):
                new = {old: self.scope.fresh((first, last)) for old, first, last in base.limits}
                parts.append(put(base.function, new))
                spans.update({index: self.scope.ranges[index] for index in new.values()})
        return sp.Mul(*parts), spans

    def _named(self, summand: sp.Expr, spans: Mapping[Index, Range]) -> sp.Expr:
        height = 1 + max((_heights.get(index, 0) for index in summand.atoms(sp.Dummy)), default=0)
        candidates = []
        for order in renamings(spans):
            spend(800)
            names = {old: _standard_index(height, at, old.is_positive) for at, old in enumerate(order)}
            candidates.append((put(summand, names), [(names[old], *spans[old]) for old in order]))
        function, limits = min(candidates, key=lambda candidate: _CANONICAL(candidate[0]))
        return sp.Sum(function, *limits)


def _is_long_denominator(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer and factor.exp < 0)


def readable(expression: sp.Basic, scope: Scope, avoid: Iterable[sp.Expr] = ()) -> sp.Basic:
    """The expression with the user's own letters as the indices of its sums, and none of those in ``avoid``."""

    def rename(node: sp.Basic, used: frozenset[sp.Expr]) -> sp.Basic:
        if isinstance(node, sp.Sum):
            summand, index, span = peel(node)
            letter = scope.letter(span, used)
            inside = rename(put(summand, {index: letter}), used | {letter})
            return sum_over(inside, letter, span)
        if isinstance(node, Table):
            used |= {place.letter for place in node.spans}
        is_plain = is_leaf(node) or isinstance(node, sp.Indexed | OfMatrix)
        return node if is_plain else rebuilt(node, lambda argument: rename(argument, used))

    return rename(expression, frozenset(name for name in [*free_names(expression), *avoid] if is_index(name)))
