"""What an analysis may ask of an indexed model, at every size at once."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    mentions,
    put_states,
    require_per_capita,
    summands_alone,
    whole_families,
)
from symbolic_eco.analysis.equilibria.families.invader import growth_of_member, residents_of
from symbolic_eco.analysis.equilibria.families.jacobian import family_jacobian
from symbolic_eco.analysis.equilibria.families.search import (
    FamilyEquilibrium,
    equilibrium,
    require_own,
    whole_family_equilibria,
)
from symbolic_eco.analysis.equilibria.families.steady_state import SteadyState
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.equilibria.solver import QuasiEquilibrium, RareGrowth, Solver, Where
from symbolic_eco.errors import AnalysisError, ModelError


class FamilySolver(Solver):
    def equilibria(self, budget: Budget, **options: Any) -> Equilibria:
        if options:
            raise ModelError(f"equilibria has no option {next(iter(options))}. For classes, use equilibrium.")
        return whole_family_equilibria(self.model, budget)

    def equilibrium(self, present: Names, which: int | None, budget: Budget, **options: Any) -> Equilibrium:
        return equilibrium(self.model, present, which=which, timeout=budget.remaining, **options)

    def checked(self, point: Where) -> FamilyEquilibrium:
        return require_own(self.model, point)

    def jacobian(self, at: Where | None) -> sp.Matrix:
        return family_jacobian(self.model, at)

    def invader(self, names: Names) -> tuple[State, ...]:
        if len(named := self.model.states_named(names)) != 1:
            raise AnalysisError(
                "In an indexed model the invader is one member, such as N[j] or N[1], or one scalar state."
            )
        require_per_capita(self.model, named[0])
        return named

    def residents(
        self, invader: Sequence[State], names: Names, which: int | None
    ) -> tuple[Equilibrium, tuple[str, ...]]:
        return residents_of(self.model, invader[0], names, which)

    def growth_when_rare(self, point: Equilibrium, invader: Sequence[State]) -> RareGrowth:
        return growth_of_member(self.checked(point), invader[0])

    def whole_states(self, names: Names, option: str) -> Sequence[State]:
        return whole_families(self.model, names, option)

    def quasi_equilibrium(self, fast: Sequence[State], absent: Sequence[State], which: int | None) -> QuasiEquilibrium:
        model, community = self.model, Community(self.model)
        kept = [state for state in model.states if state not in fast and state not in absent]
        community.add_whole(fast)
        steady = SteadyState(community, {own: own for own in map(community.own, kept)}, which)
        values = {state: steady.value(state) for state in community.whole}
        limits = sp.And(*(limit for limit in model.domain.limits if mentions(limit, fast)))
        within_limits = put_states(limits, {**values, **dict.fromkeys(absent, sp.S.Zero)})
        return QuasiEquilibrium(values, _with_edges(steady.condition(), kept) & within_limits)


def _with_edges(condition: Boolean, kept: list[State]) -> Boolean:
    """What the kept states sustain, such as their juveniles, is zero where they are, and is still at rest."""
    empty = dict.fromkeys(kept, sp.S.Zero)
    tests = [test for test in conjuncts(condition) if isinstance(test, sp.Gt | sp.Lt)]
    vanishing = [test for test in tests if put_states(summands_alone(test.gts - test.lts), empty) == 0]
    return condition.xreplace({test: test.gts >= test.lts for test in vanishing})
