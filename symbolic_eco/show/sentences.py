"""Text and mathematics side by side."""

from collections.abc import Callable, Iterable

import sympy as sp

from symbolic_eco.show.document import Cell, Part


def parts_of(cell: Cell) -> tuple[Part, ...]:
    return cell if isinstance(cell, tuple) else (cell,)


def joined(cell: Cell, text: Callable[[str], str], mathematics: Callable[[sp.Basic], str], between: str = "") -> str:
    """A cell in one format, which says how to write its text and its mathematics."""
    return between.join(text(part) if isinstance(part, str) else mathematics(part) for part in parts_of(cell))


def listed(items: Iterable[Part], most: int | None = None) -> list[Part]:
    """The items with commas between them. Those after the first ``most`` are only counted."""
    entries = list(items)
    parts = [part for entry in entries[:most] for part in (", ", entry)][1:]
    return parts if most is None or len(entries) <= most else [*parts, f" and {len(entries) - most} more"]
