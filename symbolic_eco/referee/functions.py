"""A result about unspecified functions, as one about concrete functions that meet the assumptions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.effort import MILLION, within
from symbolic_eco.algebra.unspecified import adopted, calls_in
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.model.model import Model
from symbolic_eco.model.result import Result
from symbolic_eco.proof.functions.examples import Formulas, examples

_STEPS = MILLION


@dataclass(frozen=True)
class Example:
    """Formulas for the functions, and values for the named densities and some parameters."""

    general: Model
    formulas: Formulas
    values: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def model(self) -> Model:
        parts = {"rates": self.general.rates, "holds_if": self.general.holds_if}
        limits = list(map(self.filled, self.general.domain.constraints))
        return self.general.replace(**self.filled(parts), assume=limits, definitions={}, values={})

    def filled(self, thing: Any) -> Any:
        if isinstance(thing, sp.Basic | sp.MatrixBase):
            return adopted(thing, formulas=self.formulas).xreplace(self.values)
        if isinstance(thing, Mapping):
            return {key: self.filled(value) for key, value in thing.items()}
        return _Filled(thing, self) if isinstance(thing, Result) else self.model if thing is self.general else thing


@dataclass(frozen=True)
class _Filled:
    result: Result
    example: Example

    def __getattr__(self, name: str) -> Any:
        return self.example.filled(getattr(self.result, name))


def examples_where(model: Model, cases: Sequence[Boolean]) -> Iterator[Example]:
    """One for each of these conditions, if it is found."""
    functions = model.unspecified
    facts = [a for a in model.assumptions if not functions.is_rule(a) and a not in model.domain.constraints]
    for case in cases:
        holds = [adopted(test) for test in (*facts, *conjuncts(case))]
        search = examples(holds, [], functions.rules, calls_in(*model.rates.values()))
        if found := within(_STEPS, partial(next, search, None), None):
            yield Example(model, found[0], {key: value for key, value in found[1].items() if key not in model.states})
