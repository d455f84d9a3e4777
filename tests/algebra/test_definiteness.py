import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from symbolic_eco.errors import ModelError
from symbolic_eco.proof.prover.matrices import positive_definite

gammas = sp.symbols("gamma1:7", positive=True)
a, b = sp.symbols("a b", positive=True)


def test_diagonal_plus_rank_one():
    matrix = sp.Matrix(6, 6, lambda i, j: gammas[i] if i == j else 1)
    assert positive_definite(matrix, [gamma > 1 for gamma in gammas], timeout=120)
    point = positive_definite(matrix, [gamma > 1 for gamma in gammas[1:]]).counterexample
    assert np.linalg.eigvalsh(np.array(matrix.subs(point), dtype=float)).min() < 1e-12


def test_semidefinite_is_not_definite():
    gram = sp.Matrix(3, 3, lambda i, j: gammas[i] * gammas[j] / a)
    assert positive_definite(gram, strict=False)
    assert not positive_definite(gram)
    assert not positive_definite(sp.Matrix([[0, 0], [0, -a]]), strict=False)
    assert not positive_definite(sp.Matrix([[(a - 1) ** 2, b], [b, 1]]), strict=False)


def test_a_matrix_must_be_square():
    with pytest.raises(ModelError, match="square"):
        positive_definite(sp.ones(2, 3))


@given(st.lists(st.integers(-2, 2), min_size=9, max_size=9), st.integers(0, 3), st.booleans())
def test_agrees_with_eigenvalues(entries, shift, strict):
    matrix = np.reshape(entries, (3, 3)) + shift * np.eye(3, dtype=int)
    lowest = np.linalg.eigvalsh(matrix + matrix.T).min()
    assert bool(positive_definite(matrix.tolist(), strict=strict)) == (lowest > (1e-9 if strict else -1e-9))
