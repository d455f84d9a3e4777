import dataclasses
import functools
import math
import random
import types
from collections import namedtuple
from math import exp, pi

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from support import same

import symbolic_eco as se

Model = se.Model


def assert_reads_as(model, text):
    expected = Model.parse(text)
    assert model.states == expected.states
    assert all(same(model.rates[state], expected.rates[state]) for state in model.states)
    assert model.values == expected.values


def holling(N, a, h):
    return a * N / (1 + a * h * N)


def predator_prey(t, y, r, a, h, e, m, K=10):
    N, P = y
    return [r * N * (1 - N / K) - holling(N, a, h) * P, e * holling(N, a, h) * P - m * P]


def test_the_code_that_ran_is_the_model_in_the_paper():
    model, paper = Model.from_function(predator_prey), se.load("rosenzweig-macarthur")
    assert model.rates == paper.rates
    assert model.values == paper.values
    assert list(map(str, model.parameters)) == ["r", "a", "h", "e", "m", "K"]


def test_terms_keep_the_order_of_the_code():
    assert "r*N*(1 - N/K)" in str(Model.from_function(lambda t, N, r, K: r * N * (1 - N / K)))


def indexed(t, y, a, b):
    rates = np.zeros(2)
    rates[0] = a * y[0] - y[0] * y[1]
    rates[1] = y[0] * y[1] - b * y[1]
    return rates


def named_by_indexing(t, u, a):
    prey = u[0]
    hunter = max(u[1], 0.0)
    return np.array([a * prey - prey * hunter, -hunter], dtype=float)


def with_math(t, y, r, K, m):
    (N,) = y
    return [r * N * math.log(K / N) - exp(-m) * math.sqrt(N) * (1 + math.sin(2 * pi * t))]


def with_inner_import(t, y, r):
    import math as maths
    from math import tanh

    return maths.exp(-r * y[0]) - tanh(y[0]) / 3 + 1 / 3


def liebig(t, y, a, b):
    N, R, S = y
    growth = min(a * R, b * S)
    return (N * growth, 1 - np.minimum(R, N), np.exp(-S) - abs(R - S))


def in_odeint_order(y, t, r):
    x, z = y
    return [-r * x, x - z]


def from_dictionary(t, y, p):
    return p["r"] * y * (1 - y / p["K"]) if len(y) == 1 else None


def by_keyword(t, y, *, s=-0.5, m=0, saturating=False):
    (N,) = y
    return [s * N / (1 + N) if saturating else s * N - m]


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (indexed, "dy_1/dt = a*y_1 - y_1*y_2; dy_2/dt = y_1*y_2 - b*y_2"),
        (named_by_indexing, "dprey/dt = a*prey - prey*hunter; dhunter/dt = -hunter"),
        (with_math, "dN/dt = r*N*log(K/N) - exp(-m)*sqrt(N)*(1 + sin(2*pi*t))"),
        (with_inner_import, "dy/dt = exp(-r*y) - tanh(y)/3 + 1/3"),
        (liebig, "N' = N*min(a*R, b*S); R' = 1 - min(R, N); S' = exp(-S) - abs(R - S)"),
        (in_odeint_order, "x' = -r*x; z' = x - z"),
        (by_keyword, "N' = s*N - m; real s; nonnegative m; s = -0.5; m = 0"),
        (functools.partial(in_odeint_order, r=0.1), "x' = -r*x; z' = x - z; r = 0.1"),
        (lambda t, N, r, K: r * N * (1 - N / K), "N' = r*N*(1 - N/K)"),
    ],
)
def test_usual_ways_of_writing_a_function(function, text):
    assert_reads_as(Model.from_function(function), text)


def test_parameters_in_a_dictionary():
    assert_reads_as(Model.from_function(from_dictionary, ["N"]), "N' = r*N*(1 - N/K)")
    model = Model.from_function(from_dictionary, ["N"], args=({"r": 2, "K": 0.5},))
    assert_reads_as(model, "N' = r*N*(1 - N/K); r = 2; K = 0.5")


def test_parameters_in_a_tuple_take_the_names_they_are_unpacked_into():
    def rhs(t, y, p):
        r, K = p
        return [r * y[0] * (1 - y[0] / K)]

    with pytest.raises(se.ModelError, match="args="):
        Model.from_function(rhs)
    for values in ((2, 5), [2, 5], np.array([2.0, 5.0]), namedtuple("P", "r K")(2, 5)):
        assert_reads_as(Model.from_function(rhs, args=(values,)), "y' = r*y*(1 - y/K); r = 2; K = 5")


def test_matrix_form_integrates_like_the_function():
    def rhs(t, N, r, A):
        return N * (r - A @ N)

    args = np.array([1.0, 0.8]), np.array([[1.0, 0.5], [-0.25, 1.0]])
    model = Model.from_function(rhs, args=args)
    assert model.values[model["A_2_1"]] == sp.Rational(-1, 4)
    end = solve_ivp(rhs, (0, 200), [0.1, 0.1], args=args, rtol=1e-10, atol=1e-12).y[:, -1]
    fixed = model.subs(model.values)
    assert [float(se.equilibrium(fixed, ["N_1", "N_2"])[state]) for state in fixed.states] == pytest.approx(end)


def test_branches_become_cases():
    def rhs(t, y, h):
        (N,) = y
        harvest = 0
        if N > 2:
            harvest = h if N > 5 else h / 2
        return [N - harvest + np.where(N < 1, 1.0, 0.0) + 3 * (N > 6)]

    model = Model.from_function(rhs)
    for N in (0.5, 1.5, 2, 3, 5, 5.5, 7):
        read = model.rates[model["N"]].subs({model["N"]: N, model["h"]: 4})
        assert float(read) == pytest.approx(float(rhs(0, [N], 4)[0]))


def test_a_function_with_no_source_file():
    names = {}
    exec("import math\ndef rhs(t, y, r=1.5):\n    (N,) = y\n    return [N*math.exp(r*(1 - N))]", names)
    assert Model.from_function(names["rhs"], discrete=True) == Model.parse("N(t+1) = N*exp(r*(1 - N)); r = 1.5")
    assert names["math"] is math


def test_closures_and_methods():
    def make(rate):
        return lambda t, y: [-rate * y[0]]

    class Pond:
        depth = 4

        def rhs(self, t, y, k):
            return [k - y[0] / self.depth]

    assert_reads_as(Model.from_function(make(0.1)), "y' = -0.1*y")
    assert_reads_as(Model.from_function(Pond().rhs, "C", real="k"), "C' = k - C/4; real k")


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda t, y, r: [r * y[0] + random.random()], {}, "random numbers"),
        (lambda t, y, r: [r * math.gamma(y[0])], {}, "cannot be followed"),
        (lambda t, y, r: [r * y[0] * (round(t))], {}, "cannot be followed"),
        (lambda t, y, r: r * y * (1 - y.sum()), {}, "any number of states"),
        (lambda t, y: None, {}, "must return"),
        (lambda y: y, {}, "must take time"),
        (predator_prey, {"states": ["N"]}, "cannot be followed"),
        (predator_prey, {"states": ["N", "K"]}, "both a state and a parameter"),
        (predator_prey, {"real": ["q"]}, "not a parameter"),
        ("dN/dt = r*N", {}, "Expected a function"),
    ],
)
def test_what_cannot_be_read_is_refused(function, options, message):
    with pytest.raises(se.ModelError, match=message):
        Model.from_function(function, **options)


@pytest.mark.parametrize("states", [None, ["N"]])
def test_a_state_is_not_taken_for_time(states):
    with pytest.raises(se.ModelError, match="would be read as time"):
        se.Model.from_function(lambda N, r: N * np.exp(r * (1 - N)), states, discrete=True)


@dataclasses.dataclass(frozen=True)
class Logistic:
    r: float = 0.5
    K: float = 10


@pytest.mark.parametrize("holder", [Logistic(), types.SimpleNamespace(r=0.5, K=10)])
def test_fields_are_parameters(holder):
    model = se.Model.from_function(lambda t, N, p: p.r * N * (1 - N / p.K), args=(holder,))
    assert {str(name): float(value) for name, value in model.values.items()} == {"r": 0.5, "K": 10}
    assert (holder.r, holder.K) == (0.5, 10)
