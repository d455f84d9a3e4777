"""Per capita growth r - A N, recognised from a model's rates, and solved exactly for one set of species."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb_mat, ctx, fmpq, fmpq_mat

from symbolic_eco.algebra.constants import NoValue, Point, sign_of
from symbolic_eco.algebra.signs import tidy
from symbolic_eco.analysis.assembly.graph.inequalities import solve_inequalities
from symbolic_eco.analysis.assembly.graph.scheme import Mask, Row, mask_of, members
from symbolic_eco.analysis.common.growth import log_of
from symbolic_eco.model.model import Model

_BITS = 512


class Unsettled(Exception):
    """Irrational coefficients leave a sign too close to call."""


@dataclass(frozen=True, eq=False)
class LinearGrowth:
    """Row i holds A_i1, ..., A_in and then r_i: as fractions, or as balls that enclose irrational numbers."""

    names: tuple[str, ...]
    rows: list[list[Any]]

    @cached_property
    def floats(self) -> np.ndarray:
        return np.array([[as_float(entry) for entry in row] for row in self.rows])

    @cached_property
    def signs(self) -> np.ndarray:
        return np.array([[_sign(entry) for entry in row] for row in self.rows])

    @cached_property
    def is_rational(self) -> bool:
        return all(isinstance(entry, fmpq) for row in self.rows for entry in row)

    def with_growth(self, rate: int) -> "LinearGrowth":
        return LinearGrowth(self.names, [[*row[:-1], fmpq(rate)] for row in self.rows])

    def solve(self, mask: Mask) -> tuple[Row | None, bool]:
        """The community of just these species if it is feasible, and whether their equations are dependent."""
        with ctx.workprec(_BITS):
            try:
                values = self.exact_values(mask)
            except ZeroDivisionError:
                if not self.is_rational:
                    raise Unsettled from None
                return self._continuum(mask), True
            if any(values[at] <= 0 for at in members(mask)):
                return None, False
            return _community(mask, list(map(_sign, values)), list(map(as_float, values))), False

    def exact_values(self, mask: Mask) -> list[Any]:
        """Residents' densities and the others' invasion rates. ZeroDivisionError if the equations are dependent."""
        inside, matrix = members(mask), fmpq_mat if self.is_rational else arb_mat
        if not inside:
            return [row[-1] for row in self.rows]
        effects = matrix([[self.rows[i][j] for j in inside] for i in inside])
        densities = effects.solve(matrix([[self.rows[i][-1]] for i in inside])).entries()
        own = dict(zip(inside, densities, strict=True))
        return [own[at] if at in own else self._rate(at, inside, densities) for at in range(len(self.rows))]

    def _rate(self, species: int, inside: Sequence[int], densities: Sequence[Any]) -> Any:
        row = self.rows[species]
        return row[-1] - sum(row[j] * density for j, density in zip(inside, densities, strict=True))

    def _continuum(self, mask: Mask) -> Row | None:
        inside = members(mask)
        echelon, rank = fmpq_mat([[self.rows[i][j] for j in (*inside, -1)] for i in inside]).rref()
        equations = echelon.tolist()[:rank]
        if (point := _positive_solution(equations, len(inside))) is None:
            return None
        signs, values = [0] * len(self.rows), [math.nan] * len(self.rows)
        for at in set(range(len(self.rows))) - set(inside):
            rate, row = self._rate(at, inside, point), [self.rows[at][j] for j in (*inside, -1)]
            if fmpq_mat([*(equation[:-1] for equation in equations), row[:-1]]).rank() == rank:
                signs[at], values[at] = _sign(rate), as_float(rate)
            elif _positive_solution([*equations, row], len(inside), independent=False) is None:
                signs[at] = _sign(rate)  # it varies along the continuum, but is nowhere zero
        return _community(mask, signs, values)


def _positive_solution(equations: list[list[Any]], size: int, independent: bool = True) -> list[Any] | None:
    """Each equation is its coefficients and then its right-hand side."""
    if not equations:
        return [fmpq(1)] * size
    if any(all(entry * (row[-1] or 0) <= 0 for entry in row[:-1]) and row[-1] != 0 for row in equations):
        return None
    if independent:
        left, right = fmpq_mat([row[:-1] for row in equations]), fmpq_mat([row[-1:] for row in equations])
        shortest = (left.transpose() * (left * left.transpose()).solve(right)).entries()
        if all(density > 0 for density in shortest):
            return list(shortest)
    return solve_inequalities(size, equal=equations)


def _community(mask: Mask, signs: Sequence[int], values: Sequence[float]) -> Row:
    return Row(mask, mask_of([s > 0 for s in signs]) & ~mask, mask_of([s < 0 for s in signs]), values)


def _sign(number: Any) -> int:
    if not (number > 0 or number < 0 or number == 0):
        raise Unsettled
    return int(number > 0) - int(number < 0)


def as_float(number: Any) -> float:
    try:
        return int(number.p) / int(number.q) if isinstance(number, fmpq) else float(number)
    except OverflowError:
        return math.inf * _sign(number)


def linear_growth(model: Model) -> LinearGrowth | None:
    """The coefficients, if every per capita rate (in a map, the log of every growth factor) is linear."""
    if model.holds_if is not sp.true:
        return None
    rows, point = [], Point({})
    places = {state: at for at, state in enumerate(model.states)}
    for state in model.states:
        growth = log_of(model.per_capita(state)) if model.discrete else model.per_capita(state)
        forms: tuple[Callable[[sp.Expr], sp.Expr], ...] = (lambda same: same, lambda rate: sp.expand(tidy(rate)))
        terms = next(filter(None, (_coefficients(form(growth), places) for form in forms)), None)
        if terms is None:
            return None
        try:
            row = [_number(term, point) for term in terms]
        except NoValue:
            return None
        rows.append([*(-entry for entry in row[:-1]), row[-1]])
    return LinearGrowth(tuple(map(str, model.states)), rows)


def _number(constant: sp.Expr, point: Point) -> Any:
    if constant.is_Rational:
        return fmpq(constant.p, constant.q)
    if (sign := sign_of(constant)) is None:
        raise NoValue(constant)
    return point.number(constant, _BITS) if sign else fmpq(0)


def _coefficients(growth: sp.Expr, places: dict[Any, int]) -> list[sp.Expr] | None:
    """Of each state, and then the constant term; None unless the expression is linear as it is written."""
    terms: list[sp.Expr] = [sp.S.Zero] * (len(places) + 1)
    waiting = [(sp.S.One, growth)]
    while waiting:
        factor, node = waiting.pop()
        if node in places or node.is_number:
            at, term = (places[node], factor) if node in places else (-1, factor * node)
            terms[at] = term if terms[at] is sp.S.Zero else terms[at] + term
        elif node.is_Add:
            waiting += [(factor, part) for part in node.args]
        elif node.is_Mul and len(varying := [part for part in node.args if not part.is_number]) == 1:
            constants = [part for part in (factor, *node.args) if part is not varying[0] and part is not sp.S.One]
            waiting.append((constants[0] if len(constants) == 1 else sp.Mul(*constants), varying[0]))
        else:
            return None
    return terms
