"""Locked and crossed quotes, and the counting period: Phlx Rule 1082, Commentary .01 and .02."""

from typing import Final

from exchange.floor.automatic import BookMatch
from exchange.order import Order
from exchange.prices import format_price, outbids
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import BUY, CALL

COUNTING: Final = "counting"


class Locks:
    def __init__(self, rules: Rulebook, automatic: BookMatch, counting_ms: int) -> None:
        self._rules = rules
        self._ledger = rules.ledger
        self._automatic = automatic
        self._counting_ms = counting_ms
        # By series: each quote that locked the book as it came, with the price that its member gave it.
        self._locked = rules.ledger.tables.open("locked-quotes", list[tuple[int, int]])

    def lock(self, series: Series, quote: Order) -> None:
        """Rests a quote that locks or crosses the book, at the locking price."""
        level, own_price = series.facing(quote.side).best, quote.price
        assert level is not None
        quote.price = level.price
        if own_price != level.price:
            side, other = ("bid", "offer") if quote.side == BUY else ("offer", "bid")
            own, at = format_price(own_price), format_price(level.price)
            moved = f"your {side} of {own} in {series.symbol} crossed the {other}, and is now {at}"
            self._ledger.notify("Crossed quote", moved, quote.member)
            crossed = sorted({order.member for order in level.orders()})
            self._ledger.notify(
                "Crossed quote", f"your {other} of {at} in {series.symbol} was crossed", *crossed
            )
        series.rest(quote)
        self._locked.put(series.symbol, [*(self._locked.get(series.symbol) or []), (quote.id, own_price)])

    def review(self, series: Series) -> None:
        """Sends each moved quote that no longer locks back to its own price, and times any lock left."""
        while undone := self._next_undone(series):
            quote_id, own_price = undone
            self._forget(series, quote_id)
            quote = self._ledger.orders.get(quote_id)
            if quote is not None and quote.price != own_price:
                series.renew(quote)
                quote.price = own_price
                self._rules.enter_quote(series, quote)
            elif quote is not None:
                _keep_off_away_markets(series, quote)
        self._keep_time(series)

    def _keep_time(self, series: Series) -> None:
        """One period runs for as long as the published market stays locked at one price."""
        ledger, (last_bid, _, last_ask, _) = self._ledger, series.top
        if series.symbol in self._locked:
            if series.bids.price != last_bid or ledger.timers.find(series.symbol, COUNTING) is None:
                ledger.start_timer(series.symbol, COUNTING, "", self._counting_ms)
        elif last_bid and last_bid == last_ask:
            ledger.timers.stop(series.symbol, COUNTING)

    def _next_undone(self, series: Series) -> tuple[int, int] | None:
        for entry in self._locked.get(series.symbol) or ():
            quote = self._ledger.orders.get(entry[0])
            if quote is None or not series.locks_book(quote):
                return entry
        return None

    def count_out(self, series: Series) -> None:
        """The period has ended with the market still locked."""
        entries = self._locked.get(series.symbol) or ()
        quotes = [self._ledger.orders[quote_id] for quote_id, _ in entries]
        self._locked.drop(series.symbol)
        if nbbo_is_crossed(series):
            reason = "the locked quote would trade through an away market"
        else:
            reason = "the locked orders cannot be swept while AUTO-X is disengaged"
            for quote in quotes:
                if quote.leaves and (level := series.facing(quote.side).best) and level.price == quote.price:
                    self._rules.clear_own_interest(series, quote, level)
            bids, asks = series.bids.best, series.asks.best
            if bids and asks and bids.price == asks.price:
                self._automatic.unlock(series, bids, asks)
        for quote in [quote for quote in quotes if series.locks_book(quote)]:
            series.cancel(quote, reason)
        for quote in quotes:
            _keep_off_away_markets(series, quote)

    def recall(self, series: Series) -> None:
        """Trading is stopping: locked quotes wait for the next opening, at their own prices."""
        for quote_id, own_price in self._locked.get(series.symbol) or ():
            self._forget(series, quote_id)
            quote = self._ledger.orders.get(quote_id)
            if quote is not None:
                series.detach(quote)
                quote.price = own_price
                series.park(quote, CALL)

    def _forget(self, series: Series, quote_id: int) -> None:
        others = [entry for entry in self._locked.get(series.symbol) or () if entry[0] != quote_id]
        if others:
            self._locked.put(series.symbol, others)
        else:
            self._locked.drop(series.symbol)


def nbbo_is_crossed(series: Series) -> bool:
    """If so, a trade at a price that is locked here would go through an away market."""
    ask = series.asks.national
    return ask is not None and outbids(BUY, series.bids.national, ask)


def _keep_off_away_markets(series: Series, quote: Order) -> None:
    """A quote may lock an away market only while it also locks this book."""
    if series.locks_away(quote):
        series.cancel(quote, "remainder would lock or cross an away market")
