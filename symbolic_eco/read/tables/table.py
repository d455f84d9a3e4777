"""Tables with named columns: one row a species, or one row a pair, perhaps in groups and in draws."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from symbolic_eco.errors import ModelError, ParseError, unknown_name
from symbolic_eco.read.tables.column import Column
from symbolic_eco.read.tables.grid import FilePath, Grid, Row, clean, loose_key, read_grid
from symbolic_eco.read.tables.layout import SUMMARIES, leaning, shape
from symbolic_eco.read.tables.matrix import Harm, InteractionMatrix, Rows, oriented
from symbolic_eco.read.tables.numbers import is_number, is_text
from symbolic_eco.show.display import Displayable
from symbolic_eco.show.document import Block, Paragraph, Table

# Titles by which a column's part is recognised, the surest first.
AFFECTED: tuple[str, ...] = ("focal", "focal.species", "focal.sp", "target", "affected", "recipient", "invader")
AFFECTED += ("species.i", "sp.i")
AFFECTED += ("species1", "species.1", "sp1", "species", "sp", "spp", "taxon", "consumer", "i", "row", "name", "code")
ACTING: tuple[str, ...] = ("competitor", "neighbour", "neighbor", "background", "acting", "source", "resident")
ACTING += ("comp", "species.j", "competitor.species", "sp.j", "species2", "species.2", "sp2", "j", "column")
_REMARK_ROWS = ("unit", "units", "text", "id", "note", "notes", "source", "sources")
_SAMPLE_ROWS, _TOP_ROWS, _SHOWN_ROWS, _SHOWN_COLUMNS = 200, 30, 6, 8


@dataclass(frozen=True, repr=False, eq=False)
class ParameterTable(Displayable):
    """Named columns. ``table["g"]`` is one, and ``table["g"]["CEME"]`` its value for a species."""

    grid: Grid
    places: Mapping[str, int]
    rows: list[Row]
    left_out: Sequence[Row] = ()

    @property
    def source(self) -> str:
        return self.grid.source

    @property
    def columns(self) -> list[str]:
        return list(self.places)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        unnamed = {title: Column(title, [], self.grid, self.rows, at) for title, at in self.places.items()}
        texts = [title for title, column in unnamed.items() if not column.is_numeric]
        label = self.titled(AFFECTED) or next(iter(texts), None)
        names = [] if label is None else unnamed[label].text
        return {title: replace(column, names=names) for title, column in unnamed.items()}

    @property
    def names(self) -> list[str]:
        """The species, or whatever else the rows stand for, each once."""
        return list(dict.fromkeys(self[self.columns[0]].names))

    def titled(self, titles: Sequence[str]) -> str | None:
        """The column that has the first of these titles to occur, in any case and punctuation."""
        own = {loose_key(title): title for title in reversed(self.columns)}
        return next((own[title] for title in titles if title in own), None)

    def __getitem__(self, title: str) -> Column:
        if clean(str(title)) not in self.places:
            raise unknown_name(str(title), self.places, f"a column of {self.source}")
        return self._columns[clean(str(title))]

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, wanted: Mapping[str, Any] | None = None, /, **named: Any) -> "ParameterTable":
        """The rows with these values, as in ``table.where(treatment=1)``."""
        rows = self.rows
        for title, value in {**(wanted or {}), **named}.items():
            column = self[title]
            if str(value) not in column.text:
                raise unknown_name(str(value), dict.fromkeys(column.text), f"a value of {title}")
            rows = [row for row in rows if row[column.at] == str(value)]
        return replace(self, rows=rows)

    def pair_columns(self) -> tuple[str, str]:
        """The columns of the species affected and the species acting: by title, or else in the order they stand."""
        first, second = self.titled(AFFECTED), self.titled(ACTING)
        texts = [title for title in self.places if not self[title].is_numeric]
        for affected in [first] if first else [title for title in texts if title != second]:
            for acting in [second] if second else [title for title in texts if title != affected]:
                if set(self[affected].text) & set(self[acting].text) or (first and second):
                    return (acting, affected) if leaning(acting) > leaning(affected) else (affected, acting)
        raise ParseError(f'{self.source} has no two columns of species. Title them "focal" and "competitor".')

    def matrix(self, title: str, *, rows: Rows = "affected", harm: Harm = "positive") -> InteractionMatrix:
        """A column of a long table as a matrix. A pair that has no row is missing."""
        affected, acting = self.pair_columns()
        names = list(dict.fromkeys(self[affected].text + self[acting].text))
        place = {name: at for at, name in enumerate(names)}
        values = np.full((len(names), len(names)), np.nan)
        seen = set()
        for row, i, j, value in zip(self.rows, self[affected].text, self[acting].text, self[title].values, strict=True):
            if (i, j) in seen:
                message = f"{i} and {j} have a second row. Choose one group first, as in table.where(treatment=1)."
                raise self.grid.error(row, self.places[title], message)
            seen.add((i, j))
            values[place[i], place[j]] = value
        note = f"The file's rows are taken from {affected}, and its columns from {acting}."
        spellings = Counter(map(loose_key, names))
        if alike := ", ".join(name for name in names if spellings[loose_key(name)] > 1):
            note += f" These names differ only in case or punctuation, and count as separate species: {alike}."
        return InteractionMatrix(names, oriented(values, rows, harm), self.source, {}, rows, harm, (note,))

    def describe(self) -> list[Block]:
        titles = self.columns[:_SHOWN_COLUMNS]
        body = [[row[self.places[title]] or "NA" for title in titles] for row in self.rows[:_SHOWN_ROWS]]
        blocks: list[Block] = [Paragraph(f"{len(self)} rows from {self.source}:"), Table(titles, body, wide=True)]
        if len(titles) < len(self.places):
            blocks.append(Paragraph(f"More columns: {', '.join(self.columns[len(titles) :][:30])}."))
        if self.left_out:
            listed = (f"line {row.line} ({next(filter(None, row.cells))[:40]})" for row in self.left_out[:_SHOWN_ROWS])
            more = ", and more" if len(self.left_out) > _SHOWN_ROWS else ""
            blocks.append(Paragraph(f"Left out as units, titles or footnotes: {', '.join(listed)}{more}."))
        return blocks


def read_table(
    path: FilePath, *, separator: str | None = None, decimal: str | None = None, sheet: str | None = None
) -> ParameterTable:
    """Read a table with named columns from CSV, TSV or xlsx: one row a species, or one row a pair of them.

    Titles, blank rows, footnotes and an unnamed column of row numbers are left out. NA stays missing. The options
    are found from the file unless given, and an error asks for one where the file is ambiguous.
    """
    return table_in(read_grid(path, separator, decimal, sheet))


def table_in(grid: Grid) -> ParameterTable:
    header = _find_header(grid)
    rows, left_out = _body(grid, header)
    if not rows:
        raise ParseError(f"{grid.source} has a header and no rows of numbers under it.")
    titles = list(header.cells)
    if titles[0] and {len(row.cells) for row in rows} == {len(titles) + 1} and any(row.cells[-1] for row in rows):
        titles.insert(0, "")  # R's write.table leaves out the corner cell
    places = _places(grid, Row(header.line, titles), rows)
    for row in rows:
        grid.check_width(row, max(places.values()) + 1 if row.filled > 1 else 0, max(places.values()) + 1)
    return ParameterTable(grid, places, rows, left_out)


def _find_header(grid: Grid) -> Row:
    """The first row with most words above the columns of numbers."""
    sample = [row for row in grid.rows[:_SAMPLE_ROWS] if row.filled > 1]
    counts = Counter(at for row in sample for at, cell in enumerate(row.cells) if is_number(cell))
    numeric = [at for at, count in counts.items() if 4 * count >= max(counts.values())]
    if not numeric:
        raise ParseError(f"{grid.source} holds no table of numbers. Check the file, or give its separator.")
    top = [row for row in sample[:_TOP_ROWS] if not row[0].startswith("#") or row.filled > len(numeric)]
    first_data = next((row for row in top if 2 * sum(is_number(row[at]) for at in numeric) > len(numeric)), sample[-1])
    above = [row for row in top if row.line < first_data.line]
    if above:
        return max(above, key=lambda row: sum(map(is_text, row.cells)))
    if not first_data[0] or loose_key(first_data[0]) in AFFECTED:
        return first_data
    raise grid.error(first_data, 0, "the table starts without a header. Add a row that names each column.")


def _body(grid: Grid, header: Row) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the units above or footnotes below them. Comments, totals and headers are in neither."""
    below = [row for row in grid.rows if row.line > header.line and row.cells != header.cells]
    below = [row for row in below if not row[0].startswith("# ") and row[0].lower() not in SUMMARIES]

    def holds_data(row: Row) -> bool:
        has_gaps = is_text(row[0]) and not any(map(is_text, row.cells[2:]))
        return row.filled > 1 and (any(map(is_number, row.cells)) or (has_gaps and not is_text(row.cells[-1])))

    first = next((at for at, row in enumerate(below) if holds_data(row)), len(below))
    last = next((at for at in reversed(range(len(below))) if holds_data(below[at])), -1)
    # A row that has a name and then words where numbers belong is kept, so that the slip is reported.
    while 0 < first <= last and below[first - 1].filled == below[first].filled and _is_name(below[first - 1][0]):
        first -= 1
    while last + 1 < len(below) and below[last + 1].filled == below[last].filled and below[last + 1][0]:
        last += 1
    is_unmeasured = _lacks_only_numbers(below[first : last + 1])
    while 0 < first <= last and is_unmeasured(below[first - 1]):
        first -= 1
    while last + 1 < len(below) and below[last + 1].line == below[last].line + 1 and is_unmeasured(below[last + 1]):
        last += 1
    return below[first : last + 1], below[:first] + below[last + 1 :]


def _lacks_only_numbers(data: list[Row]) -> Callable[[Row], bool]:
    """A test for a species whose numbers are all blank, which a title or a footnote much resembles."""
    sample = data[:_SAMPLE_ROWS]
    columns = {at: [row[at] for row in sample] for at in range(len(sample[0].cells) if sample else 0)}
    numeric = [at for at, cells in columns.items() if any(map(is_number, cells))]
    naming = [at for at, cells in columns.items() if all(map(is_text, cells)) and len(set(cells)) == len(cells)]
    return lambda row: (
        not any(row[at] for at in numeric)
        and any(_is_name(row[at]) and shape(row[at]) in map(shape, columns[at]) for at in naming)
    )


def _is_name(cell: str) -> bool:
    """Whether a row's first cell may name a species, and does not open a row of units or a footnote."""
    return is_text(cell) and cell[0] not in "([#" and loose_key(cell) not in (*AFFECTED, *_REMARK_ROWS)


def _places(grid: Grid, header: Row, rows: list[Row]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, title in enumerate(header.cells):
        if not title and "name" not in places and all(is_text(row[at]) for row in rows):
            title = "name" if "name" not in header.cells else ""
        if title in places:
            raise grid.error(header, at, f"two columns are titled {title!r}. Rename or remove one.")
        if title:
            places[title] = at
    if not places:
        raise ModelError(f"{grid.source} has no named columns. Add a row that names each.")
    return places
