"""The Spread feed: strategies, their best prices, their auctions and their trades, on one channel."""

from exchange import events as ev
from exchange.book.level import Level
from exchange.instruments import Strategy, is_strategy, strategy_of
from exchange.market import Exchange
from exchange.spreads.book import SpreadBook
from exchange.spreads.terms import is_protected, turn_of
from gateway.feed.nasdaq.common import BLANK, NasdaqFormat, best_level, capacity, long_price, option
from gateway.feed.nasdaq.instruments import Instruments
from gateway.sequencing.sequencer import Draft
from pimex._wire import layouts, nasdaq

_Side = tuple[int, ...]


class SpreadFeed(NasdaqFormat):
    name = "nasdaq-spread"

    def __init__(self, exchange: Exchange, instruments: Instruments) -> None:
        super().__init__(exchange, instruments)
        self._told: dict[str, tuple[_Side, _Side]] = {}
        self._statuses: dict[str, str] = {}

    def _books(self) -> list[SpreadBook]:
        return list(self.exchange.directory.strategies.books.values())

    def definitions(self, now: int) -> list[bytes]:
        return [block for book in self._books() for block in self._define(book.symbol, now)]

    def standing(self, now: int) -> list[bytes]:
        self._told.clear()
        return [block for book in self._books() for block in self._update(book.symbol, now)]

    def news(self, draft: Draft) -> list[bytes]:
        blocks, now = super().news(draft), self.exchange.ledger.now
        moved = {event.series: None for event in draft.notable if isinstance(event, ev.SpreadTop)}
        blocks += [block for symbol in moved for block in self._update(symbol, now)]
        return blocks

    def tell(self, event: ev.Event) -> list[bytes]:
        if isinstance(event, ev.StrategyListed) and event.listed:
            return self._define(event.series, event.time)
        if isinstance(event, ev.DayStarted):
            self.instruments.strategies.clear()
        elif isinstance(event, ev.StrategyListed):
            self._statuses.pop(event.series, None)
        elif isinstance(event, ev.SeriesStatus) and (leg := self.exchange.directory.series.get(event.series)):
            books = self.exchange.directory.strategies.on_leg(leg)
            return [
                block
                for book in books
                if book.symbol in self._statuses
                for block in self._state(book.symbol, event.time)
            ]
        elif isinstance(event, ev.SpreadTrade):
            kind = "legging" if event.resting is None else "spread-auction" if event.auction else "spread"
            deal = nasdaq.short_id(event.id), nasdaq.CONDITIONS[kind], long_price(event.price), event.quantity
            return [self.block(nasdaq.TRADE, b"R", event.time, self._number(event.series), *deal, BLANK)]
        elif isinstance(event, ev.AuctionStarted | ev.AuctionEnded) and is_strategy(event.series):
            return [self._auction(event)]
        return []

    def _number(self, symbol: str) -> int:
        return self.instruments.strategies.of(symbol)

    def _define(self, symbol: str, now: int) -> list[bytes]:
        strategy, series = (
            strategy_of(symbol),
            self.exchange.directory.series.get(strategy_of(symbol).legs[0][0].symbol),
        )
        underlying = (series.rules.symbol if series else strategy.root).encode().ljust(13)
        fields = self._number(symbol), _type(strategy), underlying, BLANK, len(strategy.legs)
        message = self.block(nasdaq.STRATEGY, b"s", now, *fields)[2:] + b"".join(
            nasdaq.LEG.pack(self.number(leg.symbol), *option(leg), b"B" if ratio > 0 else b"S", abs(ratio))
            for leg, ratio in strategy.legs
        )
        self._statuses[symbol] = ""
        return [len(message).to_bytes(2) + message, *self._state(symbol, now)]

    def _state(self, symbol: str, now: int) -> list[bytes]:
        book = self.exchange.directory.strategies.books.get(symbol)
        status = book.least_open_leg().status if book else "open"
        if self._statuses[symbol] == status:
            return []
        self._statuses[symbol] = status
        return [self.block(nasdaq.ACTION, b"H", now, self._number(symbol), nasdaq.STATES[status])]

    def _update(self, symbol: str, now: int) -> list[bytes]:
        book, told = self.exchange.directory.strategies.books.get(symbol), self._told.pop(symbol, None)
        bid, ask = _side(book.bids.best if book else None), _side(book.asks.best if book else None)
        if book:
            self._told[symbol] = bid, ask
        start = now, self._number(symbol), b" "
        if told is None or (bid != told[0] and ask != told[1]):
            return [self.block(nasdaq.STRATEGY_BOTH, b"E", *start, *bid, *ask)]
        changes = [
            (kind, side) for kind, side, was in ((b"c", bid, told[0]), (b"d", ask, told[1])) if side != was
        ]
        return [self.block(nasdaq.STRATEGY_ONE, kind, *start, *side) for kind, side in changes]

    def _auction(self, event: ev.AuctionStarted | ev.AuctionEnded) -> bytes:
        which = (
            self._number(event.series),
            nasdaq.short_id(event.auction),
            nasdaq.AUCTIONS[event.mechanism],
            0,
        )
        order: tuple[object, ...] = b"E", b" ", b" ", 0, 0, b"N", b" ", b" "
        if isinstance(event, ev.AuctionStarted):
            agency, lot = self.agency_of(event), (long_price(event.price), event.quantity)
            scope = b"N" if is_protected(agency) else b"L"
            order = b"S", b"L", layouts.SIDES[event.side], *lot, b"N", capacity(agency), scope
        return self.block(nasdaq.STRATEGY_AUCTION, b"a", event.time, *which, *order, BLANK, 0, 0, BLANK, 0)


def _side(level: Level | None) -> _Side:
    price, size, customers = best_level(level)
    protected = level.queues.get(turn_of(True)) if level else None
    return 0, long_price(price), size, customers, 0, min(protected.size, size) if protected else 0, 0


def _type(strategy: Strategy) -> bytes:
    legs, ratios = zip(*strategy.legs, strict=True)
    expiries, rights, strikes = ({each[at] for each in legs} for at in (1, 2, 3))
    if ratios == (1, -2, 1) and len(expiries) == len(rights) == 1:
        return b"F"
    if len(legs) > 2:
        return b"U"
    if len(rights) == 1 and ratios[1] < 0:
        return (
            b"A" if ratios != (1, -1) else b"V" if len(expiries) == 1 else b"T" if len(strikes) == 1 else b"D"
        )
    if len(rights) == 2 and len(expiries) == 1 and ratios in ((1, 1), (1, -1)):
        return (b"S" if len(strikes) == 1 else b"G") if ratios[1] > 0 else b"C" if len(strikes) == 1 else b"R"
    return b"U"
