"""Check the formulas that were read against the function itself, on numbers."""

import cmath
import random
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.errors import ModelError
from symbolic_eco.read.python.rate_function import RateFunction

_POINTS = 3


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
