"""Global stability: published results, models in which it fails in subtle ways, and integration from many starts."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from referee.evidence import Evidence
from referee.findings import reading_of
from scipy.integrate import odeint

import symbolic_eco as se
from symbolic_eco.analysis.global_stability.bounds import boundedness
from symbolic_eco.analysis.global_stability.cascade import argument_for
from symbolic_eco.analysis.global_stability.regions import systems_at
from symbolic_eco.referee import Referee

MODELS = Path(__file__).parents[2].parent / "shared" / "models"
ENRICHED = "dN/dt = N*(1 - N/{K}) - N*P/(1 + N/2); dP/dt = N*P/(1 + N/2) - P"  # the Hopf point is K = 6


def settle(model, at=None, **options):
    model = se.Model.parse(model) if isinstance(model, str) else model
    return se.global_stability(model, at, timeout=None, steps=1_000_000, **options)


def systems(text, at):
    """The arguments are asked directly, with no Lyapunov function or rival equilibrium to answer for them."""
    model = se.Model.parse(text)
    point = se.stability(model, at, timeout=None).equilibrium
    return [system for system, _ in systems_at(point, None, se.Context(model))]


def arrives(model, point, starts=6):
    """By SciPy or plain iteration, from starts spread over two orders of magnitude."""
    rates = sp.lambdify([model.states], list(model.rates.values()))
    centre = np.array([float(point[x]) for x in model.states])
    for state in 10 ** np.random.default_rng(1).uniform(-1.5, 0.7, (starts, len(centre))):
        if model.discrete:
            for _ in range(3000):
                state = rates(state)
        else:
            state = odeint(lambda x, _: rates(x), state, [0, 3000], rtol=1e-8, atol=1e-14, mxstep=10**6)[-1]
        if not np.allclose(state, centre, atol=1e-3):
            return False
    return True


TRUE = [
    ("Poincaré-Bendixson", ENRICHED.format(K=5.5), {"N": 2, "P": sp.Rational(14, 11)}),
    ("Poincaré-Bendixson", ENRICHED.format(K=1.5), {"N": 1.5, "P": 0}),
    ("monotone", "dx/dt = z - x^2; dy/dt = 2*x - y - y^2; dz/dt = y - z", {"x": 1, "y": 1, "z": 1}),
    ("monotone", "dx/dt = z - 2*x - x^2; dy/dt = x - y; dz/dt = y - z", {"x": 0, "y": 0, "z": 0}),
    ("monotone", "J(t+1) = 2*A/(1 + A); A(t+1) = J/2 + A/2", {"J": 1, "A": 1}),
    ("cascade", "dx/dt = x*(1 - x); dy/dt = y*(2*x - y^2 - x*y); dz/dt = y - z^3", {"x": 1, "y": 1, "z": 1}),
    (
        "cascade",
        "dS/dt = 4 - S - 6*S*x/(1 + S); dx/dt = 6*S*x/(1 + S) - x - 2*x*y; dy/dt = 2*x*y - y",
        None,
    ),
    (
        "cascade",  # the drivers need a Lyapunov function
        "dx/dt = x*(2 - x - y); dy/dt = y*(x - y - z + 1); dz/dt = z*(y - z); dw/dt = w*(z - w^2)",
        {"x": 1, "y": 1, "z": 1, "w": 1},
    ),
    ("one species", "N(t+1) = N*exp(19/10*(1 - N))", {"N": 1}),
    ("one species", "N(t+1) = 8*N/(1 + N)^3", {"N": 1}),
    ("one species", "dN/dt = min(N, 1) - N/2", {"N": 2}),
]


@pytest.mark.parametrize(("method", "text", "at"), TRUE)
def test_each_argument_proves_what_integration_shows(method, text, at):
    model = se.Model.parse(text)
    point = se.equilibrium(model) if at is None else se.stability(model, at).equilibrium
    assert argument_for(systems(text, dict(point.values))[0]).method == method
    assert arrives(model, point)


FALSE = {
    "Allee effect": ("dN/dt = N*(N - 1)*(3 - N)", {"N": 3}),
    "Allee effect, extinction": ("dN/dt = N*(N - 1)*(3 - N)", {"N": 0}),
    "a rest point that only touches": ("dN/dt = N*(N - 1)^2*(3 - N)", {"N": 3}),
    "Allee effect in the prey": ("dN/dt = N*(N - 1/5)*(1 - N) - N*P; dP/dt = P*(N - 7/10)", {"N": 0.7, "P": 0.15}),
    "Allee effect in patches": ("dx/dt = x*(x - 1)*(3 - x) + y - x; dy/dt = x - y", {"x": 3, "y": 3}),
    "unbounded mutualism": ("dx/dt = x*(2*y - 1 - x); dy/dt = y*(2*x - 1 - y)", {"x": 0, "y": 0}),
    "escape beyond a stable point": ("dx/dt = x*(1 - x)*(2 - x); dy/dt = x - y", {"x": 1, "y": 1}),
    "founder control": ("dx/dt = x*(1 - x - 2*y); dy/dt = y*(1 - y - 2*x)", {"x": 1, "y": 0}),
    "centre": ("dN/dt = N*(1 - P); dP/dt = P*(N - 1)", {"N": 1, "P": 1}),
    "cycle": (ENRICHED.format(K=8), {"N": 2, "P": 1.5}),
    "inside an unstable cycle": (
        "g = (x^2 + y^2 - 1)*(4 - x^2 - y^2); dx/dt = g*x - y; dy/dt = g*y + x; real x, y",
        {"x": 0, "y": 0},
    ),
    "a 2-cycle beside a stable point": ("x(t+1) = -x/2 - 4*x^3/(1 + x^4); real x", {"x": 0}),
    "a flip": ("N(t+1) = N*exp(21/10*(1 - N))", {"N": 1}),
    "a follower that blows up first": ("dx/dt = -x; dy/dt = x*y^2 - y", {"x": 0, "y": 0}),
    "a follower with an Allee effect": ("dx/dt = 1 - x; dy/dt = y*(y - x)*(3 - y)", {"x": 1, "y": 3}),
    "a follower that fails while its driver decays": ("dx/dt = -x^2; dy/dt = y*(y*(1 - y) - 9*x)", {"x": 0, "y": 1}),
    "linear growth, with a line of rest points": ("dx/dt = y - x; dy/dt = x - y", {"x": 1, "y": 1}),
    "a pole": ("dN/dt = (1 - N)/(2 - N)", {"N": 1}),
    "an attracting boundary loop": (
        "dx/dt = x*(1 - x)*(1 - 2*y)*(1 + x*y); dy/dt = y*(1 - y)*(2*x - 1); assume x <= 1, y <= 1",
        {"x": 0.5, "y": 0.5},
    ),
}


@pytest.mark.parametrize("name", FALSE)
def test_no_argument_proves_a_false_claim(name):
    text, at = FALSE[name]
    assert all(argument_for(system) is None for system in systems(text, at))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("Allee effect", "another attractor"),
        ("unbounded mutualism", "another equilibrium"),
        ("centre", "conserved quantity"),
        ("cycle", "instability"),
        ("a 2-cycle beside a stable point", "two steps"),
    ],
)
def test_what_rules_global_stability_out_is_named(name, method):
    found = settle(*FALSE[name])
    assert (found.verdict.status, found.method) == ("refuted", method)
    assert (found.cycle_if is sp.true) == (name == "cycle")


def test_bounds_need_a_loss_that_outgrows_every_gain():
    mutualism = "dx/dt = x*(1 - x + {0}); dy/dt = y*(1 - y + {1})"
    assert boundedness(systems(mutualism.format("2*y", "2*x"), {"x": 0, "y": 0})[0]) is None
    assert boundedness(systems(mutualism.format("2*y/(1 + y)", "2*x"), {"x": 0, "y": 0})[0])


def test_rosenzweig_macarthur_is_settled_on_both_sides_of_its_hopf_point():
    m = se.load("rosenzweig-macarthur")
    found = settle(m)
    K, a, e, h, death = (m[name] for name in "Kaehm")
    hopf = (e + h * death) / (a * h * (e - h * death))
    assert (found.method, found.is_sharp) == ("Poincaré-Bendixson", True)
    context = se.Context(m, found.assumed)
    assert context.holds(sp.Equivalent(found.condition, hopf > K).to_nnf())
    assert context.holds(sp.Equivalent(found.cycle_if, hopf < K).to_nnf())
    assert "Dulac" in found.argument
    shown = se.lambdify(found)(r=1, K=[5, 7], a=1, h=0.5, e=1, m=1)["shown_stable"]
    assert shown[0] == 1
    assert shown[1] != 1
    assert "Dulac" in se.latex(found)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)
    review = Referee(strict=True).review(found)
    assert review.checked
    assert not review.contradictions


@pytest.mark.skipif(not MODELS.is_dir(), reason="the published models are not here")
@pytest.mark.parametrize("name", ["seir", "closed-sir", "two-patches", "phage", "diploid-selection"])
def test_published_models_are_settled_in_symbols(name):
    m = se.load(MODELS / f"{name}.eco")
    found = settle(m)
    assert found.globally_stable
    assert found.is_sharp
    if name == "diploid-selection":
        assert found.valid_if == (m["W11"] < m["W12"]) & (m["W22"] < m["W12"])


def test_the_referee_contradicts_false_verdicts():
    review, truth = Referee(strict=True).review, settle(ENRICHED.format(K=5.5))
    proved = {"verdict": truth.verdict, "cycle_if": sp.false}
    assert review(replace(settle(ENRICHED.format(K=8)), **proved)).contradictions
    assert review(replace(settle(*FALSE["Allee effect"]), **proved)).contradictions
    assert review(replace(truth, verdict=se.Verdict("refuted", ""), method="instability")).contradictions


def test_a_report_names_a_proved_cycle_and_the_check_of_that_can_fail():
    cycling, resting = (se.Model.parse(ENRICHED.format(K=K)) for K in (8, 5))
    sentence = "The equilibrium with N, P present has a cycle around it."
    assert sentence in " ".join(str(se.report(cycling, timeout=None)).split())
    check, match = reading_of(sentence)
    assert list(check(Evidence(Referee(), cycling), match, ())) == [None, None]
    assert all(check(Evidence(Referee(), resting), match, ()))


def test_bad_input_is_refused():
    with pytest.raises(se.EcoError, match="takes a Model"):
        se.global_stability("dN/dt = -N")
    with pytest.raises(se.EcoError):
        settle("dN/dt = N*(sin(t) - N)")
    with pytest.raises(se.EcoError):
        settle("dN/dt = N*(1 - N)", {"N": 2})
    with pytest.raises(se.EcoError, match="steps="):
        se.global_stability(se.Model.parse("dN/dt = -N"), steps="many")
    assert "fix it with an assumption" in settle("dx/dt = y - x; dy/dt = x - y").argument


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.tuples(*[st.integers(1, 6)] * 4))
def test_verdicts_on_predators_agree_with_integration(numbers):
    text = "dN/dt = N*(1 - N/{0}) - {1}*N*P/(1 + N); dP/dt = {1}*N*P/(1 + N) - P*({2}/3 + ({3} - 1)*P/20)"
    found = settle(text.format(*numbers))
    if found.verdict.status != "undecided":
        assert arrives(found.model, found.equilibrium, starts=2) == found.globally_stable
