"""The ways in which a state or a parameter can be named."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

Name: TypeAlias = str | sp.Basic | UndefinedFunction


def name_of(given: object) -> str:
    """``N`` for the text, the symbol, the function ``N`` and ``N(t)``."""
    if isinstance(given, AppliedUndef) and len(given.args) == 1 and given.args[0].is_Symbol:
        return given.name
    return str(given).removesuffix("(t)")


def as_names(names: Iterable[Name] | Name) -> Any:
    """A single name as a list of one."""
    return [names] if isinstance(names, str | sp.Expr | UndefinedFunction) else names


def family_name(symbol: sp.Expr) -> str:
    """``N`` for ``N[j]``, and a plain symbol's own name."""
    return str(symbol.base if isinstance(symbol, sp.Indexed) else symbol)


def indices_of(symbol: sp.Expr) -> tuple[sp.Expr, ...]:
    """``(j,)`` for ``N[j]``, and nothing for a plain symbol."""
    return symbol.indices if isinstance(symbol, sp.Indexed) else ()
