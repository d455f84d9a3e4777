"""Every kind of result passes as it is, and is contradicted once it has been doctored."""

from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symbolic_eco as se
from symbolic_eco.analysis.lyapunov.result import GLOBAL, Lyapunov
from symbolic_eco.analysis.thresholds.result import Threshold, Thresholds
from symbolic_eco.referee import Referee, Review

parse = se.Model.parse
RIVALS = parse("dx/dt = x*(1 - x - a*y); dy/dt = y*(1 - y - b*x); a = 0.5; b = 0.25")
PREDATOR = parse("dN/dt = N*(1 - N/K) - N*P/(1 + N); dP/dt = P*(N/(1 + N) - 0.5); K = 2")  # invasion at 1, Hopf at 3
BUDWORM = parse("du/dt = r*u*(1 - u/10) - u^2/(1 + u^2); r = 0.5")
RICKER = parse("N(t+1) = N*exp(r - N)")


def review(result):
    return Referee(strict=True).review(result)


def caught(result, **changes):
    honest = review(result)
    assert honest.checked
    assert not honest.contradictions
    return " ".join(review(replace(result, **changes)).contradictions)


def proof_of(model, *densities):
    values = dict(zip(model.states, map(sp.sympify, densities), strict=True))
    point = se.Equilibrium(model, frozenset(str(state) for state in values if values[state]), values)
    return Lyapunov(model, point, se.Verdict("proved", ""), conclusion=GLOBAL)


@pytest.mark.parametrize(
    "model",
    [
        RIVALS,
        BUDWORM.subs({"r": 0.5}),
        RICKER,
        parse("dB/dt = B*(1 - 3e-10*B - 1e-3*P); dP/dt = P*(1e-9*B - 1)"),
        parse("dR/dt = 1e-9 - R - 1e10*R*N; dN/dt = N*(1e10*R - 2)"),
        parse("dR/dt = 3 - R - N*min(R, 1); dN/dt = N*(min(R, 1) - 0.5)"),
    ],
)
def test_each_missing_equilibrium_is_found(model):
    result = se.equilibria(model)
    for point in result:
        assert "it lacks" in caught(result, found=tuple(other for other in result if other is not point))


def test_false_equilibria_and_false_conditions():
    result = se.equilibria(RIVALS)
    *others, inner = result
    x, a = RIVALS["x"], RIVALS["a"]
    moved = replace(inner, values={**inner.values, x: inner[x] * sp.Rational(100001, 100000)})
    assert "At a = 0.5, b = 0.25, the equilibrium with x, y present" in caught(result, found=(*others, moved))
    assert "said not to be feasible" in caught(result, found=(*others, replace(inner, condition=a > 10)))
    assert "outside the domain" in " ".join(Referee(16).review(replace(inner, condition=sp.true)).contradictions)


def test_the_domain_decides_what_is_missing_and_what_is_stable():
    X, Y, p = sp.symbols("X Y p", nonnegative=True)
    limited = se.Model({p: p * (2 - p)}, assume=p <= 1)
    assert review(se.Equilibria(limited, (proof_of(limited, 0).equilibrium,))) == Review(2, 1)
    assert "outside the domain" in review(proof_of(limited, 2).equilibrium).contradictions[0]
    closed = se.Model({X: Y - 2 * X, Y: 2 * X - Y}, assume=sp.Eq(X + Y, 3))
    assert "lacks X = 1, Y = 2" in review(se.Equilibria(closed, ())).contradictions[0]
    verdict = se.Stability(closed, proof_of(closed, 1, 2).equilibrium, sp.true, "stable")
    assert "real part -3" in caught(verdict, status="unstable")
    assert "lacks x = -2" in review(se.Equilibria(parse("dx/dt = -2 - x; real x"), ())).contradictions[0]


def test_false_stability():
    result = se.stability(PREDATOR, se.equilibrium(PREDATOR))
    assert "said to be not stable" in caught(result, criterion=PREDATOR["K"] < 1.5)
    fixed = RICKER.subs({"r": 2.5})
    assert "modulus 1.5" in caught(se.stability(fixed, se.equilibrium(fixed)), status="stable")


@settings(max_examples=10)
@given(st.integers(1, 40).filter(lambda tenths: tenths != 20))
def test_a_verdict_is_contradicted_just_when_it_is_false(tenths):
    model = RICKER.subs({"r": sp.Rational(tenths, 10)})
    verdict = se.Stability(model, proof_of(model, sp.Rational(tenths, 10)).equilibrium, sp.true, "stable")
    assert bool(review(verdict).contradictions) == (tenths > 20)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("dN/dt = N*(1 - P); dP/dt = P*(N - 1)", (1, 1)),  # a centre
        ("dN/dt = max(1 - N, 2*(N - 1))", (1,)),  # a kink
        ("dN/dt = -sqrt(N)", (0,)),  # no derivative
        ("dN/dt = N*log(2/N)", (0,)),  # no value
    ],
)
def test_ties_and_points_with_no_derivative_are_not_checked(text, point):
    model = parse(text)
    for status in ("stable", "unstable"):
        assert review(se.Stability(model, proof_of(model, *point).equilibrium, sp.true, status)) == Review()


@pytest.mark.parametrize("response", ["1 - exp(-N)", "N^20/(1 + N^20)", "tanh(N)"])
def test_a_rate_that_only_rounds_to_zero_is_no_missing_equilibrium(response):
    model = parse(f"dN/dt = N*({response}) - N")
    assert review(se.Equilibria(model, (proof_of(model, 0).equilibrium,))) == Review(2, 1)
    assert not Referee().trials(model).confirmed(np.array([1e6]), {})


def test_a_coincidence_of_default_values_is_no_contradiction():
    twins = se.equilibria(RIVALS.replace(values={"a": 1, "b": 1}))  # a line of equilibria, there alone
    assert review(twins).contradictions == ()


def test_false_invasion():
    result = se.invasion_rate(RIVALS, "x", ["y"])
    assert "its rate is 0.5" in caught(result, rate=result.rate * 1.001)
    assert "said not to invade" in caught(result, invades=sp.false)
    stages = se.invasion_rate(parse("J(t+1) = 8*A/(1 + A); A(t+1) = J/2"), "J", [])
    assert "its rate is 0.693147" in caught(stages, rate=sp.log(4))
    allee = parse("dx/dt = x^2*(1 - x)")
    claim = se.Invasion(allee, ("x",), proof_of(allee, 0).equilibrium, sp.S.Zero, sp.true, sp.false)
    assert "it grows" in review(claim).contradictions[0]


@pytest.mark.parametrize(
    "text",
    [
        "dN/dt = N*(ifelse(mod(t, 4) < 1, 5, 0) - N); dx/dt = x*(N^2 - 1)",
        "dN/dt = N*(1 + sin(t)/2 - N); dx/dt = 2*N*A - x; dA/dt = x - A",
        "N(t+1) = N*exp(2.3 - N - x); x(t+1) = N*(1 - exp(-x))",
    ],
)
def test_a_false_rate_on_a_cycle(text):
    result = se.invasion_on_attractor(parse(text), "x", ["N"])
    assert "in a run it grows at" in caught(result, rate=result.rate + 0.02)


@pytest.mark.parametrize(("model", "name"), [(PREDATOR, "K"), (BUDWORM, "r"), (RICKER, "r"), (RIVALS, "a")])
def test_each_missing_threshold_and_each_false_one_is_found(model, name):
    result = se.thresholds(model, name)
    for one in result:
        others = tuple(other for other in result if other.value != one.value)
        assert "said to be complete" in caught(result, found=others)
    false = replace(result[0], value=result[0].value * sp.Rational(102, 100), valid_if=sp.true)
    assert "is said to lie at" in caught(result, found=(*result, false))


def test_a_threshold_that_holds_a_total():
    model = parse("dS/dt = I - b*S*I; dI/dt = b*S*I - I")
    (S, I), b = model.states, model["b"]
    claim = Threshold(model, b, 1 / (S + I), "transcritical", ("S",), ("I",), sp.true)
    text = caught(Thresholds(model, b, (claim,)), found=(replace(claim, value=2 / (S + I)),))
    assert "is said to lie at" in text
    assert "open to invasion by I" in text


def test_false_outcomes_and_niches():
    fixed = RIVALS.subs(RIVALS.values)
    result = se.outcomes(fixed, "x", "y")
    for outcome in ("x wins", "y wins", "priority effect", "neither persists"):
        assert f'"{outcome}"' in caught(result, conditions={outcome: sp.true})
    excluded = se.outcomes(RIVALS.subs({"a": 2, "b": 0.25}), "x", "y")
    assert "x = 0, y = 1 is stable" in caught(excluded, conditions={"coexistence": sp.true})
    niche = se.niche(RIVALS, "x", "y")
    assert "each invades the other" in caught(niche, coexistence=sp.false)
    assert "niche overlap of" in caught(niche, rho=1 / niche.rho)


def test_false_global_attraction():
    assert review(proof_of(PREDATOR.subs({"K": 2}), 1, 1)) == Review(2, 1)
    assert "real part" in review(proof_of(PREDATOR.subs({"K": 4}), 1, 1.5)).contradictions[0]
    assert "equilibrium too" in review(proof_of(RIVALS.subs({"a": 2, "b": 2}), 1, 0)).contradictions[0]
    polymorphic = parse("dp/dt = p*(1 - p)*(1 - 2*p); assume p <= 1")
    inner = replace(proof_of(polymorphic, sp.S.Half), starts=polymorphic["p"] < 1)
    assert "p = 1 is an equilibrium too" in caught(inner, starts=polymorphic["p"] <= 1)
    # A stable point within an unstable cycle, within a stable one.
    ringed = parse("q = x^2 + y^2; g = -(10*q - 1)*(q - 1); dx/dt = g*x - y; dy/dt = g*y + x; real x, y")
    assert "keeps oscillating" in review(proof_of(ringed, 0, 0)).contradictions[0]


def test_a_false_jacobian():
    for at in (None, se.equilibrium(PREDATOR)):
        matrix = sp.Matrix(se.jacobian(PREDATOR, at=at))
        assert Referee().review_jacobian(PREDATOR, matrix, at) == Review(1, 3)
        assert "row N and column P" in Referee().review_jacobian(PREDATOR, matrix.T, at).contradictions[0]


def test_false_claims_about_families():
    model = parse("index i, j = 1..n; dN[i]/dt = N[i]*(r[i] - sum(a[i,j]*N[j], j))")
    rate = se.invasion_rate(model, "N[i]", ["N[j]"])
    assert "N_1, rare at N_1 = 0" in caught(rate, rate=2 * rate.rate)
    result = se.outcomes(model, "N[i]", "N[j]")
    assert caught(result, conditions=dict(zip(result, reversed(result.conditions.values()), strict=True)))


def test_odd_input_is_not_checked_and_raises_nothing():
    point = se.equilibrium(RIVALS)
    unknown = replace(point, values=dict.fromkeys(RIVALS.states, sp.Function("f")(1)))
    for odd in (None, 3, "text", RIVALS, unknown, replace(point, values=None)):
        assert Referee().review(odd) == Review()
    assert Referee().review_jacobian(RIVALS, sp.eye(3)) == Review()


@pytest.mark.parametrize(
    ("text", "name", "kinds"),
    [
        ("dN/dt = N*(1 - N/K) - N*P/(1 + N); dP/dt = P*(N/(1 + N) - 0.5); K = 2", "K", ["transcritical", "Hopf"]),
        ("dn/dt = n*(1 - n/k) - (1 + 3*p)*n*p; dp/dt = (1 + 3*p)*n*p - p; k = 2", "k", ["transcritical"]),
        ("N(t+1) = N*exp(r*(1 - N)); r = 1", "r", ["flip"]),
        ("x(t+1) = -r*x - x^3; real x; r = 0.5", "r", ["flip"]),
        ("X(t+1) = r*X*(1 - Y); Y(t+1) = X; r = 1.5", "r", ["Neimark-Sacker"]),
    ],
)
def test_a_reversed_direction_is_contradicted(text, name, kinds):
    found = se.thresholds(parse(text), name)
    assert not review(found).contradictions
    for point in found:
        if point.direction:
            vars(point)["_abrupt_if"] = ~point._abrupt_if
    said = review(found).contradictions
    assert any(f"{kind} point" in sentence and "but it is" in sentence for kind in kinds for sentence in said)
