"""Finds the table of series in an exported file, among its title, remarks and footer.

The table starts at the first row that, under some separator, is a header or a series. From there on every
row is kept unless it is plainly a remark, so that a mistake becomes an error and no series is lost.
"""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Final, NamedTuple

from msgspec import Struct

from gateway.config.headings import PARTS, fits, named_columns, unnamed_columns
from gateway.config.spellings import compact_osi, is_like_osi

MAX_TITLE_ROWS: Final = 100

_HEAD_CHARACTERS: Final = 100_000
_REMARK: Final = re.compile(
    r"#(?!N/A|[A-Z/0]+[!?])|[-=+|: ]+$|"  # but not a spreadsheet's error, such as #REF!
    r"(totals?|sources?|notes?|generated|exported|downloaded|copyright|end of|\(?\d+ rows?)\b",
    re.IGNORECASE,
)
_SENTENCE: Final = re.compile(r"([^\W\d]+\W* ){3}")


class Row(Struct, gc=False):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    separator: str
    header: Row | None
    rows: list[Row]  # at least one, and none narrower than the table


class BadRow(ValueError):
    def __init__(self, line: int, problem: object) -> None:
        super().__init__(f"row {line}: {problem}")


def read_sheet(text: str) -> Sheet:
    """Raises ValueError."""
    found = _find_table(text)
    if found is None:
        # A spreadsheet that took each line for one cell saves it in quotes.
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
        found = _find_table(text)
    if found is None:
        raise ValueError(
            "found no series; give a column of OSI symbols such as XYZ350119C00050000, or columns headed "
            "root, expiry, type and strike"
        )
    separator, start = found
    header = None if _is_series(start) else start
    heading, width = header and header.cells, len(start.cells)
    rows = [
        row
        for row in _rows(text, separator)
        if row.line >= start.line and row.cells != heading and not _is_remark(row)
    ]
    while rows and _SENTENCE.match(_first_cell(rows[-1])) and not _has_data(rows[-1]):
        rows.pop()
    if not rows:
        raise BadRow(start.line, "there is no series under this header; add some")
    for row in rows:
        if len(row.cells) < width:
            row.cells += [""] * (width - len(row.cells))
    return Sheet(separator, header, rows)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Those that are not empty."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    # Spreadsheets keep text from being read as a number with ="..." or a leading apostrophe.
    guarded = '="' in text or "'" in text
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            if guarded:
                cells = [cell.removeprefix('="').strip("\"'") for cell in cells]
            if any(cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise BadRow(reader.line_num, f"{error}; look above it for a quote that is not closed") from None


def _find_table(text: str) -> tuple[str, Row] | None:
    """The separator, and the header or else the first series."""
    # Spaces come last, since they also part the words of a title.
    for separators in (",;\t|", " "):
        found = [(each, start) for each in separators if (start := _find_start(text, each))]
        if found:
            separator, (_, row) = min(found, key=lambda entry: _rank(entry[1]))
            return separator, row
    return None


class _Start(NamedTuple):
    sure: bool
    row: Row


def _rank(start: _Start) -> tuple[bool, int, int]:
    return not start.sure, start.row.line, -len(start.row.cells)


def _find_start(text: str, separator: str) -> _Start | None:
    """What is nearly a header or a series is a mistake, unless a whole header shows it to be a title."""
    above: list[Row] = []
    nearly = None
    for row in islice(_rows(text[:_HEAD_CHARACTERS], separator), MAX_TITLE_ROWS):
        parts = len(named_columns(row.cells).keys() & set(PARTS))
        if parts == len(PARTS):
            return _Start(True, row)
        if _is_series(row, mistakes=0):
            # Under a heading for symbols, a row that is no symbol is a mistake and not a title.
            header = next((header for header in reversed(above) if _heads_symbols(header, row)), None)
            return _Start(True, header or nearly or row)
        if nearly is None and (parts == len(PARTS) - 1 or _is_series(row)):
            nearly = row
        above.append(row)
    return _Start(False, nearly) if nearly else None


def _heads_symbols(header: Row, series: Row) -> bool:
    columns = named_columns(header.cells).get("osi", [])
    return len(header.cells) == len(series.cells) and any(compact_osi(series.cells[at]) for at in columns)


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


def _has_data(row: Row) -> bool:
    return _is_series(row) or any(fits("type", cell) for cell in row.cells)
