"""The quotes on a chain file's rows: each series' bid and offer with their sizes, and the time."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, tzinfo
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Final

from exchange.instruments import parse_osi
from exchange.terms import MAX_PRICE, MAX_QUANTITY
from gateway.config.chains.columns import QUOTE_PARTS, Column, locate
from gateway.config.chains.moments import Moments, day_in
from gateway.config.chains.quote_headings import quote_columns, time_columns
from gateway.config.chains.reader import TOO_WIDE, Chain, Hints
from gateway.config.chains.rows import BadRow, Row
from gateway.config.chains.spellings import AROUND_STRIKE

USUAL_SIZE: Final = 10
"""Of a side whose size the file does not give."""
PER_CENT: Final = 100
"""Prices are read in hundredths of a cent, which is fine enough to tell a fraction from a float's error."""

_REMEMBERED: Final = 2**16  # spellings of a price or a size
_NOTHING: Final = frozenset(("", "-", "--", "\u2014", "n/a", "#n/a", "na", "nan", "null", "none", "\\n"))
_NUMBER: Final = re.compile(r"[-+]?([0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_PAIR: Final = re.compile(r"([0-9,.]+) *[x*] *([0-9,.]+)", re.IGNORECASE)
_NO_BILLIONTHS: Final = str(2**63 - 1)  # Databento's mark for an empty side

Quoted = tuple[str, int, int, int, int]
"""A series, its bid and size, and its offer and size. Zero is no price."""
_Cells = Callable[[list[str]], tuple[str, ...]]


class QuoteReader:
    """Raises ValueError for a file that it cannot use, and `BadRow` for one row."""

    def __init__(self, path: Path, symbol: str, hints: Hints, zone: tzinfo) -> None:
        self._chain = series = Chain(path, symbol, hints, market=True)
        self._hints, self._top = hints, series.file.top
        self._header = self._top.cells if series.file.has_header else []
        self._width = len(self._top.cells)
        self._key = itemgetter(*(series.naming_columns() or range(self._width)))
        self._known: dict[object, list[tuple[str, _Cells]]] = {}
        self._cells = {right: self._find_quotes(right) for right in "CP"}
        self._in_billionths = "bid_px_00" in self._header
        self._price = lru_cache(_REMEMBERED)(self._read_price)
        self._size = lru_cache(_REMEMBERED)(self._read_size)

        self._fixed_time = hints.columns.get("time", Column()).value
        self._times = self._named("time")
        if "time" not in hints.columns:
            found = time_columns(self._header, series.naming_columns())
            self._times = [at for at in found if any(row.cells[at] for row in self.rows())]
        self.has_times = bool(self._times or self._fixed_time)
        heading = self._header[self._times[-1]].lower() if self._header and self._times else ""
        zone, in_ms = UTC if "utc" in heading else zone, bool(re.search("(?<![a-z])ms|milli", heading))
        days = (day_in(row.cells[at]) for row in self.rows() for at in self._times)
        self._moments = Moments(zone, chain(series.expiries(), days), hints.date_order, in_ms)

    def rows(self) -> Iterator[Row]:
        return self._chain.rows()

    def time_of(self, row: Row) -> int:
        """As `Moments` gives it, or 0 in a file with no times."""
        cells, times = row.cells, self._times
        try:
            if len(times) == 1:
                return self._moments.read(cells[times[0]])
            if times:
                return self._moments.read(cells[times[1]], cells[times[0]])
            return self._moments.read(self._fixed_time) if self._fixed_time else 0
        except ValueError as error:
            raise BadRow(row.line, error) from None

    def quotes_in(self, row: Row) -> list[Quoted]:
        """One, or two where a call and a put are side by side. Prices are in `PER_CENT` parts of a cent."""
        cells, price, size = row.cells, self._price, self._size
        if len(cells) > self._width and any(cells[self._width :]):
            raise BadRow(row.line, TOO_WIDE)
        key = self._key(cells)
        if (named := self._known.get(key)) is None:
            names = dict.fromkeys(self._chain.series_in(row))
            contracts = filter(None, map(parse_osi, names))
            named = self._known[key] = [(each.symbol, self._cells[each.right]) for each in contracts]
        quotes = []
        try:
            for series, take in named:
                bid, bid_size, ask, ask_size = take(cells)
                quotes.append((series, price(bid), size(bid_size, 0), price(ask), size(ask_size, 1)))
        except ValueError as error:
            raise BadRow(row.line, error) from None
        return quotes

    def _named(self, part: str) -> list[int]:
        try:
            return [
                locate(part, ref, self._top.cells) for ref in self._hints.columns.get(part, Column()).refs
            ]
        except ValueError as error:
            raise BadRow(self._top.line, error) from None

    def _find_quotes(self, right: str) -> _Cells:
        indexes = [self._find(part, right) for part in QUOTE_PARTS]
        bid, bid_size, ask, ask_size = indexes
        if bid is None or ask is None:
            part, whole = "bid" if bid is None else "ask", "the header" if self._header else "it"
            fix = f'name it with columns = {{ {part} = "HEADING" }}, or by its number'
            raise BadRow(self._top.line, f"{whole} has no column for the {part}; {fix}")
        if bid_size is not None and ask_size is not None:
            return itemgetter(bid, bid_size, ask, ask_size)
        return lambda cells: tuple("" if at is None else cells[at] for at in indexes)

    def _find(self, part: str, right: str) -> int | None:
        if named := self._named(part):
            return named[0 if right == "C" else -1]
        found = quote_columns(self._header, part)
        if not found and part.endswith("size"):
            first = self._chain.file.first.cells
            sizes = quote_columns(self._header, "sizes")
            found = [(at, whose) for at, whose in sizes if whose or _PAIR.fullmatch(first[at])]
        if own := [at for at, whose in found if whose == right]:
            return own[0]
        shared = [at for at, whose in found if not whose]
        # Two of a heading are a call's and a put's if a row names both, and otherwise two moments of the day.
        rights = self._rights_on_a_row() if len(shared) > 1 else ""
        return shared[-1 if rights[1:] == right else 0] if shared else None

    def _rights_on_a_row(self) -> str:
        """From left to right."""
        most = ""
        for _, row in zip(range(100), self.rows(), strict=False):
            try:
                contracts = filter(None, map(parse_osi, self._chain.series_in(row)))
                most = max(most, "".join(dict.fromkeys(each.right for each in contracts)), key=len)
            except BadRow:
                continue
        return most

    def _read_price(self, text: str) -> int:
        if self._in_billionths and text.isdigit() and len(text) > 6:
            text = "" if text == _NO_BILLIONTHS else f"{text}e-9"
        number = self._read_number(text, "price such as 5.05")
        price = max(0, round((number or 0) * 100 * PER_CENT))  # some write -1 for none
        if price > MAX_PRICE * PER_CENT:
            raise ValueError(f'the price "{text[:40]}" is over the limit of {Decimal(MAX_PRICE) / 100}')
        return price

    def _read_size(self, text: str, side: int) -> int:
        if pair := _PAIR.fullmatch(text):
            text = pair[side + 1]
        number = self._read_number(text, "size such as 10")
        if number is None:
            return USUAL_SIZE
        if number != int(number):
            raise ValueError(f'"{text[:40]}" is not a size such as 10')
        return max(0, min(int(number), MAX_QUANTITY))

    def _read_number(self, text: str, kind: str) -> Decimal | None:
        plain = AROUND_STRIKE.sub("", text[:80])
        if plain.lower() in _NOTHING:
            return None
        mark = self._hints.decimal_mark or self._decimal_mark(plain, kind.startswith("size"))
        plain = plain.replace(".", "").replace(",", ".") if mark == "," else plain.replace(",", "")
        if not _NUMBER.fullmatch(plain):
            raise ValueError(f'"{text[:40]}" is not a {kind}')
        return Decimal(plain)

    def _decimal_mark(self, text: str, is_whole: bool) -> str:
        """1,250 is over a thousand, except as a price between semicolons. So is 1.250 as a size there."""
        semicolons = self._chain.file.separator == ";"
        if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+", text):
            return "," if semicolons and not is_whole else "."
        if semicolons and is_whole and re.fullmatch(r"[1-9][0-9]{0,2}(\.[0-9]{3})+", text):
            return ","
        return "," if text.rfind(",") > text.rfind(".") else "."
