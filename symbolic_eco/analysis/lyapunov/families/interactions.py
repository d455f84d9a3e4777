"""Global stability under any interaction matrix that is diagonally stable.

Where per capita growth is g(X) - A (x - X), Volterra's function with weights w has the derivative
-(x - X)^T diag(w) A (x - X), plus w x g(X) for each absent member. So it is enough that the absent decline and that
diag(w) A + A^T diag(w) is positive definite.
"""

import itertools

import sympy as sp

from symbolic_eco.algebra.sums.identities import is_zero
from symbolic_eco.algebra.sums.indices import put
from symbolic_eco.algebra.sums.matrices import LeastEigenvalue
from symbolic_eco.algebra.sums.normal_form import Normaliser, readable
from symbolic_eco.algebra.walking import conjuncts
from symbolic_eco.analysis.equilibria.families.community import has_per_capita, mentions
from symbolic_eco.analysis.equilibria.families.linear import Layout, is_linear
from symbolic_eco.analysis.equilibria.families.search import FamilyEquilibrium
from symbolic_eco.analysis.equilibria.presence import State
from symbolic_eco.analysis.lyapunov.families.rest_point import RestPoint
from symbolic_eco.analysis.lyapunov.families.volterra import Volterra, over_members
from symbolic_eco.analysis.lyapunov.result import GLOBAL, Lyapunov
from symbolic_eco.model.names import family_name, indices_of
from symbolic_eco.proof.verdict import Verdict
from symbolic_eco.show.document import Hat

_PARTS = {
    "zero": "",
    "positive": "Each term is a positive weight times x - X - X log(x/X), or times x.",
    "proper": "Each term grows without bound towards the edge.",
    "decreasing": "dV/dt is at most a quadratic form in x - X, which the condition makes negative definite.",
    "lasalle": "That form is zero nowhere else.",
}


def diagonally_stable(point: RestPoint, domain: str) -> Lyapunov | None:
    """The proof with its weights left as names. None unless growth is linear and every state limits itself."""
    community, rest = point.community, point.equilibrium
    model, states, scope = community.model, list(point.densities), community.scope
    if not isinstance(rest, FamilyEquilibrium) or any(len(indices_of(state)) > 1 for state in states):
        return None
    if not all(has_per_capita(model, state) and is_linear(model.per_capita(state), states) for state in states):
        return None
    layout, normal = Layout(community, states, everyone=True), Normaliser(scope)
    if any(is_zero(layout.slope(model.per_capita(state), state, state), scope) for state in states):
        return None
    # A positive factor of all of a row, such as r in r (1 - sum), goes into V's weight and leaves the matrix bare.
    growth, names, weights = {}, _weight_names(point), {}
    for state in states:
        terms = [term for term in sp.Add.make_args(normal(model.per_capita(state))) if mentions(term, states)]
        shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in terms))
        scale = sp.Mul(*(factor for factor in shared if factor.is_positive and not mentions(factor, states)))
        growth[state], weights[state] = normal(sp.Add(*terms) / scale), names[state] / readable(scale, scope)

    def weighted(row: State, column: State) -> sp.Expr:
        own = community.own(row)
        at = dict(zip(indices_of(own), indices_of(row), strict=True))
        losses = sp.Add.make_args(layout.slope(-put(growth[own], at), row, column))
        return sp.Add(*(put(names[own], at) * term for term in losses))

    def rate(centres: dict[State, sp.Expr]) -> sp.Expr:
        total = sp.S.Zero
        for row, own in itertools.product(states, states):
            column = layout.across(row, own)
            centre = put(centres[own], dict(zip(indices_of(own), indices_of(column), strict=True)))
            same = [sp.KroneckerDelta(*pair) for pair in zip(indices_of(row), indices_of(column), strict=False)]
            terms = sp.Add.make_args(weighted(row, column))
            alone = sp.Add(*(term for term in terms if set(same) & set(sp.Mul.make_args(term))))
            gaps = (row - centres[row]) * (column - centre)
            total -= over_members(point, row, over_members(point, column, (sp.Add(*terms) - alone) * gaps))
            if alone != 0:
                total -= over_members(point, row, put(alone * gaps, {column.indices[0]: row.indices[0]}))
        for place in (place for place in point.places if not place.is_present):
            term = place.group.weight * weights[place.state] * place.state * place.growth
            total += over_members(point, place.state, term)
        return readable(total, scope)

    volterra = Volterra(point, {place: weights[place.state] for place in point.places})
    function, change = volterra.function(), rate(point.densities)
    symmetric = layout.matrix(lambda row, column: weighted(row, column) + weighted(column, row))
    condition = sp.Gt(LeastEigenvalue(symmetric), 0, evaluate=False) & rest.uninvadable
    reason = (
        f"If the interactions are diagonally stable, the equilibrium is {GLOBAL} at every size, from {domain}. "
        f"That is, some positive weights {', '.join(map(str, names.values()))} must meet the condition below."
    )
    hats = {state: Hat(state) if state in community.whole else sp.S.Zero for state in states}
    return Lyapunov(
        model,
        rest,
        Verdict("proved", reason),
        function,
        change,
        {part: Verdict("proved", why) for part, why in _PARTS.items()},
        GLOBAL,
        domain,
        {str(state): weight for state, weight in weights.items()},
        rest.feasible,
        sp.And(*conjuncts(condition), *(sp.Gt(name, 0, evaluate=False) for name in names.values())),
        shown=(volterra.function(lambda place: Hat(place.state)), rest.with_hats(rate(hats))),
    )


def _weight_names(point: RestPoint) -> dict[State, sp.Expr]:
    model, states = point.community.model, list(point.densities)
    endings = [f"_{family_name(state)}" * (len(states) > 1) for state in states]
    stems = itertools.chain("wuz", (f"w{count}" for count in itertools.count(1)))
    stem = next(stem for stem in stems if not any(stem + ending in model for ending in endings))
    labels = (sp.Symbol(stem + ending, real=True) for ending in endings)
    return {
        state: sp.IndexedBase(label)[state.indices] if indices_of(state) else label
        for state, label in zip(states, labels, strict=True)
    }
