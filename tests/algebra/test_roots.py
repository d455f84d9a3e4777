"""Real roots, against SymPy's own isolation."""

import pytest
import sympy as sp

from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.roots import RealRoot, RealRootCount, exact_real_roots

x = sp.Symbol("x")
ZERO = sp.log(6) - sp.log(2) - sp.log(3)


def test_a_coefficient_that_is_zero_in_disguise():
    assert RealRootCount(1, 0, ZERO) == 1
    assert RealRootCount(1, 0, ZERO + sp.exp(-200)) == 0
    assert RealRootCount(1, 0, ZERO - sp.exp(-200)) in (2, RealRootCount(1, 0, ZERO - sp.exp(-200), evaluate=False))
    assert RealRoot(0, ZERO, 1, -sp.pi).evalf(40) == sp.pi.evalf(40)


def test_a_double_root_is_not_counted_from_floats():
    count = RealRootCount(1, -2 * sp.pi, sp.pi**2)
    assert count == 1 or isinstance(count, RealRootCount)


@pytest.mark.parametrize(
    "polynomial",
    [(x**3 - 2) * (x**2 - 2) * (x - 1) ** 2 * (x**3 - 4 * x + 1), x**5 - 2 * (100 * x - 1) ** 2, x**4 + x + 1],
)
def test_roots_lie_in_sympys_intervals(polynomial):
    roots, intervals = exact_real_roots(tuple(sp.Poly(polynomial).all_coeffs())), sp.intervals(polynomial, eps=1e-20)
    assert len(roots) == len(intervals)
    for root, ((low, high), _) in zip(roots, intervals, strict=True):
        assert sign_of(root - low) >= 0 >= sign_of(root - high)
        assert abs(polynomial.subs(x, root.evalf(100))) < 1e-90
        assert sign_of(polynomial.subs(x, root) + sp.Rational(1, 10**500)) == 1
