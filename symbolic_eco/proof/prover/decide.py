"""One attempt at a question: signs first, then structure, then Z3.

"No such point" rests on the translation to polynomials, which only ever loses information. A point is never taken on
trust from that translation: it counts once the conditions themselves have been evaluated there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symbolic_eco.algebra.effort import MILLION, spend
from symbolic_eco.algebra.polynomials import variables_of
from symbolic_eco.proof.prover import exponentials, z3_solver
from symbolic_eco.proof.prover.formulas import (
    NONNEGATIVE,
    NONPOSITIVE,
    ZERO,
    Atom,
    Formula,
    all_of,
    any_of,
    factors_in,
    negation,
)
from symbolic_eco.proof.prover.functions import Exponential
from symbolic_eco.proof.prover.question import Finding, Question, Values
from symbolic_eco.proof.prover.structure import Structure
from symbolic_eco.proof.prover.translate import Translation

BY_SIGNS = "exact normal forms and the signs of factors"
BY_STRUCTURE = "squares and the assumed bounds"
BY_Z3 = "Z3's decision procedure for real polynomials"
BY_BOUNDS = "Z3, from the monotonicity and convexity of exp and log"


@dataclass(frozen=True)
class Effort:
    """How much work to do, in units that do not depend on the machine."""

    steps: int
    structure_steps: int
    z3_steps: int
    z3_orders: int  # Z3's time depends greatly on the order of the variables
    corrections: int
    z3_bulk: float = 5_000  # past this, Z3 tends to work for seconds on algebraic numbers without counting a tick


QUICK = Effort(MILLION, structure_steps=25, z3_steps=150_000, z3_orders=1, corrections=2)
USUAL = Effort(6 * MILLION, structure_steps=300, z3_steps=400_000, z3_orders=2, corrections=8)
UTMOST = Effort(15 * MILLION, structure_steps=3000, z3_steps=6_000_000, z3_orders=4, corrections=40, z3_bulk=math.inf)
_BULK_OF_SHUFFLING = 20  # in an order of the variables that is not its own choice, Z3 stalls on far smaller problems


class Attempt:
    def __init__(self, question: Question, translation: Translation, effort: Effort) -> None:
        self.question, self.translation, self.effort = question, translation, effort
        self.table = translation.table

    def run(self) -> Finding:
        table, translation = self.table, self.translation
        spend(200)
        hypotheses = self._hypotheses()
        # The second pass knows the signs that the first has learned, so it needs fewer cases.
        if hypotheses is not False and translation.functions.guessed_a_sign:
            hypotheses = self._hypotheses()
        if hypotheses is False:
            return Finding(False, method=BY_SIGNS)
        denied = [negation(translation.truth(condition)) for condition in self.question.fails]
        denied += [negation(translation.domain(condition).real) for condition in self.question.unreal]
        structure = Structure(table, self.effort.structure_steps)  # its bounds are the hypotheses alone
        if (formula := table.assume(all_of(hypotheses, *denied))) is False:
            return Finding(False, method=BY_SIGNS)
        for number in dict.fromkeys([*factors_in(all_of(*denied, hypotheses)), *sorted(table.learned)]):
            if number >= table.capacity:
                table.signs[number] &= structure.signs(table.factors[number])
                if (formula := table.assume(formula)) is False:
                    return Finding(False, method=BY_STRUCTURE)
        return self._by_z3(formula)

    def _hypotheses(self) -> Formula:
        return self.table.assume(all_of(*map(self.table.assume, self._each_hypothesis())))

    def _each_hypothesis(self) -> Iterator[Formula]:
        translation, table, question = self.translation, self.table, self.question
        translation.terms.clear()
        for symbol, at in translation.symbols.items():
            if symbol.is_integer:
                yield from (self._not_between(at, whole) for whole in (-1, 0))
        for symbol, value in question.solved.items():
            at, term = translation.symbols[symbol], translation.term(value)
            translation.terms[symbol] = term
            yield term.defined
            yield table.has_sign(term.value, table.signs[at])
            yield table.has_sign(term.value - table.variable(at), ZERO)
        yield from map(translation.truth, question.holds)
        yield from (translation.domain(condition).finite for condition in question.finite)
        yield from (translation.domain(condition).defined for condition in question.real)

    def _not_between(self, at: int, whole: int) -> Formula:
        table, excess = self.table, self.table.variable(at) - whole
        return any_of(table.has_sign(excess, NONPOSITIVE), table.has_sign(excess - 1, NONNEGATIVE))

    def _closed(self, formula: Formula) -> tuple[Formula, list[Exponential], list[Formula]]:
        """The formula with all that defines its variables, and the exponentials and lemmas that bear on those."""
        table = self.table
        parts = [formula, *(Atom(((number, 1),), table.signs[number]) for number in sorted(table.learned))]
        pairs: list[Exponential] = []
        used = set(self.translation.symbols.values())
        while True:
            mentioned = {number for part in [*parts, *(p.guard for p in pairs)] for number in factors_in(part)}
            found = {at for number in mentioned for at in variables_of(table.factors[number])}
            if not (new := found.union(*(pair.variables for pair in pairs)) - used):
                break
            used |= new
            parts += [table.simplified(axiom) for at in sorted(new) for axiom in table.axioms[at]]
            pairs = [
                p for p in self.translation.functions.exponentials.values() if max(p.variables, default=-1) in used
            ]
        parts += [Atom(((at, 1),), table.signs[at]) for at in sorted(used) if len(table.signs[at]) < 3]
        return all_of(*parts), pairs, [lemma for at, lemma in table.lemmas if at in used]

    def _by_z3(self, formula: Formula) -> Finding:
        numbers = sorted({*factors_in(formula), *self.table.learned})
        compared = exponentials.logarithms_compared(self.translation.functions, numbers)
        closed, pairs, lemmas = self._closed(all_of(formula, *compared))
        if not pairs:
            return self._solve(closed, pairs, self.effort.corrections)
        # Each fact about exp makes Z3 stronger and slower, so they are added by degrees.
        tried = set()
        for depth, extra, corrections in (
            (0, [], 0),
            (1, [], 0),
            (0, lemmas, 0),
            (1, [], self.effort.corrections),
            (2, [], 1),
        ):
            stage = all_of(closed, *exponentials.facts(self.table, pairs, depth), *extra)
            if (stage, corrections) not in tried:
                tried.add((stage, corrections))
                if (found := self._solve(stage, pairs, corrections)).exists is not None:
                    return found
        return Finding()

    def _solve(self, formula: Formula, pairs: list[Exponential], corrections: int) -> Finding:
        for _ in range(corrections + 1):
            effort, bulk, answer = self.effort, z3_solver.bulk(self.table, formula), z3_solver.Answer()
            orders = effort.z3_orders if bulk * _BULK_OF_SHUFFLING <= effort.z3_bulk else int(bulk <= effort.z3_bulk)
            for seed in range(orders):
                answer = z3_solver.solve(self.table, formula, effort.z3_steps, seed, effort == UTMOST)
                if answer.solvable is not None:
                    break
            if not answer.solvable:
                return Finding(answer.solvable, method=BY_BOUNDS if pairs else BY_Z3)
            if (point := self._confirmed(answer)) is not None:
                return Finding(True, point)
            cuts = list(exponentials.corrections(self.table, pairs, answer))
            for symbol, at in self.translation.symbols.items():
                if symbol.is_integer and not (value := answer.approximations.get(at, sp.S.One)).is_Integer:
                    cuts.append(self._not_between(at, value.p // value.q))
            if formula == (formula := all_of(formula, *cuts)):
                break
        return Finding()

    def _confirmed(self, answer: z3_solver.Answer) -> Values | None:
        symbols = self.translation.symbols
        rounded = {s: answer.approximations.get(at, sp.S.One).limit_denominator(10**6) for s, at in symbols.items()}
        if self.question.is_met_by(rounded):
            return rounded
        values = {symbol: answer.exact_value(at) for symbol, at in symbols.items()}
        return values if values != rounded and self.question.is_met_by(values) else None
