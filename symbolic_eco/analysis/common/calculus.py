"""Derivatives and normal forms of a user's own expressions."""

from typing import Any

import sympy as sp

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.sums.derivative import derivative
from symbolic_eco.algebra.sums.indices import put, sum_over
from symbolic_eco.algebra.sums.masks import compact
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.errors import ModelError
from symbolic_eco.model.families import indices_of, rate_of
from symbolic_eco.model.model import Model


def scope_for(model: Model | None, *expressions: Any) -> Scope:
    if model is None:
        return Scope(expressions)
    return Scope([*model.states, *model.rates.values(), *expressions], model.indices, model.assumptions)


def _own_terms(expression: Any, model: Model | None) -> sp.Expr:
    expression = exact(expression) if model is None else model.resolve(expression)
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ModelError(f"Expected one SymPy expression, got {type(expression).__name__}.")
    return expression


def differentiate(expression: sp.Expr, variable: Any, model: Model | None = None) -> sp.Expr:
    """The derivative by a symbol, or by one member of a family: that of ``Sum(c[i]*x[i])`` by ``x[i]`` is ``c[i]``.

    The member is taken to be within the range of the sums. With a model, ``variable`` may be a name.
    """
    expression, variable = _own_terms(expression, model), variable if model is None else model[variable]
    if not isinstance(variable, sp.Symbol | sp.Indexed):
        raise ModelError(f"Differentiate by a symbol or by a member such as x[i], not by {variable!r}.")
    scope = scope_for(model, expression, variable)
    return readable(derivative(expression, variable, scope), scope, indices_of(variable))


def simplify_sums(
    expression: sp.Expr, model: Model | None = None, *, timeout: float | None = DEFAULT_TIMEOUT
) -> sp.Expr:
    """The expression with each sum in normal form: one product inside, constants outside, and deltas summed away.

    The two are equal wherever both are defined. If time runs out, the expression comes back as it is.
    """
    expression = _own_terms(expression, model)
    scope = scope_for(model, expression)
    try:
        return Budget(timeout).attempt(lambda: readable(compact(Normaliser(scope)(expression)), scope), expression)
    except ZeroDivisionError:
        raise ModelError("The expression divides by something that is zero for all values.") from None


def along_orbits(model: Model, function: sp.Expr, scope: Scope) -> sp.Expr:
    """dV/dt: the sum over every state of the slope of V times the state's rate."""
    total = sp.S.Zero
    for state in model.states:
        letters = {index: scope.fresh(model.indices[index]) for index in indices_of(state)}
        member = put(state, letters)
        term = derivative(function, member, scope) * rate_of(model, member)
        for index in letters.values():
            term = sum_over(term, index, scope.ranges[index])
        total += term
    return total
