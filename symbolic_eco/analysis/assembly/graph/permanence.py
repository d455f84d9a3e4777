"""Whether all species persist together from any positive densities.

Permanence means that every orbit with all species present ends up bounded and bounded away from extinction. The
theorems are in Hofbauer and Schreiber 2022, and in Hofbauer and Sigmund 1998 (Evolutionary Games and Population
Dynamics).
"""

import itertools
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np
import sympy as sp
from flint import fmpq

from symbolic_eco.algebra.polynomials import as_rational
from symbolic_eco.analysis.assembly.graph.linear import LinearGrowth
from symbolic_eco.analysis.assembly.graph.premises import curved_bound, linear_bound, why_residents_settle
from symbolic_eco.analysis.assembly.graph.scheme import Mask, Scheme, members
from symbolic_eco.analysis.assembly.graph.subsets import RELATIVE_ERROR
from symbolic_eco.analysis.equilibria.leaks import leaks
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.model.model import Model
from symbolic_eco.proof.verdict import Verdict

_THEOREM = "The graph is acyclic and every proper community can be invaded (Hofbauer and Schreiber 2022)."
_ROWS_PER_ROUND = 200
_undecided = partial(Verdict, "undecided")


def permanence(
    model: Model, scheme: Scheme, growth: LinearGrowth | None, acyclic: Callable[[], bool | None]
) -> Verdict:
    """``acyclic`` is asked only if it matters, since the search for a cycle can be long."""
    closed = scheme.present[scheme.resists & scheme.is_proper].tolist()
    if settled := [mask for mask in closed if mask not in scheme.unsettled]:
        reason = f"No absent species can invade {scheme.label(settled[0])}."
        return Verdict("refuted", reason, _equilibrium(model, scheme, growth, settled[0]))
    if closed:
        return _undecided(
            f"No absent species can invade the equilibrium of {scheme.label(closed[0])}, but the residents are not "
            "known to stay at it. Use invasion_on_attractor for the rates that invaders meet."
        )
    if scheme.unsolved:
        return _undecided(f"{scheme.unsolved} sets of species were not solved, so a community may be missing.")
    if growth is not None:
        return _for_linear(model, scheme, growth, acyclic)
    if model.domain.limits and (ways_out := leaks(model)):
        return _undecided(ways_out[0])
    if obstacle := _obstacle(scheme, acyclic):
        return _undecided(obstacle)
    if (settling := why_residents_settle(model, len(scheme.names))) is None:
        return _undecided(
            "The graph is acyclic and every proper community can be invaded at equilibrium. The theorem also needs "
            "continuous growth rates, bounded densities, and the same signs on any cycle of the residents. These are "
            "not known for this model; see invasion_on_attractor."
        )
    return _if_bounded(f"{_THEOREM} {settling}", curved_bound(model))


def _equilibrium(model: Model, scheme: Scheme, growth: LinearGrowth | None, mask: Mask) -> dict[State, sp.Expr] | None:
    if growth is None or not growth.is_rational or mask in scheme.singular:
        return None
    exact = [as_rational(value) * (mask >> at & 1) for at, value in enumerate(growth.exact_values(mask))]
    return dict(zip(model.states, exact, strict=True))


def _obstacle(scheme: Scheme, acyclic: Callable[[], bool | None]) -> str | None:
    """Why the signs of the invasion rates do not settle the matter, if they do not."""
    if len(tied := np.flatnonzero(scheme.has_tie)):
        row = tied[0]
        decided = int(scheme.present[row] | scheme.invaders[row] | scheme.repelled[row])
        species = scheme.listed(scheme.everyone & ~decided)[0]
        return f"The rate of {species} invading {scheme.label(scheme.present[row])} is zero or has no single sign."
    if scheme.continua:
        return f"{scheme.label(scheme.continua[0])} is a continuum of equilibria."
    if acyclic() is None:
        return "The search for a cycle in the graph ran out of time."
    return None if acyclic() else "The graph has a cycle, so the signs of the invasion rates do not decide."


def _for_linear(model: Model, scheme: Scheme, growth: LinearGrowth, acyclic: Callable[[], bool | None]) -> Verdict:
    if scheme.is_proper.all() or scheme.everyone in scheme.singular:
        return Verdict(
            "refuted",
            "There is no single equilibrium with every species present, which permanence needs where per capita "
            "growth is linear.",
        )
    obstacle = _obstacle(scheme, acyclic)
    if obstacle and not model.discrete and (loop := _attracting_loop(scheme, growth)):
        return Verdict(
            "refuted",
            f"{', '.join(scheme.listed(loop))} replace each other in a cycle that attracts: the product of their "
            "rates of decline is greater than that of their rates of invasion.",
        )
    argument = _THEOREM
    if obstacle:
        if (weights := lyapunov_weights(scheme, growth)) is None:
            return _undecided(f"{obstacle} No average Lyapunov function was found.")
        listed = ", ".join(f"{name}: {weight}" for name, weight in zip(scheme.names, weights, strict=True))
        argument = (
            f"{obstacle} But the weighted sum of the invasion rates is positive at every proper community, with "
            f"weights {listed}: an average Lyapunov function."
        )
    return _if_bounded(argument, linear_bound(growth, model.discrete))


def _if_bounded(argument: str, bound: str | None) -> Verdict:
    if bound is None:
        return _undecided(f"{argument} That gives permanence if densities are bounded, which was not proved.")
    return Verdict("proved", f"{argument} Densities are bounded: {bound}.")


def _attracting_loop(scheme: Scheme, growth: LinearGrowth) -> Mask | None:
    """Three species in a heteroclinic cycle that repels all the others and attracts nearby orbits."""
    signs, next_of = growth.signs, {}
    for row in np.flatnonzero(scheme.present & scheme.present - 1 == 0):
        alone, invaders = members(int(scheme.present[row])), members(int(scheme.invaders[row]))
        if alone and len(invaders) == 1 and not scheme.has_tie[row] and signs[alone[0], -1] > 0:
            next_of[alone[0]] = invaders[0]
    for first, second in next_of.items():
        third = next_of.get(second)
        if third is not None and third != first and next_of.get(third) == first:
            balance = fmpq(1)
            for earlier, resident, later in itertools.permutations((first, second, third)):
                if next_of[resident] == later:
                    rates = growth.exact_values(1 << resident)
                    balance = balance * -rates[earlier] / rates[later]
            if balance > 1:
                return 1 << first | 1 << second | 1 << third
    return None


def lyapunov_weights(scheme: Scheme, growth: LinearGrowth) -> list[Fraction] | None:
    """Positive p with sum_i p_i r_i(S) > 0 at every proper community S: found in floats, and then checked."""
    if scheme.continua:
        return None
    rates = scheme.invasion_rates()[scheme.is_proper]
    masks = scheme.present[scheme.is_proper]
    if not np.isfinite(rates).all() or (proposal := _widest_margin(rates)) is None:
        return None
    for digits in (1, 3, 6, 15):
        weights = [Fraction(weight / proposal.min()).limit_denominator(10**digits) for weight in proposal]
        floats = np.array(weights, dtype=float)
        sums, errors = rates @ floats, 2 * RELATIVE_ERROR * np.abs(rates) @ floats + 1e-300
        close = masks[sums <= errors].tolist()
        if (sums >= -errors).all() and all(_weighted_rate(growth, mask, weights) > 0 for mask in close):
            return weights
    return None


def _weighted_rate(growth: LinearGrowth, mask: Mask, weights: list[Fraction]) -> fmpq:
    terms = enumerate(zip(weights, growth.exact_values(mask), strict=True))
    return sum((fmpq(p.numerator, p.denominator) * rate for at, (p, rate) in terms if not mask >> at & 1), fmpq(0))


def _widest_margin(rates: np.ndarray) -> np.ndarray | None:
    """A linear programme, given only the constraints that its last solution broke: there may be a million."""
    from scipy.optimize import linprog

    size, scale = rates.shape[1], np.abs(rates).max(axis=0)
    if not scale.all() or not rates.any(axis=1).all():
        return None
    scaled = rates / scale
    scaled /= np.abs(scaled).max(axis=1, keepdims=True)
    constraints = np.eye(size)
    while True:
        inequalities = np.hstack([-constraints, np.ones((len(constraints), 1))])
        result = linprog([0] * size + [-1], inequalities, np.zeros(len(constraints)), bounds=(0, 1))
        if not result.success or result.x[-1] <= 0 or result.x[:-1].min() <= 0:
            return None
        sums = scaled @ result.x[:-1]
        broken = scaled[np.argsort(sums)[: min(_ROWS_PER_ROUND, int((sums < result.x[-1] / 2).sum()))]]
        enlarged = np.unique(np.vstack([constraints, broken]), axis=0)
        if len(enlarged) == len(constraints):
            return np.asarray(result.x[:-1] / scale)
        constraints = enlarged
