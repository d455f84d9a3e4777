"""A copy of a function in which math and NumPy work on symbols. The function itself is left as it is."""

import builtins
import math
import sys
from collections.abc import Callable
from functools import reduce
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.read.functions import FUNCTIONS
from symbolic_eco.read.python.traced import Run, Traced, number

_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    **dict.fromkeys(("abs", "fabs", "absolute"), sp.Abs),
    **dict.fromkeys(("minimum", "fmin"), sp.Min),
    **dict.fromkeys(("maximum", "fmax"), sp.Max),
    "log": sp.log,
    "remainder": FUNCTIONS["mod"][0],
    "fmod": lambda a, b: sp.sign(a) * FUNCTIONS["mod"][0](sp.Abs(a), sp.Abs(b)),
    "arctan": sp.atan,
    "power": FUNCTIONS["pow"][0],
    "log1p": lambda x: sp.log(1 + x),
    "expm1": lambda x: sp.exp(x) - 1,
    "clip": lambda x, low, high: sp.Min(sp.Max(x, low), high),
    "where": lambda test, yes, no: sp.Piecewise((yes, sp.piecewise_fold(sp.Ne(test, 0))), (no, True)),
}
_FILLED = {"zeros": 0, "empty": 0, "ones": 1}
_LIBRARIES = {"numpy", "scipy", "sympy", "numba", *sys.stdlib_module_names} - {"__main__"}


class _Module:
    def __init__(self, module: ModuleType, translate: Callable[[Any], Any]) -> None:
        self._module, self._translate = module, translate

    def __getattr__(self, name: str) -> Any:
        return self._translate(getattr(self._module, name))


class Namespace:
    """Translates whatever a function can reach: its globals, its closure, its imports and its own helpers."""

    def __init__(self, run: Run) -> None:
        self._run = run
        replaced: dict[str, Any] = {name: self._elementwise(function) for name, function in _ELEMENTWISE.items()}
        replaced |= {name: _filled(fill) for name, fill in _FILLED.items()}
        replaced |= {f"{name}_like": _filled(fill, like=True) for name, fill in _FILLED.items()}
        replaced |= dict.fromkeys(("array", "asarray", "asanyarray"), _array)
        replaced |= {"fsum": sum, "pi": Traced(run, sp.pi), "e": Traced(run, sp.E)}
        self._copies = {
            id(getattr(module, name)): value
            for name, value in replaced.items()
            for module in (math, np)
            if hasattr(module, name) and name not in ("min", "max") and getattr(module, name) is not math.remainder
        }
        own = {"min": self._extreme(sp.Min, min), "max": self._extreme(sp.Max, max), "float": _float}
        self._copies |= {id(np.min): own["min"], id(np.max): own["max"]}
        self._builtins = {**vars(builtins), **own, "__import__": self._import}

    def translate(self, value: Any) -> Any:
        if id(value) in self._copies:
            return self._copies[id(value)]
        if isinstance(value, ModuleType):
            return _Module(value, self.translate)
        value = getattr(value, "py_func", value) if type(value).__module__.startswith("numba") else value
        is_own = isinstance(value, FunctionType) and (value.__module__ or "").partition(".")[0] not in _LIBRARIES
        return self._copy(value) if is_own else value

    def _copy(self, function: FunctionType) -> FunctionType:
        names: dict[str, Any] = {"__builtins__": self._builtins}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[id(function)] = copy
        codes = [function.__code__]
        for code in codes:
            codes += [inner for inner in code.co_consts if isinstance(inner, type(code))]
            names |= {n: self.translate(function.__globals__[n]) for n in code.co_names if n in function.__globals__}
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.translate(original.cell_contents)
        return copy

    def _import(self, *arguments: Any) -> Any:
        return self.translate(builtins.__import__(*arguments))

    def _elementwise(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def on_numbers(*arguments: Any) -> Traced:
            self._run.step()
            return Traced(self._run, function(*(a.quantity if isinstance(a, Traced) else number(a) for a in arguments)))

        def on_arrays(*arguments: Any) -> Any:
            return np.frompyfunc(on_numbers, len(arguments), 1)(*map(_array, arguments))

        return on_arrays

    def _extreme(self, symbolic: Callable[..., Any], plain: Callable[..., Any]) -> Callable[..., Any]:
        def extreme(*arguments: Any, **options: Any) -> Any:
            values = list(arguments if len(arguments) > 1 else arguments[0])
            is_plain = all(map(np.isscalar, values))
            if options or is_plain or not all(np.isscalar(v) or isinstance(v, Traced) for v in values):
                return plain(values, **options)
            return reduce(self._elementwise(symbolic), values)

        return extreme


def _array(values: Any, dtype: Any = None) -> np.ndarray:
    """An array that can hold symbols, unless it is of whole numbers, which may be positions."""
    array = np.array(values)
    return array if array.dtype.kind in "iub" and dtype in (None, int, bool) else array.astype(object)


def _filled(fill: int, like: bool = False) -> Callable[..., np.ndarray]:
    return lambda shape, dtype=None: np.full(np.shape(shape) if like else shape, fill, dtype=object)


def _float(value: Any) -> Any:
    return value if isinstance(value, Traced) else float(value)
