"""Brief questions to the prover, under a model's assumptions. No answer is always allowed, and never wrong."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, remembered, spend, steps_spent
from symbolic_eco.algebra.signs import gathered, positive, size
from symbolic_eco.model.model import Model
from symbolic_eco.proof.conditions import satisfiable, simplify_condition

T = TypeVar("T")

_STEPS = MILLION // 2
_LARGEST_WORTH_ASKING = 400  # symbols in a condition; past this the prover spends its time and nobody reads the result


def kept(cache: dict[Any, Any], key: Hashable, work: Callable[[], T]) -> T:
    """``work()``, done once for this key. Each use is charged alike, so that earlier calls change no later answer."""
    if key in cache:
        spend(cache[key][1])
    else:
        before = steps_spent()
        cache[key] = work(), steps_spent() - before
    return cache[key][0]


def _given(model: Model, condition: Boolean, also: Iterable[Boolean]) -> tuple[Boolean, ...]:
    """The domain matters only to a question about the states."""
    facts = [fact for fact in also if fact is not sp.true and size(fact) <= _LARGEST_WORTH_ASKING]
    domain, asked = model.domain, sp.Tuple(condition, *facts).free_symbols
    on_states = () if asked.isdisjoint(model.states) else domain.conditions
    on_parameters = (fact for fact in model.assumptions if fact not in (*domain.limits, *domain.totals))
    return (*on_parameters, *on_states, *facts)


@remembered
def _simplified(condition: Boolean, given: tuple[Boolean, ...]) -> Boolean:
    return gathered(simplify_condition(condition, given, None, steps=_STEPS))


@remembered
def _possible(condition: Boolean, given: tuple[Boolean, ...]) -> bool | None:
    return satisfiable(condition, given, None, steps=_STEPS)


def simplified(model: Model, condition: Boolean, *also: Boolean) -> Boolean:
    """The condition without what the model's assumptions, and ``also``, settle."""
    if condition in (sp.true, sp.false) or sp.false in also or size(condition) > _LARGEST_WORTH_ASKING:
        return condition
    if condition.has(sp.Sum):  # opaque to this prover, and signs have already settled what they can
        return condition
    return _simplified(condition, _given(model, condition, also))


def possible(model: Model, condition: Boolean, *also: Boolean) -> bool | None:
    """Whether some parameters meet the condition; None if that is not known."""
    if condition is sp.false or sp.false in also:
        return False
    if size(condition) > _LARGEST_WORTH_ASKING:
        return None
    return _possible(condition, _given(model, condition, also))


def always(model: Model, condition: Boolean, *also: Boolean) -> bool:
    """Whether the condition is proved."""
    return condition is sp.true or possible(model, sp.Not(condition), *also) is False


def known_sign(model: Model, expression: sp.Expr, *also: Boolean) -> int | None:
    """1, 0 or -1 if the expression is proved to have that sign throughout."""
    if expression == 0:
        return 0
    above, below = positive(expression), positive(-expression)
    if sp.true in (above, below):
        return 1 if above is sp.true else -1
    if above is sp.false and below is sp.false:
        return 0
    return 1 if always(model, above, *also) else -1 if always(model, below, *also) else None
