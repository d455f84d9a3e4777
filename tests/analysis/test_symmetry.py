"""The test by leading minors, against NumPy's eigenvalues."""

import numpy as np
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symbolic_eco.analysis.stability.by_signs import is_symmetrisable, leading_minors


@given(st.lists(st.integers(-4, 4).filter(bool), min_size=6, max_size=6), st.permutations([1, 2, 5]))
def test_minors_agree_with_eigenvalues(entries, rows):
    a, b, c, d, e, f = entries
    matrix = sp.diag(*rows) * sp.Matrix([[a - 5, b, c], [b, d - 5, e], [c, e, f - 5]])
    assert is_symmetrisable(matrix, sp.sign)
    is_stable = np.linalg.eigvals(np.array(matrix, dtype=float)).real.max() < -1e-9
    assert all(minor > 0 for minor in leading_minors(matrix)) == is_stable


def test_predation_one_way_effects_and_cycles_are_not_symmetrisable():
    for rows in [[-1, -1], [1, -1]], [[-1, 0], [1, -1]], [[-1, 1], [0, -1]], [[1, 2, 3], [3, 1, 2], [2, 3, 1]]:
        assert not is_symmetrisable(sp.Matrix(rows), sp.sign)
