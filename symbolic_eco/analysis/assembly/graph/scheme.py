"""The invasion scheme: for each community, who invades it and who is repelled. Sets of species are bit masks.

The graph's edges and cycles are read off it without building the graph: n species can have 3^n edges.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

Mask = int


@dataclass(frozen=True)
class Row:
    """One row of a scheme. An absent species in neither mask has a rate of zero, or one that varies."""

    present: Mask
    invaders: Mask
    repelled: Mask
    values: Sequence[float]

    @classmethod
    def by_signs(cls, present: Mask, signs: Sequence[int], values: Sequence[float]) -> "Row":
        return cls(present, mask_of([s > 0 for s in signs]) & ~present, mask_of([s < 0 for s in signs]), values)


@dataclass(frozen=True, eq=False)
class Scheme:
    """Rows run from the emptiest community to the fullest.

    Attributes
    ----------
    values
        A resident's density, and an absent species' invasion rate. NaN where there is no single value.
    unsolved
        How many sets of species were not settled.
    singular
        Sets whose equations are dependent; those that are communities are continua of equilibria.
    unsettled
        Communities whose residents are not known to stay at one equilibrium, where that affects the rates.
    undefined
        Those of the unsolved sets at which a rate has no value.
    """

    names: tuple[str, ...]
    present: np.ndarray
    invaders: np.ndarray
    repelled: np.ndarray
    values: np.ndarray
    unsolved: int = 0
    singular: frozenset[Mask] = frozenset()
    unsettled: frozenset[Mask] = frozenset()
    notes: tuple[str, ...] = ()
    undefined: tuple[frozenset[str], ...] = ()

    @property
    def everyone(self) -> Mask:
        return (1 << len(self.names)) - 1

    @cached_property
    def is_proper(self) -> np.ndarray:
        return self.present != self.everyone

    @cached_property
    def resists(self) -> np.ndarray:
        """Whether every absent species is repelled."""
        return (self.present | self.repelled) == self.everyone

    @cached_property
    def has_tie(self) -> np.ndarray:
        """Whether some absent species neither invades nor is repelled."""
        return (self.present | self.repelled | self.invaders) != self.everyone

    @cached_property
    def continua(self) -> list[Mask]:
        return self.present[np.isin(self.present, list(self.singular))].tolist()

    def invasion_rates(self) -> np.ndarray:
        """``values``, with zero for the residents."""
        is_present = np.stack([(self.present >> at & 1).astype(bool) for at in range(len(self.names))], axis=1)
        return np.where(is_present, 0.0, self.values)

    def sets(self, masks: np.ndarray) -> list[frozenset[str]]:
        if len(masks) < 1 << len(self.names) // 2:
            return [frozenset(self.listed(mask)) for mask in masks.tolist()]
        half = len(self.names) // 2
        low = [frozenset(self.listed(mask)) for mask in range(1 << half)]
        high = [frozenset(self.listed(mask << half)) for mask in range(1 << len(self.names) - half)]
        halves = zip((masks & len(low) - 1).tolist(), (masks >> half).tolist(), strict=True)
        return [low[a] | high[b] for a, b in halves]

    def listed(self, mask: Mask) -> list[str]:
        return [self.names[at] for at in members(mask)]

    def label(self, mask: Mask) -> str:
        return f"{{{', '.join(self.listed(mask))}}}" if mask else "the empty community"


def members(mask: Mask) -> list[int]:
    return [at for at in range(int(mask).bit_length()) if mask >> at & 1]


def mask_of(flags: Sequence[bool]) -> Mask:
    return sum(1 << at for at, flag in enumerate(flags) if flag)


Rows = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def as_rows(communities: Sequence[Row], size: int) -> Rows:
    masks = np.array([(c.present, c.invaders, c.repelled) for c in communities], dtype=np.int32).reshape(-1, 3)
    return masks[:, 0], masks[:, 1], masks[:, 2], np.array([c.values for c in communities]).reshape(-1, size)


def in_order(blocks: list[Rows], size: int) -> Rows:
    """The blocks joined, by richness and then by the order of the species. Empties ``blocks``, to spare memory."""
    present, invaders, repelled = (np.concatenate([block[at] for block in blocks]) for at in range(3))
    key = np.zeros(len(present), dtype=np.int64)
    for at in range(size):
        key += (present >> at & 1) * np.int64((1 << size) - (1 << size - 1 - at))
    order = np.argsort(key)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    values, end = np.empty((len(order), size)), len(order)
    while blocks:
        part = blocks.pop()[3]
        values[place[end - len(part) : end]] = part
        end -= len(part)
    return present[order], invaders[order], repelled[order], values


def successors(scheme: Scheme, row: int) -> np.ndarray:
    """The rows that this one has an edge to."""
    source, present = scheme.present[row], scheme.present
    gains_invade = present & ~(source | scheme.invaders[row]) == 0
    losses_are_repelled = source & ~(present | scheme.repelled) == 0
    return np.flatnonzero(gains_invade & losses_are_repelled & (present != source))


def find_cycle(scheme: Scheme) -> list[int] | None:
    """The rows along one cycle, or None if the graph is acyclic."""
    for rows in _groups(scheme):
        if cycle := _search(scheme, rows):
            return rows[cycle].tolist()
    return None


def _groups(scheme: Scheme) -> Iterator[np.ndarray]:
    """Groups of rows that no cycle can leave: along a cycle, a species that changes is both gained and lost."""
    rows, group = np.arange(len(scheme.present)), np.zeros(len(scheme.present), dtype=np.int64)
    while len(rows):
        starts = np.flatnonzero(np.diff(group, prepend=-1))
        sizes = np.diff(starts, append=len(rows))
        gained, lost = (np.bitwise_or.reduceat(masks[rows], starts) for masks in (scheme.invaders, scheme.repelled))
        key = group << len(scheme.names) | scheme.present[rows] & ~np.repeat(gained & lost, sizes)
        _, group, counts = np.unique(key, return_inverse=True, return_counts=True)
        if len(counts) == len(starts):
            yield from np.split(rows, starts[1:])
            return
        kept = np.flatnonzero(counts[group] > 1)
        kept = kept[np.argsort(group[kept], kind="stable")]
        rows, group = rows[kept], group[kept]


def _search(scheme: Scheme, rows: np.ndarray) -> list[int] | None:
    """Depth first, with each set of rows held as the bits of one integer."""

    def rows_without(masks: np.ndarray, species: int) -> int:
        return int.from_bytes(np.packbits(masks >> species & 1 == 0, bitorder="little").tobytes(), "little")

    present = scheme.present[rows]
    barred = scheme.everyone & ~(present | scheme.invaders[rows])
    unrepelled = scheme.everyone & ~(present | scheme.repelled[rows])
    lacking = [rows_without(present, at) for at in range(len(scheme.names))]
    keeping_or_repelling = [rows_without(unrepelled, at) for at in range(len(scheme.names))]
    unseen, on_path = (1 << len(rows)) - 1, 0
    path = [(-1, unseen)]
    while path:
        if not (onward := path[-1][1] & unseen):
            on_path &= ~(1 << max(path.pop()[0], 0))
            continue
        at = onward.bit_length() - 1
        unseen ^= 1 << at
        targets = unseen | on_path
        for species in members(int(barred[at])):
            targets &= lacking[species]
        for species in members(int(present[at])):
            targets &= keeping_or_repelling[species]
        if closing := targets & on_path:
            visited = [row for row, _ in path]
            return [*visited[max(visited.index(row) for row in members(closing)) :], at]
        on_path |= 1 << at
        path.append((at, targets))
    return None
