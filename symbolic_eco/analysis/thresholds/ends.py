"""Where an equilibrium ends with no eigenvalue to show it: at infinity, or where the rates have no value."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import NoValue, Point
from symbolic_eco.algebra.effort import within
from symbolic_eco.algebra.roots import RealRoot
from symbolic_eco.algebra.signs import nonzero, positive, tidy, vanishes
from symbolic_eco.algebra.solve import Gap, Requirement, Solution
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.supports import solver_for
from symbolic_eco.analysis.thresholds.pieces import Piece
from symbolic_eco.analysis.thresholds.result import Threshold
from symbolic_eco.model.model import Model

_ASIDE = sp.Rational(1, 10**25)  # how far to each side of a number the equilibria are compared
_DIGITS = 50
_CHANGE = 1.2  # nearer still, a density that runs away changes by more than this factor, even as a logarithm


class _NotFollowed(Exception):
    """The formulas do not show where the equilibrium goes."""


def ends_of(model: Model, piece: Piece, steps: int) -> list[Threshold] | None:
    """None where the equilibria cannot be followed that far."""

    def work() -> list[Threshold] | None:
        if (branches := piece.formulas()) is None:
            return None
        try:
            return [end for branch in branches if not branch.free for end in _ends(model, piece, branch)]
        except (_NotFollowed, NoValue, ZeroDivisionError):
            return None

    return within(steps, work, None)


def poles_of(model: Model, parameter: sp.Symbol) -> Iterator[Threshold | Gap]:
    """Where a rate divides by zero whatever the densities. Beyond such a value it may have the other sign."""
    divisors = {p.base for rate in model.rates.values() for p in rate.atoms(sp.Pow) if p.exp.is_negative}
    moving = [d for d in sp.ordered(divisors) if d.has(parameter) and not d.has(*model.states) and not d.is_positive]
    piece = Piece(model, parameter, ())
    for found in (found for divisor in moving for found in piece.zeros_of(divisor)):
        if isinstance(found, Gap):
            yield found
        elif (condition := Context(model).simplify(found[1])) is not sp.false:
            yield Threshold(model, parameter, found[0], "pole", (), (), condition)


def _ends(model: Model, piece: Piece, branch: Solution) -> Iterator[Threshold]:
    parameter = piece.parameter
    values = dict(zip(piece.states, branch.values.values(), strict=True))
    needs = [*branch.requirements, *(side.at(values) for side in piece.sides)]
    is_numeric = sp.Tuple(*(need.expression for need in needs), *values.values()).free_symbols <= {parameter}
    for edge in _edges(piece, list(values.values()), is_numeric):
        for found in piece.zeros_of(edge):
            if isinstance(found, Gap):
                raise _NotFollowed
            place, exists = found
            kind, condition = (_by_numbers if is_numeric else _by_factors)(model, piece, values, needs, place)
            if kind and (condition := Context(model).simplify(exists & condition)) is not sp.false:
                yield Threshold(model, parameter, place, kind, piece.present, (), condition)


def _edges(piece: Piece, values: Sequence[sp.Expr], is_numeric: bool) -> list[sp.Expr]:
    """What is zero where a density becomes infinite, and where it vanishes if the rates may then have no value."""
    parameter, everything = piece.parameter, sp.Tuple(*values)
    roots = [root for root in everything.atoms(RealRoot) if root.has(parameter)]
    edges = [power.base for power in everything.atoms(sp.Pow) if power.exp.is_negative]
    edges += [root.coefficients[0] for root in roots]
    if any(solver_for(piece.model).is_undefined(rest) for rest in _smaller_supports(piece)):
        edges += [*(root.coefficients[-1] for root in roots), *(sp.numer(value) for value in values)]
    factors = {factor.as_base_exp()[0] if factor.is_Pow else factor for e in edges for factor in sp.Mul.make_args(e)}
    moving = [f for f in sp.ordered(factors) if f.has(parameter) and not f.is_positive and f not in roots]
    if moving and not (is_numeric or all(value.is_rational_function(parameter) for value in values)):
        raise _NotFollowed
    if any(log.has(parameter) and not tidy(log.args[0]).is_positive for log in everything.atoms(sp.log)):
        if not is_numeric:
            raise _NotFollowed
        moving += [part for log in sp.ordered(everything.atoms(sp.log)) for part in sp.fraction(tidy(log.args[0]))]
    return moving


def _smaller_supports(piece: Piece) -> Iterator[tuple[int, ...]]:
    real = tuple(at for at in piece.support if piece.model.domain.is_real(piece.model.states[at]))
    yield real
    yield from (tuple(other for other in piece.support if other != at) for at in piece.support if at not in real)


def _kind(piece: Piece, vanishing: Sequence[sp.Symbol], is_infinite: bool) -> str | None:
    """An equilibrium that reaches a face where the rates have values is met by an eigenvalue there."""
    rest = tuple(at for at in piece.support if piece.model.states[at] not in vanishing)
    return "infinity" if is_infinite else "boundary" if solver_for(piece.model).is_undefined(rest) else None


def _by_numbers(
    model: Model, piece: Piece, values: dict[sp.Symbol, sp.Expr], needs: Sequence[Requirement], place: sp.Expr
) -> tuple[str | None, Boolean]:
    """Just to each side of the place, in exact arithmetic."""
    centre = sp.Rational(place.evalf(_DIGITS))
    limits = sp.And(model.holds_if, *model.domain.limits).xreplace({**piece.zeros, **values})
    for side in (1, -1):
        step = side * (abs(centre) or 1) * _ASIDE
        near, nearer = (Point({piece.parameter: centre + gap}) for gap in (step, step / 10**15))
        if _is_met(near, needs, limits):
            ratios = {s: float(nearer.number(v) / near.number(v)) for s, v in values.items() if near.sign(v)}
            vanishing = [state for state, ratio in ratios.items() if ratio < 1 / _CHANGE]
            if kind := _kind(piece, vanishing, any(ratio > _CHANGE for ratio in ratios.values())):
                return kind, sp.true
    return None, sp.false


def _is_met(point: Point, needs: Sequence[Requirement], limits: Boolean) -> bool:
    tests = (sp.Rel(need.expression, 0, need.relation, evaluate=False) for need in needs)
    return all(point.holds(test, undefined_is_false=True) for test in (*tests, limits))


def _by_factors(
    model: Model, piece: Piece, values: dict[sp.Symbol, sp.Expr], needs: Sequence[Requirement], place: sp.Expr
) -> tuple[str | None, Boolean]:
    """From the order to which each formula vanishes at the place, and its leading coefficient."""
    orders = {state: _leading(value, piece.parameter, place)[0] for state, value in values.items() if value != 0}
    kind = _kind(piece, [state for state, order in orders.items() if order > 0], min(orders.values(), default=0) < 0)
    if kind is None:
        return None, sp.false
    if model.holds_if is not sp.true or not all(limit.is_Relational for limit in model.domain.limits):
        raise _NotFollowed
    needs = [*needs, *solver_for(model).bounds({**piece.zeros, **values})]
    terms = [
        (_leading(need.expression, piece.parameter, place), need.relation) for need in needs if need.expression != 0
    ]
    sides = (
        sp.And(*(nonzero(c) if relation == "!=" else positive(c * side**order) for (order, c), relation in terms))
        for side in (sp.S.One, sp.S.NegativeOne)
    )
    return kind, sp.Or(*sides)


def _leading(expression: sp.Expr, parameter: sp.Symbol, place: sp.Expr) -> tuple[int, sp.Expr]:
    """The k and c with which a rational function is c (parameter - place)^k at first."""
    if expression.has(*KINKED) or not expression.is_rational_function(parameter):
        raise _NotFollowed
    order, coefficient = 0, sp.S.One
    for factor in sp.Mul.make_args(tidy(expression)):
        base, exponent = factor.as_base_exp() if factor.has(parameter) else (factor, 1)
        if vanishes(base.xreplace({parameter: place})):  # it is irreducible, so the zero is simple
            order, base = order + int(exponent), derivative(base, parameter)
        coefficient *= base.xreplace({parameter: place}) ** exponent
    return order, coefficient
