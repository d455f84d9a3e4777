"""What the other states of a model are to a pair of competitors: rivals to hold absent, or their environment."""

from collections.abc import Sequence
from dataclasses import dataclass

from symbolic_eco.analysis.competition.feedbacks import Group, feedbacks_of
from symbolic_eco.analysis.equilibria.presence import (
    Names,
    State,
    has_inflow,
    held_at_zero,
    in_order,
    lost_with,
    population,
    staying_absent,
)
from symbolic_eco.analysis.invasion.residents import Rest, Settlement, fullest, settle
from symbolic_eco.analysis.rewriting.reduction import notes_on_rates
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model, Name


@dataclass(frozen=True)
class Pair:
    """Two species of a model, the states that respond to them, and the states that are held at zero."""

    model: Model
    species: tuple[State, State]
    environment: tuple[State, ...]
    absent: tuple[State, ...]

    @property
    def names(self) -> tuple[str, str]:
        return self.species[0].name, self.species[1].name

    @property
    def notes(self) -> tuple[str, ...]:
        held = f"Held absent: {', '.join(map(str, self.absent))}. Choose otherwise with absent=."
        return (*[held] * bool(self.absent), *notes_on_rates(self.model))

    def require_single_states(self) -> None:
        if staged := [state for state in self.species if has_inflow(self.model, state)]:
            raise AnalysisError(
                f"{staged[0]} has an inflow, so it has no per capita growth rate of its own to compare. For a species "
                "of several stages use invasion_rate or outcomes."
            )

    def beside(self, *residents: State) -> tuple[State, ...]:
        """The environment that is left when just these of the two are present."""
        gone = [state for state in self.species if state not in residents]
        lost = lost_with(self.model, {*self.absent, *population(self.model, gone)})
        return tuple(state for state in self.environment if state not in lost)

    def alone(self, resident: State) -> Settlement:
        """Where one species settles without the other, or without itself if it cannot persist."""
        return settle(self.model, [resident, *self.beside(resident)], f"{resident} alone")

    def resting(self, *residents: State) -> Rest:
        """The fullest state that one species settles on, or the habitat with neither, and when it does."""
        who = f"{residents[0]} alone" if residents else "The habitat without the two"
        return fullest(self.model, residents, self.beside(*residents), who)


def two_states(model: Model, first: Name, second: Name) -> tuple[State, State]:
    if (state := model.state(first)) == model.state(second):
        raise AnalysisError(f"Name two different species, not {state} twice.")
    return state, model.state(second)


def pair_of(model: Model, first: Name, second: Name, absent: Names) -> Pair:
    """Unless ``absent`` says otherwise, the pair's rivals are absent and everything else is its environment."""
    species = two_states(model, first, second)
    can_be_absent = staying_absent(model, model.states)
    if supplied := [state for state in species if state not in can_be_absent]:
        raise AnalysisError(f"{supplied[0]} has an inflow or is of either sign. It is never absent, so cannot invade.")
    own = [population(model, [state]) for state in species]
    if own[0] & own[1]:
        raise AnalysisError(f"{species[0]} and {species[1]} are stages or patches of one population, not two species.")
    zeros = rivals(model, species) if absent is None else model.states_named(absent)
    if set(zeros) & (own[0] | own[1]):
        raise AnalysisError("One of the two species is named in absent=. Take it out.")
    zeros = in_order(model, lost_with(model, zeros))
    held_at_zero(model, zeros)
    environment = tuple(state for state in model.states if state not in species and state not in zeros)
    return Pair(model, species, environment, zeros)


def rivals(model: Model, species: Sequence[State]) -> list[State]:
    """The states of other species that compete with one of ``species``, and are no food, enemy or mutualist of any."""
    web = feedbacks_of(model)
    focal = [web.group_of(state) for state in species]

    def is_rival(group: Group) -> bool:
        if any(web.harm_directly(group, own) for own in focal):
            return True
        links = [{web.link(group, own), web.link(own, group)} for own in focal]
        if any(signs <= {-1, 0, None} and signs != {0} for signs in links) and not any(1 in signs for signs in links):
            return not any(web.lives_on(one, model.states) for one in (group, *focal)) or is_sharing(group)
        return is_sharing(group)

    def is_sharing(group: Group) -> bool:
        return not any(web.one_exploits(group, own) for own in focal) and any(web.share(group, own) for own in focal)

    if not (found := [group for group in web.species if group not in focal and is_rival(group)]):
        return []
    kept = {*population(model, species), *(state for group in web.partners(focal) for state in group)}
    return [state for group in found if kept.isdisjoint(group) for state in group]
