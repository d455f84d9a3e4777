"""The variables of one problem, the factors met in it, and what is known of their signs."""

from collections import defaultdict
from contextlib import suppress

from flint import fmpq, fmpq_mpoly_ctx

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.polynomials import Polynomial, TooLarge, factors_of, pseudo_remainder, variables_of
from symbolic_eco.proof.prover.formulas import (
    ANY_SIGN,
    NONZERO,
    ZERO,
    Atom,
    Formula,
    Junction,
    Quotient,
    Signs,
    all_of,
    conjuncts,
    flipped,
    joined,
    product_signs,
)

_MAX_SIZE_TO_FACTOR = 20_000  # terms times degree


class OutOfVariables(Exception):
    """A FLINT ring cannot grow, so the work starts again in a larger one."""


def bounded_factors(polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
    """As ``factors_of``, but a large polynomial gives up only a monomial: FLINT cannot be stopped while it factors."""
    if len(polynomial) * polynomial.total_degree() <= _MAX_SIZE_TO_FACTOR:
        with suppress(TooLarge):
            return factors_of(polynomial)
    monomial, leading = polynomial.term_content(), polynomial.leading_coefficient()
    content, factors = factors_of(monomial)
    rest = polynomial / (monomial * leading / content)
    return leading, factors if rest == 1 else [*factors, (rest, 1)]


class SignTable:
    """Factors by number. Variable number k is also factor number k."""

    def __init__(self, capacity: int) -> None:
        self.context = fmpq_mpoly_ctx.get(("x", capacity), "lex")
        self.factors: list[Polynomial] = list(self.context.gens())
        self.signs: list[Signs] = [ANY_SIGN] * capacity
        self.capacity, self.count = capacity, 0
        self.learned: set[int] = set()  # factors whose sign rests on a hypothesis
        self.relations: dict[int, Polynomial] = {}  # a polynomial that is zero, which lowers this variable's powers
        self.axioms: dict[int, list[Formula]] = defaultdict(list)  # what defines each auxiliary variable
        self.lemmas: list[tuple[int, Formula]] = []  # further facts about a variable, for when the axioms fall short
        self._numbers = {str(factor): at for at, factor in enumerate(self.factors)}

    def constant(self, value: int | fmpq) -> Quotient:
        return Quotient(self.context.constant(value))

    def variable(self, at: int) -> Quotient:
        return Quotient(self.factors[at])

    def new_variable(self, signs: Signs = ANY_SIGN) -> int:
        if self.count == self.capacity:
            raise OutOfVariables
        self.signs[self.count] = signs
        self.count += 1
        return self.count - 1

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """The same value with powers of roots lowered. Relations are monic, and later ones hold earlier variables."""
        for at in sorted(self.relations, reverse=True):
            if polynomial.degrees()[at] >= self.relations[at].degrees()[at]:
                remainder, scale = pseudo_remainder(polynomial, self.relations[at], at)
                polynomial = remainder / scale
        return polynomial

    def factorise(self, polynomial: Polynomial) -> tuple[fmpq, list[tuple[int, int]]]:
        """The rational content, and the number of each factor with its multiplicity."""
        content, factors = bounded_factors(polynomial)
        return content, [(self._number(factor), multiplicity) for factor, multiplicity in factors]

    def _number(self, factor: Polynomial) -> int:
        number = self._numbers.setdefault(str(factor), len(self.factors))
        if number == len(self.factors):
            self.factors.append(factor)
            self.signs.append(self.signs_of_terms(factor))
        return number

    def signs_of_terms(self, polynomial: Polynomial) -> Signs:
        """The signs that a sum can have, going by the sign of each term alone."""
        spend(10 + 3 * len(polynomial))
        doubtful = [at for at in variables_of(polynomial) if self.signs[at] != {1}]
        if not doubtful and not polynomial.is_zero():
            signs = frozenset(1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs())
            return signs if len(signs) == 1 else ANY_SIGN
        seen: set[int] = set()
        can_vanish = True
        for exponents, coefficient in polynomial.terms():
            signs = product_signs((self.signs[at], int(exponents[at])) for at in doubtful if exponents[at])
            seen |= (signs if coefficient > 0 else flipped(signs)) - ZERO
            can_vanish = can_vanish and 0 in signs
            if len(seen) == 2:
                return ANY_SIGN
        return frozenset(seen) | ZERO if can_vanish else frozenset(seen)

    def has_sign(self, value: Quotient, signs: Signs) -> Formula:
        """That the value has one of these signs. It says nothing useful where the denominator is zero."""
        (above, tops), (below, bottoms) = (self.factorise(self.reduced(part)) for part in (value.top, value.bottom))
        if above * below == 0:
            return 0 in signs
        exponents: dict[int, int] = defaultdict(int)
        for number, multiplicity in [*tops, *bottoms]:
            exponents[number] += multiplicity
        factors = tuple(sorted((number, 2 - exponent % 2) for number, exponent in exponents.items()))
        return self.simplified(Atom(factors, signs if above * below > 0 else flipped(signs)))

    def is_finite(self, value: Quotient) -> Formula:
        return self.has_sign(Quotient(value.bottom), NONZERO)

    def simplified(self, formula: Formula) -> Formula:
        """The formula without the factors and atoms whose sign is known."""
        if isinstance(formula, Junction):
            return joined(formula.needs_all, map(self.simplified, formula.parts))
        if isinstance(formula, bool):
            return formula
        spend(10)
        possible = product_signs((self.signs[number], exponent) for number, exponent in formula.factors)
        if possible <= formula.signs or not possible & formula.signs:
            return bool(possible & formula.signs)
        signs, unknown = formula.signs, []
        for number, exponent in formula.factors:
            own = product_signs([(self.signs[number], exponent)])
            if len(own) > 1:
                unknown.append((number, exponent))
            elif -1 in own:
                signs = flipped(signs)
        if len(unknown) == 1:
            [(number, exponent)] = unknown
            return Atom(((number, 1),), frozenset(sign for sign in ANY_SIGN if sign**exponent in signs))
        if 0 not in signs and (squares := [number for number, exponent in unknown if exponent == 2]):
            rest = Atom(tuple(factor for factor in unknown if factor[1] == 1), signs)
            return self.simplified(all_of(rest, *(Atom(((number, 1),), NONZERO) for number in squares)))
        return Atom(tuple(unknown), signs)

    def assume(self, formula: Formula) -> Formula:
        """Take the formula as true. Returns the part of it that the table cannot hold; False for a contradiction."""
        while True:
            formula, before = self.simplified(formula), list(self.signs)
            for part in conjuncts(formula):
                if isinstance(part, Atom) and (len(part.factors) == 1 or 0 not in part.signs):
                    for number, _ in part.factors:
                        self.signs[number] &= part.signs if len(part.factors) == 1 else NONZERO
                        self.learned.add(number)
            if before[: self.count] != self.signs[: self.count]:
                for number in range(self.capacity, len(self.factors)):
                    self.signs[number] &= self.signs_of_terms(self.factors[number])
            if not all(self.signs):
                return False
            if before == self.signs:
                return formula
