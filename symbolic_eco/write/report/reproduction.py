"""The section on reproduction numbers."""

from contextlib import suppress
from typing import Any

from symbolic_eco.algebra.signs import size
from symbolic_eco.analysis.invasion.next_generation import New
from symbolic_eco.analysis.invasion.reproduction import ReproductionNumber, next_generation
from symbolic_eco.analysis.invasion.result import Invasion
from symbolic_eco.errors import AnalysisError
from symbolic_eco.show.document import Heading
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import AT_VALUES, Study

_MOST_SHOWN = 4
_MOST_SYMBOLS = 120


def reproduction_section(study: Study) -> Section:
    """Each population's R0 in the emptiest community in which it has one."""
    section = Section("reproduction", "Reproduction numbers")
    section.data = {"formulas": [], "at_values": []}
    # Numbers merge terms that symbols keep apart, so at the values the same terms are taken as new.
    taken: dict[tuple[str, ...], New] = {}
    for key, model in study.cases():
        shown: dict[tuple[str, ...], ReproductionNumber] = {}
        for invasion in (rate for rate in study.invasions if rate.model is model and not model.is_indexed):
            if invasion.invader not in shown and len(shown) < _MOST_SHOWN and size(invasion.rate) <= _MOST_SYMBOLS:
                new = taken.get(invasion.invader)
                found = section.work_out("A reproduction number", study.turn, _if_any, invasion, new)
                shown |= {} if found is None else {invasion.invader: found}
        for lost in (invader for invader in taken if invader not in shown):
            section.note(f"At the values given, the reproduction number of {', '.join(lost)} was not found to apply.")
        taken = {invader: dict(found.new.items()) for invader, found in shown.items()}
        section.blocks += [Heading(AT_VALUES, 3)] if shown and key == "at_values" and section.blocks else []
        section.blocks += [block for found in shown.values() for block in found.describe()]
        section.data[key] = list(map(_record, shown.values()))
    if not section.blocks:
        section.note("No invader was found whose rates part into gains and losses. See reproduction_number.")
    return section


def _if_any(invasion: Invasion, new: New | None) -> ReproductionNumber | None:
    with suppress(AnalysisError):  # logistic growth, say, has no deaths of its own
        return next_generation(invasion, new)
    return None


def _record(found: ReproductionNumber) -> dict[str, Any]:
    facts = {name: getattr(found, name) for name in ("invader", "value", "F", "V", "new", "valid_if")}
    return {**facts, "residents": found.equilibrium.present}
