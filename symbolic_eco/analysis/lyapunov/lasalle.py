"""Whether some equations leave only the equilibrium: as they stand, or along a whole orbit (LaSalle's principle).

An orbit that stays where h = 0 also has dh/dt = 0 (in a map, h = 0 one step later). So each variable that is solved for
gives a new equation, until every variable is fixed or nothing more follows.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.polys.matrices import DomainMatrix

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import is_undefined, nonzero, size, tidy
from symbolic_eco.analysis.lyapunov.expansion import Expansion, Variable
from symbolic_eco.analysis.lyapunov.frame import Frame


class Elimination:
    """Consequences of ``zeros``. With ``changes``, the states' rates of change, the set is taken to be invariant."""

    def __init__(
        self,
        frame: Frame,
        zeros: Iterable[sp.Expr],
        needs: Sequence[Boolean],
        changes: Mapping[Variable, Expansion] | None = None,
    ) -> None:
        self.frame, self.needs, self.changes = frame, needs, changes
        self.solved: dict[Variable, sp.Expr] = {}
        self.at_once: list[Variable] = []  # fixed before the motion is used
        self._generic: list[Boolean] | None = None  # as a last resort, pivots that are taken not to vanish
        self._waiting = [*frame.ties, *zeros][::-1]  # the last square of a factorisation holds one variable

    def isolating_condition(self) -> Boolean:
        """True if only the equilibrium is left; otherwise a condition that is enough for that, or false."""
        self._solve(None)
        self.at_once = self._fixed()
        if self.changes is not None and not self._finished:
            if self._unique_rest() is sp.true:  # spares the pivots, whose signs are harder than the determinant's
                return sp.true
            self._waiting += [self._motion(x) for x in self.solved]
            self._solve(self.changes)
            if not self._finished and (condition := self._unique_rest()) is not sp.false:
                return condition
            self._generic = []
            self._solve(self.changes)
        return sp.And(*self._generic or ()) if self._finished else sp.false

    @property
    def _finished(self) -> bool:
        # The equilibrium meets every equation, so a single solution is the equilibrium.
        return len(self.solved) == len(self.frame.variables)

    def _fixed(self) -> list[Variable]:
        return [x for x in self.frame.variables if x in self.solved and not self.frame.varying(self.solved[x])]

    def _solve(self, changes: Mapping[Variable, Expansion] | None) -> None:
        """Variables that are fixed outright come first, since they keep the other equations short."""
        while not self._finished:
            before = len(self.solved)
            for outright in (True, False):
                waiting, self._waiting = self._waiting, []
                for at, equation in enumerate(waiting):
                    x = self._use(equation, outright)
                    if x is not None and changes is not None:
                        self._waiting.append(self._motion(x))
                    if x is not None and not outright:
                        self._waiting += waiting[at + 1 :]
                        break
                if len(self.solved) > before:
                    break
            else:
                return

    def _use(self, equation: sp.Expr, outright: bool) -> Variable | None:
        frame = self.frame
        equation = tidy(equation.xreplace(self.solved))
        if is_undefined(equation) or not frame.varying(equation):
            return None
        factors = (factor.as_base_exp() for factor in sp.Mul.make_args(equation))
        bases = [base if power.is_Integer else base**power for base, power in factors if not power.is_negative]
        can_vanish = [base for base in bases if not self._is_nonzero(base)]
        if len(can_vanish) == 1 and (found := self._root(can_vanish[0], outright)) is not None:
            x, value = found
            self.solved = {y: known.xreplace({x: value}) for y, known in self.solved.items()} | {x: value}
            return x
        self._waiting.append(equation)
        return None

    def _is_nonzero(self, expression: sp.Expr) -> bool:
        frame = self.frame
        if frame.is_nonzero(expression, self.needs):
            return True
        if self._generic is None or frame.varying(expression) or frame.is_zero(expression):
            return False
        self._generic.append(nonzero(frame.filled(expression)))
        return True

    def _root(self, factor: sp.Expr, outright: bool) -> tuple[Variable, sp.Expr] | None:
        frame = self.frame
        varying = frame.varying(factor)
        if any(x in frame.chords for x in varying) or not factor.is_polynomial(*varying):
            return None
        terms = sp.Add.make_args(factor)
        if len(terms) > 1 and all(term.is_nonnegative for term in terms):
            alone = [x for x in varying if any((term / x).is_positive for term in terms)]
            if alone:
                self._waiting.append(factor)
                return alone[0], sp.S.Zero
        if outright and len(varying) > 1:
            return None
        for x in varying:
            slope = factor.diff(x)
            if not slope.has(x) and self._is_nonzero(slope):
                return x, frame.centre[x] if len(varying) == 1 else tidy(-factor.xreplace({x: sp.S.Zero}) / slope)
        if len(varying) == 1:
            x = varying[0]
            quotient = tidy((factor - factor.xreplace(frame.centre)) / (x - frame.centre[x]))
            if frame.is_nonzero(quotient, self.needs):
                return x, frame.centre[x]
        return None

    def _motion(self, x: Variable) -> sp.Expr:
        assert self.changes is not None
        constraint = x - self.solved[x]
        moves = {y: self.changes[y].factor * self.changes[y].inner(self.frame) for y in self.frame.varying(constraint)}
        if self.frame.model.discrete:
            return constraint.xreplace({y: y + move for y, move in moves.items()})
        return sp.Add(*(constraint.diff(y) * move for y, move in moves.items()))

    def _unique_rest(self) -> Boolean:
        """If nothing moves on what is left, and per capita rates are linear, a regular matrix leaves one point."""
        assert self.changes is not None
        frame, fixed = self.frame, self._fixed()
        present = [x for x in frame.variables if x not in frame.absent]
        moving = (self.changes[x].inner(frame).xreplace(self.solved) for x in present if x not in fixed)
        if not {*frame.absent} <= {*fixed} or not all(map(frame.is_zero, moving)):
            return sp.false
        matrix = sp.Matrix([[self.changes[i].slopes.get(j, 0) for j in present] for i in present])
        if frame.varying(matrix):
            return sp.false
        spend(20 * matrix.rows**2 * size(sp.Tuple(*matrix)) if matrix.free_symbols else matrix.rows**4)
        entries = DomainMatrix.from_Matrix(matrix)
        determinant = tidy(entries.domain.to_sympy(entries.charpoly()[-1]))
        return sp.true if frame.is_nonzero(determinant, self.needs) else nonzero(frame.filled(determinant))
