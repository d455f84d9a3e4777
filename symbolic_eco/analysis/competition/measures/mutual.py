"""Two species, each invading an empty habitat and the other: what measures built on invasion rates share."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.fixed_size import plain_member, values_of
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.competition.pairing import Pair, pair_of
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.invasion.residents import DiesOut, Rest
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import axes, family_name, sizes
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


def require_independent_of_absent(model: Model, size: sp.Symbol) -> None:
    """Raises unless each two of three members obey the model for two."""
    bare = model.replace(values={}, assume=())
    counts = dict.fromkeys(sizes(model), sp.S.One)
    two, three = (bare.expand({**counts, size: count}) for count in (2, 3))
    for kept in itertools.combinations((1, 2, 3), 2):
        renamed = _renumbering(model, {**counts, size: sp.Integer(3)}, size, kept)
        for state, rate in three.rates.items():
            if (own := state.xreplace(renamed)) != 0 and sp.expand(rate.xreplace(renamed) - two.rates[own]) != 0:
                raise AnalysisError(
                    f"In this model two species alone depend on {size}, on their places in the list, or on parameters "
                    f"of absent species, so they do not obey the model with {size} = 2. Write such a term as a "
                    "parameter of its own and give its value, or expand the model at its full size and use niche or "
                    "outcomes."
                )


def _renumbering(
    model: Model, counts: dict[sp.Symbol, sp.Integer], size: sp.Symbol, kept: tuple[int, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """The members that are kept become the first and second. The other has no density, and unknown parameters."""
    states = set(map(family_name, model.states))
    renamed = {}
    for family, spans in axes(model).items():
        for place in itertools.product(*(values_of(span, counts) for span in spans)):
            moved = [
                at if last != size else kept.index(at) + 1 if at in kept else 0
                for at, (_, last) in zip(place, spans, strict=True)
            ]
            old, new = (plain_member(family, *map(sp.Integer, subscripts)) for subscripts in (place, moved))
            renamed[old] = sp.S.Zero if 0 in moved and family.name in states else new
    return renamed
