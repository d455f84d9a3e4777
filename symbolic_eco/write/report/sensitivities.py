"""The section on how the densities at equilibrium respond to the parameters."""

from collections.abc import Mapping

from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.analysis.equilibria.result import Equilibria, Equilibrium
from symbolic_eco.analysis.stability.indirect_effects import indirect_effects
from symbolic_eco.analysis.stability.responses import EITHER, UNKNOWN, elasticities, responses
from symbolic_eco.show.document import Cell, Hat, Heading, Table
from symbolic_eco.show.printing.rounding import rounded
from symbolic_eco.write.report.model import who
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import AT_VALUES, Study

_MOST_STATES = 6
_MOST_PARAMETERS = 20
_MOST_EQUILIBRIA = 2


def sensitivity_section(study: Study) -> Section:
    section, model = Section("sensitivities", "Sensitivities"), study.general
    section.data = {"formulas": [], "at_values": []}
    for rest in study.by_matrix:
        if (effects := section.attempt("Net effects", study.turn, indirect_effects, model, rest)) is not None:
            section.blocks += effects.describe()
    if len(model.states) > _MOST_STATES or len(model.parameters) > _MOST_PARAMETERS or model.is_indexed:
        section.note("The table would be too large to read. The function sensitivity gives each entry.")
        return section
    for point in _fullest(study, study.formulas, ("stable", "conditional"))[-1:]:
        if (found := section.attempt("Sensitivities", study.turn, responses, point)) is not None and found.ways:
            section.say(f"How the equilibrium with {_which(point, study.formulas)} moves as each parameter rises:")
            _add(section, "formulas", point, found.ways)
            ways = {way for row in found.ways.values() for way in row.values()}
            meanings = {EITHER: "it depends on the parameters", UNKNOWN: "not decided"}
            if key := "; ".join(f'"{way}": {meaning}' for way, meaning in meanings.items() if way in ways):
                section.say(f"Here {key}. The function sensitivity gives the condition.")
    is_fixed = study.values and not study.particular.parameters
    for point in _fullest(study, study.numbers, ("stable",))[-_MOST_EQUILIBRIA:] if is_fixed else ():
        if (numbers := section.attempt("Elasticities", study.turn, elasticities, study.declared, point)) is not None:
            section.blocks += [Heading(AT_VALUES, 3)] * (not section.data["at_values"])
            section.say(f"The per cent change for each per cent of a parameter, with {_which(point, study.numbers)}:")
            table = {p: {state: rounded(e, 3) for state, e in row.items()} for p, row in numbers.items()}
            _add(section, "at_values", point, table)
    if not section.blocks:
        section.note("They need a parameter, and an isolated equilibrium that can be stable.")
    return section


def _fullest(study: Study, points: Equilibria | None, statuses: tuple[str, ...]) -> list[Equilibrium]:
    chosen = [p for p in points or () if p.present and not p.free and study.status_of(p) in statuses]
    return sorted(chosen, key=lambda point: len(point.present))


def _which(point: Equilibrium, among: Equilibria | None) -> str:
    alike = [other for other in among or () if other.present == point.present]
    return f"{who(point)} present" + f" (no. {alike.index(point) + 1})" * (len(alike) > 1)


def _add(section: Section, key: str, point: Equilibrium, table: Mapping[State, Mapping[State, Cell]]) -> None:
    states = next(iter(table.values()))
    section.blocks.append(Table(["Parameter", *map(Hat, states)], [[p, *row.values()] for p, row in table.items()]))
    section.data[key].append({"present": point.present, "responses": table})
