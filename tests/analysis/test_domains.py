"""States of either sign, limits and conserved totals, in equilibria, stability and thresholds."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import same

import symbolic_eco as se

parse = se.Model.parse
SIS = "dS/dt = g*I - b*S*I; dI/dt = b*S*I - g*I"
ENZYME = "dE/dt = (b + c)*C - a*E*S; dS/dt = b*C - a*E*S; dC/dt = a*E*S - (b + c)*C; dP/dt = c*C"


def points(text):
    found = se.equilibria(parse(text))
    assert found.complete
    return [tuple(eq.values.values()) for eq in found]


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        (SIS, ["I + S"]),
        (ENZYME, ["C + E", "C + P + S"]),
        ("dR/dt = m*N/y - u*R*N/(y*(k + R)); dN/dt = u*R*N/(k + R) - m*N", ["N/y + R"]),
        ("A(t+1) = A*exp(-B); B(t+1) = B + A*(1 - exp(-B))", ["A + B"]),
        ("dA/dt = B - min(A, 1)*(1 + sin(t)); dB/dt = min(A, 1)*(1 + sin(t)) - B", ["A + B"]),
        ("dp/dt = p*(2 - 2*p - q); dq/dt = q*(1 - 2*p - q); assume p + q = 1", ["p + q"]),
        ("dp/dt = p*(2 - 2*p - q); dq/dt = q*(1 - 2*p - q)", []),
        ("dA/dt = t*B - A; dB/dt = A - B", []),
        ("dN/dt = N*(1 - P); dP/dt = P*(N - 1)", []),
    ],
)
def test_conserved_totals(text, totals):
    assert list(map(str, se.conserved(parse(text)))) == totals


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 5)), min_size=1, max_size=5))
def test_the_totals_of_a_network_of_flows_stay_constant_and_none_is_missing(flows):
    x = sp.symbols("x0:4")
    rates = dict.fromkeys(x, sp.S.Zero)
    stoichiometry = np.zeros((4, len(flows)))
    for at, (source, sink, gain) in enumerate(flows):
        flow = x[source] / (1 + (at + 1) * x[sink])
        rates[x[source]] -= flow
        rates[x[sink]] += flow / gain
        stoichiometry[source, at] -= 1
        stoichiometry[sink, at] += 1 / gain
    totals = se.conserved(se.Model(rates))
    assert len(totals) == 4 - np.linalg.matrix_rank(stoichiometry)
    f, measure = sp.lambdify([x], list(rates.values())), sp.lambdify([x], totals)
    run = solve_ivp(lambda _, y: f(y), (0, 2), [1, 2, 3, 4], rtol=1e-9)
    assert measure(run.y[:, -1]) == pytest.approx(measure(run.y[:, 0]))


def test_a_bound_rules_equilibria_out_and_the_equations_are_said_to_break_it():
    found = se.equilibria(parse("dp/dt = p*(2 - p); assume p <= 1"))
    assert [eq["p"] for eq in found] == [0]
    assert "leave their domain" in str(found)


@pytest.mark.parametrize(
    ("text", "leaves"),
    [
        ("dp/dt = s*p*(1 - p); assume p <= 1", False),
        ("dp/dt = p*(2 - p); assume p < 1", True),
        ("p(t+1) = w*p/(w*p + 1 - p); assume p <= 1", False),
        ("dN/dt = N*(1 - N) - h", True),
        ("N(t+1) = r*N*(1 - N)", True),
        ("N(t+1) = r*N*(1 - N); assume N <= 1; assume r <= 4", False),
        ("dx/dt = -y; dy/dt = x; real x, y", False),
        ("dS/dt = -b*S*I; dI/dt = b*S*I - I; assume S + I = 1", True),
        ("dS/dt = 1 - S - b*S*I; dI/dt = b*S*I - I; assume S + I <= 1", False),
    ],
)
def test_whether_the_states_can_leave(text, leaves):
    assert bool(se.equilibria(parse(text)).leaks) is leaves


def test_a_total_picks_one_point_of_a_line_and_takes_its_zero_eigenvalue_away():
    model = parse("dX/dt = -2*X + Y; dY/dt = 2*X - Y; assume X + Y = 2")
    (point,) = se.equilibria(model)
    assert (point["X"], point["Y"]) == (sp.Rational(2, 3), sp.Rational(4, 3))
    verdict = se.stability(model, point)
    assert (verdict.status, verdict.eigenvalues) == ("stable", (-3,))
    assert se.jacobian(model, at=point).shape == (2, 2)


def test_the_eigenvalues_on_a_level_set_are_the_others_of_the_whole_matrix():
    sirs = "dS/dt = w*R - b*S*I; dI/dt = b*S*I - I; dR/dt = I - w*R; assume S + I + R = 3; w = 0.2; b = 2"
    model = (declared := parse(sirs)).subs(declared.values)
    point = se.equilibrium(model)
    whole = np.linalg.eigvals(np.array(se.jacobian(model, at=point), dtype=float))
    kept = list(map(complex, se.stability(model, point).eigenvalues))
    assert np.sort_complex([*kept, 0]) == pytest.approx(np.sort_complex(whole))


def test_a_total_that_the_rates_do_not_keep_decides_nothing():
    model = parse("dx/dt = x*(r - x); dy/dt = y*(1 - y); assume x + y = 1")
    assert se.stability(model, se.equilibrium(model, "y")).status == "undecided"
    assert not se.thresholds(model, "r").complete


def test_states_of_either_sign():
    assert points("dx/dt = x - x^3; real x") == [(-1,), (0,), (1,)]
    assert points("dx/dt = y + 2; dy/dt = -x - 1; real x, y") == [(-1, -2)]
    found = points("dx/dt = 1 - x^2 - exp(-2*x^2); real x")
    assert [float(x) for (x,) in found] == pytest.approx([-0.892643, 0, 0.892643], abs=1e-6)


def test_an_inflow_that_a_harvest_can_cancel_leaves_an_equilibrium_at_zero():
    model = parse("N(t+1) = max(R*N/(1 + N) + I - H, 0)")
    (empty,) = (eq for eq in se.equilibria(model) if not eq.present)
    assert se.verify(sp.Equivalent(empty.feasible, model["H"] >= model["I"])).status == "proved"


def test_a_kink_in_the_parameters_alone_can_leave_a_continuum():
    assert any(eq.free for eq in se.equilibria(parse("dN/dt = N*(1 - N)*max(a - b, 0)")))
    assert len(se.equilibria(parse("dN/dt = min(a, b) - N"))) == 1


@pytest.mark.parametrize(
    ("text", "density", "feasible"),
    [
        ("dx/dt = x*(min(1, P/x) - d)", "P/d", "d < 1"),
        ("x(t+1) = x*min(R, R*(x/C)^(-b))", "C*R^(1/b)", "R > 1"),
    ],
)
def test_a_ratio_inside_a_minimum_has_its_limit_at_zero(text, density, feasible):
    model = parse(text)
    empty, full = se.equilibria(model)
    assert not empty.present
    assert same(full["x"], se.read_claim(density, model))
    assert full.feasible == se.read_claim(feasible, model)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dN/dt = N*(1 - N^2 - exp(N)/2)", [0, 0.457872]),
        ("dN/dt = r*N*(1 - N^2 - exp(N)/2)", [0, 0.457872]),
        ("dN/dt = sin(N) - 1/2; assume N <= 3", [0.523599, 2.617994]),
    ],
)
def test_with_numbers_there_is_an_answer(text, expected):
    found = se.equilibria(model := parse(text))
    assert found.complete
    assert [float(eq["N"]) for eq in found] == pytest.approx(expected, abs=1e-6)
    assert [se.stability(model, eq).status for eq in found] == ["unstable", "stable"]
    assert found[-1].is_numerical
    assert "numerically" in str(found)


def test_a_harvested_gompertz_stock_has_a_closed_form():
    model = parse("dN/dt = r*N*log(K/N) - H; r = 0.37; K = 12.5; H = 0.81")
    found = se.equilibria(model)
    assert found.complete
    assert sorted(float(eq["N"].subs(model.values)) for eq in found) == pytest.approx([0.794346, 10.054192], abs=1e-6)


def test_stability_holds_where_a_quadratic_turns_linear():
    model = parse("dp/dt = s*p*(1 - p)*(h + (1 - 2*h)*p) - m*p; assume p <= 1, h < 1")
    additive = {"s": 1, "h": 0.5, "m": 0.1}
    (point,) = (eq for eq in se.equilibria(model)[1:] if se.lambdify(eq)(additive)["feasible"])
    assert se.lambdify(point)(additive)["p"] == pytest.approx(0.8)
    assert se.lambdify(se.stability(model, point))(additive)["stable"]


def test_a_report_gives_the_equations_of_what_has_no_formula_and_every_stable_state():
    said = " ".join(str(se.report(parse("dN/dt = N*(exp(-N) + log(1 + N) - a*N^2)"), timeout=None)).split())
    assert "INCOMPLETE" in said
    assert "Each feasible solution of these is an equilibrium" in said
    four = se.report(parse("dx/dt = x*(x - 1)*(2 - x); dy/dt = y*(y - 1)*(2 - y)"), timeout=None)
    assert sum("is stable" in str(finding) for section in four.sections for finding in section.findings) == 4


def test_a_report_names_a_total_and_works_on_its_level_set():
    said = " ".join(str(se.report(parse(SIS), values={"b": 2, "g": 1, "N": 4}, timeout=None)).split())
    assert "never changes. It is called N" in said
    assert "with S, I present is stable: S_hat = 1/2, I_hat = 7/2" in said
