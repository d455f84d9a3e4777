"""The user's rate function, called with symbols to read it, and with numbers to check what was read."""

import cmath
import inspect
import numbers
import random
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import fields, is_dataclass
from functools import partial
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.errors import ModelError
from symbolic_eco.read.python.namespace import Namespace
from symbolic_eco.read.python.traced import Run, Traced, number

TIME_NAMES = ("t", "time", "_", "_t")
_NO_VALUE = inspect.Parameter.empty
_POINTS = 3


class RateFunction:
    """A function of time, states and parameters, which can be called with symbols or with numbers."""

    def __init__(self, function: Any, args: Sequence[Any], signs: Mapping[str, str]) -> None:
        keywords = function.keywords if isinstance(function, partial) and not function.args else None
        function = function if keywords is None else function.func
        self.function = getattr(function, "py_func", function)  # Numba keeps the plain function there
        if not isinstance(self.function, FunctionType | MethodType):
            raise ModelError(f"Expected a function such as rhs(t, y, r, K), got {type(function).__name__}.")
        self.signature = inspect.signature(self.function)
        listed = list(self.signature.parameters.values())
        if len(listed) < 2 or any(each.kind is each.VAR_POSITIONAL for each in listed):
            raise ModelError(
                "The function must take time, the states, and then each parameter by name: rhs(t, y, r, K)."
            )
        self.time, self.vector = (each.name for each in listed[:2])
        if self.vector in TIME_NAMES and self.time not in TIME_NAMES:  # odeint's order
            self.time, self.vector = self.vector, self.time
        self.given = {each.name: each.default for each in listed[2:] if each.kind is not each.VAR_KEYWORD}
        if len(args) > len(self.given):
            raise ModelError(f"args has {len(args)} values, and the function has {len(self.given)} parameters.")
        self.given |= {**dict(zip(self.given, args, strict=False)), **(keywords or {})}
        self.signs = signs
        self.names: dict[str, str] = {}  # for entries of lists, from the variables that they are unpacked into
        self.parameters: dict[str, sp.Symbol] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}

    def parameter(self, name: str, default: Any = _NO_VALUE) -> sp.Symbol:
        value = None if default is _NO_VALUE else number(default)
        sign = "positive" if value is None or value > 0 else "nonnegative" if value == 0 else "real"
        symbol = self.parameters.setdefault(name, sp.Symbol(name, **{self.signs.get(name, sign): True}))
        if value is not None and self.values.setdefault(symbol, value) != value:
            raise ModelError(f"Two different parameters would both be named {name}. Rename one of them.")
        return symbol

    def call(self, function: Callable, time: Any, states: Any, make: Callable[[str, Any, bool], Any]) -> np.ndarray:
        """``make`` gives what to pass for a parameter's name and default value; is it an entry of a list?"""
        arguments = {name: self._argument(name, value, make) for name, value in self.given.items()}
        bound = self.signature.bind_partial()
        bound.arguments.update({self.time: time, self.vector: states, **arguments})
        result = function(*bound.args, **bound.kwargs)
        parts = result if isinstance(result, list | tuple) else [result]
        return np.concatenate([np.ravel(np.array(part, dtype=object)) for part in parts])

    def _argument(self, name: str, value: Any, make: Callable, is_entry: bool = False) -> Any:
        if value is _NO_VALUE or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
            return make(self.names.get(name, name) if is_entry else name, value, is_entry)
        if isinstance(value, Mapping):
            return {key: self._argument(str(key), entry, make) for key, entry in value.items()}
        if isinstance(value, tuple) and hasattr(value, "_asdict"):
            return type(value)(**self._argument(name, value._asdict(), make))
        if isinstance(value, SimpleNamespace) or (is_dataclass(value) and not isinstance(value, type)):
            holder = copy(value)
            for key in [each.name for each in fields(value)] if is_dataclass(value) else vars(value):
                object.__setattr__(holder, key, self._argument(key, getattr(value, key), make))  # it may be frozen
            return holder
        if isinstance(value, list | tuple | np.ndarray):
            entries = [self._argument(f"{name}_{at}", entry, make, True) for at, entry in enumerate(value, start=1)]
            return np.array(entries) if isinstance(value, np.ndarray) else type(value)(entries)
        return value  # a switch, a word or an object, which is no parameter

    def run(self, states: Sequence[sp.Symbol], answers: list[bool]) -> tuple[Run, list[Traced]]:
        plain = getattr(self.function, "__func__", self.function)
        run = Run(inspect.unwrap(plain).__code__, self.parameter, answers, unnamed=set(states))
        twin = Namespace(run).translate(plain)
        twin = twin if plain is self.function else MethodType(twin, self.function.__self__)

        def make(name: str, default: Any, is_entry: bool) -> Traced:
            symbol = self.parameter(name, default)
            run.unnamed.update([symbol] * is_entry)
            return Traced(run, symbol)

        time = Traced(run, sp.Symbol(self.time, real=True))
        rates = self.call(twin, time, np.array([Traced(run, state) for state in states]), make)
        if not all(isinstance(rate, Traced | numbers.Real) for rate in rates):
            raise ModelError("The function must return its rates, as a list or an array.")
        return run, [time.like(rate) for rate in rates]


def check_agreement(rhs: RateFunction, rates: dict[sp.Symbol, sp.Expr]) -> None:
    """Catches noise, hidden counters, and code that treats symbols differently from numbers."""
    draw, time = random.Random(0), sp.Symbol(rhs.time, real=True)
    for _ in range(_POINTS):
        point = {symbol: draw.uniform(0.1, 0.9) for symbol in [time, *rates, *rhs.parameters.values()]}
        point |= {state: point[state] * draw.choice((-1, 1)) for state in rates if not state.is_nonnegative}
        try:
            computed = _on_numbers(rhs, point[time], [point[state] for state in rates], point)
        except (ArithmeticError, ValueError):  # the point is outside the function's domain
            continue
        for (state, rate), expected in zip(rates.items(), computed, strict=True):
            read = rate.xreplace({symbol: sp.Float(value, 30) for symbol, value in point.items()})
            is_defined = cmath.isfinite(expected) and read.is_finite
            if is_defined and not cmath.isclose(complex(read), expected, rel_tol=1e-6, abs_tol=1e-9):
                raise ModelError(
                    f"On numbers, the function's rate of {state} differs from the formula that was read, {rate}. "
                    "Does it draw random numbers, or keep something between calls? Write the model as text."
                )


def _on_numbers(rhs: RateFunction, time: float, states: list[float], point: dict[sp.Symbol, float]) -> Any:
    by_name = {symbol.name: value for symbol, value in point.items()}

    class Parameter(float):
        """It may be a dictionary of parameters."""

        def __getitem__(self, name: str) -> float:
            return by_name[name]

    with np.errstate(all="ignore"):
        return rhs.call(rhs.function, time, np.array(states), lambda name, *_: Parameter(by_name[name]))
