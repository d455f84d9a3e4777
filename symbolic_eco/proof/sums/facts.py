"""Assumptions about whole families, and their instances for particular members."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.indices import Index, free_names, put, subscripts, walk
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.proof.prover.claims import bearing_on

_MAX_INSTANCES = 64
# For an assumption about single members, the names of their indices. Any other free index is every member's.
Single: TypeAlias = Mapping[Boolean, Collection[str]]


@dataclass(frozen=True)
class Fact:
    """``rule`` holds for every value of the indices in ``every``; if ``apart``, only for values that differ."""

    rule: Boolean
    every: tuple[Index, ...] = ()
    apart: bool = False

    def instances(self, subjects: Collection[sp.Expr], scope: Scope) -> Iterator[Boolean]:
        """The rule for each choice among these subscripts."""
        choices = [[at for at in subjects if scope.contains(scope.ranges[index], at)] for index in self.every]
        for chosen in itertools.islice(itertools.product(*choices), _MAX_INSTANCES):
            place = dict(zip(self.every, chosen, strict=True))
            if not self.apart or all(scope.differ(place[a], place[b]) for a, b in alike(self.every, scope)):
                yield put(self.rule, place)

    def merged(self, values: Mapping[Index, sp.Expr]) -> "Fact":
        """The fact once two of the claim's indices are taken to be equal."""
        own = {index: value for index, value in values.items() if index not in self.every}
        return self if set(own.values()) & set(self.every) else Fact(put(self.rule, own), self.every, self.apart)


def alike(indices: Iterable[Index], scope: Scope) -> list[tuple[Index, Index]]:
    """The pairs of these indices that share a range."""
    return [(a, b) for a, b in itertools.combinations(indices, 2) if scope.ranges[a] == scope.ranges[b]]


def indices_in(expression: sp.Basic, scope: Scope) -> list[Index]:
    return sorted(free_names(expression) & scope.ranges.keys(), key=str)


def quantities_in(expression: sp.Basic, scope: Scope) -> set[sp.Expr]:
    """The families and parameters of an expression, without its indices and sizes."""
    return set(free_names(expression)) - scope.ranges.keys() - scope.least.keys()


def linked(claim: sp.Basic, rules: Sequence[Boolean], scope: Scope) -> list[Boolean]:
    """The rules about the claim's quantities or those tied to them, and the rules about indices and sizes alone."""
    found = set(bearing_on(claim, rules, lambda part: quantities_in(part, scope)))
    return [rule for rule in rules if rule is not sp.true and (rule in found or not quantities_in(rule, scope))]


def facts_for(
    claim: sp.Basic, assumptions: Iterable[Boolean], scope: Scope, single: Single | None = None, literally: bool = False
) -> list[Fact]:
    """The assumptions that bear on the claim, each with the indices that it holds for every value of.

    An assumption that compares two of the claim's own members, such as r[j] > r[k], is about those two alone. Taken
    ``literally``, so is every assumption that uses an index of the claim.
    """
    rules, own = [part for rule in assumptions for part in conjuncts(rule)], set(indices_in(claim, scope))
    facts, between = [], [rule for rule in rules if not quantities_in(rule, scope)]
    for rule in linked(claim, rules, scope):
        names, indices = quantities_in(rule, scope), indices_in(rule, scope)
        compared = [pair for pair in alike(indices, scope) if set(pair) <= own and _compares(rule, set(pair))]
        pinned = own if literally else {index for pair in compared for index in pair}
        named_alone = (single or {}).get(rule, ())
        every = tuple(index for index in indices if names and index not in pinned and str(index) not in named_alone)
        apart = any(_fails_on_diagonal(rule, *pair) for pair in alike(every, scope))
        # Beside j != k or j < k, a rule about j and k is meant for such pairs only.
        guards = [g for g in between if len(named := indices_in(g, scope)) > 1 and set(named) <= set(every)]
        apart |= any(isinstance(guard, sp.Ne) for guard in guards)
        ordered = [guard for guard in guards if not isinstance(guard, sp.Ne)]
        facts.append(Fact(sp.Implies(sp.And(*ordered), rule) if ordered else rule, every, apart))
    return facts


def _fails_on_diagonal(rule: Boolean, one: Index, other: Index) -> bool:
    return put(rule, {other: one}) is sp.false


def _compares(rule: Boolean, pair: set[Index]) -> bool:
    """False for a[j, k] < 1 or a[j, k] = a[k, j], which are about a matrix whichever letters the claim uses."""
    return any(len(pair & set(member.indices)) == 1 for member in rule.atoms(sp.Indexed))


def subjects_of(expression: sp.Basic) -> set[sp.Expr]:
    """The subscripts that no sum binds."""
    return {at for node, bound in walk(expression) for at in subscripts(node) if free_names(at).isdisjoint(bound)}
