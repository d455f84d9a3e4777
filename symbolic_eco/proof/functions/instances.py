"""A question about unspecified functions as one about real numbers.

Each value f(a) or f'(a) becomes an unknown, and what the rules imply for those values is added. That loses
information, so "there is no such point" carries over, and a point that is found proves nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import remembered, spend
from symbolic_eco.algebra.unspecified import Unspecified, adopted, calls_in, unspecified
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.proof.functions.rules import Rule, closed, put_in
from symbolic_eco.proof.prover.claims import on_each_side
from symbolic_eco.show.printing import as_text

Arguments = tuple[sp.Expr, ...]
_MOST_POINTS = 8  # on one line, past which only the first are compared
_MOST_POINTS_FOR_CHORDS = 5
_MOST_POINTS_FOR_CORNERS = 3


class Unknowns:
    """A ``condition`` and what is ``given``, without functions. ``restored`` leads back."""

    def __init__(self, condition: Boolean, facts: Sequence[Boolean], rules: tuple[Rule, ...]) -> None:
        plain = [adopted(part) for part in (condition, *facts)]
        plain += _consequences(tuple(calls_in(*plain)), rules)
        symbols: dict[Unspecified, sp.Symbol] = {}
        for call in calls_in(*plain):
            name = as_text(call)
            while name in map(str, symbols.values()):
                name += " "
            symbols[call] = sp.Symbol(name, real=True)
        self.condition, *given = (on_each_side(part, lambda side: side.xreplace(symbols)) for part in plain)
        self.given = tuple(given)
        self._calls = {symbols[bare]: call for call in calls_in(condition) if (bare := adopted(call)) in symbols}

    def restored(self, formula: sp.Basic) -> sp.Basic:
        return on_each_side(formula, lambda side: side.xreplace(self._calls))


@remembered
def _consequences(calls: tuple[Unspecified, ...], rules: tuple[Rule, ...]) -> tuple[Boolean, ...]:
    """The rules at the points of these calls, and what follows between two or three such points."""
    general = [rule for rule in rules if rule.bound is None or isinstance(rule.body, sp.Eq)]
    found = [rule.at(values) for rule in general for values in _matches(rule, calls)]
    calls = tuple(calls_in(*calls, *found, *_corners(calls)))
    for rule in rules:
        instances = [rule.at(values) for values in _matches(rule, calls)]
        if rule.bound is not None:
            instances += [*_at_edges(rule, calls), *_by_mean_values(rule, calls)]
        # A derivative that nothing else speaks of could take any value that suits.
        found += [one for one in instances if all(c in calls or not any(c.orders) for c in calls_in(one))]
    for first, second in combinations(calls_in(*calls, *found), 2):
        if first.func == second.func:
            same = (sp.Eq(a - b, 0) for a, b in zip(first.args, second.args, strict=True))
            found.append(sp.Implies(sp.And(*same), sp.Eq(first, second, evaluate=False)))
    spend(500 * len(found))
    return tuple(dict.fromkeys(part for one in found for part in conjuncts(one)))


def _points(like: Unspecified, calls: Sequence[Unspecified]) -> list[Arguments]:
    return list(dict.fromkeys(c.args for c in calls if c.stem == like.stem and len(c.args) == len(like.args)))


def _corners(calls: Sequence[Unspecified]) -> Iterator[Unspecified]:
    """From F(a, b) to F(c, d) by way of F(a, d), so that one argument moves at a time."""
    for call in (call for call in calls if len(call.args) == 2):
        if len(points := _points(call, calls)) <= _MOST_POINTS_FOR_CORNERS:
            yield from (unspecified(call.stem, (0, 0))(a[0], b[1]) for a, b in combinations(points, 2))


def _matches(rule: Rule, calls: Sequence[Unspecified]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values for the variables at which the rule speaks of these points. Any values would be sound."""
    for own in calls_in(rule.body):
        for point in _points(own, calls):
            yield dict(rule.names) | {v: a for v, a in zip(own.args, point, strict=True) if v in rule.variables}


def _at_edges(rule: Rule, calls: Sequence[Unspecified]) -> Iterator[Boolean]:
    """By continuity, f'(x) > 0 for x > 0 leaves f'(0) >= 0."""
    if any(isinstance(test, sp.Gt | sp.Lt) for test in rule.premises):
        for values in (values for values in _matches(rule, calls) if 0 in values.values()):
            inside = {variable: value + 1 for variable, value in values.items()}
            yield sp.Implies(rule.between(values, inside), put_in(closed(rule.body), values))


def _by_mean_values(rule: Rule, calls: Sequence[Unspecified]) -> Iterator[Boolean]:
    """A bound on a derivative bounds differences; one on a second derivative also bounds tangents and chords."""
    assert rule.bound is not None
    call, relation, bound = rule.bound
    for place, variable in enumerate(call.args):
        if not call.orders[place] or variable not in rule.variables:
            continue
        lines: dict[Arguments, list[dict[sp.Symbol, sp.Expr]]] = {}
        for values in _matches(rule, calls):
            line = lines.setdefault(tuple(value for key, value in values.items() if key != variable), [])
            line += [values] * (values not in line and len(line) < _MOST_POINTS)
        slope = call.shifted(place, -1)(*call.args)
        curve = call.shifted(place, -2)(*call.args) if call.orders[place] > 1 else None
        for line in lines.values():
            for a, b in permutations(line, 2):
                step, within = b[variable] - a[variable], rule.between(a, b)
                rise = slope.xreplace(b) - slope.xreplace(a)
                yield sp.Implies(within & (step > 0), relation(rise, bound * step))
                if curve is not None:
                    gap = curve.xreplace(b) - curve.xreplace(a) - slope.xreplace(a) * step
                    yield sp.Implies(within & sp.Ne(step, 0), relation(gap, bound * step**2 / 2))
            for a, b, c in permutations(line, 3) if curve is not None and len(line) <= _MOST_POINTS_FOR_CHORDS else ():
                assert curve is not None
                left, right = b[variable] - a[variable], c[variable] - b[variable]
                gap = curve.xreplace(a) * right - curve.xreplace(b) * (left + right) + curve.xreplace(c) * left
                within = sp.And(rule.between(a, c), left > 0, right > 0)
                yield sp.Implies(within, relation(gap, bound * left * right * (left + right) / 2))
