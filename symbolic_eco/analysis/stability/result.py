"""Local stability as a result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.hurwitz import criteria
from symbolic_eco.algebra.signs import size
from symbolic_eco.algebra.solve.cases import KINKED
from symbolic_eco.algebra.spectrum import Coefficients, diagonal_blocks, roots_of
from symbolic_eco.algebra.symbols import polynomial_in
from symbolic_eco.analysis.common.phrases import with_number
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Mathematics, Result
from symbolic_eco.show.document import Block, Formula, Hat, Paragraph, Part
from symbolic_eco.show.sentences import listed

Status = Literal[
    "stable", "unstable", "linearisation does not decide", "never linearly stable", "conditional", "undecided"
]

_LONG = 80  # symbols


@dataclass(frozen=True, repr=False, eq=False)
class Stability(Result):
    """What the linearisation says about one equilibrium.

    Attributes
    ----------
    condition
        Where the equilibrium is feasible, this holds exactly when every eigenvalue has a negative real part (in a
        map, a modulus below 1). False does not mean unstable: see ``status``. None if time ran out.
    status
        "stable", "unstable" and "linearisation does not decide" hold wherever the equilibrium is feasible.
        "never linearly stable" is one of the last two, depending on the parameters.
        "conditional" means that ``condition`` is the answer, and "undecided" that none was reached.
    eigenvalues
        With their multiplicities. All of them when the parameters are fixed; otherwise those with a closed form.
    polynomials
        The factors of the characteristic polynomial, each as coefficients from the highest power.
    in_densities
        A conditional result in terms of the equilibrium's densities. It is printed where that is much shorter.
    matrix
        For a conditional result, the Jacobian in terms of the densities, without the states that a total determines.
    """

    # Functions put off the work until somebody asks: for a large web, writing a result out costs more than finding it.
    model: Model
    equilibrium: Equilibrium
    criterion: Boolean | Callable[[], Boolean] | None
    status: Status
    factors: Callable[[], tuple[Coefficients, ...]] = tuple
    reason: str = ""
    in_densities: Boolean | None = None
    matrix: sp.Matrix | None = None

    @cached_property
    def condition(self) -> Boolean | None:
        return self.criterion if self.criterion is None or isinstance(self.criterion, sp.Basic) else self.criterion()

    @cached_property
    def polynomials(self) -> tuple[Coefficients, ...]:
        return self.factors()

    @cached_property
    def eigenvalues(self) -> tuple[sp.Expr, ...]:
        return tuple(root for polynomial in self.polynomials for root in roots_of(polynomial))

    @property
    def dimension(self) -> int:
        """How many eigenvalues there are: one for each state, less one for each total that is held."""
        return sum(len(polynomial) - 1 for polynomial in self.polynomials)

    @property
    def complete(self) -> bool:
        return self.status != "undecided"

    def quantities(self) -> dict[str, Mathematics]:
        return {} if self.condition is None else {"stable": self.condition}

    @property
    def valid_if(self) -> Boolean:
        return self.equilibrium.feasible

    def __reduce__(self) -> tuple[Any, ...]:
        known = self.model, self.equilibrium, self.condition, self.status
        return Stability, (*known, partial(tuple, self.polynomials), self.reason, self.in_densities, self.matrix)

    def summary(self) -> list[Part]:
        if self.status != "conditional":
            return [self.status]
        if not isinstance(self.criterion, sp.Basic):
            return ["stable if ", self.in_densities]
        is_long = size(self.criterion) > _LONG and self.in_densities is not None
        return ["stable if ", min(self.criterion, self.in_densities, key=size) if is_long else self.criterion]

    def by_coefficients(self) -> list[Block]:
        """A condition that is too long for a line, in the coefficients of each block's characteristic polynomial."""
        assert self.matrix is not None
        model, x = self.model, sp.Symbol("lambda")
        matrix = self.matrix.xreplace({state: Hat(state) for state in model.states})
        taken = {name[0] for name in model.notation.order if name[1:].lstrip("_").isdecimal()}
        unused = (letter for letter in "abcdpquvwz" if letter not in taken)
        tests: list[Boolean] = []
        blocks: list[Block] = []
        for places in diagonal_blocks(matrix):
            block = matrix.extract(places, places)
            if block.rows == 1:
                growth = sp.Abs(block[0, 0], evaluate=False) if model.discrete else block[0, 0]
                tests.append(sp.Lt(growth, int(model.discrete), evaluate=False))
                continue
            letter = next(unused, "coefficient")
            names = [sp.S.One, *(sp.Symbol(f"{letter}_{k}") for k in range(1, block.rows + 1))]
            tests += [sp.Gt(test, 0, evaluate=False) for test in criteria(names, model.discrete)]
            lead = [
                "Here ",
                polynomial_in(x, names),
                " is the characteristic polynomial of the Jacobian's block",
            ]
            blocks += [Paragraph(*lead), Formula(block)]
        kinks = " away from kinks" * any(rate.has(*KINKED) for rate in model.rates.values())
        return [Paragraph(f"Where feasible{kinks}, it is stable if ", sp.And(*tests), "."), *blocks]

    def describe(self) -> list[Block]:
        lead = f"Equilibrium with {self.equilibrium.label if self.equilibrium.present else 'nothing'} present: "
        blocks: list[Block] = [Paragraph(lead, *self.summary(), ". " + self.reason if self.reason else ".")]
        is_short = sum(map(size, self.equilibrium.values.values())) <= _LONG
        is_short &= self.equilibrium.has_closed_form
        eigenvalues = self.eigenvalues if is_short or not self.model.parameters else ()
        shown = [value for value in eigenvalues if value.is_number or size(value) <= _LONG / 2]
        if shown:
            start = "Eigenvalues: " if len(shown) == self.dimension else "Among the eigenvalues: "
            blocks.append(Paragraph(start, *listed(map(with_number, shown)), "."))
        return blocks
