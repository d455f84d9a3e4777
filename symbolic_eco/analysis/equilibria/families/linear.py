"""Families whose members all act on one another, and linearly, as one system M x = b."""

from collections.abc import Callable, Collection, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import nonzero, tidy, with_tidy_arguments
from symbolic_eco.algebra.solve import Gap, solve_positive
from symbolic_eco.algebra.sums.derivative import derivative
from symbolic_eco.algebra.sums.indices import free_names, is_index, peel, put, switch
from symbolic_eco.algebra.sums.masks import Masks, compact
from symbolic_eco.algebra.sums.matrices import Blocks, Solution
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.algebra.sums.tables import Place, Table
from symbolic_eco.analysis.equilibria.families.community import Community, mentions, put_states, summands_alone
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.model.families import densities, substitute
from symbolic_eco.model.names import indices_of


class Layout:
    """The blocks of a matrix over these unknowns: scalars, and families with one index as ``Community.own`` has it."""

    def __init__(self, community: Community, unknowns: Sequence[State], everyone: bool = False) -> None:
        """Only members that are present have a row and a column, unless ``everyone`` does."""
        self.community, self.scope, self.unknowns = community, community.scope, list(unknowns)
        weights = [sp.S.One if everyone else self._presence(unknown) for unknown in unknowns]
        self.weights = self.vector(weights)

    def _presence(self, unknown: State) -> sp.Expr:
        groups = self.community.classes_of(unknown) if indices_of(unknown) else []
        present = [group.weight for group in groups if unknown in group.present]
        return sp.S.One if len(present) == len(groups) else sp.Add(*present)

    def across(self, row: State, column: State) -> State:
        """A general member of the column's family, with an index that the row lacks."""
        if not indices_of(column):
            return column
        taken = [*indices_of(row), *self.community.reserved]
        (index,) = column.indices
        return column.base[self.scope.letter(self.scope.ranges[index], taken) if index in taken else index]

    def table(self, entry: sp.Expr, *members: State) -> Table:
        indices = [index for member in members for index in indices_of(member)]
        places = {index: Place.like(index) for index in indices}
        if len(indices) == 2:  # on the diagonal, the row's index serves for both
            same, terms = sp.KroneckerDelta(*indices), sp.Add.make_args(entry)
            own = [term for term in terms if same in sp.Mul.make_args(term)]
            entry += sp.Add(*(same * put(term, {indices[1]: indices[0]}) - term for term in own))
        entry = put(readable(with_tidy_arguments(entry), self.scope, [*indices, *self.community.reserved]), places)
        return Table(entry, *((place, *self.scope.ranges[index]) for index, place in places.items()))

    def vector(self, entries: Sequence[sp.Expr]) -> list[Table]:
        return [self.table(entry, unknown) for entry, unknown in zip(entries, self.unknowns, strict=True)]

    def matrix(self, entry: Callable[[State, State], sp.Expr]) -> Blocks:
        members = [[(row, self.across(row, column)) for column in self.unknowns] for row in self.unknowns]
        return Blocks(self.weights, [[self.table(entry(*pair), *pair) for pair in row] for row in members])

    def slope(self, expression: sp.Expr, row: State, column: State) -> sp.Expr:
        """The derivative by a member, as a sum of terms that each read as a product of matrices."""
        slope = Normaliser(self.scope)(derivative(expression, column, self.scope))
        if not indices_of(column):
            return slope
        slope = slope.replace(lambda node: isinstance(node, sp.Sum), lambda total: _picked(total, column.indices[0]))
        if not indices_of(row):
            return slope
        # A sum over j != i is normalised to the whole sum less its own term. Here the two are joined again.
        same, own = sp.KroneckerDelta(*row.indices, *column.indices), {column.indices[0]: row.indices[0]}
        terms = list(sp.Add.make_args(slope))
        for term in [term for term in terms if not term.has(same)]:
            for other in [other for other in terms if same in sp.Mul.make_args(other)]:
                if put(switch(other, {same: sp.S.One}) + term, own) == 0:
                    terms = [each for each in terms if each not in (term, other)] + [sp.Mul(term, 1 - same)]
                    break
        return sp.Add(*terms)


def _picked(total: sp.Sum, column: sp.Expr) -> sp.Expr:
    """A partial sum, such as that over j < i, has the column's term only on one side of the diagonal."""
    summand, index, (first, last) = peel(total)
    if sp.KroneckerDelta(index, column) not in sp.Mul.make_args(summand):
        return total
    within = sp.And(first <= column, column <= last)
    return sp.Piecewise((1, within), (0, True)) * put(summand, {index: column})


def is_linear(node: sp.Expr, unknowns: Collection[State]) -> bool:
    """By its form alone, since a step has the derivative of a constant."""
    if not mentions(node, unknowns) or node.is_Symbol:
        return True
    if isinstance(node, sp.Indexed):
        return node.rank == 1 and (is_index(node.indices[0]) or node.indices[0].is_Integer)
    if isinstance(node, sp.Sum):
        return is_linear(node.function, unknowns)
    parts = [part for part in node.args if mentions(part, unknowns)]
    return (node.is_Add or (node.is_Mul and len(parts) == 1)) and all(is_linear(part, unknowns) for part in parts)


def _linear_parts(node: sp.Expr, unknowns: Collection[State]) -> list[sp.Expr]:
    """The largest parts that are linear in the unknowns, each once; or a whole sum that is not."""
    if not mentions(node, unknowns):
        return []
    if is_linear(node, unknowns) or isinstance(node, sp.Sum | sp.Indexed):
        return [node]
    return list(dict.fromkeys(part for argument in node.args for part in _linear_parts(argument, unknowns)))


def linear_system(
    community: Community, equations: Mapping[State, sp.Expr]
) -> tuple[dict[State, Solution], dict[State, Boolean]] | None:
    """Each unknown as a member of M^-1 b, and what its equation needs beside an invertible M.

    None if the equations are not linear, if b is zero, or if the rank of M does not grow with the size.
    """
    if any(len(indices_of(unknown)) > 1 for unknown in equations):
        return None
    rows = {}
    for unknown, equation in equations.items():
        if (row := _linear_row(community, equation, unknown, list(equations))) is None:
            return None
        rows[unknown] = row
    layout = Layout(community, list(equations))
    matrix = layout.matrix(lambda row, column: layout.slope(rows[row][0], row, column))
    right = layout.vector([value for _, value, _ in rows.values()])
    ranks = (rank for weight, rank in zip(matrix.weights, _row_ranks(matrix), strict=True) if weight.spans)
    if all(table.entry == 0 for table in right) or any(rank.is_number for rank in ranks):
        return None
    members = {unknown: Solution(matrix, right, at, *indices_of(unknown)) for at, unknown in enumerate(equations)}
    return members, {unknown: needs for unknown, (*_, needs) in rows.items()}


def _linear_row(
    community: Community, equation: sp.Expr, own: State, unknowns: list[State]
) -> tuple[sp.Expr, sp.Expr, Boolean] | None:
    """The equation as left = right, without a factor that all the unknowns share; and when that says the same."""
    normal, needs = Normaliser(community.scope), []

    def is_positive(part: sp.Expr) -> bool:
        return bool(summands_alone(substitute(part, densities(community.model))).is_positive)

    if not is_linear(equation, unknowns):
        masks = Masks()
        top, bottom = map(masks.show, sp.fraction(tidy(masks.hide(equation))))
        if is_linear(top := normal(top), unknowns):
            equation, needs = top, [nonzero(factor) for factor in sp.Mul.make_args(bottom) if not is_positive(factor)]
        elif len(inner := _linear_parts(equation, unknowns)) == 1 and is_linear(inner[0], unknowns):
            if not is_positive(inner[0]):
                return None
            # Growth is a function of one linear total, as in lambda/(1 + sum)^b, and so fixes that total.
            level = masks.symbol(inner[0], positive=True)
            found = list(solve_positive([masks.hide(equation.xreplace({inner[0]: level}))], [level]))
            if len(found) != 1 or isinstance(found[0], Gap) or found[0].free:
                return None
            equation, needs = normal(masks.show(found[0].values[level]) - inner[0]), [masks.show(found[0].condition())]
        else:
            return None
    constant = normal(put_states(equation, dict.fromkeys(unknowns, sp.S.Zero)))
    if (left := equation - constant) == 0:
        return None
    # Factoring would put 1/K[i] in front of everything. Only what each term has is taken out.
    shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in sp.Add.make_args(left)))
    shared |= {factor for factor in sp.Mul.make_args(tidy(left)) if factor.is_Add}
    may_vanish = {factor for factor in shared if any(part.is_integer for part in factor.atoms(sp.Indexed))}
    scale = sp.Mul(*(f for f in shared - may_vanish if not mentions(f, unknowns) and not f.has(sp.KroneckerDelta)))
    left = normal(tidy(left / scale)) if any(f.is_Add for f in sp.Mul.make_args(scale)) else normal(left / scale)
    terms = [term for term in sp.Add.make_args(left) if mentions(term, [own])] or list(sp.Add.make_args(left))
    if 2 * sum(term.could_extract_minus_sign() for term in terms) > len(terms) or left.coeff(own).is_negative:
        left, scale = -left, -scale
    right = normal(-constant / scale) if constant.has(sp.Sum) else compact(-constant / scale)
    return left, right, sp.And(nonzero(scale), *needs)


def size_limits(matrix: Blocks) -> list[Boolean]:
    """What the sizes must meet for the matrix to be invertible, as its blocks have only so many independent rows."""
    limits = []
    for weight, rank in zip(matrix.weights, _row_ranks(matrix), strict=True):
        for place, (first, last) in weight.spans.items():
            if not (rank - (last - first + 1)).is_nonnegative:
                left_out = isinstance(1 - weight.entry, sp.KroneckerDelta)
                is_counted = weight.entry == 1 or left_out
                count = (
                    last - first + 1 - int(left_out)
                    if is_counted
                    else sp.Sum(weight.entry, (place, first, last)).xreplace({place: place.letter})
                )
                limits.append(sp.Le(count, rank, evaluate=False))
    return limits


def _row_ranks(matrix: Blocks) -> list[sp.Expr]:
    """For each row of blocks, a bound on its rank."""
    return [
        sp.Add(*(_rank(table, weight) for table, weight in zip(row, matrix.weights, strict=True)))
        for row in matrix.rows
    ]


def _rank(table: Table, columns: Table) -> sp.Expr:
    if table.entry == 0 or len(table.spans) < 2:
        return sp.Integer(table.entry != 0)
    places, total = set(table.spans), sp.S.Zero
    for term in sp.Add.make_args(table.entry):
        rank = sp.S.One
        for factor in (factor for factor in sp.Mul.make_args(term) if places <= free_names(factor)):
            parts = sp.Mul.make_args(factor.function) if isinstance(factor, sp.Sum) else [factor]
            if any(places <= free_names(part) for part in parts) or sp.Tuple(*factor.limits).has(Place):
                return sp.Add(*(last - first + 1 for first, last in columns.spans.values()))
            rank *= sp.Mul(*(last - first + 1 for _, first, last in factor.limits))
        total += rank
    return total
