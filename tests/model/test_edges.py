"""Shifted definitions, strict limits, bare implicit numbers, and the order of assumptions."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import symbolic_eco as se

t, delay = sp.symbols("t delay", positive=True)
N, g = sp.symbols("N g", cls=sp.Function)


@pytest.mark.parametrize("shift", [-1, 1, 2, -delay])
@pytest.mark.parametrize("left", [N(t).diff(t), N(t + 1)])
def test_a_defined_function_can_be_taken_at_any_time(left, shift):
    model = se.Model([sp.Eq(left, g(t + shift) * N(t)), sp.Eq(g(t), 1 + sp.sin(t))])
    assert dict(model.rates) == {model["N"]: model["N"] * (1 + sp.sin(t + shift))}


def test_it_can_be_defined_apart_from_a_dictionary_of_rates():
    model = se.Model({N(t): g(t - 1) * N(t)}, definitions={g(t): sp.sin(t)})
    assert model.per_capita("N") == sp.sin(t - 1)


def test_a_delay_through_a_definition_names_the_state():
    with pytest.raises(se.ModelError, match=r"N\(t - 1\) is taken at another time"):
        se.Model([sp.Eq(N(t).diff(t), g(t - 1) * N(t)), sp.Eq(g(t), 1 - N(t))])


@pytest.mark.parametrize(("limit", "start"), [("p < 1", [1, 0.5]), ("p > 0", [0, 0.5]), ("p + q < 1", [0.3, 0.7])])
def test_a_start_cannot_lie_on_a_strict_limit(limit, start):
    text = "dp/dt = -p*(1 - p); dq/dt = -q; assume "
    with pytest.raises(se.ModelError, match="outside the model's domain"):
        se.simulate(se.Model.parse(text + limit), start, 1)
    assert se.simulate(se.Model.parse(text + limit.replace("<", "<=").replace(">", ">=")), start, 1).success


@pytest.mark.parametrize("start", [1e-200, 1 - 1e-15])
def test_a_start_can_lie_just_inside_a_strict_limit(start):
    assert se.simulate(se.Model.parse("dp/dt = -p; assume 0 < p < 1"), [start], 1).success


def test_a_number_with_no_formula_is_typeset_as_its_digits():
    (point,) = se.equilibria(se.Model.parse("dN/dt = 2 - N - exp(N)*N^2"))
    assert se.latex(point["N"]) == f"{brentq(lambda x: 2 - x - np.exp(x) * x**2, 0, 2):.6f}"


def test_joined_assumptions_keep_one_order():
    x, *others = sp.symbols("x a:h", positive=True)
    joined = sp.And(*(other < 1 for other in others))
    assert se.Model({x: -x * sum(others)}, joined).assumptions == joined.args
