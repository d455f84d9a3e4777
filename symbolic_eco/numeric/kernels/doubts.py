"""Add to a program a running estimate of its rounding error, and an output that says where that is too large.

Products, and sums of terms with one sign, keep their digits, so only what follows a possible cancellation pays. The
``error`` of such a value is the size of the terms that it was made from: rounding has moved it by about 2^-53 of that.
"""

import math
from collections.abc import Callable
from functools import partial

from symbolic_eco.numeric.kernels.program import NUMBER, TRUTH, Builder, Program, Step, extract

_MOST_CANCELLED = 2.0**20  # of sixteen digits, six may go
_TIE = 2.0**-47  # a few dozen roundings
_NUDGE = 2.0**-44
_PRODUCTS = ("multiply", "divide", "square", "sqrt")
_NEVER_NEGATIVE = ("square", "sqrt", "Abs", "exp", "cosh", "erfc")
_JUMPING = ("floor", "ceiling", "sign", "Mod", "atan2")


def with_doubt(program: Program, comparisons: bool = True) -> Program:
    """The program with a last output that is true where another may be wrong. Itself, if none can be.

    Without ``comparisons``, a condition is never doubted.
    """
    watcher = _Watcher(program, comparisons)
    doubt = watcher.either(*(part for at in program.outputs for part in (watcher.doubts[at], watcher.lost(at))))
    return program if doubt == watcher.never else extract(watcher.steps, [*program.outputs, doubt])


class _Watcher(Builder):
    """``doubts`` is true where a value's error is beyond estimating, as after dividing by a number without digits."""

    def __init__(self, program: Program, comparisons: bool) -> None:
        super().__init__(program.steps)
        self.never, self._comparisons = self.constant(False), comparisons
        self._signs: dict[int, int] = {}  # 0 where it is not known
        self._errors: dict[int, int] = {}
        self._losses: dict[int, int] = {}
        self._vast: set[int] = set()  # values that may be past the range of doubles
        self.doubts: dict[int, int] = {}
        self._plus: Callable[..., int] = partial(self.step, "add")
        self._times: Callable[..., int] = partial(self.step, "multiply")
        self._less: Callable[..., int] = partial(self.step, "less", kind=TRUTH)
        for at, step in enumerate(program.steps):
            self._signs[at] = self._sign(step)
            if step.operation in ("exp", "power", "gamma", "sinh", "cosh") or not self._vast.isdisjoint(step.operands):
                self._vast.add(at)
            if step.kind == NUMBER and step.operands and (error := self._error(at, step)) is not None:
                self._errors[at], self._losses[at] = error, self._loss(at, step, error)
            self.doubts[at] = self._doubt(at, step)

    def either(self, *truths: int) -> int:
        open_ = [truth for truth in truths if truth != self.never]
        return self.joined("or", open_) if open_ else self.never

    def lost(self, at: int) -> int:
        """Where this value has too few digits left."""
        return self._losses.get(at, self.never)

    def _size(self, at: int) -> int:
        return at if self._signs.get(at) == 1 else self.step("Abs", at)

    def _terms(self, at: int) -> int:
        return self._errors[at] if at in self._errors else self._size(at)

    def _is_exact(self, at: int) -> bool:
        step = self.steps[at]
        if step.operation == "constant":
            return step.source is None or ((step.detail * 1024).is_integer() and step.source.is_Rational)
        return step.operation in ("input", "floor", "ceiling", "sign") or (step.operation == "pick" and not step.detail)

    def _sign(self, step: Step) -> int:
        operation, signs = step.operation, [self._signs[operand] for operand in step.operands]
        if operation == "input":
            return int(bool(step.source is not None and step.source.is_nonnegative))
        if operation == "constant":
            return -1 if step.detail < 0 else int(step.detail != 0 or step.source is None)
        if operation in ("multiply", "divide"):
            return signs[0] * signs[1]
        if operation in ("subtract", "negative"):
            signs[-1] = -signs[-1]
        if operation in ("add", "subtract", "negative", "Min", "Max", "where"):
            return signs[-1] if len(set(signs[-2:])) == 1 else 0
        return int(operation in _NEVER_NEGATIVE or (operation == "power" and signs[0] == 1))

    def _error(self, at: int, step: Step) -> int | None:
        """None for a value that is sure to keep nearly all its digits."""
        operation, operands = step.operation, step.operands
        left, right = operands[0], operands[-1]
        worn = [operand for operand in operands if operand in self._errors]
        if operation == "pick":
            return self._root_error(left, step.detail) if step.detail else None
        if all(map(self._is_exact, operands)) or self._is_exact(at):
            return None
        if operation in ("add", "subtract"):
            return self._plus(*map(self._terms, operands)) if worn or not self._signs[at] else None
        is_mild = operation == "exp" or (operation == "power" and self.steps[right].operation == "constant")
        if not worn and (is_mild or operation in (*_PRODUCTS, "negative", "Abs", "where", "Min", "Max")):
            return None
        if operation in ("negative", "Abs"):
            return self._errors[left]
        if operation in ("where", "Min", "Max"):
            is_first = left if operation == "where" else self.step("equal", at, left, kind=TRUTH)
            return self.where(is_first, *map(self._terms, operands[-2:]))
        if operation in ("multiply", "square"):
            pairs = [pair for pair in ((left, right), (right, left)) if pair[0] in worn]
            parts = [self._times(self._errors[one], self._size(other)) for one, other in pairs]
            if pairs[1:]:  # what is left where both factors have cancelled to nothing
                parts.append(self._times(self._times(self._errors[left], self.constant(_TIE)), self._errors[right]))
            return self.chain("add", parts)
        if operation == "divide":
            parts = [self._errors[w] if w == left else self._times(self._errors[w], self._size(at)) for w in worn]
            return self.step("divide", self.chain("add", parts), self._size(right))
        if operation == "sqrt":
            return self.step("divide", self._errors[left], at)
        return self._plus(self._size(at), self._times(self._response(at, step), self.constant(1 / _NUDGE)))

    def _response(self, at: int, step: Step) -> int:
        """How far any function moves when each operand is nudged by a little more than its error."""
        changes = [self.constant(0.0)]
        for place, operand in enumerate(step.operands):
            if not self._is_exact(operand):
                nudge = self._times(self._terms(operand), self.constant(_NUDGE))
                before, after = step.operands[:place], step.operands[place + 1 :]
                high = self.step(step.operation, *before, self._plus(operand, nudge), *after)
                low = self.step(step.operation, *before, self.step("subtract", operand, nudge), *after)
                changes.append(self.step("Abs", self.step("subtract", high, low if step.operation in _JUMPING else at)))
        return self.chain("add", changes[1:] or changes)

    def _root_error(self, roots: int, row: int) -> int:
        """The size of the polynomial's terms at the root, over its slope there."""
        root, (first, *others) = self.step("pick", roots, detail=row), self.steps[roots].operands
        value, terms, slope = first, self._terms(first), self.constant(0.0)
        for coefficient in others:
            slope = self._plus(self._times(slope, root), value)
            value = self._plus(self._times(value, root), coefficient)
            terms = self._plus(self._times(terms, self._size(root)), self._terms(coefficient))
        return self.step("divide", terms, self._size(slope))

    def _loss(self, at: int, step: Step, error: int) -> int:
        if step.operation in (*_PRODUCTS, "negative", "Abs"):  # which spares computing their errors
            return self.either(*map(self.lost, step.operands))
        if step.operation == "where":
            return self.where(step.operands[0], *map(self.lost, step.operands[1:]))
        return self._exceeds(error, at)

    def _exceeds(self, error: int, value: int) -> int:
        return self._less(self._times(self._size(value), self.constant(_MOST_CANCELLED)), error)

    def _doubt(self, at: int, step: Step) -> int:
        operation, operands = step.operation, step.operands
        if not operands or (step.kind == TRUTH and not self._comparisons):
            return self.never
        doubts = [self.doubts[operand] for operand in operands]
        if operation == "where":
            return self.either(doubts[0], self.where(operands[0], *doubts[1:]))
        if operation in ("and", "or"):  # a side that is sure can settle the whole
            leaves_open = [side if operation == "and" else self.step("not", side, kind=TRUTH) for side in operands]
            pairs = doubts, (doubts[0], leaves_open[1]), (doubts[1], leaves_open[0])
            return self.either(*(self.joined("and", pair) for pair in pairs))
        if operation in ("less", "less_equal", "equal", "Min", "Max"):
            return self.either(*doubts, self._is_close(operands[0], operands[1], is_choice=step.kind == NUMBER))
        if operation == "pick" and not step.detail:  # the count is in doubt where two roots nearly meet
            rows = range(1, len(self.steps[operands[0]].operands))
            roots = {row: self.step("pick", operands[0], detail=row) for row in rows}
            doubts += [self._exceeds(self._root_error(operands[0], row), root) for row, root in roots.items()]
        elif operation in ("floor", "ceiling", "sign"):
            if not self._is_exact(operands[0]):
                doubts.append(self._less(self.constant(0.0), self._response(at, step)))
        elif operation == "divide":  # 0/0 may have a limit
            above, below = operands
            is_zero = self.step("equal", below, self.constant(0.0), kind=TRUTH)
            is_difference = not self._signs[below] and self.steps[below].operation != "input"
            doubts += [self.lost(below), is_zero if is_difference else self.joined("and", [is_zero, self.lost(above)])]
        elif operation not in ("add", "subtract", "multiply", "square", "negative", "Abs"):
            doubts += map(self.lost, operands)
        return self.either(*doubts, self._overflow(at, step))

    def _overflow(self, at: int, step: Step) -> int:
        """Where infinity or zero stands in for a number that matters, as in log(exp(800)) but not 1/(1 + exp(800))."""
        if not self._vast.issuperset(step.operands):
            return self.never
        if step.operation in ("log", "upper_lambert", "lower_lambert"):
            return self.step("equal", self.step("Abs", at), self.constant(math.inf), kind=TRUTH)
        if step.operation not in ("add", "subtract", "multiply", "divide"):
            return self.never
        *given, result = (self.step("equal", value, value, kind=TRUTH) for value in (*step.operands, at))
        return self.joined("and", [*given, self.step("not", result, kind=TRUTH)])

    def _is_close(self, left: int, right: int, is_choice: bool) -> int:
        """Where rounding could have put two values in the wrong order."""
        if left not in self._errors and right not in self._errors:
            is_plain = [self._is_exact(side) or not self.steps[side].operands for side in (left, right)]
            if is_choice or all(is_plain) or self.constant(0.0) in (left, right):
                return self.never
        sides = [side for side in (left, right) if side != self.constant(0.0)]
        gap = self.step("subtract", left, right) if sides[1:] else sides[0]
        return self._less(self._size(gap), self._times(self.chain("add", map(self._terms, sides)), self.constant(_TIE)))
