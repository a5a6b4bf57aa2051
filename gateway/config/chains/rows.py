"""Finds the table of series in an exported file, among its title, remarks and footer, and streams its rows.

The table starts at the first row that, under some separator, is a header or a series. From there on every
row is kept unless it is plainly a remark, so that a mistake becomes an error and no series is lost.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Final, NamedTuple

from msgspec import Struct

from gateway.config.chains.columns import Columns, cell_at, plain_heading
from gateway.config.chains.headings import (
    PARTS,
    fits,
    is_series_search,
    named_columns,
    parts_in,
    unnamed_columns,
)
from gateway.config.chains.quote_headings import has_quotes
from gateway.config.chains.spellings import compact_osi, is_like_osi
from gateway.config.text import read_blocks

MAX_TITLE_ROWS: Final = 100

_HEAD_CHARACTERS: Final = 100_000
_REMARK: Final = re.compile(
    r"#(?!N/A|[A-Z/0]+[!?])|[-=+|: ]+$|```|"  # but not a spreadsheet's error, such as #REF!
    r"(totals?|sources?|notes?|generated|exported|downloaded|copyright|end of|\(?\d+ rows?)\b",
    re.IGNORECASE,
)
_SENTENCE: Final = re.compile(r"([^\W\d]+\W* ){3}")


class Row(Struct, gc=False):
    line: int
    cells: list[str]


class BadRow(ValueError):
    def __init__(self, line: int, problem: object) -> None:
        super().__init__(f"row {line}: {problem}")


class _Start(NamedTuple):
    sure: bool
    row: Row
    is_header: bool


class RowReader:
    """Holds no rows: each call of `rows` reads the file anew. Raises ValueError."""

    def __init__(self, path: Path, columns: Columns, any_size: bool = False) -> None:
        self._path, self._any_size = path, any_size
        # A spreadsheet that took each line for one cell saves it in quotes.
        for self._quoted in (False, True):
            if found := _find_table(self._head(), columns):
                break
        else:
            raise ValueError(
                "found no series; give a column of OSI symbols such as XYZ350119C00050000, or columns headed "
                "root, expiry, type and strike, or name the columns with the columns setting"
            )
        self.separator, start = found
        self.top = start.row  # the header, or else the first series
        self.has_header = start.is_header
        first = next(self.rows(), None)
        if first is None:
            raise BadRow(self.top.line, "there is no series under this header; add some")
        self.first = first

    def rows(self) -> Iterator[Row]:
        """The table's rows, each padded to the table's width."""
        top, width = self.top, len(self.top.cells)
        heading = top.cells if self.has_header else None
        ragged = is_series_search(top.cells)
        held: list[Row] = []  # a footer if nothing follows, and a section's title if a header does
        for row in _rows(self._blocks(), self.separator):
            cells = row.cells
            if cells == heading:
                held.clear()
            elif row.line >= top.line and not _is_remark(row):
                if ragged:
                    row.cells = cells = list(filter(None, cells))
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                if len(held) < MAX_TITLE_ROWS and (_is_sentence(row) or _is_caption(row)):
                    held.append(row)
                    continue
                if held:
                    yield from held
                    held.clear()
                yield row
        while held and _is_sentence(held[-1]):
            held.pop()
        yield from held

    def _blocks(self) -> Iterator[str]:
        # Windows-1252 is a safe guess: only the no-break space and currency signs matter beyond ASCII.
        for block in read_blocks(self._path, windows=True, any_size=self._any_size):
            text = unicodedata.normalize("NFKC", block).replace("\u200b", "")
            if self._quoted:
                text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
            yield text

    def _head(self) -> str:
        head = ""
        for block in self._blocks():
            head += block
            if len(head) >= _HEAD_CHARACTERS:
                break
        return head[:_HEAD_CHARACTERS]


def _rows(blocks: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty."""
    guarded = False

    def lines(block: str) -> Iterable[str]:
        nonlocal guarded
        # Spreadsheets keep text from being read as a number with ="..." or a leading apostrophe.
        guarded = guarded or '="' in block or "'" in block
        return io.StringIO(block)

    reader = csv.reader(chain.from_iterable(map(lines, blocks)), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            if guarded:
                cells = [cell.removeprefix('="').strip("\"'") for cell in cells]
            if any(cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise BadRow(reader.line_num, f"{error}; look above it for a quote that is not closed") from None


def _find_table(head: str, columns: Columns) -> tuple[str, _Start] | None:
    """The separator, and the header or else the first series."""
    # Spaces come last, since they also part the words of a title.
    for separators in (",;\t|", " "):
        found = [
            (each, start)
            for each in separators
            if (start := _find_start(islice(_rows([head], each), MAX_TITLE_ROWS), columns))
        ]
        if found:
            return min(found, key=lambda entry: _rank(entry[1]))
    return None


def _rank(start: _Start) -> tuple[bool, int, int]:
    return not start.sure, start.row.line, -len(start.row.cells)


def _find_start(rows: Iterator[Row], columns: Columns) -> _Start | None:
    refs = [ref for column in columns.values() for ref in column.refs]
    if headings := {plain_heading(ref) for ref in refs if isinstance(ref, str)}:
        return _start_by_headings(list(rows), headings)
    numbered = {
        part: [int(ref) - 1 for ref in column.refs]
        for part, column in columns.items()
        if column.refs and not column.codes and part in (*PARTS, "symbol")
    }
    return _start_by_numbers(rows, numbered) if numbered else _guess_start(rows, set(columns) & set(PARTS))


def _start_by_headings(rows: list[Row], headings: set[str]) -> _Start | None:
    """Failing a row that has them all, the likeliest header, so that the error can show what it has."""

    def matches(row: Row) -> int:
        return len(headings.intersection(map(plain_heading, row.cells)))

    best = max(rows, key=matches, default=None)
    if best and matches(best):
        return _Start(matches(best) == len(headings), best, True)
    guess = _guess_start(iter(rows), set())
    widest = guess.row if guess else max(rows, key=lambda row: len(row.cells), default=None)
    return _Start(False, widest, True) if widest and len(widest.cells) > 1 else None


def _start_by_numbers(rows: Iterator[Row], numbered: dict[str, list[int]]) -> _Start | None:
    def fitting(row: Row) -> int:
        return sum(_holds(part, indexes, row.cells) for part, indexes in numbered.items())

    above: list[Row] = []
    for row in rows:
        if fitting(row) == len(numbered):
            # Rows as wide as this one are series with a mistake, up to one that has no part: the header.
            for earlier in reversed(above):
                if len(earlier.cells) != len(row.cells):
                    break
                if not fitting(earlier):
                    return _Start(True, earlier, True)
                row = earlier
            return _Start(True, row, False)
        above.append(row)
    return _guess_start(iter(above), set())


def _holds(part: str, indexes: list[int], cells: list[str]) -> bool:
    try:
        return fits(part, cell_at(part, indexes[:1] if part == "symbol" else indexes)(cells))
    except (IndexError, ValueError):
        return False


def _guess_start(rows: Iterator[Row], given: set[str]) -> _Start | None:
    """A near miss at a header or a series starts the table, to be reported, unless a full header follows."""
    above: list[Row] = []
    nearly = None
    for row in rows:
        headed = parts_in(row.cells)
        if headed and len(headed | given) == len(PARTS):
            return _Start(True, row, not _is_series(row))
        if _is_series(row, mistakes=0):
            # Under a heading for symbols, a row that is no symbol is a mistake and not a title.
            header = next((header for header in reversed(above) if _heads_symbols(header, row)), None)
            top = header or nearly or row
            return _Start(True, top, not _is_series(top))
        if nearly is None and (len(headed) == len(PARTS) - 1 or _is_series(row)):
            nearly = row
        above.append(row)
    return _Start(False, nearly, not _is_series(nearly)) if nearly else None


def _heads_symbols(header: Row, series: Row) -> bool:
    columns = named_columns(header.cells).get("symbol", [])
    return len(header.cells) == len(series.cells) and (
        any(compact_osi(series.cells[at]) for at in columns) or has_quotes(header.cells)
    )


def _is_series(row: Row, mistakes: int = 1) -> bool:
    cells = row.cells
    if cells[0].startswith("#"):
        return False
    if any(map(is_like_osi if mistakes else compact_osi, cells)):
        return True
    columns = unnamed_columns(cells)
    right = sum(columns[part] < len(cells) and fits(part, cells[columns[part]]) for part in PARTS)
    return fits("root", cells[0]) and right >= len(PARTS) - mistakes


def _first_cell(row: Row) -> str:
    return row.cells[0] or next(filter(None, row.cells))


def _is_remark(row: Row) -> bool:
    """A comment, a ruled line or a footer. NOTE is also a ticker, so a row with data in it is not one."""
    return bool(_REMARK.match(_first_cell(row))) and (row.cells[0].startswith("#") or not _has_data(row))


def _is_sentence(row: Row) -> bool:
    return bool(_SENTENCE.match(_first_cell(row))) and not _has_data(row)


def _is_caption(row: Row) -> bool:
    """One cell across a table, as over each expiry's rows."""
    return len(row.cells) > 1 and not any(row.cells[1:]) and not _is_series(row)


def _has_data(row: Row) -> bool:
    """A row with a call and a put has no type, but it has an expiry and a strike."""
    cells = row.cells
    if _is_series(row) or any(fits("type", cell) for cell in cells):
        return True
    # A total of five digits would pass for a spreadsheet's day number.
    return sum(map(bool, cells)) > 3 and any(len(cell) > 6 and fits("expiry", cell) for cell in cells)
