"""Diagonal stability as a semidefinite program: positive w that make diag(w) A + A' diag(w) negative semidefinite."""

from collections.abc import Iterator

import clarabel
import numpy as np
import sympy as sp
from scipy import linalg, sparse
from sympy.polys.matrices import DomainMatrix

from symbolic_eco.analysis.lyapunov.floats import on_arrays, rounded


def diagonal_weights(matrix: sp.Matrix) -> Iterator[list[sp.Expr]]:
    """Rational weights, the roundest first. They pass a test in floats; the caller checks them exactly."""
    known: dict[sp.Expr, float] = {}
    values = np.array([[on_arrays(entry, known) for entry in row] for row in matrix.tolist()])
    limited = np.flatnonzero(np.diag(values))
    if not len(limited) or not np.isfinite(values).all() or (np.diag(values) > 0).any():
        return
    # The solver's tolerances are absolute, so the units of time and of each density are evened out first.
    rows = np.where(np.diag(values) != 0, -np.diag(values), np.abs(values).max(axis=1, initial=1e-300))
    even, (units, _) = linalg.matrix_balance(values / rows[:, None], permute=False, separate=True)
    basis = _allowed_weights(matrix)
    if not basis.cols:
        return
    columns = np.array(basis.tolist(), dtype=float) * (rows * units**2)[:, None]
    sizes = np.abs(columns).max(axis=0)
    block = even[np.ix_(limited, limited)]
    solution = _widest_margin(block, columns / sizes, limited) / sizes
    if not np.isfinite(solution).all() or not solution.any():
        return
    solution /= np.abs(solution).max()
    for digits in (1, 2, 3, 4, 6, 9, 12):
        exact = [rounded(value, digits) for value in solution]
        weights = columns @ np.array(exact, dtype=float)
        weighted = weights[limited, None] * block
        if weights.min() > 0 and np.linalg.eigvalsh(weighted + weighted.T).max() < 1e-13 * weights.max():
            yield list(basis * sp.Matrix(exact))


def _allowed_weights(matrix: sp.Matrix) -> sp.Matrix:
    """A zero on the diagonal forces its row of the symmetric part to zero, and rounding must keep that exactly."""
    count = matrix.rows
    equations = [
        [matrix[i, j] if k == i else matrix[j, i] if k == j else 0 for k in range(count)]
        for i in range(count)
        if matrix[i, i] == 0
        for j in range(count)
        if j != i
    ]
    if not equations:
        return sp.eye(count)
    return DomainMatrix.from_Matrix(sp.Matrix(equations)).to_field().nullspace().to_Matrix().T


def _widest_margin(block: np.ndarray, basis: np.ndarray, limited: np.ndarray) -> np.ndarray:
    """Maximise t over z, with w = basis z, subject to t <= w <= 1 and -(W A + A' W) - t I positive semidefinite."""
    count, unknowns = basis.shape
    below, beside = np.tril_indices(len(block))  # Clarabel's order: the upper triangle, column by column
    scale = np.where(below == beside, 1, np.sqrt(2))
    weighted = basis[limited].T[:, :, None] * block
    cone = np.column_stack([((weighted + weighted.transpose(0, 2, 1))[:, below, beside] * scale).T, below == beside])
    constraints = np.block([[-basis, np.ones((count, 1))], [basis, np.zeros((count, 1))], [cone]])
    bounds = np.concatenate([np.zeros(count), np.ones(count), np.zeros(len(cone))])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((unknowns + 1, unknowns + 1)),
        np.append(np.zeros(unknowns), -1.0),
        sparse.csc_matrix(constraints),
        bounds,
        [clarabel.NonnegativeConeT(2 * count), clarabel.PSDTriangleConeT(len(block))],
        settings,
    )
    return np.array(solver.solve().x[:-1])
