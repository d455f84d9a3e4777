"""What a caller passes as a claim or as assumptions, in one form."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.errors import ModelError


def as_conditions(given: object) -> tuple[Boolean, ...]:
    """One condition or several, as exact conditions that hold together. None of them is an ``And`` or ``true``."""
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping | sp.MatrixBase):
        return tuple(dict.fromkeys(part for item in given for part in as_conditions(item)))
    return conjuncts(as_condition(given))


def bearing_on(
    claim: sp.Basic, rules: Sequence[Boolean], names_of: Callable[[sp.Basic], Set[sp.Basic]]
) -> list[Boolean]:
    """The rules that a chain of shared names links to the claim."""
    names, own = set(names_of(claim)), list(map(names_of, rules))
    while (wider := names.union(*(group for group in own if group & names))) != names:
        names = wider
    return [rule for rule, group in zip(rules, own, strict=True) if group & names]


def as_condition(given: object) -> Boolean:
    """An exact condition in which every comparison is between two finite scalars."""
    if isinstance(given, bool | np.bool_):
        return sp.true if given else sp.false
    if isinstance(given, list | tuple | set | frozenset):
        return sp.And(*map(as_condition, given))
    if not isinstance(given, Boolean) or isinstance(given, sp.Symbol):
        raise ModelError(
            f"Expected an equation or an inequality, got {type(given).__name__}: {str(given)[:60]}. "
            "Write sympy.Eq(left, right) or left > right, and join them with &, |, Implies or Equivalent."
        )
    return _scalar(given)


def _scalar(condition: Boolean) -> Boolean:
    if not condition.is_Relational:
        parts = [_scalar(part) if isinstance(part, Boolean) else part for part in condition.args]
        return condition if parts == list(condition.args) else condition.func(*parts)
    left, right = condition.args
    if left.is_Matrix or right.is_Matrix:
        entries = sp.And(*(_scalar(sp.Eq(a, b, evaluate=False)) for a, b in matrix_entries(left, right)))
        return entries if isinstance(condition, sp.Eq) else sp.Not(entries)
    if not isinstance(left, sp.Expr) or not isinstance(right, sp.Expr):
        same = sp.Equivalent(_scalar(left), _scalar(right))
        return same if isinstance(condition, sp.Eq) else sp.Not(same)
    for at, side in enumerate(condition.args):
        if side in (sp.oo, -sp.oo) and not condition.has(sp.Limit):  # every symbol is finite, so K < oo says nothing
            return condition.func(*((side, 0) if at == 0 else (0, side)))
    if condition.has(sp.Float, sp.atan2, sp.re, sp.im):
        return condition.func(
            *(
                side if side in (sp.oo, -sp.oo) else _without_angles(exact(side, denoise=True))
                for side in condition.args
            ),
            evaluate=False,
        )
    return condition


def _without_angles(side: sp.Expr) -> sp.Expr:
    """SymPy writes the real part of sqrt(d), as in an eigenvalue, with the angle atan2(0, d), which is 0 or pi."""

    def by_cases(wave: sp.Expr) -> sp.Expr:
        angle = wave.args[0].as_coeff_Mul()[1]
        if not isinstance(angle, sp.atan2) or angle.args[0] != 0:
            return wave
        return sp.Piecewise((wave.xreplace({angle: 0}), angle.args[1] >= 0), (wave.xreplace({angle: sp.pi}), True))

    parts = [part for part in side.atoms(sp.re, sp.im) if part.args[0].is_Symbol]
    real = {part: part.args[0] if isinstance(part, sp.re) else sp.S.Zero for part in parts}  # plain symbols are real
    side = side.xreplace(
        real | {a: sp.atan2(*(p.xreplace(real) for p in a.args), evaluate=False) for a in side.atoms(sp.atan2)}
    )
    return side.replace(lambda node: isinstance(node, sp.sin | sp.cos), by_cases)


def matrix_entries(left: sp.MatrixBase, right: sp.MatrixBase) -> list[tuple[sp.Expr, sp.Expr]]:
    if not (left.is_Matrix and right.is_Matrix) or left.shape != right.shape:
        shapes = [" x ".join(map(str, side.shape)) if side.is_Matrix else "a scalar" for side in (left, right)]
        raise ModelError(f"The two sides differ in shape: {shapes[0]} and {shapes[1]}.")
    return list(zip(sp.Matrix(left), sp.Matrix(right), strict=True))


def on_each_side(condition: Boolean, change: Callable[[sp.Expr], sp.Expr], evaluate: bool = False) -> Boolean:
    """The condition with each side changed. Unless SymPy may ``evaluate`` it, no comparison loses its symbols."""
    if condition.is_Relational:
        # SymPy cannot join a comparison with NaN to others, and zoo means the same here: a division by zero.
        sides = (sp.zoo * sp.Dummy() if side is sp.nan else side for side in map(change, condition.args))
        return condition.func(*sides, evaluate=evaluate)
    if isinstance(condition, sp.logic.boolalg.BooleanFunction):
        return condition.func(*(on_each_side(part, change, evaluate) for part in condition.args))
    return condition if condition in (sp.true, sp.false) else change(condition)
