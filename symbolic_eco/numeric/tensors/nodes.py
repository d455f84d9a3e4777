"""The steps of an indexed computation. A value's axes are the batch axes, then one for each of its free indices.

A step is fitted once to the shapes of a call, which gives a function from the values so far to its own value. So
calls that repeat those shapes spend their time on arithmetic.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.algebra.sums.indices import Range
from symbolic_eco.errors import ModelError
from symbolic_eco.numeric.kernels.blocks import part_of, run_whole, tiles
from symbolic_eco.numeric.kernels.checking import Checked
from symbolic_eco.numeric.kernels.evaluator import Evaluator, axes_of
from symbolic_eco.numeric.kernels.lowering import lower
from symbolic_eco.numeric.quantities import is_condition
from symbolic_eco.numeric.tensors.shapes import Sizes, value_at

_TILE_POINTS = 2**18
Operand = tuple[int, tuple[int, ...]]  # an earlier step, and which of this step's indices each of its axes stands for
Values = dict[str | int, np.ndarray]  # arguments by name, and steps by number
Fitted = Callable[[Values], np.ndarray]


@dataclass(frozen=True)
class Setting:
    """What calls with the same shapes have in common. ``batch`` is the number of batch axes."""

    sizes: Sizes
    batch: int
    backend: str | None

    def aligned(self, operand: Operand, order: Sequence[int]) -> Fitted:
        """Fetches the operand with an axis for each of these indices, of length 1 for those it lacks."""
        step, own = operand
        if own == tuple(order):
            return itemgetter(step)
        axes = (*range(self.batch), *(self.batch + own.index(at) for at in order if at in own))
        widened = (..., *(slice(None) if at in own else None for at in order))
        return lambda values: values[step].transpose(axes)[widened]

    def members(self, span: Range) -> range:
        return range(value_at(span[0], self.sizes), value_at(span[1], self.sizes) + 1)


@dataclass(frozen=True)
class Argument:
    name: str
    operands: tuple[Operand, ...] = ()

    def fit(self, setting: Setting, values: Values) -> Fitted:
        return itemgetter(self.name)


@dataclass(frozen=True)
class Counting:
    """The values that an index takes."""

    span: Range
    operands: tuple[Operand, ...] = ()

    def fit(self, setting: Setting, values: Values) -> Fitted:
        members = setting.members(self.span)
        return lambda _: np.arange(members.start, members.stop, dtype=float)[(None,) * setting.batch]


@dataclass(frozen=True)
class Block:
    """The members of a family whose subscripts are each a whole range, or one number."""

    family: str
    subscripts: tuple[Any, ...]
    firsts: tuple[int, ...]
    operands: tuple[Operand, ...] = ()

    def fit(self, setting: Setting, values: Values) -> Fitted:
        family, shape = self.family, values[self.family].shape
        runs = [isinstance(part, tuple) for part in self.subscripts]
        wanted = [setting.members(part if isinstance(part, tuple) else (part, part)) for part in self.subscripts]
        if len(shape) == setting.batch:  # one number for every member
            lengths = [len(members) for members, running in zip(wanted, runs, strict=True) if running]
            return lambda values: np.full((*shape, *lengths), values[family].item())
        cut: list[Any] = [...]
        for position, (members, first, running) in enumerate(zip(wanted, self.firsts, runs, strict=True)):
            last = first + shape[setting.batch + position] - 1
            if members and (members[0] < first or members[-1] > last):
                raise ModelError(
                    f"Subscript {position + 1} of {family} reaches {members[0 if members[0] < first else -1]}, but "
                    f"its array has members {first} to {last} there."
                )
            start = members.start - first
            cut.append(slice(start, start + len(members)) if running else start)
        place = tuple(cut)
        return lambda values: values[family][place]


@dataclass(frozen=True)
class Gather:
    """Members with computed or repeated subscripts, such as x[i + 1] and a[i, i]. NaN past either end."""

    family: str
    firsts: tuple[int, ...]
    rank: int
    operands: tuple[Operand, ...]

    def fit(self, setting: Setting, values: Values) -> Fitted:
        return partial(self._gather, setting.batch, [setting.aligned(o, range(self.rank)) for o in self.operands])

    def _gather(self, batch: int, fetchers: list[Fitted], values: Values) -> np.ndarray:
        array = values[self.family]
        subscripts = np.broadcast_arrays(*(fetch(values) for fetch in fetchers))
        if array.ndim == batch or not array.size:
            return np.full((*array.shape[:batch], *subscripts[0].shape[batch:]), array.item() if array.size else np.nan)
        inside, places = np.True_, []
        for subscript, first, length in zip(subscripts, self.firsts, array.shape[batch:], strict=True):
            inside = inside & (subscript >= first) & (subscript < first + length) & (subscript == np.floor(subscript))
            places.append(np.where(inside, subscript - first, 0).astype(np.intp))
        batches = np.indices((*array.shape[:batch], *[1] * self.rank), sparse=True)[:batch]
        return np.where(inside, array[(*batches, *places)], np.nan)


@dataclass(frozen=True)
class Formula:
    """An expression in the operands x0, x1, ..., reduced over the last ``reduced`` of its ``rank`` indices.

    A number is summed, and a condition must hold throughout. That goes by tiles, so the unreduced array is never built.
    """

    expression: sp.Basic
    valid_if: sp.Basic
    rank: int
    reduced: int
    is_result: bool
    is_checked: bool
    operands: tuple[Operand, ...]
    _lowered: dict[Any, Any] = field(default_factory=dict, compare=False)

    def fit(self, setting: Setting, values: Values) -> Fitted:
        fetchers = [setting.aligned(operand, range(self.rank)) for operand in self.operands]
        shapes = [fetch(values).shape for fetch in fetchers]
        shape = np.broadcast_shapes((1,) * setting.batch, *shapes)
        pattern = (axes_of(shape), *map(axes_of, shapes))
        if pattern not in self._lowered:
            program = lower([(self.expression, self.valid_if)], {f"x{at}": axes for at, axes in enumerate(pattern[1:])})
            self._lowered[pattern] = program, Checked(program, self.is_checked), Evaluator(program, pattern[0])
        program, checked, evaluator = self._lowered[pattern]

        def whole(values: Values) -> np.ndarray:
            value = np.asarray(run_whole(program, [fetch(values) for fetch in fetchers])[0])
            return value if value.shape == shape else np.full(shape, value)

        def in_blocks(values: Values) -> np.ndarray:
            result = np.empty(shape or 1, program.output_kinds[0])
            checked.fill([result], [fetch(values) for fetch in fetchers], setting.backend)
            return result.reshape(shape)

        if self.reduced:
            return lambda values: self._reduce(evaluator, [fetch(values) for fetch in fetchers], shape, setting.backend)
        is_small = math.prod(shape) <= _TILE_POINTS and not (self.is_result and setting.backend == "numba")
        return whole if (is_small or not shape) and checked.is_sure else in_blocks

    def _reduce(
        self, evaluator: Evaluator, inputs: list[Any], shape: tuple[int, ...], backend: str | None
    ) -> np.ndarray:
        combine: np.ufunc = np.logical_and if is_condition(self.expression) else np.add
        kept = len(shape) - self.reduced
        total = np.full(shape[:kept], combine.identity, bool if is_condition(self.expression) else float)
        if not math.prod(shape):
            return total
        backend = backend or evaluator.choose_backend(math.prod(shape))
        handed = [value if value.ndim else value.reshape([1] * len(shape)) for value in evaluator.hoisted(inputs)]
        for tile in tiles(shape, _TILE_POINTS):
            part = np.empty([cut.stop - cut.start for cut in tile], total.dtype)
            evaluator.finish([part], [part_of(array, tile) for array in handed], backend)
            cut: Any = (*tile[:kept], ...)
            place = total[cut]
            combine(place, combine.reduce(part, tuple(range(kept, len(shape)))), out=place)
        return total


@dataclass(frozen=True)
class Contraction:
    """The product of the operands, summed over the last of ``rank`` indices."""

    rank: int
    operands: tuple[Operand, ...]

    def fit(self, setting: Setting, values: Values) -> Fitted:
        if len(self.operands) == 1:
            fetch = setting.aligned(self.operands[0], range(self.rank))
            return lambda values: np.asarray(fetch(values).sum(-1))
        if len(self.operands) == 2:
            left, right = (set(operand[1]) - {self.rank - 1} for operand in self.operands)
            if len(left - right) <= 1 and len(right - left) <= 1:
                return self._matrix_product(setting, sorted(left & right), list(left - right), list(right - left))
        return self._einsum

    def _einsum(self, values: Values) -> np.ndarray:
        pairs: list[Any] = [part for step, own in self.operands for part in (values[step], [..., *own])]
        return np.asarray(np.einsum(*pairs, [..., *range(self.rank - 1)]))

    def _matrix_product(self, setting: Setting, shared: list[int], rows: list[int], columns: list[int]) -> Fitted:
        summed, absent, order = self.rank - 1, [-1], [*shared, *rows, *columns]
        left = setting.aligned(self.operands[0], [*shared, *(rows or absent), summed])
        right = setting.aligned(self.operands[1], [*shared, summed, *(columns or absent)])
        present: Any = (..., slice(None) if rows else 0, slice(None) if columns else 0)
        axes = (*range(setting.batch), *(setting.batch + order.index(at) for at in range(summed)))
        return lambda values: (left(values) @ right(values))[present].transpose(axes)
