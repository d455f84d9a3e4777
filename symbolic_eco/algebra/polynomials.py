"""SymPy expressions as ratios of FLINT polynomials, and back.

Whatever is not polynomial (``exp(-m*tau)``, ``x**s``, ``sqrt(2)``, a sum) is one more generator. Generators are
treated as independent, so a polynomial that is zero is zero, but one that is not may still vanish: see ``reduced``.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cmp_to_key
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from symbolic_eco.algebra.effort import TooLarge as TooLarge
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.exponents import LongExponent, is_long
from symbolic_eco.algebra.symbols import natural_key

Polynomial: TypeAlias = Any  # flint.fmpq_mpoly
Ratio: TypeAlias = tuple[Polynomial, Polynomial]

# A call into FLINT cannot be interrupted, so each is kept to about a second and a few hundred megabytes.
_MAX_TERM_PAIRS = 5_000_000
_MAX_TERMS_TO_FACTOR = 20_000
_MAX_DEGREE_TO_FACTOR = 300
_MAX_STEPS_TO_FACTOR = 800_000
_MAX_DEGREE = 5_000
_MAX_SPLIT_EXPONENT = 8
_CANONICAL = cmp_to_key(sp.Basic.compare)


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MAX_TERM_PAIRS:
        raise TooLarge
    spend(2 + len(left) * len(right) // 8)
    return left * right


def power(base: Polynomial, exponent: int) -> Polynomial:
    if exponent * base.total_degree() > _MAX_DEGREE:
        raise TooLarge
    if len(base) <= 1 or exponent <= 1:
        return base**exponent
    result = base
    for _ in range(exponent - 1):
        result = times(result, base)
    return result


def lowest_terms(numerator: Polynomial, denominator: Polynomial) -> Ratio:
    if denominator.is_zero():
        raise ZeroDivisionError("a denominator is identically zero")
    if len(denominator) > 1 and len(numerator) + len(denominator) > 5 * _MAX_TERMS_TO_FACTOR:
        raise TooLarge
    spend(10 + (len(numerator) + len(denominator)) * (5 if len(denominator) > 1 else 1))
    common = numerator.gcd(denominator)
    common *= (denominator / common).leading_coefficient()
    return numerator / common, denominator / common


def add(left: Ratio, right: Ratio) -> Ratio:
    if left[1] == right[1]:
        return left[0] + right[0], left[1]
    to_left, to_right = lowest_terms(right[1], left[1])
    return times(left[0], to_left) + times(right[0], to_right), times(left[1], to_left)


def factors_of(polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
    """The rational content, and the irreducible factors with their multiplicities."""
    is_dense = len(polynomial) > 30 and polynomial.total_degree() > _MAX_DEGREE_TO_FACTOR
    if is_dense or len(polynomial) > _MAX_TERMS_TO_FACTOR:
        raise TooLarge
    spend(30 + 40 * len(polynomial))
    degrees = polynomial.degrees()
    if len(polynomial) > 2 and 1 in degrees:
        # a*x + b is irreducible if a and b share no factor, and one gcd costs far less than factoring.
        at = degrees.index(1)
        if not (rest := polynomial.subs({at: 0})).is_zero() and polynomial.derivative(at).gcd(rest).is_one():
            content = _content(polynomial)
            return content, [(polynomial / content, 1)]
    # Few terms can hide many factors, as in x**960 - y**960, so the degrees set the cost too.
    spans = (polynomial / polynomial.term_content()).degrees() if len(polynomial) > 1 else (0,)
    first, second, *others = sorted((*spans, 0), reverse=True)
    if (steps := int(2 * first**2 + first * second * sum(others) // 4)) > _MAX_STEPS_TO_FACTOR:
        raise TooLarge
    spend(steps)
    content, factors = polynomial.factor()
    return content, [(factor, int(multiplicity)) for factor, multiplicity in factors]


def _content(polynomial: Polynomial) -> fmpq:
    """What FLINT divides a factor by: its coefficients become coprime integers, the leading one positive."""
    coefficients = polynomial.coeffs()
    content = fmpq(math.gcd(*(int(c.p) for c in coefficients)), math.lcm(*(int(c.q) for c in coefficients)))
    return content if coefficients[0] > 0 else -content


def variables_of(polynomial: Polynomial) -> list[int]:
    """The positions of the generators that occur."""
    return [at for at, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients_in(polynomial: Polynomial, at: int) -> list[Polynomial]:
    """The coefficients of generator number ``at``, from the constant up."""
    generator = polynomial.context().gen(at)
    coefficients = []
    while not polynomial.is_zero():
        spend(8 + len(polynomial) // 2)
        coefficients.append(polynomial.subs({at: 0}))
        polynomial = (polynomial - coefficients[-1]) / generator
    return coefficients or [polynomial]


def substituted(polynomial: Polynomial, values: Mapping[int, Ratio]) -> Ratio:
    """The polynomial with ratios put in for some generators, which the ratios must not hold."""
    scale = polynomial.context().constant(1)
    for at, (numerator, denominator) in values.items():
        if polynomial.degrees()[at] > 0:
            *lower, polynomial = coefficients_in(polynomial, at)
            cleared = polynomial.context().constant(1)
            for coefficient in reversed(lower):
                cleared = times(cleared, denominator)
                polynomial = times(polynomial, numerator) + times(coefficient, cleared)
            polynomial, scale = lowest_terms(polynomial, times(scale, cleared))
    return polynomial, scale


def pseudo_remainder(dividend: Polynomial, divisor: Polynomial, at: int) -> Ratio:
    """The remainder in generator ``at``, and the multiple of ``dividend`` that it is the remainder of."""
    degree, leading = divisor.degrees()[at], coefficients_in(divisor, at)[-1]
    generator, scale = divisor.context().gen(at), divisor.context().constant(1)
    while (excess := dividend.degrees()[at] - degree) >= 0:
        top, multiplier = lowest_terms(coefficients_in(dividend, at)[-1], leading)
        dividend = times(dividend, multiplier) - times(top * generator**excess, divisor)
        scale = times(scale, multiplier)
    return dividend, scale


def _as_powers(node: sp.Expr) -> list[tuple[sp.Expr, int]] | None:
    """A power as whole powers of simpler things, so that x**s, x**(2*s) and x**(s - 1) share a generator."""
    if not isinstance(node, sp.Pow | sp.exp):
        return None
    base, exponent = node.base, node.exp
    if exponent.is_Integer:
        return [(base, int(exponent))]
    whole, rest = exponent.as_coeff_Add()
    if whole.is_Integer and whole != 0 and node.is_Pow:
        return [(base, int(whole)), (base**rest, 1)]
    multiple = exponent.as_coeff_Mul(rational=True)[0].p
    if abs(multiple) > _MAX_SPLIT_EXPONENT and (is_long(exponent) or not exponent.is_Rational):
        multiple = -1 if multiple < 0 else 1
    if multiple == 1:
        return None
    root = base ** (exponent / multiple)
    return None if root.has(node) else [(root, multiple)]


def _generators(expressions: Iterable[sp.Expr]) -> set[sp.Expr]:
    found, seen, waiting = set(), set(), list(expressions)
    while waiting:
        node = waiting.pop()
        if node in seen or node.is_Number or isinstance(node, LongExponent):
            continue
        seen.add(node)
        if node.is_Add or node.is_Mul:
            waiting.extend(node.args)
        elif (powers := _as_powers(node)) is not None:
            waiting.extend(base for base, _ in powers)
        else:
            found.add(node)
            if is_radical(node):
                waiting.append(node.base)  # needed to reduce its powers
    return found


def _is_positive(node: sp.Expr) -> bool:
    """Wherever it has a value. Exponents are real, though SymPy does not know that of a plain symbol."""
    return bool(
        node.is_positive or (isinstance(node, sp.Pow | sp.exp) and node.base.is_positive and not node.has(sp.I))
    )


def is_radical(node: sp.Expr) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.p == 1)


def as_rational(number: fmpq) -> sp.Rational:
    """A FLINT fraction as SymPy's."""
    return sp.Integer(int(number.p)) if number.q == 1 else sp.Rational(int(number.p), int(number.q))


def _sum_of_monomials(terms: list[tuple[sp.Rational, list[sp.Expr]]]) -> sp.Expr:
    """What SymPy would build, without its search for simplifications: distinct monomials in symbols have none."""
    constant = [number for number, factors in terms if not factors]
    products = [factors if number is sp.S.One else [number, *factors] for number, factors in terms if factors]
    distinct = {factor for factors in products for factor in factors}
    rank = {factor: at for at, factor in enumerate(sorted(distinct, key=_CANONICAL))}.__getitem__
    ordered = sorted((sorted(p, key=rank) for p in products), key=lambda p: (len(p), list(map(rank, p))))
    # That is nearly always SymPy's order, and its own slow comparison then has little to do.
    summands = sorted((sp.Mul._from_args(factors, True) for factors in ordered), key=_CANONICAL)
    return sp.Add._from_args([*constant, *summands], True)


class Ring:
    """The polynomials over everything that occurs in some expressions. ``first`` become generators 0, 1, ..."""

    def __init__(self, expressions: Iterable[sp.Expr], first: Sequence[sp.Expr] = ()) -> None:
        others = _generators(expressions) - set(first)
        symbols = sorted((g for g in others if g.is_Symbol), key=lambda g: (natural_key(g.name), _CANONICAL(g)))
        self.generators = (*first, *symbols, *sorted(others - set(symbols), key=_CANONICAL))
        self.position = {generator: at for at, generator in enumerate(self.generators)}
        self.context = fmpq_mpoly_ctx.get(("x", max(len(self.generators), 1)), "lex")
        self.zero, self.one = self.context.constant(0), self.context.constant(1)
        self._ratios: dict[sp.Expr, Ratio] = {}
        self._expressions: dict[str, sp.Expr] = {}
        self._factors: dict[str, tuple[fmpq, list[tuple[Polynomial, int]]]] = {}
        self._powers: dict[tuple[int, int], sp.Expr] = {}

    def fraction(self, expression: sp.Expr) -> Ratio:
        """Numerator and denominator in lowest terms. ``ZeroDivisionError`` if the expression is never defined."""
        if expression not in self._ratios:
            spend(20)
            self._ratios[expression] = self._convert(expression)
        return self._ratios[expression]

    def _convert(self, node: sp.Expr) -> Ratio:
        if node in self.position:
            return self.context.gen(self.position[node]), self.one
        if isinstance(node, LongExponent):
            return self._convert(node.value)
        if node.is_Number:
            if not node.is_finite:
                raise ZeroDivisionError(f"{node} is not a finite number")
            number = exact(node)
            return self.context.constant(fmpq(number.p, number.q)), self.one
        if node.is_Add:
            total = self.zero, self.one
            for term in node.args:
                total = add(total, self.fraction(term))
            return lowest_terms(*total)
        numerator = denominator = self.one
        for base, exponent in [(factor, 1) for factor in node.args] if node.is_Mul else _as_powers(node) or []:
            top, bottom = self.fraction(base)[:: 1 if exponent > 0 else -1]
            numerator = times(numerator, power(top, abs(exponent)))
            denominator = times(denominator, power(bottom, abs(exponent)))
        if not isinstance(node, sp.Mul | sp.Pow | sp.exp):
            raise KeyError(f"{node} is not in this ring")
        return lowest_terms(numerator, denominator)

    used = staticmethod(variables_of)

    def reduced(self, numerator: Polynomial, denominator: Polynomial) -> Ratio:
        """The same ratio, using what is known of radicals and numeric roots: sqrt(a)**2 is a."""
        algebraic = [at for at, g in enumerate(self.generators) if is_radical(g) or isinstance(g, sp.CRootOf)]
        for at in sorted(algebraic, key=lambda at: -sp.count_ops(self.generators[at])):  # outer radicals first
            relation = self.relation(at)
            (top, top_scale), (bottom, bottom_scale) = (
                pseudo_remainder(part, relation, at) for part in (numerator, denominator)
            )
            numerator, denominator = lowest_terms(times(top, bottom_scale), times(bottom, top_scale))
        return numerator, denominator

    def relation(self, at: int) -> Polynomial:
        """The polynomial that is zero by the definition of this generator, a radical or a numeric root."""
        node, generator = self.generators[at], self.context.gen(at)
        if is_radical(node):
            numerator, denominator = self.fraction(node.base)
            return denominator * generator**node.exp.q - numerator
        return sum((fmpq(c.p, c.q) * generator**degree for (degree,), c in node.poly.terms()), self.zero)

    def sign(self, polynomial: Polynomial, strict: bool = True) -> int | None:
        """1 or -1 if every term has that sign where it is real, 0 for zero, else None.

        Unless ``strict``, the value may also be zero.
        """
        coefficients = polynomial.coeffs()
        if not coefficients:
            return 0
        used = self.used(polynomial)
        doubtful = [at for at in used if not _is_positive(self.generators[at])]
        if not doubtful:
            return 1 if min(coefficients) > 0 else -1 if max(coefficients) < 0 else None
        signs, certain = set(), False
        for exponents, coefficient in polynomial.terms():
            sign = 1 if coefficient > 0 else -1
            present = [(self.generators[at], exponents[at] % 2) for at in doubtful if exponents[at]]
            for generator, odd in present:
                if odd and generator.is_nonpositive:
                    sign = -sign
                elif not (generator.is_nonnegative or is_radical(generator) or not odd):
                    return None
            signs.add(sign)
            certain = certain or all(generator.is_negative for generator, _ in present)
        return signs.pop() if len(signs) == 1 and (certain or not strict) else None

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        """The polynomial as a SymPy sum."""
        key = polynomial.str()
        if key not in self._expressions:
            spend(60 * len(polynomial))
            used = self.used(polynomial)
            terms = [
                (as_rational(coefficient), [self._power(at, int(exponents[at])) for at in used if exponents[at]])
                for exponents, coefficient in polynomial.terms()
            ]
            if all(self.generators[at].is_Symbol for at in used):
                self._expressions[key] = _sum_of_monomials(terms)
            else:
                self._expressions[key] = sp.Add(*(sp.Mul(number, *factors) for number, factors in terms))
        return self._expressions[key]

    def _power(self, at: int, exponent: int) -> sp.Expr:
        if exponent == 1:
            return self.generators[at]
        if (at, exponent) not in self._powers:
            self._powers[at, exponent] = self.generators[at] ** exponent
        return self._powers[at, exponent]

    def factorisation(
        self, numerator: Polynomial, denominator: Polynomial
    ) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
        """A rational number and factors with exponents, signed as a paper would: (K1 - a*K2)/(1 - a*b)."""
        (content, above), (divisor, below) = self.signed_factors(numerator), self.signed_factors(denominator)
        content, factors = content / divisor, [*above, *((factor, -exponent) for factor, exponent in below)]
        mixed = [at for at, (factor, exponent) in enumerate(factors) if exponent % 2 and min(factor.coeffs()) < 0]
        if content < 0 and mixed:
            # The sign goes into the factor that it leaves with the fewest minus signs.
            at = min(mixed, key=lambda at: sum(1 if c > 0 else -1 for c in factors[at][0].coeffs()))
            factors[at], content = (-factors[at][0], factors[at][1]), -content
        return content, factors

    def signed_factors(self, polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
        """Each factor has its term of lowest degree positive."""
        key = polynomial.str()
        if key not in self._factors:
            content, factors = factors_of(polynomial)
            for at, (factor, exponent) in enumerate(factors):
                if min(factor.coeffs()) < 0 and min(factor.terms(), key=lambda term: sum(map(int, term[0])))[1] < 0:
                    factors[at], content = (-factor, exponent), content * (-1) ** exponent
            self._factors[key] = content, factors
        return self._factors[key]

    def factored(self, numerator: Polynomial, denominator: Polynomial | None = None) -> sp.Expr:
        """The ratio as a SymPy product of its irreducible factors."""
        content, factors = self.factorisation(numerator, self.one if denominator is None else denominator)
        return sp.Mul(as_rational(content), *(self.expression(factor) ** exponent for factor, exponent in factors))
