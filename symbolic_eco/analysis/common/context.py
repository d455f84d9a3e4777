"""What may be taken as true in a question about a model."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, remembered
from symbolic_eco.algebra.signs import gathered, positive, size
from symbolic_eco.model.model import Model
from symbolic_eco.proof.conditions import satisfiable, simplify_condition

_STEPS = MILLION // 2
_LARGEST_WORTH_ASKING = 400  # symbols in a condition; past this the prover spends its time and nobody reads the result


class Context:
    """A model's assumptions and domain, with any further ``facts``. It may not answer, and is never wrong."""

    def __init__(self, model: Model, *facts: Boolean) -> None:
        self.model, self.facts = model, facts

    def given(self, *facts: Boolean) -> "Context":
        """The same context, in which these hold too."""
        return Context(self.model, *self.facts, *facts)

    def simplify(self, condition: Boolean) -> Boolean:
        """The condition without what is settled here."""
        if condition in (sp.true, sp.false) or sp.false in self.facts or size(condition) > _LARGEST_WORTH_ASKING:
            return condition
        if condition.has(sp.Sum):  # opaque to this prover, and signs have already settled what they can
            return condition
        return _simplified(condition, self._bearing_on(condition))

    def can_hold(self, condition: Boolean) -> bool | None:
        """Whether some parameters meet the condition; None if that is not known."""
        if condition is sp.false or sp.false in self.facts:
            return False
        return None if size(condition) > _LARGEST_WORTH_ASKING else _can_hold(condition, self._bearing_on(condition))

    def holds(self, condition: Boolean) -> bool:
        """Whether the condition is proved."""
        return condition is sp.true or self.can_hold(sp.Not(condition)) is False

    def sign(self, expression: sp.Expr) -> int | None:
        """1, 0 or -1 if the expression is proved to have that sign throughout."""
        if expression == 0:
            return 0
        above, below = positive(expression), positive(-expression)
        if sp.true in (above, below):
            return 1 if above is sp.true else -1
        if above is sp.false and below is sp.false:
            return 0
        return 1 if self.holds(above) else -1 if self.holds(below) else None

    def _bearing_on(self, condition: Boolean) -> tuple[Boolean, ...]:
        """The domain matters only to a question about the states."""
        facts = [fact for fact in self.facts if fact is not sp.true and size(fact) <= _LARGEST_WORTH_ASKING]
        model, asked = self.model, sp.Tuple(condition, *facts).free_symbols
        on_states = () if asked.isdisjoint(model.states) else model.domain.conditions
        return (*(fact for fact in model.assumptions if fact not in model.domain.constraints), *on_states, *facts)


@remembered
def _simplified(condition: Boolean, given: tuple[Boolean, ...]) -> Boolean:
    return gathered(simplify_condition(condition, given, None, steps=_STEPS))


@remembered
def _can_hold(condition: Boolean, given: tuple[Boolean, ...]) -> bool | None:
    return satisfiable(condition, given, None, steps=_STEPS)
