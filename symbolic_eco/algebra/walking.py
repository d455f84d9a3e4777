"""Walk expressions with each shared part visited once. SymPy's own walks take time exponential in the sharing."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import sympy as sp


def distinct_nodes(expressions: Iterable[Any], is_opened: Callable[[Any], bool] = lambda _: True) -> Iterator[Any]:
    """Each subexpression once, without the insides of those that fail ``is_opened``."""
    seen, waiting = set(), list(expressions)
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if is_opened(node):
                waiting.extend(node.args)


def free_symbols(expressions: Iterable[Any]) -> set[Any]:
    """The union of the expressions' ``free_symbols``."""
    closed = (node for node in distinct_nodes(expressions, _binds_nothing) if not _binds_nothing(node))
    return set().union(*(node.free_symbols for node in closed))


def has_indexed(expressions: Iterable[Any]) -> bool:
    return any(isinstance(node, sp.Indexed) for node in distinct_nodes(expressions))


def _binds_nothing(node: Any) -> bool:
    return type(node).free_symbols is sp.Basic.free_symbols
