"""Today's referee on the code of the first release, which is unpacked in the folder given. Prints what it finds."""

import ast
import json
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType, SimpleNamespace

import sympy as sp

PACKAGE = Path(__file__).resolve().parents[2] / "symbolic_eco"
TWO_RESOURCES = (
    "dx/dt = x*(R + 1.1*Q - {}); dy/dt = y*(1.1*R + Q - 0.3); "
    "dR/dt = R*(1 - R - 2*Q - x - 0.8*y); dQ/dt = Q*(1 - Q - 2*R - 0.8*x - y)"
)
# Each case: a model, an analysis, and its other arguments.
CASES = {
    "a saddle, niche": (TWO_RESOURCES.format(0.3), "niche", "x", "y"),
    "a saddle, outcomes": (TWO_RESOURCES.format("m") + "; m = 0.3", "outcomes", "x", "y"),
    "a conserved total": ("dS/dt = -b*S*I + g*I; dI/dt = b*S*I - g*I", "thresholds", "b"),
    "a Hopf point at zero": ("dx/dt = (m - 1)*x - y; dy/dt = x + (m - 1)*y", "thresholds", "m"),
    "a fold at a kink": ("dS/dt = 10 - 0.1*S - b*S*I; dI/dt = b*S*I - 0.2*I - min(I, 1)", "thresholds", "b"),
    "a flat piece": ("N(t+1) = max(R*N/(1 + N) + I - H, 0)", "equilibria"),
    "a limit": ("dp/dt = p*(2 - p); assume p <= 1", "equilibria"),
    "a fixed total": ("dX/dt = -2*X + Y; dY/dt = 2*X - Y; assume X + Y = 2", "equilibria"),
}
MOVED = {
    "analysis.competition.results": "analysis.results.niche",
    "analysis.equilibria.result": "analysis.results.equilibrium",
    "analysis.invasion.result": "analysis.results.invasion",
    "analysis.stability.result": "analysis.results.stability",
    "analysis.thresholds.result": "analysis.results.thresholds",
    "model.names": "model.families",
}


def contradictions():
    import symbolic_eco as se
    from symbolic_eco.referee import Referee

    found = dict.fromkeys(CASES, ())
    for name, (text, analysis, *arguments) in CASES.items():
        with suppress(se.AnalysisError):  # a refusal is no wrong answer
            result = getattr(se, analysis)(se.Model.parse(text), *arguments)
            found[name] = Referee(strict=True).review(result).contradictions
    return found


def domain_of(model):
    """The release took assumptions on states, and had no domain to keep them in."""
    on_states = [assumption for assumption in model.assumptions if assumption.has(*model.states)]
    totals = [assumption for assumption in on_states if isinstance(assumption, sp.Eq)]
    return SimpleNamespace(totals=totals, limits=[a for a in on_states if a not in totals], is_real=lambda _: False)


def dress_as_today():
    """Give the release's results the places and the attributes that the referee knows them by."""
    for today, then in MOVED.items():
        sys.modules[f"symbolic_eco.{today}"] = import_module(f"symbolic_eco.{then}")
    from symbolic_eco.analysis.results import equilibrium, invasion, niche, outcomes, stability, thresholds

    niche.Niche.absent = outcomes.Outcomes.absent = thresholds.Threshold.equations = invasion.Invasion.members = ()
    niche.Niche.through = None
    niche.Outcomes = outcomes.Outcomes  # today they share a module
    equilibrium.Equilibrium.valid_if = property(lambda point: point.feasible)
    stability.Stability.valid_if = property(lambda result: result.equilibrium.feasible)
    thresholds.Threshold.backward_if = thresholds.Threshold.subcritical_if = None


def stand_in_for_newer_names():
    """The referee also imports kinds of result that the release did not have, and so never gives it."""
    trees = (ast.parse(path.read_text("utf-8")) for path in (PACKAGE / "referee").glob("*.py"))
    for line in (node for tree in trees for node in tree.body if isinstance(node, ast.ImportFrom)):
        if line.module.startswith("symbolic_eco.") and ".referee" not in line.module:
            try:
                module = import_module(line.module)
            except ImportError:
                module = sys.modules[line.module] = ModuleType(line.module)
            for alias in line.names:
                vars(module).setdefault(alias.name, type(alias.name, (), {}))


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    import symbolic_eco
    from symbolic_eco.model.model import Model

    assert not hasattr(Model({sp.Symbol("x"): sp.S.One}), "domain"), "this is not the release"
    symbolic_eco.__path__.append(str(PACKAGE))  # only referee/ is new
    Model.domain = property(domain_of)
    Model.functions = ()
    dress_as_today()
    stand_in_for_newer_names()
    print(json.dumps(contradictions(), indent=1))
