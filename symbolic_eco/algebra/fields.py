"""Linear algebra that is written once for formulas and for numbers, real or complex."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import sympy as sp
from flint import arb

from symbolic_eco.algebra.constants import Point
from symbolic_eco.algebra.polynomials import Ratio, Ring, add, lowest_terms, times
from symbolic_eco.algebra.signs import vanishes

BITS = 400
Element: TypeAlias = Any  # a ball, a Fraction or a Complex: whatever has the four operations


class Singular(ArithmeticError):
    """No pivot is known not to be zero."""


class Field(Protocol):
    def lift(self, expression: sp.Expr) -> Element: ...

    def lower(self, element: Element) -> sp.Expr:
        """An expression of the same sign, and for formulas of the same value."""

    def merit(self, element: Element) -> float:
        """Zero unless the element is known not to be zero; the larger, the better a pivot."""


def field_for(expressions: Iterable[sp.Expr]) -> Field:
    """Use it under ``flint.ctx.workprec(BITS)``."""
    listed = list(expressions)
    return Formulas(listed) if any(expression.free_symbols for expression in listed) else Balls()


class Balls:
    def __init__(self) -> None:
        self._point = Point({})

    def lift(self, expression: sp.Expr) -> arb:
        return arb(self._point.number(expression, BITS))

    def lower(self, element: arb) -> sp.Expr:
        return sp.S.Zero if element.contains(0) else sp.Integer(1 if element > 0 else -1)

    def merit(self, element: arb) -> float:
        return 0 if element.contains(0) else float(element.rel_accuracy_bits()) + BITS


@dataclass(frozen=True)
class Fraction:
    ring: Ring
    ratio: Ratio

    def _of(self, top: Any, bottom: Any) -> "Fraction":
        return Fraction(self.ring, self.ring.reduced(*lowest_terms(top, bottom)))

    def __add__(self, other: "Fraction") -> "Fraction":
        return self._of(*add(self.ratio, other.ratio))

    def __neg__(self) -> "Fraction":
        return Fraction(self.ring, (-self.ratio[0], self.ratio[1]))

    def __sub__(self, other: "Fraction") -> "Fraction":
        return self + -other

    def __mul__(self, other: "Fraction") -> "Fraction":
        return self._of(times(self.ratio[0], other.ratio[0]), times(self.ratio[1], other.ratio[1]))

    def __truediv__(self, other: "Fraction") -> "Fraction":
        return self * Fraction(self.ring, other.ratio[::-1])


class Formulas:
    def __init__(self, expressions: Sequence[sp.Expr]) -> None:
        self.ring = Ring(expressions)

    def lift(self, expression: sp.Expr) -> Fraction:
        return Fraction(self.ring, self.ring.reduced(*self.ring.fraction(expression)))

    def lower(self, element: Fraction) -> sp.Expr:
        return self.ring.factored(*element.ratio)

    def merit(self, element: Fraction) -> float:
        ring, top = self.ring, element.ratio[0]
        is_plain = all(ring.generators[at].is_Symbol for at in ring.used(top))
        is_nonzero = not top.is_zero() and (is_plain or vanishes(ring.expression(top)) is False)
        return is_nonzero / sum(map(len, element.ratio))


@dataclass(frozen=True)
class Complex:
    """``real + imaginary * i * omega``. Only the ``square`` of omega is ever needed, so no root is taken."""

    real: Element
    imaginary: Element
    square: Element

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imaginary, self.square)

    def norm(self) -> Element:
        return self.real * self.real + self.square * self.imaginary * self.imaginary

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imaginary + other.imaginary, self.square)

    def __neg__(self) -> "Complex":
        return Complex(-self.real, -self.imaginary, self.square)

    def __sub__(self, other: "Complex") -> "Complex":
        return self + -other

    def __mul__(self, other: "Complex") -> "Complex":
        real = self.real * other.real - self.square * self.imaginary * other.imaginary
        return Complex(real, self.real * other.imaginary + self.imaginary * other.real, self.square)

    def __truediv__(self, other: "Complex") -> "Complex":
        product, norm = self * other.conjugate(), other.norm()
        return Complex(product.real / norm, product.imaginary / norm, self.square)


class Complexes:
    """A real field with i * omega added to it."""

    def __init__(self, reals: Field, omega_squared: sp.Expr) -> None:
        self.reals, self._square, self._zero = reals, reals.lift(omega_squared), reals.lift(sp.S.Zero)
        self.i_omega = Complex(self._zero, reals.lift(sp.S.One), self._square)

    def lift(self, expression: sp.Expr) -> Complex:
        return Complex(self.reals.lift(expression), self._zero, self._square)

    def lower(self, element: Complex) -> sp.Expr:
        """The real part."""
        return self.reals.lower(element.real)

    def merit(self, element: Complex) -> float:
        return max(self.reals.merit(element.real), self.reals.merit(element.imaginary))


def _eliminated(field: Field, rows: Sequence[Sequence[Element]], rank: int) -> dict[int, list[Element]]:
    """Gauss and Jordan's rows, each under the column in which it has a 1."""
    waiting, done = [list(row) for row in rows], dict[int, list[Element]]()
    for _ in range(rank):
        places = [(i, j) for i in range(len(waiting)) for j in range(len(rows)) if j not in done]
        merit, i, j = max((field.merit(waiting[i][j]), i, j) for i, j in places)
        if not merit:
            raise Singular
        row = waiting.pop(i)
        row = [entry / row[j] for entry in row]
        for other in (*waiting, *done.values()):
            other[:] = [entry - other[j] * scaled for entry, scaled in zip(other, row, strict=True)]
        done[j] = row
    return done


def solved(field: Field, matrix: Sequence[Sequence[Element]], right: Sequence[Element]) -> list[Element]:
    done = _eliminated(field, [[*row, entry] for row, entry in zip(matrix, right, strict=True)], len(matrix))
    return [done[at][-1] for at in range(len(matrix))]


def null_vector(field: Field, matrix: Sequence[Sequence[Element]]) -> list[Element]:
    """Of a square matrix that is known to be singular. ``Singular`` if there may be two."""
    done = _eliminated(field, matrix, len(matrix) - 1)
    (free,) = set(range(len(matrix))) - set(done)
    return [field.lift(sp.S.One) if at == free else -done[at][free] for at in range(len(matrix))]
