"""Market data on request (V): a snapshot (W) of each series, then its changes (X).

The book is shown by price level, and a level is known by its side and price. Every trade is sent as it
happens. The book's changes are sent once a batch, as the difference from what that subscription was last
shown, so a busy series costs one message a batch however many orders it took.
"""

from collections.abc import Iterable
from typing import Final

from msgspec.structs import replace

from exchange.events import Corrected, Trade
from exchange.series import Series
from exchange.terms import Refusal
from gateway.fix.app.answers import SEND, Answers, Steps
from gateway.fix.app.broadcasts import AUCTION_REQUEST_ID
from gateway.fix.app.instruments import find_all, read_symbol
from gateway.fix.app.spread_data import SpreadData
from gateway.fix.app.subscriptions import SUBSCRIBE, UNSUBSCRIBE
from gateway.fix.dialect.values import body, price_text, read_whole
from gateway.fix.fields import Fields
from gateway.fix.peer import Peer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire import tags
from pimex._wire.timestamps import format_timestamp

MAX_DEPTH: Final = 100
MAX_SERIES: Final = 10_000
"""In one request, and in all of a member's subscriptions together."""
MAX_OVERLAP: Final = 10
"""How many of one member's subscriptions may cover the same series."""

_BID: Final = "0"
_OFFER: Final = "1"
_TRADE: Final = "2"
_NEW: Final = 0
_CHANGE: Final = 1
_DELETE: Final = 2

# MDReqRejReason (281)
_UNKNOWN_SYMBOL: Final = 0
_DUPLICATE_ID: Final = 1
_BANDWIDTH: Final = 2
_BAD_DEPTH: Final = 5
_NOT_AGGREGATED: Final = 7
_BAD_ENTRY_TYPE: Final = 8

_Book = dict[tuple[str, int], int]
"""Size by entry type and price: the bids best first, then the offers."""


class _Rejection(Refusal):
    def __init__(self, reason: int | None, text: str) -> None:
        super().__init__("rule", text)
        self.reason = reason


class _Subscription:
    def __init__(self, peer: Peer, message: Fields) -> None:
        values = message.values
        depth = read_whole(values.get(tags.MarketDepth, "0"))
        asked = {entry.values[tags.MDEntryType] for entry in message.group(tags.NoMDEntryTypes)}
        self.types = asked & {_BID, _OFFER, _TRADE}
        if depth is None:
            raise _Rejection(
                _BAD_DEPTH, "MarketDepth (264) must be 0 for the whole book, or a number of levels"
            )
        if values.get(tags.AggregatedBook) == "N":
            raise _Rejection(_NOT_AGGREGATED, "AggregatedBook (266) must be Y: single orders are not shown")
        if not self.types:
            raise _Rejection(
                _BAD_ENTRY_TYPE, "MDEntryType (269) must include 0 (bid), 1 (offer) or 2 (trade)"
            )
        self.peer = peer
        self.id = values[tags.MDReqID]
        self.depth = min(depth or MAX_DEPTH, MAX_DEPTH)
        self.incremental = values.get(tags.MDUpdateType) != "0"
        self.shown: dict[str, _Book] = {}  # by series

    def view(self, series: Series) -> _Book:
        return {
            (entry_type, price): size
            for entry_type, side in ((_BID, series.bids), (_OFFER, series.asks))
            if entry_type in self.types
            for price, size in side.depth(self.depth)
        }

    def send_snapshot(self, symbol: str, book: _Book, trade: Trade | None) -> None:
        entries = [f"{tags.MDEntryType}={kind}\N{SOH}{_lot(px, size)}" for (kind, px), size in book.items()]
        if trade is not None and _TRADE in self.types:
            entries.append(f"{tags.MDEntryType}={_TRADE}\N{SOH}{_trade_fields(trade)}")
        self.peer.send("W", body(MDReqID=self.id, Symbol=symbol, NoMDEntries=len(entries)) + "".join(entries))

    def send_changes(self, symbol: str, old: _Book, new: _Book) -> None:
        changes = [(_DELETE, level, 0) for level in old if level not in new]
        changes += [
            (_CHANGE if level in old else _NEW, level, size)
            for level, size in new.items()
            if old.get(level) != size
        ]
        self._send_entries(
            [_update(action, kind, "", symbol) + _lot(price, size) for action, (kind, price), size in changes]
        )

    def send_trade(self, trade: Trade, action: int = _NEW) -> None:
        trade_id = f"{tags.MDEntryID}={trade.id}\N{SOH}"
        self._send_entries([_update(action, _TRADE, trade_id, trade.series) + _trade_fields(trade)])

    def _send_entries(self, entries: list[str]) -> None:
        heading = f"{tags.MDReqID}={self.id}\N{SOH}{tags.NoMDEntries}={len(entries)}\N{SOH}"
        self.peer.send("X", heading + "".join(entries))


class MarketData:
    def __init__(self, sequencer: Sequencer, answers: Answers, spreads: SpreadData) -> None:
        self._spreads = spreads
        self._exchange = sequencer.exchange
        self._by_member: dict[str, dict[str, _Subscription]] = {}
        self._by_series: dict[str, list[_Subscription]] = {}
        self._last_trades: dict[str, Trade] = {}
        self.handlers = {"V": answers.handler(self._request, _refuse, public=True)}

    def _request(self, peer: Peer, message: Fields) -> Steps:
        if self._spreads.takes(peer, message):
            yield from self._spreads.answer(peer, message)
            return
        request_id, kind = message.values[tags.MDReqID], message.values[tags.SubscriptionRequestType]
        standing = self._by_member.setdefault(peer.member.id, {})
        if kind == UNSUBSCRIBE:
            if request_id not in standing:
                raise _Rejection(None, "no subscription has this MDReqID (262)")
            self._end(standing.pop(request_id))
            return
        if request_id in standing or request_id == AUCTION_REQUEST_ID:
            raise _Rejection(_DUPLICATE_ID, "MDReqID (262) is in use")
        subscription = _Subscription(peer, message)
        taken = sum(len(each.shown) for each in standing.values()) if kind == SUBSCRIBE else 0
        chosen = self._choose(message, MAX_SERIES - taken)
        if kind == SUBSCRIBE:
            self._check_overlap(peer, chosen)
            standing[request_id] = subscription
        for symbol, series in chosen.items():
            book = subscription.view(series)
            subscription.send_snapshot(symbol, book, self._last_trades.get(symbol))
            if kind == SUBSCRIBE:
                subscription.shown[symbol] = book
                self._by_series.setdefault(symbol, []).append(subscription)
            yield SEND + len(book)

    def _choose(self, message: Fields, room: int) -> dict[str, Series]:
        chosen: dict[str, Series] = {}
        for name in dict.fromkeys(read_symbol(entry.values) for entry in message.group(tags.NoRelatedSym)):
            named = find_all(self._exchange.directory, name)
            if len(named) <= room:
                chosen.update((series.symbol, series) for series in named)
            if max(len(named), len(chosen)) > room:
                raise _Rejection(_BANDWIDTH, f"a member may have market data for at most {MAX_SERIES} series")
        if not chosen:
            raise _Rejection(_UNKNOWN_SYMBOL, "NoRelatedSym (146) names no series")
        return chosen

    def _check_overlap(self, peer: Peer, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            overlap = sum(each.peer.member is peer.member for each in self._by_series.get(symbol, ()))
            if overlap >= MAX_OVERLAP:
                text = f"a member may subscribe to {symbol} at most {MAX_OVERLAP} times"
                raise _Rejection(_BANDWIDTH, text)

    def forget(self, member: str) -> None:
        for subscription in self._by_member.pop(member, {}).values():
            self._end(subscription)

    def _end(self, subscription: _Subscription) -> None:
        for symbol in subscription.shown:
            self._by_series[symbol].remove(subscription)
            if not self._by_series[symbol]:
                del self._by_series[symbol]

    def is_watched(self) -> bool:
        return bool(self._by_series)

    def traded(self, trades: list[Trade]) -> None:
        for trade in trades:
            self._last_trades[trade.series] = trade
            if trade.series in self._by_series:
                self._tell_of_trade(trade.series, trade)

    def _tell_of_trade(self, symbol: str, trade: Trade) -> None:
        for subscription in self._by_series[symbol]:
            if _TRADE not in subscription.types:
                continue
            if subscription.incremental:
                subscription.send_trade(trade)
            else:
                book = subscription.shown[symbol] = subscription.view(self._exchange.directory.series[symbol])
                subscription.send_snapshot(symbol, book, trade)

    def corrected(self, event: Corrected) -> None:
        """A bust deletes the trade's entry, and an adjustment changes it."""
        symbol, trade = event.trade.series, replace(event.trade, price=event.price or event.trade.price)
        if symbol in self._last_trades and self._last_trades[symbol].id == trade.id:
            del self._last_trades[symbol]
            if event.price is not None:
                self._last_trades[symbol] = trade
        for subscription in self._by_series.get(symbol, ()):
            if _TRADE in subscription.types and subscription.incremental:
                subscription.send_trade(trade, _DELETE if event.price is None else _CHANGE)

    def publish(self, touched: Iterable[str]) -> None:
        if not self._by_series:
            return
        listed = self._exchange.directory.series
        for symbol in touched:
            for subscription in self._by_series.get(symbol, ()):
                old, new = subscription.shown[symbol], subscription.view(listed[symbol])
                if new == old:
                    continue
                subscription.shown[symbol] = new
                if subscription.incremental:
                    subscription.send_changes(symbol, old, new)
                else:
                    subscription.send_snapshot(symbol, new, self._last_trades.get(symbol))


def _update(action: int, kind: str, entry_id: str, symbol: str) -> str:
    heading = f"{tags.MDUpdateAction}={action}\N{SOH}{tags.MDEntryType}={kind}\N{SOH}"
    return f"{heading}{entry_id}{tags.Symbol}={symbol}\N{SOH}"


def _lot(price: int, size: int) -> str:
    return f"{tags.MDEntryPx}={price_text(price)}\N{SOH}{tags.MDEntrySize}={size}\N{SOH}"


def _trade_fields(trade: Trade) -> str:
    day, _, time = format_timestamp(trade.time).partition("-")
    return _lot(trade.price, trade.quantity) + body(MDEntryDate=day, MDEntryTime=time, Text=trade.mechanism)


def _refuse(peer: Peer, message: Fields, refusal: Refusal) -> None:
    reason: int | None = _UNKNOWN_SYMBOL if refusal.code == "unknown-series" else _BANDWIDTH
    if isinstance(refusal, _Rejection):
        reason = refusal.reason
    peer.send("Y", body(MDReqID=message.values[tags.MDReqID], MDReqRejReason=reason, Text=refusal.text))
