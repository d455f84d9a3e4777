"""Two species, each invading an empty habitat and the other: what measures built on invasion rates share."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.competition.measures.subcommunity import require_independent_of_absent
from symbolic_eco.analysis.competition.pairing import Pair, pair_of
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.invasion.residents import DiesOut, Rest
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import sizes
from symbolic_eco.model.model import Model, Name


@dataclass(frozen=True)
class MutualInvasion:
    """Each tuple has an entry for each species. In a map, rates are logs of growth factors.

    ``empty`` is the habitat without the two.
    """

    pair: Pair
    empty: Rest
    monocultures: tuple[Rest, ...]
    alone: tuple[sp.Expr, ...]
    invading: tuple[sp.Expr, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        taken = (note for rest in (self.empty, *self.monocultures) for note in rest.notes)
        return (*self.pair.notes, *dict.fromkeys(taken))

    def valid_if(self) -> Boolean:
        """That each grows alone and settles, and that the rates have a meaning. Raises if it can never hold."""
        conditions = [rest.holds for rest in (self.empty, *self.monocultures)]
        for state, resident in zip(self.pair.species, self.monocultures[::-1], strict=True):
            alone = growth_when_rare(self.empty.point, [state])
            if alone.is_tied or alone.invades is sp.false:
                raise _cannot_persist(state)
            conditions += [alone.invades, alone.valid_if, growth_when_rare(resident.point, [state]).valid_if]
        if (condition := Context(self.pair.model).simplify(sp.And(*conditions))) is sp.false:
            raise _cannot_persist(f"One of {' and '.join(self.pair.names)}")
        return condition


def mutual_invasion(model: Model, first: Name, second: Name, absent: Names) -> MutualInvasion:
    model.require_autonomous("A comparison of two competitors")
    model, names = at_fixed_size(model, [first, second])
    pair = pair_of(model, names[0], names[1], absent)
    pair.require_single_states()
    monocultures = tuple(_monoculture(pair, state) for state in pair.species)
    empty = pair.resting()
    alone = tuple(growth_when_rare(empty.point, [state]).rate for state in pair.species)
    invading = tuple(growth_when_rare(monocultures[1 - at].point, [s]).rate for at, s in enumerate(pair.species))
    return MutualInvasion(pair, empty, monocultures, alone, invading)


def _monoculture(pair: Pair, state: State) -> Rest:
    try:
        return pair.resting(state)
    except DiesOut:
        raise _cannot_persist(state) from None


def _cannot_persist(who: State | str) -> AnalysisError:
    return AnalysisError(
        f"{who} does not both grow and limit itself when alone, so the measure is not defined for this pair. "
        "invasion_rate still applies."
    )


def at_fixed_size(model: Model, names: Sequence[Name]) -> tuple[Model, list[Name]]:
    """An indexed model with one family, written out as far as the numbered members that are named."""
    if not model.is_indexed:
        return model, list(names)
    members = [model.state(name) for name in names]
    numbered = all(isinstance(member, sp.Indexed) and member.indices[0].is_Integer for member in members)
    if len(sizes(model)) != 1 or not members or not numbered:
        model.require_fixed_size("This measure")
    if all(span == (1, sizes(model)[0]) for span in model.indices.values()):
        require_independent_of_absent(model, sizes(model)[0])
    expanded = model.expand({sizes(model)[0]: max(int(member.indices[0]) for member in members)})
    return expanded, [f"{member.base}_{member.indices[0]}" for member in members]
