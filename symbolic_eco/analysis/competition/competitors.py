"""Two competitors in a model of either kind: all that ``niche`` and ``outcomes`` ask of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from sympy.logic.boolalg import Boolean

from symbolic_eco.analysis.competition.isoclines import Isoclines, TwoSpecies
from symbolic_eco.analysis.competition.pairing import Pair, pair_of
from symbolic_eco.analysis.competition.results import Outcomes
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import Name, family_name


class Competitors(Protocol):
    """Two species, the ``environment`` that responds to them, and the states that are held ``absent``.

    ``has_fixed_size`` says that they and their environment make a model of fixed size, so that ``by_invasion`` applies.
    """

    model: Model
    environment: Sequence[State]
    absent: Sequence[State]
    has_fixed_size: bool

    @property
    def has_short_lines(self) -> bool:
        """Whether their isoclines are likely to give shorter conditions than their invasion rates."""

    def states_meant(self, through: Names) -> Sequence[State]:
        """The states that ``through=`` names."""

    def isoclines(self, through: Sequence[State] = ()) -> Isoclines:
        """With just the feedback through these states, if any are given. Raises unless both are straight."""

    def residents_on_lines(self) -> Boolean:
        """That each species alone settles where the isoclines take it to. Raises ``Unsettled`` if that is open."""

    def by_invasion(self, classify: Callable[[Pair], Outcomes]) -> Outcomes:
        """What ``classify`` finds for their model of fixed size, in this model's symbols."""


def competitors(model: Model, first: Name, second: Name, absent: Names) -> Competitors:
    model.require_autonomous("A comparison of two competitors")
    if not model.is_indexed:
        return TwoSpecies(pair_of(model, first, second, absent))
    from symbolic_eco.analysis.competition.family_pair import TwoMembers  # slow to load

    return TwoMembers(model, first, second, absent)


def isoclines_through(two: Competitors, through: Names) -> Isoclines:
    """With only the feedback through these states, or with all of it for None."""
    if through is None:
        return two.isoclines()
    if not (part := two.states_meant(through)) or not set(part) <= set(two.environment):
        choices = ", ".join(map(family_name, two.environment)) or "there are none"
        raise AnalysisError(f"through= takes states that the two species interact through: {choices}.")
    lines = two.isoclines(part)
    note = f"Only the feedback through {', '.join(map(family_name, part))} is counted; the rest is held still."
    return replace(lines, notes=(*lines.notes, note))
