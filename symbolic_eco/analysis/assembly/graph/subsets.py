"""Equilibria and invasion rates of all 2^n sets of species, where per capita growth is linear.

Adding a species to a set is one pivot of a tableau, so the sets form a binary tree in which each costs O(n) and not
O(n^3). Every float carries a bound on its error. A set whose signs those bounds leave open is solved exactly.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from symbolic_eco.algebra.budget import Budget, progress
from symbolic_eco.analysis.assembly.graph.linear import LinearGrowth, Unsettled
from symbolic_eco.analysis.assembly.graph.scheme import Mask, Row, Rows, Scheme, as_rows, in_order, mask_of

RELATIVE_ERROR = 1e-7  # no density or rate that is kept as a float is further than this from the truth
_ROUNDING = np.finfo(float).eps  # twice the error of one operation
_FLOOR = 1e-150  # covers underflow
_SAFETY = 2.0  # covers rounding in the bounds themselves
_LEVELS_AT_ONCE = 12  # a block of this many levels stays in the processor's cache

Tableau = tuple[np.ndarray, np.ndarray, np.ndarray]  # values and error bounds as (column, species, set), and the sets


def linear_scheme(growth: LinearGrowth, budget: Budget) -> Scheme:
    size = len(growth.names)
    blocks: list[Rows] = []
    doubtful: list[Mask] = []
    left = 1 << size
    with np.errstate(all="ignore"):  # a zero pivot gives NaN, which leaves its sets in doubt
        for values, errors, masks in _all_sets(growth):
            if budget.expired:
                break
            rows, open_sets = _sort_out(values[0], errors[0] * _SAFETY, masks)
            blocks.append(rows)
            doubtful += _not_starved(growth, open_sets).tolist()
            left -= len(masks)
    found, singular, unsolved = _settle(growth, doubtful, budget)
    blocks.append(as_rows(found, size))
    return Scheme(growth.names, *in_order(blocks, size), unsolved=left + unsolved, singular=frozenset(singular))


def _all_sets(growth: LinearGrowth) -> Iterator[Tableau]:
    size = len(growth.names)
    # A species that does not limit itself is a zero pivot until those it lives on have been added.
    order = sorted(range(size), key=lambda at: growth.signs[at, at] == 0)
    values = np.vstack([-growth.floats.T[order], growth.floats[:, -1]])[:, :, None]
    waiting = [(values, np.abs(values) * _ROUNDING + _FLOOR, np.zeros(1, dtype=np.int32))]
    while waiting:
        tableau = waiting.pop()
        while len(tableau[0]) > 1:
            tableau = _branch(tableau, order[size + 1 - len(tableau[0])])
            if len(tableau[0]) > _LEVELS_AT_ONCE:
                waiting.append((tableau[0][..., 1:], tableau[1][..., 1:], tableau[2][1:]))
                tableau = tableau[0][..., :1], tableau[1][..., :1], tableau[2][:1]
        yield tableau


def _branch(tableau: Tableau, species: int) -> Tableau:
    """Each set without this species, and then each with it. The first column is the species' own, and is used up."""
    values, errors, masks = tableau
    count = len(masks)
    pivot, pivot_error = values[0, species], errors[0, species]
    margin = np.where(np.abs(pivot) > 2 * pivot_error, np.abs(pivot) - pivot_error, np.nan)
    ratio = -values[1:, species] / pivot
    size = np.abs(ratio)
    ratio_error = (errors[1:, species] + size * pivot_error) / margin + size * _ROUNDING + _FLOOR

    new_values, new_errors = np.empty((2, len(values) - 1, values.shape[1], 2 * count))
    new_values[..., :count], new_errors[..., :count] = values[1:], errors[1:]
    added, added_error = new_values[..., count:], new_errors[..., count:]
    np.multiply(values[0], ratio[:, None], out=added)
    added += values[1:]
    np.multiply(np.abs(added), _ROUNDING, out=added_error)
    added_error += errors[1:]
    added_error += np.abs(values[0]) * (ratio_error + size * _ROUNDING)[:, None]
    added_error += errors[0] * (size + ratio_error)[:, None]
    added[:, species], added_error[:, species] = ratio, ratio_error
    return new_values, new_errors, np.concatenate([masks, masks | 1 << species])


def _sort_out(values: np.ndarray, errors: np.ndarray, masks: np.ndarray) -> tuple[Rows, np.ndarray]:
    """The sets that are surely feasible, with accurate values; and those that are in doubt."""
    bits = (1 << np.arange(len(values), dtype=np.int32))[:, None]
    negative = np.bitwise_or.reduce((values < -errors) * bits)
    alive = np.flatnonzero(negative & masks == 0)
    values, negative, masks = values[:, alive], negative[alive], masks[alive]
    sure = (errors[:, alive] < np.abs(values) * RELATIVE_ERROR).all(axis=0)
    invaders = (1 << len(values)) - 1 & ~(masks | negative)
    return (masks[sure], invaders[sure], negative[sure], values.T[sure]), masks[~sure]


def _not_starved(growth: LinearGrowth, masks: np.ndarray) -> np.ndarray:
    """Without the sets in which some species can only decline, or only grow, whatever the densities."""
    for at, row in enumerate(growth.signs):
        if row[-1]:
            masks = masks[(masks >> at & 1 == 0) | (masks & mask_of(row[:-1] == row[-1]) != 0)]
    return masks


def _settle(growth: LinearGrowth, doubtful: list[Mask], budget: Budget) -> tuple[list[Row], list[Mask], int]:
    """The communities among these sets, the sets that are singular, and how many are left unsolved."""
    outcomes: dict[Mask, tuple[Row | None, bool]] = {}

    def work() -> None:
        for mask in progress(sorted(doubtful, key=int.bit_count), "sets solved exactly", len(doubtful)):
            with suppress(Unsettled):
                outcomes[mask] = growth.solve(mask)

    if doubtful:
        budget.attempt(work, None)
    found = [community for community, _ in outcomes.values() if community is not None]
    return found, [mask for mask, (_, singular) in outcomes.items() if singular], len(doubtful) - len(outcomes)
