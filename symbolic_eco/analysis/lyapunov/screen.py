"""A quick look in floats, which spares the exact work on what is plainly false. It can only lose a proof."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.lyapunov.floats import Columns, all_hold, on_arrays

_POINTS = 6000
_LEAST_POINTS_A_SET = 150
_SPREADS = (0.03, 0.3, 1, 1, 2, 4)
_CLEARLY = 1e-6


class Screen:
    """States scattered around the equilibrium, in one row for each set of parameters.

    ``constants`` has a column for each parameter and equilibrium value. ``tied`` variables follow from the others.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, sets: int, constants: Columns, centre: Mapping[sp.Symbol, sp.Expr], tied: Mapping[sp.Symbol, sp.Expr]
    ) -> None:
        random, shape = np.random.default_rng(0), (sets, max(_POINTS // max(sets, 1), _LEAST_POINTS_A_SET))
        self._constants = constants
        self._rest = {x: on_arrays(value, dict(constants)) + np.zeros((sets, 1)) for x, value in centre.items()}
        typical = np.max([np.abs(rest) for rest in self._rest.values()], axis=0)
        typical, spread = np.where(typical > 0, typical, 1), random.choice(_SPREADS, shape)
        self._points = dict(constants)
        for x, rest in self._rest.items():
            noise = random.normal(size=shape) * spread
            if not x.is_nonnegative:
                self._points[x] = rest + np.sinh(noise) * np.where(rest == 0, 1, np.abs(rest))
            else:
                self._points[x] = np.where(rest == 0, typical * np.abs(np.sinh(noise)) ** 2, rest * np.exp(noise))
        self._points |= {x: on_arrays(value, dict(self._points)) for x, value in tied.items()}
        self._inside = np.ones(shape, bool)
        for x in centre:
            self._inside &= self._points[x] > 0 if x.is_nonnegative else np.isfinite(self._points[x])
        self._known = dict(self._points)

    def where(self, conditions: Sequence[Boolean]) -> np.ndarray:
        """The sets of parameters that meet these conditions."""
        return (all_hold(conditions, dict(self._constants)) & self._inside).any(axis=1)

    def negative(self, expression: sp.Expr) -> np.ndarray:
        """The sets of parameters with which the expression is clearly below zero at some state."""
        return ((on_arrays(expression, self._known, wary=True) < 0) & self._inside).any(axis=1)

    @np.errstate(all="ignore")
    def failing(self, function: sp.Expr, rates: Mapping[sp.Symbol, sp.Expr], discrete: bool) -> np.ndarray:
        """The sets of parameters with which V is clearly negative somewhere, or clearly rises."""
        now = on_arrays(function, self._known, wary=True)
        moves = {x: on_arrays(rate, self._known, wary=True) for x, rate in rates.items()}
        if discrete:
            terms = [on_arrays(function, self._constants | moves, wary=True), -now]
        else:
            terms = [on_arrays(derivative(function, x), self._known, wary=True) * move for x, move in moves.items()]
        rises = sum(terms) > _CLEARLY * sum(map(np.abs, terms))
        return ((rises | (now < 0)) & self._inside).any(axis=1)

    def unstable(self, rates: Mapping[sp.Symbol, sp.Expr], discrete: bool) -> np.ndarray:
        """The sets of parameters with which a small disturbance clearly grows."""
        known, zeros = self._constants | self._rest, np.zeros(len(self._inside))
        rows = [[zeros + np.ravel(on_arrays(derivative(rate, x), known)) for x in rates] for rate in rates.values()]
        matrices = np.moveaxis(np.array(rows), -1, 0)
        spectra = np.linalg.eigvals(np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, 0))
        growth = np.abs(spectra) - 1 if discrete else spectra.real
        return growth.max(axis=1) > _CLEARLY * np.abs(matrices).max(axis=(1, 2))
