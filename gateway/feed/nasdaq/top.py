"""The Top of Market feed: each open series' best bid and offer after a batch, in the shortest form."""

from typing import Final

from exchange.market import Exchange
from exchange.series import Series
from exchange.terms import OPEN
from gateway.feed.nasdaq.common import NasdaqFormat, best_level, long_price
from gateway.feed.nasdaq.instruments import Instruments
from gateway.sequencing.sequencer import Draft
from pimex._wire import nasdaq

_Side = tuple[int, int, int]
_SHORT: Final = 0xFFFF


class TopFeed(NasdaqFormat):
    name = "nasdaq-top"

    def __init__(self, exchange: Exchange, instruments: Instruments) -> None:
        super().__init__(exchange, instruments)
        self._told: dict[str, tuple[_Side, _Side]] = {}

    def standing(self, now: int) -> list[bytes]:
        self._told.clear()
        return [block for series in self.listed() for block in self._update(series, now)]

    def news(self, draft: Draft) -> list[bytes]:
        touched = filter(None, map(self.exchange.directory.series.get, draft.touched))
        now = self.exchange.ledger.now
        return super().news(draft) + [block for each in touched for block in self._update(each, now)]

    def _update(self, series: Series, now: int) -> list[bytes]:
        sides, told = (
            (best_level(series.bids.best), best_level(series.asks.best)),
            self._told.get(series.symbol),
        )
        if series.status != OPEN or not series.contract or sides == told:
            return []
        self._told[series.symbol] = sides
        changed = [at for at in (0, 1) if told is None or sides[at] != told[at]]
        short = all(max(sides[at]) <= _SHORT for at in changed)
        fields = [
            field
            for price, size, customers in (sides[at] for at in changed)
            for field in (0, price if short else long_price(price), size, customers, 0)
        ]
        if len(changed) == 2:
            layout, kind = nasdaq.BOTH_SHORT if short else nasdaq.BOTH_LONG, b"q"
        else:
            layout, kind = nasdaq.ONE_SHORT if short else nasdaq.ONE_LONG, b"a" if changed[0] else b"b"
        return [
            self.block(
                layout, kind if short else kind.upper(), now, self.number(series.symbol), b" ", *fields
            )
        ]
