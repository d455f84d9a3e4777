from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import symbolic_eco as se
from symbolic_eco.referee import Referee

parse = se.Model.parse
PREDATION = se.load("rosenzweig-macarthur")
REST = se.equilibrium(PREDATION)


@pytest.mark.parametrize(("state", "name", "sign"), [("N", "K", 0), ("P", "K", 1), ("N", "a", -1), ("P", "a", None)])
def test_enrichment_and_attack(state, name, sign):
    found = se.sensitivity(REST[state], name, given=REST)
    assert found.sign == sign
    review = Referee(strict=True).review(found)
    assert review.checked
    assert not review.contradictions
    assert Referee().review(replace(found, derivative=found.derivative + 1)).contradictions


def test_a_condition_settles_a_sign_that_varies():
    varying = se.sensitivity("P", "a", given=REST)
    assert se.sensitivity("P", "a", given=[REST, varying.increases_if]).sign == 1
    assert Referee().review(replace(varying, sign=1)).contradictions


IMPLICIT = se.sensitivity("N", "h", given=parse("dN/dt = N*(1 - N^2 - h*exp(N))"), present="N")


@given(st.floats(0.1, 0.9))
def test_an_equilibrium_with_no_formula_against_differences(h):
    def density(h):
        return brentq(lambda n: 1 - n**2 - h * np.exp(n), 0, 1, xtol=1e-14)

    slope, found = (density(h + 1e-6) - density(h - 1e-6)) / 2e-6, se.lambdify(IMPLICIT)(h=h, N=density(h))
    assert (found["derivative"], found["elasticity"]) == pytest.approx((slope, h * slope / density(h)), rel=1e-6)
    assert IMPLICIT.sign == -1


def test_roots_of_a_cubic_go_different_ways():
    model, values = parse("du/dt = r*u*(1 - u/q) - u^2/(1 + u^2)"), {"r": 0.5, "q": 10}
    found = [se.sensitivity(rest["u"], "r", given=rest) for rest in se.equilibria(model)[1:]]
    roots = [np.sort(np.roots([r, -10 * r, r + 10, -10 * r]).real) for r in (0.5 - 1e-6, 0.5 + 1e-6)]
    assert [se.lambdify(one)(values)["derivative"] for one in found] == pytest.approx(
        (roots[1] - roots[0]) / 2e-6, rel=1e-5
    )
    assert [one.sign for one in found] == [None] * 3


def test_a_result_and_a_member_of_a_family():
    number = se.reproduction_number(parse("dS/dt = m - b*S*I - m*S; dI/dt = b*S*I - (g + m)*I"), "I")
    assert (se.sensitivity(number, "b").elasticity, se.sensitivity(number, "g").sign) == (1, -1)
    rest = se.equilibrium(parse("index i, j = 1..n; dN[i]/dt = N[i]*(r[i] - N[i] - a*sum(N[j], j))"))
    assert se.sensitivity(rest["N[1]"], "r[2]", given=rest).sign == -1


@pytest.mark.parametrize(
    ("quantity", "name", "known", "message"),
    [
        (REST["P"], "K", (), "needs to know the model"),
        (REST["P"], "N", REST, "not a parameter"),
        (REST, "K", (), "one formula"),
        (REST["P"], "K", [REST, "K < 0"], "never hold"),
    ],
)
def test_mistakes_are_named(quantity, name, known, message):
    with pytest.raises(se.ModelError, match=message):
        se.sensitivity(quantity, name, given=known)


def test_the_report_tabulates_signs_and_elasticities():
    values = {"r": 1, "K": 3, "a": 1, "h": 0.5, "e": 1, "m": 1}
    data = se.report(PREDATION, values=values, timeout=None).as_data()["sensitivities"]
    ways, numbers = (data[key][0]["responses"] for key in ("formulas", "at_values"))
    assert [list(ways[PREDATION[name]].values()) for name in "Ka"] == [["0", "up"], ["down", "either"]]
    assert list(map(float, numbers[PREDATION["K"]].values())) == [0, pytest.approx(2)]


CLOSED = "dS/dt = w*R - b*S*I; dI/dt = b*S*I - g*I; dR/dt = g*I - w*R"


@pytest.mark.parametrize(
    ("text", "quantity", "name", "present", "message"),
    [
        ("dN/dt = N*(p*a + q*b - N); assume p + q = 1", "N", "q", "N", "cannot change alone"),
        ("dN/dt = N*(N - a)*(1 - N) - h*N", "N", "h", None, "Say where it rests"),
        (CLOSED, "I", "g", ["S", "I", "R"], "continuum"),
        ("dN/dt = -N*(a + N)", "N", "a", "N", "no isolated equilibrium"),
    ],
)
def test_a_response_that_is_not_defined_is_refused(text, quantity, name, present, message):
    with pytest.raises(se.EcoError, match=message):
        se.sensitivity(quantity, name, given=se.Model.parse(text), present=present)


def test_a_sign_holds_where_the_derivative_exists_and_the_equations_do():
    allee = se.Model.parse("dN/dt = N*(N - a)*(1 - N) - h*N; assume a < 1")
    points = [point for point in se.equilibria(allee) if point.present]
    assert sorted(se.sensitivity(point["N"], "h", given=point).sign for point in points) == [-1, 1]
    closed = se.Model.parse(f"{CLOSED}; assume S + I + R = N")
    assert se.sensitivity("S", "N", given=closed, present=["S", "I", "R"]).sign == 0


def test_shares_have_a_value_where_two_stages_are_alike():
    rare = se.invasion_rate(se.Model.parse("dI/dt = b*(1 - I)*V - g*I; dV/dt = a*(1 - V)*I - c*V"), "I", [])
    values = {rare.model[name]: value for name, value in {"a": 2, "b": 2, "c": 1, "g": 1}.items()}
    assert [float(share.subs(values)) for share in rare.stable_distribution.values()] == [0.5, 0.5]
