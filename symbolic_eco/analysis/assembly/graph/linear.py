"""Per capita growth r - A N, recognised from a model's rates, and solved exactly for one set of species."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import arb_mat, ctx, fmpq, fmpq_mat

from symbolic_eco.algebra.constants import NoValue, Point, sign_of
from symbolic_eco.algebra.signs import tidy
from symbolic_eco.analysis.assembly.graph.scheme import Mask, Row, members
from symbolic_eco.analysis.common.growth import log_of
from symbolic_eco.model.model import Model

_BITS = 512
Constraints = Sequence[Sequence[Any]]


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
            return Row.by_signs(mask, list(map(_sign, values)), list(map(as_float, values))), False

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
        return Row.by_signs(mask, signs, values)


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
        terms = _coefficients(growth, places) or _coefficients(sp.expand(tidy(growth)), places)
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


def solve_inequalities(size: int, equal: Constraints = (), at_least: Constraints = ()) -> list[Any] | None:
    """Positive numbers that meet every constraint, or None if none do. A constraint ends with its right-hand side.

    Writing x = (1 + u)/(1 + s) with u, s >= 0 leaves no strict inequality. The dual simplex method then finds such a
    point, and cannot loop because it always takes the variable of least index (Bland's rule).
    """
    rows = [[*row[:-1], -row[-1]] for row in (*at_least, *equal, *([-c for c in row] for row in equal))]
    if not rows:
        return [fmpq(1)] * size
    # Each row gives a basic variable, at first a constraint's slack, in terms of the others and then a constant.
    tableau, last = fmpq_mat([[*row, sum(row)] for row in rows]), size + 1
    others, basic = list(range(last)), list(range(last, last + len(rows)))
    while negative := [i for i in range(len(rows)) if tableau[i, last] < 0]:
        i = min(negative, key=basic.__getitem__)
        if not (raising := [j for j in range(last) if tableau[i, j] > 0]):
            return None
        j = min(raising, key=others.__getitem__)
        column = fmpq_mat([[tableau[k, j] + int(k == i)] for k in range(len(rows))])
        tableau -= column * fmpq_mat([[tableau[i, k] - int(k == j) for k in range(last + 1)]]) / tableau[i, j]
        basic[i], others[j] = others[j], basic[i]
    values = [1 + (tableau[basic.index(at), last] if at in basic else fmpq(0)) for at in range(last)]
    return [value / values[-1] for value in values[:-1]]
