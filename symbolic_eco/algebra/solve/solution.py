"""What the solvers give back."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import above_zero, nonzero, positive, size
from symbolic_eco.algebra.solve.surds import positive_with_limits

_LONG = 60  # symbols


@dataclass(frozen=True)
class Requirement:
    """``expression`` compared with zero. Unlike a SymPy inequality it costs nothing to make and never raises."""

    expression: sp.Expr
    relation: Literal[">", ">=", "!="] = ">"

    def at(self, values: Mapping[sp.Expr, sp.Expr]) -> "Requirement":
        return Requirement(self.expression.xreplace(values), self.relation)

    def plain_condition(self) -> Boolean:
        """The comparison as it stands, unless signs settle it."""
        known = {">": "is_positive", ">=": "is_nonnegative", "!=": "is_nonzero"}[self.relation]
        if size(self.expression) <= _LONG:
            return self.condition()
        return sp.true if getattr(self.expression, known) else sp.Rel(self.expression, 0, self.relation, evaluate=False)

    def condition(self) -> Boolean:
        if self.relation == "!=":
            return nonzero(self.expression)
        strict = self.relation == ">"
        if strict and (condition := positive_with_limits(self.expression)) is not None:
            return condition
        squared = positive(self.expression, strict, square_roots=False)
        # Squaring roots away usually shortens a condition, but between long terms it makes many long cases.
        return squared if size(squared) <= _LONG else min(squared, above_zero(self.expression, strict), key=size)


def where_defined(nodes: Iterable[sp.Expr], zero_apart: bool = False) -> Iterator[Requirement]:
    """What keeps these parts real and finite. 0**x is left out for an x of unknown sign, unless ``zero_apart``."""
    for node in nodes:
        if isinstance(node, sp.log):
            yield Requirement(node.args[0])
        elif isinstance(node, sp.tan | sp.cot):
            yield Requirement((sp.cos if isinstance(node, sp.tan) else sp.sin)(node.args[0]), "!=")
        elif isinstance(node, sp.coth | sp.csch):
            yield Requirement(node.args[0], "!=")
        elif node.is_Pow and not node.base.is_positive:
            if not node.exp.is_integer:
                may_vanish = not node.exp.is_negative if zero_apart else node.exp.is_positive
                yield Requirement(node.base, ">=" if may_vanish else ">")
            elif not node.exp.is_positive:
                yield Requirement(node.base, "!=")


@dataclass(frozen=True)
class Solution:
    """A value for each unknown, which solves the system wherever the requirements hold.

    An unknown in ``free`` has itself as its value: the solution is a continuum.
    """

    values: Mapping[sp.Symbol, sp.Expr]
    requirements: tuple[Requirement, ...] = ()
    free: tuple[sp.Symbol, ...] = ()

    def requiring(self, *requirements: Requirement) -> "Solution":
        """The same solution under more requirements, which may mention the unknowns."""
        return Solution(self.values, (*self.requirements, *(r.at(self.values) for r in requirements)), self.free)

    def condition(self) -> Boolean:
        conditions = []
        for requirement in dict.fromkeys(self.requirements):
            conditions.append(requirement.condition())
            if conditions[-1] is sp.false:  # what follows may hold roots and logs of negative numbers
                break
        return sp.And(*conditions)


@dataclass(frozen=True)
class Gap:
    """A part of the system that was not solved, so that solutions may be missing."""

    reason: str


TOO_LARGE = Gap("the expressions grow too large; give some parameters values")


class CannotSolve(Exception):
    """Ends one branch of a search, which then reports a ``Gap``."""
