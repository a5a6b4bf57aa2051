"""Writes a report as text, CSV or JSON, a few rows at a time.

Cells may hold members' own text, so each format keeps it from being read as anything else: as a control
sequence by a terminal, or as a formula by a spreadsheet.
"""

import json
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import groupby, islice
from typing import Final, TextIO

import msgspec

from exchange.reports.table import Cell, Report, Row, Table

_CHUNK_ROWS: Final = 500
_WIDEST_COLUMN: Final = 48
_USUAL_TERMINAL: Final = (120, 24)

# A formula begins a cell, and where the list separator is a semicolon, so does whatever follows one.
_FORMULA_SIGNS: Final = "=+\\-@\uff1d\uff0b\uff0d\uff20"
_FORMULA: Final = re.compile(f'(?:^|(?<=;))(?=[ "]*[{_FORMULA_SIGNS}])')
_NEEDS_CARE: Final = re.compile(f'[";]|, *[{_FORMULA_SIGNS}]')
_NOT_ASCII: Final = re.compile(r"[^\x00-\x7e]+")

_encode_json: Final = msgspec.json.Encoder(decimal_format="number").encode


def history_note(begins: str) -> str:
    return f"History begins on {begins}: earlier days have been pruned."


def write_text(report: Report, out: TextIO) -> None:
    if report.begins:
        out.write(history_note(report.begins) + "\n\n")
    width = shutil.get_terminal_size(_USUAL_TERMINAL).columns
    for index, table in enumerate(report.tables):
        out.write(("\n" if index else "") + printable(table.title) + "\n")
        empty = True
        for lines in _text_chunks(table.brief(table), width) if table.brief else _text_chunks(table):
            out.write("\n".join(lines) + "\n")
            empty = False
        if empty:
            out.write("Nothing to report.\n")


def write_csv(report: Report, out: TextIO) -> None:
    """Several tables share one header, and a first column says which table a row is from."""
    several = len(report.tables) > 1
    columns = list(dict.fromkeys(column for table in report.tables for column in table.columns))
    out.write(_csv_line(("table", *columns) if several else tuple(columns)))
    for table in report.tables:
        for rows in _chunks(_widened(table, columns) if several else table.rows):
            out.write("".join(map(_csv_line, rows)))


def write_json(report: Report, out: TextIO) -> None:
    """One object: the report's name, and under each table's name its rows, one a line."""
    out.write(f'{{"report":{json.dumps(report.name)}')
    if report.begins:
        out.write(f',"history_begins":{json.dumps(report.begins)}')
    for table in report.tables:
        out.write(f",\n{json.dumps(table.name)}:[")
        separator = "\n"
        for rows in _chunks(table.rows):
            text = b",\n".join(
                _encode_json(dict(zip(table.columns, row, strict=True))) for row in rows
            ).decode()
            if not text.isascii() or "\x7f" in text:
                text = _NOT_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], text)
            out.write(separator + text)
            separator = ",\n"
        out.write("]")
    out.write("}\n")


WRITERS: Final[dict[str, Callable[[Report, TextIO], None]]] = {
    "text": write_text,
    "csv": write_csv,
    "json": write_json,
}


def printable(text: str) -> str:
    """With control, format and line-breaking characters spelled out, as in `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    remaining = iter(rows)
    while chunk := list(islice(remaining, _CHUNK_ROWS)):
        yield chunk


def _words(row: Iterable[Cell]) -> list[str]:
    return [cell if type(cell) is str else str(cell) if type(cell) is int else _word(cell) for cell in row]


def _word(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return " ".join(map(str, cell)) if isinstance(cell, tuple) else str(cell)


def _text_chunks(table: Table, width: int | None = None) -> Iterator[list[str]]:
    """Columns fit the rows seen so far, and are named again whenever one has to grow."""
    skipped = table.heading.count("{}")
    names = table.columns[skipped:]
    indent = "  " if skipped else ""
    widths: list[int] = []
    heading: Row = ()
    for rows in _chunks(table.rows):
        columns = list(zip(*rows, strict=True))[skipped:]
        words = [_printable_column(column) for column in columns]
        needed = [min(_WIDEST_COLUMN, max(map(len, column))) for column in words]
        fitted = list(map(max, needed, widths or map(len, names)))
        lines = []
        if fitted != widths:
            widths = fitted
            layout = indent + "  ".join(map(_layout, columns, widths))
            lines.append(_line(layout, names, width))
        cells = zip(*words, strict=True)
        for leading, group in groupby(rows, key=lambda row: row[:skipped]):
            if leading != heading:
                heading = leading
                lines += ["", printable(table.heading.format(*leading))]
            lines += [_line(layout, next(cells), width) for _ in group]
        yield lines


def _line(layout: str, cells: tuple[str, ...], width: int | None) -> str:
    """A last cell that would pass the width gets a line of its own."""
    line = (layout % cells).rstrip()
    if width is None or len(line) <= width:
        return line
    return f"{(layout % (*cells[:-1], '')).rstrip()}\n      {cells[-1]}"


def _printable_column(column: Row) -> list[str]:
    words = _words(column)
    if not "".join(words).isprintable():
        words = list(map(printable, words))
    return words if all(words) else [word or "-" for word in words]


def _layout(column: Row, width: int) -> str:
    """Numbers go to the right."""
    return f"%{width}s" if any(type(cell) in (int, Decimal) for cell in column) else f"%-{width}s"


def _widened(table: Table, columns: list[str]) -> Iterator[Row]:
    for row in table.rows:
        cells = dict(zip(table.columns, row, strict=True))
        yield (table.name, *map(cells.get, columns))


def _csv_line(row: Row) -> str:
    words = _words(row)
    line = ",".join(words)
    if line.count(",") >= len(words) or not line.isprintable() or _NEEDS_CARE.search("," + line):
        line = ",".join(map(_csv_field, row, words))
    return line + "\n"


def _csv_field(cell: Cell, word: str) -> str:
    if isinstance(cell, str | tuple):
        word = _FORMULA.sub("'", printable(word))
    return '"' + word.replace('"', '""') + '"' if any(each in word for each in ',;"') else word
