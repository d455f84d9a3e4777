"""What the results about two competitors share."""

import sympy as sp

from symbolic_eco.analysis.common.phrases import TAKEN_TO_SETTLE, when
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Result
from symbolic_eco.show.document import Block, Paragraph


class AboutPair(Result):
    """A result with a ``model``, its two ``species``, and ``notes``."""

    model: Model
    species: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def members(self) -> tuple[sp.Indexed, ...]:
        return tuple(state for state in map(self.model.state, self.species) if isinstance(state, sp.Indexed))

    @property
    def subjects(self) -> tuple[str, ...]:
        return self.species

    @property
    def residents_settle(self) -> bool:
        """False if it was not shown where each species settles alone. The conditions then hold only if they do."""
        return TAKEN_TO_SETTLE not in self.notes

    def closing(self, *remarks: str, subject: str = "These formulas hold") -> list[Block]:
        """The last paragraphs: what the result rests on, and then these remarks and the notes."""
        holds = [] if self.valid_if is sp.true else [Paragraph(*when(subject, self.valid_if))]
        return [*holds, *map(Paragraph, (*remarks, *self.notes))]
