"""What is known of Lambert's W, of roots of polynomials, and of a few other functions."""

import sympy as sp
from flint import arb, fmpq

from symbolic_eco.algebra.constants import Number, Point, bounds
from symbolic_eco.algebra.polynomials import variables_of
from symbolic_eco.proof.prover.formulas import (
    ANY_SIGN,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Quotient,
    all_of,
    any_of,
    implies,
)
from symbolic_eco.proof.prover.functions import Functions
from symbolic_eco.proof.prover.table import SignTable


def enclosed(table: SignTable, value: Quotient, number: Number | None) -> Formula:
    """That the value lies within the digits that are known of it."""
    if number is None or not abs(arb(number)) < 1e300 or abs(arb(number)) < 1e-300:
        return True
    low, high = bounds(number)
    return all_of(table.has_sign(value - low, NONNEGATIVE), table.has_sign(value - high, NONPOSITIVE))


def _polynomial(coefficients: list[Quotient], variable: Quotient) -> Quotient:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * variable + coefficient
    return value


def numeric_root(functions: Functions, root: sp.CRootOf) -> Quotient:
    table, ball = functions.table, Point({}).number(root)

    def define(at: int) -> Formula:
        coefficients = [table.constant(fmpq(c.p, c.q)) for c in root.poly.all_coeffs()]
        equation = _polynomial(coefficients, table.variable(at))
        axiom = all_of(table.has_sign(equation, ZERO), enclosed(table, table.variable(at), ball))
        table.relations[at] = equation.top
        return axiom

    return functions.named(("numeric root", root), POSITIVE if ball > 0 else NEGATIVE if ball < 0 else ANY_SIGN, define)


def _discriminant(coefficients: list[Quotient]) -> Quotient:
    """Of a quadratic or a cubic."""
    a, b, c, *last = coefficients
    if not last:
        return b**2 - a * c * 4
    [d] = last
    return a * b * c * d * 18 - b**3 * d * 4 + (b * c) ** 2 - a * c**3 * 4 - (a * d) ** 2 * 27


def root_count(functions: Functions, coefficients: list[Quotient]) -> Quotient:
    table, degree = functions.table, len(coefficients) - 1

    def define(at: int) -> Formula:
        count = table.variable(at)
        finite = all_of(*map(table.is_finite, coefficients))
        whole = any_of(*(table.has_sign(count - k, ZERO) for k in range(degree + 1)))
        crosses = table.has_sign(coefficients[0], NONZERO) if degree % 2 else False
        crosses = any_of(crosses, table.has_sign(coefficients[0] * coefficients[-1], NEGATIVE))
        known = [implies(crosses, table.has_sign(count, POSITIVE))]
        if degree in (2, 3):
            discriminant, proper = _discriminant(coefficients), table.has_sign(coefficients[0], NONZERO)
            for signs, roots in ((POSITIVE, [degree]), (NEGATIVE, [degree - 2]), (ZERO, range(1, degree))):
                counted = any_of(*(table.has_sign(count - k, ZERO) for k in roots))
                known.append(implies(all_of(proper, table.has_sign(discriminant, signs)), counted))
        return all_of(whole, implies(finite, *known))

    return functions.named(("count", *(c.key for c in coefficients)), NONNEGATIVE, define)


def real_root(functions: Functions, index: int, coefficients: list[Quotient]) -> tuple[Quotient, Formula]:
    """The root, and the condition that it exists."""
    table = functions.table
    exists = table.has_sign(root_count(functions, coefficients) - index, POSITIVE)

    def define(at: int) -> Formula:
        equation = _polynomial(coefficients, table.variable(at))
        return implies(all_of(exists, *map(table.is_finite, coefficients)), table.has_sign(equation, ZERO))

    return functions.named(("real root", index, *(c.key for c in coefficients)), ANY_SIGN, define), exists


def order_roots(functions: Functions, earlier: int, later: int, coefficients: list[Quotient]) -> None:
    (low, _), (high, exists) = (real_root(functions, index, coefficients) for index in (earlier, later))
    functions.table.axioms[variables_of(high.top)[0]].append(
        implies(exists, functions.table.has_sign(high - low, POSITIVE))
    )


def lambert(functions: Functions, argument: Quotient, lower: bool, defined: Formula) -> tuple[Quotient, Formula]:
    """W on branch 0, or on the ``lower`` branch -1, and the condition that it is real."""
    table, one = functions.table, functions.table.constant(1)
    real = table.has_sign(argument, NEGATIVE if lower else NONNEGATIVE)
    is_positive = not lower and table.has_sign(argument, POSITIVE) is True
    if lower or real is not True:
        in_reach = table.has_sign(argument * functions.exponential(one) + 1, NONNEGATIVE)
        real = all_of(real, in_reach) if lower else any_of(real, in_reach)
    guard = all_of(real, table.is_finite(argument))

    def define(at: int) -> Formula:
        w = table.variable(at)
        if is_positive and guard is True and defined is True:
            functions.products[at] = argument
            functions.record(w, argument / w, True)
            return True
        equation = table.has_sign(w * functions.exponential(w) - argument, ZERO)
        return implies(guard, equation, table.has_sign(w + 1, NONPOSITIVE if lower else NONNEGATIVE))

    signs = POSITIVE if is_positive else NEGATIVE if lower else ANY_SIGN
    return functions.named(("lambert", lower, argument.key), signs, define), real


def circular(functions: Functions, angle: Quotient) -> tuple[Quotient, Quotient]:
    """The sine and the cosine."""
    table = functions.table
    cosine = functions.named(("cos", angle.key), ANY_SIGN, lambda at: True)

    def define(at: int) -> Formula:
        sine = table.variable(at)
        circle = sine**2 + cosine**2 - 1
        table.axioms[variables_of(cosine.top)[0]].append(on_circle := table.has_sign(circle, ZERO))
        table.relations[at] = circle.top
        chord = [table.has_sign(angle**2 - sine**2, POSITIVE), table.has_sign(cosine * 2 + angle**2 - 2, POSITIVE)]
        return all_of(on_circle, implies(table.has_sign(angle, NONZERO), *chord))

    return functions.named(("sin", angle.key), ANY_SIGN, define), cosine


def floor(functions: Functions, argument: Quotient) -> Quotient:
    table = functions.table

    def define(at: int) -> Formula:
        part = argument - table.variable(at)
        return implies(table.is_finite(argument), table.has_sign(part, NONNEGATIVE), table.has_sign(part - 1, NEGATIVE))

    return functions.named(("floor", argument.key), ANY_SIGN, define)


def bernoulli(table: SignTable, base: Quotient, exponent: Quotient, power: Quotient, guard: Formula) -> None:
    """x**s lies above its tangent at x = 1 where s(s - 1) > 0, and below it where s(s - 1) < 0."""
    if guard is False or not (used := variables_of(power.top) + variables_of(power.bottom)):
        return
    gap, bend = power - 1 - exponent * (base - 1), exponent * (exponent - 1) * (base - 1) ** 2
    cases = [implies(table.has_sign(bend, signs), table.has_sign(gap, signs)) for signs in (POSITIVE, NEGATIVE)]
    table.lemmas.append((max(used), implies(guard, *cases)))
