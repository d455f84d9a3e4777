"""True polynomial statements about exp, which stand in for it before Z3."""

from collections.abc import Iterable, Iterator
from itertools import combinations

from flint import arb, ctx, fmpq

from symbolic_eco.algebra.constants import bounds
from symbolic_eco.algebra.polynomials import Polynomial, variables_of
from symbolic_eco.proof.prover.formulas import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Quotient,
    all_of,
    any_of,
    implies,
)
from symbolic_eco.proof.prover.functions import Exponential, Functions
from symbolic_eco.proof.prover.special import enclosed
from symbolic_eco.proof.prover.table import SignTable
from symbolic_eco.proof.prover.z3_solver import Answer

_MAX_COMPARED = 8
_MAX_EXPONENT = 200


def _same_sign(table: SignTable, first: Quotient, second: Quotient) -> Formula:
    return any_of(*(all_of(table.has_sign(first, s), table.has_sign(second, s)) for s in (POSITIVE, ZERO, NEGATIVE)))


def _above_tangent(table: SignTable, step: Quotient, start: Quotient, end: Quotient) -> Formula:
    """exp is strictly convex: with end = start*exp(step), each lies above the tangent at the other."""
    gaps = (end - start * (step + 1), start + end * (step - 1))
    return implies(table.has_sign(step, NONZERO), *(table.has_sign(gap, POSITIVE) for gap in gaps))


def facts(table: SignTable, pairs: list[Exponential], depth: int) -> Iterator[Formula]:
    """Depth 0: exp is increasing. 1: it lies above its tangent at 0. 2: above every tangent; Taylor and Padé bounds."""
    one = table.constant(1)
    for pair in pairs:
        u, value = pair.exponent, pair.value
        yield implies(pair.guard, table.has_sign(value, POSITIVE), _same_sign(table, u, value - 1))
        yield _enclosure(table, pair)
        if depth >= 1:
            yield implies(pair.guard, _above_tangent(table, u, one, value))
        if depth >= 2:
            taylor = _same_sign(table, u, value - 1 - u - u**2 / 2)
            yield implies(pair.guard, taylor, _same_sign(table, u, value * (u - 2) + u + 2))
    for first, second in combinations(pairs[:_MAX_COMPARED], 2):
        guard, step = all_of(first.guard, second.guard), second.exponent - first.exponent
        yield implies(guard, _same_sign(table, step, second.value - first.value))
        if depth >= 2:
            yield implies(guard, _above_tangent(table, step, first.value, second.value))


def logarithms_compared(functions: Functions, numbers: Iterable[int]) -> Iterator[Formula]:
    """Two products of powers are in the same order as their logarithms, which are sums."""
    table = functions.table
    for factor in [table.factors[number] for number in numbers]:
        if len(factor) == 2 and any(map(functions.is_transcendental, variables_of(factor))):
            first, second = (table.context.term(coefficient, powers) for powers, coefficient in factor.terms())
            ratio = Quotient(first, -second)
            if (guard := table.has_sign(ratio, POSITIVE)) is not False:
                yield implies(guard, _same_sign(table, functions.logarithm(ratio), ratio - 1))


def _constant(value: Quotient) -> fmpq | None:
    return value.top.leading_coefficient() if value.top.is_constant() and value.bottom == 1 else None


def _enclosure(table: SignTable, pair: Exponential) -> Formula:
    """Digits for the exponential or the logarithm of a number."""
    exponent, value = _constant(pair.exponent), _constant(pair.value)
    with ctx.workprec(128):
        if exponent is not None and abs(exponent) < _MAX_EXPONENT:
            return implies(pair.guard, enclosed(table, pair.value, arb(exponent).exp()))
        if value is not None and value > 0:
            return implies(pair.guard, enclosed(table, pair.exponent, arb(value).log()))
    return True


def corrections(table: SignTable, pairs: list[Exponential], answer: Answer) -> Iterator[Formula]:
    """Tangents and steps that cut off a solution in which some value is not the exponential of its exponent."""
    point = [fmpq(v.p, v.q) if (v := answer.approximations.get(at)) else fmpq(0) for at in range(table.capacity)]

    def at_point(polynomial: Polynomial) -> fmpq:
        return polynomial(*point)

    for pair in pairs:
        if at_point(pair.exponent.bottom) == 0 or at_point(pair.value.bottom) == 0:
            continue
        exponent, value = (at_point(q.top) / at_point(q.bottom) for q in (pair.exponent, pair.value))
        exponent = max(min(exponent, fmpq(_MAX_EXPONENT)), fmpq(-_MAX_EXPONENT))
        for bits in (4, 8, 16, 32, 64):  # short numbers keep Z3 quick
            anchor = fmpq((exponent * 2**bits).ceil(), 2**bits)
            with ctx.workprec(128):
                low, high = bounds(arb(anchor).exp(), bits + 4)
            step = pair.exponent - anchor
            if value < low * (1 + exponent - anchor):
                yield implies(pair.guard, table.has_sign(pair.value - (step + 1) * low, NONNEGATIVE))
                break
            if value * (1 - exponent + anchor) > high:
                yield implies(pair.guard, table.has_sign(pair.value * (step - 1) + high, NONNEGATIVE))
                break
