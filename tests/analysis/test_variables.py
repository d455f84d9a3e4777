"""Changes of variables, against textbook forms and numerical integration."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbolic_eco as se

LOGISTIC = se.Model.parse("dN/dt = r*N*(1 - N/K)")
FAMILY = se.Model.parse("index i, j = 1..n\ndX[i]/dt = X[i]*(r[i] - sum(a[i,j]*X[j], j))")


def has_rate(m, state, text):
    return se.verify(sp.Eq(m.rates[m.state(state)], se.read_claim(text, m)), given=m).status == "proved"


def test_the_logistic_equation_has_no_parameter_left():
    m = se.change_variables(LOGISTIC, {"u": "N/K"}, timescale="r")
    assert m.parameters == () and m.holds_if is sp.true
    assert has_rate(m, "u", "u*(1 - u)")


def test_competition_has_three_dimensionless_groups():
    new = {"u": "N1/K1", "v": "N2/K2", "a": "alpha*K2/K1", "b": "beta*K1/K2", "rho": "r2/r1"}
    m = se.change_variables(se.load("gotelli"), new, timescale="r1")
    assert set(map(str, m.parameters)) == {"a", "b", "rho"}
    assert has_rate(m, "u", "u*(1 - u - a*v)") and has_rate(m, "v", "rho*v*(1 - v - b*u)")


def test_a_map_is_conjugated():
    m = se.change_variables(se.Model.parse("N(t+1) = N*exp(r*(1 - N/K))"), {"u": "N/K"})
    assert m.discrete and "K" not in m and has_rate(m, "u", "u*exp(r*(1 - u))")


@settings(max_examples=5, deadline=None)
@given(st.integers(1, 9), st.integers(1, 9))
def test_total_and_frequency_follow_the_same_orbit(first, second):
    old = se.load("gotelli").subs({"r1": 1, "r2": 2, "K1": 10, "K2": 8, "alpha": 0.5, "beta": 0.25})
    new = se.change_variables(old, {"T": "N1 + N2", "p": "N1/(N1 + N2)"})
    one = se.simulate(old, {"N1": first, "N2": second}, 1)
    other = se.simulate(new, {"T": first + second, "p": first / (first + second)}, 1)
    assert np.isclose(other["T"][-1] * other["p"][-1], one["N1"][-1], rtol=1e-5)
    assert new.holds_if.subs({new["T"]: 1, new["p"]: 2}) is sp.false


def test_a_family_is_rescaled_inside_its_sums():
    m = se.change_variables(FAMILY, {"x[i]": "r[i]*X[i]", "b[i,j]": "a[i,j]/r[j]"})
    assert "a" not in m and has_rate(m, "x", "x[i]*(r[i] - sum(b[i,j]*x[j], j))")


def test_signs_carry_over():
    m = se.change_variables(se.Model.parse("dN/dt = (b - d)*N - N^2"), {"r": "b - d"}, eliminate="b")
    assert m["r"].is_positive is None
    assert se.verify("r > -d", given=m).status == "proved"
    assert se.verify("r > 0", given=m).status == "refuted"


@pytest.mark.parametrize(
    ("model", "new", "options", "message"),
    [
        (LOGISTIC, {"u": "(N - K)^2"}, {}, "cannot be solved"),
        (LOGISTIC, {"u": "N/K", "v": "2*N"}, {}, "cannot be solved"),
        (LOGISTIC, {"a": "r*K", "b": "2*r*K"}, {}, "cannot be solved"),
        (LOGISTIC, {"r": "N/K"}, {}, "does not use already"),
        (LOGISTIC, {"u": sp.Symbol("z")}, {}, "not in the model"),
        (LOGISTIC, {"u": "N/K"}, {"eliminate": ["N", "r"]}, "No new name replaces r"),
        (LOGISTIC, {}, {"timescale": "r - 1"}, "positive constant"),
        (se.load("ricker"), {}, {"timescale": 2}, "A map"),
        (FAMILY, {"x": "r[i]*X[i]"}, {}, "same indices"),
        (FAMILY, {"p[i]": "X[i]/sum(X[j], j)"}, {}, "cannot be solved"),
    ],
)
def test_a_change_that_is_not_one_to_one_or_not_well_formed_is_refused(model, new, options, message):
    with pytest.raises(se.EcoError, match=message):
        se.change_variables(model, new, **options)
