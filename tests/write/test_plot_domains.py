"""Figures of models with real states, limits and totals."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import symbolic_eco as se

parse = se.Model.parse
SIR = parse("dS/dt = 0.1*(I + R) - b*S*I; dI/dt = b*S*I - 0.6*I; dR/dt = 0.5*I - 0.1*R; assume S + I + R = 1; b = 2")


@pytest.fixture
def ax():
    return Figure().subplots()


def points(ax, label):
    found = np.concatenate([line.get_xydata() for line in ax.lines if line.get_label() == label])
    return found[np.isfinite(found).all(axis=1)]


def test_a_series_of_a_real_state_goes_below_zero(ax):
    run = se.simulate(parse("dx/dt = -2 - x; real x"), [1], 10)
    se.plot.time_series(run, ax=ax)
    assert (ax.get_ylim()[0] < -1.99, ax.get_ylabel()) == (True, "Value, $x$")
    with pytest.raises(se.ModelError, match="no logarithm"):
        se.plot.time_series(run, log=True, ax=ax)


def test_a_series_of_a_frequency_ends_at_one(ax):
    assert se.plot.time_series(parse("dp/dt = p*(1 - p); assume p <= 1"), [0.1], 20, ax=ax).get_ylim() == (0, 1)


def test_a_plane_of_a_trait_and_a_frequency(ax):
    se.plot.phase_plane(parse("dx/dt = -1 - p - x; dp/dt = p*(1 - p)*(2 - p); real x; assume p <= 1"), ax=ax)
    assert (ax.get_xlim()[0] < -2, ax.get_ylim()) == (True, (0, 1))
    assert (points(ax, "stable").tolist(), points(ax, "saddle").tolist()) == ([[-2, 1]], [[-1, 0]])


def test_a_plane_of_three_states_on_a_simplex(ax):
    se.plot.phase_plane(SIR, "S", "I", starts=[(0.9, 0.1), (0.5, 0.25, 0.25)], ax=ax)
    assert (ax.get_xlim(), points(ax, "$S$ isocline").sum(axis=1).max() <= 1) == ((0, 1), True)
    np.testing.assert_allclose(points(ax, "stable"), [[0.3, 0.7 / 6]])


def test_both_branches_of_a_pitchfork_within_a_limit(ax):
    se.plot.bifurcation(parse("dx/dt = x*(a - 1 - x^2); real x; assume x <= 1"), "a", (0.1, 5), ax=ax)
    a, x = points(ax, "_stable").T
    assert (x.min(), x.max()) == pytest.approx((-2, 1), abs=1e-3)
    assert ax.get_ylim()[0] < -2
    np.testing.assert_allclose(x**2, np.maximum(a - 1, 0), atol=1e-9)


def test_a_total_does_not_make_branches_neutral(ax):
    b, infected = points(se.plot.bifurcation(SIR, "b", (0.1, 3), "I", ax=ax), "_stable").T
    np.testing.assert_allclose(infected, np.maximum(1 - 0.6 / b, 0) / 6, atol=1e-9)
    assert (b.min(), b.max()) == (0.1, 3)
