"""Values that stand in for numbers, and record the arithmetic done with them."""

import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from types import CodeType, FrameType
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.algebra.exact import exact
from symbolic_eco.errors import LimitError, ModelError
from symbolic_eco.read.functions import FUNCTIONS
from symbolic_eco.read.growth import MAX_TERMS, guarded_mod, guarded_power

_PASS_ARGUMENTS = "Pass what you give solve_ivp, as in args=([1.0, 0.5],), so that its shape is known."


@dataclass
class Run:
    """One call of the function, down one path through its ``if`` statements.

    Attributes
    ----------
    answers
        What each open condition is taken to be, in order. Past the end of the list it is true.
    names
        The first variable of the function that was seen to hold each of the ``unnamed`` symbols.
    """

    code: CodeType
    parameter: Callable[[str], sp.Symbol]
    answers: list[bool] = field(default_factory=list)
    asked: dict[Any, bool] = field(default_factory=dict)
    unnamed: set[sp.Symbol] = field(default_factory=set)
    names: dict[sp.Symbol, str] = field(default_factory=dict)
    steps: int = 0

    def decide(self, condition: Any) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if ~condition in self.asked:
            return not self.asked[~condition]
        return self.asked.setdefault(condition, len(self.asked) >= len(self.answers) or self.answers[len(self.asked)])

    def step(self) -> None:
        self.steps += 1
        if self.steps > MAX_TERMS or len(self.asked) > 100:
            raise LimitError("The function loops past the limit of size. Write its rates as formulas.")
        frame: FrameType | None = sys._getframe(1) if len(self.names) < len(self.unnamed) else None
        while frame and frame.f_code is not self.code:
            frame = frame.f_back
        for name, value in frame.f_locals.items() if frame else ():
            if isinstance(value, Traced) and value.value in self.unnamed and name not in self.names.values():
                self.names.setdefault(value.value, name)


def number(value: Any) -> sp.Expr:
    """A Python number made exact. The float that ``1/3`` gives is one third."""
    if isinstance(value, bool | np.bool_):
        return sp.Integer(int(value))
    decimal = exact(value)
    if isinstance(value, float) and decimal.q > 10**12:
        simple = Fraction(value).limit_denominator(10_000)
        return exact(simple) if float(simple) == value else decimal
    return decimal


def _arithmetic(evaluate: Callable, keep_order: Callable) -> tuple[Callable, Callable]:
    def forward(self: "Traced", other: Any) -> Any:
        if not isinstance(other, Traced | numbers.Real):
            return NotImplemented
        other = self.like(other)
        self.run.step()
        return Traced(self.run, evaluate(self.quantity, other.quantity), keep_order(self.typed, other.typed))

    def backward(self: "Traced", other: Any) -> Any:
        return forward(self.like(other), self) if isinstance(other, numbers.Real) else NotImplemented

    return forward, backward


def _relation(kind: Callable) -> Callable:
    def compare(self: "Traced", other: Any) -> Any:
        if not isinstance(other, Traced | numbers.Real):
            return NotImplemented
        return Traced(self.run, kind(self.quantity, self.like(other).quantity))

    return compare


def _times(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return sp.Mul(*sp.Mul.make_args(left), *sp.Mul.make_args(right), evaluate=False)


def _plus(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return right if left == 0 else sp.Add(*sp.Add.make_args(left), right, evaluate=False)


class Traced:
    """A quantity or a condition. ``typed`` is the same quantity with its terms in the order computed."""

    def __init__(self, run: Run, value: Any, typed: Any = None) -> None:
        self.run, self.value = run, value
        self.typed = self.quantity if typed is None else typed

    @property
    def quantity(self) -> sp.Expr:
        """A condition counts as 1 or 0, as in ``h*(N > 5)``."""
        return self.value if isinstance(self.value, sp.Expr) else sp.Piecewise((1, self.value), (0, True))

    @property
    def condition(self) -> Any:
        return sp.Ne(self.value, 0) if isinstance(self.value, sp.Expr) else self.value

    def like(self, other: Any) -> "Traced":
        return other if isinstance(other, Traced) else Traced(self.run, number(other))

    __add__, __radd__ = _arithmetic(operator.add, _plus)
    __sub__, __rsub__ = _arithmetic(operator.sub, lambda a, b: _plus(a, _times(sp.S.NegativeOne, b)))
    __mul__, __rmul__ = _arithmetic(operator.mul, _times)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv, lambda a, b: _times(a, sp.Pow(b, -1, evaluate=False)))
    __pow__, __rpow__ = _arithmetic(guarded_power, lambda a, b: sp.Pow(a, b, evaluate=False))
    __mod__, __rmod__ = _arithmetic(guarded_mod, lambda a, b: sp.Mod(a, b, evaluate=False))
    __floordiv__, __rfloordiv__ = _arithmetic(
        lambda a, b: sp.floor(a / b), lambda a, b: sp.floor(a / b, evaluate=False)
    )
    __lt__, __le__, __gt__, __ge__ = map(_relation, (sp.Lt, sp.Le, sp.Gt, sp.Ge))
    __eq__, __ne__ = map(_relation, (sp.Eq, sp.Ne))

    def __neg__(self) -> "Traced":
        return -1 * self

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return Traced(self.run, sp.Abs(self.quantity))

    def __and__(self, other: Any) -> "Traced":
        return Traced(self.run, sp.And(self.condition, self.like(other).condition))

    def __or__(self, other: Any) -> "Traced":
        return Traced(self.run, sp.Or(self.condition, self.like(other).condition))

    def __invert__(self) -> "Traced":
        return Traced(self.run, sp.Not(self.condition))

    def __bool__(self) -> bool:
        self.run.step()
        return self.run.decide(self.condition)

    def __float__(self) -> float:
        if self.quantity.free_symbols:
            raise TypeError(f"a number is needed for {self.value}")
        return float(self.quantity)

    def __getitem__(self, key: Any) -> "Traced":
        """``p["r"]`` is the parameter r."""
        if not isinstance(key, str):
            raise ModelError(f"The function takes {self.value} as a list or an array. {_PASS_ARGUMENTS}")
        return Traced(self.run, self.run.parameter(key))

    def __iter__(self) -> Iterator["Traced"]:
        return iter([self[0]])

    def __getattr__(self, name: str) -> Callable[[], "Traced"]:
        """NumPy computes exp of an array of objects by calling ``exp`` on each."""
        if name not in FUNCTIONS:
            raise AttributeError(f"a symbol has no attribute {name}")
        return lambda: Traced(self.run, FUNCTIONS[name][0](self.quantity))
