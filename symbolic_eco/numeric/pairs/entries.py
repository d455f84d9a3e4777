"""One parameter's values from one source, as an array whose axes carry names."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symbolic_eco.algebra.masked import without_masks
from symbolic_eco.errors import LimitError, ModelError, ParseError
from symbolic_eco.numeric.pairs.roles import Roles
from symbolic_eco.read.tables import Column, InteractionMatrix, ParameterTable
from symbolic_eco.read.tables.grid import clean, loose_key
from symbolic_eco.read.tables.layout import SUMMARIES
from symbolic_eco.read.tables.table import AFFECTED

DRAW = "(draw)"
MAX_VALUES = 50_000_000
_DRAWS = ("draw", "draws", "bootstrap", "boot", "boot.id", "iteration", "iter", "posterior.draw", "sample")
_TREATMENTS = ("treatment", "trt", "environment", "condition", "scenario")
_GROUPS = (*_TREATMENTS, "group", "site", "year", "habitat")  # the last may also describe a species
_COUNTERS = ("x", "no", "nr", "row", "index", "number", "1", "unnamed.0")
_OTHERS = ("resource", "predator", "prey", "nutrient", "enemy")

Dimension = tuple[str, list[str] | None]  # an axis, and the name of each place along it if the source has them
Wanted = Mapping[str, tuple[str, tuple[str, ...]]]  # each parameter's column and axes


@dataclass(frozen=True)
class Entry:
    """Groups and draws come first among the dimensions, and then the parameter's own axes."""

    values: np.ndarray
    dimensions: tuple[Dimension, ...]
    source: str
    is_converted: bool = False  # it was read with rows= or harm= already
    keys: tuple[str, ...] = ()  # in a long table, the title of the column that names each dimension


def check_size(shape: Sequence[int], what: str) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise LimitError(f"{what} would hold {math.prod(shape):,} values; the limit is {MAX_VALUES:,}. Thin the draws.")


def from_value(name: str, value: Any, axes: tuple[str, ...]) -> Entry:
    """A number, a matrix that was read, a column, a mapping by name, or an array with any draws on its first axis."""
    if isinstance(value, InteractionMatrix) and len(axes) == 2:
        converted = (value.rows, value.harm) != ("affected", "positive")
        return Entry(value.values, tuple((axis, value.names) for axis in axes), value.source, converted)
    if isinstance(value, Column | Mapping) and len(axes) == 1:
        by_name = value.by_name if isinstance(value, Column) else {clean(str(key)): v for key, v in value.items()}
        source = value.grid.source if isinstance(value, Column) else "the values given"
        values = _floats(name, list(by_name.values()))
        if values.ndim > 2:
            raise ModelError(f"{name} takes one number for each name, or one list of draws.")
        return Entry(values.T, ((DRAW, None), (axes[0], list(by_name)))[-values.ndim :], source)
    values = _floats(name, value)
    if values.ndim not in (0, len(axes), len(axes) + 1):
        raise ModelError(f"{name} has {len(axes)} subscripts, and its values have the shape {values.shape}.")
    dimensions = (DRAW, *axes)[len(axes) + 1 - values.ndim :]
    return Entry(values, tuple((axis, None) for axis in dimensions), "the values given")


def _floats(name: str, value: Any) -> np.ndarray:
    try:
        is_sympy_array = hasattr(value, "free_symbols") and hasattr(value, "tolist")
        values = np.array(value.tolist() if is_sympy_array else without_masks(value), float)
    except (TypeError, ValueError) as error:
        raise ModelError(f"The values of {name} must be numbers, an array, a matrix or a table: {error}.") from error
    if np.isinf(values).any():
        raise ModelError(f"A value of {name} is infinite. Give a number, or NaN where it is missing.")
    return values


def from_wide(table: ParameterTable, axes: tuple[str, ...], roles: Roles, parameters: Collection[str]) -> Entry:
    """A row for each place on one axis and a column for each on the other. Parameters and totals are not places."""
    label = _label(table, [])
    is_turned = axes[0 if loose_key(label) in _OTHERS else 1] == roles.species_axis
    titles = [title for title in table if title != label and table[title].is_numeric]
    titles = [title for title in titles if title not in parameters and title.lower() not in SUMMARIES]
    titles = [title for title in titles if not _is_bookkeeping(table[title])]
    if not titles:
        raise ParseError(f"{table.source} has no columns of numbers.")
    values = np.array([list(table[title].by_name.values()) for title in titles]).T
    if is_turned:
        return Entry(values.T, ((axes[0], titles), (axes[1], table.names)), table.source)
    return Entry(values, ((axes[0], table.names), (axes[1], titles)), table.source)


def _is_bookkeeping(column: Column) -> bool:
    """Whether a column of numbers names groups or draws, or counts the rows."""
    key, count = loose_key(column.title), len(column.text)
    is_count = column.text in ([str(at + first) for at in range(count)] for first in (0, 1))
    return key in (*_GROUPS, *_DRAWS, "id") or (key in _COUNTERS and is_count)


def from_table(
    table: ParameterTable, wanted: Wanted, roles: Roles, by: Sequence[str], draws: str | None
) -> dict[str, Entry]:
    draw = (draws if draws in table.places else None) if draws else table.titled(_DRAWS)
    groups = [title for title in by if title in table.places]
    used = [*groups, *([draw] if draw else []), *(title for title, _ in wanted.values())]
    keys = _key_columns(table, [axes for _, axes in wanted.values()], roles, used)
    if not by:
        groups = _groups_in(table, [title for own in keys.values() for title in own], used)
    outer = [*((title, title) for title in groups), *([(DRAW, draw)] if draw else [])]
    entries = {}
    for name, (title, axes) in wanted.items():
        own = [(axis, keys[axis][axes[:at].count(axis)]) for at, axis in enumerate(axes)]
        entries[name] = _gathered(table, title, [*outer, *own])
    return entries


def _groups_in(table: ParameterTable, keys: list[str], used: list[str]) -> list[str]:
    """Treatments, and other groups that part rows about one thing. One group must never fill another's gaps."""

    def distinct(titles: list[str]) -> int:
        return len(set(zip(*(table[title].text for title in titles), strict=True))) or 1

    titled = [title for title in table if title not in (*used, *keys) and loose_key(title) in _GROUPS]
    return [title for title in titled if loose_key(title) in _TREATMENTS or distinct([*keys, title]) > distinct(keys)]


def _label(table: ParameterTable, used: Sequence[str], titles: Sequence[str] = AFFECTED) -> str:
    texts = (t for t in table if t not in used and not table[t].is_numeric and loose_key(t) not in _GROUPS)
    titled = table.titled([title for title in titles if title not in map(loose_key, used)])
    if (label := titled or next(texts, None)) is None:
        raise ParseError(f"{table.source} has no column of names. Add one, titled {titles[0]!r} for instance.")
    return label


def _key_columns(
    table: ParameterTable, shapes: list[tuple[str, ...]], roles: Roles, used: list[str]
) -> dict[str, list[str]]:
    """For each axis, the columns that name its places: two for a pair of species."""
    keys: dict[str, list[str]] = {}
    for axis in [roles.species_axis, *roles.other_axes]:
        count = max(shape.count(axis) for shape in shapes)
        taken = [*used, *(title for own in keys.values() for title in own)]
        if axis == roles.species_axis and count:
            keys[axis] = list(table.pair_columns()) if count > 1 else [_label(table, taken)]
        elif count:
            titles = [*_OTHERS, *map(loose_key, roles.index_names(axis))]
            keys[axis] = [_label(table, taken, titles)]
            keys[axis] += [_label(table, taken + keys[axis], titles)] if count > 1 else []
    return keys


def _gathered(table: ParameterTable, title: str, keys: list[tuple[str, str]]) -> Entry:
    labels = [list(dict.fromkeys(table[key].text)) for _, key in keys]
    check_size(shape := [len(names) for names in labels], title)
    flat = np.zeros(len(table), dtype=np.int64)
    for (_, key), names in zip(keys, labels, strict=True):
        if "" in names:
            row = table.rows[table[key].text.index("")]
            raise table.grid.error(row, table.places[key], f"{key} is blank. Fill it in on every row.")
        place = {name: at for at, name in enumerate(names)}
        flat = flat * len(names) + np.array([place[name] for name in table[key].text])
    given = table[title].values
    known = np.flatnonzero(~np.isnan(given))
    values = np.full(math.prod(shape), np.nan)
    values[flat[known[::-1]]] = given[known[::-1]]
    if len(clashes := known[values[flat[known]] != given[known]]):
        row = table.rows[clashes[0]]
        place_named = ", ".join(f"{key} {row[table.places[key]]}" for _, key in keys) or "the whole community"
        raise table.grid.error(
            row,
            table.places[title],
            f"{title} has a second value for {place_named}. Keep one, or name the column of groups with by= or that "
            "of draws with draws= (--by, --draws).",
        )
    dimensions = tuple((axis, names) for (axis, _), names in zip(keys, labels, strict=True))
    return Entry(values.reshape(shape), dimensions, table.source, keys=tuple(key for _, key in keys))
