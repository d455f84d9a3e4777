"""Each elementary operation, as source for one point and as a NumPy function for many."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symbolic_eco.numeric.kernels.array_functions import lambert_w, real_roots


class Operation(NamedTuple):
    source: str
    on_arrays: Callable[..., Any]


def _from_scipy(name: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return call


def _gamma(x: Any) -> Any:
    return np.where((x <= 0) & (x == np.floor(x)), np.nan, _from_scipy("gamma")(x))


def _log_gamma(x: Any) -> Any:
    return np.where(x > 0, _from_scipy("gammaln")(x), np.nan)


def _power(base: Any, exponent: Any) -> Any:
    # In C, 1**NaN and NaN**0 are 1, which would turn a missing value into a plausible one.
    return np.where((base == base) & (exponent == exponent), np.power(base, exponent), np.nan)


def _pack(*truths: Any) -> Any:
    return sum((np.asarray(truth).view(np.uint8) * np.uint8(1 << bit) for bit, truth in enumerate(truths)), np.uint8(0))


_SAME_NAME = ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

OPERATIONS = {
    "add": Operation("{} + {}", np.add),
    "subtract": Operation("{} - {}", np.subtract),
    "multiply": Operation("{} * {}", np.multiply),
    "divide": Operation("{} / {}", np.divide),
    "negative": Operation("-{}", np.negative),
    "square": Operation("{0} * {0}", np.square),
    "power": Operation("math.pow({0}, {1}) if ({0} == {0}) & ({1} == {1}) else math.nan", _power),
    "Abs": Operation("abs({})", np.absolute),
    "sign": Operation("1.0 if {0} > 0 else -1.0 if {0} < 0 else {0}", np.sign),
    "floor": Operation("np.floor({})", np.floor),
    "ceiling": Operation("np.ceil({})", np.ceil),
    "Mod": Operation("{} % {}", np.mod),
    "Min": Operation("{0} if ({0} < {1}) | ({0} != {0}) else {1}", np.minimum),
    "Max": Operation("{0} if ({0} > {1}) | ({0} != {0}) else {1}", np.maximum),
    **{name: Operation(f"math.{name}({{}})", getattr(np, name)) for name in _SAME_NAME},
    **{f"a{name}": Operation(f"math.a{name}({{}})", getattr(np, f"arc{name}")) for name in _INVERSES},
    "atan2": Operation("math.atan2({}, {})", np.arctan2),
    "erf": Operation("math.erf({})", _from_scipy("erf")),
    "erfc": Operation("math.erfc({})", _from_scipy("erfc")),
    "gamma": Operation("math.gamma({0}) if ({0} > 0) | ({0} != np.floor({0})) else math.nan", _gamma),
    "loggamma": Operation("math.lgamma({0}) if {0} > 0 else math.nan", _log_gamma),
    "upper_lambert": Operation("lambert_w({}, 0)", lambda x: lambert_w(x, 0)),
    "lower_lambert": Operation("lambert_w({}, -1)", lambda x: lambert_w(x, -1)),
    "less": Operation("{} < {}", np.less),
    "less_equal": Operation("{} <= {}", np.less_equal),
    "equal": Operation("{} == {}", np.equal),
    "and": Operation("{} & {}", np.logical_and),
    "or": Operation("{} | {}", np.logical_or),
    "not": Operation("not {}", np.logical_not),
    "where": Operation("{1} if {0} else {2}", np.where),
    # These take any number of operands, so their source is built where it is written.
    "pack": Operation("", _pack),
    "roots": Operation("", real_roots),
}
