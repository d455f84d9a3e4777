"""Branch and prune: cut the domain into boxes, and drop each that provably holds no zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.enclose.branch import Branch
from symbolic_eco.algebra.enclose.intervals import ROUNDING, Floats, Interval, Mask, columns, joined, outward
from symbolic_eco.algebra.enclose.tails import Tail
from symbolic_eco.algebra.enclose.tape import NOT_NEGATIVE, ZERO, Tape
from symbolic_eco.algebra.enclose.terms import Sums, differentiated, terms_of

_FEWEST, _MOST = 128, 2048  # boxes at a time: NumPy takes little longer for a hundred than for one
_NARROW = 1e-9  # relative width at which floats have done what they can
_FARTHEST = 1e60
_ORDERS = 8.0  # natural logarithms this far from 0 are cut half as finely
_REMOTE = 1e12
_LONGEST_TAPE = 400


@dataclass(frozen=True)
class Remains:
    """Every zero is in one of these boxes."""

    small: Interval
    unfinished: Interval


class Search:
    def __init__(self, branch: Branch) -> None:
        self.branch, unknowns = branch, branch.unknowns
        self.positive = np.array([bool(unknown.is_positive) for unknown in unknowns])
        self._terms = [terms for equation in branch.equations if (terms := terms_of(equation))]
        self._equations = Sums(self._terms, unknowns)
        needs = [need.expression for need in branch.requirements if need.relation != "!="]
        self._needs = [
            (sp.sign(scale), Sums([terms_of(factor) for factor in factors], unknowns))
            for scale, factors in (need.as_coeff_mul() for need in needs)
        ]
        first = branch.first or branch
        bounded = [(e, ZERO) for e in (*first.equations, *(e for e in branch.equations if len(e.args) <= 12))]
        bounded += [(need.expression, NOT_NEGATIVE) for need in first.requirements if need.relation != "!="]
        bounded += [(gone, NOT_NEGATIVE) for gone, _ in branch.definitions if gone.is_positive]
        self._tape = Tape([expression for expression, _ in bounded], unknowns, branch.definitions)
        self._bounds = [bound for _, bound in bounded]
        self._tails: dict[tuple[int, int, bool], list[Tail]] = {}

    @cached_property
    def _jacobian(self) -> Sums:
        unknowns = self.branch.unknowns
        slopes = [differentiated(terms, unknown) for terms in self._terms for unknown in unknowns]
        return Sums([*self._terms, *slopes], unknowns)

    def run(self, steps: int) -> Remains:
        """Search for about this many steps of work."""
        waiting = Interval(np.where(self.positive, 0.0, -np.inf)[None], np.full((1, len(self.positive)), np.inf))
        small, unfinished = [waiting[:0]], []
        cost = 4 * len(self._tape) * (len(self._tape) <= _LONGEST_TAPE) + 3 * self._equations.cost * len(self.positive)
        cost += sum(sums.cost for _, sums in self._needs) + 100
        while len(waiting) and steps > 0:
            # The largest go first, so that one hard spot does not keep the rest from being searched.
            order = np.argsort(-self._widths(waiting).max(axis=1), kind="stable")
            boxes, waiting = self._halves(waiting[order[: _MOST // 2]]), waiting[order[_MOST // 2 :]]
            while len(boxes) < _FEWEST:
                boxes = self._halves(boxes)
            spend(work := cost * (200 + len(boxes)) // 16)
            steps -= work
            boxes = self._pruned(boxes)
            cost += self._add_tails(boxes)
            for tail in (tail for tails in self._tails.values() for tail in tails):
                boxes = boxes[~tail.rules_out(boxes)]
            boxes, settled = self._newton(boxes)
            narrow, far = self._narrow(boxes), self._far(boxes)
            settled |= narrow.all(axis=1)
            stuck = ~settled & (narrow | far).all(axis=1)
            small.append(boxes[settled])
            unfinished.append(boxes[stuck])
            waiting = joined([waiting, boxes[~settled & ~stuck]])
            if len(waiting) > _MOST // 2 and self._far(waiting, _REMOTE).any(axis=1).all():
                break  # they are multiplying along a curve that never ends
        return Remains(joined(small), joined([*unfinished, waiting]))

    def _narrow(self, boxes: Interval) -> Mask:
        return boxes.high - boxes.low <= _NARROW * np.maximum(abs(boxes).low, np.where(self.positive, 0, _NARROW))

    def _far(self, boxes: Interval, limit: float = _FARTHEST) -> Mask:
        return (abs(boxes).low > limit) | (self.positive & (boxes.high < 1 / limit))

    def _add_tails(self, boxes: Interval) -> int:
        """Write the equations out for each end at which boxes are left, and return what they cost to evaluate."""
        far, unknowns, added = self._far(boxes, _REMOTE), self.branch.unknowns, []
        for at, unknown in enumerate(unknowns):
            ends = {(1, False): boxes.high[:, at] < 1} if unknown.is_positive else {(-1, True): boxes.high[:, at] < 0}
            for end, there in (ends | {(1, True): boxes.low[:, at] > 1}).items():
                if (at, *end) not in self._tails and (far[:, at] & there).any():
                    curved = (e for e in self.branch.equations if not e.is_polynomial(unknown))
                    self._tails[at, *end] = [tail for e in curved if (tail := Tail.of(e, unknowns, at, *end))]
                    added += self._tails[at, *end]
        return sum(tail.sums.cost for tail in added)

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
        for sums in [self._equations] * bool(self._terms):
            boxes = boxes[np.all([value.has_zero() for value in sums.signs(boxes)[0]], axis=0)]
        for sign, sums in self._needs:
            if len(boxes):
                signs = [1.0 * (value.low > 0) - (value.high < 0) for value in sums.signs(boxes)[0]]
                boxes = boxes[int(sign) * np.prod(signs, axis=0) >= 0]
        if len(boxes) and len(self._tape) <= _LONGEST_TAPE:
            boxes = self._tape.narrowed(boxes, self._bounds)
        return boxes[~(self.positive & (boxes.high <= 0)).any(axis=1)]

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
        (value, value_error), (slope, slope_error) = (
            _middle(values[:, :, None]),
            _middle(slopes * _exact(radii[:, None])),
        )
        # In units of the radii, a zero is at some u in [-1, 1] with value + slope u = 0.
        keep[at] = ~(np.abs(value) - value_error > (np.abs(slope) + slope_error).sum(2, keepdims=True)).any(axis=(1, 2))
        weights = 1 / np.maximum((np.abs(slope) + slope_error).max(axis=2), 1e-100)
        inverse = np.linalg.pinv(slope * weights[:, :, None]) * weights[:, None, :]
        step, noise = -(inverse @ value)[:, :, 0], (np.abs(inverse) @ value_error)[:, :, 0]
        product, spread = inverse @ slope, np.abs(inverse) @ slope_error
        identity = np.eye(len(self.positive))
        others = (np.abs(product) * (1 - identity) + spread * (1 - identity)).sum(axis=2) + noise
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
            spend(self._jacobian.cost * (200 + len(points)) // 16)
            values, slopes, valid = self._linearised(points, _exact(points))
            points = points[valid]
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
