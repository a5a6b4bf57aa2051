"""The Top of Market feed: each series' best bid and offer, in the shortest form that fits."""

from typing import Final

from exchange.events import Event, SeriesStatus, Top
from exchange.series import Series
from exchange.terms import PRE_OPEN
from gateway.feed.nasdaq.common import Best, NasdaqFormat, long_price, long_size
from gateway.feed.nasdaq.shown import Move
from pimex._wire import nasdaq

_SHORT: Final = 0xFFFF


class TopFeed(NasdaqFormat):
    def standing(self, now: int) -> list[bytes]:
        self.told.clear()
        return [block for series in self.listed() if (block := self._update(series, now))]

    def changes(self, events: list[Event], moves: list[Move], now: int) -> list[bytes]:
        # A move may change the customers' part of a size and nothing else.
        symbols = [event.series for event in events if type(event) is Top or type(event) is SeriesStatus]
        symbols += [order.series for order, _ in moves]
        touched = filter(None, map(self.exchange.directory.series.get, dict.fromkeys(symbols)))
        return [block for series in touched if (block := self._update(series, now))]

    def _update(self, series: Series, now: int) -> bytes | None:
        sides, told = self.best(series), self.told.get(series.symbol)
        if series.status == PRE_OPEN or sides == told:
            return None
        self.told[series.symbol] = sides
        changed: tuple[Best, ...] = sides
        kind, short, long = b"q", nasdaq.BOTH_SHORT, nasdaq.BOTH_LONG
        if told and (sides[0] == told[0] or sides[1] == told[1]):
            kind, changed = (b"a", sides[1:]) if sides[0] == told[0] else (b"b", sides[:1])
            short, long = nasdaq.ONE_SHORT, nasdaq.ONE_LONG
        start = now, self.instruments.of(series.symbol), b" "
        if max(map(max, changed)) <= _SHORT:
            return self.block(short, kind, *start, *[each for side in changed for each in (0, *side[:3], 0)])
        fields = [
            each
            for price, size, customers, _ in changed
            for each in (0, long_price(price), long_size(size), long_size(customers), 0)
        ]
        return self.block(long, kind.upper(), *start, *fields)
