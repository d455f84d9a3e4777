"""Sums and members hidden behind plain symbols, for the tools that know nothing of indices."""

from collections.abc import Callable, Collection

import sympy as sp

from symbolic_eco.algebra.polynomials import TooLarge
from symbolic_eco.algebra.signs import is_undefined, size, tidy
from symbolic_eco.algebra.sums.indices import free_names, is_leaf, rebuilt
from symbolic_eco.algebra.sums.matrices import OfMatrix
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.algebra.symbols import derivative


class Masks:
    """Each hidden part has one symbol, named as the part prints and with the sign of ``signed(part)``."""

    def __init__(self, signed: Callable[[sp.Expr], sp.Expr] = lambda part: part) -> None:
        self._signed = signed
        self._symbols: dict[sp.Expr, sp.Symbol] = {}

    def symbol(self, part: sp.Expr, **assumptions: bool) -> sp.Symbol:
        if part not in self._symbols:
            name = str(part) if isinstance(part, sp.Indexed) else f"part{len(self._symbols)}"
            self._symbols[part] = sp.Symbol(f"{name} ", **(assumptions or sign_assumptions(self._signed(part))))
        return self._symbols[part]

    def hide(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Sum | sp.Indexed | sp.KroneckerDelta | sp.Idx | OfMatrix):
            return self.symbol(node)
        return node if is_leaf(node) else rebuilt(node, self.hide)

    def hide_linear(self, expression: sp.Expr, unknowns: Collection[sp.Symbol]) -> sp.Expr:
        """Like ``hide``, but a whole coefficient that adds sums together is one symbol, and so stays whole."""
        parts = linear_parts(expression, unknowns)
        if parts is None:
            return self.hide(expression)
        terms = []
        for unknown, coefficient in parts.items():
            sign = -1 if (-coefficient).is_positive else 1
            is_long = coefficient.is_Add and coefficient.has(sp.Sum)
            terms.append(unknown * (sign * self.symbol(sign * coefficient) if is_long else self.hide(coefficient)))
        return sp.Add(*terms)

    def show(self, node: sp.Basic) -> sp.Basic:
        return node.xreplace({symbol: part for part, symbol in self._symbols.items()})


def sign_assumptions(part: sp.Expr) -> dict[str, bool]:
    """What a symbol that stands for this part may be declared as."""
    if part.is_positive:
        return {"positive": True}
    is_signed = (
        isinstance(part, sp.KroneckerDelta) or (part.function if isinstance(part, sp.Sum) else part).is_nonnegative
    )
    return {"nonnegative": True} if is_signed else {"real": True}


def linear_parts(expression: sp.Expr, unknowns: Collection[sp.Symbol]) -> dict[sp.Expr, sp.Expr] | None:
    """The coefficients of 1 and of each unknown; None if the expression is not linear in them."""
    if any(not free_names(total).isdisjoint(unknowns) for total in expression.atoms(sp.Sum, OfMatrix)):
        return None
    masks = Masks()
    hidden = masks.hide(expression)
    parts = {unknown: derivative(hidden, unknown) for unknown in unknowns}
    if any(part.has(*unknowns) for part in parts.values()):
        return None
    parts = {sp.S.One: hidden.xreplace(dict.fromkeys(unknowns, sp.S.Zero)), **parts}
    return {unknown: masks.show(part) for unknown, part in parts.items()}


def compact(expression: sp.Expr, pivots: Collection[sp.Symbol] = ()) -> sp.Expr:
    """The shortest of the expression as it is, factored, and with the terms of each pivot collected."""
    forms = [expression, sp.factor_terms(expression) if not expression.has(sp.Sum, OfMatrix) else expression]
    try:
        if not is_undefined(factored := tidy(expression)):
            forms.insert(0, factored)
    except TooLarge:
        pass
    if pivots and (parts := linear_parts(expression, pivots)) is not None:
        forms.append(sp.Add(*(_signed_product(compact(part), pivot) for pivot, part in parts.items())))
    # The factored form has the better signs, so it wins a near tie.
    return _oriented(min(forms, key=lambda form: size(form) - 2 * (form is forms[0])))


def short_form(expression: sp.Expr, scope: Scope) -> sp.Expr:
    """With each sum in normal form, and in the user's letters."""
    return readable(compact(Normaliser(scope)(expression)), scope)


def _signed_product(coefficient: sp.Expr, pivot: sp.Expr) -> sp.Expr:
    is_loss = pivot != 1 and all(term.could_extract_minus_sign() for term in sp.Add.make_args(coefficient))
    return sp.Mul(-1, -coefficient, pivot) if is_loss and coefficient.is_Add else coefficient * pivot


def _oriented(expression: sp.Expr) -> sp.Expr:
    """(e - T)/(g - 1) rather than (T - e)/(1 - g), as a denominator is written inside the sums."""
    if expression.is_Add:
        return sp.Add(*map(_oriented, expression.args))
    factors = list(sp.Mul.make_args(expression))
    above = [at for at, factor in enumerate(factors) if factor.is_Add]
    for at, factor in enumerate(factors):
        if above and factor.is_Pow and factor.exp == -1 and factor.base.is_Add and not factor.has(sp.Sum):
            number, rest = factor.base.as_coeff_Add()
            if number > 0 and rest.could_extract_minus_sign() and rest.has(sp.Indexed):
                factors[at], factors[above[0]] = 1 / -factor.base, -factors[above[0]]
    return sp.Mul(*factors)
