"""The work on one tile of a grid, which may be done in another process or on another machine."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from symbolic_eco.numeric.kernels.checking import mend
from symbolic_eco.numeric.kernels.evaluator import Evaluator
from symbolic_eco.numeric.kernels.program import BITS, Program

_LONG_ROW = 4096


@lru_cache(maxsize=8)
def evaluator_for(program: Program, axes: int) -> Evaluator:
    return Evaluator(program, axes)


class Job:
    """What every tile of a sweep shares. It is a plain class because dask takes tuples and dataclasses apart.

    A tile's first ``given`` inputs are those of ``program``. The others are those of ``late``, the part of it that is
    left to the tiles, which may have one more output for where the rest are in doubt.
    """

    def __init__(
        self,
        program: Program,
        late: Program,
        given: int,
        axes: int,
        backend: str,
        reduced: tuple[int, ...],
        conditions: int,
    ) -> None:
        self.program, self.late, self.given, self.axes = program, late, given, axes
        self.backend, self.reduced, self.conditions = backend, reduced, conditions

    def fill(self, planes: Sequence[np.ndarray], inputs: Sequence[np.ndarray], threaded: bool) -> int:
        """Returns the number of points that stay in doubt."""
        doubts = [np.empty(planes[0].shape, bool) for _ in self.late.outputs[len(planes) :]]
        evaluator_for(self.late, self.axes).fill([*planes, *doubts], inputs[self.given :], self.backend, threaded)
        return mend(self.program, planes, doubts[0], inputs[: self.given]) if doubts else 0

    def totals(self, planes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Along the reduced axes: each number's sum and count of valid points, then each condition's count."""
        totals = []
        for plane in planes:
            if plane.dtype != BITS:
                valid = plane == plane
                with np.errstate(all="ignore"):
                    totals += [np.where(valid, plane, 0).sum(self.reduced, keepdims=True), self._count(valid)]
        packed = [plane for plane in planes if plane.dtype == BITS]
        return totals + [self._count(packed[at // 8] & np.uint8(1 << at % 8)) for at in range(self.conditions)]

    def _count(self, marks: np.ndarray) -> np.ndarray:
        kept = tuple(1 if axis in self.reduced else length for axis, length in enumerate(marks.shape))
        first = next((axis for axis in self.reduced if marks.shape[axis] > 1), marks.ndim)
        if math.prod(kept[first:]) == 1 and marks.size >= _LONG_ROW * math.prod(kept):
            # Without an axis NumPy counts ten times as fast.
            return np.array([np.count_nonzero(row) for row in marks.reshape(math.prod(kept), -1)]).reshape(kept)
        return np.add.reduce(marks != 0, self.reduced, dtype=np.int32, keepdims=True)


class Tile:
    """Called with no arguments, it gives its part of each plane, or of each total, and what ``fill`` returns."""

    def __init__(self, job: Job, inputs: list[np.ndarray], shape: tuple[int, ...], threaded: bool) -> None:
        self._job, self._inputs, self._shape, self._threaded = job, inputs, shape, threaded

    def __call__(self) -> tuple[list[np.ndarray], int]:
        planes = [np.empty(self._shape, kind) for kind in self._job.program.output_kinds]
        in_doubt = self._job.fill(planes, self._inputs, self._threaded)
        return self._job.totals(planes) if self._job.reduced else planes, in_doubt
