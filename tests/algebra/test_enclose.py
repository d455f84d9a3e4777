"""Enclosed zeros, against mpmath and against zeros that were planted."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import fsolve
from sympy import Rational, exp, log

from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.effort import steps_spent
from symbolic_eco.algebra.enclose import Enclosed, enclose_zeros
from symbolic_eco.algebra.enclose.intervals import Interval
from symbolic_eco.algebra.enclose.tape import Tape
from symbolic_eco.algebra.enclose.terms import Sums, terms_of
from symbolic_eco.algebra.solve import Gap, Requirement
from symbolic_eco.show.printing.rounding import rounded

N, P, k = sp.symbols("N P k", positive=True)
x, y = sp.symbols("x y", real=True)
quick = settings(max_examples=8, deadline=None, derandomize=True)


def solved(equations, unknowns, needs=()):
    results = list(enclose_zeros(equations, unknowns, needs))
    zeros = [tuple(result.values[u] for u in unknowns) for result in results if not isinstance(result, Gap)]
    return zeros, [result.reason for result in results if isinstance(result, Gap)]


def complete(equations, unknowns, needs=()):
    zeros, gaps = solved(equations, unknowns, needs)
    assert not gaps
    return zeros


@pytest.mark.parametrize(
    ("equations", "unknowns", "near"),
    [
        ([N * (1 - N**2 - exp(N) / 2)], [N], [[0.457872]]),
        ([Rational(37, 100) * N * log(25 / N / 2) - Rational(81, 100)], [N], [[0.794346], [10.054192]]),
        ([1 - N ** Rational(83721, 100000) - N / (1 + N)], [N], [[0.579339]]),
        ([N * exp(-N) - Rational(1, 10**12)], [N], [[1e-12], [31.0672]]),
        ([(1 - exp(-2 * P)) / P - 1], [P], [[0.796812]]),
        ([N * log(N) / (N - 1) - 1], [N], []),
        ([sp.sin(x) - x / 5], [x], [[-2.595739], [0], [2.595739]]),
        ([x - sp.tanh(2 * x)], [x], [[-0.957504], [0], [0.957504]]),
        ([x**2 + y**2 - 4, exp(x) + y - 1], [x, y], [[-1.816264, 0.837368], [1.004169, -1.729637]]),
        ([exp(3 * (1 - N / 10) / 2 - P / 5) - 1, N * (1 - exp(-P / 5)) / P - 1], [N, P], [[6.449198, 2.663102]]),
        ([exp(N) - 3 * N, log(N) - 1 + N], [N], []),
        ([sp.sqrt(x - 1) * (exp(x) - 5 * x)], [x], [[1], [2.542641]]),
        ([((x - 1) ** 2) ** Rational(837, 1000) + exp(x) - 4], [x], [[-1.182592], [1.340796]]),
    ],
)
def test_all_zeros_and_their_digits(equations, unknowns, near):
    zeros = complete(equations, unknowns)
    assert len(zeros) == len(near)
    for zero, start in zip(zeros, near, strict=True):
        assert [float(value) for value in zero] == pytest.approx(start, rel=1e-2)
        if any(isinstance(value, Enclosed) for value in zero):
            with mp.workdps(90):
                reference = mp.findroot(sp.lambdify(unknowns, equations, "mpmath"), start)
                for value, digits in zip(zero, reference, strict=True):
                    assert value.interval[0] < Rational(str(digits)) < value.interval[1]
                    assert abs(mp.mpf(value.evalf(80)) / digits - 1) < 1e-78


def test_a_threshold_in_an_exponent():
    """May's aggregated parasitoid has determinant 1 exactly at k = 1."""
    escape = (1 + P / (200 * k)) ** -k
    maps = sp.Matrix([3 * N * escape, N * (1 - escape)])
    a, b, c, d = maps.jacobian([N, P])
    equations = [maps[0] / N - 1, maps[1] - P, a * d - b * c - 1]
    assert complete(equations, [N, P, k]) == [(600, 400, 1)]


def test_kinks_requirements_and_undefined_places():
    assert complete([sp.Min(N, 2) - exp(-N) - Rational(19, 10)], [N]) == [(log(10),)]
    pieces = sp.Piecewise((log(x - 2) + x - 3, x > 2), (sp.Abs(x) - 1, True))
    assert complete([pieces], [x]) == [(-1,), (1,), (3,)]
    assert complete([2**N - N**2], [N], [Requirement(N - 2)]) == [(4,)]
    assert complete([2**N - N**2], [N], [Requirement(2 - N, ">=")]) == [(2,)]
    assert complete([2**N - N**2], [N], [Requirement(N - 4, "!=")]) == [(2,)]
    assert complete([sp.tanh(log(x)) - Rational(3, 5)], [x]) == [(2,)]
    assert complete([x * sp.atan(1 / x)], [x]) == []
    assert complete([(2**x - x**2) * log(x - 3) / (x - 4)], [x]) == []


def test_a_double_zero_is_exact_or_open():
    assert complete([exp(N - 1) - N], [N]) == [(1,)]
    zeros, [reason] = solved([sp.cos(N**2 + N) - 1], [N], [Requirement(Rational(5, 2) - N)])
    assert not zeros and "N = 2.056" in reason


def test_what_cannot_be_complete_says_so():
    assert solved([N - exp(P)], [N, P])[1]
    assert "floor" in solved([sp.floor(N) - N / 2 - exp(-N)], [N])[1][0]
    with pytest.raises(ValueError, match="numbers for k"):
        solved([N - k], [N])


@quick
@given(st.lists(st.fractions(1, 9, max_denominator=7), min_size=3, max_size=3, unique=True), st.integers(-6, 6))
def test_planted_zeros_are_all_there_are(points, orders):
    """1, N, N**2 and log N allow three zeros at most, and the determinant puts them at the points."""
    points = sorted(Rational(point) * Rational(10) ** orders for point in points)
    equation = sp.Matrix([[1, u, u**2, log(u)] for u in (N, *points)]).det(method="laplace")
    assert [float(zero) for (zero,) in complete([equation], [N])] == pytest.approx([float(p) for p in points])


@quick
@given(st.integers(1, 9), st.integers(1, 9), st.lists(st.integers(-3, 3), min_size=4, max_size=4))
def test_a_planted_zero_in_the_plane_is_never_lost(a, b, weights):
    parts = [N * exp(-P) + weights[0] * P + weights[1] * N**2, log(1 + N) + weights[2] * N * P + weights[3] * P]
    point = {N: Rational(a, 3), P: Rational(b, 4)}
    zeros, gaps = solved([part - part.subs(point) for part in parts], [N, P])
    assert any(np.allclose(np.array(zero, float), [a / 3, b / 4]) for zero in zeros), gaps


@pytest.mark.parametrize("digits", [4, 10, 18, 40])
@pytest.mark.parametrize("side", [1, -1])
def test_a_close_pair_is_never_miscounted(digits, side):
    zeros, gaps = solved([N * exp(-N / sp.pi) - sp.pi / sp.E + side * Rational(1, 10**digits)], [N])
    assert len(zeros) == 1 + side or (gaps and digits > 18 and len(zeros) <= 1 + side)


ends = st.sampled_from([0, 1e-200, 1e-9, 0.3, 1, 1.7, 40, 800, 1e9, np.inf])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(ends, min_size=4, max_size=4, unique=True), st.booleans(), st.floats(0.01, 0.99))
def test_bounds_hold_mpmaths_values(corners, mirrored, share):
    formulas = [
        N / (1 + N) - x**3,
        N**2 * exp(-N) - sp.atan(x) / 9,
        N ** Rational(2, 7) * log(N) + sp.cos(x) / x,
        exp(-(x**2)) * x - sp.sin(N) + 1 / (x - 2),
    ]
    sides = [sorted(corners[:2]), sorted(-c if mirrored else c for c in corners[2:])]
    box = Interval(*np.array(sides, float).T[:, None, :])
    point = [mp.mpf(max(low, -1e12)) * share + mp.mpf(min(high, 1e12)) * (1 - mp.mpf(share)) for low, high in sides]
    with np.errstate(all="ignore"), mp.workdps(60):
        ranges, signs = Tape(formulas, [N, x]).values(box)[0], Sums([*map(terms_of, formulas)], [N, x]).signs(box)[0]
        for at, value in enumerate(sp.lambdify([N, x], formulas, "mpmath")(*point)):
            assert ranges.low[0, at] <= value <= ranges.high[0, at]
            assert signs[at][0] in (0, mp.sign(value))


def test_an_enclosed_number_is_an_ordinary_constant():
    [(root,)] = complete([exp(x) + x], [x])
    before = steps_spent()
    [(again,)] = complete([exp(y) + y], [y])
    middle = steps_spent()
    complete([exp(y) + y], [y])
    assert steps_spent() - middle == middle - before
    assert root == again == pickle.loads(pickle.dumps(root)) and hash(root) == hash(again)
    assert root.is_number and root.is_negative and not root.free_symbols and (root * N).diff(N) == root
    assert abs(root.evalf(300) + sp.LambertW(1).evalf(310)) < 1e-299
    assert str(root) == sp.latex(root) == "-0.567143290409784" and str(rounded(root * N)) == "-0.567143*N"
    assert sp.lambdify(N, N**root + root**2)(2.0) == pytest.approx(2 ** float(root) + float(root) ** 2)
    assert sign_of(exp(root) + root) == 0
    assert sign_of(log(-root) - root) in (0, None)
    assert sign_of(exp(root) + root - Rational(1, 10**200)) == -1


def test_systems_that_need_the_bolder_steps():
    """They go through Euclid's algorithm, a combination of two equations, and a monomial."""
    x, y = unknowns = sp.symbols("x y", positive=True)
    systems = {
        (x**2 * y**2 + x - 2, x**3 + y**3 - x * y - 2): [(0.8, 1.4), (1.4, 0.6)],
        (x * sp.exp(x) - 2 * y * sp.exp(y), x**2 * sp.log(x) + y * sp.exp(y) - 3): [(1.3, 1)],
        (x**0.7 * y**0.4 - 2, x**0.3 + y**1.3 - 5): [(1.5, 2.8), (213, 0.00047)],
    }
    for equations, guesses in systems.items():
        residuals = sp.lambdify([unknowns], equations)
        for zero, guess in zip(enclose_zeros(equations, unknowns), guesses, strict=True):
            assert [float(value) for value in zero.values.values()] == pytest.approx(fsolve(residuals, guess))
