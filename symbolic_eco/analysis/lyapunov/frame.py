"""An equilibrium, the domain around it and what is assumed: the setting in which signs are asked."""

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.constants import sign_of
from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.polynomials import Ring, coefficients_in
from symbolic_eco.algebra.signs import is_undefined, nonzero, positive, size, tidy, vanishes
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.lyapunov.coordinates import Coordinates
from symbolic_eco.analysis.lyapunov.floats import FINE_POOL, ROUND_POOLS, draw_parameters, on_arrays, round_parameters
from symbolic_eco.analysis.lyapunov.screen import Screen
from symbolic_eco.analysis.lyapunov.stand_ins import StandIns
from symbolic_eco.proof.conditions import BRIEFLY, satisfiable
from symbolic_eco.proof.prover.question import Question

_LARGEST_TO_ORIENT = 100
_LARGEST_TO_REQUIRE = 3000  # a longer condition is of no use to anyone
_SETS_SCREENED = 60
_WITNESSES_TRIED = 3


class Frame(StandIns):
    """Signs are asked without the knowledge of the ties, except of ``on_level_set``."""

    def __init__(
        self, equilibrium: Equilibrium, given: Sequence[Boolean] = (), coordinates: Coordinates | None = None
    ) -> None:
        super().__init__(equilibrium, coordinates or Coordinates())
        self.given, model = tuple(given), self.model
        self.assumed = sp.And(equilibrium.feasible, *given)
        self.context = Context(model, equilibrium.feasible, *given)
        self.on_parameters = [c for c in (*model.assumptions, *self.context.facts) if not c.has(*model.states)]
        self._lines: dict[sp.Expr, sp.Expr | None] = {}
        self._shown: dict[tuple[sp.Expr, bool, tuple[Boolean, ...]], bool] = {}

    @cached_property
    def on_level_set(self) -> "Frame":
        """The same frame, in which signs are asked only where the ties hold."""
        if not self.ties:
            return self
        level = copy.copy(self)
        level.context = self.context.given(*(sp.Eq(tie, 0, evaluate=False) for tie in self.ties))
        level._lines, level._shown = {}, {}
        return level

    @cached_property
    def parameters(self) -> list[sp.Symbol]:
        model, values = self.model, self.equilibrium.values.values()
        everything = sp.Tuple(*model.rates.values(), *values, *self.on_parameters, *model.assumptions)
        symbols = everything.free_symbols - set(model.states)
        others = sorted(symbols - set(model.parameters), key=sp.default_sort_key)
        return [*(p for p in model.parameters if p in symbols), *others]

    @cached_property
    def screen(self) -> Screen:
        rows = draw_parameters(self.parameters, self.on_parameters, FINE_POOL, _SETS_SCREENED)
        constants = {p: rows[:, [at]] for at, p in enumerate(self.parameters)}
        constants |= {hat: on_arrays(value, dict(constants)) for hat, value in self.formulas.items()}
        return Screen(len(rows), constants, self.centre, self.tied)

    def is_met(self, condition: Boolean = sp.true) -> bool:
        """Whether exact parameters are found that meet the condition, with everything that is assumed."""
        question = Question(conditions := (*self.on_parameters, condition))
        drawn = round_parameters(self.parameters, conditions, (FINE_POOL, *ROUND_POOLS), _WITNESSES_TRIED)
        return any(map(question.is_met_by, drawn)) or satisfiable(conditions, (), None, steps=BRIEFLY) is True

    def wider(self, new: Sequence[Boolean], old: Sequence[Boolean]) -> bool:
        """Whether the new conditions follow from the old ones, and not the reverse."""
        return self.holds(sp.And(*new), old) and not self.holds(sp.And(*old), new)

    def oriented(self, coefficient: sp.Expr, also: Sequence[Boolean]) -> sp.Expr:
        """A positive product with its negative factors turned round, so that each is positive as it stands."""
        factors = [factor.as_base_exp() for factor in sp.Mul.make_args(coefficient)]
        mixed = [(base, power) for base, power in factors if base.is_Add and power.is_odd and not base.is_positive]
        if len(mixed) + coefficient.could_extract_minus_sign() < 2 or size(coefficient) > _LARGEST_TO_ORIENT:
            return coefficient
        turned = [(base, power) for base, power in mixed if self.is_positive(-base, also=also)]
        kept = (base**power for base, power in factors if (base, power) not in turned)
        return sp.Mul((-1) ** len(turned), *kept, *((-base) ** power for base, power in turned))

    def is_zero(self, expression: sp.Expr) -> bool:
        """Whether the expression is proved to vanish throughout."""
        if expression.is_Rational:
            return expression == 0
        filled = self.filled(expression)
        if is_undefined(filled):
            return False
        return bool(vanishes(filled)) or (self._has_equations and self.holds(sp.Eq(filled, 0, evaluate=False)))

    @cached_property
    def _has_equations(self) -> bool:
        return any(fact.has(sp.Eq) for fact in self.on_parameters)

    def is_positive(self, expression: sp.Expr, strict: bool = True, also: Iterable[Boolean] = ()) -> bool:
        """Whether the expression is proved above zero (or, unless ``strict``, not below) throughout the domain."""
        if is_undefined(expression):
            return False
        if expression.is_number:
            return sign_of(expression) in ((1,) if strict else (0, 1))
        key = expression, strict, tuple(also)
        if key not in self._shown:
            self._shown[key] = self._is_shown_positive(*key)
        return self._shown[key]

    def _is_shown_positive(self, expression: sp.Expr, strict: bool, also: tuple[Boolean, ...]) -> bool:
        spend(50 * size(expression))
        if (negative := self.screen.negative(expression)).any() and (negative & self.screen.where(also)).any():
            return False
        condition = positive(expression, strict)
        if condition is sp.true or condition is sp.false:
            return condition is sp.true
        # Often the equilibrium's values have dropped out as positive factors, and their formulas can stay out.
        condition = positive(self.filled(expression), strict) if condition.has(*self.formulas) else condition
        return self._is_assumed(expression) or self.holds(condition, also)

    def is_nonzero(self, expression: sp.Expr, also: Iterable[Boolean] = ()) -> bool:
        if self.varying(expression) and tidy(expression.xreplace(self.centre)) == 0:
            return False
        factors = (
            factor.as_base_exp()[0] if factor.is_Pow else factor for factor in sp.Mul.make_args(tidy(expression))
        )
        rest = sp.Mul(*(factor for factor in factors if factor not in self._divisors))
        if (plain := nonzero(rest)) in (sp.true, sp.false):
            return plain is sp.true
        return self.holds(nonzero(self.filled(rest)), also)

    def holds(self, condition: Boolean, also: Iterable[Boolean] = ()) -> bool:
        return self.context.given(*also).holds(condition, BRIEFLY)

    def _is_assumed(self, expression: sp.Expr) -> bool:
        """Whether it is a positive multiple of something assumed positive, however long the two are."""
        if self.varying(expression):
            return False
        margins = [fact.gts - fact.lts for fact in self.context.facts if isinstance(fact, sp.Gt | sp.Lt)]
        filled = self.filled(expression)
        margins += [value for hat, value in self.formulas.items() if hat.is_positive]
        alike = (m for m in margins if m.free_symbols <= filled.free_symbols)
        return any(tidy(filled / margin).is_positive for margin in alike)

    @cached_property
    def _divisors(self) -> set[sp.Expr]:
        """The denominators of the equilibrium's formulas, none of which is zero where it is feasible."""
        factors = (factor for value in self.formulas.values() for factor in sp.Mul.make_args(value))
        return {sign * f.base for f in factors if f.is_Pow and f.exp.is_negative for sign in (1, -1)}

    def requirement(self, expression: sp.Expr, also: Sequence[Boolean] = ()) -> Boolean:
        """A condition on the parameters that is enough for the expression to be positive throughout the domain."""
        if expression.is_number:
            return sp.true if self.is_positive(expression) else sp.false
        if varying := self.varying(expression):
            condition = self._term_by_term(expression, varying, also)
        else:
            condition = positive(self.filled(expression))
        spend(50 * size(condition))
        context = self.context.given(*also)
        is_of_no_use = size(condition) > _LARGEST_TO_REQUIRE or context.can_hold(condition) is False
        return sp.false if is_of_no_use else context.simplify(condition)

    def _term_by_term(self, expression: sp.Expr, varying: list[sp.Symbol], also: Sequence[Boolean]) -> Boolean:
        top, bottom = sp.fraction(tidy(expression))
        if not {*self.real}.isdisjoint(varying) or not top.is_polynomial(*varying):
            return sp.false
        scale, bottom = bottom.as_independent(*varying, as_Add=False)
        top *= scale
        if not self.is_positive(bottom, also=also):
            if not self.is_positive(-bottom, also=also):
                return sp.false
            top = -top
        if size(top) > _LARGEST_TO_REQUIRE:
            return sp.false
        ring = Ring([top], varying)
        numerator, denominator = ring.fraction(top)
        terms = {sp.S.One: numerator}
        for at, x in enumerate(varying):
            parts = ((m * x**n, c) for m, rest in terms.items() for n, c in enumerate(coefficients_in(rest, at)))
            terms = {monomial: c for monomial, c in parts if not c.is_zero()}
        if not any(monomial.is_positive for monomial in terms):
            return sp.false
        coefficients = (ring.factored(c, denominator) for c in terms.values())
        return sp.And(*(positive(self.filled(c)) for c in coefficients if not self.is_positive(c, also=also)))

    def as_line(self, function: sp.Expr) -> sp.Expr | None:
        """A strictly monotone function of one variable, as its value at the equilibrium plus slope times deviation."""
        if function not in self._lines:
            self._lines[function] = None
            if len(varying := self.varying(function)) == 1:
                x, centre = varying[0], self.centre[varying[0]]
                change, value = derivative(function, x), function.xreplace({x: centre})
                smooth = not change.has(sp.Piecewise, sp.Derivative) and not is_undefined(value)
                if sign := smooth and next((s for s in (1, -1) if self.is_positive(s * change)), 0):
                    slope = sp.Dummy("slope", positive=True)
                    self.chords[slope] = sign * (function - value) / (x - centre)
                    self._lines[function] = value + sign * slope * (x - centre)
        return self._lines[function]
