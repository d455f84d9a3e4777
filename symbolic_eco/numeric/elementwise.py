"""Evaluate quantities of fixed size on numbers, or on arrays that broadcast."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from symbolic_eco.errors import ModelError
from symbolic_eco.numeric.arguments import Problem, common_shape
from symbolic_eco.numeric.kernels.checking import Checked
from symbolic_eco.numeric.kernels.evaluator import axes_of
from symbolic_eco.numeric.kernels.lowering import lower


class Elementwise:
    def __init__(self, problem: Problem, check_digits: bool) -> None:
        self._problem, self._check_digits = problem, check_digits
        self._layout = [(q.shape, bool if q.is_condition else float) for q in problem.quantities.values()]
        self._programs: dict[tuple[int, ...], Checked] = {}

    def _lowered(self, inputs: Mapping[str, int]) -> Checked:
        return Checked(lower(self._problem.outputs(), inputs), self._check_digits)

    def _arrange(self, entries: Sequence[Any]) -> list[Any]:
        """The entries at one point, as a number or an array for each quantity."""
        results: list[Any] = []
        start = 0
        for shape, kind in self._layout:
            if shape:
                results.append(np.array(entries[start : start + math.prod(shape)], kind).reshape(shape))
            else:
                results.append(np.float64(entries[start]) if kind is float else np.bool_(entries[start]))
            start += math.prod(shape)
        return results

    def positional(self, free: list[str], constants: Mapping[str, Any], keys: tuple[str, ...]) -> Callable[..., Any]:
        """A function of the ``free`` names in order. It returns a dictionary if there are ``keys``."""
        fixed = {name: float(value) for name, value in {**self._problem.defaults, **constants}.items()}
        point = self._lowered(dict.fromkeys([*free, *fixed], 0)).at_one_point()
        rest, count, arrange = tuple(fixed.values()), len(free), self._arrange
        shape, kind = self._layout[0]
        number = np.dtype(kind).type

        def call(*numbers: float) -> Any:
            if len(numbers) != count:
                raise ModelError(f"Expected {count} numbers ({', '.join(free)}), got {len(numbers)}.")
            entries = point((*map(float, numbers), *rest))
            if keys:
                return dict(zip(keys, arrange(entries), strict=True))
            return np.array(entries, kind).reshape(shape) if shape else number(entries[0])

        return call

    def __call__(self, given: Mapping[str, np.ndarray], backend: str | None) -> list[Any]:
        shape = common_shape({name: array.shape for name, array in given.items()})
        values = {**self._problem.defaults, **given}
        grid, inputs = _fewest_axes(shape, [values[name] for name in self._problem.inputs])
        pattern = (axes_of(grid), *(axes_of(array.shape) for array in inputs))
        if pattern not in self._programs:
            self._programs[pattern] = self._lowered(dict(zip(self._problem.inputs, pattern[1:], strict=True)))
        # Each entry of a matrix is stored whole, so that the loop writes consecutive elements.
        stores = [np.empty((math.prod(own), *grid), kind) for own, kind in self._layout]
        self._programs[pattern].fill([plane for store in stores for plane in store], inputs, backend)
        return [
            np.moveaxis(store, 0, -1).reshape(shape + own)[()] if own else store.reshape(shape)[()]
            for store, (own, _) in zip(stores, self._layout, strict=True)
        ]


def _fewest_axes(shape: tuple[int, ...], arrays: list[np.ndarray]) -> tuple[tuple[int, ...], list[np.ndarray]]:
    """Merge neighbouring axes that every array either spans both of or neither."""
    padded = [(1,) * (len(shape) - array.ndim) + array.shape for array in arrays]
    grid: list[int] = []
    spans: list[list[bool]] = []
    for axis, length in enumerate(shape):
        spanned = [own[axis] != 1 for own in padded]
        if length != 1 and spans and spans[-1] == spanned:
            grid[-1] *= length
        elif length != 1:
            grid.append(length)
            spans.append(spanned)
    merged = [
        array.reshape([length if spanned[at] else 1 for length, spanned in zip(grid, spans, strict=True)])
        for at, array in enumerate(arrays)
    ]
    return tuple(grid) or (1,), merged
