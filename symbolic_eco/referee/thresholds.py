"""Checks of thresholds: something happens at each, and a scan along the parameter finds no other."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp

from symbolic_eco.analysis.thresholds.result import Threshold, Thresholds
from symbolic_eco.referee import scan
from symbolic_eco.referee.directions import check_direction
from symbolic_eco.referee.formulas import Array, Unclear, Values, mp
from symbolic_eco.referee.newton import distance, distinct, polished, search, settle, solve, starts
from symbolic_eco.referee.system import System
from symbolic_eco.referee.trials import Findings, Trials, in_words

_GRID = 22
_BEYOND = 30.0  # the scan reaches this many times past the default and the outermost thresholds
_SIDE = 1e-4
_MOST_FOLLOWED = 8
_MOST_STATES = 6


def check_thresholds(trials: Trials, result: Thresholds, values: Values) -> Findings:
    name = str(result.parameter)
    if trials.system.size > _MOST_STATES or result.parameter.is_integer:
        return
    system = System(trials.model, name)
    if totals := _unpinned_totals(system, system.row(values)):
        system = System(trials.model, name, totals)
    row, at = system.row(values), system.size

    def is_allowed(value: float) -> bool:
        return trials.allows({**values, name: mp.mpf(float(value))})

    claims = []
    for claim in result.found:
        with suppress(Unclear):
            claims += [(claim, place) for place in _places(system, claim, values) if is_allowed(place)]
    places = sorted({place for _, place in claims})
    grid = np.array([value for value in _grid(row[at], places) if is_allowed(value)])
    if not len(grid):
        return
    rows = scan.branches(system, row, grid)
    for claim, place in claims:
        yield from _check_one(system, claim, place, rows, row)
    if not result.complete:
        return
    intervals = [(a, b) for a, b in itertools.pairwise(grid) if not any(a < place < b for place in places)]
    intervals = [(a, b) for a, b in intervals if all(map(is_allowed, np.linspace(a, b, 5)[1:-1]))]
    for start, goal in itertools.islice(scan.suspects(system, rows, intervals), _MOST_FOLLOWED):
        event = scan.follow(system, start, goal)
        if event is None or not is_allowed(event.row[at]) or polished(system, start, {}) is None:
            continue
        if not any(_explains(system, claim, event.row, values, abs(goal - start[at])) for claim in result.found):
            where = f"at {name} = {event.row[at]:.6g} the equilibrium {system.shown(system.named(event.row))}"
            yield f"the list of thresholds in {name} is said to be complete, but {where} {event.what}."
            return
    if len(rows):
        yield None


def _unpinned_totals(system: System, row: Array) -> list[sp.Expr]:
    """Weighted sums of the states that never change. Equilibria are isolated only once each is given a level."""
    if system.totals:
        return []
    draw = np.random.default_rng(0)
    points = np.tile(row, (4 * system.size, 1))
    points[:, : system.size + 1] = np.exp(draw.normal(size=(len(points), system.size + 1)))
    changes = system.rest.on(points)
    changes = changes[np.isfinite(changes).all(axis=1) & changes.any(axis=1)]
    if len(changes) <= system.size:
        return []
    _, sizes, directions = np.linalg.svd(changes / np.abs(changes).max(axis=1, keepdims=True))
    weights = directions[sizes < 1e-13 * sizes[0]]
    if len(weights) != 1:
        return []
    exact = [Fraction(w).limit_denominator(10**4) for w in weights[0] / weights[0][np.abs(weights[0]).argmax()]]
    return [sum(w * state for w, state in zip(exact, system.model.states, strict=True)) - sp.Rational(173, 100)]


def _equations(claim: Threshold) -> list[sp.Expr]:
    """What is zero at the threshold, in the states and parameters."""
    gap = sp.Add(claim.value, -claim.parameter, evaluate=False)
    return [*claim.equations, *([] if claim.value == claim.parameter else [gap])]


def _is_explicit(claim: Threshold) -> bool:
    return not claim.value.has(claim.parameter, *claim.model.states)


def _places(system: System, claim: Threshold, values: Values) -> Iterator[float]:
    """The parameter's values at which the threshold is said to lie."""
    name, at = str(claim.parameter), system.size
    if _is_explicit(claim):
        (value,) = system.evaluate(values, claim.value)
        if mp.isfinite(value) and system.holds(claim.valid_if, {**values, name: value}):
            yield float(value)
        return
    points = starts(system, system.row(values)[None], 24)
    points[:, :at] *= system.among(claim.present)
    points[:, at] = (points[0, at] or 1) * np.geomspace(0.1, 10, len(points))
    free = np.tile(np.append(system.among(claim.present), True), (len(points), 1))
    signed = np.append(system.real, not claim.parameter.is_nonnegative)
    equations = system.formulas([*system.equations, *_equations(claim)])
    try:
        found = solve(equations, points, free, signed, ~system.has_inflow & ~system.real)
    except NameError as error:  # a root of a polynomial, which is not worked out on arrays
        raise Unclear from error
    found = found[np.isfinite(found).all(axis=1)]
    for row in found[np.unique(found[:, at].astype(np.float32), return_index=True)[1]][:4]:
        if system.within_limits(row[None])[0] and system.holds(claim.valid_if, system.named(row)):
            yield float(row[at])


def _is_in_an_exponent(claim: Threshold) -> bool:
    """The slope of N^q at zero jumps at q = 1, but a difference over any step changes smoothly there."""
    powers = (power for rate in claim.model.rates.values() for power in rate.atoms(sp.Pow))
    return claim.kind == "kink" and any(power.exp.has(claim.parameter) for power in powers)


def _grid(centre: float, places: list[float]) -> list[float]:
    sizes = [abs(value) for value in (centre, *places) if value] or [1.0]
    low, high = min(sizes) / _BEYOND, max(sizes) * _BEYOND
    # The odd factor keeps the grid off round numbers, where thresholds tend to lie.
    spaced = [*np.geomspace(low, high, _GRID) * 1.0137, low / 100, high * 100]
    sides = [place + side * (abs(place) or low) for place in places for side in (-_SIDE, _SIDE)]
    grid = {*spaced, *(-value * 0.9871 for value in spaced[::2]), *sides}
    return sorted(value for value in grid if all(abs(value - p) > 0.5 * _SIDE * abs(p) for p in places))


def _check_one(system: System, claim: Threshold, place: float, rows: Array, row: Array) -> Findings:
    """The equilibria with these states present differ on the two sides, or one is at an edge."""
    at, face = system.size, system.among(claim.present) | system.real
    width = _SIDE * abs(place) or np.abs(rows[:, at]).min(initial=1)
    near = rows[(np.abs(rows[:, at] - place) < 1.01 * width) & (system.face(rows) == face).all(axis=1)]
    if _is_eventful(system, near, place, claim):
        yield from [None] * bool(scan.portraits(system, near).any(axis=0).all())  # on a continuum nothing is clear
        yield from check_direction(system, claim, place, near)
        return
    if claim.kind in ("infinity", "boundary", "pole") or _is_in_an_exponent(claim):
        return  # the equilibrium that is meant may be too large or too small to be found
    # Before it contradicts, the referee looks much harder for the equilibrium that was meant.
    sides = np.tile(row, (2, 1))
    sides[:, at] = place - width, place + width
    near = search(system, sides, 300, face[None])
    mirrored = near.copy()
    mirrored[:, at] = np.where(near[:, at] < place, sides[1, at], sides[0, at])
    near = distinct(system, np.concatenate([near, settle(system, mirrored)]))
    if _is_eventful(system, near, place, claim):
        yield None
    elif len(near) and scan.portraits(system, near).all():
        yield (
            f"a threshold ({claim.kind}) is said to lie at {claim.parameter} = {place:.6g}, but no equilibrium with "
            f"{in_words(claim.present)} present changes there: {system.shown(system.named(near[0]))} is far from one."
        )


def _is_eventful(system: System, near: Array, place: float, claim: Threshold) -> bool:
    at = system.size
    below, above = near[near[:, at] < place], near[near[:, at] > place]
    if len(below) != len(above):
        return True
    for one in below:
        if np.count_nonzero(distance(system, below, one) < 0.05) > 1:
            return True  # two equilibria meet
        pair = np.array([one, above[distance(system, above, one).argmin()]])
        switches, slopes = system.switches.on(pair), system.rest.with_slopes(pair, at)[1][:, :at]
        if distance(system, *pair) > 0.05 or (np.sign(switches[0]) != np.sign(switches[1])).any():
            return True
        if scan.is_at_kink(system, one, 10 * _SIDE) or np.prod(scan.portraits(system, pair), axis=0).min() < 0:
            return True
        if np.isfinite(slopes).all() and _nears_the_edge(system, slopes, claim.kind):
            return True
    return False


def _nears_the_edge(system: System, slopes: Array, kind: str) -> bool:
    """Whether an eigenvalue of the right sort crosses the edge of stability between two Jacobians, or all but does."""
    here, there = np.linalg.eigvals(slopes).astype(complex)
    there = there[np.abs(here[:, None] - there).argmin(axis=1)]
    gaps = np.abs(np.array([here, there]) + 1) - 1 if system.discrete else np.array([here.real, there.real])
    is_moving = np.abs(here - there) > 1e-13 * np.abs(here).max()  # a conserved total keeps one on the edge for ever
    is_complex = np.abs(here.imag) > 10 * np.abs(here - there)
    fits = ~is_complex if kind in ("fold", "flip") else here.imag != 0 if kind in ("Hopf", "Neimark-Sacker") else True
    reach = 3 * np.abs(here - there) + 1e-7 * np.abs(here).max()
    return bool((fits & is_moving & (np.abs(gaps).min(axis=0) <= reach)).any())


def _explains(system: System, claim: Threshold, row: Array, values: Values, span: float) -> bool:
    """Whether the threshold lies at this event. One of any face will do, as several things often happen at once."""
    at = system.size
    try:
        if _is_explicit(claim):
            (value,) = system.evaluate(values, claim.value)
            is_valid = system.holds(claim.valid_if, {**values, str(claim.parameter): value}) is not False
            margin = (0.1 if _is_in_an_exponent(claim) else 10 * _SIDE) * abs(value) + 1e-6 * span
            return is_valid and abs(value - float(row[at])) <= margin
        gaps, slopes = system.formulas(_equations(claim)).with_slopes(row[None], at + 1)
    except (Unclear, NameError):
        return True
    return bool(scan.nearly_zero(gaps, slopes, row, 1e-2).all())
