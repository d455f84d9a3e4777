"""A model as plain numbers: its rates, its domain, and the growth of small disturbances."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from symbolic_eco.model.model import Model
from symbolic_eco.referee.formulas import Array, Formulas, Precise, Unclear, Values, mp

_STEP = mp.mpf(10) ** -30


class System:
    """A point is a row of floats: the states, and then the parameters, with ``first`` leading them, and any time.

    ``totals`` are expressions held at zero beside those of the model's domain.
    """

    def __init__(self, model: Model, first: str = "", totals: Sequence[sp.Expr] = ()) -> None:
        self.model, self.discrete = model, model.discrete
        self.states = tuple(map(str, model.states))
        self.parameters = tuple(sorted(map(str, model.parameters), key=lambda name: name != first))
        self.is_forced = model.time is not None and any(rate.has(model.time) for rate in model.rates.values())
        self.names, self.size = self.states + self.parameters + (str(model.time),) * self.is_forced, len(self.states)
        domain = model.domain
        self.real = np.array([domain.is_real(state) for state in model.states])
        self.totals = [*(total.lhs - total.rhs for total in domain.totals), *totals]
        changes = [sp.Add(rate, -s, evaluate=False) if model.discrete else rate for s, rate in model.rates.items()]
        self.equations = [*changes, *self.totals]
        self.rest = self.formulas(self.equations)
        self._bounds = [*domain.limits, model.holds_if]
        self.limits = self.formulas(self._bounds)
        self._formulas: dict[tuple[sp.Basic, ...], Formulas] = {}

    def formulas(self, expressions: Iterable[sp.Basic]) -> Formulas:
        return Formulas(expressions, self.names)

    def evaluate(self, values: Values, *expressions: sp.Basic) -> tuple[Any, ...]:
        if expressions not in self._formulas:
            self._formulas[expressions] = self.formulas(expressions)
        return self._formulas[expressions].precisely(values)

    def holds(self, condition: sp.Basic, values: Values) -> bool | None:
        return self.evaluate(values, condition)[0]

    def row(self, values: Values) -> Array:
        return np.array([float(values.get(name, 1)) for name in self.names])

    def named(self, row: Array) -> dict[str, Precise]:
        return {name: mp.mpf(float(value)) for name, value in zip(self.names, row, strict=True)}

    def present(self, row: Array) -> frozenset[str]:
        return frozenset(name for name, is_in in zip(self.states, self.face(row), strict=True) if is_in)

    def face(self, points: Array) -> Array:
        return (points[..., : self.size] != 0) | self.real

    def among(self, names: Iterable[str]) -> Array:
        return np.isin(self.states, list(names))

    @cached_property
    def steps(self) -> Formulas:
        """The right-hand sides as they stand. Adding a map's change to its state would round a crash to zero."""
        return self.formulas(self.model.rates.values())

    @cached_property
    def switches(self) -> Formulas:
        """What is zero at a kink of the rates, or at a limit of the domain."""
        whole = sp.Tuple(*self.model.rates.values(), *self._bounds)
        pairs = [pair for node in whole.atoms(sp.Min, sp.Max) for pair in combinations(node.args, 2)]
        pairs += [node.args for node in whole.atoms(sp.Rel)]
        pairs += [(node.args[0], sp.S.Zero) for node in whole.atoms(sp.Abs, sp.sign, sp.Heaviside)]
        return self.formulas(sp.Add(a, sp.Mul(-1, b, evaluate=False), evaluate=False) for a, b in pairs)

    @cached_property
    def has_inflow(self) -> Array:
        """Which states can change while they are zero."""
        points = np.exp(np.random.default_rng(0).normal(size=(self.size, len(self.names))))
        np.fill_diagonal(points, 0)
        return np.abs(np.nan_to_num(np.diagonal(self.rest.on(points)))) > 0

    def within_limits(self, points: Array, slack: float = 1e-9) -> Array:
        """Whether each point is in the domain, or within rounding of it."""
        inside = np.all(self.limits.on(points), axis=1)
        for factor in (1 - slack, 1 + slack):
            inside |= self.limits.on(points * np.where(np.arange(len(self.names)) < self.size, factor, 1)).all(axis=1)
        return np.asarray(inside)

    def is_in_domain(self, point: Values) -> bool:
        signs = (is_real or point[name] >= 0 for name, is_real in zip(self.states, self.real, strict=True))
        return all(signs) and False not in self.limits.precisely(point)

    def moved(self, point: Values, direction: Array, step: Precise) -> dict[str, Precise]:
        return {**point, **{s: point[s] + step * float(d) for s, d in zip(self.states, direction, strict=True) if d}}

    def slopes(self, point: Values) -> Array:
        """The Jacobian of the changes and totals, by differences of precise numbers. NaN in a row that has a kink."""
        scale = np.array([abs(float(point[name])) or 1.0 for name in self.states])
        scale[self.real] = np.maximum(scale[self.real], 1)
        centre = self.rest.precisely(point)

        def slope(direction: Array, step: Precise) -> Array:
            there = self.rest.precisely(self.moved(point, direction * scale, step))
            return np.array([float((a - b) / step) for a, b in zip(there, centre, strict=True)])

        matrix = np.array([slope(unit, _STEP) for unit in np.eye(self.size)]).T
        oblique = 1 + np.sqrt(np.arange(2, self.size + 2) + 0.1) % 1
        for direction in (oblique, np.where(self.face(self.row(point)), -oblique[::-1], oblique**2)):
            gap = np.abs(slope(direction, _STEP / 1000) - matrix @ direction)
            matrix[~(gap <= 1e-9 * np.abs(matrix).sum(axis=1) + 1e-20)] = np.nan
        return np.where(np.abs(matrix) < 1e-24, 0, matrix) / scale

    def imbalance(self, point: Values) -> tuple[str, float] | None:
        """An equation that the point misses by more than a change in its ninth digit explains."""
        centre = self.rest.precisely(point)
        if any(map(mp.isnan, centre)):
            raise Unclear("a rate is undefined")
        if not any(centre):
            return None
        steps = np.diag([max(abs(float(point[s])), real) for s, real in zip(self.states, self.real, strict=True)])
        nearby = [self.rest.precisely(self.moved(point, step, mp.mpf(1e-9))) for step in steps]
        for at, value in enumerate(centre):
            if abs(value) > sum(abs(there[at] - value) for there in nearby) + 1e-40:
                what = f"{self.states[at]} changes" if at < self.size else "a fixed total is missed"
                return what, float(value)
        return None

    def growth(self, points: Array, slopes: Array, among: Array) -> Array:
        """How fast the worst disturbance of the states ``among`` grows; 0 where its sign is not clear.

        It is the largest real part of an eigenvalue or, in a map, the largest modulus less 1.
        """
        size = self.size
        among = np.broadcast_to(among, (len(points), size))
        block = np.where(among[:, :, None] & among[:, None, :], slopes[:, :size], 0)
        normals = np.where(among[:, None, :], slopes[:, size:], 0)
        is_smooth = np.isfinite(block).all(axis=(1, 2)) & np.isfinite(normals).all(axis=(1, 2))
        block[~is_smooth], normals[~is_smooth] = 0, 0
        # Directions that are left out, or that leave a level set, are given an eigenvalue that cannot lead.
        damping = np.ones(len(points)) if self.discrete else 2 * np.abs(np.linalg.eigvals(block)).max(axis=1) + 1e-9
        if self.totals:
            weights = np.maximum(np.abs(points[:, :size]), self.real)
            lift = weights[:, :, None] * np.linalg.pinv(normals * weights[:, None, :])
            block = block - lift @ (normals @ block + damping[:, None, None] * normals)
        block = block - (damping[:, None] * ~among)[:, :, None] * np.eye(size)

        def leading(matrices: Array) -> tuple[Array, Array]:
            roots = np.linalg.eigvals(matrices)
            return (np.abs(roots + 1) - 1 if self.discrete else roots.real).max(axis=1), np.abs(roots).max(axis=1)

        found, largest = leading(block)
        shaken, _ = leading(block * (1 + 1e-12 * np.random.default_rng(0).normal(size=(size, size))))
        margin = 30 * np.abs(shaken - found) + 1e-11 * largest + 1e-13
        return np.where(is_smooth & (np.abs(found) > margin), found, 0)

    def growth_at(self, point: Values, *groups: Iterable[str]) -> list[float]:
        """``growth`` at one precise point, for each group of states."""
        masks = np.array([self.among(group) for group in groups])
        rows, slopes = np.tile(self.row(point), (len(masks), 1)), np.tile(self.slopes(point), (len(masks), 1, 1))
        return list(map(float, self.growth(rows, slopes, masks)))

    def shown(self, point: Values) -> str:
        return ", ".join(f"{name} = {float(point[name]):.6g}" for name in self.states)
