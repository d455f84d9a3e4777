"""Give a range to each index, where a paper leaves it unsaid."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import sympy as sp
from sympy.utilities.iterables import connected_components

from symbolic_eco.read.source import Source
from symbolic_eco.read.syntax import Node

_FOR_ALL = (
    "Write one equation for all its members, with every term that any of them has. A state that some members lack is "
    "then absent there, as with equilibrium(m, classes=...), and any other term takes a factor p_i that is 0 or 1 "
    '("% eco: nonnegative p"). Or write an equation for each species: x_1, x_2 and so on.'
)


def plain_sums(node: Node, outer: Collection[str]) -> Node:
    r"""Sums as model text writes them: ``\sum_{k \in I}`` runs over k, and ``\sum_{i \neq j}`` over the new index."""
    if node.kind != "function" or node.value != "sum":
        return replace(node, args=tuple(plain_sums(part, outer) for part in node.args))
    rules: list[Node] = []
    for rule in node.args[1:]:
        if rule.kind == "compare" and rule.value == ("in",):
            span = rule.args[1].bare
            rule = replace(rule, value=("=",), args=(rule.args[0], span)) if span.kind == "range" else rule.args[0]
        elif rule.kind == "compare" and rule.value == ("!=",) and rule.args[1].kind == "name":
            own = {other.args[0].value for other in rules if other.args}
            if rule.args[0].value in set(outer) - own and rule.args[1].value not in set(outer) - own:
                rule = replace(rule, args=rule.args[::-1])
        rules.append(rule)
    bound = {(rule.args[0] if rule.kind == "compare" else rule).value for rule in rules}
    return replace(node, args=(plain_sums(node.args[0], {*outer, *bound}), *rules))


def index_ranges(
    formulas: list[Node], indices: Collection[str], given: dict[str, Node], source: Source, notes: list[str]
) -> list[tuple[Node, Node]]:
    """The range of each index that ``given`` lacks. Indices that stand in the same place of a family share one."""
    nodes = [node for formula in formulas for node in formula.walk()]
    first_use = {node.value: node for node in reversed(nodes) if node.kind == "name" and node.value in indices}
    taken = {node.value for node in nodes if node.is_symbol}
    _check_one_range(formulas, source)
    stated = _stated(nodes, indices)
    found = []
    for group in _groups(nodes, sorted(first_use, key=lambda name: first_use[name].at)):
        sets = {span for name in group for span in stated.get(name, []) if span.kind != "range"}
        if len(sets) > 1:
            raise source.error(max(span.at for span in sets), f"One family runs over two different sets. {_FOR_ALL}")
        spans = [given[name] for name in group if name in given]
        spans += [span for name in group for span in stated.get(name, []) if span.kind == "range"]
        if not spans:
            at, letter = first_use[group[0]].at, group[0]
            choices = ["n", letter.upper(), f"n_{letter}", f"size_{letter}"]
            size = next((name for name in choices if name not in taken), f"size_of_{letter}")
            taken.add(size)
            spans = [Node("range", at, None, (Node("constant", at, sp.S.One), Node("name", 0, size)))]
            notes.append(f"{', '.join(group)} {'are' if group[1:] else 'is'} taken to run from 1 to {size}.")
        own = {name: next((s for s in stated.get(name, []) if s.kind == "range"), spans[0]) for name in group}
        found += [(first_use[name], own[name]) for name in group if name not in given]
    return found


def _check_one_range(formulas: list[Node], source: Source) -> None:
    """An index has one range throughout a model, so a second one beside another equation would be lost."""
    first: dict[str, Node] = {}
    for formula in formulas:
        if is_range(formula) and (span := _without_brackets(formula.args[1].bare)).kind == "range":
            index = formula.args[0].value
            if first.setdefault(index, span) != span:
                message = f"{index} has another range above. For another family, use another letter. For a part of one:"
                raise source.error(formula.at, f"{message} {_FOR_ALL[0].lower()}{_FOR_ALL[1:]}")


def _stated(nodes: list[Node], indices: Collection[str]) -> dict[str, list[Node]]:
    """The ranges and sets written for each index, those beside an equation before those of sums."""
    stated: dict[str, list[Node]] = {}
    in_sums = {id(rule) for node in nodes if node.kind == "function" for rule in node.args}
    for node in sorted(nodes, key=lambda node: id(node) in in_sums):
        if is_range(node):
            span = node.args[1].bare
            if not any(part.kind == "name" and part.value in indices for part in span.walk()):
                stated.setdefault(node.args[0].value, []).append(_without_brackets(span))
    return stated


def is_range(node: Node) -> bool:
    r"""``i = 1, \dots, n`` or ``i \in I``."""
    if node.kind != "compare" or node.args[0].kind != "name":
        return False
    return node.value == ("in",) or (node.value == ("=",) and node.args[1].kind == "range")


def _without_brackets(span: Node) -> Node:
    return replace(span, args=tuple(end.bare for end in span.args))


def _groups(nodes: list[Node], indices: list[str]) -> list[list[str]]:
    places: dict[object, set[str]] = {}
    for node in nodes:
        if node.kind == "member":
            for position, part in enumerate(node.args):
                places.setdefault((node.value, position), set()).update([part.value] if part.kind == "name" else [])
        elif node.kind == "compare" and all(side.kind == "name" for side in node.args) and "in" not in node.value:
            places[node] = {side.value for side in node.args}
    links = [pair for shared in places.values() for pair in pairwise(shared & set(indices))]
    return [sorted(group, key=indices.index) for group in connected_components((indices, links))]
