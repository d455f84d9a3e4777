"""Checks of who wins, against the states that each species alone can really settle on."""

from dataclasses import dataclass

import numpy as np

from symbolic_eco.analysis.competition.results import Niche, Outcomes
from symbolic_eco.referee.formulas import Unclear, Values
from symbolic_eco.referee.trials import Findings, Trials

_MOST_CONFIRMED = 24


@dataclass(frozen=True)
class _Home:
    """A stable state of the community that lacks one of the pair or both, and the growth with them let in."""

    resident: str | None
    shown: str
    invasion: float


def _homes(trials: Trials, result: Outcomes | Niche, values: Values) -> list[_Home]:
    system, pair, absent = trials.system, set(result.species), set(map(str, result.absent))
    homes = []
    rows = [row for row in trials.equilibria(values) if not (pair <= (p := system.present(row)) or p & absent)]
    if len(rows) > _MOST_CONFIRMED:
        raise Unclear("a continuum")
    for row in rows:
        lacking = pair - system.present(row)
        others = set(system.states) - absent - lacking
        rough = system.growth(row[None], system.rest.with_slopes(row[None], system.size)[1], system.among(others))
        if (rough[0] < 0 or not others) and (point := trials.confirmed(row, values)):
            # With the rest stable, the sign for all together is that of the invader, whatever stages it has.
            settles, invasion = system.growth_at(point, others, others | lacking)
            if settles < 0 or not others:
                homes.append(_Home(min(pair - lacking, default=None), system.shown(point), invasion))
    return homes


def _against(outcome: str, species: tuple[str, ...], homes: list[_Home]) -> str | None:
    """Evidence against an outcome: a stable state that it rules out, or the lack of one that it needs."""
    winners = {f"{name} wins": {name} for name in species} | {"priority effect": set(species)}
    keepers: set[str | None] = {None} if outcome == "neither persists" else {*winners.get(outcome, ())}
    for home in homes:
        if home.invasion < 0 and home.resident not in keepers:
            return f"{home.shown} is stable, and repels a rare invader"
    for keeper in sorted(keepers, key=str):
        own = [home for home in homes if home.resident == keeper]
        if own and all(home.invasion > 0 for home in own):
            return f"a rare invader grows at {own[0].shown}, where the residents settle"
    return None


def check_outcomes(trials: Trials, result: Outcomes, values: Values) -> Findings:
    system = trials.system
    known = {"coexistence", "priority effect", "neither persists", *(f"{name} wins" for name in result.species)}
    if not system.holds(result.valid_if, values):
        return
    said = [name for name, condition in result.conditions.items() if name in known and system.holds(condition, values)]
    homes = _homes(trials, result, values) if said else []
    if any(home.invasion for home in homes):
        for outcome in said:
            evidence = _against(outcome, result.species, homes)
            claim = f'the outcome for {" and ".join(result.species)} is said to be "{outcome}"'
            yield evidence and f"{claim}, but {evidence}."


def check_niche(trials: Trials, result: Niche, values: Values) -> Findings:
    system, who = trials.system, " and ".join(result.species)
    if result.through is not None or not system.holds(result.valid_if, values):
        return
    coexist, rho, ratio = system.evaluate(values, result.coexistence, result.rho, result.fitness_ratio)
    homes = [home for home in _homes(trials, result, values) if home.resident]
    if coexist is None or not any(home.invasion for home in homes):
        return
    is_mutual = {home.resident for home in homes} == set(result.species) and all(h.invasion > 0 for h in homes)
    claims = [(coexist, f"the species {who} are said {'to' if coexist else 'not to'} coexist")]
    gap = min(float(ratio - rho), float(1 - rho * ratio))
    if np.isfinite(gap) and abs(gap) > 1e-9:
        measures = f"a niche overlap of {float(rho):.6g} and a fitness ratio of {float(ratio):.6g}"
        claims.append((gap > 0, f"{measures} mean that {who} {'' if gap > 0 else 'do not '}coexist"))
    for coexists, claim in claims:
        if coexists:
            evidence = _against("coexistence", result.species, homes)
        else:
            evidence = f"each invades the other, at {homes[0].shown} and at {homes[-1].shown}" if is_mutual else None
        yield evidence and f"{claim}, but {evidence}."
