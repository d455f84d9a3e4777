"""A SymPy constant for a number that is known through a proved zero of some equations."""

from functools import partial
from itertools import chain
from typing import Any

import sympy as sp
from flint import arb, ctx
from sympy.printing.precedence import PRECEDENCE

from symbolic_eco.algebra.constants import Implicit, Point, as_float, bounds
from symbolic_eco.algebra.effort import uncounted
from symbolic_eco.algebra.enclose.kernels import KernelRing
from symbolic_eco.algebra.enclose.zero import BITS, Balls, Zero
from symbolic_eco.algebra.polynomials import as_rational

_MOST_BITS = 4096  # beyond what was asked for


class Enclosed(Implicit, sp.AtomicExpr):
    """A real number with no closed form: a coordinate of a zero that is proved to exist, and to be alone in a box.

    Like ``CRootOf`` it is exact, and ``evalf`` gives any number of correct digits. It prints as a rounded number.
    """

    __slots__ = ("_balls", "coordinate", "zero")

    is_number = True
    is_real = True
    is_commutative = True

    zero: Zero
    coordinate: sp.Symbol
    _balls: dict[int, arb]

    def __new__(cls, zero: Zero, coordinate: sp.Symbol) -> "Enclosed":
        number = super().__new__(cls)
        number.zero, number.coordinate, number._balls = zero, coordinate, {}
        return number

    def __getnewargs__(self) -> tuple[Zero, sp.Symbol]:
        return self.zero, self.coordinate

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.coordinate, *chain(*self.zero.sides), *self.zero.equations, *chain(*self.zero.definitions)

    def sort_key(self, order: str | None = None) -> tuple[Any, ...]:
        return self.class_key(), (1, (f"{float(self):+.17e}",)), sp.S.One.sort_key(), sp.S.One

    def ball(self, bits: int = BITS) -> arb:
        """A ball that holds it, with this many correct bits unless it cannot be told from zero."""
        bits = max(BITS, 1 << (bits - 1).bit_length())
        if bits not in self._balls:
            working = bits
            while True:
                box = self.zero.balls(working)
                with ctx.workprec(working + BITS):
                    balls = Balls(self.zero.unknowns, box, self.zero.definitions)
                    ball = uncounted(partial(balls.value, self.coordinate))
                if ball.rel_accuracy_bits() >= bits - 32 or working >= bits + _MOST_BITS:
                    break
                working *= 2
            self._balls[bits] = ball
        return self._balls[bits]

    @property
    def interval(self) -> tuple[sp.Rational, sp.Rational]:
        """Fractions below and above it."""
        low, high = bounds(self.ball(), 128)
        return as_rational(low), as_rational(high)

    def number_at(self, point: Point, bits: int) -> arb:
        return self.ball(bits)

    def cancels(self, constant: sp.Expr) -> bool:
        zero = self.zero
        written = constant.xreplace({n: n.coordinate for n in constant.atoms(Enclosed) if n.zero == zero})
        for unknown, value in zero.definitions:
            written = written.xreplace({unknown: value})
        ring = KernelRing([written, *zero.equations], zero.unknowns)
        rest = ring.fraction(written)[0]
        divisors = [ring.fraction(equation)[0] for equation in zero.equations]
        if any((rest % divisor).is_zero() for divisor in divisors):
            return True
        for divisor in divisors:
            rest %= divisor
        return ring.sign(rest) == 0

    def _eval_evalf(self, prec: int) -> sp.Expr:
        ball = self.ball(prec + 40)
        return sp.Float(0, precision=prec) if ball.contains(0) else as_float(ball, prec)

    def __float__(self) -> float:
        return float(self._eval_evalf(53))

    def _eval_is_extended_positive(self) -> bool | None:
        return None if self.ball().contains(0) else bool(self.ball() > 0)

    def _eval_is_extended_negative(self) -> bool | None:
        return None if self.ball().contains(0) else bool(self.ball() < 0)

    @property
    def precedence(self) -> int:
        return PRECEDENCE["Add" if self.is_negative else "Atom"]

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.evalf(15))

    def _pythoncode(self, printer: Any) -> Any:
        return printer._print(self.evalf(17))

    def _mpmathcode(self, printer: Any) -> Any:
        return printer._print(self.evalf(60))

    _sympyrepr = _latex = _pretty = _mathml_presentation = _sympystr
    _lambdacode = _numpycode = _numexprcode = _ccode = _cxxcode = _fcode = _rcode = _julia = _octave = _pythoncode
