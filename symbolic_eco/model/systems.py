"""A system as SymPy's users write one, in N(t), made into rates of plain symbols."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean, BooleanAtom

from symbolic_eco.algebra.exact import exact
from symbolic_eco.errors import ModelError
from symbolic_eco.model.names import name_of

Sides = tuple[sp.Expr, sp.Expr]

FORMS = "Write Eq(N(t).diff(t), ...) or Eq(N(t + 1), ...) for each state, or a dictionary such as {N: r*N*(1 - N/K)}."


def is_system(rates: Any) -> bool:
    """Whether these are equations in functions of time, as opposed to a dictionary from symbols to rates."""
    if isinstance(rates, Mapping):
        return any(isinstance(key, sp.Basic) and key.has(AppliedUndef, sp.Derivative) for key in rates)
    return isinstance(rates, Iterable | sp.Basic | sp.MatrixBase) and not isinstance(rates, str | bytes)


@dataclass
class System:
    """The equations sorted by kind. Everything is in functions of time until ``plain`` is applied."""

    time: sp.Symbol
    discrete: bool
    real: frozenset[str]
    rates: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    definitions: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    assumptions: list[Boolean] = field(default_factory=list)
    values: dict[sp.Expr, sp.Expr] = field(default_factory=dict)

    def plain(self, expression: Any) -> Any:
        """With the symbol N for N(t), and for any other symbol of that name."""
        if not isinstance(expression, sp.Basic):
            return expression  # the model's checks will say what is wrong with it
        symbols = {}
        for function in (key for key in [*self.rates, *self.definitions] if isinstance(key, AppliedUndef)):
            sign = "nonnegative" if function in self.rates and function.name not in self.real else "real"
            symbols[function] = sp.Symbol(function.name, **{sign: True})
        for call in sp.ordered(expression.atoms(AppliedUndef) - symbols.keys()):
            if call.func(self.time) in symbols:
                raise ModelError(f"{call} cannot stand in {expression}. Use {call.func(self.time)}.")
            if call.has(self.time) and not any(part.has(AppliedUndef) for part in call.args):
                raise ModelError(f"{call} has no equation. Add one, or use a symbol if it is a constant.")
        by_name = {symbol.name: symbol for symbol in symbols.values()}
        return expression.xreplace(
            symbols | {s: by_name[s.name] for s in expression.atoms(sp.Symbol) if s.name in by_name}
        )


def read_system(given: Any, definitions: Mapping[Any, Any], discrete: bool, real: frozenset[str]) -> System:
    entries = list(_entries(given, discrete))
    equations = [entry for entry in entries if isinstance(entry, tuple)]
    named = [_sides(name, body) for name, body in definitions.items()]
    equations = _with_shifts_filled_in(equations, named)
    time, is_map = _clock([side for pair in equations for side in pair])
    if discrete and not is_map:
        raise ModelError("discrete=True is for a map, and these equations hold derivatives. Leave it out.")
    system = System(time, is_map, real, assumptions=[entry for entry in entries if not isinstance(entry, tuple)])
    _check_namesakes([*equations, *named])
    moving = [pair for pair in equations if _leads(sp.Tuple(*_stepping_to_one(pair, time)), time)]
    subjects = {call.func for left, _ in moving for call in left.atoms(AppliedUndef) if _leads(left, time) or is_map}
    algebraic = [pair for pair in equations if pair not in moving]
    formulas = {a.func: sp.Lambda(*_as_function(a, b)) for a, b in [*algebraic, *named] if _defines(a, subjects)}
    moving = [_stepping_to_one(tuple(_written_out(side, formulas, time) for side in pair), time) for pair in moving]
    system.rates = _solved([tuple(_written_out(side, formulas, time) for side in pair) for pair in moving], system)
    if signed := [s for s in system.rates if name_of(s) in real and (s.is_nonnegative or s.is_nonpositive)]:
        raise ModelError(f"{signed[0]} is named in real=, but was made with a sign. Make it with real=True alone.")
    for left, right in [*named, *algebraic]:
        if not (isinstance(left, AppliedUndef) and left.func in formulas and left.args != (time,)):
            _add_algebraic(system, left, _written_out(right, formulas, time), (left, right) in named)
    return system


def _entries(given: Any, discrete: bool) -> Iterator[Sides | Boolean]:
    """The two sides of each equation, and each inequality."""
    if isinstance(given, set | frozenset):
        yield from _entries(sorted(given, key=str), discrete)
    elif isinstance(given, Mapping | sp.Dict):
        if len({(isinstance(key, sp.Symbol), name_of(key) == str(key)) for key in given}) > 1:
            raise ModelError("The keys are of different kinds. Write each as N(t), and pass any definitions=.")
        for key, rate in given.items():
            if isinstance(key, AppliedUndef) and len(key.args) == 1 and (time := key.args[0]).is_Symbol:
                _, right = _sides(key, rate)
                key = key.func(time + 1) if discrete else key.diff(time)
                if not discrete and right.has(*(state.xreplace({time: time - 1}) for state in given)):
                    raise ModelError(f"The rate {key} holds a delay, which is not supported. For a map: {FORMS}")
            yield _sides(key, rate)
    elif isinstance(given, sp.Eq) and given.lhs.is_Matrix:
        yield from map(_sides, given.lhs.doit(), given.rhs.doit())
    elif isinstance(given, sp.Eq):
        yield _sides(*given.args)
    elif isinstance(given, sp.MatrixBase) or (isinstance(given, Iterable) and not isinstance(given, str | bytes)):
        for entry in given.flat() if isinstance(given, sp.MatrixBase) else given:
            yield from _entries(entry, discrete)
    elif isinstance(given, bool | BooleanAtom):
        raise ModelError(f"One of the equations is just {given}. Write it with sympy.Eq(a, b), not a == b.")
    elif isinstance(given, sp.Expr):
        yield _sides(given, 0)
    elif isinstance(given, Boolean):
        yield given
    else:
        hint = "To read text, use Model.parse." if isinstance(given, str) else FORMS
        raise ModelError(f"{str(given)[:60]!r} is not a SymPy equation. {hint}")


def _sides(left: Any, right: Any) -> Sides:
    if isinstance(left, str) or isinstance(right, str):
        raise ModelError(f"The equation of {left} is text. Pass SymPy expressions, or use Model.parse.")
    return _differentiated(exact(left, denoise=True)), _differentiated(exact(right, denoise=True))


def _differentiated(side: sp.Expr) -> sp.Expr:
    """Derivative(log(N(t)), t) worked out. Derivative(N, t) of a plain symbol is kept, where SymPy would give 0."""
    return side.xreplace({rate: rate.doit() for rate in side.atoms(sp.Derivative) if rate.expr.has(AppliedUndef)})


def _shifted(expression: sp.Basic) -> list[sp.Expr]:
    """The functions that are taken at another time."""
    calls = (call for call in sp.ordered(expression.atoms(AppliedUndef)) if len(call.args) == 1)
    return [call for call in calls if call.args[0].is_Add and not call.args[0].has(AppliedUndef)]


def _with_shifts_filled_in(equations: list[Sides], named: list[Sides]) -> list[Sides]:
    """A function with a formula of its own can be taken at any time, as in g(t - 1). For a state that is a delay."""
    moving = sp.Tuple(*(left for left, _ in equations if left.has(sp.Derivative) or _shifted(left)))
    states = {call.func for call in moving.atoms(AppliedUndef)}
    defined = [(left, right) for left, right in [*equations, *named] if _defines(left, states)]
    formulas = {a.func: sp.Lambda(*_as_function(a, b)) for a, b in defined if not (_shifted(b) or b.has(sp.Derivative))}
    for _ in formulas:
        calls = (call for _, right in equations for call in _shifted(right) if call.func in formulas)
        filled = {call: formulas[call.func](*call.args) for call in calls}
        equations = [(left, right.xreplace(filled)) for left, right in equations]
    return equations


def _clock(sides: list[sp.Expr]) -> tuple[sp.Symbol, bool]:
    """The symbol for time, and whether this is a map."""
    everything = sp.Tuple(*sides)
    derivatives = list(sp.ordered(everything.atoms(sp.Derivative)))
    shifted = _shifted(everything)
    for rate in derivatives:
        if rate.derivative_count != 1:
            raise ModelError(f"Only first derivatives can be read, and {rate} is not one. Add a state for the first.")
        if not isinstance(rate.expr, sp.Symbol | sp.Indexed) and rate.expr.args != rate.variables:
            raise ModelError(f"In {rate}, a state must be a function of time alone, taken at that time.")
    steps = [call.args[0].as_coeff_Add()[1] for call in shifted]
    times = {rate.variables[0] for rate in derivatives} or {step for step in steps if step.is_Symbol}
    if len(times) > 1:
        raise ModelError(f"Time is {' and '.join(sorted(map(str, times)))} in different places. Use one symbol.")
    if not times and not shifted:
        raise ModelError(f"These equations hold no rate of change and no next step. {FORMS}")
    if not times:
        raise _delay(shifted[0])
    (time,) = times
    for call in shifted:
        if derivatives and call.args[0] == time + 1:
            raise ModelError("A model is either a map or differential equations, and this one mixes them. Keep to one.")
        if call.has(time) and (derivatives or not (call.args[0] - time).is_Integer):
            raise _delay(call)
    return time, not derivatives


def _delay(call: sp.Expr) -> ModelError:
    return ModelError(f"{call} is taken at another time, and delays are not supported. Add a state for that value.")


def _check_namesakes(equations: list[Sides]) -> None:
    everything = sp.Tuple(*(side for pair in equations for side in pair))
    functions = {call.func for call in everything.atoms(AppliedUndef)}
    names = [*map(str, functions), *{symbol.name for symbol in everything.atoms(sp.Symbol)}]
    if twice := sorted(str(function) for function in functions if names.count(str(function)) > 1):
        raise ModelError(
            f"Two different things are named {twice[0]}, and one is a function. Make it once, or rename one."
        )


def _shifts(expression: sp.Basic, time: sp.Symbol) -> dict[sp.Expr, sp.Integer]:
    """Each N(t + k) with its k."""
    calls = (call for call in sp.ordered(expression.atoms(AppliedUndef)) if len(call.args) == 1)
    return {call: shift for call in calls if (shift := call.args[0] - time).is_Integer}


def _stepping_to_one(sides: Sides, time: sp.Symbol) -> Sides:
    """An equation of a map, moved in time so that its latest value is at t + 1."""
    shifts = _shifts(sp.Tuple(*sides), time)
    if not any(shifts.values()):
        return sides
    latest, earliest = max(shifts.values()), min(shifts, key=shifts.__getitem__)
    if latest - shifts[earliest] > 1:
        raise _delay(earliest)
    return tuple(side.xreplace({time: time + 1 - latest}) for side in sides)


def _leads(expression: sp.Basic, time: sp.Symbol) -> list[sp.Expr]:
    """The derivatives, or the values at t + 1, which the equations are solved for."""
    later = [call for call, shift in _shifts(expression, time).items() if shift == 1]
    return [*sp.ordered(expression.atoms(sp.Derivative)), *later]


def _defines(left: sp.Expr, subjects: set[type]) -> bool:
    return isinstance(left, AppliedUndef) and left.func not in subjects and all(a.free_symbols for a in left.args)


def _as_function(left: sp.Expr, right: sp.Expr) -> tuple[tuple[sp.Dummy, ...], sp.Expr]:
    arguments = {argument: sp.Dummy() for argument in left.args}
    return tuple(arguments.values()), right.xreplace(arguments)


def _written_out(side: sp.Expr, formulas: Mapping[type, sp.Lambda], time: sp.Symbol) -> sp.Expr:
    """A defined f(t) keeps its name. Its derivative, its next value and a function such as g(N(t)) are filled in."""
    for _ in formulas:
        calls = {call for call in side.atoms(AppliedUndef) if call.func in formulas}
        calls = {call for call in calls if call.args != (time,) or side.has(sp.Derivative(call, time))}
        side = _differentiated(side.xreplace({call: formulas[call.func](*call.args) for call in calls}))
    return side


def _solved(equations: list[Any], system: System) -> dict[sp.Expr, sp.Expr]:
    """Each state's rate, in the order of the equations. One may use the derivative or next value of another."""
    time = system.time
    leads = list(dict.fromkeys(lead for side in (0, 1) for pair in equations for lead in _leads(pair[side], time)))
    if len(leads) != len(equations):
        raise ModelError(f"There are {len(equations)} equations for {', '.join(map(str, leads))}. Give each just one.")
    unknowns = {lead: sp.Dummy() for lead in leads}
    waiting = [tuple(side.xreplace(unknowns) for side in pair) for pair in equations]
    found: dict[sp.Expr, sp.Expr] = {}
    while waiting:
        held = {pair: [u for u in unknowns.values() if sp.Tuple(*pair).has(u)] for pair in waiting}
        pair = min(waiting, key=lambda pair: len(held[pair]))
        step = next(({u: root} for u in held[pair] if (root := _root(pair[0], pair[1], u)) is not None), None)
        if step is None:
            shown = sp.Eq(*pair, evaluate=False).xreplace({u: lead for lead, u in unknowns.items()})
            raise ModelError(f"{shown} does not give one rate of change or next step. Solve it for that. {FORMS}")
        waiting.remove(pair)
        waiting = [tuple(side.xreplace(step) for side in other) for other in waiting]
        found = {unknown: root.xreplace(step) for unknown, root in found.items()} | step
    return {lead.func(time) if system.discrete else lead.expr: found[unknown] for lead, unknown in unknowns.items()}


def _root(left: sp.Expr, right: sp.Expr, unknown: sp.Expr) -> sp.Expr | None:
    """The solution of an equation that is linear in the unknown or in a logarithm of it, in the form it was written."""
    if right.has(unknown):
        left, right = (left - right, sp.S.Zero) if left.has(unknown) else (right, left)
    for part in [unknown, *(log for log in left.atoms(sp.log) if log.has(unknown))]:
        linear = left.xreplace({part: (stand_in := sp.Dummy())})
        slope = linear.diff(stand_in)
        if slope != 0 and linear.is_polynomial(stand_in) and not slope.has(stand_in) and not linear.has(unknown):
            value = sp.Mul(right - linear.xreplace({stand_in: 0}), 1 / slope)
            return value if part == unknown else _root(part.args[0], sp.exp(value), unknown)
    return None


def _add_algebraic(system: System, left: sp.Expr, right: sp.Expr, is_definition: bool) -> None:
    """An equation with no rate in it is a default value, a definition, or a total."""
    in_rates = {
        call.func for rate in system.rates.values() for call in rate.atoms(AppliedUndef) if call.args != (system.time,)
    }
    if isinstance(left, AppliedUndef) and left.func in in_rates:  # f(0) = 0, of an unspecified f
        system.assumptions.append(sp.Eq(left, right))
        return
    if starts := [call for call in left.atoms(AppliedUndef) if not call.free_symbols]:
        raise ModelError(f"A model holds no starting values. Take out {starts[0]}, and pass it to simulate.")
    states = set(map(name_of, system.rates))
    new = [call for call in _shifts(left - right, system.time) if call not in {*system.rates, *system.definitions}]
    if left.is_Symbol and right.is_number and not is_definition and left.name not in states:
        system.values[left] = right
    elif is_definition or ((left in new or isinstance(left, sp.Symbol | sp.Indexed)) and name_of(left) not in states):
        if system.definitions.setdefault(left, right) != right:
            raise ModelError(f"{left} has two equations. Keep one.")
    elif len(new) == 1 and (root := _root(left, right, new[0])) is not None:
        system.definitions[new[0]] = root
    else:
        system.assumptions.append(sp.Eq(left, right))


def without_time(
    expression: sp.Basic, names: Mapping[str, sp.Expr], rates: Mapping[sp.Expr, sp.Expr], discrete: bool
) -> sp.Basic:
    """N for N(t), and its rate for N(t).diff(t) or, in a map, for N(t + 1)."""
    plain = {}
    for call in expression.atoms(AppliedUndef):
        if call.name in names and len(call.args) == 1:
            symbol, (shift, time) = names[call.name], call.args[0].as_coeff_Add()
            if time.is_Symbol and shift == 0:
                plain[call] = symbol
            if time.is_Symbol and symbol in rates and shift == int(discrete):
                plain[call if discrete else call.diff(time)] = rates[symbol]
    slopes = (rate for rate in expression.atoms(sp.Derivative) - plain.keys() if rate.variables[0].is_Symbol)
    if stray := [rate for rate in slopes if rate.has(*plain)]:
        raise ModelError(f"{stray[0]} is not the rate of one state. Write it out with doit().")
    return expression.xreplace(plain) if plain else expression
