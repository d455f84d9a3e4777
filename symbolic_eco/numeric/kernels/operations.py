"""Each elementary operation, as source for one point and as a NumPy function for many."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symbolic_eco.numeric.kernels import point_functions
from symbolic_eco.numeric.kernels.point_functions import MAX_STEPS, ROUNDING, TINY


def _lambert_w(x: Any, branch: int) -> np.ndarray:
    """SciPy's, but for beside the branch point, where that loses digits or fails to converge."""
    from scipy.special import lambertw

    x = np.asarray(x, dtype=float)
    w = np.where((x >= -1 / np.e) & ((x <= 0) | (branch == 0)), lambertw(x, branch, 1e-14).real, np.nan)
    near = (x >= -1 / np.e) & (x < -0.3678)
    w[near] = [point_functions.lambert_w(value, branch) for value in x[near].tolist()]
    return w


def _real_roots(*coefficients: Any) -> np.ndarray:
    """Row 0 counts the roots, and the next rows hold them in rising order, then NaN. Highest power first."""
    stacked = np.array(np.broadcast_arrays(*coefficients), dtype=float)
    table = stacked.reshape(len(stacked), -1)
    found = np.full(table.shape, np.nan)
    usable = np.isfinite(table).all(axis=0) & table.any(axis=0)
    leading = (table != 0).argmax(axis=0)
    for first in np.unique(leading[usable]):
        chosen = usable & (leading == first)
        roots = _roots_of_monic(table[first:, chosen] / table[first, chosen])
        found[0, chosen] = np.count_nonzero(roots == roots, axis=0)
        found[1 : len(roots) + 1, chosen] = roots
    return found.reshape(stacked.shape)


def _roots_of_monic(monic: np.ndarray) -> np.ndarray:
    degree = len(monic) - 1
    if degree <= 1:
        return 0.0 - monic[1:]
    powers = np.arange(degree, 0, -1)[:, None]
    turns = _roots_of_monic(monic[:-1] * powers / degree)
    bound = 4 * (np.abs(monic[1:]) ** (1 / powers[::-1])).max(axis=0) + TINY
    missing = turns != turns
    turns = np.where(missing, bound, turns)
    value, _ = _horner(monic, turns)
    size, _ = _horner(np.abs(monic), np.abs(turns))
    inner = np.where(missing, 1.0, np.where(np.abs(value) <= ROUNDING * degree * size, 0.0, np.sign(value)))
    signs = np.vstack([np.full_like(bound, (-1.0) ** degree), inner, np.ones_like(bound)])
    ends = np.vstack([-bound, turns, bound])
    roots = np.where((signs[1:] == 0) & (signs[:-1] != 0), ends[1:], np.nan)
    row, column = np.nonzero(signs[:-1] * signs[1:] < 0)
    roots[row, column] = _close_in(monic[:, column], ends[row, column], ends[row + 1, column], signs[row + 1, column])
    return np.sort(roots, axis=0)


def _horner(coefficients: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    value, slope = np.ones_like(x), np.zeros_like(x)
    for coefficient in coefficients[1:]:
        slope = slope * x + value
        value = value * x + coefficient
    return value, slope


def _close_in(monic: np.ndarray, low: np.ndarray, high: np.ndarray, rising: np.ndarray) -> np.ndarray:
    x = np.where((low < 0) & (high > 0), 0.0, 0.5 * (low + high))
    roots = np.full(len(x), np.nan)
    open_ = np.arange(len(x))
    for _ in range(MAX_STEPS):
        value, slope = _horner(monic, x)
        above = value * rising > 0
        low, high = np.where(above, low, x), np.where(above, x, high)
        newton = x - value / slope
        following = np.where((low < newton) & (newton < high), newton, 0.5 * (low + high))
        done = (np.abs(newton - x) <= ROUNDING * np.abs(x)) | (following <= low) | (following >= high)
        roots[open_[done]] = x[done]
        if done.all():
            break
        x = following
        if done.any():
            open_, x, low, high, rising = (part[~done] for part in (open_, x, low, high, rising))
            monic = monic[:, ~done]
    return roots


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
    "upper_lambert": Operation("lambert_w({}, 0)", lambda x: _lambert_w(x, 0)),
    "lower_lambert": Operation("lambert_w({}, -1)", lambda x: _lambert_w(x, -1)),
    "less": Operation("{} < {}", np.less),
    "less_equal": Operation("{} <= {}", np.less_equal),
    "equal": Operation("{} == {}", np.equal),
    "and": Operation("{} & {}", np.logical_and),
    "or": Operation("{} | {}", np.logical_or),
    "not": Operation("not {}", np.logical_not),
    "where": Operation("{1} if {0} else {2}", np.where),
    # These take any number of operands, so their source is built where it is written.
    "pack": Operation("", _pack),
    "roots": Operation("", _real_roots),
}
