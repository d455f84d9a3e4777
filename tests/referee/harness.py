"""One generated model put through the public analyses, with every answer held to the referee."""

import random
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from unittest.mock import patch

import numpy as np
from referee import findings, measures
from referee.evidence import Evidence

import symbolic_eco as se
from symbolic_eco.referee import Referee
from symbolic_eco.referee.formulas import Unclear

SECONDS = 5.0  # for one analysis; what takes longer counts as left open
REPORT_EVERY = 5  # a report costs as much as all the rest, so the seeds take turns
_ANALYSIS_OF = {
    "Equilibria": "equilibria",
    "Stability": "stability",
    "Invasion": "invasion_rate",
    "AttractorInvasion": "invasion_on_attractor",
    "Thresholds": "thresholds",
    "Niche": "niche",
    "Outcomes": "outcomes",
    "Lyapunov": "find_lyapunov",
    "ReproductionNumber": "reproduction_number",
    "Responses": "sensitivity",
    "GlobalStability": "global_stability",
}


@dataclass
class Record:
    """By analysis: calls ``asked``, ``refused`` as not applying, or left ``open``, and statements ``checked``."""

    seed: int
    kind: str
    text: str
    seconds: float = 0.0
    asked: Counter = field(default_factory=Counter)
    refused: Counter = field(default_factory=Counter)
    open: Counter = field(default_factory=Counter)
    checked: Counter = field(default_factory=Counter)
    wrong: list = field(default_factory=list)
    raw: list = field(default_factory=list)


def is_open(result):
    verdict = getattr(result, "verdict", None)
    return getattr(result, "complete", True) is False or getattr(verdict, "status", "") == "undecided"


class Examination:
    def __init__(self, case):
        self.case, self.record = case, Record(case.seed, case.kind, case.text)
        self.referee, self.draw = Referee(strict=True), random.Random(case.seed)
        self.general = se.Model.parse(case.text)
        self.model = self.general.subs(self.general.values) if self.general.values else self.general

    @cached_property
    def seen(self):
        return Evidence(self.referee, self.model)

    def crashed(self, name, error):
        place = traceback.extract_tb(error.__traceback__)[-1]
        self.record.raw.append(f"{name}: {type(error).__name__}: {str(error)[:200]} (in {place.name}:{place.lineno})")

    def note(self, name, review):
        self.record.checked[name] += review.checked
        self.record.wrong += [f"{name}: {sentence}" for sentence in review.contradictions]

    def hold(self, name, check, *arguments, against=None):
        """Run one of the checks that only the tests have."""
        try:
            for evidence in check(against or self.seen, *arguments):
                self.record.checked[name] += 1
                self.record.wrong += [f"{name}: {evidence}"] if evidence else []
        except (Unclear, se.OutOfTime):
            pass
        except Exception as error:
            self.crashed(f"the check of {name}", error)

    def ask(self, name, model, *arguments, **options):
        """Call an analysis and check its result. None if it gave no answer."""
        self.record.asked[name] += 1
        try:
            result = getattr(se, name)(model, *arguments, **options, timeout=SECONDS)
            self.note(name, self.review(name, model, result, options))
        except (se.OutOfTime, se.LimitError):
            self.record.open[name] += 1
        except se.EcoError:
            self.record.refused[name] += 1
        except Exception as error:
            self.crashed(name, error)
        else:
            self.record.open[name] += is_open(result)
            if hasattr(measures, name) and model is self.model:
                self.hold(name, getattr(measures, name), result)
            return result
        return None

    def review(self, name, model, result, options):
        if name == "jacobian":
            return self.referee.review_jacobian(model, result, options.get("at"))
        return self.referee.review(result)

    def report(self):
        """The report checks itself. Its referee is listened to, and its findings are read."""
        review, review_jacobian = Referee.review, Referee.review_jacobian

        def heard(name, found, result=None):
            self.record.asked[name] += 1
            self.record.open[name] += is_open(result)
            self.note(name, found)
            return found

        def on_result(_, result):
            name, found = _ANALYSIS_OF.get(type(result).__name__), review(self.referee, result)
            return heard(name, found, result) if name else found

        def on_jacobian(_, *arguments, **options):
            return heard("jacobian", review_jacobian(self.referee, *arguments, **options))

        self.record.asked["report"] += 1
        with patch.object(Referee, "review", on_result), patch.object(Referee, "review_jacobian", on_jacobian):
            report = se.report(self.general, vary=self.case.symbols[:1] or None, timeout=4 * SECONDS)
        str(report)
        self.record.wrong += [f"report: {statement}" for statement in report.withdrawn]
        self.record.open["report"] += not report.complete
        for section in report.sections:
            self.record.raw += [f"report: {note}" for note in section.notes if "fault in symbolic_eco" in note]
            for sentence in map(findings.sentence_of, section.findings):
                self.read(sentence)

    def read(self, sentence):
        if (reading := findings.reading_of(sentence)) is None:
            self.record.wrong.append(f"findings: no check knows the sentence {sentence!r}")
            return
        check, match = reading
        absent = set()
        if match.groupdict().get("alone"):
            absent = measures.held_absent(se.outcomes(self.model, match["first"], match["second"]))

        def held(seen):
            yield from (evidence and f"{sentence!r}, but {evidence}" for evidence in check(seen, match, absent))

        self.hold("findings", held)

    def basics(self, model):
        self.ask("jacobian", model)
        points = list(self.ask("equilibria", model) or ())
        for point in points if model is self.model else points[-2:]:
            result = self.ask("stability", model, point)
            if result is not None and model is self.model and point is points[-1] and not point.free:
                self.hold("stability", measures.eigenvalues, result)
        rare = [(state, point) for point in points for state in model.states if state.name not in point.present]
        for state, point in self.draw.sample(rare, min(3, len(rare))):
            self.ask("invasion_rate", model, state, point)
        for state, point in rare[-1:]:
            self.ask("reproduction_number", model, state, point)
        if self.case.pair:
            self.ask("niche", model, *self.case.pair)
            self.ask("outcomes", model, *self.case.pair)
        return [point for point in points if not point.free]

    def extras(self, points):
        """The other analyses, at values. The dearest run on some seeds only."""
        model, pair, draw = self.model, self.case.pair, self.draw
        names = list(map(str, model.states))
        self.ask("conserved", model)
        if points:
            self.ask("jacobian", model, at=points[-1])
        starts = measures.anywhere(self.seen, 1).tolist()
        calls = [lambda: starts and self.ask("simulate", model, starts[0], 6)]
        if len(names) > 1:
            calls += [
                lambda: self.ask("reduce", model, pair if 0 < len(pair) < len(names) else names[-1]),
                lambda: self.ask("invasion_graph", model),
                lambda: points and self.ask("indirect_effects", model, points[-1]),
            ]
        for call in draw.sample(calls, min(2, len(calls))):
            call()
        if pair:
            self.ask(draw.choice(["carroll", "spaak_de_laender", "saavedra"]), model, *pair)
        if len(names) > 1 and draw.random() < 0.3:
            self.ask("assemble", model, [(pair or names)[-1]])
        if pair and draw.random() < 0.3:
            self.ask("invasion_on_attractor", model, pair[0])
        stable = [point for point in points if point.present in map(self.seen.present, self.seen.stable())]
        if stable and draw.random() < 0.15:
            self.ask("find_lyapunov", model, at=stable[-1])
        elif stable and draw.random() < 0.1:
            self.ask("check_lyapunov", model, " + ".join(f"({x} - {x}_hat)^2" for x in names), at=stable[-1])
        if draw.random() < 0.15:
            self.ask("change_variables", model, {"share": f"{names[-1]}/(1 + {names[-1]})"})
        if draw.random() < 0.3:
            self.ask("global_stability", model, steps=500_000)

    def formulas(self, point):
        """What can be done with an equilibrium in symbols."""
        trials = self.referee.trials(self.general)
        self.record.asked.update(["solve_for", "lambdify"])
        with suppress(se.EcoError):
            solved = se.solve_for(point.feasible, self.case.symbols[0], self.general, timeout=SECONDS)
            self.hold("solve_for", measures.solve_for, point.feasible, solved, against=trials)
        for name in sorted(point.present)[-1:]:
            self.record.asked["sensitivity"] += 1
            with suppress(se.EcoError):
                found = se.sensitivity(point[name], self.case.symbols[0], point, timeout=SECONDS)
                self.note("sensitivity", self.referee.review(found))
        with suppress(se.EcoError):
            self.hold("lambdify", measures.lambdify, point, se.lambdify(point, backend="numpy"), against=trials)

    def run(self):
        case, general = self.case, self.general
        if case.seed % REPORT_EVERY == 0:
            self.report()
        elif general.is_indexed:
            self.ask("equilibria", general)
            self.ask("invasion_rate", general, case.pair[0], [case.pair[1]])
            self.ask("niche", general, *case.pair)
            self.ask("outcomes", general, *case.pair)
        elif case.symbols:
            for point in self.basics(general)[-1:]:
                self.formulas(point)
            self.ask("thresholds", general, case.symbols[0])
        else:
            self.extras(self.basics(self.model))


def examine(case):
    start, examination = time.process_time(), Examination(case)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            with suppress(Unclear):
                examination.run()
        except Exception as error:
            examination.crashed("the run", error)
    examination.record.seconds = round(time.process_time() - start, 3)
    return examination.record
