"""What a model must satisfy, each with the error that says how to mend it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.exact import exact
from symbolic_eco.algebra.exponents import with_exponents
from symbolic_eco.algebra.symbols import named_atoms
from symbolic_eco.algebra.unspecified import adopted
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.errors import LimitError, ModelError
from symbolic_eco.model.families import family_name, substitute
from symbolic_eco.model.names import name_of
from symbolic_eco.model.systems import FORMS

MAX_STATES = 200
MAX_EXPONENT = 1000
MAX_NODES = 1_000_000  # with definitions filled in; each can double the size of the one before


def checked_rates(rates: Any) -> dict[Any, sp.Expr]:
    if not isinstance(rates, Mapping) or not rates:
        hint = " To read text, use Model.parse." if isinstance(rates, str) else ""
        raise ModelError(f"A model needs equations. {FORMS}{hint}")
    if len(rates) > MAX_STATES:
        raise LimitError(f"The model has {len(rates)} states and the limit is {MAX_STATES}. Use an indexed family.")
    return _checked_equations(rates, "rate")


def checked_definitions(definitions: Mapping[Any, Any], states: Iterable[Any]) -> dict[Any, sp.Expr]:
    """The definitions, each after those that it uses."""
    bodies = _checked_equations(definitions, "definition")
    by_name = {family_name(symbol): symbol for symbol in bodies}
    if clashes := sorted(set(by_name) & set(map(family_name, states))):
        raise ModelError(f"{clashes[0]} is both a state and a definition. Rename one of them.")
    uses = {name: {str(atom) for atom in named_atoms(bodies[key])} & set(by_name) for name, key in by_name.items()}
    try:
        order = in_order_of_use({name: sorted(used) for name, used in uses.items()})
    except CycleError as error:
        raise ModelError(f"Definitions go round in a circle: {' -> '.join(error.args[1])}. Break it.") from error
    sizes: dict[str, int] = {}
    for name in order:
        nodes = sp.preorder_traversal(bodies[by_name[name]])
        sizes[name] = sum(sizes.get(getattr(node, "name", ""), 1) for node in nodes)
        if sizes[name] > MAX_NODES:
            raise LimitError(f"{name} has more than {MAX_NODES} terms once its definitions are filled in. Simplify it.")
    return {by_name[name]: bodies[by_name[name]] for name in order}


def in_order_of_use(uses: Mapping[str, Sequence[str]]) -> list[str]:
    """The names, each after those that it uses, and as they stand if that will do. Raises ``CycleError``."""
    position = {name: at for at, name in enumerate(uses)}
    is_in_order = all(position[used] < position[name] for name in uses for used in uses[name])
    return list(uses if is_in_order else TopologicalSorter(uses).static_order())


def _checked_equations(equations: Mapping[Any, Any], kind: str) -> dict[Any, sp.Expr]:
    checked = {}
    for symbol, value in equations.items():
        if not isinstance(symbol, sp.Symbol | sp.Indexed):
            raise ModelError(
                f"The key {symbol!r} is not a SymPy symbol. Make it with sympy.Symbol, or use Model.parse."
            )
        if isinstance(value, str):
            raise ModelError(f"The {kind} of {symbol} is text. Pass a SymPy expression, or use Model.parse.")
        checked[symbol] = with_exponents(exact(value, denoise=True), {})
        if not isinstance(checked[symbol], sp.Expr) or checked[symbol].is_Matrix:
            raise ModelError(f"The {kind} of {symbol} must be one expression, not {value}.")
    return checked


def assumption_list(assume: Any) -> list[Any]:
    """One assumption as a list of one."""
    return [assume] if isinstance(assume, sp.Basic | str) or not isinstance(assume, Iterable) else list(assume)


def checked_assumptions(assume: Any, states: Iterable[Any], fill_in: Callable[[Any], Any]) -> tuple[Boolean, ...]:
    checked: list[Boolean] = []
    named = {str(state): state for state in states}
    for assumption in assumption_list(assume):
        if not isinstance(assumption, Boolean | bool) or isinstance(assumption, sp.Symbol):
            raise ModelError(f"The assumption {assumption!r} is not a SymPy inequality, such as e > m*h.")
        stated = exact(assumption, denoise=True)
        timeless = {call: named[name_of(call)] for call in stated.atoms(AppliedUndef) if name_of(call) in named}
        filled = adopted(fill_in(stated.xreplace(timeless)))
        if filled is sp.false:
            raise ModelError(
                f"The assumption {assumption} can never hold. Check the signs that its symbols were declared with, "
                "and write an equation as sympy.Eq(a, b)."
            )
        checked += conjuncts(filled)
    return tuple(dict.fromkeys(checked))


def one_symbol_per_name(expressions: Iterable[sp.Basic]) -> dict[str, sp.Basic]:
    names: dict[str, sp.Basic] = {}
    for atom in named_atoms(sp.Tuple(*expressions)):
        if names.setdefault(str(atom), atom) != atom:
            raise ModelError(
                f"Two different symbols are named {atom}: they differ in their assumptions (one positive and one "
                f"plain, say) or in their kind. Make {atom} once and use it everywhere."
            )
    return names


def check_expressions(rates: Mapping[sp.Expr, sp.Expr]) -> None:
    for state, rate in rates.items():
        for node in sp.preorder_traversal(rate):
            if node in (sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise ModelError(f"The rate of {state} is undefined: it divides by zero. Check the values given.")
            if node is sp.I:
                raise ModelError(f"The rate of {state} is not real. If I is a name of yours, make it with Symbol('I').")
            if isinstance(node, sp.Derivative):
                raise ModelError(
                    f"The rate of {state} holds {node}, which has no formula. Use symbols and definitions."
                )
            if node.is_Pow:
                check_exponent(node.exp, f"the rate of {state}")


def check_powers(expressions: Iterable[sp.Basic], values: Mapping[sp.Basic, sp.Basic]) -> None:
    """Refuse values that would make an enormous power, before SymPy starts to work it out."""
    for expression in expressions:
        for node in sp.postorder_traversal(expression):
            if node.is_Pow and not node.exp.is_Number:
                check_exponent(substitute(node.exp, values), str(node))


def check_exponent(exponent: sp.Expr, place: str) -> None:
    if exponent.is_comparable and abs(exponent) > MAX_EXPONENT:
        raise LimitError(f"An exponent in {place} is past the limit of {MAX_EXPONENT}. Use a smaller one.")


def check_values(values: Mapping[sp.Basic, sp.Basic], assumptions: Iterable[Boolean]) -> None:
    for symbol, value in values.items():
        for entry in value.atoms(sp.Number) if isinstance(value, sp.NDimArray) else [value]:
            _check_value(symbol, entry)
    for assumption in assumptions:
        try:
            broken = substitute(assumption, values) is sp.false
        except TypeError:  # SymPy refuses to compare an undefined or complex number
            broken = True
        if broken:
            used = ", ".join(f"{key} = {value}" for key, value in values.items() if assumption.has(key))
            raise ModelError(f"The values {used} break the assumption {assumption}. Change one or the other.")


def _check_value(symbol: Any, value: Any) -> None:
    if not isinstance(value, sp.Expr) or value.is_real is False or value is sp.nan:
        raise ModelError(f"The value of {symbol} must be a real number, not {value}.")
    if symbol.is_nonnegative and value.is_negative:
        declared = "positive" if symbol.is_positive else "non-negative"
        raise ModelError(f"{symbol} is {declared}, so it cannot be {value}. To allow that, declare it: real {symbol}.")
    if symbol.is_nonpositive and value.is_positive:
        raise ModelError(f"{symbol} was declared not to be positive, so it cannot be {value}.")
    if symbol.is_integer and value.is_integer is False:
        raise ModelError(f"{symbol} is a whole number, so it cannot be {value}.")


def inherited_signs(values: Mapping[sp.Basic, sp.Basic]) -> list[Boolean]:
    """An expression put in place of a positive parameter is itself taken to be positive."""
    symbolic = {key: value for key, value in values.items() if isinstance(value, sp.Expr) and value.free_symbols}
    return [value > 0 if key.is_positive else value >= 0 for key, value in symbolic.items() if key.is_nonnegative]


def signed_symbol(name: sp.Symbol, body: sp.Expr, assumptions: Iterable[Boolean]) -> sp.Symbol:
    """A symbol of this name, with the sign that the expression it stands for is proved to have."""
    from symbolic_eco.proof.conditions import BRIEFLY, satisfiable  # the prover is slow to import

    for sign, opposite in (("positive", sp.Le), ("nonnegative", sp.Lt)):
        if satisfiable(opposite(body, 0), list(assumptions), None, steps=5 * BRIEFLY) is False:
            return sp.Symbol(name.name, **{sign: True})
    return sp.Symbol(name.name, real=True)
