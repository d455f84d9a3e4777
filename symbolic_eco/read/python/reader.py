"""A rate function, as handed to ``solve_ivp``, made into the arguments of `Model`."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_eco.errors import EcoError, LimitError, ModelError, unknown_name
from symbolic_eco.model.checks import MAX_STATES
from symbolic_eco.read.python.rate_function import TIME_NAMES, RateFunction, check_agreement
from symbolic_eco.read.python.traced import Run, Traced

MAX_PATHS = 64
_MOST_GUESSED = 41
_OTHER_TIME_NAMES = ("tau", "tt", "t_", "step", "day", "year", "generation")


def function_arguments(
    function: Any, states: Iterable[Any] | int | None, args: Sequence[Any], signs: Mapping[str, str]
) -> dict[str, Any]:
    rhs = RateFunction(function, args, signs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns of the sizes that are only being tried
        names = _state_names(rhs, states)
        symbols = [sp.Symbol(name, **{signs.get(name, "nonnegative"): True}) for name in names]
        rhs.parameters.clear()
        rhs.values.clear()
        paths = _paths(rhs, symbols)
    rates = {state: _joined([(rates[at].quantity, when) for when, rates in paths]) for at, state in enumerate(symbols)}
    is_timed = any(symbol.name == rhs.time for rate in rates.values() for symbol in rate.free_symbols)
    if is_timed and rhs.time not in (*TIME_NAMES, *_OTHER_TIME_NAMES):
        raise ModelError(
            f"The first argument, {rhs.time}, would be read as time. If it is a state, put t before it, as in "
            f"rhs(t, {rhs.time}, {rhs.vector}), also in a map. If it is time, name it t."
        )
    if clashes := sorted(set(map(str, symbols)) & set(rhs.parameters)):
        raise ModelError(f"{clashes[0]} is both a state and a parameter. Name the states with states=[...].")
    for name in sorted(signs.keys() - {*rhs.parameters, *names}):
        raise unknown_name(name, [*rhs.parameters, *names], "a parameter of the function, or a state")
    check_agreement(rhs, rates)
    used = sp.Tuple(*rates.values()).free_symbols
    return {
        "rates": rates,
        "values": {symbol: value for symbol, value in rhs.values.items() if symbol in used},
        "real": [name for name in names if signs.get(name) == "real"],
        "time": rhs.time,
        "typed": {state: rate.typed for state, rate in zip(symbols, paths[0][1], strict=True) if len(paths) == 1},
        "order": [*rhs.parameters, *map(str, symbols)],
    }


def _state_names(rhs: RateFunction, states: Iterable[Any] | int | None) -> list[str]:
    listed = states.replace(",", " ").split() if isinstance(states, str) else states
    given = [] if listed is None or isinstance(listed, int) else list(map(str, listed))
    count = _count_states(rhs) if listed is None else listed if isinstance(listed, int) else len(given)
    if not 0 < count <= MAX_STATES or len(set(given)) < len(given):
        raise ModelError(f'states takes 1 to {MAX_STATES} different names, as in ["N", "P"], or their number.')
    plain = [f"{rhs.vector}_{at + 1}" for at in range(count)] if count > 1 else [rhs.vector]
    dummies = [sp.Dummy(name, nonnegative=True) for name in plain]
    run, _ = _tried(rhs, dummies, [])
    rhs.names = {symbol.name: name for symbol, name in run.names.items() if symbol not in dummies}
    return given or [run.names.get(dummy, name) for dummy, name in zip(dummies, plain, strict=True)]


def _count_states(rhs: RateFunction) -> int:
    """The number of states for which the function gives as many rates."""
    errors = []

    def own_rates(count: int) -> list[bool]:
        """For each state, whether its rate depends on no other; nothing if the function fails at this size."""
        states = [sp.Dummy("y", nonnegative=True) for _ in range(count)]
        try:
            rates = _tried(rhs, states, [])[1]
        except _WrongSize as error:
            errors.append(error)
            return []
        return [rate.quantity.atoms(sp.Dummy) == {state} for state, rate in zip(states, rates, strict=True)]

    count = next((count for count in range(1, _MOST_GUESSED) if own_rates(count)), None)
    if count is None:
        raise ModelError(f"The number of states was not found: pass states=[...]. With 2: {errors[1]}") from errors[1]
    larger = own_rates(count + 1) or own_rates(2 * count)
    if larger and not (count == 1 and all(larger)):  # r*N*(1 - N/K) is one state, although it takes any array
        raise ModelError('The function takes any number of states. Pass states=["N1", "N2"], or states=2.')
    return count


class _WrongSize(ModelError):
    """The function failed in a way that another number of states might mend."""


def _tried(rhs: RateFunction, states: Sequence[sp.Symbol], answers: list[bool]) -> tuple[Run, list[Traced]]:
    try:
        run, rates = rhs.run(states, answers)
    except EcoError:
        raise
    except Exception as error:
        kind = _WrongSize if isinstance(error, ValueError | IndexError) or "argument" in str(error) else ModelError
        raise kind(
            f"The function cannot be followed with symbols ({type(error).__name__}: {error}). Keep to arithmetic, "
            "if, and the elementary functions of math and NumPy; give lists and arrays of parameters in args=."
        ) from error
    if len(rates) != len(states):
        raise _WrongSize(f"The function returns {len(rates)} rate(s) for {len(states)} state(s). Check states=.")
    return run, rates


def _paths(rhs: RateFunction, states: Sequence[sp.Symbol]) -> list[tuple[Any, list[Traced]]]:
    """The rates down each path through the function's ``if`` statements, with the condition for taking it."""
    paths: list[tuple[Any, list[Traced]]] = []
    answers: list[bool] = []
    while len(paths) < MAX_PATHS:
        run, rates = _tried(rhs, states, answers)
        # Paths are found with "true" first, so each is reached only where the ones before it fail.
        paths.append((sp.And(*(condition for condition, answer in run.asked.items() if answer)), rates))
        answers = list(run.asked.values())
        while answers and not answers[-1]:
            answers.pop()
        if not answers:
            return paths
        answers[-1] = False
    raise LimitError(f"The function has more than {MAX_PATHS} paths through its conditions. Use min, max or np.where.")


def _joined(pieces: list[tuple[sp.Expr, Any]]) -> sp.Expr:
    return pieces[0][0] if len({value for value, _ in pieces}) == 1 else sp.Piecewise(*pieces)
