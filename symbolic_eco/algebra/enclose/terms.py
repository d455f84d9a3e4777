"""Sums of products, bounded through the logarithms of their terms.

Dividing a sum by its largest term shows its sign on boxes that span many orders of magnitude or reach to 0 or
infinity, where plain interval arithmetic meets infinity minus infinity.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
import sympy as sp
from flint import arb

from symbolic_eco.algebra.constants import Point, sign_of
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.enclose.intervals import ROUNDING, Floats, Interval, Mask, around, joined, outward
from symbolic_eco.algebra.enclose.kernels import as_fraction_if_rational
from symbolic_eco.algebra.enclose.tape import Tape
from symbolic_eco.algebra.polynomials import TooLarge
from symbolic_eco.algebra.symbols import derivative

Powers = dict[sp.Expr, Fraction]
Term = tuple[sp.Expr, Powers]

_FAR, _ENDLESS = 1e100, 1e250  # in products with exponents, a logarithm beyond the first stands as the second
_EXACT_IN_A_FLOAT = 2**50


def terms_of(expression: sp.Expr) -> list[Term]:
    """Each term as a constant and the exponents of its other factors."""
    return _merged([_term(term) for term in sp.Add.make_args(expression)])


def _term(product: sp.Expr) -> Term:
    constant, powers = [], defaultdict[sp.Expr, Fraction](Fraction)
    for factor in sp.Mul.make_args(product):
        if factor.is_number:
            constant.append(factor)
            continue
        base, exponent = factor.as_base_exp()
        multiple, rest = as_fraction_if_rational(exponent).as_content_primitive()
        if rest.could_extract_minus_sign():
            multiple, rest = -multiple, -rest
        if multiple.q > 10**12:
            powers[factor] += 1
        else:
            powers[base**rest] += Fraction(multiple.p, multiple.q)
    return sp.Mul(*constant), powers


def _merged(terms: list[Term]) -> list[Term]:
    spend(60 * len(terms))
    alike = defaultdict(list)
    for constant, powers in terms:
        alike[frozenset(item for item in powers.items() if item[1])].append((constant, powers))
    merged = []
    for group in alike.values():
        constant, powers = sp.Add(*(constant for constant, _ in group)), {f: e for f, e in group[0][1].items() if e}
        if (sign := sign_of(constant)) != 0:
            merged.append((constant, powers) if sign else (sp.S.One, {**powers, constant: Fraction(1)}))
    return merged


def differentiated(terms: list[Term], unknown: sp.Symbol) -> list[Term]:
    factors = dict.fromkeys(factor for _, powers in terms for factor in powers if factor.has(unknown))
    slopes = {factor: _term(_relative_slope(factor, unknown)) for factor in factors}
    result = []
    for constant, powers in terms:
        for factor in (factor for factor in powers if factor in slopes):
            scale, more = slopes[factor]
            both = {f: powers.get(f, 0) + more.get(f, Fraction(0)) for f in {**powers, **more}}
            result.append((constant * scale * sp.Rational(powers[factor]), both))
    return _merged(result)


def _relative_slope(factor: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    if _is_power(factor):
        return derivative(_logarithm(factor), unknown)
    if isinstance(factor, sp.Abs):
        return _relative_slope(factor.args[0], unknown)
    return derivative(factor, unknown) / factor


def _is_power(factor: sp.Expr) -> bool:
    """Whether it is a power whose base has to be positive."""
    return isinstance(factor, sp.exp) or bool(factor.is_Pow and not factor.exp.is_integer)


def _logarithm(power: sp.Expr) -> sp.Expr:
    return power.exp * sp.log(power.base)


@dataclass(frozen=True)
class Factors:
    """What is known of each factor (a column) on each box (a row)."""

    logs: Interval  # of its size
    signs: Floats  # 0 where it may take both
    nonzero: Mask
    smooth: Mask  # for each box


class Sums:
    """Several sums over the same unknowns."""

    def __init__(self, sums: Sequence[list[Term]], unknowns: Sequence[sp.Symbol]) -> None:
        terms = [term for terms in sums for term in terms]
        ends = np.cumsum([0, *map(len, sums)])
        self.unknowns, self._rows = unknowns, [slice(a, b) for a, b in pairwise(ends)]
        self._factors = list(dict.fromkeys(factor for _, powers in terms for factor in powers))
        # Exponents are counted in whole parts of each factor, so that their differences are exact.
        parts = [math.lcm(*(powers[f].denominator for _, powers in terms if f in powers)) for f in self._factors]
        counts = [[powers.get(f, 0) * n for f, n in zip(self._factors, parts, strict=True)] for _, powers in terms]
        if max(map(abs, map(int, chain([0], parts, *counts)))) > _EXACT_IN_A_FLOAT:
            raise TooLarge
        self._parts = np.array(parts, float)
        self._exponents = np.array(counts, float).reshape(len(terms), len(parts))
        self._odd = (self._exponents % 2 == 1) & (self._parts == 1)
        constants = [arb(Point({}).number(constant, 1024)) for constant, _ in terms]
        self._signs = np.array([sign_of(constant) for constant, _ in terms], float)
        self._logs = joined([around(abs(constant).log()) for constant in [*constants, arb(1)]])[:-1]
        self._is_power = np.array([_is_power(factor) for factor in self._factors], bool)
        self._is_positive = self._is_power | np.array([bool(factor.is_positive) for factor in self._factors], bool)
        inner = [_logarithm(f) if power else f for f, power in zip(self._factors, self._is_power, strict=True)]
        self._tape = Tape(inner, unknowns)

    def factors(self, boxes: Interval) -> Factors:
        values, smooth = self._tape.values(boxes)
        positive = self._is_positive | (values.low > 0)
        nonzero = positive | (values.high < 0)
        signs = np.where(positive | (values.low >= 0) | (self._parts > 1), 1.0, np.where(values.high <= 0, -1.0, 0.0))
        smooth &= (positive | (self._parts == 1)).all(1) & (nonzero | (self._exponents >= 0).all(0)).all(1)
        logs = values.where(self._is_power, abs(values).log())
        return Factors(outward(logs.low / self._parts, logs.high / self._parts), signs, nonzero, smooth)

    def largest(self, at: int, factors: Factors) -> Floats:
        """The logarithm of the sum's largest term, roughly."""
        return self._sizes(at, factors).max(axis=1)

    def scaled(self, at: int, factors: Factors, log_scale: Floats) -> Interval:
        """Sum number ``at`` over ``exp(log_scale)``."""
        rows = self._rows[at]
        return self._total(rows, factors, _combined(self._exponents[rows], factors.logs), log_scale)

    def signs(self, boxes: Interval) -> tuple[list[Floats], Mask]:
        """Each sum's sign where it is defined, or 0 if that is not shown, and the boxes on which all are smooth."""
        whole = self.factors(boxes)
        positive = np.array([bool(unknown.is_positive) for unknown in self.unknowns])
        # An unknown that runs out to infinity, or in to zero, is pinned at the end that it starts from.
        up, down = (boxes.high == np.inf) & (boxes.low > 0), (boxes.low == -np.inf) & (boxes.high < 0)
        inward = positive & (boxes.low == 0) & (boxes.high < np.inf)
        start = np.where(up, boxes.low, boxes.high)
        tails = np.flatnonzero((up | down | inward).any(1) & whole.smooth)
        face = self.factors(Interval(start, start).where(up | down | inward, boxes)) if len(tails) else whole
        slopes = self._slopes(boxes[tails], (1.0 * (up | down) - inward)[tails]) if len(tails) else []
        results = []
        for at, rows in enumerate(self._rows):
            largest = self._sizes(at, face).argmax(axis=1)
            divisor = self._exponents[rows][largest] * whole.nonzero
            exponents = self._exponents[rows] - divisor[:, None, :]
            logs = _combined(exponents, whole.logs)
            if slopes:
                falls = np.all([_highest(exponents[tails], slope) <= 0 for slope in slopes], axis=0)
                at_start = _highest(exponents[tails], face.logs[tails])
                logs.high[tails] = np.minimum(logs.high[tails], np.where(falls, at_start, np.inf))
            total = self._total(rows, whole, logs, self._logs.high[rows][largest])
            results.append(np.where(total.has_zero(), 0.0, np.sign(total.low)))
        return results, whole.smooth

    def _slopes(self, boxes: Interval, directions: Floats) -> list[Interval]:
        """For each unknown, how the factors' logarithms change as it runs outward by a constant ratio."""
        values, smooth = self._elasticities.values(boxes)
        values = values.where(smooth[:, None], outward(np.array(-np.inf), np.array(np.inf)))
        slopes, count = [], len(self._factors)
        for at, direction in enumerate(directions.T[:, :, None]):
            slope = values[:, at * count : (at + 1) * count]
            slope = outward(slope.low / self._parts, slope.high / self._parts)
            slopes.append(slope.where(direction > 0, -slope).where(direction != 0, Interval(direction, direction)))
        return slopes

    @cached_property
    def _elasticities(self) -> Tape:
        slopes = [(u, _relative_slope(factor, u)) for u in self.unknowns for factor in self._factors]
        return Tape([sp.Add(*(u * term for term in sp.Add.make_args(slope))) for u, slope in slopes], self.unknowns)

    def _sizes(self, at: int, factors: Factors) -> Floats:
        low, high = factors.logs.low, factors.logs.high
        middle = np.where(np.isfinite(low), np.where(np.isfinite(high), (low + high) / 2, low), np.minimum(high, 0))
        return np.clip(middle, -_FAR, _FAR) @ self._exponents[self._rows[at]].T + self._logs.high[self._rows[at]]

    def _total(self, rows: slice, factors: Factors, logs: Interval, log_scale: Floats) -> Interval:
        spend(300 + logs.low.size // 8)
        sizes = (logs + (self._logs[rows] - Interval(log_scale, log_scale)[:, None])).exp()
        odd = self._odd[rows].T.astype(float)
        either = (factors.signs == 0) @ odd > 0
        positive = self._signs[rows] * (1 - 2 * ((factors.signs < 0) @ odd % 2)) > 0
        low = np.where(positive & ~either, sizes.low, -sizes.high)
        high = np.where(positive | either, sizes.high, -sizes.low)
        error = ROUNDING * (1 + low.shape[1] / 16)
        return outward(low.sum(1) - error * np.abs(low).sum(1), high.sum(1) + error * np.abs(high).sum(1))


def _combined(exponents: Floats, logs: Interval) -> Interval:
    return Interval(-_highest(exponents, -logs), _highest(exponents, logs))


def _highest(exponents: Floats, logs: Interval) -> Floats:
    """An upper bound on each term's sum of exponents times logarithms. The exponents may differ between boxes."""
    spend(30 + len(logs) * exponents.shape[-2] * exponents.shape[-1] // 200)
    ends = np.concatenate([logs.high, -logs.low], axis=1)
    ends = np.where(ends > _FAR, _ENDLESS, np.maximum(ends, -_FAR))
    ends += np.abs(ends) * ROUNDING * (1 + ends.shape[1] / 16)
    weights = np.concatenate([np.maximum(exponents, 0), np.maximum(-exponents, 0)], axis=-1)
    total = ends @ weights.T if weights.ndim == 2 else np.einsum("btf,bf->bt", weights, ends)
    return np.where(total > _FAR, np.inf, total)
