import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp
from support import same
from sympy import Eq, Equivalent, Implies, LambertW, Ne, Rational, exp, log, sqrt

import symbolic_eco as se

x, y, z, a, b, r, s, K = sp.symbols("x y z a b r s K", positive=True)
u, v = sp.symbols("u v")
n = sp.Symbol("n", integer=True, positive=True)


def overlap(size):
    c, d, w = (sp.Matrix(sp.symbols(f"{name}1:{size + 1}", positive=True)) for name in "cdw")
    weights = sp.diag(*w)
    return c.dot(weights * d) / sqrt(c.dot(weights * c) * d.dot(weights * d))


TRUE = [
    (overlap(10) <= 1, []),
    (x / (y + z) + y / (x + z) + z / (x + y) >= Rational(3, 2), []),
    (Eq(sqrt(a + b + 2 * sqrt(a * b)), sqrt(a) + sqrt(b)), []),
    (Eq(sp.Max(u, v) * sp.Min(u, v), u * v), []),
    (x - a - a * log(x / a) + b * (y - K - K * log(y / K)) >= 0, []),
    (x - a - a * log(x / a) > 0, [Ne(x, a)]),
    (Equivalent(x * exp(r * (1 - x / K)) > x, x < K), []),
    (x * exp(r * (1 - x)) <= exp(r - 1) / r, []),
    (exp(x) > 1 + x + x**2 / 2 + x**3 / 6 + x**4 / 24, []),
    (x**s + (1 - x) ** s < 1, [x < 1, s > 1]),
    (x**s + (1 - x) ** s > 1, [x < 1, s < 1]),
    (x**0.67 < x, [x > 1]),
    (Eq(LambertW(u) * exp(LambertW(u)), u, evaluate=False), [u > -exp(-1)]),
    (sp.re(-a + sqrt(a**2 - b)) < 0, []),
    (Eq(sp.sin(2 * u), 2 * sp.sin(u) * sp.cos(u)), []),
    (Eq(sp.Derivative(x**2, x), 2 * x), []),
    (a * b <= 0.25, [Eq(a + b, 1)]),
    (n**2 >= n, []),
    (Implies(u >= 0, sqrt(u) >= 0), []),
]
FALSE = [
    (overlap(6) < 1, []),
    (Eq(sqrt(u**2), u), []),
    (Eq(sqrt(u * v), sqrt(u) * sqrt(v)), []),
    (x - 1 - log(x) > 0, []),
    ((x - 1) ** 2 > 1e-24, [x > 1]),
    (Ne(u**2, 2), []),
    (Ne(exp(u), 2), []),
    (exp(u) - 2 * u > 2 - 2 * log(2), []),
    (exp(-(10**6) * (x - Rational(737, 100)) ** 2) < 0.5, []),
    (x**s + (1 - x) ** s < 1, [x < 1]),
    (Eq(x / 3, 0.333 * x), []),
    (Ne(n**2, 49 * n), []),
    (a * b < 0.25, [Eq(a + b, 1)]),
    (Eq(sp.Matrix([a, b]), sp.Matrix([a, a])), []),
]


@pytest.mark.parametrize(("claim", "given"), TRUE, ids=range(len(TRUE)))
def test_true_claims_are_proved(claim, given):
    assert se.verify(claim, given, timeout=120).status == "proved"


@pytest.mark.parametrize(("claim", "given"), FALSE, ids=range(len(FALSE)))
def test_counterexamples_break_the_claim_as_written(claim, given):
    verdict = se.verify(claim, given, timeout=120)
    assert verdict.status == "refuted"
    assert claim.subs(verdict.counterexample) is sp.false
    assert all(assumption.subs(verdict.counterexample) is sp.true for assumption in given)


def test_a_false_identity_shows_the_slip():
    verdict = se.verify(Eq((K - a * y) / (1 - a * b), (K - a * y) / (a * b - 1)))
    assert verdict.ratio == -1
    assert same(verdict.difference, 2 * (K - a * y) / (1 - a * b))
    assert all(max(abs(value.p), value.q) <= 5 for value in verdict.counterexample.values())


def test_poles_are_left_out_and_named():
    verdict = se.verify(Eq((a**2 - b**2) / (a - b), a + b))
    assert verdict and verdict.left_out == (a - b,) and "left out" in verdict.reason
    assert se.verify(Eq((a**2 - b**2) / (a - b), a + b), [a > b]).left_out == ()
    assert se.verify(Eq(1 / (a - b), 7), [Eq(a, b)]).status == "undecided"


def test_fixed_values_that_make_a_claim_zero_over_zero():
    model = se.Model({x: r * x * (1 - x / K) - a * b * s * x}).subs({"b": 1, "s": 1})
    assert se.verify(((K - K * b) / (b - s) > 0) & (a + x > b * x), given=model).status == "undecided"


def test_a_pole_of_one_claim_does_not_excuse_another():
    assert se.verify([u**2 > 0, 1 / u**2 > 0]).counterexample == {u: 0}


def test_a_claim_that_is_not_always_real_is_not_proved():
    verdict = se.verify(sqrt(u) + 1 > 0)
    assert verdict.status == "undecided" and "sqrt(u) is not real" in verdict.reason


def test_only_settled_verdicts_have_a_truth_value():
    supported = se.verify(sp.erf(x) < 2 * x)
    assert supported.status == "supported" and "sampled" in supported.reason
    for verdict in (
        supported,
        se.verify(sp.Integral(sp.Function("f")(x), (x, 0, 1)) > 0),
        se.verify(x**2 + 1 > x, timeout=0),
    ):
        with pytest.raises(se.UndecidedError):
            bool(verdict)
    assert not se.verify(x > 1)


@pytest.mark.parametrize("given", [[x > 2, y > 1, x < 1], [exp(x) < 1 + x], [n > 1, n < 2], [x < 0]])
@pytest.mark.parametrize("claim", [x > 5, sp.true])
def test_contradictory_assumptions_are_an_error(claim, given):
    with pytest.raises(se.ModelError, match="contradictory"):
        se.verify(claim, given)


def test_a_premise_that_never_holds_is_pointed_out():
    assert "never holds" in se.verify(Implies(x**2 + 1 < x, x > 5)).reason


def test_python_equality_is_not_taken_for_a_refutation():
    verdict = se.verify(x * (x + 1) == x**2 + x)
    assert verdict.status == "undecided" and "sympy.Eq" in verdict.reason


@pytest.mark.parametrize(
    ("claim", "given", "message"),
    [
        (x + 1, [], "Expected an equation"),
        ([], [], "no claim"),
        (None, [], "Expected an equation"),
        ([x > 1, None], [], "Expected an equation"),
        (sp.Symbol("x") > x, [], "Two different symbols are named x"),
        (x > 1, {x: 2}, "given takes"),
        (x > 1, [x == y], "Python's False"),
        (sp.Symbol("w", complex=True) ** 2 >= 0, [], "real numbers"),
    ],
)
def test_bad_input_is_explained(claim, given, message):
    with pytest.raises(se.ModelError, match=message):
        se.verify(claim, given)


@pytest.mark.parametrize("state", [x, u])
def test_states_range_over_the_non_negative_reals(state):
    model = se.Model({state: r * state * (1 - state / K)})
    plain = sp.Symbol(state.name)
    assert se.verify(model.rates[state] <= r * state, given=model)
    assert se.verify(model.rates[state] < r * state, given=model).counterexample[state] == 0
    assert se.verify(plain > 0, given=model).counterexample[plain] == 0
    assert se.verify(plain**3 >= 0, given=model)


def test_definitions_assumptions_and_fixed_values_come_from_the_model():
    model = se.load("rosenzweig-macarthur")
    assert se.verify(model["f"] < 1 / model["h"], given=model)
    assert se.verify(model["e"] / model["h"] > model["m"], given=model)
    claim = model["K"] > model["r"]
    assert claim.subs(se.verify(claim, given=model.subs({"K": 3})).counterexample) is sp.false


def test_results_lend_their_conditions():
    model = se.load("gotelli")
    both, weak = se.equilibrium(model, ["N1", "N2"]), model["alpha"] * model["beta"] < 1
    assert se.verify(both["N1"] < model["K1"], given=[model, both])
    assert not se.verify(both["N1"] < model["K1"], given=model)
    assert not se.verify(Implies(both.feasible, weak), given=model)


def test_a_claim_in_twenty_symbols():
    model = se.load("chesson-kuang")
    everyone = se.equilibrium(model, model.states, timeout=120)
    assert se.verify(everyone["R_1"] < 1 / model["alphaR_1"], given=everyone, timeout=120)
    assert not se.verify(everyone["N_1"] < everyone["N_2"], given=everyone, timeout=120)


def test_the_variable_of_a_numeric_root_is_not_a_symbol_of_the_claim():
    assert se.verify(sp.CRootOf(sp.Symbol("x") ** 3 - sp.Symbol("x") - 1, 0) * x > x)


def test_claims_as_text():
    model = se.load("rosenzweig-macarthur")
    assert se.verify("f < 1/h", given=model)
    assert se.verify("N < K", given=[model, "2*N <= K"])
    assert se.verify("f > 0", given=model).counterexample[model["N"]] == 0


def test_sums_go_to_the_indexed_prover():
    c, size = sp.IndexedBase("c", positive=True), sp.Symbol("L", integer=True, positive=True)
    total, squares = sp.Sum(c[n], (n, 1, size)), sp.Sum(c[n] ** 2, (n, 1, size))
    assert se.verify(Eq(sp.Sum(2 * c[n], (n, 1, size)), 2 * total))
    assert not se.verify(Eq(total**2, squares))
    assert se.verify(Eq(sp.Derivative(squares, c[n]), 2 * c[n], evaluate=False))


def test_threads_do_not_disturb_each_other():
    claims = [exp(u) >= k * u for k in (1, 2, 3, 4)] * 2
    with ThreadPoolExecutor(4) as pool:
        statuses = list(pool.map(lambda claim: se.verify(claim, timeout=120).status, claims))
    assert statuses == ["proved", "proved", "refuted", "refuted"] * 2


def test_running_out_of_time_gives_a_verdict_and_stops_z3():
    t = sp.symbols("t1:8", positive=True)
    shapiro = sum(t[i] / (t[i - 1] + t[i - 2]) for i in range(7)) >= Rational(7, 2)
    earlier = set(threading.enumerate())
    assert se.verify(shapiro, timeout=0.5).status in ("supported", "undecided")
    for thread in set(threading.enumerate()) - earlier:
        if thread.name == "symbolic_eco z3":
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.long
def test_bounds_that_feed_one_another_do_not_overflow_the_stack():
    a, b, c, r, s, t, x, y, z = sp.symbols("g1:4 r1:4 p1:4", positive=True)
    xi, rest = [1 / (g - 1) for g in (a, b, c)], b * s + c * t
    hurwitz = a * r**2 * (a * rest - s - t) + r * (a * rest**2 - b * s**2 - c * t**2 - 2 * s * t)
    stable = (a + b + c < a * b * c + 2) & (hurwitz + s * t * (b * c - 1) * rest > 0)
    claim = sp.Implies((xi[0] > 0) & (xi[1] > 0) & ((xi[2] > 0) | (1 + sum(xi) < 0)), stable)
    assert se.verify(claim, given=[a * x + y + z < 3, a * x + y > b * y + x], timeout=10).status != "refuted"


def test_a_refutation_says_that_states_were_not_put_at_the_equilibrium():
    point = se.equilibrium(se.load("gotelli"))
    assert 'write eq["N"]' in se.verify("N1 = K1 - alpha*N2", given=point).reason
