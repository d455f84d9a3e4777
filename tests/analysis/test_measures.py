import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq
from support import same

import symbolic_eco as se

CURVED = "dx/dt = x*(1 - x^2 - y/2 - x*y)\ndy/dt = y*(2 - y^3/4 - x^2)"


def test_carroll_gives_chessons_measures_for_lotka_volterra():
    model = se.load("gotelli")
    result = se.carroll(model, "N1", "N2")
    assert same(result.sensitivity["N1"], model["alpha"] * model["K2"] / model["K1"])
    assert same(result.niche_difference, 1 - se.niche(model, "N1", "N2").rho)


def test_carroll_on_curved_isoclines():
    result = se.carroll(se.Model.parse(CURVED.replace("y/2", "y/5")), "x", "y")
    assert dict(result.sensitivity) == {"x": sp.Rational(2, 5), "y": sp.Rational(1, 2)}
    assert same(result.fitness_difference, sp.sqrt(5) / 2)
    assert "Carroll et al. 2011" in str(result)


def test_carroll_refuses_facilitation_and_a_species_that_cannot_grow():
    with pytest.raises(se.AnalysisError, match="N1 is not harmed"):
        se.carroll(se.lotka_volterra(1, [[1, -0.5], [0.5, 1]]), "N1", "N2")
    with pytest.raises(se.AnalysisError, match="N2 does not both grow"):
        se.carroll(se.lotka_volterra([1, -1], [[1, 0.5], [0.5, 1]]), "N1", "N2")


def by_definition(f, alone):
    """N and F of two species, from per capita growth functions f[i](own density, other's density)."""

    def overlap(i, c):
        return (f[i](0, 0) - f[i](0, alone[1 - i])) / (f[i](0, 0) - f[i](c * alone[1 - i], 0))

    c = brentq(lambda c: abs(overlap(0, c)) - abs(overlap(1, 1 / c)), 1e-2, 1e2, xtol=1e-14)
    fitness = [f[i](factor * alone[1 - i], 0) / f[i](0, 0) for i, factor in enumerate((c, 1 / c))]
    return [1 - overlap(0, c), 1 - overlap(1, 1 / c), *fitness, c]


@pytest.mark.parametrize(
    ("text", "f", "alone"),
    [
        (CURVED, [lambda x, y: 1 - x**2 - y / 2 - x * y, lambda y, x: 2 - y**3 / 4 - x**2], [1, 2]),
        (
            "dx/dt = x*(3 - 2*x + y/2)\ndy/dt = y*(2 - y - x^2/5)",
            [lambda x, y: 3 - 2 * x + y / 2, lambda y, x: 2 - y - x**2 / 5],
            [1.5, 2],
        ),
        (
            "x(t+1) = 5*x/(1 + x + y/2)\ny(t+1) = 3*y/(1 + 2*y + x/5)",
            [lambda x, y: np.log(5 / (1 + x + y / 2)), lambda y, x: np.log(3 / (1 + 2 * y + x / 5))],
            [4, 1],
        ),
    ],
)
def test_spaak_de_laender_agrees_with_its_definition(text, f, alone):
    result = se.spaak_de_laender(se.Model.parse(text), "x", "y")
    found = [*result.niche_difference.values(), *result.fitness_difference.values(), result.conversion]
    assert list(map(float, found)) == pytest.approx(by_definition(f, alone), rel=1e-9)


def test_spaak_de_laender_is_symbolic_where_it_can_be():
    model = se.load("gotelli")
    result = se.spaak_de_laender(model, "N1", "N2")
    alpha, beta, K1, K2 = (model[name] for name in ("alpha", "beta", "K1", "K2"))
    assert same(result.niche_difference["N1"], 1 - sp.sqrt(alpha * beta))
    assert same(result.fitness_difference["N1"], 1 - K2 / K1 * sp.sqrt(alpha / beta))
    assert result.equation is None


def test_spaak_de_laender_gives_the_equation_where_there_is_no_closed_form():
    model = se.Model.parse(CURVED.replace("y/2", "a*y"))
    result = se.spaak_de_laender(model, "x", "y")
    fixed = se.spaak_de_laender(model.subs({"a": 0.5}), "x", "y")
    point = {model["a"]: 0.5, result.conversion: fixed.conversion}
    assert float(result.equation.lhs.subs(point)) == pytest.approx(float(result.equation.rhs.subs(point)))
    assert float(result.niche_difference["x"].subs(point)) == pytest.approx(float(fixed.niche_difference["x"]))


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("low", [0, -0.4])
def test_omega_is_the_share_of_growth_rates_that_are_feasible(size, low):
    draw = np.random.default_rng(size)
    A = (np.eye(size) + draw.uniform(low, low + 0.4, (size, size)) * (1 - np.eye(size))).round(2)
    share = (np.linalg.solve(A, draw.normal(size=(size, 400_000))) > 0).all(axis=0).mean()
    assert float(se.saavedra(se.lotka_volterra(1, A)).omega) == pytest.approx(2**size * share, rel=0.04)


def test_saavedra_without_interactions():
    result = se.saavedra(se.lotka_volterra(1, np.eye(3)))
    assert (result.omega, result.theta, result.feasible) == (1, 0, sp.true)
    assert se.saavedra(se.lotka_volterra([1, 0, 5], np.eye(3)), "N1", "N2").theta.evalf() == pytest.approx(45)


def test_saavedra_in_symbols():
    a = sp.Symbol("a", positive=True)
    result = se.saavedra(se.lotka_volterra(1, [[1, a], [a, 1]]))
    assert float(result.omega.subs(a, 0.3)) == pytest.approx(2 / np.pi * np.arcsin((1 - 0.09) / (1 + 0.09)))


def test_saavedra_refuses_curved_isoclines():
    with pytest.raises(se.AnalysisError, match="one weighted sum"):
        se.saavedra(se.Model.parse(CURVED))


def test_members_of_an_indexed_model():
    result = se.carroll(se.load("lotka-volterra-indexed"), "N[1]", "N[2]")
    assert str(result.sensitivity["N_1"]) == "alpha_1_2/alpha_2_2"


def test_omega_of_a_narrow_cone_is_the_product_over_its_blocks():
    block = np.array([[1, 0.99, 0.97], [0.98, 1, 0.99], [0.99, 0.96, 1]])
    one = se.saavedra(se.lotka_volterra(1, block)).omega
    both = se.saavedra(se.lotka_volterra(1, np.kron(np.eye(2), block))).omega
    assert float(both) == pytest.approx(float(one) ** 2, rel=0.01)


@pytest.mark.parametrize(("second", "feasible"), [(1, True), (2, False)])
def test_saavedra_tells_isoclines_that_coincide_from_parallel_ones(second, feasible):
    model = se.Model.parse(f"dx/dt = x*(1 - x - y); dy/dt = y*({second} - x - y)")
    assert bool(se.saavedra(model).feasible) is feasible
