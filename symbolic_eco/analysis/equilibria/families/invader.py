"""One member of a family as an invader: the residents that it meets, and its growth among them."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import above_zero
from symbolic_eco.algebra.sums.scope import membership
from symbolic_eco.analysis.common.growth import has_exponential_factor
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    OutsideForms,
    growth,
    listed_names,
    summands_alone,
)
from symbolic_eco.analysis.equilibria.families.elimination import NoSolution
from symbolic_eco.analysis.equilibria.families.search import FamilyEquilibrium, as_result, community_of
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState
from symbolic_eco.analysis.equilibria.presence import Names, State, lives_on
from symbolic_eco.analysis.equilibria.solver import RareGrowth, below_zero
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import densities, substitute
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import family_name, indices_of


def residents_of(
    model: Model, invader: State, residents: Names, which: int | None
) -> tuple[FamilyEquilibrium, tuple[str, ...]]:
    """Among the residents, "N[k]" is one other member of the invader's family, and "N" is all the others."""
    if residents is None:
        residents = [family_name(state) for state in model.states if state != invader or indices_of(state)]
    names = listed_names(residents)
    others = [name for name in map(family_name, model.states) if name != family_name(invader)]
    # Members of one family alone, with nothing to live on, are meant together with the rest of the web.
    may_fill_in = bool(names and others) and all(family_name(model.state(n)) == family_name(invader) for n in names)
    try:
        return _without(community_of(model, names, invader), invader, which), ()
    except NoSolution:
        if not may_fill_in:
            raise
    note = f"The residents cannot live alone, so {', '.join(others)} are taken to be present too."
    return _without(community_of(model, [*names, *others], invader), invader, which), (note,)


def _without(community: Community, invader: State, which: int | None) -> FamilyEquilibrium:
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


def growth_of_member(point: FamilyEquilibrium, invader: State) -> RareGrowth:
    model, steady = point.model, point.steady
    steady.scope.learn(invader)
    net, valid_if = _growth_where_absent(point, invader)
    rate, per_capita = net, model.per_capita(invader)
    if model.discrete and not has_exponential_factor(per_capita):
        factor, _ = _growth_where_absent(point, invader, 1)
        if factor == 0:
            return RareGrowth((invader,), -sp.oo, sp.false, sp.true, valid_if)
        rate = sp.log(factor)
        if not summands_alone(substitute(per_capita, densities(model))).is_positive:
            if (has_log := steady.context.settled(above_zero(factor))) is sp.false:
                raise below_zero([invader])
            valid_if &= has_log
    invades = steady.context.settled(above_zero(net))
    declines = (
        steady.context.settled(above_zero(-net)) if invades is sp.false else sp.Lt(net, 0, evaluate=net.is_number)
    )
    return RareGrowth((invader,), rate, invades, declines, valid_if)


def _growth_where_absent(point: FamilyEquilibrium, invader: State, shift: int = 0) -> tuple[sp.Expr, Boolean]:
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
