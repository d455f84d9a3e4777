"""Walk expressions with each shared part visited once. SymPy's own walks take time exponential in the sharing."""

from collections.abc import Callable, Iterable, Iterator

import sympy as sp

from symbolic_eco.algebra.sums.tables import Table


def distinct_nodes(roots: Iterable[sp.Basic], is_opened: Callable[..., bool] = lambda _: True) -> Iterator[sp.Basic]:
    """Each subexpression once, without the insides of those that fail ``is_opened``."""
    seen, waiting = set(), list(roots)
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if is_opened(node):
                waiting.extend(node.args)


def free_symbols(expressions: Iterable[sp.Basic]) -> set[sp.Basic]:
    """The union of the expressions' ``free_symbols``."""
    closed = (node for node in distinct_nodes(expressions, _binds_nothing) if not _binds_nothing(node))
    return set().union(*(node.free_symbols for node in closed))


def has_indexed(expressions: Iterable[sp.Basic]) -> bool:
    return any(isinstance(node, sp.Indexed) for node in distinct_nodes(expressions))


def size(expression: sp.Basic | sp.MatrixBase, known: dict[sp.Basic, int] | None = None) -> int:
    """How many symbols and numbers it takes to write. ``known`` keeps the sizes of parts between calls."""
    known = {} if known is None else known
    if isinstance(expression, sp.MatrixBase):
        return sum(size(entry, known) for entry in expression)
    if not expression.args or isinstance(expression, sp.Indexed | sp.IndexedBase):
        return int(expression is not sp.S.NegativeOne)
    if expression not in known:
        parts = expression.args[:1] if isinstance(expression, sp.Sum | Table) else expression.args
        known[expression] = sum(size(part, known) for part in parts) + isinstance(expression, sp.Sum)
    return known[expression]


def conjuncts(condition: sp.Basic) -> tuple[sp.Basic, ...]:
    """The parts that "and" joins, and none for true. The order of ``And.make_args`` changes with the hash seed."""
    return () if condition is sp.true else condition.args if isinstance(condition, sp.And) else (condition,)


def _binds_nothing(node: sp.Basic) -> bool:
    return type(node).free_symbols is sp.Basic.free_symbols
