"""Run a program at one point so that every digit is right: in fractions where it can be, else in FLINT's balls.

A value is a fraction, a ball that is narrow and clear of zero, a truth, a float that is not finite, or None where this
precision cannot tell.
"""

import math
import operator
import threading
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq

from symbolic_eco.algebra.constants import NoValue, Point, real_root_balls
from symbolic_eco.numeric.kernels.operations import OPERATIONS
from symbolic_eco.numeric.kernels.program import Program, Step

_FIRST_BITS, _LAST_BITS, _GOOD_BITS = 256, 4096, 64
_NUDGE, _NOTHING = arb(2) ** -800, arb(2) ** -700
_COST_OF_LAST = 10
_lock = threading.Lock()  # FLINT has one precision for all threads
_ON_BALLS = "exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc gamma"
_FINITE = (fmpq, arb)
_RELATIONS = {"less": operator.lt, "less_equal": operator.le, "equal": operator.eq}


def _sqrt(x: Any) -> Any:
    return x.sqrt() if isinstance(x, fmpq) and x.p.is_square() and x.q.is_square() else arb(x).sqrt()


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: lambda x, name=name: getattr(arb(x), name)() for name in _ON_BALLS.split()},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "Abs": abs,
    "square": lambda x: x * x,
    "sqrt": _sqrt,
    "power": lambda x, y: arb(x) ** arb(y),
    "sign": lambda x: fmpq((x > 0) - (x < 0)),
    "floor": lambda x: x.floor() + fmpq(0),
    "ceiling": lambda x: x.ceil() + fmpq(0),
    "Mod": lambda x, y: x - y * (x / y).floor(),
    "Min": lambda x, y: min(x, y) if x < y or y < x else arb(x).min(arb(y)),
    "Max": lambda x, y: max(x, y) if x < y or y < x else arb(x).max(arb(y)),
    "atan2": lambda y, x: arb.atan2(arb(y), arb(x)),
    "loggamma": lambda x: arb(x).lgamma(),
    "upper_lambert": lambda x: arb(x).lambertw(0),
    "lower_lambert": lambda x: arb(x).lambertw(-1),
}


def precise_outputs(program: Program, inputs: Sequence[float]) -> tuple[list[Any], int]:
    """The outputs, None for one that cannot be told; and about how many steps of work they took."""
    numbers, work = list(map(_meant, inputs)), 0
    for bits in (_FIRST_BITS, _LAST_BITS):
        with _lock, ctx.workprec(bits):
            values = _Run(program, numbers, bits).values
            outputs = [_as_double(values[at]) for at in program.outputs]
        work += len(program.steps) * (1 if bits == _FIRST_BITS else _COST_OF_LAST)
        if None not in outputs:
            break
    return outputs, work


def _meant(number: float) -> Any:
    """A short decimal such as 0.1 is that decimal, as it is in a model. Any other double stands for itself."""
    if not math.isfinite(number):
        return number
    return fmpq(*(Decimal(text) if float(text := f"{number:.12g}") == number else number).as_integer_ratio())


def _as_double(value: Any) -> Any:
    return float(arb(value)) if isinstance(value, fmpq | arb) else value


@lru_cache(maxsize=1024)
def _constant(double: float, source: sp.Expr | None, bits: int) -> Any:
    if source is None:
        return fmpq(*double.as_integer_ratio())
    try:
        return Point({}).number(source, bits)
    except NoValue:
        return arb(str(sp.re(source.evalf(60)))) * arb(1, 1e-55)


class _Run:
    """At the last precision a ball that is all but zero counts as zero, and 0/0 gets its limit if it has one."""

    def __init__(self, program: Program, inputs: Sequence[Any], bits: int, takes_limits: bool = True) -> None:
        self._program, self._inputs, self._bits, self._takes_limits = program, inputs, bits, takes_limits
        self.values: list[Any] = []
        values, functions = self.values, _FUNCTIONS
        for step in program.steps:
            operands = [values[at] for at in step.operands]
            if step.operation in functions and type(operands[0]) in _FINITE and type(operands[-1]) in _FINITE:
                try:
                    value = functions[step.operation](*operands)
                except (ZeroDivisionError, ValueError):
                    value = arb.nan()
                if type(value) is fmpq:
                    values.append(value if value.height_bits() < _LAST_BITS else arb(value))
                else:
                    values.append(self._settled(value) if value.is_finite() else self._singular(step, operands))
            else:
                values.append(self._other(step, operands))

    def _settled(self, value: Any) -> Any:
        if type(value) is fmpq or (value.rel_accuracy_bits() >= _GOOD_BITS and not value.is_zero()):
            return value
        return fmpq(0) if value.is_zero() or (self._bits == _LAST_BITS and abs(value) < _NOTHING) else None

    def _other(self, step: Step, operands: list[Any]) -> Any:
        operation = step.operation
        if operation == "input":
            return self._inputs[step.detail]
        if operation == "constant":
            is_plain = isinstance(step.detail, bool) or not math.isfinite(step.detail)
            return step.detail if is_plain else _constant(step.detail, step.source, self._bits)
        if operation == "where":
            return None if operands[0] is None else operands[1 if operands[0] else 2]
        if operation in ("and", "or") and (operation == "or") in operands:
            return operation == "or"
        if any(operand is None for operand in operands):
            return None
        if operation in ("and", "or"):
            return operands[0]
        if operation == "pack":
            return sum(truth << bit for bit, truth in enumerate(operands))
        if operation == "pick":
            return operands[0][step.detail]
        is_finite = all(type(operand) in _FINITE for operand in operands)
        if operation == "roots":
            return self._roots(operands) if is_finite and any(c != 0 for c in operands) else [math.nan] * len(operands)
        if operation in _RELATIONS and is_finite:
            gap = self._settled(operands[0] - operands[1])
            return None if gap is None else _RELATIONS[operation](gap, 0)
        return self._singular(step, operands)

    def _roots(self, coefficients: list[Any]) -> list[Any] | None:
        try:
            roots = real_root_balls(coefficients)
        except NoValue:
            return None
        return [fmpq(len(roots)), *map(self._settled, roots), *[math.nan] * len(coefficients)]

    def _singular(self, step: Step, operands: list[Any]) -> Any:
        """At a pole or outside a function's domain, doubles have the answer, unless that is a 0/0 or its like."""
        doubles = list(map(_as_double, operands))
        with np.errstate(all="ignore"):
            value = np.asarray(OPERATIONS[step.operation].on_arrays(*doubles)).item()
        if isinstance(value, bool):
            return value
        if math.isfinite(value):  # from finite operands, it is a number that balls could not reach
            return None if all(map(math.isfinite, doubles)) and value else _meant(value)
        is_indeterminate = step.operation in ("add", "subtract", "multiply", "divide") and math.isnan(value)
        if not is_indeterminate or any(map(math.isnan, doubles)) or not self._takes_limits:
            return value
        return self._limit(len(self.values)) if self._bits == _LAST_BITS else None

    def _limit(self, at: int) -> Any:
        nearby = [run.values[at] for run in self._nearby]
        if not all(type(value) in _FINITE for value in nearby):
            return math.nan
        limit = self._settled(arb(nearby[0]).union(nearby[1]).union(nearby[2]))
        return math.nan if limit is None else limit

    @cached_property
    def _nearby(self) -> list["_Run"]:
        """Runs from two opposite directions and a third. A limit is a value that they agree on."""
        runs = []
        for side, turn in ((1, 2), (-1, 2), (1, 3)):
            inputs = [
                x + (abs(x) if x else 1) * side * _NUDGE * arb(turn + 4 * at).log().sin() if type(x) is fmpq else x
                for at, x in enumerate(self._inputs)
            ]
            runs.append(_Run(self._program, inputs, self._bits, takes_limits=False))
        return runs
