"""The outcomes of competition as a result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.analysis.competition.results.pair import AboutPair
from symbolic_eco.errors import unknown_name
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Mathematics
from symbolic_eco.show.document import Block, Paragraph, Table


@dataclass(frozen=True, repr=False, eq=False)
class Outcomes(AboutPair, Mapping[str, Boolean]):
    """Each outcome with its condition. No two hold at once; on a boundary between them, none does.

    For species N1 and N2 the keys are "N1 wins", "N2 wins", "coexistence" and "priority effect", and "neither
    persists" where that can happen. ``absent`` names the states that were held at zero.
    """

    model: Model
    species: tuple[str, ...]
    conditions: Mapping[str, Boolean]
    valid_if: Boolean = sp.true
    notes: tuple[str, ...] = ()
    absent: tuple[str, ...] = ()

    @property
    def outcome(self) -> str | None:
        """The outcome that is certain for this model, if one is."""
        certain = [name for name, condition in self.conditions.items() if condition is sp.true]
        return certain[0] if certain and self.valid_if is sp.true and self.residents_settle else None

    def __getitem__(self, name: str) -> Boolean:
        if name not in self.conditions:
            raise unknown_name(name, self.conditions, "an outcome")
        return self.conditions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.conditions)

    def __len__(self) -> int:
        return len(self.conditions)

    def quantities(self) -> dict[str, Mathematics]:
        return dict(self.conditions)

    def describe(self) -> list[Block]:
        possible = [(name, condition) for name, condition in self.items() if condition is not sp.false]
        blocks: list[Block]
        if self.outcome is not None:
            winner = [at for at, name in enumerate(self.species, start=1) if self.outcome == f"{name} wins"]
            said = f"species {winner[0]} wins ({self.outcome})" if winner else self.outcome
            blocks = [Paragraph(f"Outcome: {said}.")]
        elif possible:
            always = "always" if self.valid_if is sp.true else "throughout the range given below"
            always = always if self.residents_settle else "if the residents settle"
            rows = [(name, always if condition is sp.true else condition) for name, condition in possible]
            blocks = [Table(("Outcome", "Condition"), rows)]
        else:
            blocks = [Paragraph("An invasion rate is exactly zero, so invasion does not decide the outcome.")]
        return blocks + self.closing(subject="These conditions hold")
