"""Look for a point at which V fails. Floats only suggest points: each is checked exactly before it is reported."""

from collections.abc import Iterator, Mapping

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import Point
from symbolic_eco.algebra.effort import MILLION, spend
from symbolic_eco.algebra.signs import size
from symbolic_eco.analysis.lyapunov.coordinates import choices
from symbolic_eco.analysis.lyapunov.floats import ROUND_POOLS, all_hold, on_arrays, round_parameters, rounded
from symbolic_eco.analysis.lyapunov.frame import Frame
from symbolic_eco.proof.prover import prove
from symbolic_eco.proof.prover.question import Question, Values

_PARAMETER_SETS, _STATE_DRAWS, _CLIMBS, _TRIED = 40, 1500, 40, 6
_STEPS = (1, 1, 1, 1, 2, 1 / 2, 3 / 2, 3 / 4, 4, 1 / 4, 10, 1 / 10, 1.01, 0.99, 1e3, 1e-3)
_NOISE = 1e-11
_LARGEST_FOR_PROVER, _PROVER_STEPS = 600, 3 * MILLION


class Refuter:
    """Seeks exact values, within the assumptions and the domain, in the model's own symbols."""

    def __init__(self, frame: Frame, function: sp.Expr) -> None:
        self.frame, self.function = frame, function
        model, values = frame.model, frame.equilibrium.values
        self.on_parameters = frame.on_parameters
        self.on_states = [c for c in (*model.assumptions, model.holds_if) if c.has(*model.states)]
        self.on_states += [(sp.Gt if values[s] != 0 else sp.Ge)(s, 0, evaluate=False) for s in model.domain.densities]
        others = function.free_symbols - {*frame.parameters, *model.states}
        self.parameters = [*frame.parameters, *sorted(others, key=sp.default_sort_key)]
        self.dependent = frame.coordinates.dependent or next(choices(model)).dependent
        self._random = np.random.default_rng(0)

    def at_equilibrium(self) -> Values | None:
        """The equilibrium, at parameters for which V is not zero there."""
        for parameters in self._parameter_sets():
            point = parameters | {s: v.xreplace(parameters) for s, v in self.frame.equilibrium.values.items()}
            if self._confirms(point, sp.Ne(self.function, 0, evaluate=False)):
                return point
        return None

    def above_zero(self, expression: sp.Expr, or_zero: bool = False) -> Values | None:
        """A point other than the equilibrium at which the expression is positive, or with ``or_zero`` not negative."""
        values, followers = self.frame.equilibrium.values, self.frame.coordinates.followers
        elsewhere = sp.Or(
            *(sp.Ne(state, value, evaluate=False) for state, value in values.items() if state not in followers),
            evaluate=False,
        )
        failure = (sp.Ge if or_zero else sp.Gt)(expression, 0, evaluate=False)
        with np.errstate(all="ignore"):
            points = map(self._on_level_set, self._suggestions(expression, -_NOISE if or_zero else _NOISE))
            found = next((point for point in points if self._confirms(point, elsewhere, failure)), None)
        return found or self._ask_prover(elsewhere, failure)

    def _on_level_set(self, values: Values) -> Values:
        return values | {state: value.xreplace(values) for state, value in self.dependent.items()}

    def _confirms(self, values: Values, *conditions: Boolean) -> bool:
        return Question((*self.on_parameters, *self.on_states, *conditions)).is_met_at(Point(values))

    def _ask_prover(self, elsewhere: Boolean, failure: Boolean) -> Values | None:
        """For a failure too narrow to sample."""
        frame = self.frame
        if size(sp.Tuple(failure, *self.on_parameters)) > _LARGEST_FOR_PROVER:
            return None
        states = {state: sp.Dummy(state.name, real=True) for state in frame.model.states}
        claim = sp.Not(sp.And(elsewhere, failure, *self.on_states).xreplace(states))
        found = prove(claim, self.on_parameters, None, steps=_PROVER_STEPS).counterexample
        if found is None:
            return None
        values = {p: found.get(p, sp.S.One) for p in self.parameters}
        values |= {state: found.get(x, sp.S.One) for state, x in states.items()}
        return values if self._confirms(values, elsewhere, failure) else None

    def _parameter_sets(self) -> Iterator[Values]:
        return round_parameters(self.parameters, self.on_parameters, ROUND_POOLS, _PARAMETER_SETS)

    def _suggestions(self, expression: sp.Expr, least: float) -> Iterator[Values]:
        """Sample around the equilibrium for every set of parameters, then climb from the best point."""
        sets, states = list(self._parameter_sets()), self.frame.model.states
        if not sets:
            return
        chosen = np.sort(self._random.integers(len(sets), size=_STATE_DRAWS * min(len(sets), 8)))
        table = {p: np.array([float(values[p]) for values in sets])[chosen] for p in self.parameters}
        known = dict(table)
        centre = np.array([on_arrays(v, known) + 0.0 * chosen for v in self.frame.equilibrium.values.values()])
        steps = self._random.choice(_STEPS, centre.shape)
        points = np.where(centre == 0, np.where(self._random.random(centre.shape) < 0.4, 0, steps), centre * steps)
        for at in (at for at, state in enumerate(states) if self.frame.model.domain.is_real(state)):
            points[at] = centre[at] + np.log2(steps[at]) * self._random.choice((0.5, 1, 5), len(chosen))
        for climb in range(_CLIMBS):
            spend(len(chosen))
            known = table | dict(zip(states, points, strict=True))
            known |= {state: on_arrays(value, dict(known)) for state, value in self.dependent.items()}
            inside = all_hold([c for c in self.on_states if not isinstance(c, sp.Eq)], dict(known))
            score = np.where(inside, _relative(expression, known), -np.inf)
            score[(points == centre).all(axis=0)] = -np.inf
            clear = np.flatnonzero(score > max(least, 1e-3 * score.max()))
            for at in clear[:: max(len(clear) // _TRIED, 1)][:_TRIED]:
                yield from self._roundings(sets[chosen[at]], points[:, at], centre[:, at])
            if len(clear) and least > 0 and climb > 2:
                return
            elite = np.repeat(np.argsort(-score)[:20], 25)
            chosen, centre, points = chosen[elite], centre[:, elite], points[:, elite]
            table = {p: column[elite] for p, column in table.items()}
            spread = np.abs(points - centre).mean(axis=0) / np.maximum(np.abs(points).mean(axis=0), 1e-300)
            points = points * np.exp(self._random.normal(size=points.shape) * np.minimum(spread, 1) / 3)
            if least < 0:
                return

    def _roundings(self, parameters: Values, point: np.ndarray, centre: np.ndarray) -> Iterator[Values]:
        values = self.frame.equilibrium.values
        for digits in (1, 2, 4, 9):
            exact = {s: v.xreplace(parameters) for s, v in values.items()} if digits == 9 else {}
            yield parameters | {
                state: exact[state] if exact and value == rest else rounded(value, digits)
                for state, value, rest in zip(values, point, centre, strict=True)
            }


def _relative(expression: sp.Expr, values: Mapping[sp.Expr, np.ndarray]) -> np.ndarray:
    """The expression over the summed sizes of its terms, which shows whether its sign is more than rounding."""
    known, count = dict(values), len(next(iter(values.values())))
    terms = np.array([on_arrays(term, known) + np.zeros(count) for term in sp.Add.make_args(expression)])
    score = terms.sum(axis=0) / np.maximum(np.abs(terms).sum(axis=0), 1e-300)
    return np.where(np.isfinite(score), score, -np.inf)
