"""One zero of a square system, proved by Krawczyk's test in ball arithmetic and refined on demand."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import spend, uncounted
from symbolic_eco.algebra.enclose.branch import Definitions
from symbolic_eco.algebra.exact import midpoint

BITS = 256
_NEWTON_STEPS = 12
_LARGEST = 1e300
_SLOPES = {
    "exp": arb.exp,
    "log": lambda x: 1 / x,
    "Abs": lambda x: x / abs(x),
    "sin": arb.cos,
    "cos": lambda x: -x.sin(),
    "atan": lambda x: 1 / (1 + x * x),
    "asinh": lambda x: (1 + x * x).rsqrt(),
    "erf": lambda x: 2 * (-x * x).exp() / arb.pi().sqrt(),
}


class Balls:
    """Values and derivatives over a box. Where an expression is not smooth throughout, they are not finite."""

    def __init__(self, unknowns: Sequence[sp.Symbol], box: Sequence[arb], definitions: Definitions = ()) -> None:
        self._definitions = dict(definitions)
        self._values: dict[sp.Expr, arb] = dict(zip(unknowns, box, strict=True))
        self._slopes: dict[tuple[sp.Expr, sp.Symbol], arb] = {}
        self._constants = Point({})

    def value(self, node: sp.Expr) -> arb:
        if node not in self._values:
            spend(5 + len(node.args))
            self._values[node] = self._value(node)
        return self._values[node]

    def _value(self, node: sp.Expr) -> arb:
        if node in self._definitions:
            return self.value(self._definitions[node])
        if node.is_number:
            return arb(self._constants.number(node, ctx.prec))
        total, *rest = map(self.value, node.args)
        if node.is_Pow:
            return total ** rest[0] if node.exp.is_Integer else (rest[0] * total.log()).exp()
        if rest:
            return sum(rest, total) if node.is_Add else math.prod(rest, start=total)
        return abs(total) if isinstance(node, sp.Abs) else getattr(total, type(node).__name__)()

    def slope(self, node: sp.Expr, unknown: sp.Symbol) -> arb:
        if not node.args or isinstance(node, sp.CRootOf):
            return arb(int(node == unknown))
        if (node, unknown) not in self._slopes:
            spend(5 + 3 * len(node.args))
            self._slopes[node, unknown] = arb(0) if node.is_number else self._slope(node, unknown)
        return self._slopes[node, unknown]

    def _slope(self, node: sp.Expr, unknown: sp.Symbol) -> arb:
        slopes = [self.slope(part, unknown) for part in node.args]
        if node.is_Add:
            return sum(slopes)
        values = [self.value(part) for part in node.args]
        if node.is_Mul:
            product, total = arb(1), arb(0)
            for value, slope in zip(values, slopes, strict=True):
                product, total = product * value, total * value + product * slope
            return total
        if node.is_Pow and node.exp.is_Integer:
            return values[1] * values[0] ** (int(node.exp) - 1) * slopes[0]
        if node.is_Pow:
            return self.value(node) * (slopes[1] * values[0].log() + values[1] * slopes[0] / values[0])
        return _SLOPES[type(node).__name__](values[0]) * slopes[0]


def _krawczyk(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], box: Sequence[arb]) -> list[arb]:
    """A box that holds every zero in ``box``. If it lies strictly inside, there is exactly one."""
    if not box:
        return []
    centre = [ball.mid() for ball in box]
    over_box, at_centre = Balls(unknowns, box), Balls(unknowns, centre)
    jacobian = arb_mat([[over_box.slope(equation, unknown) for unknown in unknowns] for equation in equations])
    if not all(ball.is_finite() for ball in [*jacobian.entries(), *map(over_box.value, equations)]):
        raise NoValue("the equations are not smooth here")
    identity = arb_mat([[int(row == column) for column in unknowns] for row in unknowns])
    inverse = jacobian.mid().solve(identity, algorithm="approx").mid()
    offsets = arb_mat([[ball - middle] for ball, middle in zip(box, centre, strict=True)])
    moves = (identity - inverse * jacobian) * offsets - inverse * arb_mat([[at_centre.value(e)] for e in equations])
    return [middle + move for middle, move in zip(centre, moves.entries(), strict=True)]


@dataclass(frozen=True)
class Zero:
    """The only zero of the equations in a box, each side of which is given by its centre and its radius."""

    equations: tuple[sp.Expr, ...]
    unknowns: tuple[sp.Symbol, ...]
    sides: tuple[tuple[sp.Rational, sp.Rational], ...]
    definitions: Definitions = ()  # of more coordinates
    _refined: dict[int, list[arb]] = field(default_factory=dict, compare=False, repr=False)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Zero, (self.equations, self.unknowns, self.sides, self.definitions)

    def box(self) -> list[arb]:
        with ctx.workprec(2 * BITS):
            return [arb(fmpq(centre.p, centre.q), fmpq(radius.p, radius.q)) for centre, radius in self.sides]

    def balls(self, bits: int = BITS) -> list[arb]:
        """Its coordinates, as well as arithmetic with this many bits gives them."""
        bits = max(BITS, 1 << (bits - 1).bit_length())
        if bits not in self._refined:
            box = uncounted(self._tight_box) if bits == BITS else self.balls(bits // 2)
            with ctx.workprec(bits + BITS):
                for _ in range(40):
                    if all(ball.rad() < abs(ball.mid()) * arb(2) ** -bits for ball in box):
                        break
                    box, last = uncounted(partial(_krawczyk, self.equations, self.unknowns, box)), box
                    if not any(2 * new.rad() < old.rad() > arb(4) ** -bits for new, old in zip(box, last, strict=True)):
                        break
            self._refined[bits] = box
        return self._refined[bits]

    def _tight_box(self) -> list[arb]:
        """The centre is good to many digits, so a far smaller box usually passes the test as well."""
        with ctx.workprec(2 * BITS):
            tight = [arb(ball.mid(), abs(ball.mid()) * 2.0**-140 + 2.0**-290) for ball in self.box()]
            image = _krawczyk(self.equations, self.unknowns, tight)
        is_inside = all(ball.contains_interior(inner) for ball, inner in zip(tight, image, strict=True))
        return image if is_inside and self.holds(image) else self.box()

    def holds(self, box: Sequence[arb]) -> bool:
        """Whether that box lies in this one, so that it has no other zero."""
        return all(own.contains(other) for own, other in zip(self.box(), box, strict=True))


def may_vanish(equation: sp.Expr, unknowns: Sequence[sp.Symbol], box: Sequence[arb]) -> bool:
    """False if the mean value theorem keeps it from zero throughout the box."""
    with ctx.workprec(BITS):
        over_box, at_centre = Balls(unknowns, box), Balls(unknowns, [ball.mid() for ball in box])
        changes = (over_box.slope(equation, u) * (ball - ball.mid()) for u, ball in zip(unknowns, box, strict=True))
        return not (over_box.value(equation).is_finite() and abs(at_centre.value(equation) + sum(changes)) > 0)


def halves(box: Sequence[arb]) -> list[list[arb]]:
    """Cut across the side that is widest for its size."""
    with ctx.workprec(BITS):
        at = max(range(len(box)), key=lambda at: float(box[at].rad() / (abs(box[at].mid()) + box[at].rad() + 1e-300)))
        middle, half = box[at].mid(), box[at].rad() / 2
        return [[*box[:at], arb(middle + side * half, half), *box[at + 1 :]] for side in (-1, 1)]


def only_zero(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], box: Sequence[arb]) -> Zero | None:
    """A zero near the box such that the box holds no other, or None if that cannot be proved."""
    with ctx.workprec(2 * BITS), suppress(NoValue, ZeroDivisionError):
        centre = [ball.mid() for ball in box]
        for _ in range(_NEWTON_STEPS):
            centre, last = [ball.mid() for ball in _krawczyk(equations, unknowns, centre)], centre
            if not all(abs(c) < _LARGEST for c in centre):
                return None
            centre = [c if abs(c) * _LARGEST > 1 else arb(0) for c in centre]
            steps = zip(centre, last, strict=True)
            if all(abs(new - old) <= abs(new) * 2.0**-80 + 2.0**-300 for new, old in steps):
                break
        gaps = (abs(ball - c) * 1.01 + abs(c) * 2.0**-120 + 2.0**-280 for ball, c in zip(box, centre, strict=True))
        reach = [arb(0, gap).rad() for gap in gaps]
        for _ in range(4):
            sides = tuple((midpoint(c), midpoint(r)) for c, r in zip(centre, reach, strict=True))
            zero = Zero(tuple(equations), tuple(unknowns), sides)
            image = _krawczyk(equations, unknowns, zero.box())
            if all(ball.contains_interior(inner) for ball, inner in zip(zero.box(), image, strict=True)):
                return zero
            if not all(abs(inner) < _LARGEST for inner in image):
                break
            # A side that is thin beside the others has to grow.
            needed = (arb(0, 2 * abs(inner - c)).rad() for inner, c in zip(image, centre, strict=True))
            reach = list(map(max, reach, needed))
    return None
