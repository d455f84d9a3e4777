"""The zeros of one reduced branch: searched for, proved, and tested against its requirements."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import sympy as sp
from flint import arb, ctx

from symbolic_eco.algebra.constants import SIGNS_OF, NotReal, NoValue, Point, Pole, real_root_balls, sign_of
from symbolic_eco.algebra.effort import MILLION, steps_spent
from symbolic_eco.algebra.enclose.branch import Branch, Definitions
from symbolic_eco.algebra.enclose.findings import Findings
from symbolic_eco.algebra.enclose.intervals import Interval, around, between, columns, joined
from symbolic_eco.algebra.enclose.kernels import KernelRing, lowest_form
from symbolic_eco.algebra.enclose.number import Enclosed
from symbolic_eco.algebra.enclose.reduction import Reach, holds_at, reduced
from symbolic_eco.algebra.enclose.search import Search
from symbolic_eco.algebra.enclose.tape import Tape
from symbolic_eco.algebra.enclose.zero import BITS, Zero, halves, may_vanish, only_zero
from symbolic_eco.algebra.exact import midpoint
from symbolic_eco.algebra.exponents import put_values
from symbolic_eco.algebra.polynomials import coefficients_in
from symbolic_eco.algebra.signs import is_undefined, size

_STEPS_FOR_A_SEARCH = MILLION
_STEPS_FOR_CLOSE_ZEROS = 400_000
_MOST_BOXES = 40  # taken to ball arithmetic
_MOST_SHIFTS = 10
_LONGEST_CLOSED_FORM = 20


def isolate(branch: Branch, found: Findings) -> None:
    """Add the branch's zeros, and what is left open of it."""
    equations, unknowns, proofs = branch.equations, branch.unknowns, _Proofs(branch, found)
    unfinished = columns([between(0, 0)] * len(unknowns), 0)
    if (roots := _polynomial_roots(branch) if unknowns else [[]]) is not None:
        left = proofs.settle(roots)
    else:
        search, before = Search(branch), len(found.zeros)
        narrow, unfinished = search.run(_STEPS_FOR_A_SEARCH // (1 if len(equations) >= len(unknowns) else 10))
        small = sorted(_merged(narrow), key=lambda box: abs(box).high.max())
        unfinished = joined([unfinished, *(box[None] for box in small[_MOST_BOXES:])])
        left = proofs.settle([_as_balls(box) for box in small[:_MOST_BOXES]])
        if (point := _singular_point(branch, joined([unfinished, *map(_as_interval, left + proofs.ties)]))) is not None:
            del found.zeros[before:]  # they are found again on one side or the other
            for side in branch.around(unknowns[0], point):
                for case in reduced(side, Reach.SAFE):
                    isolate(case, found)
            return
        points = {tuple(f"{x:.5e}" for x in point): point for point in search.guesses(unfinished).tolist()}
        guesses = sorted(points.values(), key=lambda point: max(map(abs, point)))[:_MOST_BOXES]
        proofs.settle([[arb(x) for x in point] for point in guesses])
        # Zeros too close for floats are parted in balls.
        limit = steps_spent() + _STEPS_FOR_CLOSE_ZEROS * (not len(unfinished))
        while left and steps_spent() < limit:
            parts = [half for half in halves(left.pop(0)) if all(may_vanish(e, unknowns, half) for e in equations)]
            left += proofs.settle(parts)
    if len(boxes := joined([unfinished, *map(_as_interval, left + proofs.ties)])):
        found.open_boxes.append(Tape((branch.first or branch).unknowns, unknowns, branch.definitions).values(boxes)[0])


class _Proofs:
    def __init__(self, branch: Branch, found: Findings) -> None:
        self._branch, self._found = branch, found
        self._known: list[Zero] = []
        self.ties: list[list[arb]] = []  # zeros of which it cannot be told whether they count

    def settle(self, boxes: list[list[arb]]) -> list[list[arb]]:
        """Add the zeros in or near the boxes, and return the boxes that may hold others."""
        return [box for box in boxes if not any(zero.holds(box) for zero in self._known) and not self._prove(box)]

    def _prove(self, box: list[arb]) -> bool:
        branch = self._branch
        # Of more equations than unknowns, the rest are tested at the zero of the first few.
        squares = combinations(branch.equations, len(branch.unknowns))
        zero = next(filter(None, (only_zero(square, branch.unknowns, box) for square in squares)), None)
        if zero is not None and not any(_are_same(zero, other) for other in self._known):
            if not (all(_are_apart(zero, other) for other in self._known) and _take(branch, zero, self._found)):
                self.ties.append(zero.balls())
            self._known.append(zero)
        return zero is not None


def _singular_point(branch: Branch, boxes: Interval) -> sp.Expr | None:
    """An exact number in the open boxes that may be why they are open: a multiple zero, or an edge of the domain."""
    if not len(boxes) or len(branch.unknowns) > 1 or branch.introduced >= _MOST_SHIFTS:
        return None
    [unknown] = branch.unknowns
    spots = [(box.low[0], box.high[0]) for box in _merged(boxes)[:_MOST_BOXES]]
    spots = [(low, high) for low, high in spots if 0 < low * high < np.inf and high - low < 0.01 * abs(low)]
    for low, high in spots:
        for guess in (_short_fraction(sp.Rational(low + high) / 2, digits) for digits in range(1, 5)):
            if low <= guess <= high and any(holds_at(equation, unknown, guess) for equation in branch.equations):
                return guess
    for edge in (need.expression for need in branch.requirements if need.relation == "!=" and spots):
        for case in reduced(Branch((edge,), (unknown,), ()), Reach.SAFE):
            point = None if case.unknowns else _closed_forms(case.definitions).get(unknown)
            if point is not None and any(low <= float(point) <= high for low, high in spots):
                return point
    return None


def _closed_forms(definitions: Definitions) -> dict[sp.Symbol, sp.Expr]:
    constants: dict[sp.Symbol, sp.Expr] = {}
    for unknown, value in reversed(definitions):
        if value.free_symbols <= set(constants) and size(value) <= 4 * _LONGEST_CLOSED_FORM:
            constants[unknown] = put_values(value, constants)
    return constants


def _are_same(one: Zero, other: Zero) -> bool:
    return other.holds(one.balls()) or (one.equations == other.equations and one.holds(other.balls()))


def _are_apart(one: Zero, other: Zero) -> bool:
    return not all(a.overlaps(b) for a, b in zip(one.balls(), other.balls(), strict=True))


def _polynomial_roots(branch: Branch) -> list[list[arb]] | None:
    """Balls around the roots, if the first equation is a rational polynomial in the only unknown."""
    if len(branch.unknowns) > 1:
        return None
    for equation in sorted(branch.equations, key=size):
        ring = KernelRing([equation], branch.unknowns)
        if ring.ring.used(polynomial := ring.fraction(equation)[0]) == [0]:
            with ctx.workprec(BITS):
                roots = real_root_balls([c.leading_coefficient() for c in coefficients_in(polynomial, 0)[::-1]])
            return [[arb(root)] for root in roots if not (branch.unknowns[0].is_positive and root < 0)]
    return None


def _merged(boxes: Interval) -> list[Interval]:
    """The hulls of runs of boxes that touch."""
    hulls: list[Interval] = []
    for at in np.lexsort(boxes.low.T[::-1]):
        box = boxes[at]
        if hulls and (box.low <= hulls[-1].high).all() and (box.high >= hulls[-1].low).all():
            last = hulls.pop()
            box = Interval(np.minimum(last.low, box.low), np.maximum(last.high, box.high))
        hulls.append(box)
    return hulls


def _as_interval(box: list[arb]) -> Interval:
    return columns([around(ball) for ball in box], 1)


def _as_balls(box: Interval) -> list[arb]:
    with ctx.workprec(BITS):
        return [arb(low).union(arb(high)) for low, high in zip(box.low.tolist(), box.high.tolist(), strict=True)]


def _take(branch: Branch, zero: Zero, found: Findings) -> bool:
    """Add the zero if it is one of the branch. False if that cannot be decided."""
    tests = [(unknown, ">") for unknown in branch.unknowns if unknown.is_positive]
    tests += [(need.expression, need.relation) for need in branch.requirements]
    tests += [(equation, "==") for equation in branch.equations if equation not in zero.equations]
    zero, rationals = _with_rationals(zero)
    at_zero = {unknown: Enclosed(zero, unknown) for unknown in zero.unknowns} | rationals
    point, decided = Point(at_zero), True
    for expression, relation in tests:
        try:
            if point.sign(expression) not in SIGNS_OF[relation]:
                return True
        except (Pole, NotReal):
            return True
        except NoValue:
            decided = False
    if decided:
        zero = replace(zero, definitions=(*branch.definitions, *rationals.items()))
        constants = _closed_forms(zero.definitions)
        given = (branch.first or branch).unknowns
        found.zeros.append(tuple(_number(Enclosed(zero, unknown), constants.get(unknown)) for unknown in given))
    return decided


def _nearby_rational(ball: arb) -> sp.Rational | None:
    """A short fraction in the ball, at any scale."""
    if ball.contains(0):
        return sp.S.Zero
    if not 1e-100 < abs(ball) < 1e100:
        return None
    guess = _short_fraction(midpoint(ball), 15)
    with ctx.workprec(2 * BITS):
        return guess if abs(ball * guess.q / guess.p - 1) < 2.0**-200 else None


def _short_fraction(number: sp.Rational, digits: int) -> sp.Rational:
    """The nearest whose denominator has at most this many digits, but for a power of ten."""
    scale = sp.Integer(10) ** int(np.log10(abs(float(number))))
    return (number / scale).limit_denominator(10**digits) * scale


def _with_rationals(zero: Zero) -> tuple[Zero, dict[sp.Symbol, sp.Expr]]:
    """The coordinates that are proved to be fractions, and the zero in the other unknowns."""
    balls = dict(zip(zero.unknowns, zero.balls(), strict=True))
    guesses = {unknown: guess for unknown, ball in balls.items() if (guess := _nearby_rational(ball)) is not None}
    if not guesses:
        return zero, {}
    rest = [unknown for unknown in zero.unknowns if unknown not in guesses]
    equations = [lowest_form(equation.xreplace(guesses)) for equation in zero.equations]
    equations = [e for e in dict.fromkeys(equations) if not e.is_number or sign_of(e) != 0]
    if len(equations) == len(rest) and not any(map(is_undefined, equations)):
        smaller = only_zero(equations, rest, [balls[unknown] for unknown in rest])
        with ctx.workprec(2 * BITS):
            balls |= {unknown: arb(guess.p) / guess.q for unknown, guess in guesses.items()}
        if smaller and zero.holds(list((balls | dict(zip(rest, smaller.balls(), strict=True))).values())):
            return smaller, guesses
    return zero, {}


def _number(number: Enclosed, closed_form: sp.Expr | None) -> sp.Expr:
    if closed_form is not None and closed_form.is_Rational:
        return closed_form
    if (guess := _nearby_rational(number.ball())) is not None and sign_of(number - guess) == 0:
        return guess
    return number if closed_form is None or size(closed_form) > _LONGEST_CLOSED_FORM else closed_form
