"""From a claim about unspecified functions to a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.unspecified import adopted, calls_in
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.proof.functions.examples import examples
from symbolic_eco.proof.functions.instances import Unknowns
from symbolic_eco.proof.functions.rules import Rule, declared_sign, placeholders, rules_of
from symbolic_eco.proof.prover import prove
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.printing import as_text

_STEPS = 10 * MILLION
_BINDING = (sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Order, sp.Lambda, sp.Indexed)
_REFUTED = "It fails at an exact point, for functions that are proved to meet every assumption."
_OPEN = (
    "It was not derived from the assumptions on the functions, and no concrete functions were found that meet them "
    "and break it."
)


def is_about_functions(*conditions: Boolean) -> bool:
    """Whether they hold an unspecified function, and nothing that binds a variable inside one."""
    calls = sp.Tuple(*conditions).atoms(AppliedUndef)
    return (
        bool(calls)
        and not any(c.is_integer or c.is_real is False for c in calls)
        and not any(c.has(*_BINDING) for c in conditions)
    )


def prove_for_functions(
    claim: Boolean,
    facts: Sequence[Boolean],
    stated: Sequence[Boolean],
    budget: Budget,
    rules: Sequence[Rule] = (),
    ranges: Mapping[sp.Symbol, type | None] | None = None,
    limits: Sequence[Boolean] = (),
) -> Verdict:
    """Whether the claim holds for all smooth functions that meet the assumptions.

    Parameters
    ----------
    facts, stated
        Conditions on the point. Of those ``stated``, one on a derivative is taken at every point of its range.
    rules, ranges, limits
        A model's own, with the signs of the symbols that they range over, and the bounds of its domain.
    """
    claim, facts = adopted(claim), [adopted(fact) for fact in facts]
    stated = [part for condition in stated for part in conjuncts(adopted(condition))]
    taken, doubtful = _read(stated, claim) if ranges is None else _read_in_model(stated, ranges, limits)
    facts += [condition for condition in stated if all(condition != rule.stated for rule in taken)]
    rules = (*rules, *taken)

    def proof() -> Verdict:
        unknowns = Unknowns(claim, facts, tuple(rules))
        verdict = prove(unknowns.condition, unknowns.given, budget.remaining, steps=_STEPS)
        return replace(verdict, left_out=tuple(map(unknowns.restored, verdict.left_out)))

    verdict = budget.attempt(proof, None)
    everywhere = ", ".join(dict.fromkeys(as_text(rule.stated) for rule in taken))
    reading = f" Taken to hold at every point: {everywhere}." * bool(taken)
    if verdict is not None and verdict.status == "proved":
        how = " The functions' values were unknowns, tied by the assumptions and the mean value theorem."
        return replace(verdict, reason=verdict.reason + how + reading)
    search = examples(facts, [claim], [*rules, *doubtful])
    if found := budget.attempt(lambda: within(_STEPS, lambda: next(search, None), None), None):
        formulas, point = found
        return Verdict("refuted", _REFUTED + reading, {sp.Function(n): f for n, f in formulas.items()} | point)
    return Verdict("undecided", _OPEN + reading + " Time ran out." * (budget.remaining <= 0))


def _read_in_model(
    stated: Sequence[Boolean], ranges: Mapping[sp.Symbol, type | None], limits: Sequence[Boolean]
) -> tuple[list[Rule], list[Rule]]:
    """The assumptions that hold at every point, and those that may be meant so. A counterexample meets both."""
    own = list(rules_of(stated, ranges, limits))
    shapes = [rule.stated for rule in own if rule.bound and any(rule.bound[0].orders)]
    return [rule for rule in own if rule.stated in shapes], [rule for rule in own if rule.stated not in shapes]


def _read(stated: Sequence[Boolean], claim: Boolean) -> tuple[list[Rule], list[Rule]]:
    """The same where no model says which symbols range."""
    plain = [condition for condition in stated if not condition.has(AppliedUndef)]
    arguments = {argument for call in calls_in(*stated) for argument in call.args if argument.is_Symbol}
    signs = {symbol: declared_sign(symbol) for symbol in sorted(arguments, key=str)}
    fixed = [symbol for symbol in signs if "_star" in symbol.name]
    certain = {symbol: signs[symbol] for symbol in placeholders(stated, fixed)}
    # In x > 0, f'(x) > 0 the first gives the range. In a < b, f'(a) > 0 it is about two points.
    pairs = [limit for limit in plain if len(limit.free_symbols & arguments) > 1]
    pairs += [limit for limit in plain if len(limit.free_symbols) > 1 and limit.free_symbols <= claim.free_symbols]
    points = {symbol for limit in pairs for symbol in limit.free_symbols}
    certain = {symbol: sign for symbol, sign in certain.items() if symbol not in points}
    taken = list(rules_of(stated, certain, [limit for limit in plain if limit.has(*certain)]))
    loose = [c for c in stated if len(c.free_symbols & arguments) == 1 and not c.has(sp.Eq, *certain, *fixed)]
    return taken, list(rules_of(loose, signs, [limit for limit in plain if len(limit.free_symbols & arguments) == 1]))


def declared_rules(*conditions: Boolean) -> list[Rule]:
    """What ``Function("f", positive=True)`` says."""
    rules: list[Rule] = []
    for call in sp.ordered(sp.Tuple(*conditions).atoms(AppliedUndef)):
        if relation := declared_sign(call):
            variables = sp.symbols(f"x:{len(call.args)}")
            rules += rules_of([relation(adopted(call.func(*variables)), 0)], dict.fromkeys(variables), [])
    return list(dict.fromkeys(rules))
