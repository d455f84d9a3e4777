"""Min, Max, Abs and Piecewise, as smooth cases."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import is_undefined, nonzero, positive
from symbolic_eco.algebra.solve.solution import CannotSolve, Requirement

KINKED = (sp.Min, sp.Max, sp.Abs, sp.Piecewise, sp.Heaviside, sp.sign)

# The value in one case, what the case requires, and the expressions that are zero in it.
Case = tuple[sp.Expr, tuple[Requirement, ...], tuple[sp.Expr, ...]]


def innermost_kink(expressions: Iterable[sp.Expr], unknowns: Iterable[sp.Symbol]) -> sp.Expr | None:
    """A node that switches between formulas as the unknowns change, and holds no other."""
    symbols = tuple(unknowns)
    kinked = (expression for expression in expressions if expression.has(*KINKED))
    nodes = (node for expression in kinked for node in sp.postorder_traversal(expression))
    return next((node for node in nodes if isinstance(node, KINKED) and node.has(*symbols)), None)


def cases_of(node: sp.Expr) -> Iterator[Case]:
    """Cases that cover every possibility and do not overlap."""
    if isinstance(node, sp.Min | sp.Max):
        order = 1 if isinstance(node, sp.Min) else -1
        for at, chosen in enumerate(node.args):
            others = [(other, place < at) for place, other in enumerate(node.args) if place != at]
            yield chosen, tuple(Requirement(order * (o - chosen), ">" if first else ">=") for o, first in others), ()
    elif isinstance(node, sp.Abs):
        yield node.args[0], (Requirement(node.args[0], ">="),), ()
        yield -node.args[0], (Requirement(-node.args[0]),), ()
    elif isinstance(node, sp.Heaviside | sp.sign):
        below, tie = (0, node.args[1]) if isinstance(node, sp.Heaviside) else (-1, 0)
        yield sp.S.One, (Requirement(node.args[0]),), ()
        yield sp.Integer(below), (Requirement(-node.args[0]),), ()
        yield sp.S(tie), (), (node.args[0],)
    else:
        yield from _piecewise_cases(node.args, (), ())


def switches_of(node: sp.Expr) -> list[sp.Expr]:
    """The expressions at whose zeros the node may change formula."""
    if isinstance(node, sp.Min | sp.Max):
        return [first - second for at, first in enumerate(node.args) for second in node.args[:at]]
    if isinstance(node, sp.Piecewise):
        return [test.lhs - test.rhs for _, condition in node.args for test in condition.atoms(sp.Rel)]
    if isinstance(node, sp.floor | sp.ceiling | sp.Mod):
        ratio = node.args[0] / (node.args[1] if isinstance(node, sp.Mod) else 1)
        return [ratio - sp.floor(ratio)]
    return [node.args[0]]


def substituted(expression: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """The expression with the values put in; NaN where it then has none.

    A zero is approached from above, so that min(1, P/x) is 1 at x = 0.
    """
    if expression in values or not expression.has(sp.Min, sp.Max, sp.Piecewise, sp.Heaviside):
        return expression.xreplace(values)
    if isinstance(expression, sp.Piecewise):
        pieces = []
        for value, condition in expression.args:
            gaps = {test: limit_at(test.lhs - test.rhs, values) for test in condition.atoms(sp.Rel)}
            if sp.nan in gaps.values():
                return sp.nan
            tests = {t: t.func(gap, 0) if gap.is_infinite else t.xreplace(values) for t, gap in gaps.items()}
            if (holds := condition.xreplace(tests)) is not sp.false:
                pieces.append((substituted(value, values), holds))
            if holds is sp.true:
                break
        return sp.Piecewise(*pieces) if pieces else sp.nan
    if isinstance(expression, sp.Min | sp.Max | sp.Heaviside):
        arguments = [limit_at(argument, values) for argument in expression.args]
        return sp.nan if sp.nan in arguments else expression.func(*arguments)
    return expression.func(*(substituted(argument, values) for argument in expression.args))


def condition_at(condition: Boolean, values: Mapping[sp.Expr, sp.Expr]) -> Boolean:
    """The condition with the values put in. A comparison that then has no value is false."""

    def at_point(test: Boolean) -> Boolean:
        if is_undefined(gap := substituted(test.lhs - test.rhs, values)):
            return sp.false
        if isinstance(test, sp.Eq | sp.Ne):
            return nonzero(gap) if isinstance(test, sp.Ne) else ~nonzero(gap)
        return positive(gap if test.gts == test.lhs else -gap, strict=isinstance(test, sp.Gt | sp.Lt))

    condition = condition if condition.is_Relational else sp.to_nnf(condition, simplify=False)
    return condition.xreplace({test: at_point(test) for test in condition.atoms(sp.Rel)})


def limit_at(expression: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """A real value, an infinity of known sign, or NaN."""
    value = substituted(expression, values)
    if not is_undefined(value):
        return sp.nan if value.is_extended_real is False else value
    if expression.is_Add or expression.is_Mul:
        value = expression.func(*(limit_at(part, values) for part in expression.args))
    elif expression.is_Pow and expression.exp.is_negative and expression.base.is_nonnegative:
        value = sp.oo if substituted(expression.base, values) == 0 else sp.nan
    return value if value in (sp.oo, -sp.oo) else sp.nan


def _piecewise_cases(
    pieces: Sequence[tuple[sp.Expr, Boolean]], needs: tuple[Requirement, ...], zeros: tuple[sp.Expr, ...]
) -> Iterator[Case]:
    pieces = [(value, condition) for value, condition in pieces if condition is not sp.false]
    if not pieces:
        return
    value, condition = pieces[0]
    if condition is sp.true:
        yield value, needs, zeros
        return
    tests = sorted(condition.atoms(sp.Rel), key=sp.default_sort_key)
    if not tests:
        raise CannotSolve(f"the condition {condition} is not made of inequalities")
    for holds in (sp.true, sp.false):
        test = tests[0] if holds else tests[0].negated
        rest = tuple((v, c.xreplace({tests[0]: holds})) for v, c in pieces)
        if isinstance(test, sp.Eq):
            yield from _piecewise_cases(rest, needs, (*zeros, test.lhs - test.rhs))
        elif isinstance(test, sp.Ne):
            yield from _piecewise_cases(rest, (*needs, Requirement(test.lhs - test.rhs, "!=")), zeros)
        else:
            need = Requirement(test.gts - test.lts, ">" if isinstance(test, sp.Gt | sp.Lt) else ">=")
            yield from _piecewise_cases(rest, (*needs, need), zeros)
