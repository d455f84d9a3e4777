"""Roots, exponentials and logarithms as auxiliary variables.

Each is split into the simplest pieces (the root or logarithm of one irreducible factor, the exponential of one term),
so that the laws of powers and logarithms hold by construction. Each piece is a function of earlier variables, with
any value of the right sign where that function is not defined. So every real point has a counterpart here, and a
formula with no solution here has none there.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import fmpq, fmpz

from symbolic_eco.algebra.polynomials import variables_of
from symbolic_eco.proof.prover.formulas import (
    ANY_SIGN,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Atom,
    Formula,
    Quotient,
    Signs,
    all_of,
    any_of,
    implies,
)
from symbolic_eco.proof.prover.table import SignTable

_MAX_ROOT = 12
_MAX_MULTIPLE = 12


@dataclass(frozen=True)
class Exponential:
    """``value = exp(exponent)`` wherever ``guard`` holds. Logarithms and symbolic powers are stated this way too."""

    exponent: Quotient
    value: Quotient
    guard: Formula

    @property
    def variables(self) -> set[int]:
        sides = (self.exponent.top, self.exponent.bottom, self.value.top, self.value.bottom)
        return {at for side in sides for at in variables_of(side)}


class Functions:
    def __init__(self, table: SignTable) -> None:
        self.table = table
        self.exponentials: dict[tuple[str, str], Exponential] = {}
        self.radicands: dict[int, tuple[Quotient, fmpq]] = {}  # variable: a polynomial, never negative, and its power
        self.products: dict[int, Quotient] = {}  # a Lambert variable w: the value of w*exp(w), known not to be zero
        self.guessed_a_sign = False
        self._variables: dict[tuple[object, ...], int] = {}
        self._exponents: dict[int, Quotient] = {}
        self._antilogs: dict[str, Quotient] = {}

    def named(self, key: tuple[object, ...], signs: Signs, define: Callable[[int], Formula]) -> Quotient:
        """The variable for ``key``. On first use ``define`` gives what is true of it."""
        if key not in self._variables:
            at = self._variables[key] = self.table.new_variable(signs)
            self.table.axioms[at].append(define(at))
        return self.table.variable(self._variables[key])

    def record(self, exponent: Quotient, value: Quotient, guard: Formula) -> None:
        if not exponent.top.is_zero():
            key = exponent.key, value.key
            earlier = self.exponentials[key].guard if key in self.exponentials else False
            self.exponentials[key] = Exponential(exponent, value, any_of(earlier, guard))

    def absolute(self, value: Quotient) -> Quotient:
        return self.power(value, fmpq(1))

    def power(self, base: Quotient, exponent: fmpq) -> Quotient:
        """|base| to a rational power."""
        if base.top.is_zero():
            return base
        result = self.table.constant(1)
        for size, multiplicity in self._sizes(base):
            total = exponent * multiplicity
            whole, part = divmod(abs(int(total.p)), degree := int(total.q))
            piece = size**whole * self._root(size, fmpq(part, degree)) if part else size**whole
            result = result * piece if total > 0 else result / piece
        return result

    def logarithm(self, argument: Quotient) -> Quotient:
        """log|argument|."""
        result = self.table.constant(0)
        for size, multiplicity in self._sizes(argument):
            result += self._logarithm_of(size) * multiplicity
        return result

    def exponential(self, exponent: Quotient) -> Quotient:
        result = self.table.constant(1)
        whole, rest = divmod(exponent.top, exponent.bottom)
        for top, bottom in ((whole, None), (rest, exponent.bottom)):
            for powers, coefficient in top.terms():
                term = Quotient(self.table.context.term(coefficient, powers), bottom)
                multiple = term.top.leading_coefficient()
                if abs(multiple.p) > _MAX_MULTIPLE or multiple.q > _MAX_ROOT:
                    multiple = fmpq(1 if multiple > 0 else -1)
                result *= self.power(self._exponential_of(term / multiple), multiple)
        return result

    def _sizes(self, value: Quotient) -> list[tuple[Quotient, int]]:
        """|value| as powers of primes and of the absolute values of irreducible polynomials."""
        sizes = []
        for polynomial, side in ((value.top, 1), (value.bottom, -1)):
            content, factors = self.table.factorise(polynomial)
            for whole, direction in ((abs(content.p), side), (content.q, -side)):
                primes = fmpz(whole).factor() if whole.bit_length() < 80 else [(whole, 1)]
                sizes += [(self.table.constant(prime), direction * int(times)) for prime, times in primes]
            sizes += [(self._size(number), side * times) for number, times in factors]
        return sizes

    def _size(self, number: int) -> Quotient:
        table, factor = self.table, self.table.variable(number)
        if table.signs[number] <= NONNEGATIVE or table.signs[number] <= NONPOSITIVE:
            return factor if table.signs[number] <= NONNEGATIVE else -factor
        self.guessed_a_sign = True

        def define(at: int) -> Formula:
            size = table.variable(at)
            axiom = any_of(table.has_sign(size - factor, ZERO), table.has_sign(size + factor, ZERO))
            table.relations[at] = (size**2 - factor**2).top
            return axiom

        return self.named(("abs", number), NONNEGATIVE if 0 in table.signs[number] else POSITIVE, define)

    def _root(self, size: Quotient, exponent: fmpq) -> Quotient:
        table, degree = self.table, int(exponent.q)
        if degree <= _MAX_ROOT and exponent.p > 1:
            return self._root(size, fmpq(1, degree)) ** int(exponent.p)

        logarithm = self._logarithm_of(size) if degree > _MAX_ROOT else None

        def define(at: int) -> Formula:
            root = table.variable(at)
            self.radicands[at] = size, exponent
            if logarithm is not None:  # such a power would stall Z3, so the root is known by its logarithm alone
                self.record(logarithm * exponent, root, table.has_sign(size, POSITIVE))
                return implies(table.has_sign(size, ZERO), table.has_sign(root, ZERO))
            axiom = table.has_sign(root**degree - size, ZERO)
            table.relations[at] = (root**degree - size).top
            return axiom

        signs = POSITIVE if table.has_sign(size, POSITIVE) is True else NONNEGATIVE
        return self.named(("root", size.key, str(exponent)), signs, define)

    def _lone_variable(self, value: Quotient) -> int | None:
        used = variables_of(value.top)
        return used[0] if len(used) == 1 and value.bottom == 1 and value.top == self.table.factors[used[0]] else None

    def _logarithm_of(self, size: Quotient) -> Quotient:
        lone = self._lone_variable(size)
        if lone in self._exponents:
            return self._exponents[lone]
        if lone in self.radicands:
            return self._logarithm_of(self.radicands[lone][0]) * self.radicands[lone][1]
        if lone in self.products:
            return self.logarithm(self.products[lone]) - size

        def define(at: int) -> Formula:
            self._antilogs[self.table.variable(at).key] = size
            self.record(self.table.variable(at), size, self.table.has_sign(size, NONZERO))
            return True

        return self.named(("log", size.key), ANY_SIGN, define)

    def _exponential_of(self, term: Quotient) -> Quotient:
        # A logarithm's variable is arbitrary where its argument is zero, so it is undone only where that cannot be.
        if term.key in self._antilogs and self.table.has_sign(self._antilogs[term.key], POSITIVE) is True:
            return self._antilogs[term.key]
        if (lone := self._lone_variable(term)) in self.products:
            return self.products[lone] / term

        def define(at: int) -> Formula:
            if (finite := self.table.is_finite(term)) is True:
                self._exponents[at] = term
            self.record(term, self.table.variable(at), finite)
            return True

        return self.named(("exp", term.key), POSITIVE, define)

    def is_transcendental(self, at: int) -> bool:
        return at in self._exponents or (at in self.radicands and self.radicands[at][1].q > _MAX_ROOT)

    def unknown_truth(self, key: object) -> Formula:
        """A statement that may be true or false."""
        [at] = variables_of(self.named(("truth", key), ANY_SIGN, lambda at: True).top)
        return Atom(((at, 1),), POSITIVE)

    def choice(self, cases: list[tuple[Formula, Quotient]]) -> Quotient:
        """A value that equals each case's where its condition holds. Cases must agree where they overlap."""
        table = self.table
        cases = [(condition, value) for condition, value in cases if condition is not False]
        if certain := [value for condition, value in cases if condition is True]:
            return certain[0]
        self.guessed_a_sign = True

        def define(at: int) -> Formula:
            return all_of(
                *(
                    implies(all_of(condition, table.is_finite(value)), table.has_sign(table.variable(at) - value, ZERO))
                    for condition, value in cases
                )
            )

        return self.named(("choice", *((condition, value.key) for condition, value in cases)), ANY_SIGN, define)
