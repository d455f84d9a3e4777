"""Limits, approximations and unique roots: above all the parameters' special values, which SymPy passes over."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Eq, Limit, O, exp, log, oo, sqrt

import symbolic_eco as se

a, b, x = sp.symbols("a b x", positive=True)
u, v = sp.symbols("u v")
i, n = sp.symbols("i n", integer=True, positive=True)
p = sp.IndexedBase("p", positive=True)[i]


def total(term):
    return sp.Sum(term, (i, 1, n))


HILL = Limit(total(p**x) ** (1 / (1 - x)), x, 1, "+-")
CLAIMS = [
    (Eq(Limit((u * x + 1) / (u * x + 2), x, oo), 1), [], "refuted"),
    (Eq(Limit((u * x + 1) / (u * x + 2), x, oo), 1), [sp.Ne(u, 0)], "proved"),
    (Eq(Limit(x**a / (1 + x**b), x, oo), 0), [a < b], "proved"),
    (Eq(Limit(x**a / (1 + x**b), x, oo), 0), [a <= b], "refuted"),
    (Eq(Limit(exp(u * x), x, oo), oo), [u > 0], "proved"),
    (Eq(Limit(exp(u * x), x, oo), oo), [u >= 0], "refuted"),
    (Eq(Limit(1 / v, v, 0, "+-"), oo), [], "refuted"),
    (Eq(Limit(1 / v, v, 0, "-"), -oo), [], "proved"),
    (Eq(Limit(abs(v) / v, v, 0, "+-"), 1), [], "refuted"),
    (Eq(Limit(sp.sin(x), x, oo), 0), [], "undecided"),
    (Eq(Limit(sp.sin(x) / x, x, oo), 0), [], "proved"),
    (Eq(Limit(x * exp(-(x**2)), x, oo), 0), [], "proved"),
    (Eq(Limit(sp.floor(x), x, 1, "-"), 1), [], "undecided"),
    (Eq(Limit(sqrt(u) / x, x, oo), 0), [], "undecided"),
    (Eq(Limit(a * x, x, 0), 0), [Eq(a * x, 1)], "undecided"),
    (Eq(Limit(x / (u * x + u), x, oo), 1 / u), [], "proved"),
    (Eq(Limit(x / (a - b) / (1 + x), x, oo), 0), [], "refuted"),
    (Eq(HILL, exp(-total(p * log(p)))), [Eq(total(p), 1)], "proved"),
    (Eq(HILL, exp(total(p * log(p)))), [Eq(total(p), 1)], "refuted"),
    ("sqrt(u^2 + x) = abs(u) + O(x)", [], "refuted"),
    ("sqrt(u^2 + x) = abs(u) + O(x)", [u < 0], "proved"),
    (Eq(x * log(x), O(x)), [], "refuted"),
    ("abs(v) = v + O(v^2)", [], "refuted"),
    (Eq(a * x, O(a * x**2)), [], "undecided"),
    (se.approximately(1 / (1 + x), 1 + 5 * x, x), [], "refuted"),
    (se.approximately(1 / (1 + x), exp(-x), x), [], "proved"),
    (se.approximately(1 / (1 + x), exp(-2 * x), x), [], "refuted"),
    (se.unique_root(a * x * (1 - x / b) - x**2 / (1 + x**2), x), [], "refuted"),
    (se.unique_root(a * x * (1 - x / b) - x**2 / (1 + x**2), x), [b < 5], "proved"),
    (se.unique_root(x**2 - a * x + b, x), [Eq(a**2, 4 * b)], "proved"),
    (se.unique_root(v**3 + u * v + 1, v, -oo, oo), [u > 0], "proved"),
    (se.unique_root(v**3 + u * v + 1, v, -oo, oo), [], "refuted"),
    (se.unique_root(x * exp(-x) - a, x), [], "refuted"),
    (se.unique_root(1 / (x - a), x), [], "undecided"),
    (se.unique_root(x - a, x, 0, b), [a <= b], "refuted"),
    (se.unique_root(u * (x - 1), x), [], "refuted"),
    ("limit(a*N/(h + N), N, oo) = a", [], "proved"),
    ("limit(x*log(x), x, 0) = 0", [], "proved"),
    ("unique_root(z = 1 - exp(-R*z), z)", ["R > 1"], "proved"),
    ("s << 1 implies log(1 + s) ≈ s - s^2/2", [], "proved"),
    ("K/(K + a) ~= 1 + a/K, K >> 1", [], "refuted"),
    ("K/(K + a) = 1 - a/K + O(1/K^2)", [], "proved"),
    (r"\lim_{t \to \infty} \frac{K}{1 + c e^{-r t}} = K", ["r > 0"], "proved"),
    (r"\lim_{t \to \infty} \frac{K}{1 + c e^{-r t}} = K", [], "refuted"),
    (r"\lim_{x \to 0^+} \frac{1}{x} = \infty", [], "proved"),
    (r"\lim_{x \to 0^{-}} \frac{1}{x} = \infty", [], "refuted"),
    (r"\epsilon \ll 1 \implies \sqrt{1 + \epsilon} \approx 1 + \frac{\epsilon}{2}", [], "proved"),
    (r"\ln(1 + x) = x + \mathcal{O}(x^2)", [], "proved"),
    (r"\ln(1 + x) = x + O\left(x^3\right)", [], "refuted"),
]


@pytest.mark.parametrize(("claim", "assumed", "status"), CLAIMS, ids=str)
def test_verdict(claim, assumed, status):
    verdict = se.verify(claim, assumed, timeout=None)
    assert verdict.status == status, verdict.reason
    assert status.capitalize() in str(verdict)
    assert se.latex(verdict)


def test_the_special_value_is_the_counterexample():
    assert se.verify(CLAIMS[0][0]).counterexample == {u: 0}


def test_a_counterexample_to_uniqueness_has_several_roots():
    point = se.verify(se.unique_root(a * (1 - x / b) - x / (1 + x**2), x)).counterexample
    r, q = float(point[a]), float(point[b])
    assert np.abs(np.roots([-r / q, r, -r / q - 1, r]).imag).max() < 1e-5


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(-4, 4), min_size=3, max_size=6).filter(lambda c: c[0]), st.integers(-3, 1), st.integers(2, 4)
)
def test_roots_against_sympys_isolation(coefficients, low, high):
    polynomial = sp.Poly(coefficients, v)
    inside = {root for root in polynomial.real_roots() if low < root < high}
    assert bool(se.verify(se.unique_root(polynomial.as_expr(), v, low, high))) == (len(inside) == 1)


def test_with_a_model_and_a_result():
    m = se.load("rosenzweig-macarthur")
    both = se.equilibrium(m, ["N", "P"])
    ceiling = m["r"] * m["e"] / (m["a"] * (m["e"] - m["h"] * m["m"]))
    assert se.verify(Eq(Limit(both["P"], m["K"], oo), ceiling), given=both)
    assert not se.verify(Eq(Limit(both["P"], m["K"], oo), 2 * ceiling), given=both)
    assert se.verify(se.unique_root(m.per_capita("P"), m["N"], 0, m["K"]), given=both)
    assert not se.verify(se.unique_root(m.per_capita("P"), m["N"], 0, m["K"]), given=m)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: se.verify("1/(1 + x) ≈ 1 - x"),
        lambda: se.verify("x << 1"),
        lambda: se.verify("a*x = O(a*x^2)"),
        lambda: se.verify("limit(x, 2, 0) = 0"),
        lambda: se.verify(r"\lim x = 0"),
        lambda: se.verify(a > b, given=Eq(a, O(x))),
        lambda: se.unique_root(x - 1, a),
        lambda: se.unique_root(x > 1, x),
        lambda: se.approximately("x", x, x),
        lambda: se.Model.parse("dN/dt ≈ r*N"),
        lambda: se.Model.parse("dN/dt = r*N; assume r << 1"),
        lambda: se.Model.from_latex(r"\frac{dN}{dt} = \lim_{x \to 0} r N"),
    ],
)
def test_bad_input_is_refused(attempt):
    with pytest.raises(se.EcoError):
        attempt()
