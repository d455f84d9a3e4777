"""An indexed model with some families at quasi-equilibrium."""

from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.sums.indices import free_names
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    declared,
    is_whole,
    listed_names,
    mentions,
    put_states,
    summands_alone,
)
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState
from symbolic_eco.analysis.rewriting.reduction import reduced_description
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name
from symbolic_eco.model.model import Model

M = TypeVar("M", bound=Model)


def whole_families(model: Model, names: Any, option: str) -> list[Any]:
    """The declared states of these names, which must not be single members."""
    for name in listed_names(names):
        if not is_whole(model, name):
            raise AnalysisError(f"{option} takes whole families, and {name} is one member. For that, use expand first.")
    return list(dict.fromkeys(declared(model, model.state(name)) for name in listed_names(names)))


def reduce(
    model: M, keep: Any, *, absent: Any = (), which: int | None = None, timeout: float | None = DEFAULT_TIMEOUT
) -> M:
    """Each eliminated family becomes an indexed definition. In ``holds_if`` its index stands for every member."""
    kept, zeros = whole_families(model, keep, "keep"), whole_families(model, absent, "absent")
    if not kept or set(kept) & set(zeros):
        raise AnalysisError("Keep at least one state, and none that is also named as absent.")
    return Budget(timeout).run(lambda: _reduced(model, kept, zeros, which), "The reduction")


def _reduced(model: M, kept: list[Any], absent: list[Any], which: int | None) -> M:
    community = Community(model)
    community.add_whole(state for state in model.states if state not in kept and state not in absent)
    steady = SteadyState(community, {own: own for own in map(community.own, kept)}, which)
    values = {state: steady.value(state) for state in community.whole}
    zeros = dict.fromkeys(absent, sp.S.Zero)
    rates = {state: put_states(model.written[state], zeros) for state in kept}
    definitions = {**values, **{name: put_states(body, zeros) for name, body in model.definitions.items()}}
    reduced = model.replace(
        rates=rates,
        definitions=_needed(definitions, [*rates.values(), *values]),
        assume=[rule for rule in model.assumptions if not mentions(rule, [*values, *zeros])],
        holds_if=_with_edges(steady.condition(), kept) & put_states(model.holds_if, {**values, **zeros}),
        values={},
        real=[family_name(state) for state in kept if model.domain.is_real(state)],
        description=reduced_description(model) if values else model.description,
        name=f"{model.name}, reduced" if model.name else "",
    )
    return reduced.replace(values={key: value for key, value in model.values.items() if family_name(key) in reduced})


def _with_edges(condition: Boolean, kept: list[Any]) -> Boolean:
    """What the kept states sustain, such as their juveniles, is zero where they are, and is still at rest."""
    empty = dict.fromkeys(kept, sp.S.Zero)
    tests = [test for test in sp.And.make_args(condition) if isinstance(test, sp.Gt | sp.Lt)]
    vanishing = [test for test in tests if put_states(summands_alone(test.gts - test.lts), empty) == 0]
    return condition.xreplace({test: test.gts >= test.lts for test in vanishing})


def _needed(definitions: dict[Any, sp.Expr], roots: list[sp.Expr]) -> dict[Any, sp.Expr]:
    names = free_names(sp.Tuple(*roots))
    used = {name: body for name, body in definitions.items() if getattr(name, "base", name) in names}
    rest = {name: body for name, body in definitions.items() if name not in used}
    return {**(_needed(rest, list(used.values())) if used else {}), **used}
