"""A function near a point, as a few terms and a bound on the rest.

SymPy's ``limit`` and ``series`` take parameters to be generic, and are sometimes wrong. Here each step is Taylor's
theorem, and each coefficient that is divided by, or whose sign matters, is put to the prover.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cmp_to_key, reduce
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanFunction

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import is_undefined, size, tidy
from symbolic_eco.algebra.sums.indices import peel, put, sum_over
from symbolic_eco.proof.asymptotic.cases import Case, OutOfReach
from symbolic_eco.show.printing import as_text

T = TypeVar("T")
# (c, a, b) is exp(-c/t) * t**a / (-log t)**b, where t falls to 0. The later in dictionary order, the smaller.
Scale = tuple[sp.Expr, ...]
Term = tuple[Scale, sp.Expr]


def _scale(*powers: int) -> Scale:
    return tuple(map(sp.Integer, powers))


ONE, _INVERSE, _LOGARITHM = _scale(0, 0, 0), _scale(0, -1, 0), _scale(0, 0, -1)
_LENGTHS = (1, 2, 3, 5, 8)


class NotReal(OutOfReach):
    """The function has no real values on this side of the point."""


class TooShort(Exception):
    """The terms that were kept have cancelled."""


@dataclass(frozen=True)
class Series:
    """Terms from the largest down, whose coefficients may be zero, plus O(``rest``). None is no rest at all."""

    terms: tuple[Term, ...]
    rest: Scale | None = None

    @property
    def bound(self) -> Scale | None:
        return self.terms[0][0] if self.terms else self.rest


def _constant(value: sp.Expr | int) -> Series:
    return Series(((ONE, sp.S(value)),) if value != 0 else ())


def _times(first: Scale, second: Scale, power: sp.Expr | int = 1) -> Scale:
    return tuple(tidy(a + power * b) for a, b in zip(first, second, strict=True))


def near(case: Case, variable: sp.Symbol, point: sp.Expr, side: int, work: Callable[["Expansion"], T]) -> T:
    """``work``, with as many terms as it needs. The variable comes from above if ``side`` is 1, else from below."""
    for length in _LENGTHS:
        try:
            return work(Expansion(case, variable, point, side, length))
        except TooShort:
            continue
    raise OutOfReach(f"{_LENGTHS[-1]} terms of its series do not settle it.")


class Expansion:
    def __init__(self, case: Case, variable: sp.Symbol, point: sp.Expr, side: int, length: int) -> None:
        self.case, self.variable, self.length = case, variable, length
        far = Series(((_INVERSE, sp.sign(point)),))
        close = Series((*_constant(point).terms, (_scale(0, 1, 0), sp.Integer(side))))
        self._known: dict[sp.Expr, Series] = {variable: far if point in (sp.oo, -sp.oo) else close}

    def compare(self, first: Scale, second: Scale) -> int:
        """1 if the first is negligible beside the second, -1 if the second is beside the first, else 0."""
        return next((sign for a, b in zip(first, second, strict=True) if a != b and (sign := self.case.sign(a - b))), 0)

    def written(self, scale: Scale) -> sp.Expr:
        """The scale in the variable, for a positive one that tends to 0 or to infinity."""
        t = self.variable ** self._known[self.variable].terms[-1][0][1]
        return sp.exp(-scale[0] / t) * t ** scale[1] / sp.expand_log(-sp.log(t), force=True) ** scale[2]

    def down_to(self, series: Series, scale: Scale, inclusive: bool) -> list[Term]:
        """All the terms that are larger than the scale or, if ``inclusive``, as large."""
        if series.rest is not None and self.compare(series.rest, scale) < inclusive:
            raise TooShort
        return [term for term in series.terms if self.compare(term[0], scale) < inclusive]

    def trimmed(self, series: Series) -> Series:
        """The series from its first term that is not zero. It has no terms only if it is zero."""
        for at, (_, coefficient) in enumerate(series.terms):
            if not self.case.is_zero(coefficient):
                return Series(series.terms[at:], series.rest)
        if series.rest is not None:
            raise TooShort
        return Series(())

    def sign(self, function: sp.Expr) -> int:
        """The sign that the function has at all points close enough."""
        terms = self.trimmed(self.of(function)).terms
        return self.case.sign(terms[0][1]) if terms else 0

    def limit(self, function: sp.Expr) -> sp.Expr:
        for scale, coefficient in self.down_to(self.of(function), ONE, True):
            if self.compare(scale, ONE) == 0:
                return coefficient
            if sign := self.case.sign(coefficient):
                return sign * sp.oo
        return sp.S.Zero

    def of(self, node: sp.Expr) -> Series:
        if node not in self._known:
            self._known[node] = self._expanded(node) if self.variable in node.free_symbols else _constant(node)
        return self._known[node]

    def _expanded(self, node: sp.Expr) -> Series:
        if node.is_Add or node.is_Mul:
            return reduce(self._sum if node.is_Add else self._product, map(self.of, node.args))
        if node.is_Pow and self.variable in node.exp.free_symbols:
            return self._exp(self._product(self.of(node.exp), self._log(self.of(node.base))))
        if node.is_Pow:
            return self._power(self.of(node.base), node.exp)
        if isinstance(node, sp.exp | sp.log) and len(node.args) == 1:
            return (self._exp if isinstance(node, sp.exp) else self._log)(self.of(node.args[0]))
        if isinstance(node, sp.sinh | sp.cosh | sp.tanh):
            return self.of(node.rewrite(sp.exp, deep=False))
        if isinstance(node, sp.sin | sp.cos | sp.atan | sp.LambertW) and len(node.args) == 1:
            return self._smooth(node)
        if isinstance(node, sp.Abs):
            return self.of(self.sign(node.args[0]) * node.args[0])
        if isinstance(node, sp.Max | sp.Min):
            side = 1 if isinstance(node, sp.Max) else -1
            return self.of(reduce(lambda a, b: a if side * self.sign(a - b) >= 0 else b, node.args))
        if isinstance(node, sp.Piecewise):
            for value, condition in node.args:
                if self._holds(condition):
                    return self.of(value)
        if isinstance(node, sp.Sum) and not sp.Tuple(*node.limits).has(self.variable, sp.oo, -sp.oo):
            summand, index, span = peel(node)
            own = sp.Dummy(integer=True, positive=span[0].is_positive or None)
            each = self.of(put(summand, {index: own}))
            if not sp.Tuple(each.rest or ONE, *(scale for scale, _ in each.terms)).has(own):
                return Series(tuple((s, sum_over(put(c, {own: index}), index, span)) for s, c in each.terms), each.rest)
        raise OutOfReach(f"No series is known for {as_text(node)}.")

    def _holds(self, condition: Boolean) -> bool:
        if isinstance(condition, BooleanFunction):
            return bool(condition.func(*map(self._holds, condition.args)))
        return bool(condition.func(self.sign(condition.lhs - condition.rhs), 0) if condition.args else condition)

    def _gathered(self, terms: Iterable[Term], rests: Iterable[Scale | None]) -> Series:
        order = cmp_to_key(self.compare)
        rest = min((scale for scale in rests if scale is not None), key=order, default=None)
        groups: list[Term] = []
        for scale, value in sorted(terms, key=lambda term: order(term[0])):
            if groups and self.compare(groups[-1][0], scale) == 0:
                value += groups.pop()[1]
            groups.append((scale, value))
        kept: list[Term] = []
        for scale, value in groups:
            if rest is not None and self.compare(scale, rest) >= 0:
                break
            spend(100 * size(value))
            if is_undefined(value := tidy(value)):
                raise OutOfReach("It divides by zero.")
            if value != 0 and len(kept) == self.length:
                return Series(tuple(kept), scale)
            kept += [(scale, value)] * (value != 0)
        return Series(tuple(kept), rest)

    def _sum(self, first: Series, second: Series) -> Series:
        return self._gathered(first.terms + second.terms, (first.rest, second.rest))

    def _product(self, first: Series, second: Series) -> Series:
        terms = [(_times(s, t), a * b) for s, a in first.terms for t, b in second.terms]
        pairs = ((first.rest, second.bound), (second.rest, first.bound))
        return self._gathered(terms, (_times(rest, bound) for rest, bound in pairs if rest and bound))

    def _taylor(self, small: Series, coefficient: Callable[[int], sp.Expr]) -> Series:
        """A function that is analytic at 0, of a series that tends to 0."""
        if small.bound is None:
            return _constant(coefficient(0))
        total = Series((), ONE)
        for power in reversed(range(self.length + 1)):
            total = self._sum(_constant(coefficient(power)), self._product(small, total))
        return total

    def _factored(self, series: Series) -> tuple[Scale, sp.Expr, Series]:
        """The series as coefficient * scale * (1 + small)."""
        if not (series := self.trimmed(series)).terms:
            raise OutOfReach("It divides by zero, or takes a root or the logarithm of zero, all around the point.")
        (scale, coefficient), *others = series.terms
        unit = Series(((_times(ONE, scale, -1), 1 / coefficient),))
        return scale, coefficient, self._product(Series(tuple(others), series.rest), unit)

    def _power(self, base: Series, exponent: sp.Expr) -> Series:
        if exponent.is_Integer and 0 < exponent <= _LENGTHS[-1]:
            return reduce(self._product, [base] * int(exponent))
        scale, coefficient, small = self._factored(base)
        if not exponent.is_integer and self.case.sign(coefficient) < 0:
            kind = NotReal if exponent.is_Rational else OutOfReach
            raise kind("It takes a root or a power of a negative number near the point.")
        if exponent.is_Rational and abs(exponent) > 1000:
            raise OutOfReach("An exponent is too large.")
        binomial = self._taylor(small, lambda k: sp.Mul(*((exponent - j) / (j + 1) for j in range(k))))
        return self._product(Series(((_times(ONE, scale, exponent), coefficient**exponent),)), binomial)

    def _log(self, argument: Series) -> Series:
        (c, a, b), coefficient, small = self._factored(argument)
        if self.case.sign(coefficient) < 0:
            raise NotReal("It takes the logarithm, or a varying power, of a negative number near the point.")
        if b != 0:
            raise OutOfReach("No series is known for the logarithm of a logarithm.")
        mercator = self._taylor(small, lambda k: -(sp.S.NegativeOne**k) / k if k else sp.log(coefficient))
        return self._gathered([(_INVERSE, -c), (_LOGARITHM, -a), *mercator.terms], [mercator.rest])

    def _parts(self, series: Series) -> tuple[list[Term], sp.Expr, Series]:
        """The terms that grow, the constant, and what tends to zero."""
        head = self.down_to(series, ONE, True)
        growing = [term for term in head if self.compare(term[0], ONE)]
        constant = sp.Add(*(value for _, value in head[len(growing) :]))
        return growing, constant, Series(series.terms[len(head) :], series.rest)

    def _exp(self, exponent: Series) -> Series:
        growing, constant, small = self._parts(exponent)
        c = a = sp.S.Zero
        for scale, coefficient in growing:
            if self.compare(scale, _INVERSE) == 0:
                c = -coefficient
            elif self.compare(scale, _LOGARITHM) == 0:
                a = -coefficient
            elif sign := self.case.sign(coefficient):
                if sign < 0 and self.compare(scale, _INVERSE) < 0:  # as exp(-1/t**2), which is below every scale
                    return Series((), _scale(self.length, 0, 0))
                if sign < 0 and c == 0 and self.compare((*scale[:2], sp.S.Zero), ONE) < 0:  # and this below every power
                    return Series((), _scale(0, self.length, 0))
                raise OutOfReach("An exponential grows or decays at a rate for which no series is known.")
        lead = Series((((c, a, sp.S.Zero), sp.exp(constant)),))
        return self._product(lead, self._taylor(small, lambda k: 1 / sp.factorial(k)))

    def _smooth(self, node: sp.Expr) -> Series:
        growing, centre, small = self._parts(self.of(node.args[0]))
        is_lambert = isinstance(node, sp.LambertW)
        if any(not self.case.is_zero(coefficient) for _, coefficient in growing):
            if is_lambert:
                raise OutOfReach("No series is known for Lambert's W of a large number.")
            return Series((), ONE)  # it is bounded
        if is_lambert and self.case.is_zero(centre):
            return self._taylor(small, lambda k: sp.Integer(-k) ** (k - 1) / sp.factorial(k) if k else sp.S.Zero)
        if is_lambert and self.case.sign(centre + sp.exp(-1)) <= 0:
            raise OutOfReach("No series is known for Lambert's W at its branch point.")
        x = sp.Dummy()
        return self._taylor(small, lambda k: node.func(x).diff(x, k).xreplace({x: centre}) / sp.factorial(k))
