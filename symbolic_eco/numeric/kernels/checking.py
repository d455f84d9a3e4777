"""Keep the digits that doubles lose: find the points in doubt, and compute those again precisely."""

import math
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from traceback import walk_stack
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.numeric.kernels.blocks import run_whole
from symbolic_eco.numeric.kernels.doubts import with_doubt
from symbolic_eco.numeric.kernels.evaluator import Evaluator, axes_of
from symbolic_eco.numeric.kernels.point_source import point_function
from symbolic_eco.numeric.kernels.precise import precise_outputs
from symbolic_eco.numeric.kernels.program import NUMBER, Program, Step, extract

_MOST_POINTS_COMPARED = 2**20
_SAMPLE, _MOST_DOUBTED_IN_SAMPLE = 1000, 10
_FEW = 100
_MOST_WORK = 3_000_000  # in precise steps, for one array: several seconds


class Checked:
    """A program, and the versions of it that also say where they are in doubt."""

    def __init__(self, program: Program, is_on: bool = True) -> None:
        self.program, self._is_on = program, is_on
        self._evaluators: dict[tuple[Program, int], Evaluator] = {}

    @cached_property
    def _thorough(self) -> Program:
        return with_doubt(self.program) if self._is_on else self.program

    @cached_property
    def _for_numbers(self) -> Program:
        return with_doubt(self.program, comparisons=False) if NUMBER in self.program.output_kinds else self.program

    @property
    def is_sure(self) -> bool:
        """Whether there is nothing to watch."""
        return self._thorough is self.program

    def watched(self, inputs: Sequence[np.ndarray], shape: tuple[int, ...]) -> Program:
        """The version to run on this grid.

        Watching comparisons would double the time of a large map, to move points that lie on its boundaries. So there
        they are watched only if a sample shows doubt over whole regions.
        """
        if math.prod(shape) <= _MOST_POINTS_COMPARED or self._thorough in (self.program, self._for_numbers):
            return self._thorough
        places = tuple(np.random.default_rng(0).integers(shape, size=(_SAMPLE, len(shape))).T)
        doubt = run_whole(self._thorough, [np.broadcast_to(array, shape)[places] for array in inputs])[-1]
        return self._thorough if np.mean(doubt) * _SAMPLE > _MOST_DOUBTED_IN_SAMPLE else self._for_numbers

    def fill(self, outputs: Sequence[np.ndarray], inputs: Sequence[np.ndarray], backend: str | None) -> None:
        """As ``Evaluator.fill``, with the points in doubt mended."""
        shape = outputs[0].shape if outputs else (0,)
        watched = self.watched(inputs, shape)
        if (key := (watched, axes_of(shape))) not in self._evaluators:
            self._evaluators[key] = Evaluator(*key)
        doubts = [] if watched is self.program else [np.empty(shape, bool)]
        self._evaluators[key].fill([*outputs, *doubts], inputs, backend)
        warn_of_lost_digits(mend(self.program, outputs, doubts[0], inputs) if doubts else 0)

    def at_one_point(self) -> Callable[[Sequence[float]], Sequence[Any]]:
        quick, program = point_function(self._thorough), self.program

        def point(inputs: Sequence[float]) -> Sequence[Any]:
            outputs = quick(inputs)
            if not outputs.pop():
                return outputs
            better, _ = precise_outputs(program, inputs)
            warn_of_lost_digits(None in better)
            return [old if new is None else new for old, new in zip(outputs, better, strict=True)]

        return quick if self.is_sure else point


def mend(program: Program, outputs: Sequence[np.ndarray], doubt: np.ndarray, inputs: Sequence[np.ndarray]) -> int:
    """Compute the outputs again where they are in doubt. Returns the number of points that stay so."""
    places = np.flatnonzero(doubt)
    inputs = [np.broadcast_to(array, doubt.shape) for array in inputs] if len(places) else []
    if len(places) > _FEW:  # often for one cause, such as fixed values at which m - s*(m + v) is zero
        folded = _with_fixed_parts(program, [float(array.flat[0]) for array in inputs])
        again = run_whole(with_doubt(folded), [array.flat[places] for array in inputs])
        for output, values in zip(outputs, again, strict=False):
            output.flat[places] = values
        places = places[np.broadcast_to(again[-1] if again[len(outputs) :] else False, places.shape)]
    left, spent = len(places), 0
    for place in places:
        better, work = precise_outputs(program, [float(array.flat[place]) for array in inputs])
        for output, value in zip(outputs, better, strict=True):
            if value is not None:
                output.flat[place] = value
        left, spent = left - (None not in better), spent + work
        if spent > _MOST_WORK:
            break
    return left


def _with_fixed_parts(program: Program, inputs: Sequence[float]) -> Program:
    """The program with precise constants for the numbers that are the same all over the grid."""
    steps = list(program.steps)
    fixed = [at for at, step in enumerate(steps) if step.operands and not step.axes and step.kind == NUMBER]
    for at, value in zip(fixed, precise_outputs(extract(steps, fixed), inputs)[0], strict=True):
        if value is not None:
            steps[at] = Step("constant", detail=value, source=sp.Float(value))
    return extract(steps, program.outputs)


def warn_of_lost_digits(points: int) -> None:
    if points:
        folders = (Path(frame.f_code.co_filename).parents for frame, _ in walk_stack(sys._getframe()))
        depth = next((at for at, own in enumerate(folders, start=1) if Path(__file__).parents[2] not in own), 1)
        warnings.warn(
            f"At {points:,} point{'s' * (points > 1)}, nearly equal terms cancel and digits may be lost: values and "
            "conditions there may be wrong. Such points are computed again precisely, a few thousand in each call, so "
            "ask for fewer at a time; or fix the values with m.subs and analyse that model.",
            RuntimeWarning,
            stacklevel=depth,
        )
