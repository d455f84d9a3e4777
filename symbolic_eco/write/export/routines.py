"""What each exported function computes, apart from the language it is written in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp

from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.algebra.walking import conjuncts, free_symbols, has_indexed
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model
from symbolic_eco.numeric.arguments import Signature
from symbolic_eco.numeric.quantities import Collection, Quantity


@dataclass(frozen=True)
class Routine:
    """One function of ``parameters``. A model's ``rhs`` and ``jacobian`` take time and the states before them.

    ``definitions`` are named subexpressions, each after those that it uses.
    """

    name: str
    parameters: tuple[str, ...]
    quantity: Quantity
    role: Literal["value", "rhs", "jacobian"] = "value"
    definitions: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)

    @property
    def names_used(self) -> set[str]:
        return _names([*self.quantity.entries, self.quantity.valid_if, *self.definitions.values()])


def routines_for_quantities(collection: Collection) -> list[Routine]:
    routines = []
    for name, quantity in collection.quantities.items():
        parts = [*quantity.entries, quantity.valid_if]
        if has_indexed(parts):
            raise AnalysisError(
                f"{name} is written with indexed families, and exported code has a fixed size. Derive it from "
                "m.expand(n=2), with your own sizes; or use lambdify, which takes arrays of any size."
            )
        parameters = _names(parts)
        problem = Signature(replace(collection, quantities={name: quantity})).problem(parameters)
        checked = [assumption for assumption in problem.assumptions if _names([assumption]) <= parameters]
        if checked and quantity.valid_if is not sp.false:
            quantity = replace(quantity, valid_if=sp.And(*checked, *conjuncts(quantity.valid_if), evaluate=False))
        routines.append(Routine(name, tuple(sorted(parameters)), quantity))
    return routines


def routines_for_model(model: Model) -> list[Routine]:
    model.require_fixed_size("export")
    given = _names(model.rates.values())
    needed, definitions = _names(model.written.values()), {}
    for name, body in reversed(list(model.definitions.items())):
        if str(name) in needed:
            definitions[name] = body
            needed |= _names([body])
    parameters = tuple(sorted(str(p) for p in model.parameters if str(p) in needed | given))
    size = len(model.states)
    slopes = tuple(derivative(rate, state) for rate in model.rates.values() for state in model.states)
    rates = Quantity(tuple(model.written.values()), (size,))
    return [
        Routine("rhs", parameters, rates, "rhs", dict(reversed(definitions.items()))),
        Routine("jacobian", parameters, Quantity(slopes, (size, size)), "jacobian"),
    ]


def numeric_defaults(model: Model | None) -> dict[str, float]:
    values = {} if model is None else model.values
    return {str(name): float(value) for name, value in values.items() if isinstance(value, sp.Expr) and value.is_number}


def _names(expressions: Iterable[sp.Basic]) -> set[str]:
    return set(map(str, free_symbols(expressions)))
