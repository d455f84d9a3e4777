"""Lyapunov functions on a model's own domain, held against integration."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symbolic_eco as se
from symbolic_eco.algebra.effort import steps_spent

SEIR = "dS/dt = 1 - 9*S*I - S; dE/dt = 9*S*I - 3*E; dI/dt = 2*E - 4*I; dR/dt = 2*I - R"
SIR = "dS/dt = I + R - 2*I*S; dI/dt = 2*I*S - 3*I; dR/dt = 2*I - R; assume S + I + R = 4"
HAWK_DOVE = "dp/dt = p*(1 - p)*(1/4 - p); assume p <= 1"
GAME = (
    "mean = 2*(x*y + y*z + z*x); dx/dt = x*(y + z - mean); dy/dt = y*(x + z - mean); dz/dt = z*(x + y - mean)\n"
    "assume x + y + z = 1"
)
HARVEST = "dx/dt = x*(1 - x) - a*x*y/(x + y) - h; dy/dt = y*(-d + b*x/(x + y))"


def assert_attracts(result, starts):
    model = result.model
    rates, function = (sp.lambdify(model.states, f) for f in ([*model.rates.values()], result.function))
    for start in starts:
        if model.discrete:
            orbit = [start]
            for _ in range(1500):
                orbit.append(rates(*orbit[-1]))
            orbit = np.array(orbit).T
        else:
            orbit = solve_ivp(lambda _, x: rates(*x), (0, 500), start, "LSODA", rtol=1e-10, atol=1e-12).y
        heights = function(*orbit)
        assert heights[0] > 0
        assert (np.diff(heights) < 1e-7).all()
        np.testing.assert_allclose(orbit[:, -1], [float(result.equilibrium[x]) for x in model.states], atol=1e-4)


@pytest.mark.parametrize(
    ("equations", "at", "starts"),
    [
        (SEIR, None, [(3, 0.1, 0.1, 0), (0.1, 2, 1, 9)]),
        (SIR, None, [(3.9, 0.1, 0), (0.1, 0.1, 3.8)]),
        ("dS/dt = I - S*I; dI/dt = S*I - I; assume S + I = 3", None, [(2.9, 0.1), (0, 3)]),
        ("dS/dt = 4*I - S*I; dI/dt = S*I - 4*I; assume S + I = 3", {"S": 3, "I": 0}, [(1, 2), (0, 3)]),
        ("dX/dt = Y - 2*X; dY/dt = 2*X - Y; assume X + Y = 2", None, [(0.01, 1.99), (2, 0)]),
        (HAWK_DOVE, {"p": sp.Rational(1, 4)}, [(0.01,), (0.99,)]),
        ("dp/dt = p*(1 - p); assume p <= 1", {"p": 1}, [(0.01,)]),
        ("p(t+1) = (9*p^2 + 10*p*(1 - p))/(9*p^2 + 20*p*(1 - p) + 7*(1 - p)^2); assume p <= 1", {"p": 0.75}, [(0.99,)]),
        (GAME, None, [(0.98, 0.01, 0.01), (0.2, 0.7, 0.1)]),
        ("dn/dt = n*(3 + u - n); du/dt = -1 - u - n/2; real u", None, [(0.1, -9), (5, 4)]),
        ("du/dt = u*(-1 - u^2); real u", {"u": 0}, [(-3,), (2,)]),
        ("dx/dt = x*(1 - x^2 - exp(x)/2)", None, [(0.01,), (3,)]),
    ],
)
def test_a_function_is_found_on_the_domain_and_passes_the_check(equations, at, starts):
    m = se.Model.parse(equations)
    found = se.find_lyapunov(m, at, timeout=None)
    assert (found.globally_stable, found.valid_if) == (True, sp.true)
    assert_attracts(found, starts)
    assert se.check_lyapunov(m, found.function, at, timeout=None).globally_stable


@pytest.mark.parametrize(
    ("equations", "at"),
    [
        ("du/dt = u*(1 - u); real u", {"u": 1}),  # it would attract every positive start
        ("du/dt = -u - u^2; real u", {"u": 0}),
        ("dp/dt = p*(1 - p)*(p - 1/4); assume p <= 1", {"p": 1}),
        ("dx/dt = 1 - x; dz/dt = x - 2 + z", {"x": 1, "z": 1}),  # z does not follow x
        ("dx/dt = 1 - x; dz/dt = 1 - x", {"x": 1, "z": 1}),
        ("dx/dt = 1 - x; dz/dt = z*(1 - z)*(z - 2)*(z - 3)*x", {"x": 1, "z": 1}),
        ("dx/dt = 1 - x; dz/dt = 1/(x - 2)^2 - z", {"x": 1, "z": 1}),
        ("x(t+1) = 1/2 + x/2; z(t+1) = 3*x - 2*z", {"x": 1, "z": 1}),
        ("dS/dt = I - S*I; dI/dt = S*I - I", {"S": 1, "I": 2}),  # a continuum, with no total assumed
        ("dx/dt = x*(1 - x) - 3/16", {"x": 0.75}),
        ("dx/dt = max(1 - x, 0) - max(x - 2, 0)", {"x": 1}),
    ],
)
def test_an_equilibrium_that_some_start_misses_is_not_called_global(equations, at):
    m = se.Model.parse(equations)
    assert not se.find_lyapunov(m, at, timeout=None).globally_stable
    first = m.states[0]
    assert not se.check_lyapunov(m, (first - sp.nsimplify(at[first.name])) ** 2, at, timeout=None).globally_stable


def test_relative_entropy_on_the_simplex_and_for_a_frequency():
    assert se.check_lyapunov(se.Model.parse(GAME), "-log(3*x) - log(3*y) - log(3*z)").globally_stable
    entropy = "-log(4*p) - 3*log(4*(1 - p)/3)"
    checked = se.check_lyapunov(se.Model.parse(HAWK_DOVE), entropy, {"p": 0.25})
    assert (checked.globally_stable, checked.domain) == (True, "p, 1 - p above zero")
    assert [bool(checked.starts.subs(checked.model["p"], p)) for p in (0, 0.5, 1)] == [False, True, False]


@pytest.mark.parametrize(
    ("equations", "function", "at"),
    [(SIR, "(S - S_hat)^2 + (R - R_hat)^2/100", None), ("du/dt = -u - u^2; real u", "u^2", {"u": 0})],
)
def test_a_counterexample_lies_in_the_domain(equations, function, at):
    m = se.Model.parse(equations)
    checked = se.check_lyapunov(m, function, at)
    point = checked.verdict.counterexample
    assert all(rule.subs(point) is sp.true for rule in m.domain.conditions)
    assert sum(checked.function.diff(x) * rate for x, rate in m.rates.items()).subs(point) > 0


def test_a_limit_that_cannot_be_used_is_named():
    m = se.Model.parse("dp/dt = p*(1 - p)*(1/4 - p); assume p^2 <= 1")
    assert "No use is made of p^2 <= 1" in se.find_lyapunov(m, {"p": 0.25}).verdict.reason


def test_a_constant_harvest_is_never_globally_stable_and_the_search_is_brief():
    m = se.Model.parse(HARVEST)
    for point in (point for point in se.equilibria(m) if len(point.present) == 2 and point.feasible is not sp.false):
        before = steps_spent()
        assert se.find_lyapunov(m, point, timeout=None).verdict.status == "undecided"
        assert steps_spent() - before < 1e6


def test_conditions_that_nothing_is_found_to_meet_prove_nothing():
    m = se.Model.parse("dx/dt = r*x*(1 - x)")
    assert se.find_lyapunov(m, given=sp.erf(m["r"]) < 1).globally_stable
    for result in (
        se.find_lyapunov(m, given=sp.erf(m["r"]) > 1),
        se.check_lyapunov(m, "(x - 1)^2", given=sp.erf(m["r"]) > 1),
    ):
        assert (result.verdict.status, result.conclusion) == ("undecided", "no conclusion")


def test_a_search_that_uses_up_its_steps_is_undecided_and_not_out_of_time():
    found = se.find_lyapunov(se.load("gotelli"), steps=1000)
    assert (found.verdict.status, found.out_of_time) == ("undecided", False)


def test_a_limit_that_orbits_may_pass_proves_nothing_for_families():
    m = se.Model.parse("index i = 1..n; dx[i]/dt = x[i]*(1 - x[i])*(3 - x[i]); assume x[i] <= 2")
    checked = se.check_lyapunov(m, "sum(x[i] - 1 - log(x[i]), i)", {"x": 1}, timeout=None)
    assert checked.verdict.status == "undecided"


def test_a_report_seeks_no_function_at_a_point_that_its_values_make_unstable():
    report = se.report(se.Model.parse("N(t+1) = lam*N*exp(-N); lam = 20"), timeout=None)
    (section,) = (section for section in report.sections if section.key == "global_stability")
    assert section.complete
    assert section.data["at_values"]["method"] == "instability"
    assert "V" not in section.data["at_values"]
