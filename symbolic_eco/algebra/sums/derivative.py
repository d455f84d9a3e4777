"""The derivative with respect to one member of a family."""

from collections.abc import Callable

import sympy as sp

from symbolic_eco.algebra.sums.indices import (
    Index,
    Range,
    free_names,
    outermost_sums,
    put,
    put_members,
    spare_index,
    subscripts,
    sum_over,
    switch,
)
from symbolic_eco.algebra.sums.matrices import OfMatrix, Solution
from symbolic_eco.algebra.sums.normal_form import readable
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.algebra.symbols import derivative as plain_derivative
from symbolic_eco.algebra.symbols import named_atoms
from symbolic_eco.errors import ModelError


def derivative(expression: sp.Expr, variable: sp.Expr, scope: Scope) -> sp.Expr:
    """By a symbol or by a member such as ``x[k]``: that of ``x[i]`` is a delta, which a sum over i then takes away.

    The result keeps the shape of the expression. Sums that remain have indices for ``readable`` to name.
    """
    family = variable.base if isinstance(variable, sp.Indexed) else variable
    if family not in free_names(expression):
        return sp.S.Zero
    expression = _clear_of(expression, variable)
    # Sums and members are hidden from SymPy, which lets a sum capture the variable's index and answers in Piecewise.
    totals = {total: _stand_in(total) for total in outermost_sums(expression, sp.Sum | sp.Product | OfMatrix)}
    flat = expression.xreplace(totals)
    members = {entry: _stand_in(entry) for entry in sp.ordered(flat.atoms(sp.Indexed))}
    flat = flat.xreplace(members)
    slopes = {
        stand_in: (_of_matrix if isinstance(total, OfMatrix) else _of_sum)(total, variable, scope)
        for total, stand_in in totals.items()
    }
    slopes |= {stand_in: _same(entry, variable, scope) for entry, stand_in in members.items() if entry.base == family}
    if family is variable:
        slopes[variable] = sp.S.One
    result = sp.Add(*(plain_derivative(flat, inner) * slope for inner, slope in slopes.items() if slope != 0))
    return result.xreplace({stand_in: node for node, stand_in in {**totals, **members}.items()})


def readable_derivative(expression: sp.Expr, variable: sp.Expr, scope_of: Callable[..., Scope]) -> sp.Expr:
    """``derivative`` in the user's letters. ``scope_of`` gives the scope of some expressions."""
    if not isinstance(variable, sp.Symbol | sp.Indexed):
        raise ModelError(f"Differentiate by a symbol or by a member such as x[i], not by {variable!r}.")
    scope = scope_of(expression, variable)
    return readable(derivative(expression, variable, scope), scope, subscripts(variable))


def _clear_of(expression: sp.Expr, variable: sp.Expr) -> sp.Expr:
    """With no product over an index of the variable, which it would capture."""

    def renamed(product: sp.Product) -> sp.Expr:
        taken = set(map(str, named_atoms(expression) | named_atoms(variable)))
        return product.xreplace({i: spare_index(i, taken) for i in product.variables if i in free_names(variable)})

    return (
        expression.replace(lambda node: isinstance(node, sp.Product), renamed)
        if expression.has(sp.Product)
        else expression
    )


def _stand_in(node: sp.Expr) -> sp.Dummy:
    return sp.Dummy(real=True, positive=node.is_positive or None)


def _same(entry: sp.Indexed, variable: sp.Indexed, scope: Scope) -> sp.Expr:
    pairs = list(zip(entry.indices, variable.indices, strict=True))
    if any(scope.differ(*pair) for pair in pairs):
        return sp.S.Zero
    return sp.Mul(*(sp.KroneckerDelta(*pair) for pair in pairs))


def _of_sum(total: sp.Sum | sp.Product, variable: sp.Expr, scope: Scope) -> sp.Expr:
    *inner, (index, first, last) = total.limits
    summand, span = total.func(total.function, *inner) if inner else total.function, (first, last)
    own = scope.fresh(span)
    slope = derivative(put(summand, {index: own}), variable, scope)
    if isinstance(total, sp.Product):  # each factor's slope times the other factors; dividing would fail at a zero
        slope *= sp.Product(summand, (index, first, own - 1)) * sp.Product(summand, (index, own + 1, last))
    for at in getattr(variable, "indices", ()):
        delta = sp.KroneckerDelta(own, at)
        if isinstance(delta, sp.KroneckerDelta) and slope.has(delta) and scope.contains(span, at):
            away = switch(slope, {delta: sp.S.Zero})
            return put(slope, {own: at}) - put(away, {own: at}) + _summed(away, own, span, scope)
    return _summed(slope, own, span, scope)


def _of_matrix(node: OfMatrix, variable: sp.Expr, scope: Scope) -> sp.Expr:
    """From M x = b follows M x' = b' - M' x."""
    if getattr(variable, "base", variable) not in free_names(node):
        return sp.S.Zero
    if not isinstance(node, Solution) or sp.Tuple(*node.matrix.weights).has(getattr(variable, "base", variable)):
        raise ModelError(f"{node} is not differentiated by {variable} at every size. Fix the sizes with write_out.")
    right = []
    for side, row in zip(node.right, node.matrix.rows, strict=True):
        slope = derivative(side.entry, variable, scope)
        for block, table in enumerate(row):
            held, at = sp.IndexedBase(sp.Dummy()), scope.fresh((sp.S.One, sp.S.One))
            columns = list(table.spans.items())[len(side.spans) :]
            term = table.entry * held[columns[0][0] if columns else 1]
            change = derivative(sum_over(term, *columns[0]) if columns else term, variable, scope)
            slope -= put_members(change, {held[at]: Solution(node.matrix, node.right, block, *[at] * len(columns))})
        letters = [place.letter for place in side.spans]
        right.append(side.holding(readable(slope, scope, [*letters, *subscripts(variable)])))
    factors = sp.Mul.make_args(right[0].entry) if len(right) == 1 else ()
    scalar = sp.Mul(*(factor for factor in factors if free_names(factor).isdisjoint(right[0].spans)))
    if scalar == 0:
        return scalar
    return scalar * Solution(node.matrix, [side.holding(side.entry / scalar) for side in right], *node.args[2:])


def _summed(term: sp.Expr, index: Index, span: Range, scope: Scope) -> sp.Expr:
    count = span[1] - span[0] + 1
    return (
        count * term if index not in free_names(term) and scope.never_negative(count) else sum_over(term, index, span)
    )
