"""A result about families of any size, written out for two members of each."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_eco.algebra.sums.indices import put
from symbolic_eco.algebra.sums.matrices import LeastEigenvalue
from symbolic_eco.analysis.competition.results import Niche, Outcomes
from symbolic_eco.analysis.equilibria.families.jacobian import FamilyJacobian
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium, Unsolved
from symbolic_eco.analysis.invasion.result import Invasion
from symbolic_eco.analysis.lyapunov.result import Lyapunov
from symbolic_eco.analysis.stability.family_effects import FamilyEffects
from symbolic_eco.analysis.stability.indirect_effects import IndirectEffects
from symbolic_eco.model.expansion import write_out
from symbolic_eco.model.families import family_name, sizes
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import indices_of
from symbolic_eco.referee.formulas import Unclear

_SIZE = 2


def small_model(model: Model) -> Model:
    return model.expand(dict.fromkeys(map(str, sizes(model)), _SIZE))


def written_out(result: Any, small: Model) -> Any:
    """The same statements about ``small``. The members that the result names become the first and the second."""
    model = result.model
    if isinstance(result, Equilibria):
        writer = _Writer(model, small, ())
        found = tuple(writer.equilibrium(point) for point in result if not getattr(point, "classes", None))
        return Equilibria(small, found, (Unsolved(frozenset(), "only whole families are listed"),))
    if isinstance(result, Invasion):
        invaders = [model.state(name) for name in result.invader]
        kin = (state for state in result.equilibrium.values if family_name(state) in map(family_name, invaders))
        writer = _Writer(model, small, [*invaders, *result.members, *kin])
        formulas = writer.fields(result, "rate", "valid_if", "invades", "residents_stable")
        point = writer.equilibrium(result.equilibrium)
        return replace(result, model=small, invader=writer.names(invaders), equilibrium=point, **formulas)
    if isinstance(result, Equilibrium):
        return _Writer(model, small, result.members).equilibrium(result)
    if isinstance(result, FamilyEffects) and not result.members:
        writer = _Writer(model, small, ())
        point, names = writer.equilibrium(result.equilibrium), writer.numbered(result.species)
        net = sp.ImmutableMatrix([[writer.write(result[row, column]) for column in names] for row in names])
        species = writer.names(map(model.state, names))
        return IndirectEffects(small, point, species, net, sp.ImmutableMatrix(), {}, writer.write(result.valid_if))
    if isinstance(result, Lyapunov) and result.condition.has(LeastEigenvalue):
        writer = _Writer(model, small, ())
        condition, point = writer.write(result.valid_if), writer.equilibrium(result.equilibrium)
        # The claim is for any weights that meet the condition, so it is tried with some.
        free = sorted((name for name in condition.free_symbols if name not in small), key=str)
        condition = condition.xreplace({name: 1 + sp.Rational(at, 4) for at, name in enumerate(free)})
        return replace(result, model=small, equilibrium=point, assumed=condition, condition=sp.true)
    if not isinstance(result, Outcomes | Niche):
        raise Unclear("it has no form at a fixed size")
    pair = [model.state(name) for name in result.species]
    writer = _Writer(model, small, pair)
    species = writer.names(pair)
    left_out = {family_name(model.state(name)) for name in (*result.species, *result.absent)}
    members = (name for state in model.states if family_name(state) in left_out for name in writer.members(state))
    absent = tuple(name for name in members if name not in species)
    common: dict[str, Any] = {"model": small, "species": species, "absent": absent}
    if isinstance(result, Niche):
        return replace(result, **common, **writer.fields(result, "rho", "fitness_ratio", "coexistence", "valid_if"))
    renamed = {f"{old} wins": f"{new} wins" for old, new in zip(result.species, species, strict=True)}
    conditions = {renamed.get(name, name): writer.write(condition) for name, condition in result.items()}
    return replace(result, **common, conditions=conditions, **writer.fields(result, "valid_if"))


def written_jacobian(
    matrix: FamilyJacobian, at: Equilibrium | None, model: Model, small: Model
) -> tuple[sp.Matrix, Equilibrium | None]:
    if at is not None and at.members:
        raise Unclear("single members are named")
    writer = _Writer(model, small, ())
    names = writer.numbered(map(family_name, model.states))
    written = sp.Matrix([[writer.write(matrix[row, column]) for column in names] for row in names])
    return written, None if at is None else writer.equilibrium(at)


def _indices(state: sp.Expr) -> list[str]:
    return [str(index) for index in indices_of(state) if index.is_Symbol]


class _Writer:
    def __init__(self, model: Model, small: Model, named: Iterable[sp.Expr]) -> None:
        self.model, self.small = model, small
        self.sizes = dict.fromkeys(map(str, sizes(model)), _SIZE)
        indices = dict.fromkeys(index for state in named for index in _indices(state))
        if len(indices) > _SIZE:
            raise Unclear("too many members are named")
        self.named = {index: at for at, index in enumerate(indices, start=1)}

    def write(self, formula: sp.Basic, **indices: int) -> sp.Basic:
        written = write_out(formula, self.model, **{**self.sizes, **self.named, **indices})
        if not isinstance(written, sp.Basic) or isinstance(written, sp.MatrixBase):
            raise Unclear("an index is left free")
        return written

    def fields(self, result: Any, *names: str) -> dict[str, Any]:
        return {name: self.write(formula) for name in names if (formula := getattr(result, name)) is not None}

    def names(self, states: Iterable[sp.Expr]) -> tuple[str, ...]:
        return tuple(str(self.write(state)) for state in states)

    def places(self, indices: list[str]) -> list[dict[str, int]]:
        if any(first != 1 or not last.is_Symbol for first, last in self.model.indices.values()):
            raise Unclear("a range is not from 1 to a size")
        every = itertools.product(range(1, _SIZE + 1), repeat=len(indices))
        return [dict(zip(indices, place, strict=True)) for place in every]

    def members(self, state: sp.Expr) -> list[str]:
        return [str(self.write(state, **place)) for place in self.places(_indices(state))]

    def numbered(self, families: Iterable[str]) -> list[str]:
        """Each member by its name in the indexed model, as x[1]."""
        states = map(self.model.state, families)
        return [str(put(s, {i: at[str(i)] for i in indices_of(s)})) for s in states for at in self.places(_indices(s))]

    def equilibrium(self, point: Equilibrium) -> Equilibrium:
        if point.free or point.model != self.model or getattr(point, "classes", None):
            raise Unclear("it is not one point of this model")
        given = {
            str(self.write(state, **place)): self.write(value, **place)
            for state, value in point.values.items()
            for place in self.places([index for index in _indices(state) if index not in self.named])
        }
        values = {state: given.get(str(state), sp.S.Zero) for state in self.small.states}
        present = frozenset(str(state) for state, value in values.items() if value != 0)
        return Equilibrium(self.small, present, values, self.write(point.feasible))
