import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import same

import symbolic_eco as se


def assert_weights(result, expected):
    assert result.verdict.status == "proved"
    assert all(same(found, wanted) for found, wanted in zip(result.weights.values(), expected, strict=True))


def assert_sound(result, values=None):
    """What a proved result says, held against floats: signs at random points, and the end of an orbit."""
    model, values = result.model, values or {}
    rest = np.array([float(result.equilibrium[x].subs(values)) for x in model.states])
    change = sum(result.function.diff(x) * rate for x, rate in model.rates.items())
    formulas = [result.function, result.derivative, change]
    evaluate = sp.lambdify(model.states, [formula.subs(values) for formula in formulas])
    points = np.random.default_rng(0).lognormal(0, 1.5, (len(rest), 300))
    function, derivative, direct = np.broadcast_arrays(*evaluate(*points))
    assert (function > 0).all()
    assert (derivative <= 1e-7).all()
    np.testing.assert_allclose(derivative, direct, rtol=1e-7, atol=1e-6)
    if result.globally_stable:
        rates = sp.lambdify(model.states, [rate.subs(values) for rate in model.rates.values()])
        orbit = solve_ivp(lambda _, x: rates(*x), (0, 1e5), np.full(len(rest), 0.7), "LSODA", rtol=1e-8, atol=1e-12)
        np.testing.assert_allclose(orbit.y[:, -1], rest, atol=2e-2)


def test_chesson_kuang():
    m = se.load("chesson-kuang")
    result = se.find_lyapunov(m, at=se.equilibrium(m), timeout=None)
    assert_weights(result, [1, 1, m["v_1"], m["v_2"], 1 / m["w"], 1 / m["w"]])
    assert (result.globally_stable, result.condition) == (True, sp.true)


def test_shigesada_with_the_condition_that_covers_both_types():
    m = se.load("shigesada")
    result = se.find_lyapunov(m, timeout=None)
    assert_weights(result, [1 / m[name] for name in ("sigma_1", "sigma_2", "sigma_3", "K_1", "K_2")])
    gammas = [m[f"gamma_{i}"] for i in (1, 2, 3)]
    for values in [(2, 3, 4), (3, 3, 0.6), (3, 3, 0.4), (3, 0.6, 0.6), (0.2, 0.2, 3)]:
        definite = np.linalg.eigvalsh(np.diag(np.array(values) - 1) + 1).min() > 0
        assert bool(result.condition.subs(dict(zip(gammas, values, strict=True)))) == definite
    numbers = {"e": (20, 19, 11), "gamma": (3, 3, 0.6), "sigma": (0.5, 0.2, 0.7), "d": (1, 0.25), "K": (1, 2)}
    assert_sound(result, {m[f"{name}_{i}"]: v for name, row in numbers.items() for i, v in enumerate(row, start=1)})


def test_thirty_species():
    random = np.random.default_rng(0)
    skew, spread = random.normal(size=(2, 30, 30))
    matrix = np.round((skew - skew.T + spread @ spread.T / 100 + np.eye(30) / 5) / random.uniform(0.2, 5, (30, 1)), 3)
    assert np.linalg.eigvalsh(matrix + matrix.T).min() < 0  # equal weights do not work
    result = se.find_lyapunov(se.lotka_volterra(np.round(matrix.sum(axis=1), 3), matrix), timeout=None)
    assert result.globally_stable
    assert all(weight.is_Rational and weight > 0 for weight in result.weights.values())
    weighted = np.array(list(result.weights.values()), dtype=float)[:, None] * matrix
    assert np.linalg.eigvalsh(weighted + weighted.T).min() > 0


def test_predators_without_self_limitation_keep_exact_weights():
    matrix = [[1, 0.9, 0.1, 0.3], [0.1, 1, 0.9, 0], [0.9, 0.1, 1, 0], [-0.7, 0, 0, 0]]
    matrix = np.array(matrix) * [[1], [30], [0.02], [1]]
    result = se.find_lyapunov(se.lotka_volterra(np.round(matrix.sum(axis=1), 6), np.round(matrix, 6)), timeout=None)
    assert result.globally_stable
    assert result.weights["N4"] / result.weights["N1"] == sp.Rational(3, 7)


def test_exclusion_has_gotellis_condition():
    m = se.load("gotelli")
    result = se.find_lyapunov(m, at=se.equilibrium(m, ["N1"]), timeout=None)
    wins = (m["K1"] > m["alpha"] * m["K2"]) & (m["K1"] > m["K2"] / m["beta"])
    assert se.verify(sp.Equivalent(result.condition, wins)).status == "proved"


@pytest.mark.parametrize(
    ("equations", "present", "conclusion"),
    [
        ("dN/dt = N*(2 - P)\ndP/dt = P*(3*N - 1)", None, "stable"),
        ("dN/dt = N*(1 - N/1.5) - N*P/(1 + N)\ndP/dt = P*(2*N/(1 + N) - 1)", None, "globally"),
        ("dH/dt = H*(3 - P - H)\ndP/dt = P*(1 - 2*P/H)", None, "globally"),
        ("dN/dt = N*(1 - N) - N*P/(N + P)\ndP/dt = P*(2*N/(N + P) - 1)", None, "globally"),
        ("dJ/dt = 5*A - 2*J\ndA/dt = J - A - A^2", None, "globally"),
        ("dS/dt = 3 - S - 4*S*x/(1 + S)\ndx/dt = x*(4*S/(1 + S) - 1)", None, "globally"),
        ("dS/dt = 9 - S*I - S\ndE/dt = S*I - 2*E\ndI/dt = E - 3*I", None, "globally"),
        ("dS/dt = 5 - S*I - S\ndE/dt = S*I - 2*E\ndI/dt = E - 3*I", ["S"], "globally"),
        ("dx/dt = x*(1 - (x + 1.408*y)/64.2)\ndy/dt = y*(1 - (y + 0.754*x)/50.7)", ["y"], "globally"),
    ],
)
def test_found_functions_agree_with_integration(equations, present, conclusion):
    m = se.Model.parse(equations)
    result = se.find_lyapunov(m, at=se.equilibrium(m, present), timeout=None)
    assert (result.verdict.status, result.conclusion.split()[0]) == ("proved", conclusion)
    assert_sound(result)


def test_plain_symbols_give_conditions_on_their_signs():
    x, y, r, a, b, d = sp.symbols("x y r a b d")
    result = se.find_lyapunov(se.Model({x: x * (r - a * y), y: y * (b * x - d)}), timeout=None)
    assert result.conclusion == "stable"
    assert [bool(result.valid_if.subs({r: s, a: s, b: 1, d: 1})) for s in (1, -1)] == [True, False]


def test_plain_symbols_with_assumed_signs():
    m = se.load("macarthur")
    plain = {symbol: sp.Symbol(symbol.name) for symbol in (*m.states, *m.parameters)}
    rates = {plain[x]: rate.xreplace(plain) for x, rate in m.rates.items()}
    result = se.find_lyapunov(se.Model(rates, assume=[plain[p] > 0 for p in m.parameters]), timeout=None)
    assert_weights(result, [1, 1, sp.Symbol("v_1"), sp.Symbol("v_2")])


def test_a_map_of_two_competitors():
    result = se.find_lyapunov(se.Model.parse("x(t+1) = 3*x/(1 + x + y/4)\ny(t+1) = 3*y/(1 + y + x/4)"), timeout=None)
    assert result.globally_stable
    function, step = (sp.lambdify(result.model.states, f) for f in (result.function, [*result.model.rates.values()]))
    points = np.random.default_rng(0).lognormal(0, 2, (2, 1000))
    assert (function(*step(*points)) < function(*points)).all()


def test_ricker_under_its_condition_for_local_stability():
    m = se.load("ricker")
    result = se.find_lyapunov(m, timeout=None)
    assert result.globally_stable
    assert [bool(result.condition.subs(m["r"], r)) for r in (1.99, 2.01)] == [True, False]


def test_convergence_that_needs_distinct_diets_is_not_claimed():
    m = se.load("chesson-kuang-specialists")
    result = se.find_lyapunov(m, timeout=None)
    assert result.conclusion == "stable"
    assert result.attracts_if.subs({m[f"c_{j}_{l}"]: j * l for j in (1, 2) for l in (1, 2)}) is sp.false


def test_finding_none_is_not_called_instability():
    m = se.lotka_volterra([1, 1], [[1, 2], [2, 1]])
    result = se.find_lyapunov(m, at=se.equilibrium(m, ["N1"]), timeout=None)
    assert (result.verdict.status, result.function, result.conclusion) == ("undecided", None, "no conclusion")
    assert "unstable" not in str(result)


@st.composite
def communities(draw):
    """A small system with a chosen equilibrium, at times with a saturating term, and weights to try on it."""
    count = draw(st.integers(1, 3))
    states = sp.symbols(f"x1:{count + 1}", nonnegative=True)
    rest = {x: sp.Integer(draw(st.sampled_from([1, 2, 1, 0]))) for x in states}
    shapes = st.sampled_from([lambda x: x] * 6 + [lambda x: x / (1 + x), lambda x: x**2])
    rates = {}
    for x in states:
        growth = draw(st.integers(-2, 1)) if rest[x] == 0 else 0
        for y in states:
            shape, strength = draw(shapes), draw(st.integers(-3, 0) if x == y else st.integers(-2, 2))
            growth += strength * (shape(y) - shape(rest[y]))
        rates[x] = x * growth
    terms = [
        x if v == 0 else draw(st.sampled_from([x - v - v * sp.log(x / v)] * 4 + [(x - v) ** 2]))
        for x, v in rest.items()
    ]
    return se.Model(rates), rest, sum(draw(st.integers(1, 2)) * term for term in terms)


def no_verdict_is_wrong(model, rest, function):
    checked = se.check_lyapunov(model, function, at=rest, timeout=5)
    if checked.verdict.status == "refuted":
        change = sum(function.diff(x) * rate for x, rate in model.rates.items())
        assert change.subs(checked.verdict.counterexample) > 0
    for result in (checked, se.find_lyapunov(model, at=rest, timeout=5)):
        if result.verdict.status == "proved":
            assert result.condition is sp.true
            assert_sound(result)


@settings(max_examples=10)
@given(communities())
def test_random_communities(case):
    no_verdict_is_wrong(*case)


@pytest.mark.long
@settings(max_examples=120)
@given(communities())
def test_many_random_communities(case):
    no_verdict_is_wrong(*case)


@pytest.mark.parametrize(("present", "contact"), [(["S"], 2), (["S", "I", "R"], 9)])
def test_an_epidemic_with_waning_immunity_is_settled_by_its_reproduction_number(present, contact):
    m = se.Model.parse("dS/dt = 1 - b*S*I - S + R/2\ndI/dt = b*S*I - (g + 2)*I\ndR/dt = g*I - 3*R/2")
    found = se.find_lyapunov(m, at=se.equilibrium(m, present), timeout=None)
    below_one = m["b"] < m["g"] + 2
    assert found.globally_stable
    assert se.verify(sp.Equivalent(found.condition, below_one if present == ["S"] else True), given=m)
    assert_sound(found, {m["b"]: contact, m["g"]: 1})
