import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import change, densities, dominant_growth, finite_differences, newton_equilibria
from support import same

import symbolic_eco as se

parse = se.Model.parse

FORMS = {
    "Holling II": "dN/dt = r*N*(1 - N/K) - a*N*P/(1 + a*h*N); dP/dt = e*a*N*P/(1 + a*h*N) - m*P",
    "Holling III": "dN/dt = r*N*(1 - N/K) - a*N^2*P/(h + N^2); dP/dt = a*N^2*P/(h + N^2) - m*P",
    "Beddington-DeAngelis": "dN/dt = N*(1 - N/K) - a*N*P/(1 + N + c*P); dP/dt = a*N*P/(1 + N + c*P) - m*P",
    "Bazykin": "dN/dt = N*(1 - N/K) - a*N*P/(1 + N); dP/dt = a*N*P/(1 + N) - m*P - c*P^2",
    "Allee": "dN/dt = r*N*(N/A - 1)*(1 - N/K) - a*N*P; dP/dt = a*N*P - m*P",
    "two mate-finding species": "dX/dt = X*(b*X/(1 + X) - X/4 - 1/2); dY/dt = Y*(c*Y/(1 + Y) - Y/4 - X/8)",
    "harvest": "dN/dt = r*N*(1 - N/K) - H",
    "budworm": "dN/dt = r*N*(1 - N/K) - N^2/(1 + N^2)",
    "cubic crowding": "dN/dt = N*(r - a*N - N^3)",
    "Monod": "dR/dt = D*(S - R) - u*R*N/(k + R); dN/dt = u*R*N/(k + R) - D*N",
    "Haldane": "dR/dt = (S - R)/4 - u*R*N/(k + R + R^2); dN/dt = u*R*N/(k + R + R^2) - N/4",
    "stages": "dJ/dt = b*A - g*J - J^2; dA/dt = g*J - m*A",
    "patches": "dX/dt = X*(r - X) + d*(Y - X); dY/dt = -m*Y + d*(X - Y)",
    "Ricker": "N(t+1) = N*exp(r*(1 - N/K))",
    "Ricker pair": "X(t+1) = X*exp(r - X - a*Y); Y(t+1) = s*Y*exp(-Y - b*X)",
    "Hassell": "N(t+1) = s*N/(1 + a*N)^b",
    "Hassell pair": "X(t+1) = s*X/(1 + X + Y/2)^9; Y(t+1) = 40*Y/(1 + Y + a*X)^7",
    "Nicholson-Bailey": "H(t+1) = s*H*exp(-a*P); P(t+1) = c*H*(1 - exp(-a*P))",
    "Gompertz pair": "dX/dt = X*(r - log(X) - a*log(Y)); dY/dt = Y*(s - log(Y) + b*log(X))",
    "theta-logistic": "dN/dt = r*N*(1 - (N/K)^q) - a*N*P; dP/dt = a*N*P - m*P",
    "Ivlev": "dN/dt = N*(1 - N/K) - c*P*(1 - exp(-a*N)); dP/dt = c*P*(1 - exp(-a*N)) - m*P",
    "Hill": "dN/dt = 2 - N - P*N^q/(h + N^q); dP/dt = P*(c*N^q/(h + N^q) - m)",
    "square root": "dN/dt = N*(r - sqrt(N) - a*N)",
    "Lambert": "dN/dt = N*(b*exp(-N) - m - c*N)",
    "final size": "dz/dt = 1 - exp(-R*z) - z",
    "final size, in numbers": "dz/dt = 1 - exp(-2*z) - z",
    "Allee-Ricker": "N(t+1) = N^2*exp(r - N)",
    "Liebig": "g = min(a*R, b*Q); dR/dt = S - R - g*N; dQ/dt = T - Q - 2*g*N; dN/dt = g*N - m*N",
    "Holling I": "dN/dt = N*(r - N) - P*min(a*N, c); dP/dt = P*(min(a*N, c) - m - P)",
    "delayed maturation": "dN/dt = b*exp(-m*tau)*N - m*N - x^s*N^2",
}
VALUES = [sp.Rational(n, 11) for n in (2, 3, 5, 7, 13, 17, 23, 29, 41, 67)]


def parameter_sets(model, count):
    draw = np.random.default_rng(3)
    return [dict(zip(model.parameters, draw.permutation(VALUES), strict=False)) for _ in range(count)]


def same_points(first, second):
    return len(first) == len(second) and all(any(np.allclose(p, q, atol=1e-6) for q in second) for p in first)


def check_form(name, count):
    model = parse(FORMS[name])
    general = se.equilibria(model)
    assert general.complete
    for values in parameter_sets(model, count):
        fixed = model.subs(values)
        exact = se.equilibria(fixed)
        assert exact.complete
        assert all(eq.feasible is sp.true for eq in exact)
        points = [densities(eq) for eq in exact]
        assert all(np.allclose(change(fixed)(point), 0, atol=1e-9) for point in points)
        assert all(any(np.allclose(p, q, atol=1e-5) for q in points) for p in newton_equilibria(fixed))
        assert same_points(points, [densities(eq, values) for eq in general if eq.feasible.subs(values)])
        for eq, point in zip(exact, points, strict=True):
            smooth = name not in ("square root", "Hill", "theta-logistic") or point.all()
            if smooth and abs(growth := dominant_growth(fixed, point)) > 1e-4:
                matrix = np.array(se.jacobian(fixed, at=eq), dtype=float)
                assert np.allclose(matrix, finite_differences(fixed, point), atol=1e-4)
                assert se.stability(fixed, eq).status == ("stable" if growth < 0 else "unstable")


@pytest.mark.parametrize("name", FORMS)
def test_formulas_exact_numbers_and_newtons_method_agree(name):
    check_form(name, 2)


@pytest.mark.long
@pytest.mark.parametrize("name", FORMS)
def test_they_agree_at_many_parameters(name):
    check_form(name, 25)


@given(st.lists(st.integers(-3, 4), min_size=12, max_size=12))
def test_random_communities_match_numpy(entries):
    r, a = np.array(entries[:3]), np.array(entries[3:]).reshape(3, 3) + 4 * np.eye(3, dtype=int)
    states = sp.symbols("x:3")
    model = se.Model({x: x * (int(r[i]) - sp.Matrix(a[i]).dot(states)) for i, x in enumerate(states)})
    isolated = [eq for eq in se.equilibria(model) if not eq.is_continuum]
    expected = {frozenset(): np.zeros(3)}
    for chosen in ([0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2]):
        block, point = a[np.ix_(chosen, chosen)], np.zeros(3)
        if abs(np.linalg.det(block)) > 0.5 and (solution := np.linalg.solve(block, r[chosen])).min() > 1e-9:
            point[chosen] = solution
            expected[frozenset(f"x{i}" for i in chosen)] = point
    assert {eq.present for eq in isolated} == set(expected)
    assert all(np.allclose(densities(eq), expected[eq.present]) for eq in isolated)


def test_two_competitors_read_like_the_textbook():
    m = se.load("gotelli")
    eq = se.equilibrium(m, ["N1", "N2"])
    assert eq["N1"] == (m["K1"] - m["alpha"] * m["K2"]) / (1 - m["alpha"] * m["beta"])
    assert eq[m["N2"]] == (m["K2"] - m["beta"] * m["K1"]) / (1 - m["alpha"] * m["beta"])
    assert pickle.loads(pickle.dumps(eq)) == eq


def test_names_that_sympy_reserves():
    m = parse("dS/dt = lambda - beta*S*I - mu*S; dE/dt = beta*S*I - gamma*E; dI/dt = gamma*E - N*I")
    assert [eq.present for eq in se.equilibria(m)] == [{"S"}, {"S", "E", "I"}]
    assert se.equilibrium(m, ["I"])["S"] == m["N"] / m["beta"]


@pytest.mark.parametrize("two", [2, 2.0])
@pytest.mark.parametrize("declared", [{"positive": True}, {}])
def test_neither_declarations_nor_floats_lose_the_boundary(two, declared):
    (N, P), (r, K, m) = sp.symbols("N P", **declared), sp.symbols("r K m", positive=True)
    model = se.Model({N: r * N * (1 - N / K) - two * N * P / (1 + N), P: two * N * P / (1 + N) - m * P})
    assert [eq[N] for eq in se.equilibria(model)] == [0, K, m / (2 - m)]


def test_roots_without_a_closed_form():
    m = parse("dN/dt = N*(1 - N/10)/2 - N^2/(1 + N^2)")
    eqs = se.equilibria(m)
    assert [float(eq["N"]) for eq in eqs] == pytest.approx([0, *sorted(np.roots([1, -10, 21, -10]))])
    assert [se.stability(m, eq).status for eq in eqs] == ["unstable", "stable", "unstable", "stable"]
    with pytest.raises(se.AnalysisError, match=r"3 equilibria(.|\n)*which=2"):
        se.equilibrium(m, ["N"])
    assert se.equilibrium(m, "N", which=2) == eqs[3]
    assert not se.equilibria(parse(FORMS["budworm"]))[1].has_closed_form


def test_nothing_is_returned_where_a_rate_is_undefined():
    m = parse("dN/dt = r*N*log(K/N)")
    eqs = se.equilibria(m)
    assert ([eq["N"] for eq in eqs], eqs.undefined) == ([m["K"]], (frozenset(),))


@pytest.mark.parametrize(
    "text",
    [
        "dX/dt = r*X*(1 - (X + Y)/K); dY/dt = r*Y*(1 - (X + Y)/K)",
        "dX/dt = b*Y - a*X; dY/dt = a*X - b*Y",
        "dX/dt = X*(K - X - Y); dY/dt = Y*(Q - X - Y); assume K = Q",
    ],
)
def test_a_continuum_is_named_as_one(text):
    m = parse(text)
    eq = se.equilibrium(m, ["X", "Y"])
    assert eq.is_continuum
    assert "continuum" in str(se.equilibria(m)).lower()
    assert se.stability(m, eq).status == "linearisation does not decide"


def test_what_is_never_feasible_is_set_aside():
    m = parse("dN/dt = N*(1 - N - P); dP/dt = P*(e*N - m); assume e < m")
    eqs = se.equilibria(m)
    assert [eq.present for eq in eqs] == [set(), {"N"}]
    assert se.equilibrium(m, ["N", "P"]).feasible is sp.false
    assert same(eqs.infeasible[0]["N"], m["m"] / m["e"])


def test_an_equation_with_no_exact_method_is_reported_not_skipped():
    m = parse("dN/dt = N*(exp(-N) + log(1 + N) - a*N^2)")
    eqs = se.equilibria(m)
    assert (eqs.complete, [u.present for u in eqs.unsolved]) == (False, [{"N"}])
    assert "INCOMPLETE" in str(eqs)
    with pytest.raises(se.AnalysisError, match="not solved"):
        se.equilibrium(m, ["N"])


def test_running_out_of_time_is_not_the_same_as_none():
    m = parse(FORMS["Bazykin"])
    assert not se.equilibria(m, timeout=0).complete
    with pytest.raises(TimeoutError):
        se.equilibrium(m, timeout=0)
    assert se.equilibria(m).complete


def test_too_many_sets_are_refused_but_one_set_is_solved():
    states = sp.symbols("x:30")
    m = se.Model({x: x * (1 - x - sum(states) / 10) for x in states})
    with pytest.raises(se.LimitError):
        se.equilibria(m)
    assert se.equilibrium(m)["x7"] == sp.Rational(1, 4)


def test_zero_is_no_equilibrium_where_a_power_or_log_of_it_has_no_value():
    m = parse("dN/dt = r*N*(1 - N^s); real s")
    assert se.equilibrium(m, []).feasible == (m["s"] > 0)
    N, r, K = sp.symbols("N r K")
    assert [eq[N] for eq in se.equilibria(se.Model({N: r * N * sp.log(K / N)}))] == [K]


def test_a_parameter_that_may_be_zero_is_pointed_out():
    assert "(b)" in str(se.equilibria(parse("dN/dt = N*(r - a*N - b*N^2); nonnegative b")))
    assert se.equilibria(parse("dN/dt = N*(r - a*N - b*N^2)")).notes == ()
