"""The Spread feed: strategies, with their orders and auctions, their best prices and their trades."""

from functools import cached_property
from typing import Final

from exchange import events as ev
from exchange import terms
from exchange.instruments import is_strategy, strategy_of
from exchange.order import Order
from exchange.spreads.terms import is_protected
from gateway.feed.nasdaq import common
from gateway.feed.nasdaq.common import BLANK, Best, NasdaqFormat, capacity, long_price, long_size
from gateway.feed.nasdaq.shown import Move
from gateway.feed.nasdaq.strategy_types import strategy_type
from gateway.feed.nasdaq.trade import spread_kind
from pimex._wire import layouts, nasdaq

_EMPTY: Final = (0, 0, 0, 0), (0, 0, 0, 0)


class SpreadFeed(NasdaqFormat):
    @cached_property
    def _statuses(self) -> dict[str, terms.Status | None]:
        """Of each strategy that has been defined since the last directory."""
        return {}

    def _sends(self, kind: bytes) -> bool:
        return kind in nasdaq.SPREAD_TYPES[self.name]

    def _strategies(self) -> list[str]:
        return [symbol for symbol, book in self.exchange.directory.strategies.books.items() if book.listed]

    def definitions(self, now: int) -> list[bytes]:
        self._statuses.clear()
        return [self._definition(symbol, now) for symbol in self._strategies()]

    def states(self, now: int) -> list[bytes]:
        return [block for symbol in self._strategies() for block in self._introduce(symbol, now)]

    def standing(self, now: int) -> list[bytes]:
        self.told.clear()
        return self.changes([], self.shown.standing(), now)

    def on_status(self, event: ev.SeriesStatus) -> list[bytes]:
        directory = self.exchange.directory
        books = directory.strategies.on_leg(leg) if (leg := directory.series.get(event.series)) else []
        return [block for book in books if book.listed for block in self._introduce(book.symbol, event.time)]

    def tell(self, event: ev.Event) -> list[bytes]:
        if type(event) is ev.StrategyListed and event.listed:
            return self._introduce(event.series, event.time)
        if type(event) is ev.SpreadTrade and self._sends(b"R"):
            deal = nasdaq.short_id(event.id), nasdaq.CONDITIONS[spread_kind(event)], long_price(event.price)
            start = event.time, self.instruments.of(event.series)
            blocks = self._introduce_if_new(event.series, event.time)
            return [*blocks, self.block(nasdaq.TRADE, b"R", *start, *deal, event.quantity, BLANK)]
        if isinstance(event, ev.AuctionStarted | ev.AuctionEnded) and is_strategy(event.series):
            blocks = self._introduce_if_new(event.series, event.time)
            return [*blocks, self._auction(event)] if self._sends(b"a") else blocks
        return []

    def changes(self, events: list[ev.Event], moves: list[Move], now: int) -> list[bytes]:
        """A strategy's book holds only orders, so its best prices move only when one of those does."""
        moves = [(order, shown) for order, shown in moves if is_strategy(order.series)]
        symbols = dict.fromkeys(order.series for order, _ in moves)
        blocks = [block for symbol in symbols for block in self._introduce_if_new(symbol, now)]
        for order, shown in moves if self._sends(b"C") else ():
            start = self.instruments.of(order.series), *common.order_start(order, shown)
            more = long_price(shown.price), common.duration(order), capacity(order), _scope(order), BLANK
            blocks.append(self.block(nasdaq.STRATEGY_ORDER, b"C", now, *start, *more))
        if self._sends(b"E"):
            blocks += [block for symbol in symbols if (block := self._update(symbol, now))]
        return blocks

    def _introduce_if_new(self, symbol: str, now: int) -> list[bytes]:
        """One whose last order went as the run began is not in the directory."""
        return [] if symbol in self._statuses else self._introduce(symbol, now)

    def _introduce(self, symbol: str, now: int) -> list[bytes]:
        """Its definition unless that has been given, and likewise its status."""
        blocks = [] if symbol in self._statuses else [self._definition(symbol, now)]
        legs = (self.exchange.directory.series.get(leg.symbol) for leg, _ in strategy_of(symbol).legs)
        stopped = [leg.status if leg else terms.CLOSED for leg in legs if not leg or leg.status != terms.OPEN]
        status = terms.CLOSED if terms.CLOSED in stopped else stopped[0] if stopped else terms.OPEN
        if self._statuses[symbol] != status:
            self._statuses[symbol] = status
            blocks.append(self.state(symbol, status, now))
        return blocks

    def _definition(self, symbol: str, now: int) -> bytes:
        strategy, number = strategy_of(symbol), self.instruments.of
        first = self.exchange.directory.series.get(strategy.legs[0][0].symbol)
        underlying = common.text(first.rules.symbol if first else strategy.root)
        fields = number(symbol), strategy_type(strategy), underlying, BLANK, len(strategy.legs)
        message = self.block(nasdaq.STRATEGY, b"s", now, *fields)[2:] + b"".join(
            nasdaq.LEG.pack(number(leg.symbol), *common.option(leg), b"B" if ratio > 0 else b"S", abs(ratio))
            for leg, ratio in strategy.legs
        )
        self._statuses[symbol] = None
        return len(message).to_bytes(2) + message

    def _update(self, symbol: str, now: int) -> bytes | None:
        book, told = self.exchange.directory.strategies.books.get(symbol), self.told.pop(symbol, None)
        bid, ask = sides = self.best(book) if book else _EMPTY
        if sides != _EMPTY:
            self.told[symbol] = sides
        start = now, self.instruments.of(symbol), b" "
        if told is None or (bid != told[0] and ask != told[1]):
            return self.block(nasdaq.STRATEGY_BOTH, b"E", *start, *_side(bid), *_side(ask))
        kind, side = (b"c", bid) if bid != told[0] else (b"d", ask)
        return None if sides == told else self.block(nasdaq.STRATEGY_ONE, kind, *start, *_side(side))

    def _auction(self, event: ev.AuctionStarted | ev.AuctionEnded) -> bytes:
        which = nasdaq.short_id(event.auction), nasdaq.AUCTIONS[event.mechanism], 0
        order: tuple[object, ...] = b"E", b" ", b" ", 0, 0, b"N", b" ", b" "
        if isinstance(event, ev.AuctionStarted):
            assert self.agency is not None
            lot = layouts.SIDES[event.side], long_price(event.price), event.quantity
            order = b"S", b"L", *lot, b"N", capacity(self.agency), _scope(self.agency)
        start = event.time, self.instruments.of(event.series)
        return self.block(nasdaq.STRATEGY_AUCTION, b"a", *start, *which, *order, BLANK, 0, 0, BLANK, 0)


def _side(best: Best) -> tuple[int, ...]:
    price, size, customers, protected = best
    return 0, long_price(price), long_size(size), long_size(customers), 0, long_size(protected), 0


def _scope(order: Order) -> bytes:
    return b"N" if is_protected(order) else b"L"
