"""Prove a claim for every size, or find a size at which it fails."""

import dataclasses
from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.sums.indices import Index, Range, free_indices, is_index, is_leaf, rebuilt
from symbolic_eco.algebra.sums.ranges import Axes
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.errors import ModelError
from symbolic_eco.proof.prover.claims import on_each_side
from symbolic_eco.proof.sums.convexity import holds_by_tangents, may_bend
from symbolic_eco.proof.sums.facts import Fact, Single, facts_for, quantities_in
from symbolic_eco.proof.sums.reasoner import USED_ASSUMPTIONS, Reasoner
from symbolic_eco.proof.sums.sizes import Trials
from symbolic_eco.proof.verdict import Verdict

MAY_BE_EMPTY = (
    "It follows from what is assumed, but no values were found that meet all of that, so it may be about nothing."
)
_STEPS_BEFORE_SIZES = 4 * MILLION
_STEPS_OF_A_LONG_SEARCH = 12 * MILLION


def prove_indexed(
    claim: Boolean,
    assumptions: Iterable[Boolean] = (),
    ranges: Mapping[Index, Range] | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    axes: Axes | None = None,
    single: Single | None = None,
) -> Verdict:
    """Whether the claim holds at every size and for every value of its free indices, wherever it is defined.

    Free indices may be equal unless an assumption parts them. An assumption with a free index holds for the whole
    family, except one that compares two of the claim's own members. "supported" names the sizes that were tried.
    ``axes`` say how far a family runs where the claim does not show it: x[n] is then its last member.
    ``single`` names, for some of the assumptions, the indices that stand for one member each.
    """
    budget = Budget(timeout)
    assumptions = [part for rule in assumptions for part in conjuncts(rule)]
    claim, stated = _without_products(claim), claim
    everything = sp.Tuple(claim, *assumptions)
    if everything.has(sp.Product, sp.Integral) or any(total.has(sp.oo, -sp.oo) for total in everything.atoms(sp.Sum)):
        reason = "Only finite sums, and products of positive terms, are reasoned about: no series or integrals."
        return Verdict("undecided", reason, claim=stated)
    found = [Verdict("undecided", "No proof for every size was found, and small sizes were not settled.")]
    single = {part: names for rule, names in (single or {}).items() for part in conjuncts(rule)}

    def settle() -> bool:
        _settle(claim, assumptions, scope_of(claim, assumptions, ranges, axes), single, found)
        return True

    if not budget.attempt(settle, False):
        late = "" if found[-1].status in ("proved", "refuted") else " Time ran out; a larger timeout= may settle it."
        found.append(dataclasses.replace(found[-1], reason=found[-1].reason + late))
    return dataclasses.replace(found[-1], claim=stated)


def _without_products(claim: Boolean) -> Boolean:
    """A product of terms that are declared positive is the exponential of a sum."""

    def as_sum(node: sp.Product) -> sp.Expr:
        return sp.exp(sp.Sum(sp.expand_log(sp.log(node.function)), *node.limits)) if node.function.is_positive else node

    return (
        on_each_side(claim, lambda side: side.replace(lambda node: isinstance(node, sp.Product), as_sum))
        if claim.has(sp.Product)
        else claim
    )


def scope_of(
    claim: sp.Basic, assumptions: list[Boolean], ranges: Mapping[Index, Range] | None, axes: Axes | None = None
) -> Scope:
    """Indices whose range nothing tells are taken to run over one family, from 1 to any size."""
    scope = Scope([claim], ranges, assumptions, axes)
    loose = [i for i in free_indices(sp.Tuple(claim, *assumptions), scope.least) if i not in scope.ranges]
    if not loose:
        return scope
    span = sp.S.One, sp.Dummy("size", integer=True, positive=True)
    return Scope([claim], {**dict.fromkeys(loose, span), **(ranges or {})}, assumptions, axes)


def _settle(claim: Boolean, assumptions: list[Boolean], scope: Scope, single: Single, found: list[Verdict]) -> None:
    facts = _reading(claim, assumptions, scope, single)
    trials = Trials(claim, facts, scope, _background(claim, facts, assumptions, scope, single))
    claim = _with_deltas(claim, scope)
    for rule in assumptions:
        if isinstance(rule, sp.Eq) and rule.lhs in scope.ranges and (rule.rhs in scope.ranges or rule.rhs.is_Integer):
            claim = sp.Implies(_with_deltas(rule, scope), claim)

    def is_proved(steps: int, by_tangents: bool = False) -> bool | None:
        reasoner = Reasoner(scope, trials.facts)
        if holds := within(
            steps, lambda: holds_by_tangents(claim, reasoner) if by_tangents else reasoner.holds(claim), None
        ):
            is_met = USED_ASSUMPTIONS not in reasoner.used or Trials(sp.true, trials.facts, scope).is_met()
            found.append(Verdict("proved", _how(reasoner, trials)) if is_met else Verdict("undecided", MAY_BE_EMPTY))
        return holds

    def try_sizes() -> None:
        for verdict in trials.verdicts():
            found.append(verdict)  # one at a time, so that they outlive an interruption

    # A long search for a proof waits until small sizes have had the chance to refute the claim.
    first_try = is_proved(_STEPS_BEFORE_SIZES)
    if not first_try and may_bend(claim):
        within(_STEPS_BEFORE_SIZES / 8, try_sizes, None)
        if found[-1].status == "refuted" or is_proved(_STEPS_BEFORE_SIZES, by_tangents=True):
            return
    if first_try is False:
        within(_STEPS_OF_A_LONG_SEARCH, try_sizes, None)
    elif first_try is None:
        within(_STEPS_BEFORE_SIZES, try_sizes, None)
        if found[-1].status != "refuted" and not is_proved(_STEPS_OF_A_LONG_SEARCH):
            within(_STEPS_OF_A_LONG_SEARCH, try_sizes, None)


def _reading(claim: Boolean, assumptions: list[Boolean], scope: Scope, single: Single) -> list[Fact]:
    """For whole families if that can be; x[j] > 1 with x[k] < 1 can only be about those two members."""
    for literally in (False, True):
        facts = facts_for(claim, assumptions, scope, single, literally)
        # What is assumed of a sum may need many terms to be met.
        termwise = [fact for fact in facts if not fact.rule.has(sp.Sum)]
        if not termwise or Trials(sp.true, termwise, scope).can_be_met():
            return facts
    raise ModelError(
        "The assumptions are contradictory at every small size, and anything would follow from them. One with a free "
        "index is for every member of its family."
    )


def _background(
    claim: Boolean, facts: list[Fact], assumptions: list[Boolean], scope: Scope, single: Single
) -> Trials | None:
    """The assumptions about other quantities. They share only sizes with the claim, and may rule some of those out."""
    used = quantities_in(sp.Tuple(claim, *(fact.rule for fact in facts)), scope)
    others = quantities_in(sp.Tuple(*assumptions), scope) - used
    return Trials(sp.true, facts_for(sp.Tuple(*others), assumptions, scope, single), scope) if others else None


def _with_deltas(node: sp.Basic, scope: Scope) -> sp.Basic:
    """A comparison of two indices as one of their delta, so that both cases are tried."""
    compares_index = isinstance(node, sp.Eq | sp.Ne) and any(side in scope.ranges for side in node.args)
    if compares_index and all(is_index(side) or side.is_Integer for side in node.args):
        return node.func(sp.KroneckerDelta(*node.args), 1)
    return node if is_leaf(node) or isinstance(node, sp.Rel) else rebuilt(node, lambda part: _with_deltas(part, scope))


def _how(reasoner: Reasoner, trials: Trials) -> str:
    scope = reasoner.scope
    sizes = [size for size in trials.sizes if not isinstance(size, sp.Dummy)]
    every = [f"{size} >= {scope.least[size]}" if scope.least[size] > 1 else str(size) for size in sizes]
    every += [str(index) for index in trials.indices]
    arguments = "; ".join(reasoner.used) or "the signs of its symbols"
    for_all = USED_ASSUMPTIONS in reasoner.used and any(fact.every for fact in trials.facts)
    reading = " An assumption with a free index was taken for every member." if for_all else ""
    if any(not power.exp.is_integer or power.exp.is_negative for power in trials.claim.atoms(sp.Pow)):
        reading += " Points where the claim is not defined are left out."
    return (f"For every {', '.join(every)}: by " if every else "By ") + arguments + "." + reading
