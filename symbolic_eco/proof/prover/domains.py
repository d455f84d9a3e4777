"""Where an expression may fail to have a value."""

import sympy as sp
from sympy.logic.boolalg import Boolean


def is_rational(node: sp.Basic) -> bool:
    """Whether the condition holds nothing but ratios of polynomials, which are real wherever they are finite."""
    is_arithmetic = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
    if is_arithmetic or node.is_Relational or node.is_Boolean:
        return all(map(is_rational, node.args))
    return isinstance(node, sp.Symbol | sp.Rational)


def poles_of(claim: sp.Basic) -> list[sp.Expr]:
    """What may be divided by, or have its logarithm taken, and is not declared to be other than zero."""
    found = []
    for node in sp.preorder_traversal(claim):
        if isinstance(node, sp.log) or (node.is_Pow and not node.exp.is_nonnegative):
            found.append(node.args[0])
        elif isinstance(node, sp.tan):
            found.append(sp.cos(node.args[0]))
    return [pole for pole in dict.fromkeys(found) if not pole.is_nonzero]


def is_defined(*sides: sp.Expr) -> Boolean:
    """A comparison is false where it is not defined, so this holds just where each side is."""
    if any(side in (sp.nan, sp.zoo) for side in sides):
        return sp.false
    return sp.And(*(sp.Ge(side, side, evaluate=False) for side in sides))
