"""The equilibrium that a Lyapunov function is about, whether or not it has a closed form."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symbolic_eco.algebra.sums.identities import is_zero
from symbolic_eco.algebra.sums.indices import put
from symbolic_eco.algebra.symbols import named_atoms
from symbolic_eco.analysis.equilibria.arguments import read_in
from symbolic_eco.analysis.equilibria.families.community import (
    Class,
    Community,
    OutsideForms,
    growth,
    is_whole,
    put_states,
)
from symbolic_eco.analysis.equilibria.families.search import FamilyEquilibrium, community_of, equilibrium, require_own
from symbolic_eco.analysis.equilibria.presence import Names
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.equilibria.solver import Where
from symbolic_eco.analysis.lyapunov.setting import marked_names
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name, indices_of
from symbolic_eco.model.model import Model


@dataclass(frozen=True)
class Place:
    """The members of one family in one class: their density and, if they are absent, their growth when rare."""

    state: sp.Expr
    group: Class
    density: sp.Expr
    growth: sp.Expr

    @property
    def is_present(self) -> bool:
        return self.state in self.group.present


@dataclass(frozen=True)
class RestPoint:
    equilibrium: Equilibrium
    community: Community
    places: tuple[Place, ...]

    @property
    def densities(self) -> dict[sp.Expr, sp.Expr]:
        values = dict.fromkeys((place.state for place in self.places), sp.S.Zero)
        for place in self.places:
            values[place.state] += place.group.weight * place.density
        return values

    def filled_in(self, function: object) -> sp.Basic:
        """A user's formula or text, with these densities for ``N_hat`` and ``N_star`` unless the model uses those."""
        model = self.community.model
        densities = self.densities
        marked = marked_names(model, densities)
        if isinstance(function, str):
            names = {name: (sp.IndexedBase if indices_of(s) else sp.Symbol)(name) for name, s in marked.items()}
            function = read_in(function, model, names)
        function, values = model.resolve(function), {}
        for atom in named_atoms(function):
            state, is_family = marked.get(str(atom)), isinstance(atom, sp.IndexedBase)
            if state is not None and is_family == bool(indices_of(state)):
                values[atom[indices_of(state)] if is_family else atom] = densities[state]
        return put_states(function, values)


def rest_point(model: Model, at: Where | Names | None) -> RestPoint:
    """``at`` is an equilibrium, the families that are present (None for all), or a value for each family.

    Where there is no closed form the densities are new families, such as N_hat, that are assumed to be an equilibrium.
    """
    if isinstance(at, Equilibrium):
        return _solved(require_own(model, at)) if isinstance(at, FamilyEquilibrium) else _named(model, at.values)
    if isinstance(at, Mapping):
        return _named(model, at)
    try:
        found = equilibrium(model, at, timeout=None)
        # Names cover the sizes at which a matrix is singular too.
        if not found.steady.solved.by_matrix or found.steady.singles:
            return _solved(found)
    except OutsideForms:
        if community_of(model, at).singles:
            raise
    community = community_of(model, at)
    states = map(community.own, model.states)
    return _named(model, {state: _hat(model, state) if state in community.whole else 0 for state in states})


def _hat(model: Model, state: sp.Expr) -> sp.Expr:
    name = f"{family_name(state)}_hat"
    while name in model:
        name += "t"
    return sp.IndexedBase(name, positive=True)[state.indices] if indices_of(state) else sp.Symbol(name, positive=True)


def _solved(point: FamilyEquilibrium) -> RestPoint:
    steady, community = point.steady, point.steady.community
    if community.singles or community.aliases:
        raise OutsideForms(point.model, "A Lyapunov function for every size needs whole families, or classes= of them")
    places = []
    for state in map(community.own, point.model.states):
        for group in community.classes_of(state):
            chosen = community.membership(group)
            rate = sp.S.Zero if state in group.present else steady.value(growth(point.model, state), chosen)
            places.append(Place(state, group, steady.value(state, chosen), rate))
    return RestPoint(point, community, tuple(places))


def _named(model: Model, given: Mapping[sp.Expr, sp.Expr]) -> RestPoint:
    community, values = Community(model), {}
    for name, value in given.items():
        if not is_whole(model, name):
            raise AnalysisError(f"at= takes a value for each whole family, and {name} is one member.")
        state, own = model.state(name), community.own(model.state(name))
        value = value[indices_of(state)] if isinstance(value, sp.IndexedBase) else model.resolve(value)
        values[own] = put(value, dict(zip(indices_of(state), indices_of(own), strict=True)))
    states = list(map(community.own, model.states))
    if missing := [str(state) for state in states if state not in values]:
        raise AnalysisError(f"at= gives no value for {', '.join(missing)}. Give 0 for a family that is absent.")
    community.add_whole(state for state in states if values[state] != 0)
    community.scope.learn(sp.Tuple(*values.values()))
    rates = {state: put_states(growth(model, state), values) for state in states}
    unmet = [state for state in community.whole if not is_zero(rates[state], community.scope)]
    is_open = any(isinstance(v, sp.Symbol | sp.Indexed) and family_name(v) not in model for v in values.values())
    if unmet and not is_open:
        raise AnalysisError(
            f"at= is not shown to be an equilibrium: the growth of {unmet[0]} is {rates[unmet[0]]} there. To reason "
            "about one that has no formula, give each density a new name."
        )
    condition = sp.And(*(sp.Eq(rates[s], 0, evaluate=False) for s in unmet), *(values[s] > 0 for s in community.whole))
    places = [
        Place(state, community.classes_of(state)[0], values[state], sp.S.Zero if values[state] != 0 else rates[state])
        for state in states
    ]
    point = Equilibrium(model, frozenset(map(str, community.whole)), values, condition)
    return RestPoint(point, community, tuple(places))
