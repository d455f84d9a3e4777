"""Some states of an indexed model at rest, and any expression evaluated there."""

from collections.abc import Mapping
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import size
from symbolic_eco.algebra.sums.identities import is_zero
from symbolic_eco.algebra.sums.indices import free_names, put, put_members, rebuilt, switch
from symbolic_eco.algebra.sums.masks import compact
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.families.community import (
    Class,
    Community,
    OutsideForms,
    growth,
    has_per_capita,
    put_states,
)
from symbolic_eco.analysis.equilibria.families.elimination import Elimination, NoSolution
from symbolic_eco.errors import AnalysisError
from symbolic_eco.proof.prover.claims import on_each_side

_LARGEST_TO_COMPACT = 150


class SteadyState:
    """The community's states at rest, while those in ``held`` keep the formulas given there.

    A held state's formula may be the state itself. States in neither are zero.
    """

    def __init__(
        self, community: Community, held: Mapping[sp.Expr, sp.Expr] | None = None, which: int | None = None
    ) -> None:
        self.community, self.model, self.scope = community, community.model, community.scope
        self.normal, self.context = (
            Normaliser(self.scope),
            Context(self.model, community.differ).about(*community.named),
        )
        self.singles = {member: sp.Dummy(str(member), positive=True) for member in community.singles}
        self.known = {**community.sparse(self.singles), **(held or {})}
        unknowns = {**{state: state for state in community.whole}, **self.singles}
        equations = {u: put_states(growth(self.model, state), self.known) for state, u in unknowns.items()}
        try:
            self.solved = Elimination(community, equations).solve(which, matrices=held is None)
        except NoSolution as error:
            if held is None:
                raise
            raise OutsideForms(self.model, str(error).removesuffix(".")) from None
        for state in self.known.keys() - (held or {}).keys():
            if not has_per_capita(self.model, state) and not self._stays_absent(state):
                if held is not None and not community.whole:
                    raise AnalysisError(f"{state} cannot be absent, as it has an inflow. Take it out of absent=.")
                raise OutsideForms(self.model, f"{state} cannot be absent beside {community.label}, which feeds it")
        if held is None and (required := sp.And(self.model.holds_if, *self.model.domain.limits)) is not sp.true:
            # Its free indices stand for every member, so they must not be those of the members asked about.
            taken = [index for index in self.model.indices if index in community.reserved]
            apart = {index: self.scope.letter(self.model.indices[index], taken) for index in taken}
            self.solved.conditions.append(self.sides_open(put(required, apart)))

    def _stays_absent(self, state: sp.Expr) -> bool:
        is_elsewhere = 1 - self.known[state].xreplace(dict.fromkeys(self.singles.values(), sp.S.One))
        return is_zero(is_elsewhere * self.value(growth(self.model, state)), self.scope)

    def open_value(self, expression: sp.Expr, chosen: Mapping[sp.Expr, sp.Expr] | None = None) -> sp.Expr:
        """The expression in terms of the scalars that were solved for. ``chosen`` sets deltas and classes."""
        chosen = {**self.community.chosen, **(chosen or {})}
        try:
            normal = self.normal(put_states(expression, self.known)).xreplace(self.solved.totals)
            return self.normal(switch(self.normal(put_states(normal, self.solved.formulas)), chosen))
        except ZeroDivisionError:
            raise AnalysisError(f"With {self.community.label} present, {expression} divides by zero.") from None

    def sides_open(self, condition: Boolean) -> Boolean:
        return on_each_side(condition, self.open_value, evaluate=True)

    def value(self, expression: sp.Expr, chosen: Mapping[sp.Expr, sp.Expr] | None = None) -> sp.Expr:
        """The expression here, in a short form and in the user's letters."""
        forms = [self.shaped(self.open_value(expression, chosen))]
        if not expression.has(sp.Sum) and not (chosen or self.community.chosen or self.singles):
            forms.insert(0, put_states(put_states(expression, self.known), self.formulas))
        return self.closed(min(forms, key=size))

    def formula(self, state: sp.Expr, group: Class) -> sp.Expr:
        """The density of a member of this class, in terms of the scalars."""
        return self.shaped(self.normal(self.solved.by_class[state].get(group, sp.S.Zero)))

    @cached_property
    def formulas(self) -> dict[sp.Expr, sp.Expr]:
        parts = self.solved.by_class.items()
        return {state: sp.Add(*(c.weight * self.formula(state, c) for c in classes)) for state, classes in parts}

    def shaped(self, expression: sp.Expr) -> sp.Expr:
        return compact(expression, free_names(expression) & self.solved.scalars.keys())

    def closed(self, expression: sp.Basic) -> sp.Basic:
        """With values in place of the scalars. They are not multiplied out, so that a total stays recognisable."""
        closed = put_values(expression, self.solved.scalars)
        if isinstance(closed, sp.Expr) and closed != expression and size(closed) < _LARGEST_TO_COMPACT:
            shorter = compact(closed)
            closed = shorter if not closed.has(sp.Sum) or size(shorter) < 0.8 * size(closed) else closed
        return self.lettered(closed)

    def lettered(self, expression: sp.Basic) -> sp.Basic:
        if self.community.aliases:
            expression = put_members(expression, self.community.aliases)
            short = filter(_has_short_form, expression.atoms(sp.Sum))
            expression = expression.xreplace({total: self.normal(total) for total in short})
        return readable(expression, self.scope, self.community.reserved)

    @cached_property
    def open_conditions(self) -> list[Boolean]:
        """Those that are not certain, in terms of the scalars."""
        parts = [part for condition in self.solved.conditions for part in conjuncts(condition)]
        settled = {part: self.context.settled(self.closed(part)) for part in parts}
        return [sp.false if closed is sp.false else part for part, closed in settled.items() if closed is not sp.true]

    def condition(self) -> Boolean:
        """That every state which was solved for is positive. A family's own index stands for every member."""
        return sp.And(*map(self.closed, self.open_conditions))


def _has_short_form(total: sp.Sum) -> bool:
    """A count of members, or a sum of which a delta leaves one term."""
    picks_one = any(isinstance(factor, sp.KroneckerDelta) for factor in sp.Mul.make_args(total.function))
    return picks_one or not total.has(sp.Indexed)


def put_values(node: sp.Basic, values: Mapping[sp.Expr, sp.Expr]) -> sp.Basic:
    """SymPy spends long on a new inequality between sums, and learns nothing."""
    if isinstance(node, sp.Rel):
        sides = [put(side, values) for side in node.args]
        return node.func(*sides, evaluate=not any(side.has(sp.Sum) for side in sides))
    return put(node, values) if isinstance(node, sp.Expr) else rebuilt(node, lambda part: put_values(part, values))
