"""The sections on the model itself and on its Jacobian."""

from typing import Any

import sympy as sp

from symbolic_eco.analysis.equilibria.leaks import leaks
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.stability.jacobian import jacobian
from symbolic_eco.model.description import equation_blocks, premises, sign_of
from symbolic_eco.model.model import Model
from symbolic_eco.show.document import AsTyped, Equations, Paragraph, Steps
from symbolic_eco.show.printing.abbreviate import size
from symbolic_eco.show.printing.matrices import family_entries
from symbolic_eco.show.printing.rounding import rounded
from symbolic_eco.show.sentences import listed
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import Study

_MOST_STATES = 10
_MOST_MATRICES = 2
_MOST_NAMED = 30
_MOST_IN_AN_ENTRY = 20


def model_section(study: Study) -> Section:
    model, section = study.declared, Section("model", "The model")
    section.blocks += [Paragraph(text) for text in model.description.split("\n\n") if text.strip()]
    section.blocks += [*equation_blocks(model), *premises(model, defaults=not study.values)]
    values = {name: value for name, value in study.particular.fixed.items() if str(name) in study.values}
    for start, is_default in (("Values given: ", False), ("Values from the model's defaults: ", True)):
        chosen = [(name, value) for name, value in values.items() if (str(name) in study.defaulted) == is_default]
        if chosen:
            section.say(start, *listed(Steps(name, AsTyped(value)) for name, value in chosen), ".")
    if values and 0 < len(left := study.particular.parameters) <= _MOST_NAMED:
        section.say("Left without a value: ", *listed(left), ".")
    if study.lumped:
        section.say("The formulas treat ", *listed(study.lumped), " as parameters in their own right.")
    for name, total in study.totals.items():
        section.say("The total ", total, " never changes. It is called ", name, ", and is held constant throughout.")
    checked = study.particular if study.has_numbers and not study.particular.parameters else model
    for sentence in () if model.is_indexed else section.work_out("The domain", study.turn, leaks, checked) or ():
        section.note(sentence)
    section.data = {
        "name": model.name,
        "discrete": model.discrete,
        "states": list(map(str, model.states)),
        "parameters": {str(parameter): sign_of(parameter) for parameter in model.parameters},
        "rates": dict(model.written),
        "definitions": dict(model.definitions),
        "assumptions": model.assumptions,
        "values": {**model.fixed, **values},
        "totals": study.totals,
    }
    return section


def jacobian_section(study: Study) -> Section:
    model, section = study.general, Section("jacobian", "Jacobian")
    if (count := len(model.states)) > _MOST_STATES:
        section.note(f"With {count} states the matrix is too large to read. The function jacobian gives it.")
        return section
    matrix: Any = _checked_jacobian(study, section, "The Jacobian", model, None)
    if matrix is not None and model.is_indexed:
        entries = family_entries(matrix)
        section.say("At any densities, for any two members. Entries that are not shown are 0.")
        section.blocks.append(Equations(entries))
        section.data["formulas"] = [{"entry": left, "formula": right} for left, right in entries]
        _at_matrix_equilibrium(study, section)
    elif matrix is not None:
        order = [", with rows and columns in the order ", *listed(model.states)] if len(model.states) > 1 else []
        section.say("At any densities", *order, ":")
        section.blocks.append(Equations([(sp.Symbol("J"), matrix)]))
        section.data["formulas"] = matrix
    section.data["at_values"] = []
    for point in _worth_showing(study):
        matrix = _checked_jacobian(study, section, "The Jacobian in numbers", study.particular, point)
        if matrix is not None and all(size(rounded(entry)) <= _MOST_IN_AN_ENTRY for entry in matrix):
            is_one_of_several = sum(other.present == point.present for other in study.numbers or ()) > 1
            where = [" at ", sp.Tuple(*map(rounded, point.values.values()))] if is_one_of_several else []
            section.say(study.at_values(f"at the equilibrium with {who(point)} present"), *where, ":")
            section.blocks.append(Equations([(sp.Symbol("J"), rounded(matrix, 4))]))
            section.data["at_values"].append({"present": point.present, "matrix": matrix})
    return section


def _at_matrix_equilibrium(study: Study, section: Section) -> None:
    for point in study.by_matrix:
        matrix = _checked_jacobian(study, section, "The Jacobian at an equilibrium", study.general, point)
        if matrix is not None and (shown := matrix.shown) is not None:
            section.say(f"At the equilibrium with {who(point)} present:")
            section.blocks.append(Equations([(sp.Symbol("J"), shown)]))


def _checked_jacobian(study: Study, section: Section, what: str, model: Model, at: Equilibrium | None) -> Any:
    matrix, referee = section.attempt(what, study.turn, jacobian, model, at=at), study.turn.referee
    if matrix is None or referee is None:
        return matrix
    return matrix if section.upholds(what, referee.review_jacobian(model, matrix, at)) else None


def who(point: Equilibrium) -> str:
    return point.label if point.present else "nothing"


def _worth_showing(study: Study) -> list[Equilibrium]:
    """The stable equilibria, or else the fullest."""
    points = [point for point in study.numbers or () if not point.free]
    stable = [point for point in points if study.status_of(point) == "stable"]
    # One state's matrix is just its eigenvalue, which has been given.
    return (stable or points[-1:])[-_MOST_MATRICES:] if len(study.general.states) > 1 else []
