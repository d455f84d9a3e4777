"""From a claim and assumptions to a verdict."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.signs import size
from symbolic_eco.errors import ModelError
from symbolic_eco.proof.prover.claims import as_condition, as_conditions, bearing_on, on_each_side
from symbolic_eco.proof.prover.counterexamples import round_off
from symbolic_eco.proof.prover.decide import QUICK, USUAL, UTMOST, Effort
from symbolic_eco.proof.prover.domains import is_defined, poles_of
from symbolic_eco.proof.prover.goals import GoalProver, goals_of
from symbolic_eco.proof.prover.identities import mismatch
from symbolic_eco.proof.prover.question import Finding, Question, Values, symbols_of
from symbolic_eco.proof.prover.search import Searcher
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.printing import as_text

_FULL_STEPS = 20 * MILLION  # each attempt takes a part of these, if the caller sets no cap
_ENOUGH_SAMPLES = 20
_MAX_SIZE_NAMED = 30
_CUT_SHORT = " Time ran out after that was settled."
_MAY_BE_EMPTY = (
    "It follows from the assumptions, but no point was found that meets them, and anything follows from a "
    'contradiction. To prove only that it follows, write it as "assumptions implies claim".'
)
_STEPS = {
    GoalProver.try_quickly: "normal forms",
    GoalProver.try_generalising: "naming shared sums",
    GoalProver.try_tangents_early: "",
    GoalProver.try_usual_means: "signs, squares, Z3",
    GoalProver.try_tangents: "tangents",
    GoalProver.try_many_samples: "sampling",
    GoalProver.try_calculus: "derivatives",
    GoalProver.try_boundaries: "points where the sides meet",
    GoalProver.try_utmost: "a longer run of Z3",
}


def prove(
    claim: object, assumptions: object = (), timeout: float | None = DEFAULT_TIMEOUT, *, steps: float = math.inf
) -> Verdict:
    """Whether the claim holds at every real point that meets the assumptions and the symbols' own declarations.

    Points where the claim divides by zero are left out. Contradictory assumptions raise ``ModelError``. When the
    ``steps`` of work are used up, the verdict is the best so far.
    """
    budget, claim = Budget(timeout), as_condition(claim)
    return _settled(_Proof(claim, as_conditions(claim), as_conditions(assumptions), steps), budget, steps)


def prove_together(claim: Boolean, assumed: tuple[Boolean, ...], budget: Budget) -> Verdict:
    """As ``prove``, except that a pole of one conjunct is left out of all of them."""
    return _settled(_Proof(claim, (claim,), assumed, math.inf), budget, math.inf)


def _settled(proof: "_Proof", budget: Budget, steps: float) -> Verdict:
    out_of_time = budget.attempt(lambda: within(steps, proof.run, False), None) is None
    return proof.verdict(out_of_time)


def _with_any_values(condition: Boolean) -> Boolean:
    """An unspecified function can be given any value that it is not declared to lack."""
    unknown = condition.atoms(AppliedUndef, sp.Derivative, sp.Indexed)
    values = {node: sp.Symbol(f"value of {sp.srepr(node)}", **node.assumptions0) for node in unknown}
    return on_each_side(condition, lambda side: side.xreplace(values)) if values else condition


class _Proof:
    def __init__(self, claim: Boolean, parts: Sequence[Boolean], assumed: tuple[Boolean, ...], steps: float) -> None:
        self.claim, self.parts, self.assumed, self.steps = claim, parts, assumed, min(steps, _FULL_STEPS)
        self.symbols = symbols_of([claim, *assumed])
        for symbol in self.symbols:
            if not symbol.is_commutative or (symbol.is_complex and not symbol.is_real):
                raise ModelError(f"Claims are about real numbers, and {symbol} is declared to be something else.")
        self.witness = Finding()  # a point that meets the assumptions
        self.provers: list[GoalProver] | None = None
        self.may_be_empty = True  # until a point meets the assumptions, or those of them that the proof needs
        self.tried: list[str] = []
        self.refutation: tuple[GoalProver, Values] | None = None
        self.details: dict[str, Any] = {"left_out": tuple(poles_of(claim))}

    def run(self) -> bool:
        self._check_assumptions(USUAL)
        self.may_be_empty = not self.witness.exists
        provers = []
        for goal in goals_of(self.parts):
            relevant = self._bearing_on(goal.scope)
            provers.append(
                GoalProver(goal, relevant, symbols_of([goal.scope, *relevant]), self.witness.point, self.steps)
            )
        self.provers = provers
        for step, name in _STEPS.items():
            waiting = [prover for prover in provers if not prover.is_settled]
            self.tried += [name] if waiting and name else []
            for prover in waiting:
                step(prover)
                if prover.outcome.counterexample is not None and self._refute(prover, prover.outcome.counterexample):
                    return True
        if self.witness.exists is None and all(prover.outcome.method for prover in provers):
            self._check_assumptions(UTMOST)  # the proof may rest on a contradiction
            self.may_be_empty = not self.witness.exists and not self._needs_only_what_is_met()
        searcher = Searcher(self.symbols)
        self.details["left_out"] = tuple(pole for pole in self.details["left_out"] if self._may_meet(pole, searcher))
        return True

    def _bearing_on(self, claim: Boolean) -> tuple[Boolean, ...]:
        return tuple(bearing_on(claim, self.assumed, lambda condition: condition.free_symbols))

    def _needs_only_what_is_met(self) -> bool:
        """Whether the claim follows from some of the assumptions that a point is found to meet."""
        met: list[Boolean] = []
        for assumption in sorted(relevant := self._bearing_on(self.claim), key=size):
            trial = tuple(map(_with_any_values, (*met, assumption)))
            if Searcher(symbols_of(trial)).find(Question(trial), QUICK, 60, 0.02 * self.steps).exists:
                met.append(assumption)
        if len(met) == len(relevant):
            return True
        fewer = _Proof(self.claim, self.parts, tuple(met), self.steps / 4)
        return fewer.run() and fewer.verdict(False).status == "proved"

    def _may_meet(self, pole: sp.Expr, searcher: Searcher) -> bool:
        sides = [side for atom in self.claim.atoms(Relational) for side in atom.args if pole in poles_of(side)]
        question = Question((*self.assumed, sp.Eq(pole, 0, evaluate=False)), (is_defined(*sides),))
        return searcher.find(question, QUICK, steps=0.02 * self.steps).exists is not False

    def _check_assumptions(self, effort: Effort) -> None:
        searcher, steps = Searcher(self.symbols), 0.2 * self.steps
        self.witness = searcher.find(Question(self.assumed), QUICK, 60, steps)
        if self.witness.exists is None:
            point = within(steps / 2, lambda: next(searcher.wander(self.assumed, {}, 1500), None), None)
            self.witness = Finding() if point is None else Finding(True, dict(point.values))
        if self.witness.exists is None:
            self.witness = searcher.decide(Question(self.assumed), effort, steps)
        if self.witness.exists is False:
            core = list(self.assumed)
            for assumption in self.assumed:
                rest = tuple(other for other in core if other != assumption)
                if searcher.find(Question(rest), QUICK).exists is False:
                    core.remove(assumption)
            listed = "; ".join(map(as_text, core))
            raise ModelError(
                f"The assumptions are contradictory: no values satisfy {listed}, given how the symbols are declared. "
                "Anything would follow from them, so mend or drop one."
            )

    def _refute(self, prover: GoalProver, found: Values) -> bool:
        """Extend the goal's counterexample to every symbol, and check it against all the assumptions."""
        values = dict.fromkeys(self.symbols, sp.S.One) | self.witness.point | found
        if not Question(self.assumed).is_met_by(values):
            prover.outcome.obstacle = "It fails at a point, but none was found that also meets every assumption."
            return False
        self.refutation = prover, values
        whole = Question(self.assumed, (self.claim,), real=(self.claim,))
        if not whole.is_met_by(values):  # better a point where the other parts of the claim are defined too
            values.update(Searcher(self.symbols).sample(whole, 200).point)
        self.details = mismatch(prover.goal.conclusion) if _fails_at(prover.goal.conclusion, values) else {}
        question = replace(prover.question, holds=self.assumed + prover.goal.premises, real=(self.claim,))
        within(0.2 * self.steps, lambda: round_off(values, question), None)
        return True

    def verdict(self, out_of_time: bool) -> Verdict:
        if self.refutation:
            prover, values = self.refutation
            self.details.pop("left_out", None)
            reason = self._why_refuted(prover, values) + _CUT_SHORT * out_of_time
            return Verdict("refuted", reason, dict(values), self.claim, **self.details)
        outcomes = [prover.outcome for prover in self.provers or []]
        unproved = [outcome for outcome in outcomes if not outcome.method]
        tried = f"Tried: {', '.join(self.tried)}." if self.tried else ""
        tried += " Time ran out; a larger timeout= may settle it." if out_of_time else ""
        if self.provers is not None and not unproved and self.may_be_empty and self.claim is not sp.true:
            status, reasons = "undecided", [_MAY_BE_EMPTY, tried * out_of_time]
        elif self.provers is not None and not unproved:
            methods = dict.fromkeys(outcome.method for outcome in outcomes)
            status, reasons = "proved", [f"By {'; '.join(methods)}." if methods else "It is true as it stands."]
            reasons += dict.fromkeys(outcome.note for outcome in outcomes)
            reasons += [_CUT_SHORT] * out_of_time
            reasons += (
                []
                if self.witness.exists
                else ["No point was found that meets every assumption, but the proof does not rest on that."]
            )
        elif obstacles := [outcome.obstacle for outcome in unproved if outcome.obstacle]:
            status, reasons = "undecided", obstacles[:1]
        elif (samples := min((outcome.samples for outcome in unproved), default=0)) >= _ENOUGH_SAMPLES:
            sampled = f"It held, to about 50 digits, at all {samples} sampled points that meet the assumptions"
            status, reasons = (
                "supported",
                [f"{sampled} (round numbers, and sizes from 1e-7 to 1e7).", "That is no proof.", tried],
            )
        else:
            status, reasons = "undecided", ["Neither a proof nor a counterexample was found.", tried]
        if status != "undecided" and (poles := self.details["left_out"]):
            named = [sp.Eq(pole, 0, evaluate=False) for pole in poles if size(pole) <= _MAX_SIZE_NAMED][:4]
            self.details["quoted"] = quoted = {as_text(equation): equation for equation in named}
            where = f": {' or '.join(quoted)}{', among others' * (len(named) < len(poles))}" if named else ""
            what = "a denominator or the argument of a logarithm" if self.claim.has(sp.log) else "a denominator"
            reasons.append(f"Points where {what} vanishes are left out{where}.")
        return Verdict(status, " ".join(r.strip() for r in reasons if r), claim=self.claim, **self.details)

    def _why_refuted(self, prover: GoalProver, values: Values) -> str:
        goal = prover.goal
        if not self.claim.free_symbols:
            return "It is false as it stands."
        reason = "It fails at an exact point that meets the assumptions, checked by substitution."
        if (
            goal.conclusion != self.claim
            and _fails_at(goal.conclusion, values)
            and len(text := as_text(goal.conclusion)) < 120
        ):
            reason += f" The part that fails is {text}."
            self.details["quoted"] = {text: goal.conclusion}
        return f"{reason} {prover.outcome.note}".strip()


def _fails_at(condition: Boolean, values: Values) -> bool:
    try:
        return not Point(values).holds(condition, undefined_is_false=True)
    except NoValue:
        return False
