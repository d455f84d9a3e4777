"""Reasoning that needs signs, done once for each sign that the parameters allow. No value is taken to be generic."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, spend
from symbolic_eco.algebra.signs import is_undefined, tidy
from symbolic_eco.algebra.sums.indices import has_families
from symbolic_eco.proof.conditions import BRIEFLY, satisfiable
from symbolic_eco.proof.prover.calculus import follows_by_calculus
from symbolic_eco.proof.prover.domains import is_rational
from symbolic_eco.proof.verdict import Verdict

T = TypeVar("T")
_MAX_CASES = 120
_RELATIONS = {1: sp.Gt, 0: sp.Eq, -1: sp.Lt}


class OutOfReach(Exception):
    """The method does not apply. The message says why, as a sentence."""


class _Fork(Exception):
    """The work must be done again under each of the conditions in ``args``, which leave out no possible point."""


@dataclass(frozen=True)
class Case:
    """The parameters' values that meet ``assumed`` and ``chosen``. ``ask`` settles a claim about families."""

    assumed: tuple[Boolean, ...]
    ask: Callable[[Boolean], Verdict]
    chosen: tuple[Boolean, ...] = ()
    failed: set[sp.Basic] = field(default_factory=set)  # what was tried in vain, so that no narrower case tries again

    def given(self, *conditions: Boolean) -> "Case":
        return replace(self, chosen=(*self.chosen, *conditions))

    def may(self, condition: Boolean) -> bool:
        """False only if the condition is proved never to hold."""
        if has_families(sp.Tuple(condition, *self.chosen)):
            return self.ask(sp.Implies(sp.And(*self.chosen), sp.Not(condition))).status != "proved"
        plain = [rule for rule in self.assumed if not has_families(rule)]
        return satisfiable(condition, [*plain, *self.chosen], None, steps=BRIEFLY) is not False

    def is_positive(self, value: sp.Expr) -> bool:
        """Whether a value that is known to be real is shown to be above zero, if need be by derivatives."""
        if value.is_positive or not self.may(sp.Le(value, 0, evaluate=False)):
            return True
        holds, claim = (*self.assumed, *self.chosen), sp.Gt(value, 0, evaluate=False)
        if is_rational(value) or has_families(sp.Tuple(value, *holds)) or any(rule.has(sp.Eq) for rule in self.chosen):
            return False
        fails = satisfiable(sp.Le(value, 0, evaluate=False), holds, None, steps=BRIEFLY)
        return fails is None and follows_by_calculus(claim, holds, MILLION)

    def signs(self, value: sp.Expr) -> list[int]:
        """The signs that a real value is not proved to lack."""
        if is_undefined(value := tidy(value)):
            raise OutOfReach("It divides by zero.")
        if value == 0 or value.is_positive or value.is_negative:
            return [0 if value == 0 else 1 if value.is_positive else -1]
        if not (signs := [sign for sign, test in _RELATIONS.items() if self.may(test(value, 0, evaluate=False))]):
            raise OutOfReach("It was not shown to be defined for any values of the parameters.")
        return signs

    def sign(self, value: sp.Expr) -> int:
        signs = self.signs(value)
        if len(signs) > 1:
            raise _fork(value, [_RELATIONS[sign] for sign in signs])
        return signs[0]

    def is_zero(self, value: sp.Expr) -> bool:
        signs = self.signs(value)
        if 0 in signs and len(signs) > 1:
            raise _fork(value, [sp.Ne, sp.Eq])
        return signs == [0]


def _fork(value: sp.Expr, tests: Sequence[type]) -> Exception:
    if any(isinstance(name, sp.Dummy) and name.is_integer for name in value.free_symbols):
        return OutOfReach("The terms of a sum may differ in a sign that matters.")
    return _Fork(*(test(tidy(value), 0, evaluate=False) for test in tests))


def in_each_case(whole: Case, work: Callable[[Case], T]) -> Iterator[tuple[Case, T | OutOfReach]]:
    """Cases that together cover the whole, each with the answer that holds throughout it."""
    waiting = [whole]
    for _ in range(_MAX_CASES):
        if not waiting:
            return
        spend(1000)
        case = waiting.pop(0)
        try:
            yield case, work(case)
        except _Fork as fork:
            waiting += map(case.given, fork.args)
        except OutOfReach as trouble:
            yield case, trouble
    if waiting:
        yield whole, OutOfReach("The signs of the parameters make too many cases. Assume some of them.")
