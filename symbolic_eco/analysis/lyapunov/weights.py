"""Weights that make cross terms cancel, solved along a spanning tree of the interactions."""

from collections.abc import Iterable, Iterator, Mapping

import networkx as nx
import sympy as sp

from symbolic_eco.algebra.effort import spend
from symbolic_eco.algebra.signs import tidy
from symbolic_eco.analysis.lyapunov.certificate import monomials
from symbolic_eco.analysis.lyapunov.expansion import Variable
from symbolic_eco.analysis.lyapunov.frame import Frame

Weights = dict[Variable, sp.Expr]
Link = tuple[Variable, Variable, sp.Expr]  # the second weight over the first
Effects = Mapping[Variable, Mapping[Variable, sp.Expr]]


def cancelling_weights(frame: Frame, effects: Effects) -> Weights:
    """For dV/dt = sum_ij w_i effects[i][j] u_i u_j. A weight may be a function of its own state."""
    opposed, alike, unsure, one_way = [], [], [], []
    for at, i in enumerate(frame.variables):
        for j in frame.variables[at + 1 :]:
            forward, back = effects[i].get(j, sp.S.Zero), effects[j].get(i, sp.S.Zero)
            if forward != 0 and back != 0:
                ratio = tidy(forward / back)
                if frame.is_positive(-ratio):
                    opposed.append((i, j, -ratio))
                elif frame.is_positive(ratio):
                    alike.append((i, j, ratio))
                elif not frame.varying(ratio):  # go by the sign as written; the check turns it into a condition
                    must_cancel = i not in effects[i] or j not in effects[j] or ratio.could_extract_minus_sign()
                    unsure.append((i, j, -ratio if must_cancel else ratio))
            elif forward != back:
                # The source's own damping, given enough weight, outweighs its effect.
                target, source = (i, j) if forward != 0 else (j, i)
                damping = effects[i].get(i, sp.S.Zero) * effects[j].get(j, sp.S.Zero)
                if damping != 0 and frame.is_positive(ratio := tidy((forward + back) ** 2 / damping)):
                    one_way.append((target, source, ratio))
    # A state that does not limit itself can carry no cross term at all.
    links = sorted([*opposed, *alike, *unsure], key=lambda link: all(x in effects[x] for x in link[:2]))
    return along_tree(frame, [*links, *one_way])


def flow_weights(frame: Frame, terms: Mapping[Variable, sp.Expr]) -> Iterator[Weights]:
    """For compartments: each weighted flow into one cancels the flow out of another. ``terms`` are each dV_i/dt."""
    tables = {x: monomials(frame, term) for x, term in terms.items()}
    if any(table is None for table in tables.values()):
        return
    shared: dict[sp.Expr, Weights] = {}
    for x, table in tables.items():
        for monomial, coefficient in (table or {}).items():
            shared.setdefault(monomial, {})[x] = coefficient
    shared.pop(sp.S.One, None)
    products = sorted((m for m in shared if len(m.free_symbols) > 1), key=sp.default_sort_key)
    singles = [x for x in frame.variables if x in shared]
    for order in (singles[::-1], singles):
        equations = [shared[m] for m in (*products, *order) if len(shared[m]) > 1]
        if (weights := _solve_in_turn(frame, equations)) is not None:
            yield weights


def _solve_in_turn(frame: Frame, equations: list[Weights]) -> Weights | None:
    """Use each equation that, given those before, ties two groups of weights by a positive ratio."""
    links: list[Link] = []
    for _ in frame.variables:
        for equation in equations:
            weights, groups = _spread(frame, links)
            sums: Weights = {}
            for x, coefficient in equation.items():
                sums[groups[x]] = sums.get(groups[x], sp.S.Zero) + coefficient * weights[x]
            if len(sums) == 2:
                (i, first), (j, second) = sums.items()
                if not frame.is_zero(second) and frame.is_positive(ratio := tidy(-first / second)):
                    links.append((i, j, ratio))
    return along_tree(frame, links) if links else None


def along_tree(frame: Frame, links: Iterable[Link]) -> Weights:
    """The weights that the earliest links fix, scaled to be as short as they can."""
    weights, groups = _spread(frame, links)
    for root in dict.fromkeys(groups.values()):
        members = [x for x in frame.variables if groups[x] == root]
        factors = (factor for x in members for factor in sp.Mul.make_args(weights[x]))
        scales = [
            1 / f
            for f in dict.fromkeys(factors)
            if not frame.varying(f) and not f.is_number and f.as_base_exp()[0].is_Symbol
        ]
        scale = min([sp.S.One, *scales], key=lambda s: sum(len((s * weights[x]).free_symbols) for x in members))
        weights |= {x: scale * weights[x] for x in members}
    return weights


def _spread(frame: Frame, links: Iterable[Link]) -> tuple[Weights, dict[Variable, Variable]]:
    """Each weight, and the first state of the group that it is tied to."""
    spend(200 * len(frame.variables))
    tree, joined = nx.DiGraph(), nx.utils.UnionFind()
    tree.add_nodes_from(frame.variables)
    shapes = dict.fromkeys(frame.variables, sp.S.One)
    for i, j, ratio in links:
        spend(300)
        constant, moving = ratio.as_independent(*frame.variables, *frame.chords, as_Add=False)
        own, other = moving.xreplace(frame.chords).as_independent(j, as_Add=False)[::-1]
        if joined[i] != joined[j] and set(frame.varying(own)) <= {j} and set(frame.varying(other)) <= {i}:
            joined.union(i, j)
            tree.add_edges_from([(i, j, {"ratio": constant}), (j, i, {"ratio": 1 / constant})])
            shapes[i], shapes[j] = (1 / other if other != 1 else shapes[i]), (own if own != 1 else shapes[j])
    weights, groups = {}, {}
    for root in frame.variables:
        if root not in groups:
            weights[root], groups[root] = sp.S.One, root
            for i, j in nx.bfs_edges(tree, root):
                weights[j], groups[j] = tidy(weights[i] * tree[i][j]["ratio"]), root
    return {x: weights[x] * shapes[x] for x in frame.variables}, groups
