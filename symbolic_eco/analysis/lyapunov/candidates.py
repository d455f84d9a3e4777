"""Functions worth trying for an equilibrium, the likeliest first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import size, tidy
from symbolic_eco.algebra.symbols import derivative, divide_out
from symbolic_eco.analysis.common.growth import log_of
from symbolic_eco.analysis.lyapunov.certificate import residents_to_offset
from symbolic_eco.analysis.lyapunov.diagonal import diagonal_weights
from symbolic_eco.analysis.lyapunov.expansion import (
    Expansion,
    NoExpansion,
    Variable,
    collected,
    differences,
    rate_expansions,
)
from symbolic_eco.analysis.lyapunov.floats import on_arrays
from symbolic_eco.analysis.lyapunov.frame import Frame
from symbolic_eco.analysis.lyapunov.weights import Effects, Weights, cancelling_weights, flow_weights

_MOST_FOR_SEMIDEFINITE = 120  # the solver cannot be interrupted, and its time grows as the sixth power
_MOST_FOR_FULL_QUADRATIC = 8
_LARGEST_TO_INTEGRATE = 60


@dataclass(frozen=True)
class Candidate:
    terms: tuple[tuple[sp.Expr, sp.Expr], ...]  # each a weight and what it multiplies
    weights: Weights

    @cached_property
    def function(self) -> sp.Expr:
        return sp.Add(*(weight * term for weight, term in self.terms))


def candidates(frame: Frame) -> Iterator[Candidate]:
    if frame.model.discrete:
        yield from _for_map(frame)
    elif (rates := rate_expansions(frame)) is not None:
        if frame.ties and not frame.real:
            yield _volterra(frame, dict.fromkeys(frame.variables, sp.S.One))
        if not frame.real:
            yield from _volterra_type(frame, rates)
            yield from _with_total(frame, rates)
        if len({rate.factor == 1 for rate in rates.values()}) == 2:
            yield _mixed(frame, rates)
        effects = {x: {j: rate.factor * slope for j, slope in rate.slopes.items()} for x, rate in rates.items()}
        if not any(frame.varying(effect) for row in effects.values() for effect in row.values()):
            yield _quadratic(frame, cancelling_weights(frame, effects))
    if len(frame.variables) - len(frame.tied) == 1:
        yield _quadratic(frame, dict.fromkeys(frame.variables, sp.S.One))
    yield from _from_linearisation(frame)


def _volterra_type(frame: Frame, rates: Mapping[Variable, Expansion]) -> Iterator[Candidate]:
    effects = {
        x: {j: slope if rate.factor == x else slope / x for j, slope in rate.slopes.items()}
        for x, rate in rates.items()
        if rate.factor == x or x not in frame.absent
    }
    tables = (
        [effects, *(_offset_effects(frame, rates, effects, x) for x in residents_to_offset(frame))]
        if len(effects) == len(rates)
        else []
    )
    yield from (_volterra(frame, cancelling_weights(frame, table)) for table in tables)
    if any(rate.factor == 1 for rate in rates.values()):
        terms = {x: (1 - frame.centre[x] / x) * rate for x, rate in frame.rates.items()}
        yield from (_volterra(frame, weights) for weights in flow_weights(frame, terms))
    yield _volterra(frame, dict.fromkeys(frame.variables, sp.S.One))
    yield from (_volterra(frame, weights) for table in tables for weights in _numeric_weights(frame, table))


def _with_total(frame: Frame, rates: Mapping[Variable, Expansion]) -> Iterator[Candidate]:
    """Where the flows between compartments cancel, the total takes the place of a compartment with an inflow."""
    supplied = next((x for x, rate in rates.items() if rate.factor == 1 and x not in frame.absent), None)
    if supplied is None:
        return
    total = {j: tidy(sp.Add(*(derivative(rate, j) for rate in frame.rates.values()))) for j in frame.variables}
    slopes = {x: total if x == supplied else rate.slopes for x, rate in rates.items()}
    if any(frame.varying(slope) for row in slopes.values() for slope in row.values()):
        return

    def by_total(row: Mapping[Variable, sp.Expr]) -> dict[Variable, sp.Expr]:
        through = row.get(supplied, sp.S.Zero)
        moved = {j: through if j == supplied else tidy(row.get(j, 0) - through) for j in frame.variables}
        return {j: slope for j, slope in moved.items() if slope != 0}

    weights = cancelling_weights(frame, {x: by_total(row) for x, row in slopes.items()})
    squared = {x: x - centre for x, centre in frame.centre.items()}
    squared[supplied] = sp.Add(*squared.values())
    terms = (
        (weights[x], _logarithmic(frame, x)) if rate.factor == x else (weights[x] / 2, squared[x] ** 2)
        for x, rate in rates.items()
    )
    yield Candidate(tuple(terms), {})


def _mixed(frame: Frame, rates: Mapping[Variable, Expansion]) -> Candidate:
    """Volterra's term for a state that grows per capita, and a square for a trait or a state with an inflow."""
    weights = cancelling_weights(frame, {x: rate.slopes for x, rate in rates.items()})
    weights = {x: weight.xreplace(frame.centre) for x, weight in weights.items()}
    terms = (
        (weights[x], _logarithmic(frame, x)) if rate.factor == x else (weights[x] / 2, (x - frame.centre[x]) ** 2)
        for x, rate in rates.items()
    )
    return Candidate(tuple(terms), weights)


def _offset_effects(frame: Frame, rates: Mapping[Variable, Expansion], effects: Effects, resident: Variable) -> Effects:
    """The effects once each invasion rate is set against one resident's, as the certificate may do."""
    shifts = {x: rates[x].constant / frame.centre[resident] for x in frame.absent}
    return {
        **effects,
        **{x: {**effects[x], resident: tidy(effects[x].get(resident, 0) - s)} for x, s in shifts.items()},
    }


def _numeric_weights(frame: Frame, effects: Effects) -> Iterator[Weights]:
    matrix = sp.Matrix([[effects[i].get(j, 0) for j in frame.variables] for i in frame.variables])
    matrix = frame.filled(matrix.xreplace(frame.centre))
    if not matrix.free_symbols and matrix.rows <= _MOST_FOR_SEMIDEFINITE:
        yield from (dict(zip(frame.variables, weights, strict=True)) for weights in diagonal_weights(matrix))


def _volterra(frame: Frame, weights: Weights) -> Candidate:
    """The sum of the integrals of w(x) (x - x*)/x from x*."""
    terms = []
    for x, weight in weights.items():
        if not weight.has(x):
            terms.append((weight, _logarithmic(frame, x)))
        else:
            scale, shape = weight.as_independent(x, as_Add=False)
            terms.append((scale, _integral(frame, shape * (x - frame.centre[x]) / x, x)))
    return Candidate(tuple(terms), weights)


def _logarithmic(frame: Frame, x: Variable) -> sp.Expr:
    centre = frame.centre[x]
    return x if centre == 0 else x - centre - centre * sp.log(x / centre)


def _integral(frame: Frame, slope: sp.Expr, x: Variable) -> sp.Expr:
    slope, centre = tidy(slope), frame.centre[x]
    if slope.is_rational_function(x) and _has_simple_poles(slope, x):
        spend(3000 * size(slope))
        whole = sp.Add(*(sp.integrate(sp.factor(term), x) for term in sp.Add.make_args(sp.apart(slope, x))))
        if not whole.has(sp.Piecewise, sp.Integral, sp.I, sp.RootSum):
            return sp.Add(*(c * _rise(part, x, centre) for part, c in collected(frame, whole).items()))
    bound = sp.Dummy("u", positive=True)
    return sp.Integral(slope.xreplace({x: bound}), (bound, centre, x))


def _has_simple_poles(slope: sp.Expr, x: Variable) -> bool:
    """SymPy's partial fractions and integrals count no steps, and are quick only for short formulas of this kind."""
    divisors = (power.base for power in slope.atoms(sp.Pow) if power.exp.is_negative and power.has(x))
    return size(slope) <= _LARGEST_TO_INTEGRATE and all(sp.degree(divisor, x) <= 2 for divisor in divisors)


def _rise(part: sp.Expr, x: Variable, centre: sp.Expr) -> sp.Expr:
    """The change from the centre, with a difference of logarithms as the logarithm of a ratio."""
    if isinstance(part, sp.log):
        return sp.log(tidy(part.args[0] / part.args[0].xreplace({x: centre})))
    return part - part.xreplace({x: centre})


def _quadratic(frame: Frame, weights: Weights) -> Candidate:
    return Candidate(tuple((weight, (x - frame.centre[x]) ** 2) for x, weight in weights.items()), weights)


def _for_map(frame: Frame) -> Iterator[Candidate]:
    growth = {x: g for x, rate in frame.rates.items() if (g := divide_out(rate, x)) is not None}
    ones = dict.fromkeys(frame.variables, sp.S.One)
    if not frame.real and len(growth) == len(ones):
        try:
            effects = {x: differences(frame, sp.expand_log(log_of(factor)), x) for x, factor in growth.items()}
        except NoExpansion:
            effects = {
                x: {j: derivative(g, j).xreplace(frame.centre) for j in growth if g.has(j)} for x, g in growth.items()
            }
        if not any(frame.varying(effect) for row in effects.values() for effect in row.values()):
            yield _volterra(frame, cancelling_weights(frame, effects))
    if not frame.real:
        yield _volterra(frame, ones)
    yield _quadratic(frame, ones)


def _from_linearisation(frame: Frame) -> Iterator[Candidate]:
    """u'Pu, with P from Lyapunov's matrix equation for the Jacobian."""
    if not 1 < len(frame.variables) <= _MOST_FOR_FULL_QUADRATIC:
        return
    known = {hat: on_arrays(value, {}) for hat, value in frame.formulas.items()}
    known |= {x: on_arrays(centre, dict(known)) for x, centre in frame.centre.items()}
    values = np.array([[on_arrays(derivative(f, x), known) for x in frame.variables] for f in frame.rates.values()])
    if not np.isfinite(values).all():
        return
    identity = np.eye(len(values))
    spectrum = np.linalg.eigvals(values)
    if (np.abs(spectrum).max() - 1 if frame.model.discrete else spectrum.real.max()) > -1e-9:
        return
    solved = (
        solve_discrete_lyapunov(values.T, identity)
        if frame.model.discrete
        else solve_continuous_lyapunov(values.T, -identity)
    )
    deviations = sp.Matrix([x - centre for x, centre in frame.centre.items()])
    for digits in (2, 8):
        form = sp.Matrix(solved / solved.max()).applyfunc(lambda entry, d=digits: sp.Rational(f"{float(entry):.{d}f}"))
        yield Candidate(((sp.S.One, deviations.dot(form * deviations)),), {})
