"""The invasion scheme: for each community, who invades it and who is repelled. Sets of species are bit masks."""

from collections.abc import Sequence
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

    def is_present(self) -> np.ndarray:
        """A table of truth values, shaped as ``values``."""
        return np.stack([(self.present >> at & 1).astype(bool) for at in range(len(self.names))], axis=1)

    def sets(self, masks: np.ndarray) -> list[frozenset[str]]:
        if len(masks) < 1 << len(self.names) // 2:
            return [frozenset(self.listed(mask)) for mask in masks.tolist()]
        half = len(self.names) // 2
        low = [frozenset(self.listed(mask)) for mask in range(1 << half)]
        high = [frozenset(self.listed(mask << half)) for mask in range(1 << len(self.names) - half)]
        return [
            low[a] | high[b] for a, b in zip((masks & len(low) - 1).tolist(), (masks >> half).tolist(), strict=True)
        ]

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
