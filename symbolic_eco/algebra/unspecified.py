"""Functions that have a name and no formula, and their derivatives.

SymPy writes f'(0) as ``Subs(Derivative(f(x), x), x, 0)``, which a plain replacement of symbols breaks. Here each
derivative is a function of its own, named ``f'``, or ``F_1`` for that of F by its first argument.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symbolic_eco.algebra.walking import distinct_nodes
from symbolic_eco.errors import AnalysisError

AtZero: TypeAlias = tuple[tuple[tuple[int, ...], sp.Rational], ...]  # the value where these arguments are zero


class Unspecified(AppliedUndef):
    """A value of the smooth real function ``stem``, differentiated ``orders`` times by each argument."""

    stem: ClassVar[str]
    orders: ClassVar[tuple[int, ...]]
    at_zero: ClassVar[AtZero]

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        if any(argument.has(sp.nan, sp.zoo) for argument in arguments):
            return sp.nan
        for places, value in () if any(argument.is_negative for argument in arguments) else cls.at_zero:
            if all(arguments[at] == 0 and not cls.orders[at] for at in places):
                return sp.S.Zero if any(cls.orders) else value
        return None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.shifted(argindex - 1, 1)(*self.args)

    def shifted(self, place: int, by: int) -> UndefinedFunction:
        """The function that is differentiated ``by`` more times in one argument."""
        return unspecified(self.stem, tuple(n + by * (at == place) for at, n in enumerate(self.orders)), self.at_zero)

    def with_formula(self, formula: sp.Lambda) -> sp.Expr:
        own = [sp.Dummy(real=True) for _ in self.args]
        body = formula(*own)
        for variable, order in zip(own, self.orders, strict=True):
            body = body.diff(variable, order)
        return body.xreplace(dict(zip(own, self.args, strict=True)))

    def _eval_subs(self, old: Any, new: Any) -> sp.Expr | None:
        """So that SymPy's ``subs(f, Lambda(...))`` reaches the derivatives too."""
        if isinstance(old, UndefinedFunction) and old.name == self.stem and isinstance(new, sp.Lambda):
            return self.func(*(argument.subs(old, new) for argument in self.args), evaluate=False).with_formula(new)
        return None

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _call, (self.stem, self.orders, self.at_zero, self.args)


@cache
def unspecified(stem: str, orders: tuple[int, ...], at_zero: AtZero = ()) -> UndefinedFunction:
    places = "".join(str(at + 1) * order for at, order in enumerate(orders))
    name = stem + ("'" * orders[0] if len(orders) == 1 else f"_{places}" * bool(places))
    return UndefinedFunction(name, bases=(Unspecified,), stem=stem, orders=orders, at_zero=at_zero, real=True)


def _call(stem: str, orders: tuple[int, ...], at_zero: AtZero, arguments: tuple[sp.Expr, ...]) -> sp.Expr:
    return unspecified(stem, orders, at_zero)(*arguments)


def needs_formula(what: str, name: str) -> AnalysisError:
    return AnalysisError(
        f'{what} needs a formula for the unspecified function {name}. Put one in with m.subs({{"{name}": ...}}).'
    )


def calls_in(*formulas: sp.Basic) -> list[Unspecified]:
    """In a fixed order."""
    roots = (root for formula in formulas for root in (formula if isinstance(formula, sp.MatrixBase) else [formula]))
    return sorted((node for node in distinct_nodes(roots) if isinstance(node, Unspecified)), key=sp.default_sort_key)


def adopted(
    formula: Any, at_zero: Mapping[str, AtZero] | None = None, formulas: Mapping[str, sp.Lambda] | None = None
) -> Any:
    """SymPy's undefined functions and their derivatives as `Unspecified`, or written out if they have a formula."""
    if not formula.has(AppliedUndef):
        return formula
    if isinstance(formula, sp.MatrixBase):
        return formula.applyfunc(lambda entry: adopted(entry, at_zero, formulas))
    parts = [adopted(part, at_zero, formulas) for part in formula.args]
    if isinstance(formula, AppliedUndef):
        stem, orders = getattr(formula, "stem", formula.name), getattr(formula, "orders", (0,) * len(parts))
        call = unspecified(stem, orders, (at_zero or {}).get(stem, ()))(*parts)
        return call.with_formula(formulas[stem]) if formulas and stem in formulas and call is not sp.nan else call
    if isinstance(formula, sp.Derivative):
        return parts[0].diff(*parts[1:])
    if isinstance(formula, sp.Subs):
        return parts[0].xreplace(dict(zip(*parts[1:], strict=True)))
    return formula.func(*parts, evaluate=False) if formula.is_Relational else formula.func(*parts)
