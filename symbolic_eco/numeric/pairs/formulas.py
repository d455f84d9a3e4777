"""The formulas for one pair, derived once and compiled."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.fixed_size import flattened, places, unrolled
from symbolic_eco.algebra.sums.indices import free_indices
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.competition.competitors import competitors
from symbolic_eco.analysis.competition.measures.mutual import (
    MutualInvasion,
    mutual_invasion,
    require_independent_of_absent,
)
from symbolic_eco.analysis.competition.measures.saavedra import linear_system
from symbolic_eco.analysis.competition.measures.spaak import own_growth
from symbolic_eco.analysis.competition.niche import niche
from symbolic_eco.analysis.invasion.rate import invasion_rate
from symbolic_eco.analysis.invasion.residents import Unsettled, has_linear_growth
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name
from symbolic_eco.model.model import Model
from symbolic_eco.numeric.lambdify import lambdify
from symbolic_eco.numeric.pairs.binding import Binding
from symbolic_eco.numeric.pairs.roles import Roles

DENSITY = "(density)"
_DENSITY = sp.Symbol(DENSITY, positive=True)


@dataclass(frozen=True)
class Member:
    """Where a symbol of the two-species model finds its values. On the species' axis, 0 and 1 are the pair."""

    parameter: str
    places: tuple[int, ...]


class Formulas:
    """Expressions compiled as they stand: a value of the wrong sign is for the caller to judge."""

    def __init__(self, expressions: Mapping[str, Any]) -> None:
        symbols = sorted({s for expression in expressions.values() for s in expression.free_symbols}, key=str)
        plain = {symbol: sp.Symbol(f"x{at}", real=True) for at, symbol in enumerate(symbols)}
        self._arguments = {new.name: old.name for old, new in plain.items()}
        renamed = {key: expression.xreplace(plain) for key, expression in expressions.items()}
        self._compiled = lambdify(renamed, check_digits=False)  # fitted values err far more than rounding does

    def __call__(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return dict(self._compiled({name: values[self._arguments[name]] for name in self._compiled.parameters}))


@dataclass(frozen=True)
class Derived:
    """The formulas take the values of ``members``, and those of ``sums`` if there are any.

    ``needed`` are the members that the model holds, which the diagonal of a matrix need not be.
    """

    members: dict[str, Member]
    sums: Formulas | None
    formulas: Formulas
    own_growth: tuple[Formulas, ...]
    notes: tuple[str, ...]
    needed: frozenset[str]
    measures: frozenset[str]


@dataclass(frozen=True)
class _Found:
    expressions: dict[str, Any]
    own_growth: list[tuple[sp.Expr, Boolean]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sums: dict[str, sp.Expr] = field(default_factory=dict)

    def add(self, species: int, **expressions: Any) -> None:
        self.expressions.update({f"{key}_{species}": value for key, value in expressions.items()})


def derive(binding: Binding, measures: Collection[str]) -> Derived:
    roles = binding.roles
    counts = {roles.species_axis: 2, **{axis: len(binding.labels[axis]) for axis in roles.other_axes}}
    members = {
        "_".join([name, *(str(at + 1) for at in place)]): Member(name, place)
        for name, axes in roles.parameters.items()
        for place in itertools.product(*(range(counts[axis]) for axis in axes))
    }
    if len(binding.species) > 2 and (checked := ("independent of absent", roles.species_axis)) not in roles.model.cache:
        require_independent_of_absent(roles.model, roles.model[roles.species_axis])
        roles.model.cache[checked] = True
    signed = frozenset(name for name, member in members.items() if _may_facilitate(binding, member))
    key = ("pairs", roles.family, tuple(counts.items()), signed, frozenset(measures))
    if key not in roles.model.cache:
        pair = _with_any_sign(roles.model.replace(values={}).expand(counts), signed)
        keeps_sums = roles.other_axes and not signed and roles.has_one_family_of_species and has_linear_growth(pair)
        keeps_sums = keeps_sums and _always_settles(roles)
        found = _from_sums(roles, counts, measures) if keeps_sums else _from_pair(pair, roles.family, measures)
        with_sign = (p for p in pair.parameters if p.is_nonnegative or p.is_nonpositive)
        signs = [sp.Ge(p if p.is_nonnegative else -p, 0, evaluate=False) for p in with_sign]
        allowed = sp.And(*signs, *pair.assumptions, found.expressions.pop("habitat"), evaluate=False)
        formulas = Formulas({**found.expressions, "allowed": allowed})
        own = tuple(Formulas({"growth": growth, "holds": holds}) for growth, holds in found.own_growth)
        sums, needed = Formulas(found.sums) if found.sums else None, frozenset(map(str, pair.parameters))
        notes = tuple(dict.fromkeys(found.notes))
        roles.model.cache[key] = Derived(members, sums, formulas, own, notes, needed, frozenset(measures))
    return roles.model.cache[key]


def _may_facilitate(binding: Binding, member: Member) -> bool:
    is_between = binding.roles.is_pairwise(member.parameter) and member.places[0] != member.places[1]
    return is_between and bool((binding.arrays[member.parameter] <= 0).any())


def _with_any_sign(model: Model, names: Collection[str]) -> Model:
    """Formulas that were simplified for positive coefficients need not hold for others."""
    real = {symbol: sp.Symbol(symbol.name, real=True) for symbol in model.parameters if symbol.name in names}
    rates = {state: rate.xreplace(real) for state, rate in model.rates.items()}
    assume = [assumption.xreplace(real) for assumption in model.assumptions]
    return model.replace(rates=rates, definitions={}, assume=assume, holds_if=model.holds_if.xreplace(real))


def _always_settles(roles: Roles) -> bool:
    """Whether each species alone has one end state, however many resources there are."""
    first, second = f"{roles.family}[1]", f"{roles.family}[2]"
    try:
        return competitors(roles.model, first, second, None).residents_on_lines() is sp.true
    except Unsettled:
        return False


def _from_pair(model: Model, family: str, measures: Collection[str]) -> _Found:
    """From the model written out for two species."""
    species = [f"{family}_1", f"{family}_2"]
    rates = mutual_invasion(model, species[0], species[1], absent=())
    found = _overlap(model, species)
    found.expressions["habitat"] = rates.empty.holds
    found.notes.extend(rates.notes)
    for i, rest in enumerate(rates.monocultures):
        point = rest.point
        found.add(i, alone=rates.alone[i], invading=rates.invading[i], exists=point.feasible, density=point[species[i]])
        found.add(i, stable=rest.holds, no_pole=_no_pole(rates, i))
    if "saavedra" in measures:
        r, A, *_ = linear_system(model, rates.pair.species)
        for i in (0, 1):
            found.add(i, r=r[i], A0=A[i, 0], A1=A[i, 1])
    if "spaak_de_laender" in measures:
        found.own_growth.extend(own_growth(rates, i, _DENSITY)[0] for i in (0, 1))
    return found


def _from_sums(roles: Roles, counts: Mapping[str, int], measures: Collection[str]) -> _Found:
    """From the indexed model, whose sums over resources stay short however many there are. Growth must be linear."""
    model, species = roles.model, [f"{roles.family}[1]", f"{roles.family}[2]"]
    others = [name for name in map(family_name, model.states) if name != roles.family]
    found = _overlap(model, species)
    alone = [invasion_rate(model, name, others, timeout=None) for name in species]
    invading = [invasion_rate(model, species[i], [species[1 - i], *others], timeout=None) for i in (0, 1)]
    density = [invading[1 - i].equilibrium[species[i]] for i in (0, 1)]
    found.expressions["habitat"] = alone[0].valid_if
    for i, rate in enumerate(invasion.rate for invasion in alone):
        found.add(i, alone=rate, invading=invading[i].rate, exists=invading[1 - i].valid_if, density=density[i])
        found.add(i, stable=sp.true, no_pole=sp.true)
        if "saavedra" in measures:
            effects = {f"A{i}": rate / density[i], f"A{1 - i}": (rate - invading[i].rate) / density[1 - i]}
            found.add(i, r=rate, **effects)
        if "spaak_de_laender" in measures:
            share, ends = _DENSITY / density[i], (alone[i].equilibrium, invading[1 - i].equilibrium)
            around = [state for state in model.states if family_name(state) != roles.family]
            levels = (sp.Gt((1 - share) * ends[0][s] + share * ends[1][s], 0, evaluate=False) for s in around)
            found.own_growth.append((rate * (1 - share), sp.And(*levels)))
    return _at_size(found, model, {model[axis]: sp.Integer(count) for axis, count in counts.items()})


def _at_size(found: _Found, model: Model, numbers: Mapping[Any, sp.Integer]) -> _Found:
    """Each sum is written out once and given a name: it recurs in the condition on every resource."""
    totals = sp.Tuple(*found.expressions.values(), *found.own_growth).atoms(sp.Sum)
    closed = sorted((total for total in totals if not free_indices(total, numbers)), key=sp.default_sort_key)
    names = {total: sp.Symbol(f"(sum {at})", real=True) for at, total in enumerate(closed)}

    def written_out(expression: Any) -> Any:
        expression = expression.xreplace(names)
        if not isinstance(expression, Boolean):
            return flattened(unrolled(expression, numbers))
        parts = [(part, free_indices(part, numbers)) for part in conjuncts(expression)]
        cases = [unrolled(part, place) for part, free in parts for place in places(free, model.indices, numbers)]
        return sp.And(*map(flattened, cases))

    expressions = {key: written_out(expression) for key, expression in found.expressions.items()}
    sums = {name.name: flattened(unrolled(total, numbers)) for total, name in names.items()}
    own = [(written_out(growth), written_out(holds)) for growth, holds in found.own_growth]
    return _Found(expressions, own, found.notes, sums)


def _overlap(model: Model, species: list[str]) -> _Found:
    try:
        overlap = niche(model, species[0], species[1], absent=(), timeout=None)
    except AnalysisError as error:
        return _Found({}, notes=[f"There is no rho or fitness ratio. {error}"])
    if overlap.valid_if is sp.false:
        return _Found({}, notes=[f"There is no rho or fitness ratio: their formulas do not hold. {overlap.notes[-1]}"])
    return _Found({"rho": overlap.rho, "ratio": overlap.fitness_ratio, "has_rho": overlap.valid_if})


def _no_pole(rates: MutualInvasion, invader: int) -> Boolean:
    """Strong facilitation can take a denominator through zero, past which a growth rate means nothing."""
    model = rates.pair.model
    powers = model.per_capita(rates.pair.species[invader]).atoms(sp.Pow)
    below = [power.base for power in powers if power.exp.is_negative and power.base.has(*model.states)]
    ends = rates.empty.point.values, rates.monocultures[1 - invader].point.values
    return sp.And(*(sp.Gt(part.xreplace(dict(ends[0])) * part.xreplace(dict(ends[1])), 0) for part in below))
