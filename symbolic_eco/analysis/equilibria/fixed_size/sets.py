"""The equilibria of every set of species, or of one."""

import itertools
import math
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from symbolic_eco.algebra.budget import Budget, progress
from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import MILLION, TooLarge, within
from symbolic_eco.algebra.solve.solution import TOO_LARGE, Gap
from symbolic_eco.analysis.common.phrases import where_present, with_number
from symbolic_eco.analysis.equilibria.leaks import leaks
from symbolic_eco.analysis.equilibria.linear_community import Support
from symbolic_eco.analysis.equilibria.presence import State, fed_among, in_order
from symbolic_eco.analysis.equilibria.result import OUT_OF_TIME, Equilibria, Equilibrium, Unsolved
from symbolic_eco.analysis.equilibria.supports import Candidate, Undefined, solver_for
from symbolic_eco.errors import AnalysisError, LimitError, OutOfTime
from symbolic_eco.model.model import Model
from symbolic_eco.show.printing import as_text

MAX_OPTIONAL_STATES = 16
TOO_MUCH_WORK = Gap("it takes much work; pass a larger timeout=, or give some parameters values")
_STEPS_AT_FIRST = 3 * MILLION
_LONGEST_LISTED = 160  # characters of one density in an error message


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


def equilibrium_of(model: Model, states: Iterable[State], which: int | None, budget: Budget) -> Equilibrium:
    """The one with these states present, and any that they feed."""
    present = {*states, *(model.states[at] for at in solver_for(model).never_absent)}
    while True:
        result = solve_sets(model, [tuple(sorted(map(model.states.index, present)))], budget)
        if result or not result.complete or not (fed := fed_among(model, set(model.states) - present)):
            return _choose(result, ", ".join(map(str, in_order(model, present))) or "nothing", which)
        present |= fed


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
        raise AnalysisError(f"{len(options)} equilibria have {label} present. Choose with which=:\n{_listing(options)}")
    if not options and result.undefined:
        raise AnalysisError(
            f"No equilibrium is claimed {where_present(map(sorted, result.undefined))}: a rate is undefined there, as "
            "log(K/N) is at N = 0. equilibria(m) lists the sets that have one."
        )
    if not options:
        raise AnalysisError(
            f"No equilibrium has just {label} present: the equations have no positive solution. Name every state that "
            "is present, resources included; equilibria(m) lists the sets that have one."
        )
    return options[0]


def _listing(options: Iterable[Equilibrium]) -> str:
    def shown(option: Equilibrium, state: State) -> str:
        text = as_text(with_number(option[state]), option.notation)
        return f"{state} = {text if len(text) <= _LONGEST_LISTED else text[:_LONGEST_LISTED] + ' ...'}"

    rows = (", ".join(shown(o, state) for state in o.values if str(state) in o.present) for o in options)
    return "\n".join(f"  which={at}: {row}" for at, row in enumerate(rows))
