"""Who wins, by whether each species can grow alone and invade the other."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.budget import DEFAULT_TIMEOUT, Budget
from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.signs import above_zero
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.common.phrases import TAKEN_TO_SETTLE
from symbolic_eco.analysis.competition.isoclines import isoclines, residents_on_lines
from symbolic_eco.analysis.competition.niche import invasion_margin
from symbolic_eco.analysis.competition.pairing import Pair, pair_of
from symbolic_eco.analysis.competition.results.isoclines import Isoclines
from symbolic_eco.analysis.competition.results.outcomes import Outcomes
from symbolic_eco.analysis.equilibria.presence import Names
from symbolic_eco.analysis.equilibria.supports import solver_for
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.invasion.residents import DoesNotSettle, Unsettled, equilibria_among, has_linear_growth
from symbolic_eco.analysis.stability.local import stability_within
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model, Name, require_model

_STEPS_BEYOND_INVASION = 5 * MILLION
_BEYOND_INVASION = {
    True: ["That is from low density only: the two also have a STABLE equilibrium together. See equilibria."],
    None: ["This goes by invasion from rarity alone. The two may also coexist at high density: see equilibria."],
    False: [],
}


@dataclass(frozen=True)
class _Prospects:
    """For one species: it grows alone; and, where the other grows alone, it invades the other or is repelled."""

    grows: Boolean
    invades: Boolean
    repelled: Boolean


def outcomes(
    model: Model, first: Name, second: Name, *, absent: Names = None, timeout: float | None = DEFAULT_TIMEOUT
) -> Outcomes:
    """Each outcome of competition between two species, with the condition under which it happens.

    A species is an end state if it grows alone and then repels the other. One such species wins; two make a priority
    effect; with none, the two coexist, unless neither persists alone. Coexistence thus means that each increases when
    rare, not that they settle at an equilibrium. ``absent`` is as in ``niche``. Curved isoclines are allowed, and
    so are species of several stages. One that cycles alone, or has alternative states, raises ``AnalysisError``.
    """
    require_model(model, "outcomes")
    return Budget(timeout).run(lambda: _outcomes(model, first, second, absent), "The outcomes")


def _outcomes(model: Model, first: Name, second: Name, absent: Names) -> Outcomes:
    model.require_autonomous("A comparison of two competitors")
    if model.is_indexed:
        return _of_members(model, first, second, absent)
    pair = pair_of(model, first, second, absent)
    return replace(_of_pair(pair), absent=tuple(map(str, pair.absent)))


def _of_pair(pair: Pair) -> Outcomes:
    model = pair.model
    # With symbols, the lines give the paper's short conditions, where listing what may die out would give pages.
    is_short = not pair.environment or (model.parameters and solver_for(model).is_linear and not model.discrete)
    if is_short and model.domain.is_orthant:
        with suppress(AnalysisError):  # invasion rates then serve, or say why not
            lines = isoclines(pair)
            found = _from_isoclines(lines, residents_on_lines(pair))
            if found.valid_if is not sp.false:
                return found
    return _from_invasions(pair)


def _of_members(model: Model, first: Name, second: Name, absent: Names) -> Outcomes:
    from symbolic_eco.analysis.competition import family_isoclines as indexed
    from symbolic_eco.analysis.competition.family_pair import pair_outcomes
    from symbolic_eco.analysis.equilibria.families.community import OutsideForms

    if (found := pair_outcomes(model, first, second, absent, _from_invasions)) is not None:
        return found
    try:
        lines = indexed.isoclines(model, first, second, absent=absent)
    except OutsideForms:  # a predator that does not limit itself leaves no isoclines, but can still be invaded
        if (found := pair_outcomes(model, first, second, absent, _from_invasions, always=True)) is None:
            raise
        return found
    try:
        return _from_isoclines(lines, indexed.residents_on_lines(model, first, second, absent))
    except DoesNotSettle:
        raise
    except Unsettled:
        return _from_isoclines(replace(lines, notes=(*lines.notes, TAKEN_TO_SETTLE)), sp.true)


def _from_isoclines(lines: Isoclines, settles: Boolean) -> Outcomes:
    model = lines.model
    limited = Context(model).simplify(sp.And(*(above_zero(lines.effects[i][i]) for i in (0, 1))))
    if limited is sp.false:
        raise AnalysisError(
            f"{' and '.join(lines.species)} do not both limit themselves, so one has no equilibrium of its own for the "
            "other to invade. Use equilibria and stability."
        )
    margins = [invasion_margin(lines, i) for i in (0, 1)]
    prospects = [
        _Prospects(above_zero(r), above_zero(m), above_zero(-m)) for r, m in zip(lines.growth, margins, strict=True)
    ]
    notes = lines.notes
    if (
        any(Context(model).simplify(above_zero(-lines.effects[i][1 - i])) is not sp.false for i in (0, 1))
        and not model.is_indexed
    ):
        notes += ("Where one species helps the other, invasion may miss a mutual dependence or unbounded growth.",)
    both_grow = prospects[0].grows & prospects[1].grows
    habitat = Context(model).simplify(lines.habitat_if | both_grow)
    return _classify(model, lines.species, prospects, limited & lines.valid_if & settles & habitat, notes)


def _from_invasions(pair: Pair) -> Outcomes:
    settlements = [pair.alone(state) for state in pair.species]
    valid, prospects = [settlement.valid_if for settlement in settlements], []
    for state, other, own, others in zip(pair.species, pair.species[::-1], settlements, settlements[::-1], strict=True):
        residents = [(point, holds) for point, holds in others.ends if other.name in point.present]
        invades, repelled = [], []
        for point, holds in residents:
            growth, here = growth_when_rare(point, [state]), holds if len(residents) > 1 else sp.true
            invades.append(here & growth.invades)
            repelled.append(here & growth.declines)
            valid.append(sp.true if growth.valid_if is sp.true else ~holds | growth.valid_if)
        dies = sp.Or(*(holds for point, holds in own.ends if state.name not in point.present))
        prospects.append(_Prospects(sp.to_nnf(~dies, simplify=False), sp.Or(*invades), sp.Or(*repelled)))
    result = _classify(pair.model, pair.names, prospects, sp.And(*valid), pair.notes)
    # Two straight isoclines cross once at most, and the invasion rates tell how.
    if result.outcome == "coexistence" or (not pair.environment and has_linear_growth(pair.model, pair.species)):
        return result
    together = None if pair.model.parameters else within(_STEPS_BEYOND_INVASION, partial(_rest_together, pair), None)
    return replace(result, notes=(*result.notes, *_BEYOND_INVASION[together]))


def _rest_together(pair: Pair) -> bool | None:
    """Whether the two have a stable equilibrium together, where no rare invader looks. None if that is open."""
    try:
        found = equilibria_among(pair.model, pair.species, pair.environment)
    except Unsettled:
        return None
    statuses = {stability_within(point, [*pair.species, *pair.environment], Budget(None)).status for point in found}
    if "stable" in statuses:
        return True
    return False if found.complete and not found.undefined and statuses <= {"unstable"} else None


def _classify(
    model: Model, names: tuple[str, str], prospects: list[_Prospects], valid_if: Boolean, notes: tuple[str, ...]
) -> Outcomes:
    one, two = prospects
    resists = one.grows & two.repelled, two.grows & one.repelled
    yields = ~one.grows | two.invades, ~two.grows | one.invades
    conditions = {
        f"{names[0]} wins": resists[0] & yields[1],
        f"{names[1]} wins": resists[1] & yields[0],
        "coexistence": (one.grows | two.grows) & yields[0] & yields[1],
        "priority effect": resists[0] & resists[1],
        "neither persists": ~one.grows & ~two.grows,
    }
    valid_if = Context(model).simplify(valid_if)
    conditions = {name: Context(model, valid_if).simplify(condition) for name, condition in conditions.items()}
    if conditions["neither persists"] is sp.false:
        del conditions["neither persists"]
    return Outcomes(model, names, conditions, valid_if, notes)
