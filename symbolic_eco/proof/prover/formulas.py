"""Statements about the signs of polynomials: the language that every claim is translated into."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from symbolic_eco.algebra.polynomials import Polynomial, add, lowest_terms, power, times

Signs: TypeAlias = frozenset[int]

POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
ANY_SIGN = NONZERO | ZERO


def product_signs(factors: Iterable[tuple[Signs, int]]) -> Signs:
    """The signs that a product of powers can have."""
    signs = POSITIVE
    for possible, exponent in factors:
        signs = frozenset(a * b ** abs(exponent) for a in signs for b in possible)
    return signs


def flipped(signs: Signs) -> Signs:
    return frozenset(-sign for sign in signs)


class Quotient:
    """A ratio of polynomials in lowest terms, with arithmetic."""

    def __init__(self, top: Polynomial, bottom: Polynomial | None = None) -> None:
        self.top, self.bottom = (top, top.context().constant(1)) if bottom is None else lowest_terms(top, bottom)

    def _like(self, other: "Quotient | int | fmpq") -> "Quotient":
        return other if isinstance(other, Quotient) else Quotient(self.top.context().constant(other))

    def __add__(self, other: "Quotient | int | fmpq") -> "Quotient":
        other = self._like(other)
        return Quotient(*add((self.top, self.bottom), (other.top, other.bottom)))

    def __neg__(self) -> "Quotient":
        return Quotient(-self.top, self.bottom)

    def __sub__(self, other: "Quotient | int | fmpq") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient | int | fmpq") -> "Quotient":
        other = self._like(other)
        return Quotient(times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient | int | fmpq") -> "Quotient":
        return self * self._like(other) ** -1

    def __pow__(self, exponent: int) -> "Quotient":
        top, bottom = (self.top, self.bottom) if exponent >= 0 else (self.bottom, self.top)
        return Quotient(power(top, abs(exponent)), power(bottom, abs(exponent)))

    @property
    def key(self) -> str:
        return f"{self.top}|{self.bottom}"


@dataclass(frozen=True)
class Atom:
    """A product of factors, each given by its number and an exponent of 1 or 2, has one of these signs."""

    factors: tuple[tuple[int, int], ...]
    signs: Signs


@dataclass(frozen=True)
class Junction:
    """All of the parts hold, or else at least one does."""

    needs_all: bool
    parts: tuple["Formula", ...]


Formula: TypeAlias = bool | Atom | Junction


def joined(needs_all: bool, parts: Iterable[Formula]) -> Formula:
    kept: dict[Formula, None] = {}
    for part in parts:
        if part is (not needs_all):
            return part
        if isinstance(part, Junction) and part.needs_all == needs_all:
            kept.update(dict.fromkeys(part.parts))
        elif part is not needs_all:
            kept[part] = None
    return Junction(needs_all, tuple(kept)) if len(kept) > 1 else next(iter(kept), needs_all)


def all_of(*parts: Formula) -> Formula:
    return joined(True, parts)


def any_of(*parts: Formula) -> Formula:
    return joined(False, parts)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Atom):
        return Atom(formula.factors, ANY_SIGN - formula.signs)
    if isinstance(formula, Junction):
        return Junction(not formula.needs_all, tuple(map(negation, formula.parts)))
    return not formula


def implies(premise: Formula, *conclusions: Formula) -> Formula:
    return any_of(negation(premise), all_of(*conclusions))


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Junction) and formula.needs_all else (formula,)


def factors_in(formula: Formula) -> Iterator[int]:
    if isinstance(formula, Atom):
        yield from (number for number, _ in formula.factors)
    elif isinstance(formula, Junction):
        for part in formula.parts:
            yield from factors_in(part)
