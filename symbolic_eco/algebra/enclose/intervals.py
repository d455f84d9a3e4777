"""Arrays of intervals, rounded outward. Unlike a ball, an interval can reach to infinity or stop just at zero.

Callers silence NumPy's warnings: infinite ends are ordinary here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

ROUNDING = 2.0**-48  # 16 units in the last place, which covers NumPy's elementary functions
_TINY = 1e-150  # an end is zero or at least this large, so that no product of two underflows


@dataclass(frozen=True, slots=True)
class Interval:
    low: Floats
    high: Floats

    def __getitem__(self, at: Any) -> "Interval":
        return Interval(self.low[at], self.high[at])

    def __len__(self) -> int:
        return len(self.low)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return outward(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return outward(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Interval") -> "Interval":
        a, b, c, d = self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high
        # Zero times infinity is skipped: the other corners cover it.
        return outward(np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d)))

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.low, -self.high), 0), np.maximum(-self.low, self.high))

    def has_zero(self) -> Mask:
        return (self.low <= 0) & (self.high >= 0)

    def where(self, chosen: Mask, other: "Interval") -> "Interval":
        return Interval(np.where(chosen, self.low, other.low), np.where(chosen, self.high, other.high))

    def reciprocal(self) -> "Interval":
        """Of the numbers in it other than zero."""
        across = (self.low < 0) & (self.high > 0)
        low = np.where(across | (self.high == 0), -np.inf, 1 / self.high)
        return outward(low, np.where(across | (self.low == 0), np.inf, 1 / self.low))

    def rising(self, function: Callable[[Floats], Floats]) -> "Interval":
        return outward(function(self.low), function(self.high))

    def exp(self) -> "Interval":
        return outward(np.exp(self.low), np.maximum(np.exp(self.high), _TINY))

    def log(self) -> "Interval":
        """Of its positive part."""
        return outward(np.log(np.maximum(self.low, 0)), np.log(np.maximum(self.high, 0)))

    def power(self, exponent: int) -> "Interval":
        if exponent < 0:
            return self.power(-exponent).reciprocal()
        if exponent == 1:
            return self
        base = self if exponent % 2 else abs(self)
        low, high = base.low ** float(exponent), base.high ** float(exponent)
        # A power that underflows keeps its side of zero.
        return outward(low - (base.low < 0) * _TINY, high + (base.high > 0) * _TINY)

    def sin(self) -> "Interval":
        return self._wave(np.sin, 0.25)

    def cos(self) -> "Interval":
        return self._wave(np.cos, 0.0)

    def _wave(self, function: Callable[[Floats], Floats], crest: float) -> "Interval":
        slack = 1e-12 * (1 + abs(self).high)
        first, last = self.low / (2 * np.pi) - crest - slack, self.high / (2 * np.pi) - crest + slack
        ends = function(self.low), function(self.high)
        low = np.where(np.ceil(first - 0.5) <= last - 0.5, -1, np.minimum(*ends))
        return outward(low, np.where(np.ceil(first) <= last, 1, np.maximum(*ends)))


def outward(low: Floats, high: Floats) -> Interval:
    """The interval with ends that were rounded to nearest. An end that is not a number becomes infinite."""
    ends = np.maximum(np.array([-low, high]), -1 / _TINY)
    sizes = np.abs(ends)
    ends = np.fmin(np.where(sizes < _TINY, (ends > 0) * _TINY, ends + sizes * ROUNDING), np.inf)
    return Interval(-ends[0], ends[1])


def around(ball: arb) -> Interval:
    """An interval of one element that holds the ball."""
    low, high = float(ball.lower()), float(ball.upper())
    underflow = 0.0 if ball == 0 or min(abs(low), abs(high)) > _TINY else _TINY
    return outward(np.array([low - underflow]), np.array([high + underflow]))


def between(low: float, high: float) -> Interval:
    return Interval(np.array([low]), np.array([high]))


def columns(parts: list[Interval], rows: int) -> Interval:
    """The parts side by side."""
    table = Interval(np.empty((rows, len(parts))), np.empty((rows, len(parts))))
    for at, part in enumerate(parts):
        table.low[:, at], table.high[:, at] = part.low, part.high
    return table


def joined(parts: list[Interval]) -> Interval:
    return Interval(np.concatenate([part.low for part in parts]), np.concatenate([part.high for part in parts]))
