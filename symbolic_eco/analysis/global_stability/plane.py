"""Two states in continuous time: the Poincaré-Bendixson theorem, with Dulac's criterion.

A bounded orbit tends to an equilibrium, a cycle, or a loop of orbits between equilibria. Suppose that none from inside
tends to an equilibrium on the boundary, and that those inside are no saddles. Then such a loop has no part inside, and
can only be the whole boundary.
"""

import itertools
from collections.abc import Iterator
from functools import partial

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.signs import is_undefined, positive, shortest, size, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.global_stability.bounds import boundedness
from symbolic_eco.analysis.global_stability.system import Argument, Face, Reader, System
from symbolic_eco.show.document import Part

_LARGEST_TO_FIT = 200
_LONGEST_POWER = 8
_REPELS = "No orbit from inside tends to an equilibrium on the boundary, or circles the boundary. "


def in_the_plane(system: System) -> Argument | None:
    if (bounded := _confined(system)) is None:
        return None
    if system.touching:
        if not (system.is_sink() and system.at_rests(lambda *_: sp.false, inside=True)):
            return None
        ending = (
            "There is no equilibrium inside the region, and so no cycle. This one is locally stable, and no orbit "
            "from inside tends to another. By the Poincaré-Bendixson theorem every orbit tends to this one."
        )
        return Argument("Poincaré-Bendixson", (*bounded, ending))
    if not _has_no_saddle(system) or not (no_cycle := _without_cycles(system)):
        return None
    # The basins of sinks are open, and cannot share out a connected region.
    ending = (
        "Every equilibrium inside is locally stable. By the Poincaré-Bendixson theorem each orbit tends to one, and "
        "so there is only one."
    )
    return Argument("Poincaré-Bendixson", (*bounded, _REPELS, *no_cycle, ending))


def cycle_around(system: System) -> tuple[Boolean, Argument] | None:
    """The condition under which the equilibrium is shown to have a cycle around it."""
    if len(system.rates) != 2 or system.discrete or system.touching or not system.is_smooth("closed"):
        return None
    repels = system.context.simplify(positive(substituted(system.jacobian.trace(), dict(system.centre))))
    if not system.context.can_hold(repels):
        return None
    system = system.given(repels)
    if (bounded := _confined(system)) is None or not _has_no_saddle(system):
        return None
    # The indices of the equilibria inside add up to one.
    ending = (
        "The equilibrium is the only one inside, and repels. By the Poincaré-Bendixson theorem every other orbit "
        "inside is a cycle around it, or tends to one."
    )
    return repels, Argument("Poincaré-Bendixson", (*bounded, _REPELS, ending))


def _confined(system: System) -> list[Part] | None:
    """Why orbits are bounded, if they are also shown to keep away from the boundary or tend to the centre on it."""
    if len(system.rates) != 2 or system.discrete or not system.is_smooth("closed") or not system.keeps_to_region():
        return None
    bounded = boundedness(system)
    if bounded is None or not (system.touching or _has_broken_boundary(system)):
        return None
    return bounded if system.at_rests(partial(_turns_away, system), inside=False) else None


def _turns_away(system: System, face: Face, read: Reader) -> Boolean:
    invaded = system.invaded(face, read)
    if invaded is sp.true or system.whole is not None or len(face) != 2:
        return invaded
    # At a corner where each state feeds the other, a positive eigenvalue makes a weighted sum of the two grow.
    normals = sp.Matrix([[derivative(wall, x) for x in system.rates] for wall in face])
    if system.are_parallel(face):
        return invaded
    (a, b), (c, d) = (normals * system.jacobian * normals.inv()).applyfunc(read).tolist()
    return invaded | (positive(b) & positive(c) & (positive(a + d) | positive(b * c - a * d)))


def _has_broken_boundary(system: System) -> bool:
    """Whether the boundary is no closed loop of orbits: it is unbounded, or has a corner that no loop can pass."""
    if any(all(system.is_positive(derivative(wall, x), False) for wall in system.walls) for x in system.rates):
        return True
    for corner in (system.on(face) for face in system.faces() if len(face) == 2):
        if corner and all(system.is_positive(wall.xreplace(corner), False) for wall in system.walls):
            if any(system.sign(substituted(rate, dict(corner))) for rate in system.rates.values()):
                return True
            if system.is_positive(substituted(system.jacobian.det(), dict(corner))):
                return True
    return False


def _has_no_saddle(system: System) -> bool:
    """At an equilibrium the determinant keeps its sign when a rate is divided by its density."""
    rates = [tidy(rate / x) if x in system.walls and _has_factor(rate, x) else rate for x, rate in system.rates.items()]
    (a, b), (c, d) = ([derivative(rate, x) for x in system.rates] for rate in rates)
    return system.at_rests(lambda _, read: positive(read(a * d - b * c)), inside=True)


def _has_factor(rate: sp.Expr, x: sp.Expr) -> bool:
    return bool(substituted(rate, {x: sp.S.Zero}) == 0)


def _without_cycles(system: System) -> list[Part]:
    """Also shows that the trace is negative at each equilibrium inside."""
    for function, divergence in _simple_multipliers(system):
        if system.is_positive(-divergence):
            return _dulac(function)
    slopes = system.jacobian
    for sign, kind in ((1, "cooperative"), (-1, "competitive")):
        is_monotone = all(system.is_positive(sign * slopes[link], False) for link in ((0, 1), (1, 0)))
        if is_monotone and system.at_rests(lambda _, read: positive(-read(slopes.trace())), inside=True):
            return [f"The two states are {kind}, which leaves no cycle in the plane. "]
    fitted = (_fitted(system, shape) for shape in _shapes(system))
    return next((_dulac(function) for function in fitted if function is not None), [])


def _dulac(function: sp.Expr) -> list[Part]:
    if function == 1:
        return ["The divergence of the rates is negative, so there is no cycle (Bendixson's criterion). "]
    long = [factor for factor in sp.Mul.make_args(function) if size(factor.as_base_exp()[1]) > _LONGEST_POWER]
    shown: list[Part] = [sp.Mul(*(factor for factor in sp.Mul.make_args(function) if factor not in long))]
    shown += [part for factor in long for part in (" and a power of ", factor.as_base_exp()[0])]
    return ["The rates times ", *shown, " have a negative divergence, so there is no cycle (Dulac's criterion). "]


def _divergence(system: System, function: sp.Expr) -> sp.Expr:
    """That of the rates times the function, over the function."""
    return system.jacobian.trace() + system.change(function) / function


def _shapes(system: System) -> list[sp.Expr]:
    """Positive functions that undo a saturation: one, the rates' denominators, and one over a functional response."""
    states = system.states
    divisors = [sp.denom(tidy(rate)) for rate in system.rates.values()]
    responses = [1 / slope for slope in (system.jacobian[0, 1], system.jacobian[1, 0]) if tidy(slope) != 0]
    shapes = [sp.S.One]
    for candidate in (*divisors, *responses):
        factors = sp.Mul.make_args(sp.factor_terms(tidy(candidate)))
        shape = sp.Mul(*(f for f in factors if f.has(*states) and f.as_base_exp()[0] not in states))
        # The divisor is asked about too, since a sign is shown only where there is a value.
        if shape not in shapes and all(map(system.sign, sp.fraction(shape))) and (sign := system.sign(shape)):
            shapes.append(sign * shape)
    return list(dict.fromkeys(shapes))


def _simple_multipliers(system: System) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    walls = [wall for wall in system.walls if system.growth_off(wall) is not None]
    densities = [x for x in system.rates if x in system.walls]
    subsets = [walls, *(chosen for count in (2, 1, 0) for chosen in itertools.combinations(densities, count))]
    for shape in _shapes(system):
        for divisor in dict.fromkeys(sp.Mul(*chosen) for chosen in subsets):
            yield shape / divisor, _divergence(system, shape / divisor)


def _fitted(system: System, shape: sp.Expr) -> sp.Expr | None:
    """The shape times the powers of the densities that make the divergence peak at the equilibrium.

    There it has the sign of the trace, so such a function can work right up to a Hopf point.
    """
    states, centre = system.states, dict(system.centre)
    if any(x not in system.walls for x in states) or sum(map(size, centre.values())) > _LARGEST_TO_FIT:
        return None
    powers = [sp.Dummy("power", real=True) for _ in states]
    growth = sp.Add(*(power * system.rates[x] / x for power, x in zip(powers, states, strict=True)))
    top, bottom = sp.fraction(tidy(_divergence(system, shape) + growth))
    if not (sign := system.sign(bottom)):
        return None
    slopes = sp.Matrix([substituted(derivative(top, x), centre) for x in states])
    (a, b), (c, d) = slopes.jacobian(powers).applyfunc(tidy).tolist()
    u, v = (tidy(slope.xreplace(dict.fromkeys(powers, sp.S.Zero))) for slope in slopes)
    if not system.sign(determinant := tidy(a * d - b * c)):
        return None
    values = [tidy((b * v - d * u) / determinant), tidy((c * u - a * v) / determinant)]
    divergence = sign * top.xreplace(dict(zip(powers, values, strict=True)))
    if is_undefined(divergence) or not system.is_positive(-substituted(divergence, centre)):
        return None
    (xx, xy), (_, yy) = ([tidy(derivative(derivative(divergence, x), y)) for x in states] for y in states)
    is_concave = all(system.is_positive(minor, False) for minor in (-xx, -yy, xx * yy - xy**2))
    if not (is_concave or system.is_positive(-divergence)):
        return None
    return shape * sp.Mul(*(x ** shortest(value) for x, value in zip(states, values, strict=True)))
