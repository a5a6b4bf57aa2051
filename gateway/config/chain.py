"""An option chain in a CSV file, as a broker or a spreadsheet exports it.

The table starts at the first row that, under some separator, is a header or a series. What is above that is
a title. From there on every row must be a series: one that is not is an error, so that none is lost.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Final

from msgspec import Struct

from exchange.osi import Contract
from gateway.config.spellings import RIGHTS, ROOT, DateOrder, Dates, Strikes, compact_osi, is_date
from gateway.config.text import read_text
from gateway.errors import UserError

MAX_TITLE_ROWS: Final = 100

_HEAD_CHARACTERS: Final = 100_000
_SYMBOL_LENGTHS: Final = range(10, 40)  # with room for mistakes and for padding
# Each column's headings, best first, without case, punctuation or a leading "option".
_HEADINGS: Final = {
    "root": (
        "(osi|occ)?root(symbol)?|(trading)?class(symbol)?",
        "underl(ying|ier)(symbol|ticker|root)?|und",
        "(stock|act)?(symbol|ticker)|sym|stock",
    ),
    "expiry": ("(expiry|expiration|expires?|expir|exp|maturity)(date|day|dt|on)?|exdate|lasttrad.*", "date"),
    "type": (
        "(calls?(or)?puts?|puts?(or)?calls?|cp|pc)(flag|ind|indicator|code|type)?|right",
        "(contract)?type|kind",
        "side",
    ),
    "strike": ("(strike|strk|exercise)(s|price|px|prc)?(usd)?|k",),
    "osi": ("(osi|occ|contract|series)(option)?(symbols?|code|name|id)?|symbols?",),
}
_PARTS: Final = ("expiry", "type", "strike")
_LIKE_OSI: Final = re.compile(r"[A-Z0-9.]+ *[0-9]{4,8}[A-Z][0-9.]{2,}", re.IGNORECASE)
_REMARK: Final = re.compile(
    r"#(?!N/A|[A-Z/0]+[!?])|[-=+|: ]+$|"  # but not a spreadsheet's error, such as #REF!
    r"(totals?|sources?|notes?|generated|exported|downloaded|copyright|end of|\(?\d+ rows?)\b",
    re.IGNORECASE,
)


class _Row(Struct, gc=False):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class _BadRow(ValueError):
    def __init__(self, line: int, problem: object) -> None:
        super().__init__(f"row {line}: {problem}")


def read_chain(
    path: Path, root: str, date_order: DateOrder | None = None, decimal_mark: str | None = None
) -> list[str]:
    """Compact OSI symbols, in the file's order. `root` serves if the file has no column for it."""
    text = unicodedata.normalize("NFKC", read_text(path)).replace("\u200b", "")
    try:
        separator, start = _find_table(text)
        header = {} if _is_series(start) else _columns(start)
        rows = [
            row
            for row in _rows(text, separator)
            if row.line >= start.line and not (header and row.cells == start.cells) and not _is_remark(row)
        ]
        if not rows:
            raise _BadRow(start.line, "there is no series under this header; add some")
        columns = header or _columns_by_content(start)
        if any(map(compact_osi, rows[0].cells)) or not columns.keys() & set(_PARTS):
            return list(_from_symbols(rows))
        for part in _PARTS:
            if part not in columns:
                raise _BadRow(start.line, f'the header has no column for the {part}; name one "{part}"')
        dates = Dates((row.cell(columns["expiry"]) for row in rows), date_order)
        usual_mark = "." if separator == "," else None
        strikes = Strikes((row.cell(columns["strike"]) for row in rows), decimal_mark, usual_mark)
        return list(_from_parts(rows, columns, len(start.cells), root, dates, strikes))
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def _rows(text: str, separator: str) -> Iterator[_Row]:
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
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise _BadRow(reader.line_num, f"{error}; look above it for a quote that is not closed") from None


def _find_table(text: str) -> tuple[str, _Row]:
    """The separator, and the header or else the first series."""
    # Spaces come last, since they also part the words of a title.
    for separators in (",;\t|", " "):
        found = [(each, start) for each in separators if (start := _find_start(text, each))]
        if found:
            return min(found, key=lambda entry: (entry[1].line, -len(entry[1].cells)))
    raise ValueError(
        "found no series; give a column of OSI symbols such as XYZ350119C00050000, or columns headed "
        "root, expiry, type and strike"
    )


def _find_start(text: str, separator: str) -> _Row | None:
    above: list[_Row] = []
    for row in islice(_rows(text[:_HEAD_CHARACTERS], separator), MAX_TITLE_ROWS):
        if len(_columns(row).keys() & set(_PARTS)) >= 2:
            return row
        if _is_series(row):
            # Under a heading for symbols, a row that is no symbol is a mistake and not a title.
            return next((header for header in reversed(above) if _heads_symbols(header, row)), row)
        above.append(row)
    return None


def _heads_symbols(header: _Row, series: _Row) -> bool:
    column = _columns(header).get("osi")
    same_width = len(header.cells) == len(series.cells)
    return same_width and column is not None and compact_osi(series.cell(column)) is not None


def _columns(header: _Row) -> dict[str, int]:
    names = [re.sub(r"\(.*\)|[^a-z]", "", cell[:100].lower()) for cell in header.cells]
    names = [re.sub("^opt(ions?)?", "", name) for name in names]
    columns: dict[str, int] = {}
    for part, patterns in _HEADINGS.items():
        for pattern in patterns:
            for column, name in enumerate(names):
                if re.fullmatch(pattern, name):
                    columns.setdefault(part, column)
    return columns


def _columns_by_content(row: _Row) -> dict[str, int]:
    """For a file with no header: root, expiry, then type and strike in either order."""
    right, strike = (3, 2) if row.cell(3).lower() in RIGHTS else (2, 3)
    # Two of the three are enough: a first row with one mistake in it is still no title.
    signs = is_date(row.cell(1)), row.cell(right).lower() in RIGHTS, row.cell(strike)[-1:].isdigit()
    if ROOT.fullmatch(row.cell(0).upper()) and sum(signs) >= 2:
        return {"root": 0, "expiry": 1, "type": right, "strike": strike}
    return {}


def _is_series(row: _Row) -> bool:
    """Or was meant as one."""
    like_symbol = any(
        len(cell) in _SYMBOL_LENGTHS and (compact_osi(cell) or _LIKE_OSI.fullmatch(cell))
        for cell in row.cells
    )
    return not row.cells[0].startswith("#") and (like_symbol or bool(_columns_by_content(row)))


def _is_remark(row: _Row) -> bool:
    """A comment, a ruled line or a footer. NOTE is also a ticker, so a row with a type in it is not one."""
    first = next(filter(None, row.cells))
    if not _REMARK.match(first):
        return False
    is_data = _is_series(row) or any(cell.lower() in RIGHTS for cell in row.cells)
    return row.cells[0].startswith("#") or not is_data


def _from_symbols(rows: list[_Row]) -> Iterator[str]:
    """A row may have several, as when calls and puts are side by side."""
    for row in rows:
        symbols = []
        for cell in row.cells:
            if len(cell) in _SYMBOL_LENGTHS and (symbol := compact_osi(cell)):
                symbols.append(symbol)
            elif len(cell) in _SYMBOL_LENGTHS and _LIKE_OSI.fullmatch(cell):
                raise _not_a_symbol(row, cell)
        if not symbols:
            raise _not_a_symbol(row, max(row.cells, key=len))
        yield from symbols


def _not_a_symbol(row: _Row, cell: str) -> _BadRow:
    return _BadRow(row.line, f'"{cell[:40]}" is not an OSI symbol; write it like XYZ350119C00050000')


def _from_parts(
    rows: list[_Row], columns: dict[str, int], width: int, usual_root: str, dates: Dates, strikes: Strikes
) -> Iterator[str]:
    @cache
    def stem(root: str, expiry: str, right: str) -> str:
        """A symbol up to its strike. A chain has few of these, and many strikes for each."""
        if not ROOT.fullmatch(root.upper()):
            raise ValueError(f'"{root[:40]}" is not a root; use up to six letters or digits')
        if right.lower() not in RIGHTS:
            raise ValueError(f'"{right[:40]}" is not a type; use call, put, C or P')
        return Contract(root.upper(), dates.read(expiry), RIGHTS[right.lower()], 0).symbol[:-8]

    expiry, right, strike = (columns[part] for part in _PARTS)
    for row in rows:
        if any(row.cells[width:]):
            raise _BadRow(
                row.line, "it has more cells than the first row; put a value with a comma in quotes"
            )
        root = row.cell(columns["root"]) if "root" in columns else usual_root
        # Brokers often describe the whole contract there, as in "XYZ 01/19/2035 50.00 C".
        if root.count(" ") > 1 and root.startswith(f"{usual_root} "):
            root = usual_root
        try:
            yield f"{stem(root, row.cell(expiry), row.cell(right))}{strikes.read(row.cell(strike)):08d}"
        except ValueError as error:
            raise _BadRow(row.line, error) from None
