"""Rates on a region with flat walls: the setting in which the hypotheses of each theorem are checked."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import is_undefined, nonzero, positive, size, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.show.document import Part

Point = Mapping[sp.Expr, sp.Expr]
Face = tuple[sp.Expr, ...]  # the walls that are zero on it
Reader = Callable[[sp.Expr], sp.Expr]
Region = Literal["inside", "present", "closed"]  # "present" has no density at zero, and may touch the limits


@dataclass(frozen=True)
class Argument:
    """A proof: the name of its method, and its sentences."""

    method: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class System:
    """Each question may go unanswered, so False means only "not shown".

    Attributes
    ----------
    context
        What is assumed of the parameters.
    walls
        Linear functions of the states that are above zero inside the region. Each density is one.
    centre
        The equilibrium in question, and ``touching`` the walls that it lies on. It is clear of the others.
    rests
        Every equilibrium in the closed region, where they are all known as numbers.
    whole
        If these are the rates once some driving states have settled, the system that still has those.
    """

    context: Context
    rates: Point
    walls: tuple[sp.Expr, ...]
    centre: Point
    touching: Face
    discrete: bool = False
    rests: Sequence[Point] | None = None
    whole: "System | None" = None

    @property
    def states(self) -> list[sp.Expr]:
        return list(self.rates)

    @property
    def limits(self) -> list[sp.Expr]:
        return [wall for wall in self.walls if wall not in self.rates]

    def given(self, *conditions: Boolean) -> "System":
        return replace(self, context=self.context.given(*conditions))

    @cached_property
    def jacobian(self) -> sp.Matrix:
        return sp.Matrix([[derivative(rate, x) for x in self.rates] for rate in self.rates.values()])

    def change(self, function: sp.Expr) -> sp.Expr:
        """Its rate of change along the orbits of a flow."""
        return sp.Add(*(derivative(function, x) * rate for x, rate in self.rates.items()))

    @cached_property
    def _stand_ins(self) -> dict[bool, Point]:
        """Symbols that carry a density's sign, and of which the model's own domain says nothing."""
        return {
            closed: {x: sp.Dummy(str(x), **{sign if x in self.walls else "real": True}) for x in self.rates}
            for closed, sign in ((False, "positive"), (True, "nonnegative"))
        }

    def is_positive(
        self, expression: sp.Expr, strict: bool = True, region: Region = "inside", where: Iterable[sp.Expr] = ()
    ) -> bool:
        """Throughout the region, or the part of it in which each of ``where`` is above zero."""
        names = self._stand_ins[region == "closed"]
        if is_undefined(expression):
            return False
        spend(30 * size(expression))
        if (claim := positive(expression.xreplace(names), strict)) is sp.true:
            return True
        facts = [positive(wall.xreplace(names), region == "inside") for wall in self.limits]
        facts += [positive(margin.xreplace(names)) for margin in where]
        return self.context.given(*facts).holds(claim)

    def holds(self, claim: Callable[[Reader], Boolean]) -> bool:
        """Whether the claim holds everywhere inside. It reads each of its expressions through the function given."""
        return self.context.given(self._inside).holds(claim(self._read))

    def somewhere(self, claim: Callable[[Reader], Boolean]) -> bool:
        return self.context.can_hold(self._inside & claim(self._read)) is True

    def _read(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self._stand_ins[False])

    @cached_property
    def _inside(self) -> Boolean:
        return sp.And(*(positive(self._read(wall)) for wall in self.limits))

    def sign(self, expression: sp.Expr, strict: bool = True, region: Region = "inside") -> int | None:
        return next((sign for sign in (1, -1) if self.is_positive(sign * expression, strict, region)), None)

    def is_smooth(self, region: Region, kinks: bool = False) -> bool:
        """Whether the rates are defined and differentiable throughout. With ``kinks``, continuous is enough."""

        def is_regular(node: sp.Basic) -> bool:
            if isinstance(node, sp.log):
                return self.is_positive(node.args[0], region=region)
            if node.is_Pow and node.exp.is_Integer:
                return node.exp > 0 or self.sign(node.base, region=region) is not None
            if node.is_Pow:
                return self.is_positive(node.base, region=region)
            allowed = (sp.Add, sp.Mul, sp.exp, *((sp.Min, sp.Max, sp.Abs) if kinks else ()))
            return node.is_Symbol or isinstance(node, allowed)

        def regular(node: sp.Basic) -> bool:
            if node.is_number or node in self._constants:
                return not is_undefined(node)
            return all(map(regular, node.args)) and is_regular(node)

        return all(map(regular, self.rates.values()))

    @cached_property
    def _constants(self) -> set[sp.Expr]:
        """The values at which the driving states have settled. They are real where the equilibrium is feasible."""
        return set(self.whole.centre.values()) if self.whole else set()

    def on(self, face: Face) -> Point | None:
        """A state in terms of the others, for each wall of the face."""
        solved: dict[sp.Expr, sp.Expr] = {}
        for wall in face:
            rest = sp.expand(wall.xreplace(solved))
            if (x := next((x for x in self.rates if rest.has(x) and self.sign(derivative(rest, x))), None)) is None:
                return None
            value = -rest.xreplace({x: sp.S.Zero}) / derivative(rest, x)
            solved = {y: known.xreplace({x: value}) for y, known in solved.items()} | {x: value}
        return solved

    def keeps_to_region(self) -> bool:
        """Whether a flow points inward, or along the wall, at each wall."""
        for wall in self.walls:
            if (solved := self.on((wall,))) is None:
                return False
            beside = replace(self, walls=(*(w.xreplace(solved) for w in self.walls if w != wall),))
            if not beside.is_positive(substituted(self.change(wall), dict(solved)), False, "closed"):
                return False
        return True

    def growth_off(self, wall: sp.Expr) -> sp.Expr | None:
        """On a wall that orbits cannot leave, the per capita growth of the distance from it: an invasion rate."""
        if self.whole is not None:
            settled = {x: value for x, value in self.whole.centre.items() if x not in self.rates}
            own = next(w for w in self.whole.walls if w.xreplace(settled) == wall)
            return None if (growth := self.whole.growth_off(own)) is None else substituted(growth, settled)
        solved, change = self.on((wall,)), self.change(wall)
        if solved is None or tidy(substituted(change, dict(solved))) != 0:
            return None
        (x,) = solved
        return derivative(change, x) / derivative(wall, x)

    def are_parallel(self, walls: Face) -> bool:
        slopes = sp.Matrix([[derivative(wall, x) for x in self.rates] for wall in walls])
        return slopes.is_square and tidy(slopes.det()) == 0

    def faces(self) -> Iterator[Face]:
        """The edges and corners of a region of one or two states."""
        for count in range(1, len(self.rates) + 1):
            yield from (face for face in itertools.combinations(self.walls, count) if not self.are_parallel(face))

    def at_rests(self, claim: Callable[[Face, Reader], Boolean], inside: bool) -> bool:
        """Whether each equilibrium inside the region meets the claim; or else each on its boundary, but the centre.

        The claim is made from the equilibrium's face, and a function that gives an expression's value there.
        """
        if self.rests is None:
            return all(self._on_face(face, claim) for face in ([()] if inside else self.faces()))
        for rest in self.rests:
            signs = {wall: sign_of(wall.xreplace(rest)) for wall in self.walls}
            face = tuple(wall for wall, sign in signs.items() if sign == 0)
            if None in signs.values():
                return False
            if inside == bool(face) or (face and rest == self.centre):
                continue
            if not self.context.holds(claim(face, lambda e, at=dict(rest): substituted(e, at))):  # type: ignore[misc]
                return False
        return True

    def _on_face(self, face: Face, claim: Callable[[Face, Reader], Boolean]) -> bool:
        if (solved := self.on(face)) is None:
            return False

        def read(expression: sp.Expr) -> sp.Expr:
            spend(30 * size(expression))
            return self._read(substituted(expression, dict(solved)))

        is_corner = len(face) == len(self.rates)
        others = (wall for wall in self.walls if wall not in face)
        facts = [positive(read(w), not (is_corner or (face and self.are_parallel((*face, w))))) for w in others]
        facts += [is_zero(read(rate - x * int(self.discrete))) for x, rate in self.rates.items()]
        if sp.false in facts:
            return True
        wanted = claim(face, read)
        if face and self.touching:
            wanted |= sp.And(*(is_zero(read(x) - self.centre[x]) for x in self.rates))
        return wanted is sp.true or self.context.given(*facts).holds(wanted)

    def invaded(self, face: Face, read: Reader) -> Boolean:
        """That an equilibrium on this face can be invaded, so that no orbit from inside tends to it."""
        return sp.Or(*(positive(read(growth)) for wall in face if (growth := self.growth_off(wall)) is not None))

    def is_sink(self) -> bool:
        """Whether the linearisation at the centre decays. For a flow of one or two states, or monotone rates."""
        matrix = (int(self.discrete) * sp.eye(len(self.rates)) - self.jacobian).xreplace(self.centre)
        if matrix.rows == 2 and not self.discrete:
            return self.is_positive(matrix.trace()) and self.is_positive(matrix.det())
        return all(self.is_positive(matrix[:k, :k].det(method="berkowitz")) for k in range(1, matrix.rows + 1))


def is_zero(expression: sp.Expr) -> Boolean:
    return sp.to_nnf(sp.Not(nonzero(expression)), simplify=False)
