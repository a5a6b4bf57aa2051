"""An option chain in a CSV file, as a vendor, an exchange or a spreadsheet exports it.

The columns are chosen once, from the top of the file. Rows are then streamed, each with the series it names.
"""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Final, NamedTuple

from exchange.instruments import Contract
from gateway.base.errors import UserError
from gateway.config.chains.columns import MARKET_PARTS, Cell, Column, Columns, cell_at, locate
from gateway.config.chains.headings import (
    PARTS,
    choose_columns,
    fits,
    has_both_sides,
    stated_date_order,
    twins_of,
    unnamed_columns,
)
from gateway.config.chains.rows import MAX_TITLE_ROWS, BadRow, Row, RowReader
from gateway.config.chains.scale import find_scale, stated_scale, whole_strikes
from gateway.config.chains.spellings import (
    DateOrder,
    Dates,
    Strikes,
    compact_osi,
    is_like_osi,
    read_rights,
    read_root,
)

TOO_WIDE: Final = "it has more cells than the first row; put a value with a comma in quotes"

_REMEMBERED: Final = 2**16  # spellings of a stem or a strike
_FIXES: Final = {
    "expiry": '{ expiry = "HEADING" }, or give it with columns = { expiry = 2035-01-19 }',
    "type": '{ type = "HEADING" }, or give it with columns = { type = { value = "both" } }',
    "strike": '{ strike = "HEADING" }',
}

_SeriesOfRow = Callable[[list[str]], list[str]]
"""The series that a row's cells name. Raises ValueError."""


class Hints(NamedTuple):
    """What the configuration says of a file. The rest is found from the file itself."""

    columns: Columns = MappingProxyType({})
    date_order: DateOrder | None = None
    decimal_mark: str | None = None
    strike_scale: int | None = None
    roots: tuple[str, ...] = ()


def read_chain(path: Path, symbol: str, hints: Hints) -> list[str]:
    """The compact OSI symbols of class `symbol`, once each, in the file's order."""
    try:
        chain = Chain(path, symbol, hints)
        return list({name: None for row in chain.rows() for name in chain.series_in(row)})
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


class Chain:
    """Raises ValueError. `symbol` is the root of rows that give none.

    A recorded `market` may be of any size, and has every underlying's rows.
    """

    def __init__(self, path: Path, symbol: str, hints: Hints, market: bool = False) -> None:
        self._symbol, self._hints = symbol, hints
        self.file = file = RowReader(path, hints.columns, any_size=market)
        self._header = file.top.cells if file.has_header else []
        try:
            self._indexes = self._find_columns()
        except ValueError as error:
            raise BadRow(file.top.line, error) from None
        # An exchange's directory has the whole market in it.
        in_parts = self._is_in_parts()
        is_root = in_parts and self._indexes.get("underlying") == self._indexes.get("root")
        picks = not market and not hints.roots and (not is_root or "underlying" in hints.columns)
        self._underlying = self._cell("underlying") if picks else None
        if self._underlying and next(self.rows(), None) is None:
            self._underlying = None
        self._name = self._by_parts() if in_parts else self._by_symbols
        if market and not in_parts and "symbol" not in self._indexes:
            # Found once, since looking through every cell is slow, and a time can look like a symbol.
            top, width = list(islice(self.rows(), MAX_TITLE_ROWS)), len(file.top.cells)
            if found := [at for at in range(width) if any(compact_osi(row.cells[at]) for row in top)]:
                self._indexes["symbol"] = found
        self._parts = ("root", *PARTS) if in_parts else ("symbol",)

    def naming_columns(self) -> list[int]:
        """Rows that agree in these name the same series."""
        return [at for part in self._parts for at in self._indexes.get(part, [])]

    def expiries(self) -> Iterator[str]:
        """As the file spells them, if it has a column for them."""
        if len(self._indexes.get("expiry", [])) == 1:
            yield from self._values(self._needed("expiry"))

    def rows(self) -> Iterator[Row]:
        rows, underlying = self.file.rows(), self._underlying
        if underlying is None:
            return rows
        own = read_root(self._symbol)
        return (row for row in rows if not (text := underlying(row.cells)) or read_root(text) == own)

    def series_in(self, row: Row) -> list[str]:
        """One series, or two where a call and a put are side by side."""
        try:
            return self._name(row.cells)
        except ValueError as error:
            raise BadRow(row.line, error) from None

    def _find_columns(self) -> dict[str, list[int]]:
        top, given = self.file.top.cells, self._hints.columns
        named = {part: [locate(part, at, top) for at in column.refs] for part, column in given.items()}
        if self._header:
            guessed = choose_columns(top, self.file.first.cells)
        elif any(indexes for part, indexes in named.items() if part not in MARKET_PARTS):
            guessed = {}
        else:
            guessed = {part: [at] for part, at in unnamed_columns(top).items() if at < len(top)}
        taken = {at for indexes in named.values() for at in indexes}
        return {part: indexes for part, indexes in guessed.items() if taken.isdisjoint(indexes)} | named

    def _is_in_parts(self) -> bool:
        given, first = self._hints.columns.keys(), self.file.first.cells
        if given - {"underlying", *MARKET_PARTS}:
            return "symbol" not in given
        if self._header:
            return bool(self._indexes.keys() & set(PARTS)) and not any(map(compact_osi, first))
        return not any(map(is_like_osi, first))

    def _cell(self, part: str) -> Cell | None:
        if value := self._hints.columns.get(part, Column()).value:
            return lambda _: value
        return cell_at(part, self._indexes[part]) if part in self._indexes else None

    def _needed(self, part: str) -> Cell:
        if cell := self._cell(part):
            return cell
        if part == "type" and has_both_sides(self._header):
            return lambda _: "both"
        whole = "the header" if self._header else "it"
        fix = f"name it with columns = {_FIXES[part]}"
        raise BadRow(self.file.top.line, f"{whole} has no column for the {part}; {fix}")

    def _heading(self, part: str) -> str:
        return self._header[self._indexes[part][0]] if self._header and self._indexes.get(part) else ""

    def _values(self, cell: Cell) -> Iterator[str]:
        """Another pass over the file, which starts only if a value turns out to need it."""
        for row in self.rows():
            try:
                yield cell(row.cells)
            except ValueError as error:
                raise BadRow(row.line, error) from None

    def _by_symbols(self, cells: list[str]) -> list[str]:
        if "symbol" in self._indexes:
            cells = [cells[at] for at in self._indexes["symbol"]]
        symbols = []
        for cell in cells:
            if symbol := compact_osi(cell):
                symbols.append(symbol)
            elif is_like_osi(cell):
                raise _not_a_symbol(cell)
        if not symbols:
            raise _not_a_symbol(max(cells, key=len))
        return symbols

    def _by_parts(self) -> _SeriesOfRow:
        hints, usual = self._hints, self._symbol
        expiry, right, strike = map(self._needed, PARTS)
        root = self._cell("root") or (lambda _: usual)
        in_three_columns = len(self._indexes.get("expiry", [])) > 1
        order = "ymd" if in_three_columns else hints.date_order or stated_date_order(self._heading("expiry"))
        dates, strikes = Dates(self._values(expiry), order), self._strikes(strike, root)
        codes = hints.columns.get("type", Column()).codes
        width, twins = len(self.file.top.cells), self._twins()

        @lru_cache(_REMEMBERED)
        def stems(root: str, expiry: str, right: str) -> list[str]:
            """Symbols up to their strike. A chain has few of these, and many strikes for each."""
            name, letters = _read_root(root, usual), _read_type(right, codes)
            return [Contract(name, dates.read(expiry), letter, 0).symbol[:-8] for letter in letters]

        @lru_cache(_REMEMBERED)
        def ending(text: str) -> str:
            return f"{strikes.read(text):08d}"

        def name(cells: list[str]) -> list[str]:
            if len(cells) > width and any(cells[width:]):
                raise ValueError(TOO_WIDE)
            for part, at, twin in twins:
                if cells[twin] not in (cells[at], ""):
                    raise ValueError(
                        f"columns {at + 1} and {twin + 1} give it two values for the {part}; choose one "
                        f"with columns = {{ {part} = {at + 1} }}"
                    )
            starts, end = stems(root(cells), expiry(cells), right(cells)), ending(strike(cells))
            return [start + end for start in starts]

        return name

    def _twins(self) -> list[tuple[str, int, int]]:
        """Where the call and the put each have an expiry or a strike, the two must agree."""
        return [
            (part, at, twin)
            for part in ("expiry", "strike")
            if self._header and part not in self._hints.columns
            for at in self._indexes[part]
            for twin in twins_of(self._header, at)
        ]

    def _strikes(self, strike: Cell, root: Cell) -> Strikes:
        hints, heading = self._hints, self._heading("strike")
        scale = hints.strike_scale or stated_scale(heading) or self._find_scale(strike, root)
        # Files with bars, or Nasdaq's "Explicit Strike Price", are written by programs: 50.000 is fifty.
        from_program = self.file.separator == "|" or heading.lower().startswith("explicit")
        pointed = self.file.separator == "," or (from_program and "." in self._first(strike))
        return Strikes(self._values(strike), hints.decimal_mark, "." if pointed else None, scale)

    def _first(self, cell: Cell) -> str:
        return next(self._values(cell))

    def _find_scale(self, strike: Cell, root: Cell) -> int:
        first, spot = next(self.rows()), self._cell("spot")
        price = Decimal(text.lstrip("$")) if spot and fits("spot", text := spot(first.cells)) else None
        grouped = self.file.separator == "," and self._hints.decimal_mark is None
        whole = whole_strikes(self._values(strike), grouped)
        try:
            return find_scale(whole, self._header, read_root(root(first.cells)), price)
        except ValueError as error:
            raise BadRow(first.line, error) from None


def _not_a_symbol(cell: str) -> ValueError:
    return ValueError(f'"{cell[:40]}" is not an OSI symbol; write it like XYZ350119C00050000')


def _read_root(text: str, usual: str) -> str:
    # Brokers often describe the whole contract there, as in "XYZ 01/19/2035 50.00 C".
    root = read_root(usual if re.match(rf"{re.escape(usual)} .+ ", text) else text)
    if root is None:
        raise ValueError(f'"{text[:40]}" is not a root; use up to six letters or digits')
    return root


def _read_type(text: str, codes: tuple[str, str] | None) -> str:
    if codes is None:
        letters, known = read_rights(text), "call, put, C or P"
    else:
        letters, known = dict(zip(codes, "CP", strict=True)).get(text.casefold()), " or ".join(codes)
    if letters is None:
        raise ValueError(f'"{text[:40]}" is not a type; use {known}')
    return letters
