"""Exact points to try, small and round ones first. The sequence is the same in every run."""

import random
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count

import sympy as sp

from symbolic_eco.algebra.constants import sign_of

ROUND = [sp.Rational(text) for text in ("1", "2", "1/2", "3", "4", "1/4", "5", "1/3", "10", "1/10", "3/2", "3/4")]
_ZERO_FROM = 4  # a counterexample in the interior says more than one on the boundary, so zero is not tried first


def admits(symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether the value is certainly one that the symbol was declared to take."""
    return _admits_fraction(symbol, value) if value.is_Rational else _admits(symbol, value, sign_of(value))


@lru_cache(maxsize=4096)
def _admits_fraction(symbol: sp.Symbol, value: sp.Rational) -> bool:
    """It counts no steps, so that running out of them cannot end a stream of samples."""
    return _admits(symbol, value, (value.p > 0) - (value.p < 0))


def _admits(symbol: sp.Symbol, value: sp.Expr, sign: int | None) -> bool:
    if sign is None or {1: symbol.is_positive, 0: symbol.is_zero, -1: symbol.is_negative}[sign] is False:
        return False
    kinds = ("integer", "rational", "even", "odd", "prime", "composite", "algebraic")
    declared = symbol.assumptions0
    return all(getattr(value, f"is_{kind}") == declared[kind] for kind in kinds if kind in declared)


def samples(symbols: Sequence[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Points without end, each of which keeps to the declarations of the symbols."""
    draw = random.Random(0)
    for turn in count():
        point = {}
        for symbol in symbols:
            for attempt in range(200):
                value = _candidate(draw, turn + attempt // 4, bool(symbol.is_integer))
                if admits(symbol, value):
                    point[symbol] = value
                    break
            else:
                return
        yield point


def _candidate(draw: random.Random, turn: int, whole: bool) -> sp.Rational:
    if turn == 0:
        return sp.S.One
    if turn >= _ZERO_FROM and draw.random() < 0.1:
        return sp.S.Zero
    side = -1 if turn > 1 and draw.random() < 0.4 else 1
    if whole:
        return sp.Integer(side * draw.randint(1, min(2 + turn // 3, 40)))
    if turn < 40 or turn % 3 == 0:
        return side * draw.choice(ROUND[: 3 + turn // 3])
    if turn % 3 == 1:
        return sp.Rational(side * draw.randint(1, 19), draw.choice((20, 20, 10, 2)))
    return side * draw.randint(1, 9) * sp.Integer(10) ** draw.randint(-1 - min(turn // 50, 6), min(turn // 50, 6))
