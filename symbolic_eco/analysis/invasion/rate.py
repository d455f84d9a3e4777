"""The growth rate of a rare invader."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.analysis.equilibria.presence import lost_with, population
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.search import as_equilibrium, equilibrium
from symbolic_eco.analysis.invasion.rare_growth import RareGrowth, growth_when_rare
from symbolic_eco.analysis.invasion.residents import residents_stability
from symbolic_eco.analysis.invasion.result import Invasion
from symbolic_eco.analysis.rewriting.reduction import notes_on_rates
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model, Name, require_model

_STEPS_FOR_STABILITY = 2 * MILLION


def invasion_rate(
    model: Model,
    invader: Name | Iterable[Name],
    residents: Iterable[Name] | Name | Equilibrium | Mapping[Any, Any] | None = None,
    *,
    which: int | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Invasion:
    """The per capita growth rate of ``invader`` when it is rare and ``residents`` are at equilibrium.

    Parameters
    ----------
    invader
        A state, or several for stages or patches. Naming one is enough: those that feed it are included, and the rate
        is the dominant eigenvalue of their block of the Jacobian. In a map it is the log of the growth factor.
    residents
        The states that are present (all the others, if left out), or their equilibrium itself.
    which
        Chooses among several equilibria of the residents, by the number that the error lists them with.

    Notes
    -----
    If the residents' equilibrium is unstable they do not stay there, and this is not the rate that an invader meets:
    the result says so, and ``invasion_on_attractor`` gives that rate.

    Examples
    --------
    >>> import symbolic_eco as se
    >>> se.invasion_rate(se.Model.parse("dN/dt = N*(K - N - P); dP/dt = P*(N - m)"), "P").rate
    K - m
    """
    require_model(model, "invasion_rate")
    if model.is_indexed:
        from symbolic_eco.analysis.invasion import family_rate as indexed

        return indexed.invasion_rate(model, invader, residents, which=which, timeout=timeout)
    model.require_autonomous("invasion_rate")
    budget = Budget(timeout)
    named = model.states_named(invader)
    if not named:
        raise AnalysisError("Name at least one state as the invader.")
    point = budget.run(lambda: _resident_equilibrium(model, named, residents, which), "The residents' equilibrium")
    if clash := [state.name for state in named if state.name in point.present]:
        raise AnalysisError(
            f"{clash[0]} cannot invade: it is among the residents, or it has an inflow and is never absent."
        )
    return budget.run(lambda: _invasion(point, growth_when_rare(point, named)), "The invasion rate")


def _resident_equilibrium(model: Model, invader: Sequence[Any], residents: Any, which: int | None) -> Equilibrium:
    if isinstance(residents, Equilibrium | Mapping):
        if which is not None:
            raise AnalysisError("Give either the residents' equilibrium or which=, not both.")
        return as_equilibrium(model, residents)
    if residents is None:
        absent = lost_with(model, population(model, invader))
        residents = [state for state in model.states if state not in absent]
    return equilibrium(model, residents, which=which, timeout=None)


def _invasion(point: Equilibrium, growth: RareGrowth) -> Invasion:
    stable, status = within(_STEPS_FOR_STABILITY, lambda: residents_stability(point), (None, "undecided"))
    notes = list(notes_on_rates(point.model))
    if growth.is_tied and not growth.is_open:
        notes.append("A rate of zero decides nothing: the verdict is from how growth changes with a low density.")
    if point.free:
        notes.append("The residents' equilibria form a continuum, and an invader may move them along it.")
    elif point.feasible is not sp.false and stable is not sp.true:
        state = {
            "unstable": "is unstable, so they do not stay at it",
            "conditional": "is stable only for some parameters (see .residents_stable)",
            "undecided": "was not checked for stability",
        }.get(status, "is not shown to be stable")
        notes.append(f"The residents' equilibrium {state}. For residents that cycle, use invasion_on_attractor.")
    # That the rate is never positive does not say that the invader fails, where it may be zero.
    is_open = growth.invades is sp.false and growth.declines is not sp.true
    valid_if = point.feasible & growth.valid_if
    names = tuple(state.name for state in growth.states)
    invades = None if is_open else growth.invades
    return Invasion(point.model, names, point, growth.rate, valid_if, invades, stable, tuple(notes))
