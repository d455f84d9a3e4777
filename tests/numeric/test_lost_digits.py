"""Cancellation and coincidences give the right value or a warning, held against mpmath and the models' own rates."""

import pickle
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from exported import LANGUAGES, evaluate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import symbolic_eco as se
from symbolic_eco.numeric.kernels import checking

pytestmark = pytest.mark.filterwarnings("error")
x, y = sp.symbols("x y", real=True)
VACCINE = "dS/dt = L - b*S*I - m*S - v*S; dV/dt = v*S - s*b*V*I - m*V; dI/dt = b*I*(S + s*V) - (m + g)*I"
INTERFERENCE = "dN/dt = r*N*(1 - N/K) - a*N*P/(1 + h*N + w*P); dP/dt = e*N*P/(1 + h*N + w*P) - d*P"
LEAKY = {"L": 1, "b": 2, "g": 0.5, "m": 0.5, "s": 1, "v": 0.5}
SPARSE = {"K": 0.0031, "a": 5.2, "d": 0.44, "e": 390, "h": 0.0015, "r": 0.00038, "w": 5.1e-5}
CANCELLING = {
    "escape": 1 - sp.exp(-x * y),
    "aggregated": 1 - (1 + x / y) ** -y,
    "log": sp.log(1 + x * y) / y,
    "cube root": (x**3 + y) ** sp.Rational(1, 3) - x,
    "three roots": sp.sqrt(x + 2 * y) - 2 * sp.sqrt(x + y) + sp.sqrt(x),
    "irrational": sp.sqrt(2 * x**2 + y) - sp.sqrt(2) * x,
    "nested": 1 / (1 / (x + y) - 1 / x) + 1,
    "overflow": sp.LambertW(x * sp.exp(y)),
    "chosen": sp.Max(sp.tanh(x) - x / (1 + x), -y),
}


@cache
def interior(text):
    model = se.Model.parse(text.replace("; ", "\n"))
    return model, [point for point in se.equilibria(model) if len(point.present) == len(model.states)]


@cache
def compiled(name):
    return se.lambdify(CANCELLING[name]), sp.lambdify([x, y], CANCELLING[name], "mpmath")


def polished(model, values, start):
    """The equilibrium that Newton's method reaches from here at 100 digits, with no use of the derived formulas."""
    exact = {symbol: sp.Rational(values[str(symbol)]) for symbol in model.parameters}
    growth = [(rate.xreplace(exact) / state) for state, rate in model.rates.items()]
    with mpmath.workdps(100):
        found = mpmath.findroot(sp.lambdify(model.states, growth, "mpmath"), list(map(mpmath.mpf, start)), tol=1e-80)
        return list(map(float, found))


@given(st.floats(-14, 14), st.floats(-14, 14))
def test_any_formula_keeps_its_digits(first, second):
    a, b = 1.2345678901234567 * 10**first, 1.7654321098765432 * 10**second
    for name in CANCELLING:
        f, reference = compiled(name)
        with mpmath.workdps(150):
            expected = float(reference(mpmath.mpf(a), mpmath.mpf(b)))
        assert_allclose([f(x=a, y=b), *f(x=[a], y=b)], expected, rtol=1e-8, err_msg=name)


@pytest.mark.parametrize("backend", ["numpy", pytest.param("numba", marks=pytest.mark.long)])
def test_sweeps_keep_digits_and_signs(backend):
    pytest.importorskip(backend)
    xs, ys = np.logspace(-20, 0, 5), [1, 3]
    what = {"escape": CANCELLING["escape"], "some": CANCELLING["escape"] > 0}
    grid = se.sweep(what, x=xs, y=ys, backend=backend)
    assert_allclose(grid["escape"], -np.expm1(-np.outer(xs, ys)), rtol=1e-9)
    assert grid["some"].all()
    assert se.sweep(what, x=xs, y=ys, backend=backend, reduce=True)["some"] == 1


def test_a_large_map_is_watched_where_a_sample_is_in_doubt(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_POINTS_COMPARED", 10)
    assert se.sweep(CANCELLING["escape"] > 0, x=np.logspace(-20, 0, 20), y=[1, 2])["value"].all()


def test_what_is_not_mended_is_warned_of(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_WORK", 0)
    for run in (se.lambdify(CANCELLING["escape"]), lambda **axes: se.sweep(CANCELLING["escape"], **axes)):
        with pytest.warns(RuntimeWarning, match="At 2 points.*digits may be lost"):
            run(x=[1e-20, 1e-19, 1e-18, 1], y=1)
    with pytest.warns(RuntimeWarning, match="At 1 point,"):
        se.lambdify(sp.floor(sp.sin(x) ** 2 + sp.cos(x) ** 2))(x=0.3)


def test_checking_can_be_switched_off():
    plain = pickle.loads(pickle.dumps(se.lambdify(CANCELLING["escape"], check_digits=False)))
    assert plain(x=1e-20, y=1) == se.sweep(plain, x=[1e-20], y=1)["value"] == 0


def test_typed_decimals_meet_exactly():
    assert_array_equal(se.lambdify(x + y > sp.Rational(3, 10))(x=0.1, y=[0.2, 0.2000000001]), [False, True])
    assert se.lambdify(sp.floor(100 * x))(x=0.29) == 29


def test_zero_over_zero_has_its_limit_or_none():
    assert_allclose(se.lambdify(sp.log(x) / (x - 1))(x=[1, 2]), [1, np.log(2)])
    assert np.isnan(se.lambdify((1 - x) / (1 - x * y))(x=1, y=1))
    assert np.isinf(se.lambdify(x / (1 - x))(x=1))


@pytest.mark.parametrize("language", [None, *LANGUAGES])
def test_a_quadratic_that_turns_linear_or_cancels(language, tmp_path):
    for text, values, expected in [(VACCINE, LEAKY, [0.4, 0.1, 0.75]), (INTERFERENCE, SPARSE, [1.128e-3, 4.65e-5])]:
        model, (point,) = interior(text)
        if language is None:
            *found, feasible = se.lambdify(point)(values).values()
        else:
            calls = [[tuple(values.values())]] * (len(expected) + 1)
            *found, feasible = np.ravel(evaluate(point, language, calls, tmp_path))
        assert feasible
        assert_allclose(found, expected, rtol=1e-3)
        assert_allclose(found, polished(model, values, expected), rtol=1e-10)


def test_the_linear_case_is_feasible_only_where_it_is():
    _, (point,) = interior(VACCINE)
    assert_array_equal(se.lambdify(point)({**LEAKY, "b": [0.4, 0.5, 0.6]})["feasible"], [False, False, True])
    model, _ = interior("dx/dt = c - b*x + (s - 1)*x^2")
    assert_array_equal(np.sort(se.lambdify(se.equilibria(model))(c=1, b=2, s=1).ravel()), [0.5, np.nan])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"s": 1, "u": 0.5, "d": 0.5}, [[0.5, 1.75]]),
        ({"s": 0.5, "u": 1, "d": 1.5}, [[1, 1]]),
        ({"s": 0.5, "u": 1, "d": 0.5}, []),
    ],
)
def test_a_cubic_at_coincidences(values, expected):
    _, points = interior("dx/dt = x*(1 - x^3 - (1 - u)*y); dy/dt = y*(d - x - (1 - s)*y)")
    found = [se.lambdify(point)(values) for point in points]
    assert_allclose([[one["x"], one["y"]] for one in found if one["feasible"]], expected)


@pytest.mark.parametrize("text", [VACCINE, INTERFERENCE])
def test_equilibria_over_many_orders_of_magnitude(text):
    model, (point,) = interior(text)
    draws = {str(p): 10 ** np.random.default_rng(at).uniform(-7, 7, 30) for at, p in enumerate(model.parameters)}
    found = se.lambdify(point)(draws)
    assert found["feasible"].sum() > 5
    for at in np.flatnonzero(found["feasible"]):
        densities = [found[str(state)][at] for state in model.states]
        assert_allclose(densities, polished(model, {k: float(v[at]) for k, v in draws.items()}, densities), rtol=1e-8)


def test_members_of_a_family_keep_their_digits():
    i, n = sp.symbols("i n", integer=True)
    attack, weight = sp.IndexedBase("a"), sp.IndexedBase("w")
    escape, rates = 1 - sp.exp(-attack[i]), np.array([1e-20, 3e-20])
    assert_allclose(se.lambdify(escape)(a=rates), rates, rtol=1e-12)
    assert_allclose(se.lambdify(sp.Sum(weight[i] * escape, (i, 1, n)))(a=rates, w=[1, 2]), 7e-20, rtol=1e-12)
    assert_allclose(se.lambdify(1 - sp.exp(-attack[1]))(a=rates), 1e-20, rtol=1e-12)


def test_the_warning_names_the_line_of_the_caller(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_WORK", 0)
    with pytest.warns(RuntimeWarning) as caught:
        se.lambdify(CANCELLING["escape"])(x=[1e-20, 1e-19], y=1)
    assert caught[0].filename == __file__


def test_a_coincidence_of_fixed_values_is_settled_once(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_WORK", 0)  # so a second point that had to be redone would be warned of
    z, xs = sp.Symbol("z", real=True), np.linspace(1, 2, 500)
    found = se.lambdify([x * (y * z - 1), x * (1 - sp.exp(-y / 10**20))])(x=xs, y=0.1, z=10)
    assert_allclose(found, np.outer(xs, [0, 1e-21]), rtol=1e-14)
    _, (point,) = interior(VACCINE)
    for s in (0.5, 1):
        assert se.sweep(point, {**LEAKY, "s": s, "L": xs[::20], "b": xs[::20]})["feasible"].all()


def test_a_limit_all_over_a_grid():
    xs = np.linspace(1, 2, 120)
    assert_allclose(se.lambdify(sp.log(y) * x / (x * y - x))(x=xs, y=1), 1)
