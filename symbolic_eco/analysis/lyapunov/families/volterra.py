"""Volterra's function for families of any size: V = sum of w (x - X - X log(x/X)), and of w x for absent members.

With X the equilibrium and g the per capita growth, dV/dt = sum of w (x - X) (g(x) - g(X)), plus w x g(X) for each
absent member. The first sum is the same whatever X is, so its sign is settled with X left as a name.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import networkx as nx
import sympy as sp

from symbolic_eco.algebra.signs import tidy
from symbolic_eco.algebra.sums.derivative import derivative
from symbolic_eco.algebra.sums.identities import gathered, is_zero, unshadowed
from symbolic_eco.algebra.sums.indices import free_names, outermost_sums, put, sum_over, switch
from symbolic_eco.algebra.sums.masks import compact
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.analysis.equilibria.families.community import has_per_capita, mentions, put_states
from symbolic_eco.analysis.lyapunov.families.rest_point import Place, RestPoint
from symbolic_eco.model.families import family_name, indices_of, rate_of
from symbolic_eco.show.document import Hat


def namesake(state: sp.Expr, **assumptions: bool) -> sp.Basic:
    """A new family, or symbol, with the indices of this state."""
    label = sp.Dummy(family_name(state), **assumptions)
    return sp.IndexedBase(label)[state.indices] if indices_of(state) else label


def over_members(point: RestPoint, state: sp.Expr, term: sp.Expr) -> sp.Expr:
    for index in indices_of(state):
        term = sum_over(term, index, point.community.scope.ranges[index])
    return term


def _per_capita(point: RestPoint, state: sp.Expr) -> sp.Expr:
    model = point.community.model
    return model.per_capita(state) if has_per_capita(model, state) else rate_of(model, state) / state


def weights_of(function: sp.Expr, point: RestPoint) -> dict[Place, sp.Expr] | None:
    """The weights, if the function has the slopes of a Volterra function about this point."""
    community, weights = point.community, {}
    normal = Normaliser(community.scope)
    for place in point.places:
        slope = unshadowed(derivative(function, place.state, community.scope), community.scope)
        pull = switch(slope, community.membership(place.group)) * place.state
        try:
            weight = tidy(normal(derivative(normal(pull), place.state, community.scope)))
        except ZeroDivisionError:
            return None
        if mentions(weight, community.model.states):
            return None
        if not is_zero(pull - weight * (place.state - place.density), community.scope):
            return None
        weights[place] = readable(weight, community.scope)
    return weights


class Volterra:
    """The function with these weights.

    Attributes
    ----------
    gaps, centres
        For each state, names for x - X and for X.
    """

    def __init__(self, point: RestPoint, weights: Mapping[Place, sp.Expr]) -> None:
        self.point, self.weights, self.scope = point, weights, point.community.scope
        self.normal = Normaliser(self.scope)
        self.states = list(point.densities)
        self.gaps = {state: namesake(state, real=True) for state in self.states}
        self.centres = {state: namesake(state, nonnegative=True) for state in self.states}

    def weight(self, state: sp.Expr) -> sp.Expr:
        own = {place: weight for place, weight in self.weights.items() if place.state == state}
        if len(set(own.values())) == 1:
            return next(iter(own.values()))
        return sp.Add(*(place.group.weight * weight for place, weight in own.items()))

    def function(self, density: Callable[[Place], sp.Expr] = lambda place: place.density) -> sp.Expr:
        total = sp.S.Zero
        for place, weight in self.weights.items():
            x, centre = place.state, density(place)
            term = x - centre - centre * sp.log(x / centre) if place.is_present else x
            total += over_members(self.point, x, place.group.weight * weight * term)
        return readable(total, self.scope)

    @cached_property
    def changes(self) -> dict[sp.Expr, sp.Expr]:
        """g(x) - g(X) for each state."""
        moved = {state: self.centres[state] + self.gaps[state] for state in self.states}
        rates = {state: _per_capita(self.point, state) for state in self.states}
        return {s: self.normal(put_states(g, moved) - put_states(g, self.centres)) for s, g in rates.items()}

    @cached_property
    def form(self) -> sp.Expr:
        """The first sum of dV/dt. It is quadratic in the gaps where growth is linear."""
        terms = (over_members(self.point, s, self.weight(s) * self.gaps[s] * self.changes[s]) for s in self.states)
        return self.normal(sp.Add(*terms))

    def in_densities(self, expression: sp.Expr) -> sp.Expr:
        """Where growth is not linear the signs rest on x and X being positive, which the gaps would hide."""
        if not mentions(expression, self.centres.values()):
            return expression
        return put_states(expression, {self.gaps[s]: self._levels[s] - self.centres[s] for s in self.states})

    @cached_property
    def _levels(self) -> dict[sp.Expr, sp.Expr]:
        return {state: namesake(state, nonnegative=True) for state in self.states}

    def restoring(self, state: sp.Expr) -> sp.Expr:
        """The d for which the form holds -sum d (x - X)^2: what each member does to itself alone."""
        gap, others = self.gaps[state], [gap for other, gap in self.gaps.items() if other != state]
        hidden = {
            total: sp.S.Zero for total in outermost_sums(self.changes[state]) if mentions(total, self.gaps.values())
        }
        own = put_states(self.changes[state].xreplace(hidden), dict.fromkeys(others, sp.S.Zero))
        return tidy(self.normal(-self.weight(state) * own / gap))

    def diagonal(self, state: sp.Expr) -> sp.Expr:
        return over_members(self.point, state, self.restoring(state) * self.gaps[state] ** 2)

    def rate(self, centres: Mapping[sp.Expr, sp.Expr], growth: Callable[[Place], sp.Expr]) -> sp.Expr:
        """dV/dt, with these formulas for X and for the growth of the absent."""
        form = gathered(self.normal(self.in_densities(self.form)), self.normal)
        absent = [place for place in self.weights if not place.is_present]
        terms = [
            over_members(self.point, p.state, p.group.weight * self.weights[p] * p.state * growth(p)) for p in absent
        ]
        return self.written(form, centres) + readable(sp.Add(*terms), self.scope)

    def written(self, expression: sp.Basic, centres: Mapping[sp.Expr, sp.Expr]) -> sp.Basic:
        values = {self.gaps[state]: state - centres[state] for state in self.states}
        values |= {self.centres[state]: centres[state] for state in self.states}
        values |= {self._levels[state]: state for state in self.states}
        return readable(put_states(expression, values), self.scope)

    def shown(self) -> tuple[sp.Expr, sp.Expr]:
        hats = {state: Hat(state) if state in self.point.community.whole else sp.S.Zero for state in self.states}

        def growth(place: Place) -> sp.Expr:
            rate = self.normal(put_states(_per_capita(self.point, place.state), self.centres))
            return self.written(compact(rate.xreplace({self.centres[place.state]: sp.S.Zero})), hats)

        return self.function(lambda place: Hat(place.state)), self.rate(hats, growth)


def balancing_weights(point: RestPoint) -> dict[sp.Expr, sp.Expr]:
    """Weights under which a consumer's gain cancels its resource's loss, and competition is symmetric, if any do."""
    states, ratios = list(point.densities), nx.DiGraph()
    ratios.add_nodes_from(states)
    shapes: dict[sp.Expr, sp.Expr] = {}
    for state in states:
        for other in states:
            ratio, member = _ratio(point, state, other)
            if ratio is None:
                continue
            if member != other or indices_of(other) != indices_of(state):
                own = [f for f in sp.Mul.make_args(ratio) if not free_names(f).isdisjoint(indices_of(state))]
                if own and free_names(sp.Mul(*own)).isdisjoint(indices_of(member)):
                    shapes.setdefault(state, 1 / sp.Mul(*own))
            if other != state:
                ratios.add_edge(state, other, ratio=ratio, member=member)
    weights: dict[sp.Expr, sp.Expr] = {}
    for root in sorted(states, key=lambda state: (state not in shapes, len(ratios[state]) < 2)):
        if root not in weights:
            weights[root] = shapes.get(root, sp.S.One)
            for state, other in nx.bfs_edges(ratios, root):
                edge = ratios.edges[state, other]
                weight = tidy(weights[state] * edge["ratio"])
                fits = free_names(weight).isdisjoint(set(indices_of(state)) - set(indices_of(edge["member"])))
                names = dict(zip(indices_of(edge["member"]), indices_of(other), strict=True))
                weights[other] = put(weight, names) if fits else shapes.get(other, sp.S.One)
    return {state: weights[state] for state in states}


def _ratio(point: RestPoint, state: sp.Expr, other: sp.Expr) -> tuple[sp.Expr | None, sp.Expr]:
    """w of a member of ``other`` over w of ``state`` that makes their effects on each other equal in size."""
    scope = point.community.scope
    members = [put(other, {index: scope.fresh(scope.ranges[index]) for index in indices_of(other)})]
    members += [other] if indices_of(other) == indices_of(state) and other != state else []
    for member in members:
        effects = []
        for target, source in ((state, member), (member, state)):
            names = dict(zip(indices_of(point.community.own(target)), indices_of(target), strict=True))
            effect = derivative(put(_per_capita(point, point.community.own(target)), names), source, scope)
            effects.append(Normaliser(scope)(switch(effect, dict.fromkeys(_deltas(state, member), sp.S.Zero))))
        if 0 not in effects and not mentions(ratio := tidy(effects[0] / effects[1]), point.community.model.states):
            return (-ratio if ratio.could_extract_minus_sign() else ratio), member
    return None, other


def _deltas(state: sp.Expr, member: sp.Expr) -> list[sp.Expr]:
    return [sp.KroneckerDelta(a, b) for a in indices_of(state) for b in indices_of(member) if a != b]
