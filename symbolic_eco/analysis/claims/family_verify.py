"""A claim about an indexed model."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT
from symbolic_eco.algebra.sums.indices import Index, Range, free_names, put
from symbolic_eco.algebra.sums.ranges import Ranges
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.model.families import axes, densities, sizes, substitute
from symbolic_eco.model.model import Model
from symbolic_eco.proof.sums.facts import subjects_of
from symbolic_eco.proof.sums.prover import prove_indexed
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.printing import as_text


def verify(
    claim: Boolean,
    model: Model | None,
    assumptions: Iterable[Boolean],
    timeout: float | None = DEFAULT_TIMEOUT,
    single: Mapping[Boolean, Collection[str]] | None = None,
) -> Verdict:
    """``prove_indexed``, with the model's ranges, and with its states free to be zero."""
    if model is None:
        return prove_indexed(claim, assumptions, None, timeout, single=single)
    # The model's own assumptions are about whole families, whichever letters the claim uses.
    unrelated = {index: sp.Dummy(str(index), integer=True) for index in model.indices}
    own_rules = {rule: put(rule, unrelated) for rule in model.assumptions if rule.has(sp.Indexed)}
    assumptions, states = [own_rules.get(rule, rule) for rule in assumptions], densities(model)
    known = Ranges([claim, *assumptions], model.indices, axes=axes(model)).of_index
    known |= {new: model.indices[old] for old, new in unrelated.items()}
    names = free_names(sp.Tuple(claim, *assumptions))
    ranges = {index: span for index, span in known.items() if index in names}
    spans = {states.get(family, family): spans for family, spans in axes(model).items()}
    rules = [substitute(rule, states) for rule in assumptions]
    existing = _existing(claim, assumptions, model, known)
    single = {substitute(rule, states): indices for rule, indices in (single or {}).items()}
    verdict = prove_indexed(substitute(claim, states), [*rules, *existing], ranges, timeout, spans, single)
    if existing and verdict.status in ("proved", "supported"):
        where = as_text(sp.And(*existing), model.notation)
        verdict = dataclasses.replace(verdict, reason=f"{verdict.reason} That is where the members exist: {where}.")
    own = {new: old for old, new in states.items()}
    found = verdict.counterexample and {substitute(name, own): value for name, value in verdict.counterexample.items()}
    return dataclasses.replace(verdict, claim=claim, counterexample=found, model=model)


def _existing(claim: Boolean, assumptions: list[Boolean], model: Model, ranges: Mapping[Index, Range]) -> list[Boolean]:
    """That a member such as x[n - 1], or the claim's x[i + 1], lies within its family."""
    own, counts = subjects_of(claim), set(sizes(model))
    scope, bounds = Scope([], ranges), []
    for entry in sorted(sp.Tuple(claim, *assumptions).atoms(sp.Indexed), key=str):
        for at, (first, last) in zip(entry.indices, axes(model).get(entry.base, ()), strict=False):
            if not at.is_number and (at in own or free_names(at) <= counts):
                bounds += [
                    (low, high) for low, high in ((first, at), (at, last)) if not scope.never_negative(high - low)
                ]
    return list(dict.fromkeys(sp.Le(*bound, evaluate=False) for bound in bounds))
