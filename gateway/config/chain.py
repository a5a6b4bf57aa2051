"""An option chain in a CSV file, as a broker or a spreadsheet exports it: symbols, or contracts in parts."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from operator import itemgetter
from pathlib import Path

from exchange.osi import Contract
from gateway.config.headings import PARTS, choose_columns, stated_date_order, unnamed_columns
from gateway.config.sheet import BadRow, Row, Sheet, read_sheet
from gateway.config.spellings import ROOT, DateOrder, Dates, Strikes, compact_osi, is_like_osi, read_right
from gateway.config.text import read_text
from gateway.errors import UserError


def read_chain(
    path: Path, root: str, date_order: DateOrder | None = None, decimal_mark: str | None = None
) -> list[str]:
    """Compact OSI symbols, in the file's order. `root` serves if the file has no column for it."""
    # No value is kept as text, and Western code pages agree on the no-break space and the pound sign.
    text = unicodedata.normalize("NFKC", read_text(path, code_page="cp1252")).replace("\u200b", "")
    try:
        sheet = read_sheet(text)
        first = sheet.rows[0].cells
        columns = choose_columns(sheet.header.cells, first) if sheet.header else unnamed_columns(first)
        in_parts = columns.keys() & set(PARTS) if sheet.header else not any(map(is_like_osi, first))
        if not in_parts or any(map(compact_osi, first)):
            return list(_from_symbols(sheet.rows))
        return list(_from_parts(sheet, columns, root, date_order, decimal_mark))
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def _from_symbols(rows: list[Row]) -> Iterator[str]:
    """A row may have several, as when calls and puts are side by side."""
    for row in rows:
        symbols = []
        for cell in row.cells:
            if symbol := compact_osi(cell):
                symbols.append(symbol)
            elif is_like_osi(cell):
                raise _not_a_symbol(row, cell)
        if not symbols:
            raise _not_a_symbol(row, max(row.cells, key=len))
        yield from symbols


def _not_a_symbol(row: Row, cell: str) -> BadRow:
    return BadRow(row.line, f'"{cell[:40]}" is not an OSI symbol; write it like XYZ350119C00050000')


def _from_parts(
    sheet: Sheet, columns: dict[str, int], usual_root: str, order: DateOrder | None, mark: str | None
) -> Iterator[str]:
    top, rows = sheet.header or sheet.rows[0], sheet.rows
    width = len(top.cells)
    for part in PARTS:
        if columns.get(part, width) >= width:
            whole = "the header" if sheet.header else "it"
            raise BadRow(top.line, f'{whole} has no column for the {part}; add one headed "{part}"')
    expiry, right, strike = (columns[part] for part in PARTS)
    dates = Dates((row.cells[expiry] for row in rows), order or stated_date_order(top.cells[expiry]))
    strikes = Strikes((row.cells[strike] for row in rows), mark, "." if sheet.separator == "," else None)

    @cache
    def stem(expiry: str, right: str, root: str = usual_root) -> str:
        """A symbol up to its strike. A chain has few of these, and many strikes for each."""
        root, letter = _read_root(root, usual_root), read_right(right)
        if letter is None:
            raise ValueError(f'"{right[:40]}" is not a type; use call, put, C or P')
        return Contract(root, dates.read(expiry), letter, 0).symbol[:-8]

    @cache
    def ending(text: str) -> str:
        return f"{strikes.read(text):08d}"

    stem_cells = itemgetter(expiry, right, *([columns["root"]] if "root" in columns else []))
    for row in rows:
        cells = row.cells
        if len(cells) > width and any(cells[width:]):
            raise BadRow(row.line, "it has more cells than the first row; put a value with a comma in quotes")
        try:
            yield stem(*stem_cells(cells)) + ending(cells[strike])
        except ValueError as error:
            raise BadRow(row.line, error) from None


def _read_root(text: str, usual: str) -> str:
    # Brokers often describe the whole contract there, as in "XYZ 01/19/2035 50.00 C".
    if re.match(rf"{re.escape(usual)} .+ ", text):
        return usual
    root = text.upper().lstrip("$^").replace("/", "")  # $SPX, ^SPX, BRK/B
    if not ROOT.fullmatch(root) or text.upper() == "N/A":
        raise ValueError(f'"{text[:40]}" is not a root; use up to six letters or digits')
    return root
