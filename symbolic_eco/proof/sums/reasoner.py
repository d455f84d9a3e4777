"""Proofs about sums of any length: by the signs of their terms, and by Cauchy-Schwarz."""

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, spend
from symbolic_eco.algebra.polynomials import Polynomial, Ring, coefficients_in, factors_of
from symbolic_eco.algebra.signs import size, square_root_in, surd_cases
from symbolic_eco.algebra.sums.identities import is_zero, open_switch, split
from symbolic_eco.algebra.sums.indices import Index, Range, free_names, outermost_sums, peel, put, switch
from symbolic_eco.algebra.sums.matrices import OfMatrix
from symbolic_eco.algebra.sums.normal_form import Normaliser
from symbolic_eco.algebra.sums.scope import Scope
from symbolic_eco.proof.prover import prove
from symbolic_eco.proof.prover.claims import on_each_side
from symbolic_eco.proof.sums import merging
from symbolic_eco.proof.sums.facts import Fact, linked, subjects_of

USED_ASSUMPTIONS = "the assumptions"
_STEPS_A_PROOF = 3 * MILLION
_MAX_SUMS_FOR_LEMMAS = 12
_NUMBERS = (sp.Indexed, sp.KroneckerDelta, sp.Idx, OfMatrix)


class Reasoner:
    """Each method returns True for a proof at every size, wherever the expression is defined. False proves nothing.

    ``used`` collects the kinds of argument that were needed, in words.
    """

    def __init__(
        self,
        scope: Scope,
        facts: Sequence[Fact] = (),
        chosen: Mapping[sp.Expr, sp.Expr] | None = None,
        used: dict[str, None] | None = None,
    ) -> None:
        self.scope, self.facts, self.chosen = scope, facts, dict(chosen or {})
        self.used = {} if used is None else used
        self.normal = Normaliser(scope)
        self._answers: dict[Hashable, bool] = {}

    def apart(self, one: sp.Expr, other: sp.Expr) -> "Reasoner":
        return Reasoner(self.scope.apart(one, other), self.facts, self.chosen, self.used)

    def holds(self, claim: Boolean) -> bool:
        if claim in (sp.true, sp.false):
            return claim is sp.true
        if isinstance(claim, sp.And):
            return all(map(self.holds, claim.args))
        if isinstance(claim, sp.Implies | sp.Equivalent) and claim.has(sp.Sum) and self._whatever_the_sums(claim):
            return True
        if isinstance(claim, sp.Eq) and self._noting(
            "the normal form of sums", is_zero(claim.lhs - claim.rhs, self.scope)
        ):
            return True
        if open_switch(claim, self.scope) is not None:
            return all(reasoner.holds(case) for reasoner, case in self._cases(claim))
        if isinstance(claim, sp.Eq):
            gap = claim.lhs - claim.rhs
            return any(fact.rule.has(sp.Eq, sp.Le, sp.Ge) for fact in self.facts) and (
                self._by_lemmas(claim) or (self.positive(gap) and self.positive(-gap))
            )
        if isinstance(claim, sp.Ne):
            return self.positive(claim.lhs - claim.rhs, True) or self.positive(claim.rhs - claim.lhs, True)
        if isinstance(claim, sp.Ge | sp.Le | sp.Gt | sp.Lt):
            return self.positive(claim.gts - claim.lts, isinstance(claim, sp.Gt | sp.Lt))
        if isinstance(claim, sp.Implies) and self.given(claim.args[0]).holds(claim.args[1]):
            return True
        return (isinstance(claim, sp.Or) and any(map(self.holds, claim.args))) or self._by_lemmas(claim)

    def evidently(self, claim: Boolean) -> bool:
        """A quick try, from the assumptions and the signs of the sums alone."""
        try:
            return self._by_lemmas(claim)
        except ZeroDivisionError:
            return False

    def _whatever_the_sums(self, claim: Boolean) -> bool:
        """With each sum as an unknown. Multiplying out first would be slow, and would hide a total that recurs."""
        numbers = {member: _stand_in(member) for member in sp.ordered(claim.atoms(*_NUMBERS))}
        letter, unknowns = sp.Dummy(integer=True), dict[tuple[sp.Expr, Range], sp.Dummy]()
        for total in outermost_sums(claim):
            summand, index, span = peel(total)
            numbers[total] = unknowns.setdefault((put(summand, {index: letter}), span), _stand_in(total))
        verdict = prove(_with(claim, numbers), timeout=None, steps=_STEPS_A_PROOF)
        return self._noting("real arithmetic, whatever the values of the sums", verdict.status == "proved")

    def given(self, rule: Boolean) -> "Reasoner":
        return Reasoner(self.scope, [*self.facts, Fact(rule)], self.chosen, self.used)

    def positive(self, expression: sp.Expr, strict: bool = False) -> bool:
        """That the expression is not negative or, if ``strict``, is above zero."""
        if (expression, strict) not in self._answers:
            spend(100 * size(expression))
            self._answers[expression, strict] = False  # a proof must not lean on itself
            try:
                self._answers[expression, strict] = self._positive(expression, strict)
            except ZeroDivisionError:
                return False
        return self._answers[expression, strict]

    def _positive(self, expression: sp.Expr, strict: bool) -> bool:
        if self._by_terms(expression, strict):
            return True
        if open_switch(expression, self.scope) is not None:
            return all(reasoner.positive(case, strict) for reasoner, case in self._cases(expression))
        normal = self.normal(expression)
        if open_switch(normal, self.scope) is not None:
            return self.positive(normal, strict)
        if self._by_factors(normal, strict) or (not strict and normal.has(sp.Sum) and is_zero(normal, self.scope)):
            return True
        return self._by_lemmas((sp.Gt if strict else sp.Ge)(normal, 0, evaluate=False))

    def _noting(self, argument: str, succeeded: bool) -> bool:
        if succeeded:
            self.used[argument] = None
        return succeeded

    def _cases(self, expression: sp.Basic) -> Iterator[tuple["Reasoner", sp.Basic]]:
        for case, scope, classes, same in split(expression, self.scope):
            if all(self.chosen.get(member, value) == value for member, value in classes.items()):
                yield Reasoner(scope, [f.merged(same) for f in self.facts], {**self.chosen, **classes}, self.used), case

    def _by_terms(self, node: sp.Expr, strict: bool) -> bool:
        """From the shape of the expression as it is written."""
        if not node.has(sp.Sum):
            return bool(node.is_positive if strict else node.is_nonnegative)
        if node.is_Add:
            signed = all(self._term_is_positive(term, False) for term in node.args)
            return signed and (not strict or any(self._term_is_positive(term, True) for term in node.args))
        if node.is_Mul:
            number, rest = node.as_coeff_Mul()
            if number < 0 and isinstance(rest, sp.Sum):
                return self._by_terms(sp.Sum(-rest.function, *rest.limits), strict)
            return number > 0 and all(self._term_is_positive(factor, strict) for factor in sp.Mul.make_args(rest))
        if node.is_Pow:
            is_unsigned = node.exp.is_even
            needs_base = strict and not node.exp.is_negative
            return bool(is_unsigned and not needs_base) or self._term_is_positive(node.base, bool(needs_base))
        if isinstance(node, sp.Sum):
            summand, index, span = peel(node)
            if not self.scope.never_negative(span[1] - span[0] + int(not strict)):
                return False
            signed = self.positive(put(summand, {index: self.scope.fresh(span)}), strict)
            return self._noting("the signs of the terms", signed)
        return isinstance(node, sp.exp)

    def _term_is_positive(self, term: sp.Expr, strict: bool) -> bool:
        return self._by_terms(term, strict) if term.has(sp.Sum) else self.positive(term, strict)

    def _by_factors(self, normal: sp.Expr, strict: bool) -> bool:
        ring = Ring([normal])
        numerator, denominator = ring.reduced(*ring.fraction(normal))
        if numerator.is_zero():
            return not strict
        (content, above), (divisor, below) = factors_of(numerator), factors_of(denominator)
        sign = 1 if content * divisor > 0 else -1
        # A denominator is not zero where the expression is defined.
        needed = [(f, count % 2, strict) for f, count in above if strict or count % 2]
        needed += [(f, 1, False) for f, count in below if count % 2]
        needed.sort(key=lambda entry: len(entry[0]))
        for position, (factor, odd, nonzero) in enumerate(needed, start=1):
            sides = (sign,) if odd and position == len(needed) else (1, -1)
            known = ring.sign(factor, nonzero)
            side = known or next((s for s in sides if self._factor_is_positive(ring, s * factor, nonzero)), None)
            if side is None:
                return False
            sign *= side if odd else 1
        return self._noting("the signs of the terms", sign > 0)

    def _factor_is_positive(self, ring: Ring, factor: Polynomial, strict: bool) -> bool:
        expression = ring.expression(factor)
        if self._by_terms(expression, strict):
            return True
        if expression.has(sp.Sum) and (at := square_root_in(ring, factor)) is not None:
            u, v = map(ring.expression, coefficients_in(factor, at))
            ways = surd_cases(u, v, u**2 - v**2 * ring.generators[at].base)
            return any(self.positive(lead) and self.positive(margin, strict) for lead, margin in ways)
        if expression.has(sp.Sum):
            in_pairs = max(map(merging.count_indices, sp.Add.make_args(expression))) > 1
            argument = "taking the terms in pairs, as for Cauchy-Schwarz" if in_pairs else "the signs of the terms"
            if self._noting(argument, merging.is_positive(self, expression, strict)):
                return True
        return self._by_lemmas((sp.Gt if strict else sp.Ge)(expression, 0, evaluate=False))

    def _by_lemmas(self, claim: Boolean) -> bool:
        """With each sum and member as a number of its own, known only through the assumptions and a few lemmas."""
        goal = on_each_side(claim, self.normal)
        known = self._instances(goal)
        totals = outermost_sums(sp.Tuple(goal, *known))
        known += (
            self._lemmas(totals, list(sp.ordered(subjects_of(goal)))) if len(totals) <= _MAX_SUMS_FOR_LEMMAS else []
        )
        everything = sp.Tuple(goal, *known)
        spend(100 * size(everything))
        atoms = [*outermost_sums(everything), *sp.ordered(everything.atoms(*_NUMBERS))]
        numbers = {atom: _stand_in(atom) for atom in atoms}
        goal, *known = (_with(part, numbers) for part in everything)
        for name in sp.ordered(free_names(sp.Tuple(goal, *known))):
            if name in self.scope.least:
                known.append(name >= self.scope.least[name])
            elif name in self.scope.ranges:
                known += [name >= self.scope.ranges[name][0], name <= self.scope.ranges[name][1]]
        proved = prove(sp.Implies(sp.And(*known), goal), timeout=None, steps=_STEPS_A_PROOF).status == "proved"
        return self._noting(USED_ASSUMPTIONS if self.facts else "real arithmetic", proved)

    def _instances(self, goal: Boolean) -> list[Boolean]:
        subjects = subjects_of(goal)
        for fact in self.facts:
            subjects |= subjects_of(fact.rule) - set(fact.every)
        listed = list(sp.ordered(subjects))
        instances = [switch(rule, self.chosen) for fact in self.facts for rule in fact.instances(listed, self.scope)]
        return [on_each_side(rule, self.normal) for rule in linked(goal, list(dict.fromkeys(instances)), self.scope)]

    @cached_property
    def _of_terms(self) -> "Reasoner":
        """The sign of a sum in an assumption must not be sought with that assumption, or the search never ends."""
        plain = [fact for fact in self.facts if not fact.rule.has(sp.Sum)]
        return self if len(plain) == len(self.facts) else Reasoner(self.scope, plain, self.chosen, self.used)

    def positive_as_written(self, expression: sp.Expr, strict: bool = False) -> bool:
        if (key := (expression, strict, "as written")) not in self._answers:
            self._answers[key] = self._by_terms(expression, strict)
        return self._answers[key]

    def _lemmas(self, totals: list[sp.Sum], subjects: list[sp.Expr]) -> list[Boolean]:
        lemmas = []
        single: dict[Range, list[tuple[sp.Sum, sp.Expr, Index, int]]] = {}
        for total in totals:
            side = next((side for side in (1, -1) if self._of_terms.positive_as_written(side * total)), 0)
            if side:
                relation = sp.Gt if self._of_terms.positive_as_written(side * total, True) else sp.Ge
                lemmas.append(relation(side * total, 0, evaluate=False))
            if len(total.limits) == 1:
                summand, index, span = peel(total)
                single.setdefault(span, []).append((total, summand, index, side))
                terms = [self.normal(put(summand, {index: at})) for at in subjects if self.scope.contains(span, at)]
                lemmas += [sp.Ge(side * total, side * term, evaluate=False) for term in terms if side]
        for span, group in single.items():
            own = self.scope.fresh(span)
            terms = [(total, put(summand, {index: own}), side) for total, summand, index, side in group]
            terms += [(span[1] - span[0] + 1, sp.S.One, 1)] * self.scope.never_negative(span[1] - span[0] + 1)
            for (b, f, one), (c, g, other) in itertools.combinations(terms, 2):
                if one * other == 1:
                    lemmas += [sp.Le(a**2, b * c, evaluate=False) for a, h, _ in terms if h**2 == f * g]
        return lemmas


def _stand_in(atom: sp.Expr) -> sp.Dummy:
    if isinstance(atom, sp.Indexed):
        signs = ("positive", "nonnegative", "negative", "nonpositive")
        return sp.Dummy(str(atom.base), real=True, **{sign: True for sign in signs if getattr(atom, f"is_{sign}")})
    return sp.Dummy(real=True)


def _with(condition: Boolean, numbers: Mapping[sp.Expr, sp.Dummy]) -> Boolean:
    return on_each_side(condition, lambda side: side.xreplace(numbers), evaluate=True)
