"""A file as rows of cells, whatever it was saved as."""

import csv
import io
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from symbolic_eco.errors import LimitError, ModelError, ParseError, unknown_name
from symbolic_eco.read.decoding import read_bytes, text_of
from symbolic_eco.read.tables.numbers import NumberReader, Stored, is_number

MAX_BYTES = 200_000_000
MAX_CELLS = 20_000_000
_SAMPLE_LINES, _SAMPLE_WIDTH = 60, 2000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, at: int) -> str:
        return self.cells[at] if 0 <= at < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line in the file."""

    source: str
    rows: list[Row]
    read_number: NumberReader

    def number(self, row: Row, at: int, what: str) -> float:
        try:
            return self.read_number(row[at])
        except ValueError as error:
            raise self.error(row, at, f"{row[at][:60]!r} ({what}) {error}.") from None

    def error(self, row: Row, at: int, message: str) -> ParseError:
        place = f"line {row.line}, column {at + 1} (cell {_letters(at)}{row.line})"
        return ParseError(f"{self.source}, {place}: {message}", row.line, at + 1)

    def check_width(self, row: Row, needed: int, named: int) -> None:
        """A row of another length than its header may have every number under the wrong name."""
        if len(row.cells) < needed:
            message = f"the row ends after {len(row.cells)} cells, and {needed} are needed. Write NA for a missing one."
            raise self.error(row, len(row.cells), message)
        for at in range(named, len(row.cells)):
            if is_number(row[at]):
                message = (
                    f"{row[at]!r} stands in a column that has no name. Name the column or remove the cell; and if "
                    "commas both separate cells and mark decimals, save the file with semicolons."
                )
                raise self.error(row, at, message)


def _letters(at: int) -> str:
    return (_letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def clean(cell: str) -> str:
    """One spelling for text that looks the same: accents composed, and any run of spaces a single one."""
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
    return " ".join(cell.split())


def loose_key(name: str) -> str:
    """What stays of a name when R has made it a column name (sp 1 as sp.1, 2 as X2), or its case has changed."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]+", ".", name.casefold()).strip(".")) or name


def read_grid(path: FilePath, separator: str | None, decimal: str | None, sheet: str | None) -> Grid:
    if decimal not in (None, ".", ","):
        raise ModelError(f'decimal must be "." or ",", not {decimal!r}.')
    if separator is not None and len(separator) != 1:
        raise ModelError(f"separator must be one character, not {separator!r}.")
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"Expected the path of a table, got {type(path).__name__}.")
    data = read_bytes(path, MAX_BYTES, f"{MAX_BYTES // 10**6} MB for a table. Split it, or thin the draws.")
    source = Path(path).name
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ParseError(f"{source} is an old or password-protected Excel file. Save it as plain xlsx, or as CSV.")
    if data.startswith(b"PK\x03\x04"):
        if separator is not None:
            raise ModelError(f"{source} is a workbook, which has no separator. Leave that option out.")
        rows = _workbook_rows(data, source, sheet)
    elif sheet is not None:
        raise ModelError(f"{source} is a text file, which has no sheets. Leave that option out.")
    else:
        rows, separator = _text_rows(text_of(data, source), source, separator)
    if not rows:
        raise ParseError(f"{source} is empty.")
    return Grid(source, rows, NumberReader((cell for row in rows for cell in row.cells), decimal, separator or ""))


def _collect(numbered: Iterable[tuple[int, list[str]]], source: str) -> list[Row]:
    rows, count = [], 0
    for line, cells in numbered:
        count += len(cells) + 1
        if count > MAX_CELLS:
            raise LimitError(f"{source} is past the limit of {MAX_CELLS:,} cells. Split it, or thin the draws.")
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def _text_rows(text: str, source: str, separator: str | None) -> tuple[list[Row], str]:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator, text = separator or declared[1], text[declared.end() :]
    lines = io.StringIO(text).readlines()
    separator = separator or _find_separator(lines)
    return _collect(_split(lines, separator, source), source), separator


def _split(lines: list[str], separator: str, source: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = [line.strip() + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num == len(lines) > line and lines[-1].count('"') == 0:
                raise csv.Error("a quotation mark is never closed")
            yield line, [_unwrapped(clean(cell)) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ParseError(f"{source}, line {line}: {error}. Check the quotation marks there.", line) from None


def _unwrapped(cell: str) -> str:
    """Without the marks that keep a cell as text in a spreadsheet, or the single quotes of some exporters."""
    if cell[:1] not in ("'", "="):
        return cell
    wrapped = re.fullmatch(r"""="(.*)"|'(.*)'|'([-=+@\d].*)""", cell)
    return wrapped[wrapped.lastindex or 0] if wrapped else cell


def _find_separator(lines: list[str]) -> str:
    """The one that sets most numbers free. Names hold spaces, so spaces count only where nothing else does."""
    sample = [line[:_SAMPLE_WIDTH] for line in lines if line.strip()][:_SAMPLE_LINES]

    def score(separator: str) -> int:
        rows = [next(csv.reader([line.strip("\n ")], delimiter=separator, skipinitialspace=True)) for line in sample]
        return sum(is_number(clean(cell)) for cells in rows if len(cells) > 1 for cell in cells)

    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if best == "," or not scores[best]:
        return " " if score(" ") > scores[","] and not all("," in line for line in sample) else ","
    return best


def _workbook_rows(data: bytes, source: str, sheet: str | None) -> list[Row]:
    sheets = _sheets(data, source)
    if sheet is not None:
        if sheet not in sheets:
            raise unknown_name(sheet, sheets, f"a sheet of {source}")
        return sheets[sheet]
    tables = [name for name, rows in sheets.items() if sum(any(map(is_number, row.cells)) for row in rows) > 1]
    if len(tables) > 1:
        raise ParseError(f"{source} has tables on several sheets: {', '.join(tables)}. Choose one with sheet=.")
    return sheets[tables[0]] if tables else max(sheets.values(), key=len, default=[])


def _sheets(data: bytes, source: str) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise LimitError(f"{source} unpacks to more than the limit of {MAX_BYTES // 10**6} MB. Split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _sheet_rows(sheet, source) for sheet in book.worksheets}
    except LimitError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise ParseError(f"{source} cannot be read as an xlsx workbook ({error}). Save it as xlsx or CSV.") from error


def _sheet_rows(sheet: Any, source: str) -> list[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size
    values = sheet.iter_rows(values_only=True)
    rows = _collect(enumerate(([_stored(value) for value in row] for row in values), start=1), source)
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise LimitError(f"{source} is past the limit of {MAX_CELLS:,} cells. Split it, or thin the draws.")
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _stored(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    return "" if value is None else clean(str(value))
