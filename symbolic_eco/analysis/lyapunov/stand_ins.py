"""The symbols in which a Lyapunov function is worked out, and the way back to the model's own.

Each state has a variable that knows its own range, and each long equilibrium value has a symbol that knows its sign,
so that formulas are filled in only where a sign cannot be seen without them.
"""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import tidy
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.equilibria.result import Equilibrium
from symbolic_eco.analysis.lyapunov.coordinates import Coordinates, solved_for
from symbolic_eco.show.document import Hat
from symbolic_eco.show.printing import as_text


def _is_short(value: sp.Expr) -> bool:
    return max(abs(value.p), value.q) < 10_000 if value.is_Rational else bool(value.is_Symbol and value.is_positive)


class StandIns:
    """The domain has present densities above zero, absent ones at zero or above, and ``real`` variables anywhere.

    Orbits keep each of ``ties`` at zero, which gives the ``tied`` variables in terms of the others.
    """

    def __init__(self, equilibrium: Equilibrium, coordinates: Coordinates) -> None:
        self.equilibrium, self.model, self.coordinates = equilibrium, equilibrium.model, coordinates
        model = self.model
        self.variable_of: dict[sp.Expr, sp.Symbol] = {}  # for each state that is kept, and each slack
        self.centre: dict[sp.Symbol, sp.Expr] = {}
        self.formulas: dict[sp.Symbol, sp.Expr] = {}
        states = [s for s in model.states if s not in coordinates.dependent and s not in coordinates.followers]
        for state in states:
            self._add_variable(state, equilibrium.values[state], coordinates.signed or model.domain.is_real(state))
        for slack in coordinates.slacks:
            self._add_variable(slack, tidy(slack.xreplace(dict(equilibrium.values))), False)
        self.variables = tuple(self.centre)
        self.state_of = {variable: state for state, variable in self.variable_of.items()}
        self.real = tuple(x for x in self.variables if not x.is_nonnegative)
        self.absent = tuple(x for x in self.variables if self.centre[x] == 0 and x not in self.real)
        own = {state: self.variable_of[state] for state in states}
        self.ties = [slack.xreplace(own) - self.variable_of[slack] for slack in coordinates.slacks]
        self.ties += [(total.lhs - total.rhs).xreplace(own) for total in coordinates.totals]
        self.tied = solved_for(self.ties, sorted(self.variables, key=lambda x: x not in self.absent)[::-1]) or {}
        self.rates = {own[state]: self.inside(model.rates[state]) for state in states}
        self.rates |= {self.variable_of[slack]: self._rate_of(slack, own) for slack in coordinates.slacks}
        self.chords: dict[sp.Symbol, sp.Expr] = {}  # positive stand-ins for the slopes of monotone functions

    def _add_variable(self, state: sp.Expr, value: sp.Expr, is_real: bool) -> None:
        name = state.name if state.is_Symbol else as_text(state)
        kind = "real" if is_real else "nonnegative" if value == 0 else "positive"
        variable = self.variable_of[state] = sp.Dummy(name, **{kind: True})
        self.centre[variable] = value
        if not _is_short(value):
            is_trait = state.is_Symbol and self.model.domain.is_real(state)
            self.centre[variable] = sp.Dummy(f"{name}_hat", **{"real" if is_trait else "positive": True})
            self.formulas[self.centre[variable]] = value

    def _rate_of(self, slack: sp.Expr, own: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
        rates = {state: self.rates[x] for state, x in own.items()}
        if self.model.discrete:
            return tidy(slack.xreplace(rates))
        rate = sp.Add(*(derivative(slack, state) * rate for state, rate in rates.items()))
        # Written in the slack itself, the rate shows what happens at the limit.
        in_slack = solved_for([slack.xreplace(own) - self.variable_of[slack]], list(own.values())[::-1])
        return tidy(rate.xreplace(in_slack or {}))

    def inside(self, expression: sp.Expr) -> sp.Expr:
        """An expression of the model's states, and of their hats, in stand-ins."""
        hats = {Hat(state): value for state, value in self.equilibrium.values.items()}
        hats |= {Hat(state): self.centre[x] for state, x in self.variable_of.items() if state.is_Symbol}
        dependent = {state: value.xreplace(self.variable_of) for state, value in self.coordinates.dependent.items()}
        multiples = {
            total: ratio * self.variable_of[slack]
            for slack in self.coordinates.slacks
            for total in sp.ordered(expression.atoms(sp.Add))
            if total.has(*self.model.states) and not (ratio := tidy(total / slack)).has(*self.model.states)
        }
        return expression.xreplace({**hats, **dependent, **multiples, **self.variable_of})

    def filled(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(self.formulas)

    def outside(self, expression: sp.Expr) -> sp.Expr:
        """The expression in the model's own symbols."""
        return expression.xreplace(self.chords).xreplace({**self.formulas, **self.state_of})

    def with_hats(self, expression: sp.Expr) -> sp.Expr:
        marked = {state: Hat(state) for state in self.model.states}
        hats = {hat: self.state_of[x].xreplace(marked) for x, hat in self.centre.items() if hat in self.formulas}
        return expression.xreplace(self.chords).xreplace({**hats, **self.state_of})

    def varying(self, expression: sp.Expr) -> list[sp.Symbol]:
        """The variables and slopes that the expression holds, in the model's order."""
        symbols = expression.free_symbols
        return [x for x in (*self.variables, *self.chords) if x in symbols]

    @property
    def domain(self) -> str:
        if len(self.real) == len(self.model.states):
            return "all real values of the states"
        present = [x.name for x in self.variables if x.is_positive]
        real = [x.name for x in self.real]
        real += [s.name for s in self.model.states if self.model.domain.is_real(s) and s.name not in real]
        rest = [state.name for state in self.model.states if state.name not in (*present, *real)]
        rest += [x.name for x in self.absent if x.name not in rest]
        groups = {"above zero": present, "zero or above": rest, "of either sign": real}
        parts = [f"{', '.join(names)} {words}" for words, names in groups.items() if names]
        if len(parts) == 1 and not self.coordinates.slacks:
            parts = ["all densities " + ("zero or above" if rest else "above zero")]
        uses_totals = self.coordinates.dependent or self.coordinates.totals
        return " and ".join([*parts, *map(as_text, self.model.domain.totals if uses_totals else ())])

    @property
    def starts(self) -> Boolean:
        """The domain as a condition on the model's states."""
        rules = [
            (sp.Gt if x.is_positive else sp.Ge)(self.state_of[x], 0, evaluate=False)
            for x in self.variables
            if x not in self.real
        ]
        rules += [
            sp.Ge(state, 0, evaluate=False) for state in self.model.domain.densities if state not in self.variable_of
        ]
        uses_totals = self.coordinates.dependent or self.coordinates.totals
        return sp.And(*rules, *(self.model.domain.totals if uses_totals else ()))
