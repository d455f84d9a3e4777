"""SymPy conditions as formulas over polynomials, each value with the conditions under which it exists."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean, BooleanFunction

from symbolic_eco.algebra.constants import SIGNS_OF, NoValue, Point
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.exponents import LongExponent
from symbolic_eco.algebra.roots import RealRoot, RealRootCount
from symbolic_eco.proof.prover import special
from symbolic_eco.proof.prover.formulas import (
    ANY_SIGN,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Quotient,
    Signs,
    all_of,
    any_of,
    implies,
    negation,
)
from symbolic_eco.proof.prover.functions import Functions
from symbolic_eco.proof.prover.table import SignTable

_MAX_EXPANDED_POWER = 200
_REAL_ON_REALS = (sp.atan, sp.asinh, sp.erf)
_THROUGH_EXP = (sp.sinh, sp.cosh, sp.tanh)


@dataclass(frozen=True)
class Term:
    """A value, which means something only where it is ``finite`` (meets no pole) and ``real``."""

    value: Quotient
    finite: Formula = True
    real: Formula = True

    @property
    def defined(self) -> Formula:
        return all_of(self.finite, self.real)


def _built_on(parts: Iterable[Term], value: Quotient, finite: Formula = True, real: Formula = True) -> Term:
    parts = list(parts)
    return Term(value, all_of(finite, *(p.finite for p in parts)), all_of(real, *(p.real for p in parts)))


def _declared_signs(node: sp.Expr) -> Signs:
    ruled_out = {1: node.is_positive is False, 0: node.is_zero is False, -1: node.is_negative is False}
    return frozenset(sign for sign in ANY_SIGN if not ruled_out[sign])


class Translation:
    """One problem's translation. The user's symbols are variables 0, 1, ..."""

    def __init__(self, symbols: Iterable[sp.Symbol], capacity: int) -> None:
        self.table = SignTable(capacity)
        self.functions = Functions(self.table)
        self.symbols = {symbol: self.table.new_variable(_declared_signs(symbol)) for symbol in symbols}
        self.terms: dict[sp.Expr, Term] = {}

    def truth(self, condition: Boolean) -> Formula:
        """That the condition holds. A comparison is false where a side of it is not defined."""
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if condition.is_Relational and isinstance(condition.lhs, sp.Expr):
            left, right = map(self.term, condition.args)
            compared = self.table.has_sign(left.value - right.value, frozenset(SIGNS_OF[condition.rel_op]))
            return all_of(left.defined, right.defined, compared)
        if not isinstance(condition, BooleanFunction):
            return self.functions.unknown_truth(condition)
        parts = [self.truth(part) for part in condition.args]
        if isinstance(condition, sp.And | sp.Or):
            return all_of(*parts) if isinstance(condition, sp.And) else any_of(*parts)
        if isinstance(condition, sp.Not):
            return negation(parts[0])
        if isinstance(condition, sp.Implies):
            return implies(*parts)
        if isinstance(condition, sp.Equivalent):
            return any_of(all_of(*parts), all_of(*map(negation, parts)))
        if isinstance(condition, sp.ITE):
            return all_of(implies(parts[0], parts[1]), any_of(parts[0], parts[2]))
        if isinstance(condition, sp.Xor):
            odd: Formula = False
            for part in parts:
                odd = any_of(all_of(odd, negation(part)), all_of(negation(odd), part))
            return odd
        return self.functions.unknown_truth(condition)

    def domain(self, condition: Boolean) -> Term:
        """Where every side of every comparison in the condition is finite, and where it is real."""
        parts = [self.term(part) if isinstance(part, sp.Expr) else self.domain(part) for part in condition.args]
        return _built_on(parts, self.table.constant(0))

    def term(self, node: sp.Expr) -> Term:
        if node not in self.terms:
            spend(25)
            self.terms[node] = self._translate(node)
        return self.terms[node]

    def _translate(self, node: sp.Expr) -> Term:
        table = self.table
        if node.is_Rational:
            return Term(table.constant(fmpq(node.p, node.q)))
        if isinstance(node, LongExponent):
            return self.term(node.value)
        if node in self.symbols:
            return Term(table.variable(self.symbols[node]))
        if node in (sp.zoo, sp.nan):
            return Term(table.constant(0), finite=False)
        if node.is_Add or node.is_Mul:
            parts = [self.term(part) for part in node.args]
            value = parts[0].value
            for part in parts[1:]:
                value = value + part.value if node.is_Add else value * part.value
            return _built_on(parts, Quotient(table.reduced(value.top), value.bottom) if table.relations else value)
        if node.is_Pow:
            return self._power(node)
        if node is sp.E or isinstance(node, sp.exp):
            return self._exponential(self.term(sp.S.One if node is sp.E else node.exp))
        if isinstance(node, sp.log) and len(node.args) == 1:
            return self._logarithm(self.term(node.args[0]))
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Abs | sp.sign | sp.Heaviside | sp.Min | sp.Max):
            return self._kinked(node)
        if isinstance(node, _THROUGH_EXP):
            return self.term(node.rewrite(sp.exp, deep=False))
        if isinstance(node, sp.tan):
            return self.term(sp.Mul(sp.sin(node.args[0]), 1 / sp.cos(node.args[0]), evaluate=False))
        return self._special(node)

    def _power(self, node: sp.Pow) -> Term:
        table, base = self.table, self.term(node.base)
        if not node.exp.is_Rational or (abs(node.exp) > _MAX_EXPANDED_POWER and not node.base.is_Symbol):
            return self._symbolic_power(node, base, self.term(node.exp))
        finite = True if node.exp >= 0 else table.has_sign(base.value, NONZERO)
        if finite is False:
            return _built_on([base], table.constant(0), finite)
        if node.exp.is_Integer:
            return _built_on([base], base.value ** int(node.exp), finite)
        value = self.functions.power(base.value, fmpq(node.exp.p, node.exp.q))
        return _built_on([base], value, finite, table.has_sign(base.value, NONNEGATIVE))

    def _symbolic_power(self, node: sp.Pow, base: Term, exponent: Term) -> Term:
        table, logarithm = self.table, self._logarithm(base)
        usual = self._exponential(_built_on([logarithm, exponent], logarithm.value * exponent.value))
        special.bernoulli(table, base.value, exponent.value, usual.value, usual.defined)
        at_zero = table.has_sign(base.value, ZERO)
        cases = [
            (table.has_sign(base.value, POSITIVE), usual.value),
            (all_of(at_zero, table.has_sign(exponent.value, POSITIVE)), table.constant(0)),
            (all_of(at_zero, table.has_sign(exponent.value, ZERO)), table.constant(1)),
        ]
        finite = implies(at_zero, table.has_sign(exponent.value, NONNEGATIVE))
        real = table.has_sign(base.value, NONNEGATIVE)
        if real is True:
            return _built_on([base, exponent], self.functions.choice(cases), finite)
        # A negative base has a real power if the exponent is whole, and nothing is claimed about its value.
        whole = True if node.exp.is_integer else self.functions.unknown_truth(node)
        cases.append((negation(real), self.functions.named(("power", node), ANY_SIGN, lambda at: True)))
        return _built_on([base, exponent], self.functions.choice(cases), finite, any_of(real, whole))

    def _exponential(self, exponent: Term) -> Term:
        value = self.functions.exponential(exponent.value)
        self.functions.record(exponent.value, value, exponent.defined)
        return replace(exponent, value=value)

    def _logarithm(self, argument: Term) -> Term:
        finite, real = (self.table.has_sign(argument.value, signs) for signs in (NONZERO, NONNEGATIVE))
        value = self.table.constant(0) if finite is False else self.functions.logarithm(argument.value)
        term = _built_on([argument], value, finite, real)
        self.functions.record(value, argument.value, term.defined)
        return term

    def _piecewise(self, node: sp.Piecewise) -> Term:
        cases, finite, real = [], [], []
        reached: Formula = True
        for value, condition in node.args:
            holds, tested, term = self.truth(condition), self.domain(condition), self.term(value)
            chosen = all_of(reached, holds)
            cases.append((chosen, term.value))
            finite += [implies(reached, tested.finite), implies(chosen, term.finite)]
            real += [implies(reached, tested.real), implies(chosen, term.real)]
            reached = all_of(reached, negation(holds))
        return Term(self.functions.choice(cases), all_of(*finite), all_of(negation(reached), *real))

    def _kinked(self, node: sp.Expr) -> Term:
        table = self.table
        parts = [self.term(part) for part in node.args]
        values = [part.value for part in parts]
        if isinstance(node, sp.Min | sp.Max):
            value, side = values[0], 1 if isinstance(node, sp.Max) else -1
            for other in values[1:]:
                value = (value + other + self.functions.absolute(value - other) * side) / 2
            return _built_on(parts, value)
        if isinstance(node, sp.Abs):
            value = self.functions.absolute(values[0])
        else:
            below, at_zero = (-1, table.constant(0)) if isinstance(node, sp.sign) else (0, values[1])
            levels = {NEGATIVE: table.constant(below), ZERO: at_zero, POSITIVE: table.constant(1)}
            value = self.functions.choice([(table.has_sign(values[0], signs), v) for signs, v in levels.items()])
        if (real := parts[0].real) is True or not isinstance(node, sp.Abs):
            return _built_on(parts, value)
        # The modulus of a complex number, an eigenvalue say, is real.
        modulus = self.functions.named(("modulus", node), NONNEGATIVE, lambda at: True)
        return Term(self.functions.choice([(real, value), (negation(real), modulus)]), parts[0].finite)

    def _special(self, node: sp.Expr) -> Term:
        if isinstance(node, sp.CRootOf) and node.is_real:
            return Term(special.numeric_root(self.functions, node))
        if not isinstance(node, sp.Function) or not all(isinstance(part, sp.Expr) for part in node.args):
            return self._opaque(node, [])
        parts = [self.term(part) for part in node.args]
        values = [part.value for part in parts]
        defined = all_of(*(part.defined for part in parts))
        if isinstance(node, sp.LambertW) and node.args[1:] in ((), (0,), (-1,)):
            value, real = special.lambert(self.functions, values[0], node.args[1:] == (-1,), defined)
            return _built_on(parts, value, real=real)
        if isinstance(node, RealRootCount):
            return _built_on(parts, special.root_count(self.functions, values))
        if isinstance(node, RealRoot):
            value, exists = special.real_root(self.functions, node.index, values[1:])
            for earlier, later in pairwise(range(node.index + 1)):
                special.order_roots(self.functions, earlier, later, values[1:])
            return _built_on(parts, value, real=exists)
        if isinstance(node, sp.sin | sp.cos):
            return _built_on(parts, special.circular(self.functions, values[0])[isinstance(node, sp.cos)])
        if isinstance(node, sp.floor | sp.ceiling):
            side = 1 if isinstance(node, sp.floor) else -1
            return _built_on(parts, special.floor(self.functions, values[0] * side) * side)
        return self._opaque(node, parts)

    def _opaque(self, node: sp.Expr, parts: list[Term]) -> Term:
        """Something known only by its sign, and by its digits if it is a number."""
        try:
            ball = Point({}).number(node) if node.is_number else None
        except NoValue:
            ball = None
        table, signs = self.table, _declared_signs(node) if node.is_real else ANY_SIGN
        value = self.functions.named(
            ("opaque", node), signs, lambda at: special.enclosed(table, table.variable(at), ball)
        )
        if isinstance(node, _REAL_ON_REALS):
            return _built_on(parts, value)
        is_real = ball is not None or node.is_real or isinstance(node, AppliedUndef | sp.Indexed | sp.Derivative)
        if is_real:
            return Term(value, all_of(*(part.finite for part in parts)))
        return Term(value, real=self.functions.unknown_truth(node))
