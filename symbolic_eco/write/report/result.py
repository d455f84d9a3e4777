"""A report as a result."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from symbolic_eco.model.model import Model
from symbolic_eco.show.display import Displayable
from symbolic_eco.show.document import Block, Heading, Paragraph
from symbolic_eco.write.formats import save
from symbolic_eco.write.report.section import Section, Turn
from symbolic_eco.write.report.study import Study

_FINDINGS = ("outcomes", "niche", "equilibria", "global_stability")


@dataclass(frozen=True, repr=False, eq=False)
class Report(Displayable):
    """What ``report`` found. Print it, show it in a notebook, or ``save`` it."""

    model: Model
    title: str
    sections: tuple[Section, ...]
    study: Study
    seconds_for_figures: float | None

    @property
    def complete(self) -> bool:
        """Whether every analysis that applies to the model came to an end."""
        return all(section.complete for section in self.sections)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write .txt, .tex, .pdf, .md, .json or .html, by the suffix."""
        return save(self, path)

    def describe(self) -> list[Block]:
        model, *analyses = self.sections
        findings = {section.key: section.findings for section in analyses}
        summary = [finding for key in _FINDINGS for finding in findings[key]]
        summary += map(Paragraph, self.withdrawn)
        if unfinished := [section.title for section in analyses if not section.complete]:
            summary.append(Paragraph(f"INCOMPLETE, as each section explains: {'; '.join(unfinished)}."))
        blocks: list[Block] = [Heading(self.title), Heading(model.title, 2), *model.blocks]
        blocks += [Heading("Main findings", 2), *summary] if summary else []
        blocks += [block for section in analyses for block in (Heading(section.title, 2), *section.blocks)]
        return [*blocks, Heading("Numerical check", 2), Paragraph(self._check_in_words())]

    @property
    def checked(self) -> int:
        """How many statements the numerical referee checked."""
        return sum(section.checked for section in self.sections)

    @property
    def withdrawn(self) -> tuple[str, ...]:
        """What the referee contradicted, with the evidence. The report does not state it."""
        return tuple(evidence for section in self.sections for evidence in section.withdrawn)

    def _check_in_words(self) -> str:
        if not self.checked:
            return "The referee checked 0 statements: it found none that it could put numbers to."
        count = "1 statement was" if self.checked == 1 else f"{self.checked} statements were"
        withdrawn = len(self.withdrawn)
        verdict = f"Results contradicted and withdrawn: {withdrawn}" if withdrawn else "None was contradicted"
        return (
            f"{count} checked against Newton's method, eigenvalues, scans or integration, at a few parameter values. "
            f"{verdict}. Such a check proves nothing."
        )

    def illustrated(self) -> list[Block]:
        return [*self.describe(), *([Heading("Figures", 2), *self._figures] if self._figures else [])]

    @cached_property
    def _figures(self) -> list[Block]:
        from symbolic_eco.write.report.figures import figures  # Matplotlib is slow to import

        return figures(self.study, Turn(self.seconds_for_figures))

    def as_data(self) -> dict[str, Any]:
        """What the JSON file holds, with SymPy objects for its formulas."""
        sections = {s.key: {"complete": s.complete, "notes": s.notes, **s.data} for s in self.sections}
        referee = {"checked": self.checked, "withdrawn": self.withdrawn}
        return {"title": self.title, "complete": self.complete, **sections, "referee": referee}
