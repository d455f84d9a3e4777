"""A claim about sums of any length, tried at small sizes."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, spend, within
from symbolic_eco.algebra.signs import is_undefined
from symbolic_eco.algebra.signs import size as length
from symbolic_eco.algebra.sums.fixed_size import count_terms, most_rows, places, plain_member, unrolled, values_of
from symbolic_eco.algebra.sums.indices import free_names
from symbolic_eco.algebra.sums.scope import Scope, membership
from symbolic_eco.errors import ModelError
from symbolic_eco.proof.conditions import BRIEFLY, satisfiable
from symbolic_eco.proof.prover import prove
from symbolic_eco.proof.sums.facts import Fact, alike, indices_in
from symbolic_eco.proof.verdict import Verdict

_STEPS_A_CASE = 2 * MILLION
_STEPS_FOR_A_WITNESS = 10 * MILLION
_LARGEST_SIZE = 6
_MOST_ROWS = 4
_LARGE_SIZES = (12, 40, 120)
_LARGEST_FULL_SIZE = 3  # past this, only with all sizes equal and a few choices of members
_MAX_TERMS = 600
_MAX_GAPS = 3  # cases left undecided before the search for a counterexample is given up
_CASES_AT_A_LARGE_SIZE = 3


@dataclass(frozen=True)
class Case:
    """A claim and its assumptions in plain symbols, with what was fixed to make them so."""

    claim: sp.Basic
    assumptions: tuple[Boolean, ...]
    fixed: Mapping[sp.Expr, sp.Integer]
    members: Mapping[sp.Symbol, sp.Indexed]


class Trials:
    """The claim at each small size, for each choice of its free indices and of classes.

    ``background`` holds further assumptions, which must allow the size of a counterexample.
    """

    def __init__(
        self, claim: sp.Basic, facts: Sequence[Fact], scope: Scope, background: "Trials | None" = None
    ) -> None:
        self.claim, self.facts, self.scope, self.background = claim, facts, scope, background
        everything = sp.Tuple(claim, *(fact.rule for fact in facts))
        pinned = [index for fact in facts for index in indices_in(fact.rule, scope) if index not in fact.every]
        self.indices = list(dict.fromkeys([*indices_in(claim, scope), *pinned]))
        ends = [end for index in indices_in(everything, scope) for end in scope.ranges[index]]
        ends += [end for (family, _), span in scope.axes.items() if family in free_names(everything) for end in span]
        self.sizes = sorted(free_names(sp.Tuple(everything, *ends)) & scope.least.keys(), key=str)
        self.partitions = [partition for partition in scope.partitions if free_names(everything) & set(partition)]

    def rounds(self) -> Iterator[tuple[int, list[dict[sp.Expr, sp.Integer]]]]:
        """Each k, with the choices of sizes whose greatest is k."""
        seen: list[dict[sp.Expr, sp.Integer]] = []
        start = max([1, *(self.scope.least[size] for size in self.sizes)])
        for largest in range(start, start + _LARGEST_SIZE):
            choices = [sizes for sizes in self.scope.sizes_allowed(self.sizes, largest) if sizes not in seen]
            seen += choices
            if largest >= start + _LARGEST_FULL_SIZE:
                choices = [sizes for sizes in choices[-1:] if count_terms(self.claim, sizes) <= _MAX_TERMS]
            if largest > _MAX_TERMS or not all(map(self._has_small_matrices, choices)):
                return
            if choices:
                yield largest, sorted(choices, key=lambda sizes: sum(sizes.values()))

    def _has_small_matrices(self, sizes: Mapping[sp.Expr, sp.Integer]) -> bool:
        return most_rows(sp.Tuple(self.claim, *(fact.rule for fact in self.facts)), sizes) <= _MOST_ROWS

    def cases(self, sizes: Mapping[sp.Expr, sp.Integer]) -> Iterator[Case]:
        """Those in which the claim is defined and the assumptions are not plainly false."""
        for classes in self._classes(sizes):
            for place in places(self.indices, self.scope.ranges, sizes):
                try:
                    rules = [rule for fact in self.facts for rule in self._written(fact, place, classes)]
                    claim = unrolled(self.claim, place, classes)
                except TypeError:  # SymPy refuses to compare a quotient by zero
                    continue
                spend(100 * length(sp.Tuple(claim, *rules)))
                if sp.false not in rules and not is_undefined(claim):
                    everything = sp.Tuple(claim, *rules)
                    taken = {str(symbol) for symbol in free_names(everything)}
                    plain = {member: _plain(member, taken) for member in sp.ordered(everything.atoms(sp.Indexed))}
                    claim, *rules = (part.xreplace(plain) for part in everything)
                    yield Case(claim, tuple(rules), {**place, **classes}, {new: old for old, new in plain.items()})

    def _classes(self, sizes: Mapping[sp.Expr, sp.Integer]) -> Iterator[dict[sp.Expr, sp.Expr]]:
        choices = [
            [membership(partition, family, at) for family in partition]
            for partition in self.partitions
            for at in values_of(self.scope.axes[partition[0], 0], sizes)
        ]
        return ({k: v for values in chosen for k, v in values.items()} for chosen in itertools.product(*choices))

    def _written(
        self, fact: Fact, place: Mapping[sp.Expr, sp.Integer], classes: Mapping[sp.Expr, sp.Integer]
    ) -> Iterator[Boolean]:
        for at in places(fact.every, self.scope.ranges, place):
            is_excused = fact.apart and any(at[a] == at[b] for a, b in alike(fact.every, self.scope))
            if not is_excused and (rule := unrolled(fact.rule, at, classes)) is not sp.true:
                yield rule

    def can_be_met(self) -> bool:
        """False if the assumptions contradict each other at every small size."""
        if not any(self.rounds()):
            return True
        choices = (sizes for _, choices in self.rounds() for sizes in choices)
        return any(is_met is not False for is_met in self._are_met(choices))

    def is_met(self) -> bool:
        """Whether values are found that meet the assumptions: at a small size or, as a sum may need, a larger one."""
        small = (sizes for _, choices in self.rounds() for sizes in choices)
        large = (
            {size: sp.Integer(max(count, self.scope.least[size])) for size in self.sizes} for count in _LARGE_SIZES
        )
        everything = sp.Tuple(*(fact.rule for fact in self.facts))
        choices = (s for s in itertools.chain(small, large) if count_terms(everything, s) <= 2 * _MAX_TERMS)
        return within(
            _STEPS_FOR_A_WITNESS, lambda: any(self._are_met(filter(self._has_small_matrices, choices))), False
        )

    def _are_met(self, choices: Iterable[Mapping[sp.Expr, sp.Expr]]) -> Iterator[bool | None]:
        """For each case at these sizes, whether its assumptions can hold; None if that is not known."""
        for case in (case for sizes in choices for case in self.cases(sizes)):
            yield satisfiable(sp.And(*case.assumptions), timeout=None, steps=BRIEFLY)

    def allows(self, fixed: Mapping[sp.Expr, sp.Integer]) -> bool | None:
        """Whether the assumptions can be met with these sizes and some small ones for the rest; None if not known."""
        shared = {size: fixed[size] for size in self.scope.least if size in fixed}
        free = [size for size in self.sizes if size not in shared]
        rest = self.scope.sizes_allowed(free, int(max([0, *shared.values()])) + _LARGEST_FULL_SIZE)
        answer: bool | None = False
        for is_met in self._are_met({**sizes, **shared} for sizes in rest):
            if is_met:
                return True
            answer = None if is_met is None else answer
        return answer

    def verdicts(self) -> Iterator[Verdict]:
        """The best verdict so far, after each size."""
        sampled, gaps = False, 0
        full: list[int] = []
        also: list[int] = []
        for step, (largest, choices) in enumerate(self.rounds()):
            is_full, tried = step < _LARGEST_FULL_SIZE, False
            limit = None if is_full else _CASES_AT_A_LARGE_SIZE
            for case in (case for sizes in choices for case in itertools.islice(self.cases(sizes), limit)):
                try:
                    verdict = prove(case.claim, case.assumptions, None, steps=_STEPS_A_CASE)
                except ModelError:  # the assumptions contradict each other at this size
                    continue
                if verdict.status == "refuted":
                    if is_allowed := self.background is None or self.background.allows(case.fixed):
                        yield self.refutation(case, verdict)
                    if is_allowed is False:
                        continue
                    if is_allowed is None:
                        yield Verdict("undecided", "It fails at a size that the other assumptions may not allow.")
                    return
                gaps += verdict.status == "undecided"
                if gaps > _MAX_GAPS:
                    return
                sampled, tried = sampled or verdict.status == "supported", True
            if tried and not gaps:
                (full if is_full else also).append(largest)
                yield self._support(full, also, sampled)

    def refutation(self, case: Case, verdict: Verdict) -> Verdict:
        values = {case.members.get(name, name): value for name, value in (verdict.counterexample or {}).items()}
        at = ", ".join(f"{size} = {case.fixed[size]}" for size in self.sizes)
        return Verdict("refuted", f"It fails at size {at}." if at else verdict.reason, {**case.fixed, **values})

    def _support(self, full: list[int], also: list[int], sampled: bool) -> Verdict:
        if not self.sizes:
            return Verdict("supported" if sampled else "proved", "Every sum was written out, for every member.")
        names = ", ".join(map(str, self.sizes))
        first = min(self.scope.least[size] for size in self.sizes)
        listed = f"size {first}" if full == [first] else f"sizes {first} to {max(full, default=0)}"
        reason = f"It holds at {listed} of {names}" if full else f"It holds, for {names},"
        reason += f", and in the cases tried at size {', '.join(map(str, also))}" if also else ""
        how = "in part by sampling" if sampled else "by proof at each"
        return Verdict("supported", f"{reason} ({how}). No proof for every size was found.")


def _plain(member: sp.Indexed, taken: set[str]) -> sp.Symbol:
    symbol = plain_member(member.base, *member.indices)
    return sp.Dummy(symbol.name, **symbol.assumptions0) if symbol.name in taken else symbol
