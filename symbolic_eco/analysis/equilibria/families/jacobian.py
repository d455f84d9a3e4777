"""The Jacobian of an indexed model: one entry for each pair of families."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.sums.derivative import derivative
from symbolic_eco.algebra.sums.indices import Index, is_index, put
from symbolic_eco.algebra.sums.masks import compact
from symbolic_eco.algebra.sums.matrices import Blocks
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.families.community import declared, has_per_capita, is_whole, mentions, put_states
from symbolic_eco.analysis.equilibria.families.linear import Layout
from symbolic_eco.analysis.equilibria.families.search import FamilyEquilibrium, require_own
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.analysis.equilibria.solver import Where
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import indices_of, rate_of
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import Name
from symbolic_eco.show.document import Hat
from symbolic_eco.show.printing import as_text


class FamilyJacobian(sp.MutableDenseMatrix):
    """Entry (a, b) is the derivative of the rate of ``members[a][b][0]`` by ``members[a][b][1]``.

    The column's member has its family's own index, or the next letter if the row has that one. ``J["N[j]", "R[l]"]``
    gives the entry for any two members. This is not the matrix at any size: its eigenvalues mean nothing.
    """

    model: Model | None = None
    at: Where | None = None
    members: Sequence[Sequence[tuple[State, State]]] = ()

    @property
    def shown(self) -> Blocks | None:
        """For display, all of the matrix, such as -diag(x_hat) A, at an equilibrium that a matrix gives."""
        model, at = self.model, self.at
        if model is None or not isinstance(at, FamilyEquilibrium) or not at.steady.solved.by_matrix:
            return None
        community = at.steady.community
        if community.singles or any(len(indices_of(state)) > 1 for state in model.states):
            return None
        layout = Layout(community, list(map(community.own, model.states)), everyone=True)
        hats = {state: Hat(state) if state in community.whole else sp.S.Zero for state in layout.unknowns}

        def entry(row: State, column: State) -> sp.Expr:
            if not has_per_capita(model, row):
                return put_states(layout.slope(rate_of(model, row), row, column), hats)
            per_capita, present = model.per_capita(row), _presence(at, row)
            diagonal = int(model.discrete) * present + (1 - present) * per_capita
            terms = [row * term for term in sp.Add.make_args(layout.slope(per_capita, row, column))]
            return put_states(sp.Add(*terms, derivative(row, column, layout.scope) * diagonal), hats)

        return at.steady.lettered(layout.matrix(entry))

    def __str__(self) -> str:
        shown = self.shown
        return super().__str__() if shown is None or self.model is None else as_text(shown, self.model.notation)

    def __repr__(self) -> str:
        return super().__repr__() if self.shown is None else str(self)

    def __getitem__(self, key: Any) -> Any:
        is_named = isinstance(key, tuple) and all(isinstance(part, str | sp.Indexed | sp.Symbol) for part in key)
        if not is_named or self.model is None:
            return super().__getitem__(key)
        row, column = (self.model.state(name) for name in key)
        if "[" not in str(key[1]):
            column = _apart_from(self.model, row, column, self.at)
        return _entry(self.model, row, column, self.at)


def family_jacobian(model: Model, at: Where | None) -> FamilyJacobian:
    at = _formulas(model, at) if isinstance(at, Mapping) else at if at is None else require_own(model, at)
    members = [[(row, _apart_from(model, row, column, at)) for column in model.states] for row in model.states]
    matrix = FamilyJacobian([[_entry(model, row, column, at) for row, column in pairs] for pairs in members])
    matrix.model, matrix.at, matrix.members = model, at, members
    return matrix


def _apart_from(model: Model, row: State, column: State, at: Where | None) -> State:
    scope = Context(model).scope()
    taken = [*indices_of(row), *(at.steady.community.reserved if isinstance(at, FamilyEquilibrium) else ())]
    letters: list[Index] = []
    for index in indices_of(column):
        avoid = [*taken, *letters]
        letters.append(scope.letter(model.indices[index], avoid) if index in avoid else index)
    return column.base[tuple(letters)] if letters else column


def _formulas(model: Model, values: Mapping[Name, sp.Expr]) -> dict[State, sp.Expr]:
    if singles := [name for name in values if not is_whole(model, name)]:
        raise AnalysisError(f"at= takes a value for a whole family, and {singles[0]} is one member. Use expand first.")
    return {model.state(name): model.resolve(value) for name, value in values.items()}


def _entry(model: Model, row: State, column: State, at: Where | None) -> sp.Expr:
    scope = Context(model).scope(row, column)
    if not isinstance(at, FamilyEquilibrium):
        entry = put_states(derivative(rate_of(model, row), column, scope), at if isinstance(at, Mapping) else {})
        if any(is_index(side) for case in entry.atoms(sp.Eq, sp.Ne) for side in case.args):  # cases become deltas
            entry = compact(Normaliser(scope)(entry))
        return readable(entry, scope, [*indices_of(row), *indices_of(column)])
    at.steady.scope.learn(sp.Tuple(row, column))
    if not has_per_capita(model, row):
        return at.at(derivative(rate_of(model, row), column, scope))
    # Where a member is present its per capita growth is zero, which takes the longest term out of the diagonal.
    own, per_capita = at.steady.community.own(row), model.per_capita(row)
    slope = derivative(per_capita, column, scope)
    if at.steady.solved.by_matrix and len(indices_of(column)) < 2 and not mentions(slope, model.states):
        entry = at[row] * compact(Layout(at.steady.community, []).slope(per_capita, row, column))
    else:
        entry = at[row] * at.at(slope)
    if declared(model, row) == declared(model, column):
        present = put(_presence(at, own), dict(zip(indices_of(own), indices_of(row), strict=True)))
        diagonal = int(model.discrete) * present + ((1 - present) * at.at(per_capita) if present != 1 else 0)
        entry += derivative(row, column, scope) * diagonal
    return readable(entry, scope, [*indices_of(row), *indices_of(column)])


def _presence(point: FamilyEquilibrium, own: State) -> sp.Expr:
    """1 for the members that are present, and 0 for the others."""
    community = point.steady.community
    if own in community.whole:
        return sp.Add(*(group.weight for group in community.classes_of(own) if own in group.present))
    return community.sparse(dict.fromkeys(community.singles, sp.S.One))[own]
