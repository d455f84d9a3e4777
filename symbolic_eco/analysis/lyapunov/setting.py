"""The arguments of the public functions, checked and put in the model's terms."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from numbers import Real

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_eco.algebra.budget import Budget
from symbolic_eco.algebra.signs import is_undefined, positive, tidy
from symbolic_eco.algebra.solve.cases import substituted
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.equilibria.arguments import conditions_in, feasible_point, read_in
from symbolic_eco.analysis.equilibria.conserved import kept_totals
from symbolic_eco.analysis.equilibria.solver import Where
from symbolic_eco.analysis.lyapunov.coordinates import Coordinates, choices, linear_followers, slacks_of
from symbolic_eco.analysis.lyapunov.frame import Frame
from symbolic_eco.errors import AnalysisError, ModelError
from symbolic_eco.model.families import family_name
from symbolic_eco.model.model import Model
from symbolic_eco.show.document import Hat
from symbolic_eco.show.printing import as_text

_LARGEST_DENOMINATOR = 10**5
_ROUNDING = 1e-15


def marked_names(model: Model, states: Iterable[sp.Expr]) -> dict[str, sp.Expr]:
    """``N_hat`` and ``N_star`` name the equilibrium's N, unless the model uses them."""
    marked = {f"{family_name(state)}_{mark}": state for state in states for mark in ("hat", "star")}
    return {name: state for name, state in marked.items() if name not in model}


def read_function(frame: Frame, function: sp.Expr | str) -> sp.Expr:
    """V in the model's states and their hats."""
    model = frame.model
    hats = {name: Hat(state) for name, state in marked_names(model, model.states).items()}
    if isinstance(function, str):
        function = read_in(function, model, hats)
    if not isinstance(function, sp.Expr | Real) or isinstance(function, bool | sp.MatrixBase):
        raise ModelError("V must be one expression of the states, as in check_lyapunov(m, V, at=eq).")
    if isinstance(function, sp.Expr):
        function = function.xreplace({number: _meant(number) for number in function.atoms(sp.Float)})
    function = model.resolve(function)
    function = function.xreplace({s: hats[s.name] for s in function.atoms(sp.Symbol) if s.name in hats})
    if is_undefined(frame.inside(function)):
        raise ModelError("V is not finite. For a species that is absent, write x in place of x - xs - xs*log(x/xs).")
    if function.has(sp.I) or function.atoms(AppliedUndef):
        raise ModelError("V must be a real formula, with no imaginary number and no function that is left undefined.")
    return function


def levelled(frame: Frame, function: sp.Expr) -> sp.Expr:
    """V plus the multiples of the ties that make it flat at the equilibrium. Along orbits it is the same function."""
    for tie in frame.ties:
        for x in [x for x in frame.varying(tie) if x.is_positive][-1:]:
            slope = tidy((derivative(function, x) / derivative(tie, x)).xreplace(frame.centre))
            function -= 0 if is_undefined(slope) else slope * tie
    return function


def _meant(number: sp.Float) -> sp.Expr:
    """SymPy turns 0.1*(x - 23/3) into 0.1*x - 0.766666666666667, which read as a decimal would spoil V."""
    fraction = sp.Rational(number).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if abs(fraction - number) <= _ROUNDING * abs(number) else number


def frame_for(model: Model, at: Where | None, given: object, budget: Budget, name: str) -> Frame:
    """The frame in which each state is a variable."""
    model.require_autonomous(name)
    conditions = conditions_in(model, given)
    point = feasible_point(model, at, conditions, budget)

    def checked() -> Frame:
        frame = Frame(point, conditions)
        for total in kept_totals(model):
            if not frame.is_zero((total.lhs - total.rhs).xreplace(dict(point.values))):
                raise AnalysisError(f"This equilibrium is not shown to have {as_text(total)}, as the model assumes.")
        return frame

    return budget.run(checked, "Checking the equilibrium")


def frames(plain: Frame, optional: Collection[sp.Expr], fewest_first: bool) -> Iterator[Frame]:
    """The frames to try in turn. The ``optional`` states may be left out if they only follow the others."""
    for coordinates in choices(plain.model):
        frame = plain if coordinates == Coordinates() else _within_limits(plain, coordinates)
        if frame is not None:
            shorter = _without_followers(frame, optional)
            yield from ([frame, shorter] if not fewest_first else [shorter]) if shorter else [frame]
            if not frame.ties and _may_go_negative(frame):
                yield Frame(plain.equilibrium, plain.given, replace(coordinates, signed=True))


def _within_limits(plain: Frame, coordinates: Coordinates) -> Frame | None:
    """An equilibrium that may or may not be at a limit is assumed not to be."""
    rooms = (tidy(slack.xreplace(dict(plain.equilibrium.values))) for slack in coordinates.slacks)
    clear = [positive(room) for room in rooms if room != 0 and not plain.is_positive(room)]
    return None if sp.false in clear else Frame(plain.equilibrium, [*plain.given, *clear], coordinates)


def _without_followers(frame: Frame, optional: Collection[sp.Expr]) -> Frame | None:
    """With dz/dt = a - k*z and k > 0, z is bounded while a and k are, and settles when they do."""
    if frame.ties:
        return None
    slopes = linear_followers(frame.rates, [x for x, state in frame.state_of.items() if state in optional])
    for x, slope in list(slopes.items()):
        margins = (1 - slope, 1 + slope) if frame.model.discrete else (-slope,)
        if not all(map(frame.is_positive, margins)):
            del slopes[x]
            return _without_followers(frame, [frame.state_of[y] for y in slopes])
    followers = tuple(state for x, state in frame.state_of.items() if x in slopes)
    return Frame(frame.equilibrium, frame.given, replace(frame.coordinates, followers=followers)) if slopes else None


def _may_go_negative(frame: Frame) -> bool:
    lowest = (
        f if frame.model.discrete else substituted(f, {x: sp.S.Zero})
        for x, f in frame.rates.items()
        if x.is_nonnegative
    )
    return any(not is_undefined(rate) and not frame.is_positive(rate, strict=False) for rate in lowest)


def unused_constraints(model: Model) -> str:
    """A sentence on the limits and totals that no frame can use, if there are any."""
    used = (*kept_totals(model), *slacks_of(model))
    unused = " and ".join(as_text(rule) for rule in model.domain.constraints if rule not in used)
    return unused and f" No use is made of {unused}: only linear limits and conserved sums can be used."
