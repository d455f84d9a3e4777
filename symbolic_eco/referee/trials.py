"""The parameter values at which statements are tried, and the tally of what was found."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from operator import ge, gt, le, lt
from typing import TypeAlias

import numpy as np
import sympy as sp

from symbolic_eco.model.model import Model
from symbolic_eco.referee.formulas import Array, Precise, Unclear, Values, mp, precise
from symbolic_eco.referee.newton import polished, search
from symbolic_eco.referee.system import System

# A check yields once for each statement that it settles: None if it holds, or else the evidence against it.
Findings: TypeAlias = Iterator[str | None]
Check: TypeAlias = Callable[[Values], Iterable[str | None]]

_DRAWS = 32
_STARTS = 16
_SIGNS = {"is_positive": gt, "is_nonnegative": ge, "is_negative": lt, "is_nonpositive": le}


@dataclass(frozen=True)
class Review:
    """What the referee made of one result. No contradiction is not a proof.

    Attributes
    ----------
    checked
        How many statements were held against numbers, each counted once however many values it was tried at.
    points
        How many sets of parameter values were used.
    contradictions
        One sentence for each statement that the numbers clearly contradict, with the evidence.
    """

    checked: int = 0
    points: int = 0
    contradictions: tuple[str, ...] = ()


class Trials:
    """One model's sets of parameter values, and the equilibria found at each."""

    def __init__(self, model: Model) -> None:
        self.model, self.system = model, System(model)
        on_states = {*model.domain.limits, *model.domain.totals}
        self.assumptions = [assumption for assumption in model.assumptions if assumption not in on_states]
        self._found: dict[tuple[Precise, ...], Array] = {}
        self._polished: dict[bytes, Values | None] = {}

    @cached_property
    def draws(self) -> list[Values]:
        """The defaults, and then seeded values ever further from them, that meet the model's assumptions."""
        if not self.model.parameters:
            return [{}]
        draw, parameters = np.random.default_rng(0), self.model.parameters
        spreads = (min(attempt / 2, 1.2) for attempt in range(12 * _DRAWS))
        tried = (self._allowed({str(p): self._drawn(p, draw, spread) for p in parameters}) for spread in spreads)
        return list(itertools.islice(filter(None, tried), _DRAWS))

    def _drawn(self, parameter: sp.Symbol, draw: np.random.Generator, spread: float) -> Precise:
        default, noise, flip = self.model.values.get(parameter), draw.normal(), draw.random()
        is_known = default is not None and default.is_number
        if is_known and not spread:
            return precise(default)
        value = float(default) * np.exp(spread * noise) if is_known and default else np.exp(noise) * 0.8
        if parameter.is_integer:
            value = np.ceil(value)
        if parameter.is_nonpositive:
            value = -abs(value)
        elif not parameter.is_nonnegative and flip < 0.3:
            value = -value
        return mp.mpf(f"{value:.4g}")

    @cached_property
    def _ties(self) -> dict[sp.Symbol, sp.Expr]:
        """The parameters that assumed equations fix, in terms of the others."""
        equations = [assumption for assumption in self.assumptions if isinstance(assumption, sp.Eq)]
        ties: dict[sp.Symbol, sp.Expr] = {}
        for equation in equations:
            symbol, value = sp.solve_linear((equation.lhs - equation.rhs).xreplace(ties))
            if symbol.is_Symbol:
                ties = {**{key: known.xreplace({symbol: value}) for key, known in ties.items()}, symbol: value}
        return ties

    def _allowed(self, values: Values) -> Values | None:
        tied = self.system.evaluate(values, *self._ties.values())
        values = {**values, **dict(zip(map(str, self._ties), tied, strict=True))}
        return values if self.allows(values) else None

    def allows(self, values: Values) -> bool:
        declared = ((p.name, test) for p in self.model.parameters for sign, test in _SIGNS.items() if getattr(p, sign))
        signs = (test(values[name], 0) for name, test in declared)
        return all(signs) and all(self.system.evaluate(values, *self.assumptions))

    def run(self, check: Check, most: int, valid_if: sp.Basic = sp.true, varied: str = "") -> Review:
        """Try a check at the first ``most`` sets of values at which it settles something."""
        checked = points = 0
        valid = (values for values in self.draws if self._may_hold(valid_if, values))
        shown = [name for name in self.system.parameters if name != varied]
        for values in itertools.islice(valid, 2 * most if shown else 1):
            findings = _settled(check, values)
            checked, points = max(checked, len(findings)), points + bool(findings)
            against = [finding for finding in findings if finding]
            # Formulas are for parameters in general position, and round numbers often coincide.
            if against and (not shown or any(_settled(check, self._nudged(values)))):
                place = ", ".join(f"{name} = {float(values[name]):.6g}" for name in shown)
                sentences = (f"At {place}, {text}" if place else text[0].upper() + text[1:] for text in against)
                return Review(checked, points, tuple(dict.fromkeys(sentences)))
            if points == most:
                break
        return Review(checked, points)

    def _may_hold(self, condition: sp.Basic, values: Values) -> bool:
        with suppress(Unclear):
            return self.system.holds(condition, values) is not False
        return False

    def _nudged(self, values: Values) -> Values | None:
        draw = np.random.default_rng(1)
        for _ in range(8):
            shifts = {p.name: 0 if p.is_integer else draw.uniform(-1e-3, 1e-3) for p in self.model.parameters}
            moved = self._allowed({name: value + shifts[name] * (value or 1) for name, value in values.items()})
            if moved is not None:
                return moved
        return None

    def equilibria(self, values: Values) -> Array:
        """Rows of floats. Confirm one with ``confirmed`` before it counts as evidence."""
        key = tuple(values[name] for name in self.system.parameters)
        if key not in self._found:
            rows = search(self.system, self.system.row(values)[None], _STARTS)
            self._found[key] = rows[self.system.within_limits(rows)]
        return self._found[key]

    def confirmed(self, row: Array, values: Values) -> Values | None:
        if row.tobytes() not in self._polished:
            self._polished[row.tobytes()] = polished(self.system, row, values)
        return self._polished[row.tobytes()]


def _settled(check: Check, values: Values | None) -> list[str | None]:
    findings: list[str | None] = []
    with suppress(Unclear):
        for finding in () if values is None else check(values):
            findings.append(finding)
    return findings


def in_words(names: Iterable[str]) -> str:
    return ", ".join(sorted(names)) or "nothing"
