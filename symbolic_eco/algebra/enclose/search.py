"""Branch and prune: cut the domain into boxes, and drop each that provably holds no zero."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from symbolic_eco.algebra.effort import steps_spent
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.intervals import ROUNDING, Floats, Interval, Mask, columns, joined, outward
from symbolic_eco.algebra.enclose.tails import Tail
from symbolic_eco.algebra.enclose.tape import NOT_NEGATIVE, ZERO, Tape
from symbolic_eco.algebra.enclose.terms import Sums, differentiated, terms_of

End = tuple[int, int, bool]  # which unknown, its sign there, and whether it is infinite

_FEWEST, _MOST = 128, 2048  # boxes at a time: NumPy takes little longer for a hundred than for one
_NARROW = 1e-9  # relative width at which floats have done what they can
_FARTHEST = 1e60
_ORDERS = 8.0  # natural logarithms this far from 0 are cut half as finely
_REMOTE = 1e12
_LONGEST_TAPE = 400


class _Test:
    """An equation, or factors whose product must not have the sign opposite to ``wanted``."""

    def __init__(self, factors: Sequence[sp.Expr], wanted: int | None, unknowns: tuple[sp.Symbol, ...]) -> None:
        self._factors, self._wanted, self._unknowns = factors, wanted, unknowns
        terms = [terms_of(factor) for factor in factors]
        self._sums = Sums(terms, unknowns) if all(terms) else None
        self._tails: dict[End, list[Tail | None]] = {}

    def passing(self, boxes: Interval) -> Interval:
        if self._sums is None or not len(boxes):
            return boxes
        signs = self._sums.signs(boxes)[0]
        for tails in self._tails.values():
            for sign, tail in zip(signs, tails, strict=True):
                if tail is not None:
                    sign[sign == 0] = tail.signs(boxes[sign == 0])
        product = np.prod(signs, axis=0)
        return boxes[product == 0 if self._wanted is None else product != -self._wanted]

    def add_tails(self, ends: Iterable[End]) -> bool:
        """Write the factors out at these ends of the domain. Whether that gave anything new."""
        new = [end for end in ends if end not in self._tails]
        for end in new:
            plain = [factor.is_polynomial(self._unknowns[end[0]]) for factor in self._factors]
            self._tails[end] = [
                None if is_plain else Tail.of(factor, self._unknowns, *end)
                for factor, is_plain in zip(self._factors, plain, strict=True)
            ]
        return any(any(self._tails[end]) for end in new)


class Search:
    def __init__(self, branch: Branch) -> None:
        self.branch, unknowns = branch, branch.unknowns
        self.positive = np.array([bool(unknown.is_positive) for unknown in unknowns])
        self._terms = [terms for equation in branch.equations if (terms := terms_of(equation))]
        self._tests = [_Test([equation], None, unknowns) for equation in branch.equations]
        needs = (need.expression.as_coeff_mul() for need in branch.requirements if need.relation != "!=")
        self._tests += [_Test(factors, 1 if scale > 0 else -1, unknowns) for scale, factors in needs]
        first = branch.first or branch
        bounded = [(e, ZERO) for e in (*first.equations, *(e for e in branch.equations if len(e.args) <= 12))]
        bounded += [(need.expression, NOT_NEGATIVE) for need in first.requirements if need.relation != "!="]
        bounded += [(gone, NOT_NEGATIVE) for gone, _ in branch.definitions if gone.is_positive]
        self._tape = Tape([expression for expression, _ in bounded], unknowns, branch.definitions)
        self._bounds = [bound for _, bound in bounded]

    @cached_property
    def _jacobian(self) -> Sums:
        unknowns = self.branch.unknowns
        slopes = [differentiated(terms, unknown) for terms in self._terms for unknown in unknowns]
        return Sums([*self._terms, *slopes], unknowns)

    def run(self, steps: int) -> tuple[Interval, Interval]:
        """The small boxes and the unfinished ones after about this many steps of work. Every zero is in one."""
        waiting = Interval(np.where(self.positive, 0.0, -np.inf)[None], np.full((1, len(self.positive)), np.inf))
        small, unfinished = [waiting[:0]], []
        while len(waiting) and steps > 0:
            # The largest go first, so that one hard spot does not keep the rest from being searched.
            order = np.argsort(-self._widths(waiting).max(axis=1), kind="stable")
            boxes, waiting = self._halves(waiting[order[: _MOST // 2]]), waiting[order[_MOST // 2 :]]
            while len(boxes) < _FEWEST:
                boxes = self._halves(boxes)
            before = steps_spent()
            boxes, settled = self._newton(self._pruned(boxes))
            steps -= steps_spent() - before
            narrow, far = self._narrow(boxes), self._far(boxes)
            settled |= narrow.all(axis=1)
            stuck = ~settled & (narrow | far).all(axis=1)
            small.append(boxes[settled])
            unfinished.append(boxes[stuck])
            waiting = joined([waiting, boxes[~settled & ~stuck]])
            if len(waiting) > _MOST // 2 and self._far(waiting, _REMOTE).any(axis=1).all():
                break  # they are multiplying along a curve that never ends
        return joined(small), joined([*unfinished, waiting])

    def _narrow(self, boxes: Interval) -> Mask:
        return boxes.high - boxes.low <= _NARROW * np.maximum(abs(boxes).low, np.where(self.positive, 0, _NARROW))

    def _far(self, boxes: Interval, limit: float = _FARTHEST) -> Mask:
        return (abs(boxes).low > limit) | (self.positive & (boxes.high < 1 / limit))

    def _ends_reached(self, boxes: Interval) -> Iterator[End]:
        far = self._far(boxes, _REMOTE)
        for at, positive in enumerate(self.positive):
            ends = {(1, False): boxes.high[:, at] < 1} if positive else {(-1, True): boxes.high[:, at] < 0}
            ends[1, True] = boxes.low[:, at] > 1
            yield from ((at, *end) for end, there in ends.items() if (far[:, at] & there).any())

    def _angles(self, values: Floats) -> Floats:
        """A scale on which the whole domain is finite, and orders of magnitude near 1 are about equally long."""
        return np.arctan(np.where(self.positive, np.log(values), np.arcsinh(values)) / _ORDERS)

    def _widths(self, boxes: Interval) -> Floats:
        widths = self._angles(boxes.high) - self._angles(boxes.low)
        return np.where(self._narrow(boxes) | self._far(boxes), 0, widths)

    def _halves(self, boxes: Interval) -> Interval:
        # A little off the middle, since zeros like round numbers.
        logs = _ORDERS * np.tan(0.507 * self._angles(boxes.low) + 0.493 * self._angles(boxes.high))
        cuts = np.fmin(np.fmax(np.where(self.positive, np.exp(logs), np.sinh(logs)), boxes.low), boxes.high)
        cuts = np.clip(cuts, np.maximum(boxes.low, -1e150), np.minimum(boxes.high, 1e150))
        cuts = np.where((cuts != 0) & (np.abs(cuts) < 1e-150), np.clip(0, boxes.low, boxes.high), cuts)
        chosen = self._widths(boxes).argmax(axis=1)[:, None] == np.arange(len(self.positive))
        lower, upper = np.where(chosen, cuts, boxes.high), np.where(chosen, cuts, boxes.low)
        return joined([Interval(boxes.low, lower), Interval(upper, boxes.high)])

    def _pruned(self, boxes: Interval) -> Interval:
        for test in self._tests:
            boxes = test.passing(boxes)
        if len(boxes) and len(self._tape) <= _LONGEST_TAPE:
            boxes = self._tape.narrowed(boxes, self._bounds)
        boxes = boxes[~(self.positive & (boxes.high <= 0)).any(axis=1)]
        for test in self._tests:
            if test.add_tails(self._ends_reached(boxes)):
                boxes = test.passing(boxes)
        return boxes

    def _linearised(self, centres: Floats, boxes: Interval) -> tuple[Interval, Interval, Mask]:
        """The equations at the centres and their Jacobian on the boxes, each row scaled, and where that is valid."""
        sums, count, (rows, size) = self._jacobian, len(self._terms), centres.shape
        at_centre, over_box = sums.factors(Interval(centres, centres)), sums.factors(boxes)
        scales = [sums.largest(at, over_box) for at in range(count)]
        values = columns([sums.scaled(at, at_centre, scales[at]) for at in range(count)], rows)
        slopes = columns([sums.scaled(count + at, over_box, scales[at // size]) for at in range(count * size)], rows)
        ends = np.concatenate([values.low, values.high, slopes.low, slopes.high], axis=1)
        valid = over_box.smooth & (np.abs(ends) < 1e100).all(axis=1)
        return values, Interval(slopes.low.reshape(rows, count, size), slopes.high.reshape(rows, count, size)), valid

    def _newton(self, boxes: Interval) -> tuple[Interval, Mask]:
        """The boxes after a step of Krawczyk's method, and those in which the equations are as good as linear."""
        sizes = abs(boxes)
        at = np.flatnonzero(((sizes.high < _FARTHEST) & (~self.positive | (sizes.high < 30 * sizes.low))).all(axis=1))
        keep, settled = np.ones(len(boxes), bool), np.zeros(len(boxes), bool)
        if not len(at) or not self._terms:
            return boxes, settled
        centres = np.clip(outward(*[(boxes.low[at] + boxes.high[at]) / 2] * 2).low, boxes.low[at], boxes.high[at])
        values, slopes, valid = self._linearised(centres, boxes[at])
        at, centres, values, slopes = at[valid], centres[valid], values[valid], slopes[valid]
        radii = np.maximum(abs(boxes[at] - Interval(centres, centres)).high, 1e-100)
        value, value_error = _middle(values[:, :, None])
        slope, slope_error = _middle(slopes * _exact(radii[:, None]))
        # In units of the radii, a zero is at some u in [-1, 1] with value + slope u = 0.
        keep[at] = ~(np.abs(value) - value_error > (np.abs(slope) + slope_error).sum(2, keepdims=True)).any(axis=(1, 2))
        weights = 1 / np.maximum((np.abs(slope) + slope_error).max(axis=2), 1e-100)
        inverse = np.linalg.pinv(slope * weights[:, :, None]) * weights[:, None, :]
        step, noise = -(inverse @ value)[:, :, 0], (np.abs(inverse) @ value_error)[:, :, 0]
        product, spread = inverse @ slope, np.abs(inverse) @ slope_error
        identity = np.eye(len(self.positive))
        others = (np.abs(product) * (1 - identity) + spread * (1 - identity)).sum(axis=2) + noise + 1e-200
        pivot, pivot_error = np.einsum("bii->bi", product), np.einsum("bii->bi", spread)
        top = _exact(step) + outward(-others * (1 + 1e-12), others * (1 + 1e-12))
        bottom = _exact(pivot) + outward(-pivot_error * (1 + 1e-12), pivot_error * (1 + 1e-12))
        moved = _exact(centres) + top * bottom.reciprocal() * _exact(radii)
        narrowed = boxes[at].where(bottom.has_zero(), boxes[at] & moved)
        keep[at] &= (narrowed.low <= narrowed.high).all(axis=1)
        keep[at] &= ~(abs(top).low > abs(bottom).high).any(axis=1)
        boxes.low[at], boxes.high[at] = narrowed.low, narrowed.high
        is_linear = (np.abs(product - identity) + spread).sum(axis=2).max(axis=1) < 0.02
        settled[at] = (is_linear | (noise > 1).all(axis=1)) & (len(self._terms) >= len(self.positive))
        return boxes[keep], settled[keep]

    def guesses(self, boxes: Interval) -> Floats:
        """Where Newton's method ends from within some of the boxes. Nothing is proved about these points."""
        if not len(boxes) or len(self._terms) < len(self.positive):
            return boxes.low[:0]
        boxes = boxes[:: 1 + len(boxes) // _FEWEST]
        logs = _ORDERS * np.tan((self._angles(boxes.low) + self._angles(boxes.high)) / 2)
        points = np.where(self.positive, np.exp(logs), np.sinh(logs))
        for _ in range(25):
            values, slopes, valid = self._linearised(points, _exact(points))
            points = points[valid := valid & (np.abs(points) < _FARTHEST).all(axis=1)]
            units = np.where(self.positive, points, 1 + np.abs(points))
            inverse = np.linalg.pinv(_middle(slopes[valid])[0] * units[:, None, :])
            step = -(inverse @ _middle(values[valid])[0][:, :, None])[:, :, 0]
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True, initial=0), 1)
            points = np.where(self.positive, points * np.exp(step), points + step * units)
            arrived = (np.abs(step) < _NARROW).all(axis=1)
            if arrived.all():
                break
        return points[arrived]


def _exact(values: Floats) -> Interval:
    return Interval(values, values)


def _middle(values: Interval) -> tuple[Floats, Floats]:
    """Midpoints, and radii with room for the rounding of a matrix product."""
    return (values.low + values.high) / 2, (values.high - values.low) / 2 + 4 * ROUNDING * abs(values).high
