"""The invasion scheme of a model whose per capita growth is not linear, from its exact equilibria."""

import math
from collections.abc import Sequence
from functools import partial, reduce
from operator import and_

import sympy as sp

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.analysis.assembly.graph.scheme import Mask, Row, Scheme, as_rows, in_order, mask_of
from symbolic_eco.analysis.equilibria.presence import State, has_inflow, staying_absent
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.search import equilibria
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.invasion.residents import residents_stability
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model


def scheme_from_equilibria(model: Model, budget: Budget) -> Scheme:
    species = _species(model)
    found = equilibria(model, timeout=budget.remaining)
    by_mask: dict[Mask, list[Equilibrium]] = {}
    unsolved = {gap.present for gap in found.unsolved} | set(found.undefined)
    for point in found:
        if point.feasible is sp.true:
            by_mask.setdefault(mask_of([str(state) in point.present for state in species]), []).append(point)
        elif point.feasible is not sp.false:
            unsolved.add(point.present)
    communities, unsettled = [], set()
    for mask, points in by_mask.items():
        community = budget.attempt(partial(_community, mask, points, species), None)
        if community is None:
            unsolved.add(points[0].present)
            continue
        communities.append(community)
        if not any(budget.attempt(partial(_holds_still, point), False) for point in points):
            unsettled.add(mask)
    singular = frozenset(mask for mask, points in by_mask.items() if any(point.free for point in points))
    others = ", ".join(str(state) for state in model.states if state not in species)
    notes = (f"Not counted among the species, as never absent: {others}.",) if others else ()
    rows, names = in_order([as_rows(communities, len(species))], len(species)), tuple(map(str, species))
    return Scheme(names, *rows, len(unsolved), singular, frozenset(unsettled), notes, found.undefined)


def _species(model: Model) -> list[State]:
    """The states that stay at zero once there. The rest must be supplied from outside, as a chemostat's resource is."""
    species = [state for state in model.states if not has_inflow(model, state)]
    stages = [state for state in model.states if state in staying_absent(model, model.states) - set(species)]
    if stages or not species:
        cause = f"{stages[0]} arises from other states, as a stage or a patch does" if stages else "all have an inflow"
        raise AnalysisError(
            f"An invasion graph needs species that are each one state and stay absent once lost, but {cause}. Use "
            "equilibria and invasion_rate."
        )
    return species


def _row(mask: Mask, point: Equilibrium, species: Sequence[State]) -> Row:
    signs, values = [], []
    for state in species:
        value = point[state] if str(state) in point.present else growth_when_rare(point, [state]).rate
        signs.append(-1 if value is -sp.oo else sign_of(value) or 0)
        number = complex(value) if value.is_number and value.is_finite is not False else complex(math.nan)
        values.append(number.real if number.imag == 0 else math.nan)
    return Row.by_signs(mask, signs, values)


def _community(mask: Mask, points: Sequence[Equilibrium], species: Sequence[State]) -> Row:
    """Several equilibria of the same species are one community, with the signs and values that they agree on."""
    rows = [_row(mask, point, species) for point in points]
    values = [same[0] if len(set(same)) == 1 else math.nan for same in zip(*(row.values for row in rows), strict=True)]
    invaders, repelled = reduce(and_, (row.invaders for row in rows)), reduce(and_, (row.repelled for row in rows))
    return Row(mask, invaders, repelled, values)


def _holds_still(point: Equilibrium) -> bool:
    return residents_stability(point)[0] is sp.true
