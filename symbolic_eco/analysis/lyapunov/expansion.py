"""Exact expansions in the deviations u = x - x* from an equilibrium.

Nothing is truncated: h(x) = h(x*) + sum_j D_j(x) u_j, where D_j is a divided difference.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias
from weakref import WeakKeyDictionary

import sympy as sp

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import is_undefined, tidy
from symbolic_eco.algebra.symbols import derivative, divide_out
from symbolic_eco.analysis.lyapunov.frame import Frame

Variable: TypeAlias = sp.Symbol


class NoExpansion(Exception):
    """The expression holds a function that is neither rational nor monotone in one state."""


@dataclass(frozen=True)
class Expansion:
    """``factor * (constant + sum_j slopes[j] * u_j)``."""

    constant: sp.Expr
    slopes: Mapping[Variable, sp.Expr]
    factor: sp.Expr = sp.S.One

    def inner(self, frame: Frame) -> sp.Expr:
        return self.constant + sp.Add(*(slope * (x - frame.centre[x]) for x, slope in self.slopes.items()))


@dataclass
class Form:
    """``sum_i linear[i] * u_i + sum_{i <= j} quadratic[i, j] * u_i * u_j``, with coefficients that may vary."""

    linear: dict[Variable, sp.Expr] = field(default_factory=dict)
    quadratic: dict[tuple[Variable, Variable], sp.Expr] = field(default_factory=dict)

    def negated(self) -> "Form":
        return Form({x: -c for x, c in self.linear.items()}, {pair: -c for pair, c in self.quadratic.items()})


def summands(frame: Frame, expression: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The expression as a sum of (constant coefficient, varying part), with no constant multiplied out."""
    for term in sp.Add.make_args(expression):
        factors = sp.Mul.make_args(term)
        spend(60 * len(factors))
        moving = [factor for factor in factors if frame.varying(factor)]
        coefficient = sp.Mul(*(factor for factor in factors if factor not in moving))
        if len(moving) == 1 and moving[0].is_Add:
            yield from ((coefficient * inner, part) for inner, part in summands(frame, moving[0]))
        else:
            yield coefficient, sp.Mul(*moving)


def collected(frame: Frame, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each varying part with its coefficient."""
    groups = defaultdict(list)
    for coefficient, part in summands(frame, expression):
        groups[part].append(coefficient)
    return {part: sp.Add(*coefficients) for part, coefficients in groups.items()}


def _rational(frame: Frame, expression: sp.Expr) -> sp.Expr:
    if expression.is_Atom or not frame.varying(expression):
        return expression
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return expression.func(*(_rational(frame, argument) for argument in expression.args))
    if (line := frame.as_line(expression)) is None:
        raise NoExpansion
    return line


def differences(frame: Frame, expression: sp.Expr, first: Variable | None = None) -> dict[Variable, sp.Expr]:
    """The D_j. Moving ``first`` before the others leaves its own D a function of itself alone."""
    found = defaultdict(list)
    for part, coefficient in collected(frame, expression).items():
        if part in frame.centre:
            found[part].append(coefficient)
            continue
        part = _rational(frame, part)
        waiting = sorted((x for x in frame.varying(part) if x in frame.centre), key=lambda x: x != first)
        before = part.xreplace(frame.centre)
        while waiting:
            spend(1500)
            x = waiting.pop(0)
            after = part.xreplace({other: frame.centre[other] for other in waiting})
            found[x].append(coefficient * tidy((after - before) / (x - frame.centre[x])))
            before = after
    slopes = {x: sp.Add(*terms) for x, terms in found.items()}
    if any(map(is_undefined, slopes.values())):
        raise NoExpansion
    return slopes


_expansions: WeakKeyDictionary[Frame, dict[Variable, Expansion] | None] = WeakKeyDictionary()


def rate_expansions(frame: Frame) -> dict[Variable, Expansion] | None:
    """Each state's change; an absent species' constant is its invasion rate, and every other constant is zero."""
    if frame not in _expansions:  # every candidate of a search asks
        try:
            _expansions[frame] = _rate_expansions(frame)
        except NoExpansion:
            _expansions[frame] = None
    return _expansions[frame]


def _rate_expansions(frame: Frame) -> dict[Variable, Expansion]:
    expansions = {}
    for x, rate in frame.rates.items():
        growth = None if x in frame.real else divide_out(rate, x)
        if growth is None:
            expansions[x] = Expansion(sp.S.Zero, differences(frame, rate - x if frame.model.discrete else rate, x))
        else:
            when_rare = tidy(growth.xreplace(frame.centre) - int(frame.model.discrete)) if x in frame.absent else 0
            expansions[x] = Expansion(sp.S(when_rare), differences(frame, growth, x), x)
    return expansions


def gradient_expansions(frame: Frame, function: sp.Expr) -> dict[Variable, Expansion]:
    terms = list(summands(frame, function))
    gradient = {x: sp.Add(*(c * derivative(part, x) for c, part in terms if part.has(x))) for x in frame.variables}
    return {x: expansion_of(frame, slope, x) for x, slope in gradient.items()}


def expansion_of(frame: Frame, expression: sp.Expr, x: Variable | None = None) -> Expansion:
    """An expansion that cancels the equilibrium's formulas, where the expression was written with them."""
    groups = collected(frame, expression)
    if (
        x is not None
        and set(groups) == {sp.S.One, 1 / x}
        and frame.is_zero(groups[1] * frame.centre[x] + groups[1 / x])
    ):
        return Expansion(sp.S.Zero, {x: groups[1] / x})
    at_rest = expression.xreplace(frame.centre)
    if is_undefined(at_rest):
        raise NoExpansion
    if not frame.is_zero(at_rest):
        return Expansion(tidy(at_rest), differences(frame, expression, x))
    top, bottom = sp.fraction(tidy(expression))
    factors = sp.Mul.make_args(top)
    vanishing = next((factor for factor in factors if frame.is_zero(factor.xreplace(frame.centre))), top)
    rest = top / vanishing / bottom
    return Expansion(sp.S.Zero, {y: tidy(rest * slope) for y, slope in differences(frame, vanishing, x).items()})


def inner_product(frame: Frame, left: Mapping[Variable, Expansion], right: Mapping[Variable, Expansion]) -> Form:
    """The sum over the states of ``left * right``, where ``right`` is zero at the equilibrium."""
    linear, quadratic = defaultdict(list), defaultdict(list)
    order = {x: at for at, x in enumerate(frame.variables)}

    def add(i: Variable, j: Variable, coefficient: sp.Expr) -> None:
        quadratic[(i, j) if order[i] <= order[j] else (j, i)].append(coefficient)

    for x in frame.variables:
        a, b = left[x], right[x]
        if x in frame.absent and b.factor == x:
            linear[x].append(a.constant * b.constant)
            for j, slope in a.slopes.items():
                add(x, j, slope * b.constant)
            for j, slope in b.slopes.items():
                add(x, j, a.inner(frame) * slope)
            continue
        for j, slope in b.slopes.items():
            for i, weight in a.slopes.items():
                add(i, j, weight * b.factor * slope)
            if a.constant != 0:
                linear[j].append(a.constant * (b.factor * slope).xreplace(frame.centre))
                for i, curvature in differences(frame, b.factor * slope).items():
                    add(i, j, a.constant * curvature)
    return Form(totals(frame, linear), totals(frame, quadratic))


def second_order(frame: Frame, expression: sp.Expr) -> Form:
    """The form of an expression that is zero at the equilibrium."""
    first = expansion_of(frame, expression)
    if first.constant != 0:
        raise NoExpansion
    seconds = {x: expansion_of(frame, first.slopes.get(x, sp.S.Zero), x) for x in frame.variables}
    return inner_product(frame, seconds, {x: Expansion(sp.S.Zero, {x: sp.S.One}) for x in frame.variables})


def totals(frame: Frame, terms: Mapping) -> dict:
    """Each list of terms summed and tidied, without those that come to zero."""
    summed = {key: tidy(sp.Add(*parts)) for key, parts in terms.items()}
    return {key: total for key, total in summed.items() if not frame.is_zero(total)}
