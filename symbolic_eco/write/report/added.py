"""The section for an analysis that implements ``Analysis``."""

from symbolic_eco.analysis.common.analysis import Analysis
from symbolic_eco.show.document import Heading
from symbolic_eco.write.report.section import Section
from symbolic_eco.write.report.study import AT_VALUES, Study


def added_section(analysis: type[Analysis], study: Study) -> Section:
    section = Section(analysis.__name__, analysis.title)
    for key, model in study.cases():
        if (result := section.attempt(analysis.title, study.turn, analysis, model)) is not None:
            section.blocks += [Heading(AT_VALUES, 3)] if key == "at_values" and study.has_formulas else []
            section.blocks += result.describe()
            section.data[key] = {**result.quantities(), "valid_if": result.valid_if}
    return section
