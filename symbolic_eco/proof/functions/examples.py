"""Concrete functions that are proved to meet the rules."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, remembered
from symbolic_eco.algebra.unspecified import adopted, calls_in
from symbolic_eco.proof.functions.rules import Rule
from symbolic_eco.proof.prover.claims import on_each_side
from symbolic_eco.proof.prover.decide import QUICK
from symbolic_eco.proof.prover.question import Finding, Question, Values, symbols_of
from symbolic_eco.proof.prover.search import Searcher

Formulas = dict[str, sp.Lambda]
_X = sp.Symbol("x", real=True)
_SATURATING = _X / (1 + _X)
_SHAPES = (
    *(_X, _SATURATING, _X + _X**2, _X**2, _X - _X**2, _X + _SATURATING, _X + _X**3, _X**3, _X**2 / (1 + _X**2)),
    *(sp.exp(_X), sp.exp(-_X), sp.log(1 + _X), 1 / (1 + _X**2), (_X - 1) ** 3 + _X, 1 / (1 + sp.exp(-_X))),
)
_TRIED_AT = tuple(map(sp.S, (0, sp.S.Half, 3, 40, -3)))
_MOST_TRIED = 60
_STEPS = MILLION // 8


def examples(
    holds: Sequence[Boolean], fails: Sequence[Boolean], rules: Sequence[Rule], also: Sequence[sp.Expr] = ()
) -> Iterator[tuple[Formulas, Values]]:
    """Functions that meet the rules everywhere, with a point at which all of ``holds`` are true and no ``fails``.

    The functions of ``also`` get a formula too.
    """
    calls = calls_in(*holds, *fails, *also, *(rule.body for rule in rules))
    counts = {call.stem: len(call.args) for call in calls}
    if any(len(call.args) != counts[call.stem] for call in calls):
        return
    # A few points of each rule steer the coefficients. The proof for all points comes last.
    sampled = [rule.at(dict.fromkeys(rule.variables, at)) for rule in rules for at in _TRIED_AT]
    sampled = [test for test in dict.fromkeys(sampled) if test is not sp.true]
    known = [*holds, *sampled]
    mixed = (rule.body for rule in rules if rule.bound is None)
    varied = {call.stem for call in calls_in(*fails, *mixed, *(test for test in holds if test.free_symbols))}
    ground = [test for test in holds if not test.free_symbols]
    for formulas in islice(_choices(counts, [*sampled, *ground], varied), _MOST_TRIED):
        # The shapes with a pole or a logarithm are smooth to the right of -1.
        rough = [call for call in calls_in(*holds, *fails) if _is_rough(formulas[call.stem])]
        found = _find([*known, *(argument > -1 for call in rough for argument in call.args)], fails, formulas, _STEPS)
        if found.exists:
            free = symbols_of([*formulas.values(), *(test for rule in rules for test in (rule.body, *rule.premises))])
            variables = {variable for rule in rules for variable in (*rule.variables, *rule.others)}
            values = {s: -sp.S.One if s.is_nonpositive else sp.S.One for s in free if s not in variables} | found.point
            formulas = {name: sp.Lambda(f.variables, f.expr.xreplace(values)) for name, f in formulas.items()}
            if all(_is_met(rule, formulas, values) for rule in rules):
                yield formulas, {symbol: value for symbol, value in values.items() if " of " not in symbol.name}


def _choices(counts: Mapping[str, int], tests: Sequence[Boolean], varied: Collection[str]) -> Iterator[Formulas]:
    """A template for each function, the simplest first, without those that fail a test of their own."""
    own = {name: tuple(t for t in tests if {call.stem for call in calls_in(t)} == {name}) for name in counts}
    waiting = {name: filter(partial(_may_pass, name, own[name]), _templates(name, counts[name])) for name in counts}
    options: dict[str, list[sp.Lambda]] = {name: [] for name in counts}
    for depth in range(_MOST_TRIED):
        for name in counts:
            options[name] += islice(waiting[name], name in varied or not depth)
        for places in product(*(range(len(each)) for each in options.values())):
            if max(places, default=0) == depth:
                yield {name: options[name][at] for name, at in zip(counts, places, strict=True)}


@remembered
def _may_pass(name: str, tests: tuple[Boolean, ...], template: sp.Lambda) -> bool:
    return not tests or _find(tests, (), {name: template}, _STEPS // 4).exists is not False


def _is_rough(formula: sp.Lambda) -> bool:
    return any(formula.has(1 + variable) for variable in formula.variables)


def _templates(name: str, count: int) -> Iterator[sp.Lambda]:
    """Shapes with a free level and free positive scales, the simplest first."""
    level = sp.Symbol(f"level of {name}", real=True)
    scales = [sp.Symbol(f"scale {at} of {name}", positive=True) for at in range(count)]
    variables = tuple(sp.Symbol(f"x_{at + 1}" if count > 3 else "xyz"[at], real=True) for at in range(count))
    for shapes in islice(product(_SHAPES if count == 1 else _SHAPES[:3], repeat=count), len(_SHAPES)):
        parts = [shape.xreplace({_X: variable}) for shape, variable in zip(shapes, variables, strict=True)]
        for signs in islice(product((1, -1), repeat=count), 8):
            terms = (sign * scale * part for sign, scale, part in zip(signs, scales, parts, strict=True))
            yield sp.Lambda(variables, level + sp.Add(*terms))
        if count > 1:
            yield sp.Lambda(variables, level + scales[0] * sp.Mul(*parts))
        if set(shapes) == {_X}:
            yield sp.Lambda(variables, level)


def _written_out(
    tests: Sequence[Boolean], formulas: Formulas, values: Mapping[sp.Symbol, sp.Expr]
) -> tuple[Boolean, ...]:
    return tuple(on_each_side(test, lambda side: adopted(side, formulas=formulas).xreplace(values)) for test in tests)


def _find(holds: Sequence[Boolean], fails: Sequence[Boolean], formulas: Formulas, steps: int) -> Finding:
    true, false = (_written_out(tests, formulas, {}) for tests in (holds, fails))
    return Searcher(symbols_of([*true, *false])).find(Question(true, false, real=false), QUICK, steps=steps)


def _is_met(rule: Rule, formulas: Formulas, values: Values) -> bool:
    """A comparison fails where it is not defined, so a formula with a pole in the range does not pass."""
    *where, body = _written_out([*rule.premises, *rule.shared, rule.body], formulas, values)
    question = Question(tuple(where), (body,))
    return Searcher(symbols_of([*where, body])).find(question, QUICK, steps=4 * _STEPS).exists is False
