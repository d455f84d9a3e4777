"""Which states can be absent together, and which of them make up one population."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy as sp

from symbolic_eco.algebra.signs import is_undefined, positive, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import divide_out
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import Name
from symbolic_eco.show.printing import as_text

Names: TypeAlias = Iterable[Name] | Name | None
State: TypeAlias = sp.Symbol | sp.Indexed


def without(expression: sp.Expr, absent: Collection[State]) -> sp.Expr:
    """The expression with these states at zero. Where that gives 0/0, they go to zero one by one."""
    if not is_undefined(value := substituted(expression, dict.fromkeys(absent, sp.S.Zero))):
        return value
    for state in sorted(absent, key=str):
        expression = substituted(expression, {state: sp.S.Zero})
    return expression


def per_capita_rate(rate: sp.Expr, state: State) -> sp.Expr | None:
    """None where the state can leave zero or reach it: N (r - h/N) has a factor N, and yet is a harvest."""
    growth = divide_out(rate, state)
    if growth is None:
        return None
    # A logarithm, as in Gompertz growth, is too weak a pole to reach zero in finite time.
    poles = growth.xreplace({node: sp.Dummy() for node in growth.atoms(sp.log)})
    return None if is_undefined(without(poles, [state])) else growth


def growth_of(model: Model, state: State) -> sp.Expr | None:
    """The per capita rate of a density that has no inflow, in a map its growth factor; None for any other state."""
    if (key := (growth_of, state)) not in model.cache:
        model.cache[key] = None if model.domain.is_real(state) else per_capita_rate(model.rates[state], state)
    return model.cache[key]


def has_inflow(model: Model, state: State) -> bool:
    """Whether its rate is anything but its density times a per capita rate."""
    return growth_of(model, state) is None


def multiplied_out(rate: sp.Expr, state: State) -> sp.Expr:
    """N (r + h/N) as r N + h, which has a value at zero. A rate that has no factor N stays as it is."""
    return rate if divide_out(rate, state) is None else sp.expand_mul(rate)


def fed_among(model: Model, absent: Collection[State]) -> set[State]:
    """Those of these states that something flows into while all of them are at zero."""
    return {state for state in absent if has_inflow(model, state) and tidy(without(model.rates[state], absent)) != 0}


def staying_absent(model: Model, at_zero: Iterable[State]) -> frozenset[State]:
    """Those of these states that stay at zero if all of them start there: nothing flows into them."""
    absent = {state for state in at_zero if not model.domain.is_real(state)}
    while fed := fed_among(model, absent):
        absent -= fed
    return frozenset(absent)


def population(model: Model, named: Collection[State]) -> frozenset[State]:
    """These states with the stages and patches that feed them: the fewest that must be absent for them to stay so."""
    if not any(has_inflow(model, state) for state in named):
        return frozenset(named)
    absent = staying_absent(model, model.states)
    if supplied := [state for state in named if state not in absent]:
        cause = "it is of either sign" if model.domain.is_real(supplied[0]) else "it has an inflow"
        raise AnalysisError(f"{supplied[0]} cannot invade or be held absent: {cause}, and is never absent.")
    # Of a juvenile's food and its parents, it is the parents that go with it.
    for state in sorted(model.states, key=lambda state: has_inflow(model, state)):
        if (fewer := staying_absent(model, absent - {state})) >= set(named):
            absent = fewer
    return absent


def lost_with(model: Model, absent: Iterable[State]) -> frozenset[State]:
    """These states with all that only they feed, such as a later stage or the soil that a plant leaves.

    A state that can keep itself up is not lost, as a host is not although its infected recover and give birth.
    """
    lost = set(absent)

    def is_cut_off(state: State) -> bool:
        if state not in staying_absent(model, {*lost, state}):
            return False
        if (unfed := tidy(without(model.changes[state], lost))) == 0:
            # The susceptibles of a closed population stay as they are, and are still there to be infected.
            return not any(model.rates[other].has(state) for other in model.states if other != state)
        # A stage that only carries over does not keep itself up, even if its survival is not declared to be below 1.
        is_stage = not staying_absent(model, [state]) and not tidy(unfed / state).has(*model.states)
        return is_stage or lives_on(model, model.changes[state], lost)

    fed = [state for state in model.states if has_inflow(model, state)]
    while cut_off := {s for s in fed if s not in lost and model.rates[s].has(*lost) and is_cut_off(s)}:
        lost |= cut_off
    return frozenset(lost)


def populations(model: Model) -> dict[State, tuple[State, ...]]:
    """Each group of states that can be absent and can grow by itself, under one of its own states.

    A late stage cannot grow by itself, and heads no group. A host's group holds its infected, who are a group too.
    """
    if populations not in model.cache:
        groups = {s: population(model, [s]) for s in in_order(model, staying_absent(model, model.states))}

        def is_late_stage(state: State) -> bool:
            feeders = groups[state] - {state}
            if not feeders or any(groups[other] == groups[state] for other in feeders):
                return False
            return lives_on(model, model.changes[state], feeders)

        heads = {groups[state]: state for state in reversed(groups) if not is_late_stage(state)}
        model.cache[populations] = {s: in_order(model, groups[s]) for s in in_order(model, heads.values())}
    return dict(model.cache[populations])


def lives_on(model: Model, growth: sp.Expr, food: Collection[State]) -> bool:
    """Whether this growth depends on the food, and is never positive without it."""
    densities = {state: sp.Dummy(positive=True) for state in model.domain.densities}
    unfed = without(growth, food).xreplace(densities)
    return growth.has(*food) and not is_undefined(unfed) and positive(unfed) is sp.false


def in_order(model: Model, states: Collection[State]) -> tuple[State, ...]:
    return tuple(state for state in model.states if state in states)


def restricted(model: Model, pool: Collection[State], held: Mapping[State, sp.Expr] | None = None) -> Model:
    """The model of these states, with some others ``held`` at a value and the rest at zero."""
    held = held or {}
    outside = [state for state in model.states if state not in pool and state not in held]
    rates = {state: without(model.rates[state], outside).xreplace(held) for state in in_order(model, pool)}
    if any(map(is_undefined, rates.values())):
        raise AnalysisError(f"A rate is undefined without {', '.join(map(str, outside))}.")
    values = {**dict.fromkeys(outside, sp.S.Zero), **held}
    return Model(
        rates,
        [assumption.xreplace(values) for assumption in model.assumptions],
        discrete=model.discrete,
        real=[state for state in rates if model.domain.is_real(state)],
        holds_if=model.holds_if.xreplace(values),
        time=None,
    )


def held_at_zero(model: Model, states: Sequence[State]) -> dict[State, sp.Expr]:
    """Zero for each of these states, having checked that they stay there."""
    zeros = dict.fromkeys(states, sp.S.Zero)
    for state in states:
        if model.domain.is_real(state):
            raise AnalysisError(f"{state} cannot be held absent: it is of either sign.")
        if (inflow := tidy(model.rates[state].xreplace(zeros))) != 0:
            raise AnalysisError(f"{state} cannot be held absent: at zero its rate is {as_text(inflow)}, not zero.")
    return zeros
