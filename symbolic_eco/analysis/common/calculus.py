"""Derivatives and normal forms of a user's own expressions."""

from collections.abc import Callable

import sympy as sp

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.sums.derivative import readable_derivative
from symbolic_eco.algebra.sums.masks import short_form
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.errors import ModelError
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import Name


def _scope_of(model: Model | None) -> Callable[..., Scope]:
    return Context(model).scope if model is not None else lambda *expressions: Scope(expressions)


def _own_terms(expression: object, model: Model | None) -> sp.Expr:
    expression = exact(expression) if model is None else model.resolve(expression)
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ModelError(f"Expected one SymPy expression, got {type(expression).__name__}.")
    return expression


def differentiate(expression: sp.Expr, variable: Name, model: Model | None = None) -> sp.Expr:
    """The derivative by a symbol, or by one member of a family: that of ``Sum(c[i]*x[i])`` by ``x[i]`` is ``c[i]``.

    The member is taken to be within the range of the sums. With a model, ``variable`` may be a name.
    """
    expression, variable = _own_terms(expression, model), variable if model is None else model[variable]
    return readable_derivative(expression, variable, _scope_of(model))


def simplify_sums(
    expression: sp.Expr, model: Model | None = None, *, timeout: float | None = DEFAULT_TIMEOUT
) -> sp.Expr:
    """The expression with each sum in normal form: one product inside, constants outside, and deltas summed away.

    The two are equal wherever both are defined. If time runs out, the expression comes back as it is.
    """
    expression = _own_terms(expression, model)
    try:
        return Budget(timeout).attempt(lambda: short_form(expression, _scope_of(model)(expression)), expression)
    except ZeroDivisionError:
        raise ModelError("The expression divides by something that is zero for all values.") from None
