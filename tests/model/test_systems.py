"""Models written as SymPy systems, in functions of time."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from sympy import Derivative, Eq, exp, log

import symbolic_eco as se

t, n, x = sp.symbols("t n x")
a, e, m, r, K = sp.symbols("a e m r K", positive=True)
N, P, f, g = sp.symbols("N P f g", cls=sp.Function)

PREY, PREDATOR = r * N(t) * (1 - N(t) / K) - a * N(t) * P(t), e * a * N(t) * P(t) - m * P(t)
FLOW = [Eq(N(t).diff(t), PREY), Eq(P(t).diff(t), PREDATOR)]
HOST, PARASITOID = r * N(t) * exp(-a * P(t)), N(t) * (1 - exp(-a * P(t)))
MAP = [Eq(N(t + 1), HOST), Eq(P(t + 1), PARASITOID)]


def assert_same(model, text):
    expected = se.Model.parse(text)
    assert (model.states, model.discrete) == (expected.states, expected.discrete)
    assert set(model.parameters) == set(expected.parameters)
    assert all(sp.simplify(model.rates[state] - expected.rates[state]) == 0 for state in model.states)


@pytest.mark.parametrize(
    "system",
    [
        FLOW,
        tuple(FLOW),
        (equation for equation in FLOW),
        [equation.reversed for equation in FLOW],
        [equation.subs(t, n) for equation in FLOW],
        {N(t): PREY, P(t): PREDATOR},
        {N(t).diff(t): PREY, Derivative(P(t), t): PREDATOR},
        [N(t).diff(t) - PREY, PREDATOR - P(t).diff(t)],
        sp.Matrix([N(t).diff(t) - PREY, P(t).diff(t) - PREDATOR]),
        Eq(sp.Matrix([N(t), P(t)]).diff(t), sp.Matrix([PREY, PREDATOR])),
        [Eq(N(t).diff(t) / N(t), PREY / N(t)), Eq(Derivative(log(P(t)), t), e * a * N(t) - m)],
        [Eq(e * N(t).diff(t), e * PREY), Eq(P(t).diff(t) + m * P(t), e * a * N(t) * P(t))],
        [Eq(N(t).diff(t) + P(t).diff(t), PREY + PREDATOR), Eq(N(t).diff(t) - P(t).diff(t), PREY - PREDATOR)],
        [Eq(N(t).diff(t), PREY), Eq(P(t).diff(t), e * f(t) - m * P(t)), Eq(f(t), a * N(t) * P(t))],
        [Eq(N(t).diff(t), PREY), Eq(P(t).diff(t), e * f(t) - m * P(t)), Eq(f(t) / P(t), a * N(t))],
        [Eq(g(x), r * x * (1 - x / K)), Eq(N(t).diff(t), g(N(t)) - a * N(t) * P(t)), FLOW[1]],
    ],
)
def test_ways_to_write_a_flow(system):
    assert_same(se.Model(system), "dN/dt = r*N*(1 - N/K) - a*N*P; dP/dt = e*a*N*P - m*P")


@pytest.mark.parametrize(
    "system",
    [
        MAP,
        [equation.subs(t, n - 1) for equation in MAP],
        {N(t + 1): HOST, P(t + 1): PARASITOID},
        [Eq(N(t + 1) - N(t), HOST - N(t)), MAP[1]],
        [Eq(N(t + 1) / N(t), HOST / N(t)), Eq(P(t + 1), N(t) - N(t + 1) / r)],
        [Eq(log(N(t + 1) / N(t)), log(r) - a * P(t)), MAP[1]],
        [Eq(N(t), r * N(t - 1) * f(t - 1)), Eq(P(t), N(t - 1) * (1 - f(t - 1))), Eq(f(t), exp(-a * P(t)))],
        [Eq(N(t + 1), r * N(t) * f(t)), Eq(P(t + 1) / N(t), 1 - f(t)), Eq(f(t), exp(-a * P(t)))],
    ],
)
def test_ways_to_write_a_map(system):
    assert_same(se.Model(system), "N(t+1) = r*N*exp(-a*P); P(t+1) = N*(1 - exp(-a*P))")


def test_time_moves_with_a_backward_step():
    assert se.simulate(se.Model(Eq(N(n), n * N(n - 1))), {N(n): 1}, 4)[N].tolist() == [1, 1, 2, 6, 24]
    assert se.Model({N(t): r * N(t)}, discrete=True) == se.Model.parse("N(t+1) = r*N")


def test_the_other_arguments_are_written_in_functions_too():
    model = se.Model(
        [Eq(N(t).diff(t), f(t)), Eq(P(t).diff(t), -f(t)), Eq(g(t).diff(t), 1 - g(t)), Eq(N(t) + P(t), K), Eq(r, 0.5)],
        assume=[g(t) <= 2],
        definitions={f(t): r * g(t) * N(t) * P(t)},
        real=g(t),
    )
    text = "dN/dt = f; dP/dt = -f; dg/dt = 1 - g; f = r*g*N*P; real g; assume g <= 2, N + P = K; r = 0.5"
    assert model == se.Model.parse(text)
    assert model.replace(assume=N(t) <= 1).domain.limits == (model[N] <= 1,)
    assert list(model.definitions) == [model[f(t)]]


@pytest.mark.parametrize(
    "name", [lambda state: state(t), lambda state: state, str, lambda state: sp.Symbol(str(state))]
)
def test_a_state_answers_to_each_of_its_names(name):
    model = se.Model(FLOW, values={a: 1, e: 1, m: 0.5, r: 1, K: 2})
    assert se.equilibrium(model, [name(N), name(P)])[name(N)] == m / (a * e)
    assert sp.expand(se.invasion_rate(model, name(P), residents=[name(N)]).rate) == e * a * K - m
    run = se.simulate(model, {name(N): 1, name(P): 1}, times=[3])
    expected = solve_ivp(lambda _, y: [y[0] * (1 - y[0] / 2 - y[1]), y[1] * (y[0] - 0.5)], (0, 3), [1, 1], rtol=1e-9)
    np.testing.assert_allclose(run[name(P)], expected.y[1, -1], rtol=1e-5)


def test_claims_may_hold_functions_of_time():
    model = se.Model(FLOW)
    assert se.verify(N(t).diff(t) <= r * N(t), model).status == "proved"
    assert se.verify(N(t).diff(t) <= 0, model).status == "refuted"


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (Eq(N(t).diff(t), -N(t - 1)), "delays"),
        (Eq(N(t).diff(t), -N(t - a)), "delays"),
        ({N(t): -N(t - 1)}, "delay"),
        (Eq(N(t + 1), N(t) * exp(-N(t - 1))), "delays"),
        (Eq(N(t + a), N(t)), "delays"),
        (Eq(N(t).diff(t), -N(t / 2)), "cannot stand"),
        (Eq(N(t).diff(t, 2), -N(t)), "first derivatives"),
        (Eq(N(t, x).diff(t), -N(t, x)), "time alone"),
        ([FLOW[0], MAP[1]], "mixes"),
        ([FLOW[0], FLOW[1].subs(t, n)], "one symbol"),
        (FLOW[0], r"P\(t\) has no equation"),
        ([*FLOW, Eq(N(t).diff(t), 1)], "just one"),
        ([*FLOW, Eq(N(0), 1)], "starting values"),
        (Eq(N(t).diff(t) ** 2, N(t)), "does not give one rate"),
        (Eq(N(t).diff(t), g(N(t), t)), "no formula"),
        (Eq(N(t).diff(t), sp.Symbol("N") * N(t)), "named N"),
        ([N(t).diff(t) == PREY], "not a == b"),
        (["dN/dt = r*N"], "Model.parse"),
        ({N(t).diff(t): f(t), f(t): 1 - N(t)}, "different kinds"),
        ({N(t): x, x: 1 - N(t)}, "different kinds"),
        ([PREY], "no rate of change"),
        ([], "no rate of change"),
    ],
)
def test_what_is_no_model_is_explained(system, message):
    with pytest.raises(se.ModelError, match=message):
        se.Model(system)
