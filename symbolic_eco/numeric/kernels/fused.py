"""The Numba back end: the whole program in one loop, run on plain threads.

Numba's own thread pools are unsafe from several Python threads or in forked workers, depending on which is installed.
A loop that releases the interpreter's lock needs none of them.
"""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from symbolic_eco.numeric.kernels import point_functions
from symbolic_eco.numeric.kernels.cache import compile_loop
from symbolic_eco.numeric.kernels.loop_source import loop_source
from symbolic_eco.numeric.kernels.memory import ACCESSORS
from symbolic_eco.numeric.kernels.program import Program

_OPERATIONS_PER_THREAD = 2_000_000  # less work than this is done before a thread has started
_PIECES_PER_THREAD = 4  # so that a core which is busy with something else does not hold up the rest
_HELPERS = {
    name: register_jitable(error_model="numpy")(getattr(point_functions, name))
    for name in ("lambert_w", "real_roots", "close_in")
}


@lru_cache(maxsize=256)
def _loop(source: str) -> Any:
    namespace = {"math": math, "np": np, **_HELPERS, **ACCESSORS}
    return compile_loop(source, "uint8(int64[:, ::1], int64[::1], int64, int64)", namespace)


class FusedKernel:
    def __init__(self, program: Program, last_axis: int, cost: int) -> None:
        self._loop = _loop(loop_source(program, last_axis))
        self._last_axis = last_axis
        self._cost = cost
        self._inputs = {step.detail: step for step in program.steps if step.operation == "input"}
        self._output_kinds = program.output_kinds

    def __call__(
        self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray], shape: tuple[int, ...], threaded: bool
    ) -> None:
        arrays = [*outputs, *(self._readable(position, array, shape) for position, array in enumerate(inputs))]
        # The loop trusts these addresses, so a mismatch must stop here.
        for array, kind in zip(outputs, self._output_kinds, strict=True):
            if (array.shape, array.dtype) != (shape, kind) or not array.flags.c_contiguous:
                raise ValueError(f"An output must be a contiguous {kind} array of shape {shape}.")
        walked = np.array(shape[: self._last_axis + 1], np.int64)
        layout = np.array([(array.ctypes.data, *array.strides[: self._last_axis]) for array in arrays], np.int64)
        points = math.prod(shape)
        threads = min(_thread_count(), points * self._cost // _OPERATIONS_PER_THREAD) if threaded else 1
        if threads <= 1:
            self._loop(layout, walked, 0, points)
            return
        cuts = [points * piece // (threads * _PIECES_PER_THREAD) for piece in range(threads * _PIECES_PER_THREAD + 1)]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda start, stop: self._loop(layout, walked, start, stop), cuts[:-1], cuts[1:]))

    def _readable(self, position: int, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A view over the whole grid, whose elements along the last axis are consecutive if they differ."""
        step = self._inputs[position]
        view = np.broadcast_to(np.require(array, step.kind, "A"), shape)
        runs = step.axes >> self._last_axis & 1 and shape[self._last_axis] > 1
        if runs and view.strides[self._last_axis] != view.itemsize:
            distinct = tuple(slice(None if stride else 1) for stride in view.strides[: self._last_axis])
            view = np.broadcast_to(np.ascontiguousarray(view[distinct]), shape)
        return view


def _thread_count() -> int:
    return min(numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1)
