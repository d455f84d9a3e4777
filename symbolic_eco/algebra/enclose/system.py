"""From a system to its zeros, and to an account of whatever was left open."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb, ctx

from symbolic_eco.algebra.constants import SIGNS_OF, NotReal, NoValue, Point, Pole, real_root_balls, sign_of
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.enclose.branch import Branch, smooth_cases
from symbolic_eco.algebra.enclose.intervals import Interval, around, columns, joined
from symbolic_eco.algebra.enclose.kernels import KernelRing, lowest_form
from symbolic_eco.algebra.enclose.number import Enclosed
from symbolic_eco.algebra.enclose.reduction import Reach, holds_at, reduced
from symbolic_eco.algebra.enclose.search import Search
from symbolic_eco.algebra.enclose.tape import FUNCTIONS, Tape
from symbolic_eco.algebra.enclose.zero import BITS, Zero, as_fraction, only_zero
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.exponents import held, is_long, put_values
from symbolic_eco.algebra.polynomials import TooLarge, coefficients_in
from symbolic_eco.algebra.signs import is_undefined, size
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.solve.solution import CannotSolve, Gap, Requirement, Solution

_STEPS = 12 * MILLION
_STEPS_FOR_AN_ATTEMPT = 4 * MILLION
_STEPS_FOR_A_SEARCH = MILLION
_MOST_BOXES = 100  # taken to ball arithmetic, in one branch
_MOST_SHIFTS = 10
_LONGEST_CLOSED_FORM = 20
_THROUGH_EXP = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
_THROUGH_SIN = {sp.tan: lambda x: sp.sin(x) / sp.cos(x), sp.cot: lambda x: sp.cos(x) / sp.sin(x)}


@dataclass
class _Findings:
    zeros: list[tuple[sp.Expr, ...]] = field(default_factory=list)
    open_boxes: list[Interval] = field(default_factory=list)  # in the first system's unknowns
    failures: list[str] = field(default_factory=list)  # each leaves an unknown part open

    def add(self, other: "_Findings") -> None:
        self.zeros += other.zeros
        self.open_boxes += other.open_boxes
        self.failures += other.failures

    def shortfall(self) -> tuple[int, int, int]:
        return bool(self.failures or self.open_boxes), -len(self.zeros), len(self.failures)


def enclose_zeros(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], requirements: Sequence[Requirement] = ()
) -> Iterator[Solution | Gap]:
    """The real zeros of equations that hold no symbols but the unknowns, in rising order, and then any ``Gap``.

    A positive unknown ranges over (0, oo), any other over the reals; where an expression is undefined there is no
    zero. Each solution is proved to exist and to meet the requirements. Its values are rationals, short closed forms
    or ``Enclosed``. With no ``Gap``, it is proved that the whole domain holds no other.
    """
    own = {u: sp.Symbol(f"u{at}", real=True, positive=u.is_positive or None) for at, u in enumerate(unknowns)}
    given = [sp.sympify(e, strict=True) for e in (*equations, *(need.expression for need in requirements))]
    if others := sp.Tuple(*given).free_symbols - set(own):
        raise ValueError(f"Zeros are enclosed only with numbers for {', '.join(sorted(map(str, others)))}.")
    found = _Findings()

    def work() -> bool:
        written = [_in_known_functions(exact(expression).xreplace(own)) for expression in given]
        needs = (Requirement(e, n.relation) for e, n in zip(written[len(equations) :], requirements, strict=True))
        symbols = tuple(own.values())
        for case in smooth_cases(Branch(tuple(written[: len(equations)]), symbols, tuple(needs))):
            best = _attempt(case, Reach.EUCLID, searched := {})
            for reach in (Reach.LINEAR, Reach.SAFE):
                if best.failures or best.open_boxes:
                    best = min(best, _attempt(case, reach, searched), key=_Findings.shortfall)
            found.add(best)
        return True

    try:
        if not within(_STEPS, work, False):
            found.failures.append("the numerical search was too long to finish")
    except CannotSolve as error:
        found.failures.append(str(error))
    for values in sorted(found.zeros, key=lambda values: [float(value) for value in values]):
        yield Solution(dict(zip(unknowns, values, strict=True)))
    if found.failures:
        yield Gap(found.failures[0])
    elif found.open_boxes:
        yield Gap(_left_open(joined(found.open_boxes), unknowns))


def _in_known_functions(expression: sp.Expr) -> sp.Expr:
    expression = expression.replace(lambda e: e.is_Pow and is_long(e.exp), lambda e: e.base ** held(e.exp))
    expression = expression.replace(lambda e: isinstance(e, _THROUGH_EXP), lambda e: e.rewrite(sp.exp, deep=False))
    expression = expression.replace(lambda e: type(e) in _THROUGH_SIN, lambda e: _THROUGH_SIN[type(e)](*e.args))
    for node in sorted(expression.atoms(sp.Function, sp.Sum, sp.Product, sp.Derivative, sp.Integral), key=size):
        if not node.is_number and not isinstance(node, FUNCTIONS + KINKED):
            raise CannotSolve(f"the equations hold {node.func.__name__}, which cannot be bounded numerically")
    return expression


def _attempt(case: Branch, reach: Reach, searched: dict[Branch, _Findings]) -> _Findings:
    found = _Findings()

    def work() -> bool:
        for branch in reduced(case, reach):
            if branch not in searched:
                _isolate(branch, own := _Findings())
                searched[branch] = own
            found.add(searched[branch])
        return True

    try:
        with np.errstate(all="ignore"):
            if not within(_STEPS_FOR_AN_ATTEMPT, work, False):
                found.failures.append("the numerical search was too long to finish")
    except TooLarge:
        found.failures.append("the equations are too large to search numerically")
    except NoValue:
        found.failures.append("the equations hold a constant whose value could not be bounded")
    except CannotSolve as error:
        found.failures.append(str(error))
    return found


def _isolate(branch: Branch, found: _Findings) -> None:
    """Add the branch's zeros, and what is left open of it."""
    equations, unknowns = branch.equations, branch.unknowns
    boxes: list[list[arb]] = [[]]
    unfinished, guesses = [], []
    if unknowns and (boxes := _polynomial_roots(branch)) is None:  # type: ignore[assignment]
        search = Search(branch)
        remains = search.run(_STEPS_FOR_A_SEARCH // (1 if len(equations) >= len(unknowns) else 10))
        if len(unknowns) == 1 and (meeting := _multiple_zero(branch, joined([remains.small, remains.unfinished]))):
            for side in branch.around(unknowns[0], meeting[0]):
                for case in reduced(side, Reach.SAFE):
                    _isolate(case, found)
            return
        small = sorted(_merged(remains.small), key=lambda box: abs(box).high.max())
        boxes = [_as_balls(box) for box in small[:_MOST_BOXES]]
        unfinished = [remains.unfinished, *(box[None] for box in small[_MOST_BOXES:])]
        points = search.guesses(remains.unfinished)
        distinct = {tuple(f"{x:.5e}" for x in point): point for point in points.tolist()}
        guesses = [[arb(x) for x in point] for point in distinct.values()][:_MOST_BOXES]
    known: list[Zero] = []
    for at, box in enumerate([*boxes, *guesses]):
        if any(zero.holds(box) for zero in known):
            continue
        squares = itertools.combinations(equations, len(unknowns))
        zero = next(filter(None, (only_zero(square, unknowns, box) for square in squares)), None)
        decided = zero is not None
        if zero is not None and not any(_are_same(zero, other) for other in known):
            decided = all(_are_apart(zero, other) for other in known) and _take(branch, zero, found)
            known.append(zero)
            if not decided:
                unfinished.append(columns([around(ball) for ball in zero.balls()], 1))
        elif not decided and at < len(boxes):
            unfinished.append(columns([around(ball) for ball in box], 1))
    if unfinished and len(left := joined(unfinished)):
        found.open_boxes.append(Tape((branch.first or branch).unknowns, unknowns, branch.definitions).values(left)[0])


def _multiple_zero(branch: Branch, boxes: Interval) -> list[sp.Rational]:
    """Short fractions at which an equation in one unknown and its derivative are both zero."""
    [unknown], guesses = branch.unknowns, set()
    for box in _merged(boxes)[:_MOST_BOXES] if branch.introduced < _MOST_SHIFTS else ():
        low, high = box.low[0], box.high[0]
        if 0 < low * high < np.inf and high - low < 0.01 * abs(low):
            scale = Fraction(10) ** int(np.log10(abs(low)))
            nearby = ((Fraction(low + high) / 2 / scale).limit_denominator(10**n) * scale for n in range(1, 5))
            guesses.update(sp.Rational(guess) for guess in nearby if low <= guess <= high)
    for equation in branch.equations:
        if simple := [guess for guess in sorted(guesses) if holds_at(equation, unknown, guess)]:
            return [guess for guess in simple if holds_at(equation.diff(unknown), unknown, guess)]
    return []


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


def _as_balls(box: Interval) -> list[arb]:
    with ctx.workprec(BITS):
        return [arb(low).union(arb(high)) for low, high in zip(box.low.tolist(), box.high.tolist(), strict=True)]


def _take(branch: Branch, zero: Zero, found: _Findings) -> bool:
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
        constants: dict[sp.Symbol, sp.Expr] = {}
        for unknown, value in reversed(zero.definitions):
            if value.free_symbols <= set(constants) and size(value) <= 4 * _LONGEST_CLOSED_FORM:
                constants[unknown] = put_values(value, constants)
        found.zeros.append(
            tuple(_number(Enclosed(zero, u), constants.get(u)) for u in (branch.first or branch).unknowns)
        )
    return decided


def _nearby_rational(ball: arb) -> sp.Rational | None:
    """A short fraction in the ball, at any scale."""
    if ball.contains(0):
        return sp.S.Zero
    if not 1e-100 < abs(ball) < 1e100:
        return None
    middle, scale = as_fraction(ball), Fraction(10) ** int(np.log10(abs(float(ball))))
    guess = (Fraction(int(middle.p), int(middle.q)) / scale).limit_denominator(10**15) * scale
    with ctx.workprec(2 * BITS):
        return sp.Rational(guess) if abs(ball * guess.denominator / guess.numerator - 1) < 2.0**-200 else None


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


def _left_open(boxes: Interval, unknowns: Sequence[sp.Symbol]) -> str:
    """Names the region that was left open if it is small, and else a box that was searched in full."""
    positive = np.array([bool(unknown.is_positive) for unknown in unknowns])
    low, high = boxes.low.min(axis=0, initial=np.inf), boxes.high.max(axis=0, initial=-np.inf)
    low = np.where(positive, np.maximum(low, 0), low)
    names = [unknown.name for unknown in unknowns]
    if np.isfinite([low, high]).all() and (high - low <= 1e-4 * np.maximum(np.abs(low), ~positive)).all():
        place = ", ".join(f"{name} = {(a + b) / 2:.5g}" for name, a, b in zip(names, low, high, strict=True))
        return f"a numerical search covered everything but the close neighbourhood of {place}, where solutions may meet"
    for orders in (30, 20, 15, 12, 9, 6, 4, 3, 2, 1):
        first, last = np.where(positive, 10.0**-orders, -(10.0**orders)), 10.0**orders
        if ((boxes.high < first) | (boxes.low > last)).any(axis=1).all():
            box = ", ".join(f"{a:g} <= {name} <= {last:g}" for name, a in zip(names, first, strict=True))
            return f"a numerical search covered {box} in full, but not all that lies beyond"
    box = ", ".join(
        f"{_rounded(a, -1)} <= {name} <= {_rounded(b, 1)}" for name, a, b in zip(names, low, high, strict=True)
    )
    return f"a numerical search left open parts of {box}, where solutions may form a continuum"


def _rounded(end: float, side: int) -> str:
    """To three digits, away from the inside."""
    return f"{end + side * 0.005 * abs(end):.3g}" if np.isfinite(end) else f"{end:g}"
