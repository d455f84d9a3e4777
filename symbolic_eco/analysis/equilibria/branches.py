"""Which formula of a Min, a Max or a Piecewise holds at a point."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import kept
from symbolic_eco.algebra.signs import is_undefined, positive, tidy
from symbolic_eco.algebra.solve.cases import KINKED, substituted
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import State


def chosen_branch(
    expression: sp.Expr, values: Mapping[State, sp.Expr], context: Context, cache: dict[Any, Any]
) -> sp.Expr:
    """The expression, in terms of the states, without the branches that these values are shown not to lie on."""
    zeros = [power for power in expression.atoms(sp.Pow) if power.base == 0]
    vanish = (power for power in zeros if context.sign(power.exp) == 1)
    expression = expression.xreplace(dict.fromkeys(vanish, sp.S.Zero))

    def settled(test: Boolean) -> Boolean:
        """Ties are left to the caller: at one, neither branch is the derivative."""
        if not isinstance(test, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            return test
        if is_undefined(gap := substituted(test.gts - test.lts, values)):
            return test
        condition = positive(gap, strict=isinstance(test, sp.Gt | sp.Lt))
        untied = sp.true if not condition.free_symbols else sp.Ne(tidy(gap), 0)
        known = context.given(untied).simplify(condition)
        return known if known in (sp.true, sp.false) else test

    def visit(node: sp.Expr) -> sp.Expr:
        return kept(cache, (chosen_branch, node), lambda: chosen(node)) if node.has(*KINKED) else node

    def chosen(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(
                *((visit(v), c.xreplace({t: settled(t) for t in c.atoms(sp.Rel)})) for v, c in node.args)
            )
        arguments = list(map(visit, node.args))
        if isinstance(node, sp.Min | sp.Max):
            order = 1 if isinstance(node, sp.Min) else -1
            for winner in arguments:
                gaps = [substituted(order * (other - winner), values) for other in arguments if other is not winner]
                if not any(map(is_undefined, gaps)):
                    wins = sp.And(*(positive(gap, strict=False) for gap in gaps))
                    if context.simplify(wins) is sp.true:
                        return winner
        return node.func(*arguments)

    return visit(expression)
