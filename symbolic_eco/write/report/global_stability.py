"""The section on global stability."""

import sympy as sp

from symbolic_eco.algebra.effort import MILLION
from symbolic_eco.analysis.global_stability.result import GlobalStability
from symbolic_eco.analysis.global_stability.search import among, global_stability
from symbolic_eco.show.document import Equations, Heading, Paragraph
from symbolic_eco.show.printing.abbreviate import map_parts
from symbolic_eco.show.printing.rounding import rounded
from symbolic_eco.write.report.model import who
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import AT_VALUES, Study

_STEPS = MILLION
_WHAT = "Global stability"


def global_stability_section(study: Study) -> Section:
    section, numbers, turn = Section("global_stability", _WHAT), Section("", ""), study.turn
    if study.general.is_indexed:
        section.say("At the equilibrium with every species present:")
        _enter(section, "formulas", section.attempt(_WHAT, turn, global_stability, study.general))
        return section
    if study.formulas is None and study.numbers is None:
        section.note("Global stability is that of an equilibrium, and none is known.")
        return section
    steps = _STEPS
    if study.numbers is not None:
        found = numbers.attempt(_WHAT, turn, among, study.numbers, study.stabilities, steps=_STEPS)
        _enter(numbers, "at_values", found)
        if found and found.rival:  # local stability is then not enough, and a proof in symbols is unlikely
            steps //= 4
        if found and found.equilibrium and (finding := _finding(found)):
            said = study.at_values(f"the equilibrium with {who(found.equilibrium)} present {finding}.")
            numbers.findings.append(Paragraph(said))
    if study.formulas is not None:
        _enter(section, "formulas", section.attempt(_WHAT, turn, among, study.formulas, study.stabilities, steps=steps))
    section.append(numbers, Heading(AT_VALUES, 3) if study.has_formulas else None)
    return section


def _finding(found: GlobalStability) -> str:
    if found.valid_if is not sp.true:
        return ""
    if found.globally_stable:
        return f"attracts every start with {found.domain}"
    return "has a cycle around it" * (found.cycle_if is sp.true)


def _enter(section: Section, key: str, found: GlobalStability | None) -> None:
    if found is None:
        return
    section.complete &= not found.out_of_time
    section.blocks += [
        map_parts(block, rounded) if isinstance(block, Equations) else block for block in found.describe()
    ]
    if found.equilibrium is not None:
        # As in the first format, the status is that of the conclusion, which a Lyapunov function may leave weaker.
        claim = found if found.globally_stable else found.lyapunov or found
        facts = {"present": found.equilibrium.present, "status": claim.verdict.status, "conclusion": found.conclusion}
        facts |= {"verdict": found.verdict.status, "method": found.method, "argument": found.argument}
        facts |= {"cycle_if": found.cycle_if, "domain": claim.domain, "valid_if": claim.valid_if}
        section.data[key] = {**facts, **found.quantities()}
