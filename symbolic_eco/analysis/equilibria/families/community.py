"""Who is present in an indexed model: whole families, single members, or classes of members."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic_eco.algebra.sums.identities import is_zero
from symbolic_eco.algebra.sums.indices import Index, Range, free_names, is_index, put, put_members
from symbolic_eco.algebra.sums.scope import Scope, membership
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.common.growth import net_growth
from symbolic_eco.analysis.equilibria.presence import Names, State, growth_of, has_inflow, multiplied_out
from symbolic_eco.errors import AnalysisError
from symbolic_eco.model.families import family_name, indices_of, rate_of, sizes
from symbolic_eco.model.model import Model
from symbolic_eco.model.names import Name, as_names


class OutsideForms(AnalysisError):
    """The model is not of a form that is solved with the sums left in."""

    def __init__(self, model: Model, reason: str, instead: str = "") -> None:
        example = ", ".join(f"{size}=2" for size in sizes(model))
        super().__init__(f"{reason}. {instead}Fix the sizes with m.expand({example}), say, and analyse that model.")


@dataclass(frozen=True)
class Class:
    """The members at which ``weight`` is 1, and the families that are present there."""

    weight: sp.Expr
    present: frozenset[State]
    name: str = ""


@dataclass
class Community:
    """Every state that is not named here is zero.

    Attributes
    ----------
    whole
        Scalar states, and families (as ``own`` writes them) that are present in at least one class.
    singles
        Members that are present although the rest of their family is not.
    classes
        For a family that is not present throughout, the classes of its range.
    """

    model: Model
    named: Sequence[State] = ()
    whole: list[State] = field(default_factory=list)
    singles: list[sp.Indexed] = field(default_factory=list)
    classes: dict[tuple[Index, ...], list[Class]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """``named`` are the members that a question is about. They differ, and no family borrows their indices."""
        model = self.model
        if model.domain.real or model.domain.totals:
            raise OutsideForms(model, "States of either sign and assumed totals are not solved for at every size")
        members = [member for member in self.named if isinstance(member, sp.Indexed)]
        ranges = {at: span for m in members for at, span in zip(m.indices, self.spans(m), strict=True) if is_index(at)}
        ranges = {index: span for index, span in ranges.items() if index not in sizes(model)}
        pairs = [(a, b) for a, b in itertools.combinations(members, 2) if a.base == b.base and a.rank == 1]
        self.differ = sp.And(*(sp.Ne(*sorted([*a.indices, *b.indices], key=str)) for a, b in pairs))
        assumptions = [*model.assumptions, *conjuncts(self.differ)]
        self.scope = Scope([*model.states, *model.rates.values(), *members], {**model.indices, **ranges}, assumptions)
        self.reserved = set(ranges)
        self.aliases: dict[sp.Indexed, sp.Expr] = {}
        self.chosen: dict[sp.Indexed, sp.Expr] = {}
        self._own: dict[tuple[Range, ...], tuple[Index, ...]] = {}

    def spans(self, state: State) -> tuple[Range, ...]:
        return tuple(self.model.indices[index] for index in indices_of(declared(self.model, state)))

    def own(self, state: State) -> State:
        """A general member of the family. Families over one range get one index, so that their members pair up."""
        state, spans = declared(self.model, state), self.spans(state)
        if spans and spans not in self._own:
            chosen: list[Index] = []
            for index, span in zip(state.indices, spans, strict=True):
                taken = [*self.reserved, *chosen]
                chosen.append(self.scope.letter(span, taken) if index in taken else index)
            self._own[spans] = tuple(chosen)
        return state.base[self._own[spans]] if spans else state

    def add_whole(self, states: Iterable[State]) -> None:
        self.whole += [own for own in dict.fromkeys(map(self.own, states)) if own not in self.whole]

    def add_fed(self) -> None:
        """The states that have an inflow from outside, and so cannot be zero."""
        empty = dict.fromkeys(self.model.states, sp.S.Zero)
        rates = {s: multiplied_out(rate, s) for s, rate in self.model.rates.items() if has_inflow(self.model, s)}
        fed = [state for state, rate in rates.items() if not is_zero(put_states(rate, empty), self.scope)]
        self.singles = [member for member in self.singles if declared(self.model, member) not in fed]
        self.add_whole(fed)

    def set_apart(self, member: sp.Indexed, staying: Iterable[State]) -> None:
        """Only the families in ``staying`` have a member with this one's index.

        The two classes are written as deltas only at the end, so that a sum over the others stays one sum.
        """
        own = self.own(member)
        rest, one = (sp.IndexedBase(sp.Dummy(integer=True, nonnegative=True)) for _ in range(2))
        here = sp.KroneckerDelta(*own.indices, *member.indices)
        self.classes[own.indices] = [
            Class(rest[own.indices], self.classes_of(own)[0].present, f"For members other than {member}"),
            Class(one[own.indices], frozenset(staying), f"In the place of {member}"),
        ]
        self.scope.partitions.append((rest, one))
        self.aliases = {rest[own.indices]: 1 - here, one[own.indices]: here}
        self.chosen = membership((rest, one), one, *member.indices)

    def membership(self, group: Class) -> dict[sp.Indexed, sp.Integer]:
        """The values of the class families for a general member of this class."""
        partition = self.scope.classes(group.weight)
        return membership(partition, group.weight.base, *group.weight.indices) if partition else {}

    def only_where(self, weight: sp.Expr, condition: Boolean) -> Boolean:
        """The condition, for just those members at which ``weight`` is 1."""
        if weight not in self.aliases:
            return condition if weight == 1 else sp.Eq(weight, 0) | condition
        (delta,) = self.aliases[weight].atoms(sp.KroneckerDelta)
        return (sp.Ne if self.aliases[weight] == delta else sp.Eq)(*delta.args) | condition

    def classes_of(self, state: State) -> list[Class]:
        whole = frozenset(other for other in self.whole if indices_of(other) == indices_of(state))
        return self.classes.get(indices_of(state), [Class(sp.S.One, whole)])

    def sparse(self, densities: Mapping[sp.Indexed, sp.Expr]) -> dict[State, sp.Expr]:
        """Each state that is not whole, given the densities of its single members."""
        formulas = {own: sp.S.Zero for own in map(self.own, self.model.states) if own not in self.whole}
        for member, density in densities.items():
            own = self.own(member)
            formulas[own] += density * sp.Mul(*map(sp.KroneckerDelta, indices_of(own), indices_of(member)))
        return formulas

    @property
    def label(self) -> str:
        return ", ".join(map(str, [*self.singles, *self.whole])) or "nothing"


def declared(model: Model, state: State) -> State:
    """The left side of the equation that this state, or member, obeys."""
    return next(symbol for symbol in model.states if family_name(symbol) == family_name(state))


def listed_names(names: Names) -> list[Name]:
    return [] if names is None else list(as_names(names))


def is_whole(model: Model, name: Name, beside: Sequence[State] = ()) -> bool:
    """ "R" is a whole family and "R[1]" one member. So is "R[l]" whole, unless ``beside`` has its family or index."""
    state = model.state(name)
    if "[" not in str(name):
        return True
    shares = any(family_name(state) == family_name(o) or set(state.indices) & set(indices_of(o)) for o in beside)
    return not shares and all(is_index(at) and at not in sizes(model) for at in state.indices)


def put_states(expression: sp.Basic, values: Mapping[State, sp.Expr]) -> sp.Basic:
    """Put in formulas for families of states, and values for scalar ones, all at once."""
    scalars = {state: sp.Dummy() for state in values if not isinstance(state, sp.Indexed)}
    hidden = put_members(put(expression, scalars), {k: v for k, v in values.items() if k not in scalars})
    return put(hidden, {stand_in: values[state] for state, stand_in in scalars.items()})


def summands_alone(expression: sp.Expr) -> sp.Expr:
    """One term in place of each sum, which is enough to see a degree."""
    return expression.replace(sp.Sum, lambda summand, *_: summand)


def growth(model: Model, state: State) -> sp.Expr:
    """What is zero when a state that is present does not change: its per capita growth, where it has one."""
    own = declared(model, state)
    if (per_capita := growth_of(model, own)) is None:
        return rate_of(model, state) - (state if model.discrete else 0)
    return net_growth(model, put(per_capita, dict(zip(indices_of(own), indices_of(state), strict=True))))


def has_per_capita(model: Model, state: State) -> bool:
    return not has_inflow(model, declared(model, state))


def require_per_capita(model: Model, state: State) -> None:
    if not has_per_capita(model, state):
        raise OutsideForms(
            model, f"The rate of {state} is not its density times a per capita rate: it has an inflow from elsewhere"
        )


def mentions(expression: sp.Basic, states: Iterable[State]) -> bool:
    return not free_names(expression).isdisjoint(getattr(state, "base", state) for state in states)


def whole_families(model: Model, names: Names, option: str) -> list[State]:
    """The declared states of these names, which must not be single members."""
    for name in listed_names(names):
        if not is_whole(model, name):
            raise AnalysisError(f"{option} takes whole families, and {name} is one member. For that, use expand first.")
    return list(dict.fromkeys(declared(model, model.state(name)) for name in listed_names(names)))
