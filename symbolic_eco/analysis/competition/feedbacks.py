"""Who competes with whom, from the signs of the effects that a model's states have on each other."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from symbolic_eco.algebra.effort import uncounted
from symbolic_eco.algebra.exponents import put_values
from symbolic_eco.algebra.polynomials import Ring, TooLarge
from symbolic_eco.algebra.signs import is_undefined, positive, tidy
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.presence import State, has_inflow, lives_on, populations, without
from symbolic_eco.model.model import Model

Group: TypeAlias = tuple[State, ...]
Sign: TypeAlias = int | None  # None if it varies, or is not known

_MOST_FOR_PATHS = 8


def feedbacks_of(model: Model) -> "Feedbacks":
    found: Feedbacks = model.cache.setdefault(Feedbacks, Feedbacks(model))
    return found


class Feedbacks:
    """Effects between groups of states: each population, and each other state by itself."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._effects: dict[tuple[Group, Group, bool], Sign] = {}

    @cached_property
    def species(self) -> list[Group]:
        """The populations that hold no other, so that no state is in two."""
        groups = populations(self.model).values()
        return [g for g in groups if self.is_density(g) and not any(set(other) < set(g) for other in groups)]

    @cached_property
    def groups(self) -> list[Group]:
        rest = (state for state in self.model.states if not any(state in group for group in self.species))
        return [*self.species, *((state,) for state in rest)]

    def group_of(self, state: State) -> Group:
        return next(group for group in self.groups if state in group)

    def is_density(self, group: Group) -> bool:
        """Not a trait, nor a share such as the state of a soil, which stays at 1 whatever the others do."""
        model, state = self.model, group[0]
        if model.domain.is_real(state):
            return False
        growth = self._growth(state)
        if not growth.has(*set(model.states) - {state}) or growth.has(*KINKED):
            return True
        at_one = growth.xreplace({state: sp.S.One})
        return at_one != 0 and not (model.discrete and tidy(at_one) == 0)

    def compete(self, one: Group, other: Group) -> bool | None:
        """Whether they harm each other directly, or share a resource or an enemy. None if that is not clear."""
        if self._lives_on_rival(one, other) or self._lives_on_rival(other, one):
            return None
        if self.harm_directly(one, other):
            return True
        if self.lives_on(one, other) or self.lives_on(other, one):
            return False
        if self.share(one, other):
            return None if self.one_exploits(one, other) else True
        return None if self._may_harm(one, other) and self._may_harm(other, one) else False

    def _lives_on_rival(self, consumer: Group, other: Group) -> bool:
        """Whether the two harm each other from different levels of the web: the first one's food is the competitor."""
        foods = (food for food in self.groups if food not in (consumer, other) and self.lives_on(consumer, food))
        return self.harm_directly(consumer, other) and any(self.harm_directly(food, other) for food in foods)

    def partners(self, focal: Collection[Group]) -> set[Group]:
        """Their enemies, their food and mutualists, and all that those last two gain from in turn."""
        needed = list(focal)
        for group in needed:  # the list grows as it is read
            needed += [other for other in self.groups if other not in needed and self.link(group, other) == 1]
        return {*needed, *(group for group in self.groups if any(self.link(group, own) == 1 for own in focal))}

    def harm_directly(self, one: Group, other: Group) -> bool:
        """Also where only one is harmed, as in a hierarchy; and where one's loss may be offset by eating the other."""
        signs = {self.link(one, other), self.link(other, one)}
        if signs <= {-1, 0}:
            return -1 in signs
        return signs == {-1, None} and self._loses_to(one, other) and self._loses_to(other, one)

    def one_exploits(self, one: Group, other: Group) -> bool:
        """Whether one may gain directly at the other's cost."""
        signs = self.link(one, other), self.link(other, one)
        return 0 not in signs and signs[0] != signs[1]

    def share(self, one: Group, other: Group) -> bool:
        """Whether both deplete something that they respond to, or are harmed by something that responds to them."""
        for third in (group for group in self.groups if group not in (one, other) and self.is_density(group)):
            on_third = {self.link(third, one), self.link(third, other)}
            on_them = {self.link(one, third), self.link(other, third)}
            if (on_third == {-1} and on_them <= {1, None}) or (on_them == {-1} and on_third <= {1, None}):
                return True
        return False

    def lives_on(self, consumer: Group, food: Group) -> bool:
        """Whether it responds to the food, and declines without it."""
        return len(consumer) == 1 and lives_on(self.model, self._growth(consumer[0]), food)

    def link(self, on: Group, of: Group) -> Sign:
        """The direct effect, as an ecologist would name it.

        Food that acts through a store, such as a cell's quota, counts. Where other species can turn the sign, as by
        sating a predator, it is the sign without them.
        """
        if (sign := self.effect(on, of)) is None:
            return self.effect(on, of, alone=True) or None
        stores = [group for group in self.groups if group not in self.species and group not in (on, of)]
        return sign or int(any(self.effect(store, of) == self.effect(on, store) == 1 for store in stores))

    def effect(self, on: Group, of: Group, alone: bool = False) -> Sign:
        """The sign of the direct effect. Where symbols leave it open, the model's default values may tell."""
        if (on, of, alone) not in self._effects:
            others = [state for group in self.species if alone and group not in (on, of) for state in group]
            self._effects[on, of, alone] = uncounted(lambda: self._effect(on, of, others))
        return self._effects[on, of, alone]

    def _effect(self, on: Group, of: Group, absent: Collection[State]) -> Sign:
        slopes = [derivative(without(self._growth(state), absent), cause) for state in on for cause in of]
        signs = set(map(self._sign, slopes)) - {0}
        if None in signs and self.model.values:
            signs = {self._sign(put_values(slope, dict(self.model.values))) for slope in slopes} - {0}
        sign = None if len(signs) > 1 else next(iter(signs), 0)
        return 1 if sign is None and self.lives_on(on, of) else sign

    def _growth(self, state: State) -> sp.Expr:
        model = self.model
        return model.changes[state] if has_inflow(model, state) else model.per_capita(state) - int(model.discrete)

    def _loses_to(self, one: Group, other: Group) -> bool:
        """Whether it grows in an empty world, and one term of its growth is a loss to the other."""
        growth = self._growth(one[0])
        if len(one + other) > 2 or self._sign(without(growth, self.model.domain.densities)) != 1:
            return False
        return -1 in map(self._sign, sp.Add.make_args(sp.expand_mul(derivative(growth, other[0]))))

    def _may_harm(self, source: Group, target: Group) -> bool:
        """False if every chain of effects from one to the other is shown to help."""

        def signs(path: tuple[Group, ...], sign: Sign) -> Iterator[Sign]:
            for group in (group for group in self.groups if group not in path):
                if (step := self.effect(group, path[-1])) != 0:
                    onward = sign and step and sign * step
                    yield from [onward] if group == target else signs((*path, group), onward)

        return len(self.groups) > _MOST_FOR_PATHS or any(sign != 1 for sign in signs((source,), 1))

    @cached_property
    def _densities(self) -> dict[State, sp.Dummy]:
        return {state: sp.Dummy(state.name, positive=True) for state in self.model.domain.densities}

    def _sign(self, expression: sp.Expr) -> Sign:
        """The sign that it has wherever it is not zero."""
        if expression == 0 or is_undefined(expression):
            return 0 if expression == 0 else None
        expression = expression.xreplace(self._densities)
        as_written = 1 if expression.is_nonnegative else -1 if expression.is_nonpositive else None
        if as_written or expression.has(*KINKED):
            return as_written
        try:
            ring = Ring([expression])
            above, below = (ring.sign(part, strict=False) for part in ring.fraction(expression))
        except (TooLarge, ZeroDivisionError):
            return None
        if above is not None and (below or not above):
            return above and below and above * below
        if not self.model.domain.limits:
            return None
        limited = expression.xreplace({new: old for old, new in self._densities.items()})
        can_hold = Context(self.model).can_hold
        return next((sign for sign in (1, -1) if can_hold(positive(-sign * limited)) is False), None)
