"""The section on global stability."""

from collections.abc import Iterable

import sympy as sp

from symbolic_eco.algebra.effort import MILLION
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.lyapunov.search import find_lyapunov
from symbolic_eco.model.model import Model
from symbolic_eco.show.document import Equations, Heading, Paragraph
from symbolic_eco.show.printing.abbreviate import map_parts
from symbolic_eco.show.printing.rounding import rounded
from symbolic_eco.write.report.model import who
from symbolic_eco.write.report.section import Section, Turn
from symbolic_eco.write.report.study import AT_VALUES, Study

_STEPS_A_SEARCH = MILLION


def global_stability_section(study: Study) -> Section:
    section, numbers = Section("global_stability", "Global stability"), Section("", "")
    if study.general.is_indexed:
        section.say("The search for a Lyapunov function at the equilibrium with every species present:")
        _search(section, "formulas", study.general, None, study.turn)
        return section
    if study.formulas is None and study.numbers is None:
        section.note("The search for a Lyapunov function needs an equilibrium, and none is known.")
        return section
    if study.numbers is not None:
        _at_values(study, numbers, study.turn)
    if study.formulas is not None:
        _as_formulas(study, study.formulas, section)
    section.append(numbers, Heading(AT_VALUES, 3) if study.has_formulas else None)
    return section


def _as_formulas(study: Study, points: Equilibria, section: Section) -> None:
    known = {point: study.status_of(point) for point in points}
    candidates = [point for point in points if not point.free and known[point] != "unstable"]
    # Where one equilibrium attracts its neighbourhood for all parameters, no other can attract every start.
    candidates = [p for p in candidates if known[p] == "stable" and p.feasible is sp.true] or candidates
    if not candidates:
        section.note(_none_sought(points))
        return
    point = max(reversed(candidates), key=lambda p: (len(p.present), known[p] != "never linearly stable"))
    _search_at(section, "formulas", point, points, study.turn)


def _at_values(study: Study, section: Section, turn: Turn) -> None:
    verdicts = {point: study.status_of(point) for point in study.numbers or () if not point.free}
    stable = [point for point, status in verdicts.items() if status == "stable"]
    candidates = stable or [point for point, status in verdicts.items() if status != "unstable"]
    if len(stable) > 1 and not study.particular.parameters:
        section.note(f"{len(stable)} equilibria are locally stable, so none of them is globally stable.")
    elif candidates:
        point = max(candidates, key=lambda point: len(point.present))
        if domain := _search_at(section, "at_values", point, study.numbers or (), turn):
            said = study.at_values(f"the equilibrium with {who(point)} present attracts every start with {domain}.")
            section.findings.append(Paragraph(said))
    else:
        section.note(_none_sought(study.numbers))


def _none_sought(points: Equilibria | None) -> str:
    if points is None or not points.complete:
        return "No Lyapunov function was sought: some equilibria are not solved, and no other could be stable."
    return "No isolated equilibrium was found that could be stable, so no Lyapunov function was sought."


def _search_at(section: Section, key: str, point: Equilibrium, among: Iterable[Equilibrium], turn: Turn) -> str:
    alike = [other for other in among if other.present == point.present]
    which = f" (no. {alike.index(point) + 1})" * (len(alike) > 1)
    section.say(f"The search for a Lyapunov function at the equilibrium with {who(point)} present{which}:")
    return _search(section, key, point.model, point, turn)


def _search(section: Section, key: str, model: Model, point: Equilibrium | None, turn: Turn) -> str:
    """The domain, if global stability in it is proved with no condition left."""
    found = section.attempt("The search", turn, find_lyapunov, model, at=point, steps=_STEPS_A_SEARCH)
    if found is None:
        return ""
    section.complete &= not found.out_of_time
    section.blocks += [
        map_parts(block, rounded) if isinstance(block, Equations) else block for block in found.describe()
    ]
    facts = {"present": found.equilibrium.present, "status": found.verdict.status, "conclusion": found.conclusion}
    section.data[key] = {**facts, "domain": found.domain, "valid_if": found.valid_if, **found.quantities()}
    return found.domain if found.globally_stable and found.valid_if is sp.true else ""
