"""Ask Z3 whether a formula over the reals has a solution.

Z3 works in a thread and a context of its own. The caller only waits, so a time budget or Ctrl-C can stop it at any
moment without leaving Z3's objects half made.
"""

import atexit
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symbolic_eco.algebra.effort import remembered, spend, steps_left
from symbolic_eco.algebra.polynomials import Polynomial, variables_of
from symbolic_eco.algebra.roots import exact_real_roots
from symbolic_eco.proof.prover.formulas import Atom, Formula, factors_in
from symbolic_eco.proof.prover.table import SignTable

_MAX_TERMS = 5_000
_MAX_DEGREE = 400
_THREAD_NAME = "symbolic_eco z3"
_WAIT_SECONDS = 0.02
_STEPS_TO_START = 10_000
_FIRST_TICKS = 30_000
_MOST_TICKS_A_CONFLICT = 4_000
_OPERATORS = {(1,): ">", (0, 1): ">=", (-1,): "<", (-1, 0): "<=", (0,): "=", (-1, 1): "distinct"}


@dataclass
class Answer:
    """``solvable`` is None if Z3 gave up. Values are fractions, or for an irrational root its polynomial."""

    solvable: bool | None = None
    values: dict[int, Any] = field(default_factory=dict)
    approximations: dict[int, sp.Rational] = field(default_factory=dict)
    conflicts: int = 0

    def exact_value(self, at: int) -> sp.Expr:
        value = self.values.get(at, sp.S.One)
        if isinstance(value, sp.Expr):
            return value
        roots = exact_real_roots(tuple(map(sp.Integer, value))) or []
        return min(roots, key=lambda root: abs(root.evalf(50) - self.approximations[at]))


def bulk(table: SignTable, formula: Formula) -> int:
    """Terms times variables times degree above one, at most. Z3's uncounted arithmetic grows with this."""
    factors = (table.factors[number] for number in factors_in(formula))
    return max((len(f) * len(variables_of(f)) * (int(f.total_degree()) - 1) for f in factors), default=0)


def solve(table: SignTable, formula: Formula, effort: int, seed: int = 0, patient: bool = False) -> Answer:
    """``effort`` counts Z3's own ticks, so that the answer does not depend on the speed of the machine.

    A run that spends many ticks on each conflict is building huge polynomials, whose roots it may then seek for
    minutes without a tick. Unless ``patient``, such a run is given no more.
    """
    factors = {number: table.factors[number] for number in sorted(set(factors_in(formula)))}
    if sum(map(len, factors.values())) > _MAX_TERMS or any(f.total_degree() > _MAX_DEGREE for f in factors.values()):
        return Answer()
    variables = sorted({at for factor in factors.values() for at in variables_of(factor)})
    lines = [f"(declare-const x{at} Real)" for at in variables]
    lines += [f"(define-fun f{number} () Real {_polynomial(factor)})" for number, factor in factors.items()]
    text = "\n".join([*lines, f"(assert {_formula(formula)})"])
    ticks = effort if patient else min(effort, _FIRST_TICKS + 3 * len(text))
    while (answer := _answer(text, ticks, seed)).solvable is None and ticks < effort:
        if 0 < answer.conflicts * _MOST_TICKS_A_CONFLICT < ticks:
            break
        ticks = min(effort, 4 * ticks)
    return answer


@remembered
def _answer(text: str, effort: int, seed: int) -> Answer:
    spend(_STEPS_TO_START + len(text))
    # Stopped for want of steps, Z3 has used more than were left, so that answer is never returned.
    job = _Job(text, int(min(effort, steps_left() + 2)), seed)
    answer = job.run()
    spend(job.ticks)
    return answer


def _applied(operator: str, arguments: Iterable[str]) -> str:
    listed = list(arguments)
    return listed[0] if len(listed) == 1 else f"({operator} {' '.join(listed)})"


def _polynomial(polynomial: Polynomial) -> str:
    used, terms = variables_of(polynomial), []
    for exponents, coefficient in polynomial.terms():
        size = f"(/ {abs(coefficient.p)}.0 {coefficient.q}.0)"
        powers = [f"x{at}" for at in used for _ in range(exponents[at])]
        terms.append(_applied("*", [size if coefficient > 0 else f"(- {size})", *powers]))
    return _applied("+", terms)


def _formula(formula: Formula) -> str:
    if isinstance(formula, bool):
        return str(formula).lower()
    if not isinstance(formula, Atom):
        return _applied("and" if formula.needs_all else "or", map(_formula, formula.parts))
    if len(formula.signs) in (0, 3):
        return _formula(bool(formula.signs))
    product = _applied("*", (f"f{number}" for number, exponent in formula.factors for _ in range(exponent)))
    return f"({_OPERATORS[tuple(sorted(formula.signs))]} {product} 0.0)"


@atexit.register
def _let_interrupted_work_end() -> None:
    """Z3 may crash if the process is torn down around it."""
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join(2)


class _Job:
    def __init__(self, text: str, effort: int, seed: int) -> None:
        self.text, self.effort, self.seed = text, effort, seed
        self.answer = Answer()
        self.error: BaseException | None = None
        self.context: Any = None
        self.abandoned = False
        self.ticks = effort
        self.unfinished = threading.Lock()

    def run(self) -> Answer:
        import z3

        self.unfinished.acquire()
        try:
            threading.Thread(target=self._work, args=(z3,), name=_THREAD_NAME, daemon=True).start()
            while not self.unfinished.acquire(timeout=_WAIT_SECONDS):
                pass  # an interruption reaches a thread only between waits
        finally:
            self.abandoned = True
            if (context := self.context) is not None:
                with suppress(z3.Z3Exception):  # the interrupt may report the error that it causes
                    context.interrupt()
        if self.error:
            raise self.error
        return self.answer

    def _work(self, z3: Any) -> None:
        try:
            self.context = context = z3.Context()
            tactic = z3.Tactic("qfnra-nlsat", context)
            if self.seed:
                tactic = z3.With(tactic, shuffle_vars=True, seed=self.seed)
            solver = tactic.solver()
            solver.set("rlimit", self.effort, "ctrl_c", False)
            solver.from_string(self.text)
            result = z3.unknown if self.abandoned else solver.check()
            if result != z3.unknown:
                self.ticks = min(getattr(solver.statistics(), "rlimit_count", 0), self.effort)
                self.answer = _read(z3, solver.model()) if result == z3.sat else Answer(False)
            else:
                self.answer = Answer(conflicts=getattr(solver.statistics(), "nlsat_conflicts", 0))
        except z3.Z3Exception as error:
            if not any(word in str(error) for word in ("cancel", "limit", "memory", "timeout")):
                self.error = error
        finally:
            self.context = None
            self.unfinished.release()


def _read(z3: Any, model: Any) -> Answer:
    answer = Answer(True)
    for declaration in model.decls():
        if declaration.name().startswith("x"):
            at, value = int(declaration.name()[1:]), model[declaration]
            if z3.is_algebraic_value(value):
                answer.values[at] = [coefficient.as_long() for coefficient in reversed(list(value.poly()))]
                value = value.approx(40)
            answer.approximations[at] = sp.Rational(value.numerator_as_long(), value.denominator_as_long())
            answer.values.setdefault(at, answer.approximations[at])
    return answer
