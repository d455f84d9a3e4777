"""Edges and cycles of an invasion graph, without building it: n species can have 3^n edges."""

from collections.abc import Iterator

import numpy as np

from symbolic_eco.analysis.assembly.graph.scheme import Scheme, members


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
