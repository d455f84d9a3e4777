"""Checks of reproduction numbers and of sensitivities."""

import numpy as np

from symbolic_eco.analysis.invasion.reproduction import ReproductionNumber
from symbolic_eco.analysis.stability.indirect_effects import IndirectEffects
from symbolic_eco.analysis.stability.responses import FALLS, RISES, UNCHANGED, Responses
from symbolic_eco.analysis.stability.sensitivity import Sensitivity
from symbolic_eco.referee.equilibria import placed, resting_point
from symbolic_eco.referee.formulas import Values, mp
from symbolic_eco.referee.trials import Findings, Trials, in_words

_STEP = mp.mpf(10) ** -25


def check_reproduction(trials: Trials, result: ReproductionNumber, values: Values) -> Findings:
    """F - V is the invader's Jacobian, R0 is the radius of F V^-1, and it is above 1 just where the invader grows."""
    system = trials.system
    point = resting_point(system, result.equilibrium, values)
    own = np.flatnonzero(system.among(result.invader))
    block = system.slopes(point)[np.ix_(own, own)]
    if not system.holds(result.valid_if, point) or not np.isfinite(block).all():
        return
    F, V = (np.array(system.evaluate(point, *m), dtype=float).reshape(block.shape) for m in (result.F, result.V))
    said = float(system.evaluate(point, result.value)[0])
    who = f"R0 of {in_words(result.invader)} at {system.shown(point)}"
    is_split = np.allclose(F - V, block, rtol=1e-7, atol=1e-9 * np.abs(V).max())
    yield None if is_split else f"{who} rests on an F and a V whose difference is not the Jacobian."
    radius = np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()
    yield None if np.isclose(said, radius, rtol=1e-6) else f"{who} is said to be {said:.6g}, but it is {radius:.6g}."
    (growth,) = system.growth_at(point, result.invader)
    if growth and abs(said - 1) > 1e-6:
        fate = "grows" if growth > 0 else "declines"
        yield None if (said > 1) == (growth > 0) else f"{who} is said to be {said:.6g}, but the invader {fate}."


def check_net_effects(trials: Trials, result: IndirectEffects, values: Values) -> Findings:
    """After the densities have moved as is said, the pressed species alone has lost one unit of per capita growth."""
    system = trials.system
    point = resting_point(system, result.equilibrium, values)
    own = np.flatnonzero(system.among(result.species))
    direct = system.slopes(point)[np.ix_(own, own)] / system.row(point)[own, None]
    said = np.array(list(map(float, system.evaluate(point, *result.matrix)))).reshape(direct.shape)
    if system.holds(result.valid_if, point) and np.isfinite(left := direct @ said + np.eye(len(own))).all():
        is_right = (np.abs(left) <= 1e-6 * (1 + np.abs(direct) @ np.abs(said))).all()
        yield None if is_right else f"the net effects at {system.shown(point)} do not make up for a press."


def _raised(values: Values, name: str) -> tuple[Values, mp.mpf]:
    step = _STEP * (abs(values[name]) or 1)
    return {**values, name: values[name] + step}, step


def check_sensitivity(trials: Trials, result: Sensitivity, values: Values) -> Findings:
    """Against a difference of the quantity itself, in high precision."""
    system, name = trials.system, str(result.parameter)
    if result.derivative.has(*result.model.states) or result.quantity.has(*result.model.states):
        return
    moved, step = _raised(values, name)
    here, said = system.evaluate(values, result.quantity, result.derivative)
    (there,) = system.evaluate(moved, result.quantity)
    if mp.isfinite(slope := (there - here) / step) and mp.isfinite(said):
        margin = 1e-12 * (abs(slope) + abs(here) * _STEP / step)
        wrong = f"the derivative by {name} is {float(slope):.6g}, but it is said to be"
        yield None if abs(said - slope) <= margin else f"{wrong} {float(said):.6g}."
        if result.sign is not None and abs(slope) > margin:
            yield None if mp.sign(slope) == result.sign else f"{wrong} of sign {result.sign}."


def check_responses(trials: Trials, result: Responses, values: Values) -> Findings:
    system, signs = trials.system, {RISES: 1, FALLS: -1, UNCHANGED: 0}
    here = resting_point(system, result.equilibrium, values)
    for parameter, row in result.ways.items():
        moved, step = _raised(values, str(parameter))
        there = placed(system, result.equilibrium, moved)
        for state, way in row.items():
            change = there[str(state)] - here[str(state)]
            is_clear = abs(change) > 1e-12 * _STEP * abs(here[str(state)])
            if way in signs and mp.isfinite(change) and (is_clear or way == UNCHANGED):
                wrong = f'the response of {state} to {parameter} is said to be "{way}", but it is'
                yield f"{wrong} {float(change / step):.6g}." if is_clear and mp.sign(change) != signs[way] else None
