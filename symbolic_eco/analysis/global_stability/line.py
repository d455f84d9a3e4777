"""One state: the sign of its change, and for a map the absence of a cycle of period two."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import is_undefined, positive, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.global_stability.system import Argument, Reader, System, is_zero
from symbolic_eco.show.document import Hat, Part

_ENVELOPED = ", which is its own inverse. So there is no cycle of period two, and every orbit converges (Cull)."
_SCHWARZIAN = (
    "has at most one hump, its Schwarzian derivative is negative where it falls, and the equilibrium is locally "
    "stable. By the theorem of Allwright and Singer it attracts every orbit."
)


def on_a_line(system: System) -> Argument | None:
    if len(system.rates) != 1 or not system.is_smooth("inside", kinks=True):
        return None
    ((x, rate),) = system.rates.items()
    if (system.discrete and not _maps_inside(system)) or not _moves_toward(system):
        return None
    if system.whole is not None and not system.at_rests(system.invaded, inside=False):
        return None
    lead: list[Part] = ["At every other value, ", x, " changes in the direction of the equilibrium. "]
    if system.whole is not None and system.walls:
        lead.append("It grows away from any other equilibrium at an end of its range. ")
    if not system.discrete or system.touching:
        return Argument("one species", tuple(lead))
    ending = _without_two_cycle(system, x, rate)
    return Argument("one species", (*lead, *ending)) if ending else None


def _maps_inside(system: System) -> bool:
    return all(system.is_positive(wall.xreplace(system.rates)) for wall in system.walls)


def _changes_sign(system: System, function: sp.Expr, strict: bool = True) -> bool:
    """Whether it is above zero below the equilibrium, and below zero above it."""
    ((x, centre),) = system.centre.items()
    return all(system.is_positive(side * function, strict, where=[side * (centre - x)]) for side in (1, -1))


def _moves_toward(system: System) -> bool:
    ((x, rate),) = system.rates.items()
    change = rate - x if system.discrete else rate
    if system.touching:
        inward = derivative(system.touching[0], x)
        if system.is_positive(-inward * change):
            return True
        # A per capita growth that falls with density is below its value at zero.
        has_slope = system.touching == (x,) and system.is_smooth("closed")
        return has_slope and system.is_positive(change - x * derivative(change, x), False) and system.is_sink()
    if system.is_smooth("inside"):
        # A function that falls through each of its zeros has only one.
        slope = derivative(change, x)
        if x in system.walls and system.is_positive(change - x * slope):
            return True
        if system.at_rests(lambda _, read: positive(-read(slope)), inside=True):
            return True
    return _changes_sign(system, change)


def _without_two_cycle(system: System, x: sp.Expr, rate: sp.Expr) -> list[Part]:
    centre, is_smooth = system.centre[x], system.is_smooth("inside")
    slope = derivative(rate, x)
    if system.is_positive(slope, False) if is_smooth else _changes_sign(system, centre - rate, strict=False):
        return ["The map never carries it past the equilibrium, so every orbit converges monotonically."]
    if is_smooth and (found := _by_slopes(system, x, rate, slope)):
        return found
    for mirror in (2 * Hat(x) - x, *([Hat(x) ** 2 / x] if x in system.walls else [])):
        if _changes_sign(system, mirror.xreplace({Hat(x): centre}) - rate):
            return ["The map is enveloped by ", mirror, _ENVELOPED]
    if _changes_sign(system, substituted(rate, {x: rate}) - x):
        return ["So it does over two steps. There is thus no cycle of period two, and every orbit converges (Coppel)."]
    return []


def _by_slopes(system: System, x: sp.Expr, rate: sp.Expr, slope: sp.Expr) -> list[Part]:
    """If x times the map rises, the map is enveloped. Otherwise it may have a negative Schwarzian derivative."""
    rise, is_density = rate + x * slope, system.walls == (x,)
    if is_density and system.is_positive(rise):
        return ["The map is enveloped by ", Hat(x) ** 2 / x, _ENVELOPED]
    bend = derivative(slope, x)
    ratio = tidy(bend / slope)
    if is_undefined(ratio) or not system.is_positive(1 + substituted(slope, dict(system.centre)), strict=False):
        return []

    def is_schwarzian(read: Reader) -> Boolean:
        is_negative = positive(read(ratio**2 / 2 - derivative(ratio, x)))  # with its denominators cleared
        return (
            positive(read(slope))
            | (is_zero(read(slope)) & positive(-read(bend)))
            | (positive(-read(slope)) & is_negative)
        )

    if system.holds(is_schwarzian):
        return ["The map ", _SCHWARZIAN]
    # With a second density in the claim, one of the two holds throughout for each set of parameters.
    rises = positive(rise.xreplace({x: sp.Dummy("other", positive=True)}))
    if is_density and system.holds(lambda read: rises | is_schwarzian(read)):
        return [
            "For some parameters the map is enveloped by ",
            Hat(x) ** 2 / x,
            _ENVELOPED,
            " For the rest it ",
            _SCHWARZIAN,
        ]
    return []


def has_two_cycle(system: System) -> bool:
    """With numbers: somewhere two steps of a map lead no nearer, which they must if every orbit is to converge."""
    if len(system.rates) != 1 or not system.discrete or system.context.model.parameters:
        return False
    ((x, rate),) = system.rates.items()
    if not system.is_smooth("inside", kinks=True) or not _maps_inside(system):
        return False
    gap, twice = x - system.centre[x], substituted(rate, {x: rate}) - x
    return system.somewhere(lambda read: ~is_zero(read(gap)) & positive(read(gap * twice), strict=False))
