"""The section on the values of one parameter at which stability changes."""

from typing import Any

from symbolic_eco.algebra.effort import MILLION
from symbolic_eco.analysis.thresholds import find_thresholds
from symbolic_eco.analysis.thresholds.result import Threshold, Thresholds
from symbolic_eco.analysis.thresholds.solving import Worth
from symbolic_eco.model.model import Model
from symbolic_eco.show.document import Heading
from symbolic_eco.write.report.choices import enrichment_first
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import Study

_MOST_STATES_UNASKED = 4
_MOST_TRIED = 4
_READABLE = Worth(steps=MILLION // 2, symbols=120, with_roots=False)


def thresholds_section(study: Study) -> Section:
    model, section = study.general, Section("thresholds", "Thresholds")
    section.data = {"formulas": [], "at_values": []}
    if not model.parameters:
        section.note("This does not apply: the model has no parameter to vary.")
    elif study.is_forced:
        section.note("This does not apply: the rates change with time.")
    elif model.is_indexed:
        section.note("They need a model of fixed size.")
    elif study.vary is None and len(model.states) > _MOST_STATES_UNASKED:
        section.note(
            f"With more than {_MOST_STATES_UNASKED} states they are sought only if you name a parameter to vary."
        )
    elif study.vary is None:
        _first_with_any(study, section)
    else:
        for name in study.vary:
            _show(study, section, name, _find(study, section, study.varying(name), name))
    return section


def _find(study: Study, section: Section, model: Model, name: str) -> Thresholds | None:
    return section.attempt(f"Thresholds in {name}", study.turn, find_thresholds, model, name, _READABLE)


def _first_with_any(study: Study, section: Section) -> None:
    names = enrichment_first(study.general, study.formulas or ())[:_MOST_TRIED]
    for name in names:
        found = _find(study, section, study.varying(name), name)
        if found is None or len(found) or not found.complete:
            _show(study, section, name, found)
            return
    section.note(f"No eigenvalue crosses the edge of stability as any one of {', '.join(names)} changes.")


def _show(study: Study, section: Section, name: str, found: Thresholds | None) -> None:
    if found is not None:
        section.say("Where an equilibrium changes its stability, or meets another, as ", found.parameter, " changes:")
        _add(section, "formulas", found)
    others = {key: value for key, value in study.values.items() if key != name}
    if others and study.has_numbers and name in map(str, (model := study.declared.subs(others)).parameters):
        numbers = _find(study, section, model, name)
        if numbers is not None:
            section.blocks.append(Heading("With the other parameters at the values given", 3))
            _add(section, "at_values", numbers)


def _add(section: Section, key: str, found: Thresholds) -> None:
    section.blocks += found.describe()
    section.complete &= found.complete
    section.data[key] += list(map(_record, found))


def _record(threshold: Threshold) -> dict[str, Any]:
    names = ["value", "kind", "present", "invader", "valid_if", "equations", "is_explicit", "is_numerical"]
    names += ["direction", "backward_if", "subcritical_if"]
    return {"parameter": str(threshold.parameter), **{name: getattr(threshold, name) for name in names}}
