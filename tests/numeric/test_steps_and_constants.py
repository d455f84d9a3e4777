"""Mod, floor and ceiling, and constants with no closed form, give the same numbers wherever they are run."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from exported import LANGUAGES, check
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import symbolic_eco as se

x, y = sp.symbols("x y", real=True)
XS, YS = [7.5, -7.5, 6.0, -6.0, 0.0, 1.0, -1e-3, 12345.678], [2.0, -2.0, 0.375, 100.0]
POINTS = [(a, b) for a in XS for b in YS]
STEPS = {
    "rest": (sp.Mod(x, y), lambda a, b: a % b),
    "down": (sp.floor(x) + y, lambda a, b: math.floor(a) + b),
    "up": (sp.ceiling(x) * y, lambda a, b: math.ceil(a) * b),
    "season": (sp.Piecewise((1, sp.Mod(x, y) < y / 2), (0, True)), lambda a, b: int(a % b < b / 2)),
    "nested": (-(sp.Mod(x + 1, y) ** 2) / y, lambda a, b: -(((a + 1) % b) ** 2) / b),
}
FORMULAS = {name: formula for name, (formula, _) in STEPS.items()}
EXACT = {name: {p: float(rule(*map(Fraction, p))) for p in POINTS} for name, (_, rule) in STEPS.items()}


@pytest.mark.parametrize("backend", [None, "numpy", pytest.param("numba", marks=pytest.mark.long)])
def test_compiled_steps_match_exact_fractions(backend):
    if backend == "numba":
        pytest.importorskip("numba")
    f, grid = se.lambdify(FORMULAS, backend=backend), se.sweep(FORMULAS, x=XS, y=YS, backend=backend)
    for name, expected in EXACT.items():
        assert_allclose([f(x=a, y=b)[name] for a, b in POINTS], list(expected.values()), rtol=1e-13)
        assert_allclose(grid[name].ravel(), list(expected.values()), rtol=1e-13)
    assert np.isnan(f(x=1.0, y=0.0)["rest"])


@pytest.mark.parametrize("language", LANGUAGES)
def test_exported_steps_match_exact_fractions(language, tmp_path):
    cases = [(name, FORMULAS[name], EXACT[name]) for name in STEPS]
    check([*cases, ("undefined", sp.Mod(x, y), {(1, 0): math.nan, (math.nan, 1): math.nan})], language, tmp_path)


def test_steps_in_a_family():
    i, n = sp.symbols("i n", integer=True)
    family = sp.IndexedBase("a")
    total = sp.Sum(sp.Mod(family[i], -2) + sp.floor(family[i]), (i, 1, n))
    assert_array_equal(se.lambdify(total)(a=[0.5, -3.25]), -1.5 + 0 - 1.25 - 4)


def test_constants_that_sympy_does_not_look_into(tmp_path):
    model = se.Model.parse("dN/dt = N*(1 - N^0.83721)")
    (rate,) = model.rates.values()
    expected = 0.2 * (1 - 0.2**0.83721)
    assert_allclose(se.lambdify(rate)({sp.Function("N")(sp.Symbol("t")): 0.2}), expected, rtol=1e-14)
    for language in LANGUAGES:
        check([("rate", rate, {(0.2,): expected})], language, tmp_path)


def test_an_equilibrium_that_is_only_enclosed(tmp_path):
    point = se.equilibrium(se.Model.parse("dN/dt = N*(1 - N^2 - exp(N)/2)"))
    expected = brentq(lambda n: 1 - n**2 - math.exp(n) / 2, 0, 1, xtol=1e-16)
    assert_allclose(se.lambdify(point)()["N"], expected, rtol=1e-14)
    for language in LANGUAGES:
        check([("scaled", x * point["N"], {(2,): 2 * expected})], language, tmp_path)
