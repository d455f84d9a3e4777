"""All equilibria of a model, or the one with given species present."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget, progress
from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import MILLION, TooLarge, within
from symbolic_eco.algebra.signs import is_undefined, positive, tidy, vanishes
from symbolic_eco.algebra.solve import TOO_LARGE, Gap
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.common.phrases import with_number
from symbolic_eco.analysis.equilibria.leaks import leaks
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium, Unsolved
from symbolic_eco.analysis.equilibria.supports import Candidate, Support, Undefined, solver_for
from symbolic_eco.errors import AnalysisError, LimitError, ModelError, OutOfTime
from symbolic_eco.model.model import Model, Name, require_model
from symbolic_eco.show.printing import as_text

MAX_OPTIONAL_STATES = 16
OUT_OF_TIME = "ran out of time; pass a larger timeout="
TOO_MUCH_WORK = Gap("it takes much work; pass a larger timeout=, or give some parameters values")
_STEPS_AT_FIRST = 3 * MILLION
_LONGEST_LISTED = 160  # characters of one density in an error message


def equilibria(model: Model, *, timeout: float | None = DEFAULT_TIMEOUT, **options: Any) -> Equilibria:
    """Every equilibrium in the model's domain, on the boundary and inside.

    Each carries the condition under which it is feasible. Those proved never to be feasible are moved to
    ``.infeasible``. Check ``.complete``: a set of species that was not solved is listed in ``.unsolved``, and does not
    mean that no equilibrium has them. With numbers for the parameters, those that no exact method reaches are isolated
    numerically, within rigorous bounds.
    """
    require_model(model, "equilibria")
    if model.is_indexed:
        from symbolic_eco.analysis.equilibria.families import search as indexed

        return indexed.equilibria(model, timeout=timeout, **options)
    _refuse_options(options)
    model.require_autonomous("equilibria")
    return all_equilibria(model, math.inf, timeout)


def all_equilibria(model: Model, most_steps: float, timeout: float | None) -> Equilibria:
    """``most_steps`` is the work that one set of species is worth."""
    budget = Budget(timeout)
    found = solve_sets(model, all_supports(model), budget, most_steps)
    with suppress(OutOfTime):
        found = replace(found, leaks=budget.run(partial(leaks, model)))
    return found


def all_supports(model: Model, may_vanish: Collection[int] = ()) -> list[Support]:
    """Every set of species that might be present, the smallest first. ``may_vanish`` are optional despite an inflow."""
    always = [at for at in solver_for(model).never_absent if at not in may_vanish]
    optional = [at for at in range(len(model.states)) if at not in always]
    if len(optional) > MAX_OPTIONAL_STATES:
        raise LimitError(
            f"{len(optional)} states can each be absent, which makes 2^{len(optional)} sets of species; the limit is "
            f"2^{MAX_OPTIONAL_STATES}. Ask for one set with equilibrium, or use invasion_graph."
        )
    return supports_between(always, optional)


def supports_between(always: Iterable[int], optional: Sequence[int]) -> list[Support]:
    chosen = (c for count in range(len(optional) + 1) for c in itertools.combinations(optional, count))
    return [tuple(sorted((*always, *c))) for c in chosen]


def solve_sets(model: Model, supports: list[Support], budget: Budget, most_steps: float = math.inf) -> Equilibria:
    """The equilibria of each of these sets of species."""
    solver = solver_for(model)
    results: dict[Support, list[Candidate | Gap | Undefined]] = {support: [] for support in supports}
    finished: set[Support] = set()

    def solve(support: Support) -> bool:
        found = results[support] = []
        try:
            for result in solver.solve(support):
                found.append(result)  # one at a time, so that they outlive an interruption
        except TooLarge:
            found.append(TOO_LARGE)
        with suppress(NoValue):  # formulas have no order
            found[:] = sorted(found, key=_place) if len(found) > 1 else found
        finished.add(support)
        return True

    def work() -> None:
        # A hard set waits until the easy ones are done, so that it cannot take their time.
        for support in progress(supports[:-1], "sets of species", len(supports)):
            within(_STEPS_AT_FIRST, partial(solve, support), None)
        for support in supports:
            if support not in finished and not within(most_steps, partial(solve, support), False):
                results[support] = [TOO_MUCH_WORK]
                finished.add(support)

    with suppress(OutOfTime):
        budget.run(work)
    candidates, unsolved, undefined = [], [], []
    for support, found in results.items():
        for result in found if support in finished else [*found, Gap(OUT_OF_TIME)]:
            if isinstance(result, Candidate):
                candidates.append(result)
            elif isinstance(result, Gap):
                unsolved.append(Unsolved(solver.names(support), result.reason))
            else:
                undefined.append(solver.names(support))
    feasible = tuple(c.equilibrium for c in candidates if not c.never_feasible)
    infeasible = tuple(c.equilibrium for c in candidates if c.never_feasible)
    return Equilibria(model, feasible, tuple(dict.fromkeys(unsolved)), infeasible, tuple(undefined))


def _place(result: Candidate | Gap | Undefined) -> list[float]:
    if not isinstance(result, Candidate) or result.never_feasible:
        return [math.inf]
    return [float(Point({}).number(value)) for value in result.equilibrium.values.values()]


def equilibrium(
    model: Model,
    present: Iterable[Name] | Name | None = None,
    *,
    which: int | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    **options: Any,
) -> Equilibrium:
    """The equilibrium with just these states present; all of them if none are named.

    A state that cannot be zero need not be named. If there are several such equilibria, an error lists them and
    ``which`` chooses by number. If the only solution is never feasible it is returned, with ``.feasible`` false.
    """
    require_model(model, "equilibrium")
    if model.is_indexed:
        from symbolic_eco.analysis.equilibria.families import search as indexed

        return indexed.equilibrium(model, present, which=which, timeout=timeout, **options)
    _refuse_options(options)
    model.require_autonomous("equilibrium")
    budget = Budget(timeout)
    solver = solver_for(model)
    states = model.states if present is None else model.states_named(present)
    support = tuple(sorted({*map(model.states.index, states), *solver.never_absent}))
    result = solve_sets(model, [support], budget)
    while not result and result.complete and (fed := solver.fed(support)):
        support = tuple(sorted({*support, *fed}))
        result = solve_sets(model, [support], budget)
    return _choose(result, ", ".join(model.states[at].name for at in support) or "nothing", which)


class SeveralEquilibria(AnalysisError):
    """More than one equilibrium has these states present."""


def _choose(result: Equilibria, label: str, which: int | None) -> Equilibrium:
    options = result.found or (result.infeasible if len(result.infeasible) == 1 else ())
    if which is not None and options:
        if not isinstance(which, int) or not -len(options) <= which < len(options):
            raise AnalysisError(
                f"which={which!r} is not among the equilibria with {label} present:\n{_listing(options)}"
            )
        return options[which]
    if result.unsolved:
        reason = result.unsolved[0].reason
        so_far = f" Choose with which= among those found:\n{_listing(options)}" if options else ""
        kind = OutOfTime if reason == OUT_OF_TIME else AnalysisError
        raise kind(f"The equations with {label} present were not solved: {reason}.{so_far}")
    if len(options) > 1:
        raise SeveralEquilibria(
            f"{len(options)} equilibria have {label} present. Choose with which=:\n{_listing(options)}"
        )
    if not options:
        cause = "a rate is undefined there" if result.undefined else "the equations have no positive solution"
        raise AnalysisError(
            f"No equilibrium has just {label} present: {cause}. Name every state that is present, resources "
            "included; equilibria(m) lists the sets that have one."
        )
    return options[0]


def _listing(options: Iterable[Equilibrium]) -> str:
    def shown(option: Equilibrium, state: Any) -> str:
        text = as_text(with_number(option[state]), option.notation)
        return f"{state} = {text if len(text) <= _LONGEST_LISTED else text[:_LONGEST_LISTED] + ' ...'}"

    rows = (", ".join(shown(o, state) for state in o.values if str(state) in o.present) for o in options)
    return "\n".join(f"  which={at}: {row}" for at, row in enumerate(rows))


def _refuse_options(options: Mapping[str, Any]) -> None:
    if options:
        raise TypeError(f"{next(iter(options))}= is not an option for a model of fixed size.")


def values_at(model: Model, point: Equilibrium | Mapping[Any, Any]) -> dict[Any, sp.Expr]:
    """Each state's value, from an equilibrium or a dictionary, in this model's own terms."""
    if isinstance(point, Equilibrium) and point.model is model:
        return dict(point.values)
    if not isinstance(point, Equilibrium | Mapping):
        raise ModelError('Give an equilibrium, as from equilibrium(m, ["N"]), or a dictionary such as {"N": 0}.')
    given = point.values if isinstance(point, Equilibrium) else point
    return {model.state(state): model.resolve(value) for state, value in given.items()}


def as_equilibrium(model: Model, point: Equilibrium | Mapping[Any, Any]) -> Equilibrium:
    """An equilibrium of this model, from one of a related model or from a dictionary. It is checked to be one."""
    if isinstance(point, Equilibrium) and point.model is model:
        return point
    values = {state: tidy(value) for state, value in values_at(model, point).items()}
    if missing := [str(state) for state in model.states if state not in values]:
        raise ModelError(f"The point has no value for {', '.join(missing)}. Give every state one, 0 if it is absent.")
    for state, change in model.changes.items():
        rest = tidy(substituted(change, values))
        if is_undefined(rest) or not (vanishes(rest) or Context(model).holds(sp.Eq(rest, 0))):
            raise AnalysisError(
                f"This point is not shown to be an equilibrium of the model: {state} changes by {as_text(rest)} there. "
                "Take the exact point from equilibrium(m, ...)."
            )
    present = [state for state in model.states if values[state] != 0 or model.domain.is_real(state)]
    signs = (positive(values[state], square_roots=False) for state in present if not model.domain.is_real(state))
    feasible = Context(model).simplify(sp.And(*signs, solver_for(model).allows(values, *model.domain.totals)))
    free = tuple(state for state in model.states if values[state] == state)
    return Equilibrium(model, frozenset(map(str, present)), {s: values[s] for s in model.states}, feasible, free)
