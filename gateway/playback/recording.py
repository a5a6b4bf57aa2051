"""A file of quotes, read once, cleaned, and put in order of time.

The listing and the clock need the whole file's series and its earliest time before the first quote is played,
and many vendors sort by contract. So the quotes wait in a temporary SQLite file, which sorts them on disk.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path
from typing import Final
from zoneinfo import ZoneInfo

from exchange.instruments import parse_instrument
from exchange.prices import Ticks, tick_at
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.config.chains.moments import DAY, MID_MORNING, moment
from gateway.config.chains.quotes import PER_CENT, QuoteReader
from gateway.config.chains.reader import Hints
from gateway.config.chains.rows import BadRow
from gateway.config.expiry import weekday_before
from gateway.config.series import MAX_SERIES

_REPORT_EVERY: Final = 10_000  # rows

Quote = tuple[int, str, int, int, int, int]
"""The time, the series, the bid and its size, and the offer and its size. A missing side is all zeros."""
TicksOf = Callable[[str], Ticks | None]
"""The ticks of a root's class, or None if the root is not to be played."""


@dataclass
class Counts:
    """Of the whole file. A row with a call and a put has two quotes."""

    rows: int = 0
    quotes: int = 0  # that will be played
    crossed: int = 0
    zero_bid: int = 0
    off_tick: int = 0
    out_of_order: int = 0
    unreadable: int = 0
    first_problem: str = ""

    def describe(self) -> str:
        return (
            f"{self.crossed:,} crossed or locked (skipped), {self.zero_bid:,} zero-bid (no bid shown), "
            f"{self.off_tick:,} off-tick (rounded outward), {self.out_of_order:,} out-of-order (sorted), "
            f"{self.unreadable:,} unreadable (skipped{self.first_problem and '; '}{self.first_problem})"
        )


class Recording:
    """Raises `UserError` for a file that cannot be played, before any of it is."""

    def __init__(
        self,
        path: Path,
        symbol: str,
        hints: Hints,
        zone: ZoneInfo,
        ticks_of: TicksOf,
        progress: Callable[[int], None],
    ) -> None:
        self.path, self.zone = path, zone
        self.counts = Counts()
        self.series: dict[str, Ticks] = {}
        self._shift = 0  # from the file's times to the market's, where it has no dates
        self._store = sqlite3.connect("", check_same_thread=False)
        try:
            reader = QuoteReader(path, symbol, hints, zone)
            self._store.execute("PRAGMA journal_mode = OFF")
            self._store.execute("CREATE TABLE quotes (time, series, bid, bid_size, ask, ask_size)")
            self._store.executemany(
                "INSERT INTO quotes VALUES (?, ?, ?, ?, ?, ?)", self._clean(reader, ticks_of, progress)
            )
            if not self.counts.quotes:
                raise ValueError(self.counts.first_problem or "it has no quote that can be played here")
            if self.counts.out_of_order:
                self._store.execute("CREATE INDEX by_time ON quotes (time)")
            self._first, self._last = self._store.execute(
                "SELECT min(time), max(time) FROM quotes"
            ).fetchone()
        except ValueError as error:
            raise UserError(f"{path}: {error}") from None
        except sqlite3.Error as error:
            raise UserError(
                f"{path}: cannot keep its quotes: {error}; set TMPDIR to a disk with room"
            ) from None
        self.has_times = reader.has_times
        self.expiries = sorted({parse_instrument(each).expiry for each in self.series})

    @property
    def start(self) -> int:
        return int(self._first + self._shift)

    @property
    def end(self) -> int:
        return int(self._last + self._shift)

    def date_at(self, ns: int) -> date:
        return datetime.fromtimestamp(ns // SECOND, self.zone).date()

    def place(self, now: int) -> None:
        """Dates a file that has no dates: today, unless some of its series have expired by then."""
        if self._first >= DAY:
            return
        day = self.date_at(now)
        if self.expiries[0] < day:
            day = weekday_before(self.expiries[0])
            now = moment(day, MID_MORNING, self.zone)
        # From noon, since the night of a change of the clocks is an hour longer or shorter.
        self._shift = moment(day, time(12), self.zone) - DAY // 2 if self.has_times else now

    def quotes(self) -> Iterator[Quote]:
        order = "time, rowid" if self.counts.out_of_order else "rowid"
        query = f"SELECT time + ?, series, bid, bid_size, ask, ask_size FROM quotes ORDER BY {order}"
        return self._store.execute(query, (self._shift,))

    def _clean(
        self, reader: QuoteReader, ticks_of: TicksOf, progress: Callable[[int], None]
    ) -> Iterator[Quote]:
        counts, listed, previous = self.counts, self.series, 0
        passed_over: set[str] = set()
        per_root: Counter[str] = Counter()
        for row in reader.rows():
            counts.rows += 1
            if not counts.rows % _REPORT_EVERY:
                progress(counts.rows)
            try:
                quotes, at = reader.quotes_in(row), reader.time_of(row)
                if previous and (at < DAY) != (previous < DAY):
                    raise BadRow(row.line, "either every time has a date or none does")
            except BadRow as error:
                counts.unreadable += 1
                counts.first_problem = counts.first_problem or ascii(str(error))[1:-1]
                continue
            counts.out_of_order += at < previous
            previous = at
            for series, fine_bid, bid_size, fine_ask, ask_size in quotes:
                if (ticks := listed.get(series)) is None:
                    if series in passed_over or not (
                        ticks := ticks_of(root := parse_instrument(series).root)
                    ):
                        passed_over.add(series)
                        continue
                    listed[series] = ticks
                    per_root[root] += 1
                    if per_root[root] > MAX_SERIES:
                        raise ValueError(f"{root} is over the limit of {MAX_SERIES:,} series in a class")
                fine_bid, fine_ask = fine_bid if bid_size else 0, fine_ask if ask_size else 0
                if fine_bid >= fine_ask > 0:
                    counts.crossed += 1
                    continue
                bid, ask = fine_bid // PER_CENT, -(-fine_ask // PER_CENT)
                if ticks != "penny-all":
                    bid, ask = bid - bid % tick_at(ticks, bid), ask + -ask % tick_at(ticks, ask)
                counts.quotes += 1
                if not fine_bid:
                    counts.zero_bid += 1
                if bid * PER_CENT != fine_bid or ask * PER_CENT != fine_ask:
                    counts.off_tick += 1
                yield at, series, bid, bid_size if bid else 0, ask, ask_size if ask else 0
