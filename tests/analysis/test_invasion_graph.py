import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import symbolic_eco as se
from symbolic_eco.analysis.assembly.graph.linear import linear_growth
from symbolic_eco.analysis.assembly.graph.premises import linear_bound


def graph_of(r, A):
    return se.invasion_graph(se.lotka_volterra(r, A), timeout=300)


def graph_from(text):
    return se.invasion_graph(se.Model.parse(text), timeout=300)


def named(*sets):
    return [frozenset(f"N{digit}" for digit in digits) for digits in sets]


def may_leonard(a, b):
    return [[1, a, b], [b, 1, a], [a, b, 1]]


def by_definition(r, A):
    """Communities with their rates, and the sets that are singular, in SymPy's exact arithmetic."""
    r, A, size = sp.Matrix(r), sp.Matrix(A), len(r)
    found, singular = {frozenset(): list(r)}, set()
    for inside in (list(c) for count in range(1, size + 1) for c in itertools.combinations(range(size), count)):
        names = frozenset(f"N{at + 1}" for at in inside)
        if A[inside, inside].det() == 0:
            singular.add(names)
        elif min(densities := A[inside, inside].solve(r[inside, :])) > 0:
            found[names] = list(r - A[:, inside] * densities)
    return found, singular


def systems(entries, size):
    row = st.lists(entries, min_size=size, max_size=size)
    return st.tuples(row, st.lists(row, min_size=size, max_size=size))


@settings(max_examples=60)
@given(st.sampled_from([2, 3, 4]).flatmap(lambda size: systems(st.integers(-1, 3), size)))
def test_ties_and_zero_pivots_agree_with_exact_arithmetic(system):
    expected, singular = by_definition(*system)
    graph = graph_of(*system)
    assert graph.complete
    assert set(graph.communities) - singular == set(expected)
    for community, rates in zip(graph.communities, graph.invasion_rates, strict=True):
        if community in expected:
            np.testing.assert_allclose(rates, np.array(expected[community], dtype=float), rtol=1e-7, atol=0)


@pytest.mark.parametrize("seed", range(25))
def test_edges_cycles_and_end_states_agree_with_the_definition(seed):
    draw = np.random.default_rng(seed)
    A = draw.uniform(-0.2, 1.8, (6, 6)).round(4)
    np.fill_diagonal(A, 1)
    graph = graph_of(1, A)
    rates = {community: graph.rates(community) for community in graph.communities}
    edges = {
        (S, T)
        for S, T in itertools.permutations(rates, 2)
        if all(rates[S][i] > 0 for i in T - S) and all(rates[T][i] < 0 for i in S - T)
    }
    assert set(graph.edges) == edges
    assert graph.acyclic == nx.is_directed_acyclic_graph(graph.graph)
    assert all(step in edges for step in zip(graph.cycle, graph.cycle[1:] + graph.cycle[:1], strict=True))
    closed = {S for S in rates if max(rates[S].values(), default=-1) < 0}
    assert set(graph.uninvadable) == closed
    assert set(graph.end_states) == closed - {S for S, _ in edges}
    for i, found in graph.minus_i.items():
        assert set(found) == {S for S in rates if i not in S and all(v < 0 for j, v in rates[S].items() if j != i)}


def test_more_species_than_one_block_agree_with_numpy():
    A = np.random.default_rng(1).uniform(0, 1, (14, 14)) + np.eye(14) / 2
    graph, expected = graph_of(1, A), {frozenset()}
    for count in range(1, 15):
        sets = np.array(list(itertools.combinations(range(14), count)))
        densities = np.linalg.solve(A[sets[:, :, None], sets[:, None, :]], np.ones((len(sets), count, 1)))
        expected |= {frozenset(f"N{at + 1}" for at in s) for s in sets[(densities > 0).all(axis=(1, 2))]}
    assert sorted(graph.communities, key=sorted) == sorted(expected, key=sorted)


@pytest.mark.parametrize(
    ("a", "b", "ends", "status"),
    [(0.5, 0.5, ["12"], "proved"), (0.5, 2, ["1"], "refuted"), (2, 2, ["1", "2"], "refuted")],
)
def test_two_competitors(a, b, ends, status):
    graph = graph_of(1, [[1, a], [b, 1]])
    assert graph.end_states == named(*ends)
    assert graph.acyclic is True
    assert graph.permanent.status == status


def test_a_refutation_carries_the_equilibrium_that_resists():
    model = se.lotka_volterra([1, 1], [[3, 0.5], [4, 1]])
    assert se.invasion_graph(model).permanent.counterexample == {model["N1"]: sp.Rational(1, 3), model["N2"]: 0}


@pytest.mark.parametrize(("sign", "status"), [(-1, "proved"), (1, "refuted")])
def test_a_rate_far_below_rounding_has_its_true_sign(sign, status):
    graph = graph_of(1, [[1, 1 + Fraction(sign, 10**40)], [0.5, 1]])
    assert graph.rates(["N2"])["N1"] == -sign * 1e-40
    assert graph.permanent.status == status


def test_a_rate_that_floats_would_miss_as_zero():
    graph = graph_of([0.3, 0.1], [[1, 3], [0.1, 1]])
    assert graph.rates("N2") == {"N1": 0}
    assert graph.permanent.status != "proved"
    assert "zero" in str(graph)


def test_an_ill_conditioned_matrix():
    A = sp.Matrix(9, 9, lambda i, j: sp.Rational(1, i + j + 1))
    graph = graph_of(A * sp.ones(9, 1), A)
    assert graph.densities(graph.species) == dict.fromkeys(graph.species, 1)


@pytest.mark.parametrize(
    ("a", "b", "status", "reason"),
    [(0.5, 1.3, "proved", "average Lyapunov"), (0.8, 1.3, "refuted", "attracts"), (0.7, 1.3, "undecided", "cycle")],
)
def test_may_leonard_is_not_decided_by_signs(a, b, status, reason):
    graph = graph_of(1, may_leonard(a, b))
    assert graph.acyclic is False
    assert set(graph.cycle) == set(named("1", "2", "3"))
    assert graph.permanent.status == status
    assert reason in graph.permanent.reason


@pytest.mark.parametrize("seed", range(8))
def test_verdicts_on_uneven_cycles_agree_with_integration(seed):
    draw = np.random.default_rng(seed)
    A = (
        np.eye(3)
        + np.roll(np.diag(draw.uniform(0.1, 0.7, 3)), 1, 1)
        + np.roll(np.diag(draw.uniform(1.2, 2.2, 3)), 2, 1)
    )
    r = draw.uniform(0.5, 2, 3)
    orbit = solve_ivp(lambda _, y: r * (1 - A @ np.exp(y)), (0, 1500), [0, -9, -9], max_step=2)
    approaches_boundary = orbit.y[:, orbit.t > 500].min() < orbit.y[:, orbit.t < 200].min()
    assert graph_of(r, r[:, None] * A).permanent.status == ("refuted" if approaches_boundary else "proved")


def test_identical_species_are_a_continuum():
    graph = graph_of(1, [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.25, 1]])
    assert frozenset({"N1", "N2"}) in graph.communities
    assert np.isnan(graph.densities(["N1", "N2"])["N1"])
    assert (frozenset({"N1", "N2"}), frozenset(graph.species)) in graph.edges
    assert graph.permanent.status == "refuted"
    assert "Continua" in str(graph)


def test_a_singular_set_without_a_solution_is_no_community():
    assert graph_of([1, 2], [[1, 1], [1, 1]]).communities == named("", "1", "2")


def test_a_food_chain_is_bounded_by_its_total():
    graph = graph_of([1, -0.1, -0.1], [[1, 1, 0], [-0.5, 0, 1], [0, -0.5, 0]])
    assert graph.communities == named("", "1", "12", "123")
    assert graph.permanent.status == "proved"


def test_permanence_is_not_claimed_without_a_bound():
    assert graph_of(1, [[1, -0.5], [-0.5, 1]]).permanent.status == "proved"
    assert graph_of(1, [[1, -2], [-2, 1]]).permanent.status == "refuted"
    assert graph_of([1, -1], [[0, 1], [-1, 0]]).permanent.status == "undecided"
    # Acyclic, invadable and feasible, but N1 and N2 grow without bound where N3 is rare.
    graph = graph_of(1, [[1, -2, 0.9], [-2, 1, 0.9], [-1, -1, 1]])
    assert graph.acyclic
    assert graph.uninvadable == named("123")
    assert graph.permanent.status == "undecided"
    assert "bounded" in graph.permanent.reason


@pytest.mark.parametrize(("benefit", "is_bounded"), [(0.99, True), (1, False), (1.01, False)])
def test_a_ring_of_helpers_is_bounded_only_below_the_threshold(benefit, is_bounded):
    growth = linear_growth(se.lotka_volterra(1, may_leonard(-benefit, 0)))
    assert (linear_bound(growth, discrete=False) is not None) == is_bounded


def test_linear_growth_is_recognised_however_it_is_written():
    graph = graph_from("dx/dt = 2*x - x^2/5 - x*y/10\ndy/dt = y*(K - y - exp(-1)*x)/K\nK = 8")
    assert graph.growth is not None
    assert graph.rates(["x"])["y"] == pytest.approx(1 - 10 / np.e / 8)
    assert graph.permanent.status == "proved"


def test_a_chaotic_ricker_map_is_permanent_by_its_averages():
    graph = graph_from("x(t+1) = x*exp(3*(1 - x - y/2))\ny(t+1) = y*exp(3*(1 - y - x/2))")
    assert graph.rates(["x"]) == {"y": 1.5}
    assert graph.permanent.status == "proved"


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("dN/dt = N*(1 - N/10) - N*P/(1 + N)\ndP/dt = P*(N/(1 + N)/2 - 0.2)", "proved"),
        ("dN/dt = N*(1 - N/10) - N*P/(1 + N)\ndP/dt = P*(N/(1 + N)/2 - 0.49)", "refuted"),
        ("x(t+1) = 5*x/(1 + x + y/2)\ny(t+1) = 4*y/(1 + y + x/2)", "proved"),
        ("x(t+1) = 5*x/(1 + x^2 + y/2)\ny(t+1) = 4*y/(1 + y + x/2)", "undecided"),
        ("dx/dt = x*(x - 1)*(3 - x)", "refuted"),
        ("dx/dt = x*(1 + x^2)", "undecided"),
    ],
)
def test_curved_models(text, status):
    assert graph_from(text).permanent.status == status


def test_residents_that_cycle_are_not_called_an_end_state():
    graph = graph_from(
        "dx1/dt = x1*(-0.1 + 0.3*0.5*R/(R + 50))\ndx2/dt = x2*(-0.11 + 0.33*0.003*R)\n"
        "dR/dt = R*(0.1*(1 - R/300) - 0.5*x1/(R + 50) - 0.003*x2)"
    )
    assert graph.rates(["R", "x1"])["x2"] == pytest.approx(-0.011)
    assert graph.end_states == []
    assert graph.permanent.status == "undecided"
    assert "invasion_on_attractor" in graph.permanent.reason


def test_a_supplied_resource_is_not_a_species():
    graph = graph_from("dR/dt = 5 - R - R*x - 2*R*y\ndx/dt = x*(R - 1)\ndy/dt = y*(2*R - 1)")
    assert graph.communities == [frozenset(), {"x"}, {"y"}]
    assert graph.end_states == [{"y"}]


def test_what_does_not_apply_is_refused():
    with pytest.raises(se.LimitError, match="limit is 22"):
        graph_of(1, np.eye(23))
    with pytest.raises(se.AnalysisError, match="none for r"):
        graph_from("dN/dt = N*(r - N)")
    with pytest.raises(se.AnalysisError, match="stage"):
        graph_from("dJ/dt = 2*A - J - J^2\ndA/dt = J - A")
    with pytest.raises(se.AnalysisError, match="no positive equilibrium"):
        graph_of(1, [[1, 0.5], [2, 1]]).rates(["N1", "N2"])


def test_no_time_gives_no_answer():
    graph = se.invasion_graph(se.lotka_volterra(1, np.eye(3)), timeout=0)
    assert (graph.complete, graph.acyclic, graph.permanent.status) == (False, None, "undecided")
    assert "INCOMPLETE" in str(graph)


def three_species(equation):
    turns = ("xyz", "yzx", "zxy")
    return "\n".join(equation.format(*turn) for turn in turns)


@pytest.mark.parametrize(
    ("equation", "status"),
    [
        ("d{0}/dt = {0}*(1 - {0}^2 - {1}^2/4 - {2}^2/4)", "proved"),
        ("{0}(t+1) = {0}*(1/4 + 3/(1 + {0} + {1}/2 + {2}/4))", "proved"),
        ("{0}(t+1) = 90*{0}/(1 + {0} + {1}/2 + {2}/2)^2", "undecided"),  # overcompensation
        ("d{0}/dt = {0}*(1 - {0}^2 - {1}^2/2 - 2*{2}^2)", "undecided"),  # the species replace one another in turn
    ],
)
def test_permanence_of_three_curved_species(equation, status):
    assert graph_from(three_species(equation)).permanent.status == status


def test_a_pair_that_may_cycle_leaves_three_species_undecided():
    graph = graph_from("dR/dt = R*(1 - R/10 - x/(1 + R))\ndx/dt = x*(R/(1 + R) - 1/2)\ndy/dt = y*(1 - y)")
    assert graph.permanent.status == "undecided"


@settings(max_examples=40)
@given(st.lists(st.integers(-2, 2), min_size=6, max_size=6))
def test_bounded_exactly_if_some_species_is_always_harmed(entries):
    from scipy.optimize import linprog

    A = np.eye(3, dtype=int)
    A[~np.eye(3, dtype=bool)] = entries
    # Shares at which no species present is harmed, found by a linear programme for each set.
    sets = [list(c) for count in (2, 3) for c in itertools.combinations(range(3), count)]
    unharmed = any(linprog([0] * len(s), A[np.ix_(s, s)], [0] * len(s), [[1] * len(s)], [1]).status == 0 for s in sets)
    assert (linear_bound(linear_growth(se.lotka_volterra(1, A.tolist())), False) is None) == unharmed
