"""Bifurcation points as results."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import uncounted
from symbolic_eco.algebra.signs import size
from symbolic_eco.algebra.zeros import is_enclosed
from symbolic_eco.analysis.common.phrases import with_number
from symbolic_eco.analysis.equilibria.result import Unsolved
from symbolic_eco.analysis.thresholds.direction import Place, abrupt_if
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Mathematics, Result
from symbolic_eco.show.display import Displayable
from symbolic_eco.show.document import Block, Equations, Hat, Paragraph, Part

_LONGEST_CONDITION, _LONGEST_DIRECTION = 300, 80  # symbols
_DIRECTIONS = {
    "transcritical": ("forward", "backward"),
    **dict.fromkeys(("Hopf", "flip", "Neimark-Sacker"), ("supercritical", "subcritical")),
}


@dataclass(frozen=True, repr=False, eq=False)
class Threshold(Result):
    """A value of one parameter at which an eigenvalue of an equilibrium reaches the edge of stability.

    Attributes
    ----------
    kind
        "transcritical" (an absent species begins to invade), "Hopf", "fold", "branch point", and for maps "flip" and
        "Neimark-Sacker". A branch point is any other crossing of equilibria, such as a pitchfork; for an invader of
        several states that is not told from a transcritical point.
        At a "kink" the equilibrium meets a switch of Min, Max or Piecewise, at a "boundary" the edge of the domain
        or a place where the rates have no value, and at "infinity" a density grows without bound. At a "pole" a
        rate divides by zero.
    present, invader
        The states present at the equilibrium and those, if any, that begin to invade it.
    valid_if
        The condition on the other parameters under which the threshold exists.
    is_explicit
        False where there is no closed form. The threshold then lies wherever the states that are present make
        ``equations`` zero and meet ``valid_if``; ``value`` is a formula in those states, or the parameter itself.
    """

    model: Model
    parameter: sp.Symbol
    value: sp.Expr
    kind: str
    present: tuple[str, ...]
    invader: tuple[str, ...]
    valid_if: Boolean
    equations: tuple[sp.Expr, ...] = ()
    is_explicit: bool = True
    place: Place | None = None

    @cached_property
    def _abrupt_if(self) -> Boolean | None:
        if self.place is None or self.kind not in _DIRECTIONS:
            return None
        return uncounted(partial(abrupt_if, self.place, self.kind, self.invader))

    @property
    def direction(self) -> str | None:
        """Of a transcritical point, "forward" or "backward"; of a new cycle, "supercritical" or "subcritical".

        None if it depends on the parameters, if the point is degenerate, or if that was not derived.
        """
        known = {sp.false: 0, sp.true: 1}.get(self._abrupt_if)
        return None if known is None else _DIRECTIONS[self.kind][known]

    @property
    def backward_if(self) -> Boolean | None:
        """The condition that the equilibrium with the invader lies on the side on which it cannot invade."""
        return self._abrupt_if if self.kind == "transcritical" else None

    @property
    def subcritical_if(self) -> Boolean | None:
        """The condition that the cycle is born unstable, at a Hopf, flip or Neimark-Sacker point."""
        return None if self.kind == "transcritical" else self._abrupt_if

    def _direction_in_words(self) -> list[Part]:
        if self._abrupt_if is None or self.direction is not None:
            return [f" It is {self.direction}."] if self.direction else []
        abrupt = _DIRECTIONS[self.kind][1]
        if size(self._abrupt_if) > _LONGEST_DIRECTION:
            return [f" Its .{abrupt}_if says when it is {abrupt}."]
        return [f" It is {abrupt} if ", self._abrupt_if, "."]

    @property
    def is_numerical(self) -> bool:
        """Whether the value was isolated numerically, in a rigorous enclosure."""
        return is_enclosed(self.value)

    def quantities(self) -> dict[str, Mathematics]:
        zeros = {f"zero_{at}": equation for at, equation in enumerate(self.equations, start=1)}
        return {**({} if self.value == self.parameter else {f"{self.parameter}_threshold": self.value}), **zeros}

    def describe(self) -> list[Block]:
        place = f"the equilibrium with {', '.join(self.present) or 'nothing'} present"
        what = {
            "kink": f"{place} meets a kink in the rates",
            "boundary": f"{place} meets the edge of the domain",
            "infinity": f"{place} runs off to infinity",
            "pole": "a rate divides by zero",
            "fold": f"a fold point{'' if self.is_explicit else ' or a branch point'}, of {place}",
            "branch point": f"a branch point, of {place}",
        }.get(self.kind, f"a {self.kind} point, of {place}")
        if self.invader:
            what = (
                f"a {self.kind.removesuffix(' point')} point, where {', '.join(self.invader)} can just invade {place}"
            )
        hats = {} if self.is_explicit else {state: Hat(state) for state in self.model.states}
        is_long = size(self.valid_if) > _LONGEST_CONDITION
        condition = "the condition in .valid_if holds" if is_long else self.valid_if.xreplace(hats)
        proviso = [] if self.valid_if is sp.true else [", if ", condition]
        value = sp.Eq(self.parameter, with_number(self.value).xreplace(hats), evaluate=False)
        if not self.equations:
            return [
                Paragraph(
                    value, f": {what}", *proviso, " (numerical)" * self.is_numerical, ".", *self._direction_in_words()
                )
            ]
        start = [what[0].upper() + what[1:]] if self.value == self.parameter else [value, f": {what}"]
        return [
            Paragraph(*start, ". It lies wherever these have a feasible solution, should they have one", *proviso, ":"),
            Equations([(sp.S.Zero, equation.xreplace(hats)) for equation in self.equations]),
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Thresholds(Displayable, Sequence[Threshold]):
    """The thresholds in one parameter. Those of the sets of species in ``unsolved`` may be missing.

    ``notes`` say where there are no eigenvalues to follow, and which equilibria were not followed to infinity.
    """

    model: Model
    parameter: sp.Symbol
    found: tuple[Threshold, ...]
    unsolved: tuple[Unsolved, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.unsolved

    def __getitem__(self, at: Any) -> Any:
        return self.found[at]

    def __len__(self) -> int:
        return len(self.found)

    def describe(self) -> list[Block]:
        blocks = [block for threshold in self.found for block in threshold.describe()]
        if self.unsolved:
            sets = "; ".join(map(str, self.unsolved[:3])) + ("; and more" if len(self.unsolved) > 3 else "")
            blocks.append(Paragraph(f"The list is INCOMPLETE. Not solved for {sets}."))
        none = Paragraph("No eigenvalue crosses the edge of stability as ", self.parameter, " changes.")
        return [*(blocks or [none]), *map(Paragraph, self.notes)]
