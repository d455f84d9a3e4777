"""Which table holds which parameter."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from symbolic_eco.errors import ModelError, ParseError, unknown_name
from symbolic_eco.numeric.pairs.entries import Entry, from_table, from_value, from_wide
from symbolic_eco.numeric.pairs.roles import Roles
from symbolic_eco.read.tables import InteractionMatrix, ParameterTable
from symbolic_eco.read.tables.grid import Grid, read_grid
from symbolic_eco.read.tables.layout import leaning
from symbolic_eco.read.tables.matrix import matrix_in
from symbolic_eco.read.tables.table import table_in

Source = InteractionMatrix | ParameterTable


@dataclass
class Collector:
    """Gathers an entry for each name in ``needs``, which gives its axes."""

    roles: Roles
    needs: Mapping[str, tuple[str, ...]]
    columns: Mapping[str, str]
    by: Sequence[str]
    draws: str | None
    entries: dict[str, Entry] = field(default_factory=dict)
    titles_seen: set[str] = field(default_factory=set)
    _matrices: list[InteractionMatrix] = field(default_factory=list)
    _given: set[str] = field(default_factory=set)
    _doubts: dict[str, ParseError] = field(default_factory=dict)

    def collect(self, tables: Sequence[Any], named: Mapping[str, Any]) -> None:
        """What is given by name comes first, then columns by their titles, and last whole tables by elimination."""
        for name in [*named, *self.columns]:
            if name not in self.needs:
                raise unknown_name(name, self.needs, "a parameter of the model or an option of pairs")
        for name, value in named.items():
            self._take_named(name, self._opened(value) if _is_file(value) else value)
        self._given = set(self.entries)
        sources = [self._opened(table) for table in tables]
        unused = [each for each in sources if not self._take_columns(each) or isinstance(each, InteractionMatrix)]
        for source in sorted(unused, key=lambda source: Path(source.source).stem not in self.needs):
            self._take_whole(source)
        for title in [*self.by, *self.columns.values(), *([self.draws] if self.draws else [])]:
            if title not in self.titles_seen:
                raise unknown_name(title, sorted(self.titles_seen), "a column of any table")

    def notes(self) -> list[str]:
        """What was assumed or left out in reading each matrix."""
        notes = []
        for matrix in self._matrices:
            used = {self._title_of(name, list(matrix.extra)) for name in self.needs}
            notes += [f"{matrix.source}: {note}" for note in matrix.notes]
            if unused := [title for title in matrix.extra if title not in used]:
                notes.append(f"Columns of {matrix.source} that have no row, and were not used: {', '.join(unused)}.")
        return notes

    def _opened(self, table: Any) -> Source:
        if isinstance(table, Source):
            return table
        if not _is_file(table):
            raise ModelError(f"A table is a path or what a reader returned, not {type(table).__name__}. Name it: r=...")
        grid = table if isinstance(table, Grid) else read_grid(table, None, None, None)
        try:
            matrix = matrix_in(grid, expected=[*self.needs, *self.columns.values()])
            if not set(matrix.names) <= set(self.needs):
                return matrix
        except ParseError as error:
            self._doubts[grid.source] = error
        try:
            return table_in(grid)
        except ParseError as error:
            raise self._doubts.get(grid.source, error) if error.line is None else error from None

    def _title_of(self, name: str, titles: Sequence[str]) -> str | None:
        wanted = self.columns.get(name, name)
        if wanted in titles:
            return wanted
        claimed = {self.columns.get(other, other) for other in self.needs}
        alike = [title for title in titles if title.casefold() == wanted.casefold() and title not in claimed]
        return alike[0] if len(alike) == 1 else None

    def _take_named(self, name: str, value: Any) -> None:
        axes = self.needs[name]
        titles = self._titles(value)
        title = self._title_of(name, titles)
        if isinstance(value, InteractionMatrix) and title:
            value = value.extra[title]
        if isinstance(value, InteractionMatrix):
            self._matrices.append(value)
        if not isinstance(value, ParameterTable):
            self.entries[name] = from_value(name, value, axes)
            return
        numeric = [title for title in titles if value[title].is_numeric and title not in (*self.by, self.draws)]
        if title := title or (numeric[0] if len(numeric) == 1 else None):
            self.entries |= from_table(value, {name: (title, axes)}, self.roles, self.by, self.draws)
        elif len(set(axes)) == len(axes) == 2:
            parameters = [self._title_of(other, titles) or other for other in self.needs]
            self.entries[name] = from_wide(value, axes, self.roles, parameters)
        elif len(axes) == 2 and value.source in self._doubts:
            raise self._doubts[value.source]
        else:
            raise ModelError(f"{value.source} has no column {name}. Say which it is, with columns={{{name!r}: ...}}.")

    def _titles(self, source: Any) -> list[str]:
        columns = source.extra if isinstance(source, InteractionMatrix) else source
        titles = list(columns) if isinstance(source, Source) else []
        self.titles_seen.update(titles)
        return titles

    def _take_columns(self, source: Source) -> bool:
        titles = self._titles(source)
        found = {name: title for name in self.needs if (title := self._title_of(name, titles))}
        wanted = {name: (title, self.needs[name]) for name, title in found.items() if name not in self._given}
        for name in wanted:
            if name in self.entries:
                raise ModelError(
                    f"Both {self.entries[name].source} and {source.source} have a column for {name}. Choose one by "
                    f"name, as in {name}={source.source}."
                )
        if isinstance(source, InteractionMatrix):
            self.entries |= {name: from_value(name, source[title], axes) for name, (title, axes) in wanted.items()}
        elif wanted:
            self.entries |= from_table(source, wanted, self.roles, self.by, self.draws)
        return bool(found)

    def _take_whole(self, source: Source) -> None:
        is_square = isinstance(source, InteractionMatrix)
        free = [name for name, axes in self.needs.items() if name not in self.entries and len(axes) == 2]
        fitting = [name for name in free if (len(set(self.needs[name])) == 1) == is_square]
        stem = Path(source.source).stem
        if stem in self.needs and stem not in self.entries:
            fitting = [stem]
        if len(fitting) == 1:
            self._take_named(fitting[0], source)
        elif fitting:
            raise ModelError(f"{source.source} may be any of {', '.join(fitting)}. Name it, as {fitting[0]}=FILE.")
        elif free and _is_by_pair(source):
            raise ModelError(
                f"{source.source} has a row for each pair, but no column {free[0]}. Say which of "
                f"{', '.join(self._titles(source)[:20])} it is, with columns= (--column {free[0]}=TITLE)."
            )
        elif free and (doubt := self._doubts.get(source.source)) is not None and doubt.line is not None:
            raise doubt
        else:
            left = ", ".join(name for name in self.needs if name not in self.entries) or "nothing"
            has = "is a square matrix" if is_square else f"has the columns {', '.join(self._titles(source)[:20])}"
            raise ModelError(
                f"Nothing in {source.source} is used. It {has}, and still to be found: {left}. Match a column with "
                "columns= (--column NAME=TITLE), or fill missing cells from it with fill= (--fill)."
            )


def _is_by_pair(source: Source) -> bool:
    return isinstance(source, ParameterTable) and {-1, 1} <= set(map(leaning, source.columns))


def _is_file(value: Any) -> bool:
    return isinstance(value, str | os.PathLike | Grid)
