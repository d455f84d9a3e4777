"""The parts of a model that change when parameters are fixed, or definitions become parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.algebra.symbols import named_atoms, substitute_as_typed
from symbolic_eco.errors import ModelError
from symbolic_eco.model import checks, families
from symbolic_eco.model.parts import ModelParts


def with_values(model: ModelParts, given: Mapping[sp.Expr, sp.Expr]) -> dict[str, Any]:
    checks.check_powers([*model.rates.values(), *model.definitions.values(), *model.assumptions], given)

    def put_in(expression: sp.Basic) -> sp.Basic:
        try:
            return families.substitute(expression, given)
        except ZeroDivisionError as error:
            raise ModelError("At these values the second argument of a mod is zero. Choose others.") from error

    written = {state: put_in(rate) for state, rate in model.written.items()}
    definitions = {name: put_in(body) for name, body in model.definitions.items() if name not in given}
    assumptions = [*map(put_in, model.assumptions), *checks.inherited_signs(given)]
    indices = {index: tuple(map(put_in, ends)) for index, ends in model.indices.items()}
    remaining = sp.Tuple(*written.values(), *definitions.values(), *assumptions, *indices.values())
    left = set(map(str, named_atoms(remaining)))
    return {
        "rates": written,
        "definitions": definitions,
        "assume": assumptions,
        "holds_if": put_in(model.holds_if),
        "indices": indices,
        "values": {key: value for key, value in model.values.items() if key not in given and str(key) in left},
        "typed": {} if model.is_indexed else {key: substitute_as_typed(e, given) for key, e in model.typed.items()},
        "formulas": {name: put_in(formula) for name, formula in model.formulas.items()},
        "fixed": {**{key: put_in(v) if isinstance(v, sp.Expr) else v for key, v in model.fixed.items()}, **given},
    }


def with_plain_names(
    model: ModelParts, chosen: Sequence[sp.Expr], fill_in: Callable[[sp.Basic], sp.Basic]
) -> dict[str, Any]:
    for name in chosen:
        if name not in model.definitions or fill_in(name).has(*model.states):
            raise ModelError(f"{name} is not a definition made of parameters alone, so it cannot become one.")
    kept = {name: body for name, body in model.definitions.items() if name not in chosen}
    plain = {name: checks.signed_symbol(name, fill_in(name), model.assumptions) for name in chosen}
    bodies = [(body, plain[name]) for name in chosen if (body := fill_in(name)).free_symbols]
    constraints = [constraint.subs(bodies) for constraint in model.domain.constraints]
    used = sp.Tuple(*model.written.values(), *kept.values(), *constraints).free_symbols
    others = [assumption for assumption in model.assumptions if assumption not in model.domain.constraints]
    return {
        "rates": {state: rate.xreplace(plain) for state, rate in model.written.items()},
        "definitions": {name: body.xreplace(plain) for name, body in kept.items()},
        "assume": [*(assumption for assumption in others if assumption.free_symbols <= used), *constraints],
        "values": {name: value for name, value in model.values.items() if name in used},
        "typed": {key: substitute_as_typed(typed, plain) for key, typed in model.typed.items() if key not in chosen},
    }
