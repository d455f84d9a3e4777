"""The invasion rate of one member of a family."""

from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.signs import above_zero
from symbolic_eco.algebra.sums.scope import membership
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    OutsideForms,
    growth,
    listed_names,
    require_per_capita,
)
from symbolic_eco.analysis.equilibria.families.elimination import NoSolution
from symbolic_eco.analysis.equilibria.families.search import FamilyEquilibrium, as_result, community_of, require_own
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState
from symbolic_eco.analysis.equilibria.presence import lives_on
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.invasion.result import Invasion
from symbolic_eco.analysis.rewriting.reduction import notes_on_rates
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name, indices_of
from symbolic_eco.model.model import Model


def invasion_rate(
    model: Model,
    invader: Any,
    residents: Any = None,
    *,
    which: int | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
) -> Invasion:
    """Among the residents, "N[k]" is one other member of the invader's family, and "N" is all the others."""
    model.require_autonomous("invasion_rate")
    named = model.states_named(invader)
    if len(named) != 1:
        raise AnalysisError("In an indexed model the invader is one member, such as N[j] or N[1], or one scalar state.")
    require_per_capita(model, named[0])
    return Budget(timeout).run(lambda: _invasion(model, named[0], residents, which), "The invasion rate")


def _invasion(model: Model, invader: Any, residents: Any, which: int | None) -> Invasion:
    notes = ["The residents are taken to stay at their equilibrium; its stability is not checked at every size."]
    notes += notes_on_rates(model)
    if isinstance(residents, Equilibrium):
        if which is not None:
            raise AnalysisError("Give either the residents' equilibrium or which=, not both.")
        point = require_own(model, residents)
    else:
        point = _residents(model, invader, residents, which, notes)
    steady = point.steady
    steady.scope.learn(invader)
    value, is_absent = _growth_where_absent(point, invader)
    is_log = any(isinstance(factor, sp.exp) for factor in sp.Mul.make_args(model.per_capita(invader)))
    rate = value if not model.discrete or is_log else sp.log(_growth_where_absent(point, invader, 1)[0])
    invades = steady.unless_certain(above_zero(value))
    if invades is sp.false and steady.unless_certain(above_zero(-value)) is not sp.true:
        invades = None  # the rate may be zero
    return Invasion(point.model, (str(invader),), point, rate, point.feasible & is_absent, invades, None, tuple(notes))


def _residents(model: Model, invader: Any, residents: Any, which: int | None, notes: list[str]) -> FamilyEquilibrium:
    if residents is None:
        residents = [family_name(state) for state in model.states if state != invader or indices_of(state)]
    names = listed_names(residents)
    others = [name for name in map(family_name, model.states) if name != family_name(invader)]
    # Members of one family alone, with nothing to live on, are meant together with the rest of the web.
    may_fill_in = bool(names and others) and all(family_name(model.state(n)) == family_name(invader) for n in names)
    try:
        return _without(community_of(model, names, invader), invader, which)
    except NoSolution:
        if not may_fill_in:
            raise
    notes.append(f"The residents cannot live alone, so {', '.join(others)} are taken to be present too.")
    return _without(community_of(model, [*names, *others], invader), invader, which)


def _without(community: Community, invader: Any, which: int | None) -> FamilyEquilibrium:
    own = community.own(invader)
    if invader in community.singles or (own in community.whole and not indices_of(own)):
        raise AnalysisError(f"{invader} cannot invade: it is among the residents. Give it an index of its own.")
    if own in community.whole:
        if own.rank > 1:
            raise OutsideForms(community.model, f"{invader} has several indices, and cannot be set apart from the rest")
        # A specialist on the invader has nothing to live on.
        beside = community.classes_of(own)[0].present - {own}
        model = community.model
        community.set_apart(invader, (s for s in beside if not lives_on(model, growth(model, s), [own])))
    return as_result(SteadyState(community, which=which))


def _growth_where_absent(point: FamilyEquilibrium, invader: Any, shift: int = 0) -> tuple[sp.Expr, Boolean]:
    """Its growth plus ``shift``, and the condition that it is one of the absent members."""
    steady, community = point.steady, point.steady.community
    rate, own = growth(point.model, invader) + shift, community.own(invader)
    if point.classes and indices_of(own) in community.classes:
        lacking = [group.weight.base for group in community.classes_of(own) if own not in group.present]
        if lacking:
            at = invader.indices[0]
            cases = {
                family[at]: steady.value(rate, membership(point.classes.values(), family, at)) for family in lacking
            }
            weighted = sp.Add(*(weight * case for weight, case in cases.items()))
            value = cases[lacking[0][at]] if len(set(cases.values())) == 1 else weighted
            return steady.lettered(value), sp.Eq(sp.Add(*cases), 1)
    deltas = steady.open_value(invader).atoms(sp.KroneckerDelta)
    apart = dict.fromkeys(deltas, sp.S.Zero)
    if steady.open_value(invader, apart) != 0:
        raise AnalysisError(f"{invader} cannot invade: it is present at that equilibrium.")
    return steady.value(rate, apart), sp.And(*(sp.Ne(*delta.args) for delta in deltas))
