"""The variables in which a Lyapunov function may be sought, given the model's limits and totals."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symbolic_eco.algebra.signs import tidy
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.model.model import Model

_MOST_REDUCTIONS = 4


@dataclass(frozen=True)
class Coordinates:
    """By default each state is a variable, and limits are ignored: what holds without them holds within them.

    Attributes
    ----------
    signed
        Every state takes either sign, for equations that let a density go negative.
    dependent
        States that the conserved totals give in terms of the others, as R = N - S - I.
    followers
        States that are left out because they affect no other, and settle once the others do.
    slacks
        The room left below each limit, as 1 - p. It is one more variable, with the sign of a density.
    totals
        The conserved totals that the variables are tied by.
    """

    signed: bool = False
    dependent: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    followers: tuple[sp.Expr, ...] = ()
    slacks: tuple[sp.Expr, ...] = ()
    totals: tuple[sp.Eq, ...] = ()


def slacks_of(model: Model) -> dict[sp.Basic, sp.Expr]:
    """For each limit that is linear in the states, what it keeps from being negative."""
    bounds = (limit for limit in model.domain.limits if isinstance(limit, sp.Ge | sp.Gt | sp.Le | sp.Lt))
    slacks = {limit: limit.gts - limit.lts for limit in bounds}
    return {limit: slack for limit, slack in slacks.items() if slack.is_Add and _has_fixed_weights(slack, model.states)}


def _has_fixed_weights(expression: sp.Expr, states: Sequence[sp.Expr]) -> bool:
    weights = [derivative(expression, state) for state in states if expression.has(state)]
    is_linear = expression.is_polynomial(*states) and not any(weight.has(*states) for weight in weights)
    return bool(is_linear) and all(weight.is_nonzero for weight in weights)


def solved_for(zeros: Sequence[sp.Expr], order: Sequence[sp.Expr]) -> dict[sp.Expr, sp.Expr] | None:
    """Linear equations, each solved for the first unknown that it has with a weight that is never zero."""
    solved: dict[sp.Expr, sp.Expr] = {}
    for zero in zeros:
        if (rest := sp.expand(zero.xreplace(solved))) != 0:
            if (x := next((x for x in order if derivative(rest, x).is_nonzero), None)) is None:
                return None
            value = sp.expand(-rest.xreplace({x: sp.S.Zero}) / derivative(rest, x))
            solved = {y: known.xreplace({x: value}) for y, known in solved.items()} | {x: value}
    return solved


def choices(model: Model) -> Iterator[Coordinates]:
    """With a state dropped for each total, or else the states as they are; then with every tie kept."""
    totals, slacks = kept_totals(model), tuple(dict.fromkeys(slacks_of(model).values()))
    gaps = [total.lhs - total.rhs for total in totals]
    chosen = itertools.combinations([s for s in model.states[::-1] if any(g.has(s) for g in gaps)], len(gaps))
    reductions = (solved_for(gaps, dropped) for dropped in chosen if len(dropped) < len(model.states))
    for dependent in itertools.islice((r for r in reductions if r is not None), _MOST_REDUCTIONS):
        yield Coordinates(dependent=dependent)
    if totals or slacks:
        yield Coordinates(slacks=slacks, totals=totals)


def linear_followers(rates: Mapping[sp.Expr, sp.Expr], among: Collection[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """The states that feed back on no other and enter their own rates linearly, each with its slope there."""
    found: dict[sp.Expr, sp.Expr] = {}
    while len(kept := [x for x in rates if x not in found]) > 1:
        for x in kept:
            if x in among and not any(rates[y].has(x) for y in kept if y != x) and rates[x].is_polynomial(x):
                slope = tidy(derivative(rates[x], x))
                # Those that follow x in turn must be defined wherever x goes, and lose at a rate that x does not set.
                if not slope.has(x) and all(rates[y].is_polynomial(x) and not found[y].has(x) for y in found):
                    found[x] = slope
                    break
        else:
            break
    return found
