import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import same

import symbolic_eco as se


def test_rosenzweig_macarthur_has_two_thresholds_in_k():
    model = se.load("rosenzweig-macarthur")
    a, e, h, m = (model[name] for name in "aehm")
    invasion, cycles = se.thresholds(model, "K")
    assert (invasion.kind, invasion.invader, cycles.kind) == ("transcritical", ("P",), "Hopf")
    assert same(invasion.value, m / (a * (e - m * h)))
    assert same(cycles.value, (e + m * h) / (a * h * (e - m * h)))
    eq = se.equilibrium(model)
    window = se.solve_for(eq.feasible & se.stability(model, eq).condition, "K", given=model)
    assert window == (model["K"] > invasion.value) & (model["K"] < cycles.value)


def test_folds_are_where_the_number_of_roots_changes():
    folds = se.thresholds(se.Model.parse("dN/dt = r*N*(1 - N/10) - N^2/(1 + N^2)"), "r")
    assert [fold.kind for fold in folds] == ["fold", "fold"]

    def count(r):
        return np.sum(np.abs(np.roots([r, -10 * r, r + 10, -10 * r]).imag) < 1e-12)

    assert [count(float(fold.value) + step) for fold in folds for step in (-1e-6, 1e-6)] == [1, 3, 3, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("N(t+1) = r*N*(1 - N)", [("transcritical", 1), ("flip", 3)]),
        ("real r\nN(t+1) = N*exp(r - N)", [("transcritical", 0), ("flip", 2)]),
        ("X(t+1) = r*X*(1 - Y)\nY(t+1) = X", [("transcritical", 1), ("Neimark-Sacker", 2)]),
        ("dN/dt = N*((r - 1)^2 - N)", []),
        ("real r\ndN/dt = N*(r - P)\ndP/dt = P*(N - 1)", [("branch point", 0)]),
        ("dN/dt = N*(r - 1 - N^2)", [("branch point", 1)]),
        ("dN/dt = N*(1 - N - r*P)\ndP/dt = P*(1 - P - N)", [("branch point", 1)]),
        ("dN/dt = N*(1 - N - P)\ndP/dt = P*(r*N - 1)", [("transcritical", 1)]),
        ("dN/dt = N*(N - 2)*(r - 1 - (N - 2)^2)", [("branch point", 1), ("transcritical", 5)]),
    ],
)
def test_textbook_bifurcations(text, expected):
    assert [(t.kind, t.value) for t in se.thresholds(se.Model.parse(text), "r")] == expected


def listed(text, name):
    found = se.thresholds(se.Model.parse(text), name)
    assert found.complete
    return [(threshold.kind, str(threshold.value)) for threshold in found]


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("dS/dt = g*I - b*S*I; dI/dt = b*S*I - g*I", "b", [("transcritical", "g/(I + S)")]),
        ("dS/dt = -b*S*I; dI/dt = b*S*I - g*I", "b", [("transcritical", "g/S")]),
        ("dx/dt = (m - 1)*x - y; dy/dt = x + (m - 1)*y", "m", [("Hopf", "1")]),
        ("dx/dt = (r - 1)*x; real x", "r", [("branch point", "1")]),
        ("dN/dt = N*((r - 1)^3 - N)", "r", [("transcritical", "1")]),
        ("dp/dt = p*(K - p); assume p <= 1", "K", [("boundary", "1")]),
        ("dN/dt = r - 1 - N", "r", [("boundary", "1")]),
        ("dp/dt = p*(1 - p)*(a - 1/2 - p); assume p <= 1", "a", [("transcritical", "1/2"), ("transcritical", "3/2")]),
        ("dN/dt = N*(min(K, 2) - N)", "K", []),
        ("dN/dt = K - N - ifelse(N > 1, 1, 0)", "K", [("kink", "1"), ("kink", "2")]),
        ("dN/dt = N*(K - N); dP/dt = P*(ifelse(N > 1, 1, -1) - P)", "K", [("kink", "1"), ("kink", "1")]),
        ("dx/dt = x*(1 - x + a*y); dy/dt = y*(1 - y + b*x)", "a", [("infinity", "1/b")]),
        ("dN/dt = 1 + N*(r - 2)", "r", [("infinity", "2")]),
        ("dN/dt = 1 + (r - 2)*N^3 - N", "r", [("infinity", "2"), ("fold", "58/27")]),
        ("dN/dt = N*(1 - N) - a*N*P/(N + P); dP/dt = P*(2*N/(N + P) - 1)", "a", [("boundary", "2")]),
        ("dN/dt = N*(1 - N^theta) - E*N", "E", [("transcritical", "1")]),
        ("dN/dt = N*log(K/N) - H", "H", [("fold", "K*exp(-1)")]),
        ("dN/dt = N*(1 - N) - ifelse(N > 1/5, E*N, 0)", "E", [("kink", "4/5")]),
        ("dN/dt = N*(1 - N) - min(E*N, N/2)", "E", []),
        ("dx/dt = x*(1 - x)/(a - 1)", "a", [("pole", "1")]),
        ("dp/dt = p*(K - p); assume p < 1", "K", [("boundary", "1")]),
        ("dN/dt = N*(1 - N) - 2*N^q/(1 + N^q)", "q", [("kink", "1")]),
        ("N(t+1) = N*min(3, 3*N^(-b))", "b", [("flip", "2")]),
        ("H(t+1) = 3*H*(1 + P/k)^(-k); P(t+1) = H - H*(1 + P/k)^(-k)", "k", [("Neimark-Sacker", "1")]),
    ],
)
def test_no_kind_of_threshold_is_dropped(text, name, expected):
    assert listed(text, name) == expected


def test_a_report_keeps_the_threshold_at_which_an_exponent_passes_one():
    report = se.report(se.Model.parse("dN/dt = N*(1 - N) - 2*N^q/(1 + N^q)"), vary="q", timeout=None)
    assert report.withdrawn == ()
    assert "q = 1: the equilibrium with nothing present meets a kink" in str(report)


def test_a_stable_state_ends_at_a_kink():
    found = listed("dS/dt = 10 - 0.1*S - b*S*I; dI/dt = b*S*I - 0.2*I - min(I, 1)", "b")
    assert found[1:] == [("transcritical", "3/250"), ("fold", "3/220")]


def test_two_identical_patches_begin_to_cycle_together():
    patch = "dN{0}/dt = N{0}*(1 - N{0}/K - P{0}/(1 + N{0})); dP{0}/dt = P{0}*(2*N{0}/(1 + N{0}) - 1)\n"
    found = se.thresholds(se.Model.parse(patch.format(1) + patch.format(2)), "K")
    assert ("Hopf", 3, ("N1", "P1", "N2", "P2")) in [(t.kind, t.value, t.present) for t in found]


def test_a_square_root_response_has_its_thresholds_and_no_derivative_at_zero():
    model = se.Model.parse("dN/dt = r*N*(1 - N/K) - a*sqrt(N)*P; dP/dt = e*a*sqrt(N)*P - d*P")
    found, level = se.thresholds(model, "K"), se.read_claim("(d/(a*e))^2", model)
    assert [threshold.value / level for threshold in found] == [1, 3]
    assert "no derivative" in found.notes[0]


def test_jumps_that_are_not_followed_leave_the_list_open():
    assert not se.thresholds(se.Model.parse("dN/dt = floor(r) - N"), "r").complete


def test_a_threshold_without_a_closed_form_is_a_curve_in_symbols_and_a_number_at_values():
    model = se.Model.parse("dN/dt = N*(1 - N/K) - h*(1 - exp(-N))")
    curve, number = se.thresholds(model, "h")[-1], se.thresholds(model.subs({"K": 5}), "h")[-1]
    densities = np.linspace(0.01, 5, 200_000)
    highest = np.max(densities * (1 - densities / 5) / -np.expm1(-densities))
    assert (number.kind, number.is_numerical, float(number.value)) == ("fold", True, pytest.approx(highest))
    assert not curve.is_explicit
    (equation,) = curve.equations
    density = sp.nsolve(equation.subs(model["K"], 5), model["N"], 2)
    assert float(curve.value.subs({model["K"]: 5, model["N"]: density})) == pytest.approx(highest)


a, b, x = sp.symbols("a b x", positive=True)
CONDITIONS = [
    (a - b) * x > 1,
    (x - a) * (x - b) < 0,
    (x - a) / (1 - b * x) >= 0,
    x**2 - a * x + b > 0,
    x**3 - 4 * x + 1 < 0,
    a * sp.exp(-b * x) > 1,
    sp.sqrt(x + a) > b,
    sp.Or(x * a > 2, sp.Eq(x, b)),
]
SOLVED = {}


@pytest.mark.parametrize("condition", CONDITIONS, ids=str)
@given(numbers=st.tuples(*[st.sampled_from([sp.Rational(n, 2) for n in (1, 2, 3, 4, 9)])] * 3))
def test_a_solved_condition_is_equivalent_and_isolates_the_parameter(condition, numbers):
    if condition not in SOLVED:
        SOLVED[condition] = se.solve_for(condition, x)
    solved, point = SOLVED[condition], dict(zip((a, b, x), numbers, strict=True))
    assert all(x in test.args and test.count(x) == 1 for test in solved.atoms(sp.Rel) if test.has(x))

    def truth(test):
        sides = [side.xreplace(point) for side in test.args]
        return test.func(*sides) if all(side.is_real for side in sides) else sp.false

    def holds(claim):
        return bool(claim.xreplace({test: truth(test) for test in claim.atoms(sp.Rel)}))

    assert holds(solved) == holds(condition)


def test_no_closed_solution_is_an_error():
    with pytest.raises(se.AnalysisError, match="no closed solution"):
        se.solve_for(x**5 - a * x + b > 0, x)
