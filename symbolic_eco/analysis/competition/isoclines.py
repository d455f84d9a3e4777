"""The straight zero-growth isoclines of two species, with their environment at quasi-equilibrium."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.polynomials import Ring
from symbolic_eco.algebra.signs import above_zero, is_undefined, positive, shortest, tidy
from symbolic_eco.algebra.symbols import derivative
from symbolic_eco.analysis.common.context import Context
from symbolic_eco.analysis.common.growth import net_growth
from symbolic_eco.analysis.competition.pairing import Pair
from symbolic_eco.analysis.competition.results import Outcomes
from symbolic_eco.analysis.equilibria.fixed_size.quasi_equilibrium import quasi_equilibria, quasi_equilibrium
from symbolic_eco.analysis.equilibria.presence import Names, State
from symbolic_eco.analysis.equilibria.search import equilibrium
from symbolic_eco.analysis.equilibria.supports import solver_for
from symbolic_eco.analysis.invasion.rare_growth import growth_when_rare
from symbolic_eco.analysis.invasion.residents import DoesNotSettle, equilibria_among, has_one_end_state, settle_briefly
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import as_names, name_of


@dataclass(frozen=True)
class Isoclines:
    """Species i grows where ``growth[i] - sum_j effects[i][j] N_j`` is positive: these are r_i and b_ij.

    ``valid_if`` is what the lines themselves rest on, such as no eliminated state dying out beside either species
    alone. It need only be right where both species grow alone and limit themselves. Elsewhere ``habitat_if`` is
    needed too: that no eliminated state dies out without the two.
    """

    model: Model
    species: tuple[str, ...]
    growth: tuple[sp.Expr, ...]
    effects: tuple[tuple[sp.Expr, ...], ...]
    valid_if: Boolean = sp.true
    notes: tuple[str, ...] = ()
    habitat_if: Boolean = sp.true

    def rewritten(self, model: Model, rewrite: Callable[[sp.Basic], sp.Basic]) -> "Isoclines":
        """The same lines in the symbols of another model."""
        growth, *effects = (tuple(map(rewrite, row)) for row in (self.growth, *self.effects))
        valid_if, habitat_if = rewrite(self.valid_if), rewrite(self.habitat_if)
        return Isoclines(model, self.species, growth, tuple(effects), valid_if, self.notes, habitat_if)


@dataclass(frozen=True)
class _Line:
    """Zero growth is where ``growth - sum_j effects[j] N_j`` is zero, and ``growth`` is the rate at no density."""

    growth: sp.Expr
    effects: tuple[sp.Expr, ...]
    divides_the_plane: bool = True  # growth is known to be positive on one side and negative on the other


class TwoSpecies:
    """Two ``Competitors`` in a model of fixed size."""

    has_fixed_size = True

    def __init__(self, pair: Pair) -> None:
        self.pair, self.model = pair, pair.model
        self.environment: Sequence[State] = pair.environment
        self.absent: Sequence[State] = pair.absent

    @property
    def has_short_lines(self) -> bool:
        """With symbols, the lines give the paper's conditions, where listing what may die out would give pages."""
        model = self.model
        is_short = not self.environment or (model.parameters and not model.discrete and solver_for(model).is_linear)
        return bool(is_short) and model.domain.is_orthant

    def states_meant(self, through: Names) -> Sequence[State]:
        """Here "R" also stands for R_1, R_2, ..."""
        part = []
        for name in map(name_of, as_names(through)):
            family = [s for s in self.environment if s.name.rstrip("0123456789_") == name and name not in self.model]
            part += family or [self.model.state(name)]
        return list(dict.fromkeys(part))

    def isoclines(self, through: Sequence[State] = ()) -> Isoclines:
        return isoclines(self.pair, through)

    def residents_on_lines(self) -> Boolean:
        return residents_on_lines(self.pair)

    def by_invasion(self, classify: Callable[[Pair], Outcomes]) -> Outcomes:
        return classify(self.pair)


def isoclines(pair: Pair, through: Sequence[State] = ()) -> Isoclines:
    """Raises ``AnalysisError``, with the reason, unless both isoclines are straight."""
    pair.require_single_states()
    if pair.model.domain.totals:
        raise AnalysisError("Under an assumed total the densities do not vary freely, so isoclines say nothing.")
    model, zeros = pair.model, dict.fromkeys(pair.absent, sp.S.Zero)
    empty = dict.fromkeys(pair.species, sp.S.Zero)
    if not through:
        seen, condition = _environment(pair)
    else:
        values, condition = quasi_equilibrium(model, pair.environment, zeros)
        frozen = {state: value.xreplace(empty) for state, value in {**zeros, **values}.items() if state not in through}
        seen = {**frozen, **empty, **quasi_equilibrium(model, through, frozen)[0]}
    lines = [_line(pair, state, seen, may_solve=not through) for state in pair.species]
    persists = [sp.true]
    if not through:
        for at, (state, line) in enumerate(zip(pair.species, lines, strict=True)):
            if line.effects[at] != 0:
                alone = _holds(condition & model.holds_if, {**empty, state: line.growth / line.effects[at]})
                persists.append(alone if lines[1 - at].divides_the_plane else alone & _agrees(pair, lines, at))
    growth, effects = tuple(line.growth for line in lines), tuple(line.effects for line in lines)
    return Isoclines(model, pair.names, growth, effects, sp.And(*persists), pair.notes, _holds(condition, empty))


def residents_on_lines(pair: Pair) -> Boolean:
    """That each species alone settles with all of its environment present, as the isoclines take it to.

    One that has no such equilibrium must die out. Raises ``Unsettled`` where this is open or never so.
    """
    model, conditions = pair.model, []
    if not (model.discrete or pair.environment) and model.domain.is_orthant:
        return sp.true
    for state in pair.species:
        pool = [state, *pair.beside(state)]
        if has_one_end_state(model, pool):
            continue
        found, names = settle_briefly(model, pool, f"{state} alone"), set(map(str, pool))
        exists = sp.Or(*(point.feasible for point in equilibria_among(model, pool, ())))
        whole = sp.Or(*(holds for point, holds in found.ends if point.present == names))
        dies = sp.Or(*(holds for point, holds in found.ends if state.name not in point.present))
        conditions.append(found.valid_if & Context(model, found.valid_if).simplify(whole | (dies & ~exists)))
        if conditions[-1] is sp.false:
            raise DoesNotSettle(
                f"{state} alone settles with {found.ends[-1][0].label} present, and the isoclines need "
                f"{', '.join(sorted(names))}. Name what is lost in absent=, or use outcomes."
            )
    return sp.And(*conditions)


def _environment(pair: Pair) -> tuple[dict[State, sp.Expr] | None, Boolean]:
    """The other states in terms of the two species, and when that holds. None if there is no one such formula."""
    zeros = dict.fromkeys(pair.absent, sp.S.Zero)
    found = list(islice(quasi_equilibria(pair.model, pair.environment, zeros), 2))
    if len(found) > 1:
        return None, sp.true
    values, condition = found[0] if found else quasi_equilibrium(pair.model, pair.environment, zeros)  # says why not
    return {**zeros, **values}, condition


def _line(pair: Pair, state: State, seen: Mapping[State, sp.Expr] | None, may_solve: bool) -> _Line:
    model, empty, line = pair.model, dict.fromkeys(pair.species, sp.S.Zero), None
    if seen is None:
        habitat = dict(equilibrium(model, pair.environment, timeout=None).values)
        at_zero = shortest(net_growth(model, model.per_capita(state).xreplace(habitat)))
    else:
        growth = net_growth(model, model.per_capita(state).xreplace(seen))
        slopes = [derivative(growth, other) for other in pair.species]
        slopes = [tidy(slope) if slope.has(*pair.species) else slope for slope in slopes]
        at_zero = shortest(growth.xreplace(empty))
        if not sp.Tuple(*slopes).has(*pair.species):
            return _Line(at_zero, tuple(shortest(-slope) for slope in slopes))
        line = _linear_factor(model, growth, pair.species)
    if line is None and may_solve:
        line = _solved_line(pair, state)
    if line is None:
        raise AnalysisError(
            f"The zero-growth isocline of {state} is not one straight line (it is curved, or has several branches), so "
            "niche overlap depends on density and has no single value. invasion_rate and outcomes still apply, as do "
            "carroll and spaak_de_laender."
        )
    shape, divides = line
    scale = sp.S.One if is_undefined(at_zero) else at_zero
    alphas = [tidy(-derivative(shape, other) / shape.xreplace(empty)) for other in pair.species]
    if is_undefined(sp.Tuple(*alphas)) or scale == 0:
        raise AnalysisError(f"{state} cannot grow alone: its per capita growth at zero density is zero.")
    return _Line(scale, tuple(tidy(scale * alpha) for alpha in alphas), divides)


def _linear_factor(model: Model, growth: sp.Expr, species: Sequence[State]) -> tuple[sp.Expr, bool] | None:
    """The one factor of a rational growth rate that changes sign, if it is linear."""
    densities = {state: sp.Dummy(state.name, nonnegative=True) for state in species}
    growth = growth.xreplace(densities)
    ring = Ring([growth], list(densities.values()))
    if any(generator.has(*densities.values()) for generator in ring.generators[2:]):
        return None
    sign = Context(model).sign
    factors = [(f, n) for f, n in ring.factorisation(*ring.fraction(growth))[1] if max(f.degrees()[:2]) > 0]
    changing = [(f, exponent) for f, exponent in factors if exponent > 0 and not sign(ring.expression(f))]
    changing = changing or [(f, exponent) for f, exponent in factors if exponent > 0]
    if len(changing) != 1 or changing[0][1] != 1 or max(sum(m[:2]) for m in changing[0][0].monoms()) != 1:
        return None
    no_pole = all(sign(ring.expression(f)) for f, exponent in factors if exponent < 0)
    return ring.expression(changing[0][0]).xreplace({new: old for old, new in densities.items()}), no_pole


def _solved_line(pair: Pair, state: State) -> tuple[sp.Expr, bool] | None:
    """The isocline as the density at which the species and its environment are still, given its competitor's."""
    other = pair.species[1 - pair.species.index(state)]
    try:
        branches = quasi_equilibria(pair.model, [state, *pair.environment], dict.fromkeys(pair.absent, sp.S.Zero))
        found = list(islice(branches, 2))
    except AnalysisError:
        return None
    if len(found) != 1 or tidy(derivative(found[0][0][state], other)).has(other):
        return None
    return found[0][0][state] - state, False


def _agrees(pair: Pair, lines: Sequence[_Line], resident: int) -> Boolean:
    """That the invader grows just when the resident is on the inner side of its line, as a hump or a pole may undo."""
    own, other = lines[resident], lines[1 - resident]
    point = equilibrium(pair.model, [pair.species[resident], *pair.environment], timeout=None)
    invades = growth_when_rare(point, [pair.species[1 - resident]]).invades
    predicted = positive(other.growth - other.effects[resident] * own.growth / own.effects[resident])
    grows = [positive(line.growth) for line in lines]
    return Context(pair.model, *grows).simplify(point.feasible & ((invades & predicted) | (~invades & ~predicted)))


def _holds(condition: Boolean, values: Mapping[State, sp.Expr]) -> Boolean:
    gaps = {test: (test.gts - test.lts).xreplace(values) for test in condition.atoms(sp.Gt, sp.Ge, sp.Lt, sp.Le)}
    settled = {t: sp.false if is_undefined(g) else above_zero(g, isinstance(t, sp.Gt | sp.Lt)) for t, g in gaps.items()}
    return condition.xreplace(settled).xreplace(values)
