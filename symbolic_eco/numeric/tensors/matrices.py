"""Steps on whole matrices. A system is solved by LU factors; no inverse is ever formed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symbolic_eco.algebra.sums.indices import Range
from symbolic_eco.numeric.tensors.nodes import Fitted, Operand, Setting, Values

_ROUNDING = 4 * np.finfo(float).eps  # for each row; a matrix this near to a singular one may be singular
ROW, COLUMN = -1, -2  # in an operand, the axes of a block's own rows and columns


@dataclass(frozen=True)
class OnMatrix:
    """``operands`` are the blocks' weights, the blocks row by row and, to "solve", the right side's parts.

    The matrix varies along the first ``own`` of ``rank`` indices, so one factorisation serves all the others.
    A solution has one more axis, with the members of all the blocks.
    """

    task: str  # "solve", "regular", "determinant" or "least eigenvalue"
    spans: tuple[Range | None, ...]
    own: int
    rank: int
    operands: tuple[Operand, ...]

    def fit(self, setting: Setting, values: Values) -> Fitted:
        count, lengths = len(self.spans), _lengths(self.spans, setting)
        in_matrix = [*range(self.own), ROW, COLUMN]
        weights = [setting.aligned(operand, in_matrix[:-1]) for operand in self.operands[:count]]
        blocks = [setting.aligned(operand, in_matrix) for operand in self.operands[count : count * (count + 1)]]
        right = [setting.aligned(o, [*range(self.rank), ROW]) for o in self.operands[count * (count + 1) :]]

        def run(values: Values) -> np.ndarray:
            kept = _joined([fetch(values) for fetch in weights], lengths) != 0
            rows = [[fetch(values) for fetch in blocks[at * count : (at + 1) * count]] for at in range(count)]
            matrix = _joined([_joined(row, lengths).swapaxes(-1, -2) for row in rows], lengths).swapaxes(-1, -2)
            if not kept.all():
                matrix = np.where(kept[..., :, None] & kept[..., None, :], matrix, np.eye(sum(lengths)))
            if self.task == "solve":
                wide = kept.reshape(*kept.shape[:-1], *[1] * (self.rank - self.own), -1)
                return _solved(matrix, np.where(wide, _joined([fetch(values) for fetch in right], lengths), 0.0))
            if self.task == "least eigenvalue":
                return _least_eigenvalue(matrix)
            is_regular = np.isfinite(_solved(matrix, np.zeros(matrix.shape[:-1]))).all(-1)
            if self.task == "regular":
                return np.where(np.isfinite(matrix).all((-1, -2)), is_regular, np.nan)
            return np.asarray(np.linalg.det(matrix) * is_regular)

        return run


@dataclass(frozen=True)
class Pick:
    """From a solution, the members of one block at the subscripts that the second operand gives. NaN past its ends."""

    spans: tuple[Range | None, ...]
    block: int
    rank: int
    operands: tuple[Operand, ...]

    def fit(self, setting: Setting, values: Values) -> Fitted:
        solution, *subscripts = (setting.aligned(operand, [*range(self.rank), ROW]) for operand in self.operands)
        lengths, span = _lengths(self.spans, setting), self.spans[self.block]
        start = sum(lengths[: self.block])
        if span is None:
            return lambda values: solution(values)[..., start]

        def run(values: Values) -> np.ndarray:
            at = subscripts[0](values) - setting.members(span).start
            inside = (at >= 0) & (at < lengths[self.block]) & (at == np.floor(at))
            picked = np.take_along_axis(solution(values), np.where(inside, start + at, 0).astype(np.intp), -1)
            return np.where(inside, picked, np.nan)[..., 0]

        return run


def _lengths(spans: Sequence[Range | None], setting: Setting) -> list[int]:
    return [1 if span is None else len(setting.members(span)) for span in spans]


def _joined(parts: Sequence[np.ndarray], lengths: Sequence[int]) -> np.ndarray:
    """Side by side along the last axis, each at its full length."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*shape, n)) for p, n in zip(parts, lengths, strict=True)], -1)


def _solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """NaN where the matrix is singular to working precision, which NumPy's ``solve`` answers with large numbers."""
    from scipy.linalg.lapack import dgecon, dgeequ, dgetrf, dgetrs

    size, stack = matrix.shape[-1], matrix.shape[:-2]
    stack += (1,) * (right.ndim - 1 - len(stack))
    right = np.broadcast_to(right, (*np.broadcast_shapes(stack, right.shape[:-1]), size))
    solution = np.full(right.shape, np.nan)
    for place, one in zip(np.ndindex(stack), matrix.reshape(math.prod(stack), size, size), strict=True):
        # Rows and columns are scaled first, so that the units of the densities do not decide what is singular.
        rows, columns, *_, has_zeros = dgeequ(one)
        if has_zeros or not np.isfinite(one).all():
            continue
        scaled = rows[:, None] * one * columns
        factors, pivots, is_singular = dgetrf(scaled)
        if not is_singular and dgecon(factors, np.abs(scaled).sum(0).max())[0] > size * _ROUNDING:
            shared = tuple(at if length > 1 else slice(None) for at, length in zip(place, stack, strict=True))
            sides = right[shared] * rows
            solution[shared] = dgetrs(factors, pivots, sides.reshape(-1, size).T)[0].T.reshape(sides.shape) * columns
    return solution


def _least_eigenvalue(matrix: np.ndarray) -> np.ndarray:
    """Zero where rounding leaves its sign open."""
    is_finite = np.isfinite(matrix).all((-1, -2))
    spectrum = np.linalg.eigvalsh(np.where(is_finite[..., None, None], matrix, 0.0))
    is_clear = np.abs(spectrum[..., 0]) > matrix.shape[-1] * _ROUNDING * np.abs(spectrum).max(-1)
    return np.where(is_finite, spectrum[..., 0] * is_clear, np.nan)
