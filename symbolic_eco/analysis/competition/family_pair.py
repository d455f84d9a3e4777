"""Two members and some scalar states as a model of fixed size, where no sum is left that holds a density."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.masks import Masks
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.competition.pairing import Pair, pair_of
from symbolic_eco.analysis.competition.results.outcomes import Outcomes
from symbolic_eco.analysis.equilibria.families.community import (
    Community,
    OutsideForms,
    declared,
    growth,
    has_per_capita,
    mentions,
    put_states,
    require_per_capita,
    whole_families,
)
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name, rate_of
from symbolic_eco.model.model import Model, Name

T = TypeVar("T")


@dataclass(frozen=True)
class SmallPair:
    """In ``pair`` each member of a family of parameters, and each sum of them, is one symbol."""

    pair: Pair
    masks: Masks
    community: Community

    def analysed(self, analysis: Callable[[Pair], T]) -> T:
        try:
            return analysis(self.pair)
        except AnalysisError as error:
            raise OutsideForms(self.community.model, str(error).partition(". ")[0]) from None

    def shown(self, formula: Any) -> Any:
        """A formula of the small model in the indexed model's symbols."""
        return readable(self.masks.show(formula), self.community.scope, self.community.reserved)

    def valid_if(self, condition: Boolean) -> Boolean:
        return self.community.differ & self.shown(condition)


def setting(model: Model, first: Name, second: Name, absent: Any) -> tuple[tuple[Any, Any], list[Any], list[str]]:
    """The two members, the states that respond to them, and a note on those that are left out."""
    pair = model.state(first), model.state(second)
    if pair[0] == pair[1]:
        raise AnalysisError(f"Name two different species, such as N[j] and N[k]; both are {pair[0]}.")
    for species in pair:
        require_per_capita(model, species)
    left_out = [*whole_families(model, absent, "absent"), *(declared(model, species) for species in pair)]
    families = list(dict.fromkeys(family_name(species) for species in pair if isinstance(species, sp.Indexed)))
    notes = [f"The other members of {' and '.join(families)} are absent."] if families else []
    return pair, [state for state in model.states if state not in left_out], notes


def pair_outcomes(
    model: Model, first: Name, second: Name, absent: Any, classify: Callable[[Pair], Outcomes], always: bool = False
) -> Outcomes | None:
    """What ``classify`` finds for the small model of these two, if they have one."""
    members, environment, notes = setting(model, first, second, absent)
    if not (small := small_pair(model, members, environment, always)):
        return None
    found = small.analysed(classify)
    conditions = {name: Context(model).simplify(small.shown(condition)) for name, condition in found.items()}
    return Outcomes(model, found.species, conditions, small.valid_if(found.valid_if), (*notes, *found.notes))


def small_pair(
    model: Model, members: Sequence[Any], environment: Sequence[Any], always: bool = False
) -> SmallPair | None:
    """None unless the environment is scalar states of a flow, with rates that are not polynomials (or ``always``).

    Such a state, as a resource with Monod uptake, may have no short formula in the two densities although the isoclines
    have one. Every state that is not named is zero.
    """
    if model.discrete or model.holds_if is not sp.true or not environment:
        return None
    present = [*members, *environment]
    if any(isinstance(state, sp.Indexed) for state in environment):
        return None
    community = Community(model, list(members))
    normal, masks = Normaliser(community.scope), Masks()
    states = {state: sp.Symbol(str(state), nonnegative=True) for state in present}
    known = community.sparse(states)
    if not all(has_per_capita(model, state) for state in known if state not in environment):
        return None
    try:
        rates = {states[m]: states[m] * normal(put_states(growth(model, m), known)) for m in members}
        rates |= {states[state]: normal(put_states(rate_of(model, state), known)) for state in environment}
    except ZeroDivisionError:
        return None
    if any(mentions(total, rates) for rate in rates.values() for total in rate.atoms(sp.Sum)):
        return None
    hidden = {state: masks.hide(rate) for state, rate in rates.items()}
    if not always and all(rate.is_polynomial(*hidden) for rate in hidden.values()):
        return None
    small = Model(hidden, time=None)
    return SmallPair(pair_of(small, small.states[0], small.states[1], ()), masks, community)
