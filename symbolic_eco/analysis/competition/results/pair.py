"""What the results about two competitors share."""

import sympy as sp

from symbolic_eco.analysis.common.phrases import TAKEN_TO_SETTLE
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Result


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
