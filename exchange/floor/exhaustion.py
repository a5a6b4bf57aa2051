"""The specialist's one-contract quote on a side that trading has exhausted: Phlx Rule 1082(a)(ii)(C)."""

from msgspec import Struct

from exchange.commands import QuoteEntry
from exchange.events import Trade
from exchange.prices import reaches
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import BUY, OPEN, QUOTE, SELL, Side


class _LastQuote(Struct, array_like=True):
    quote_id: str
    prices: dict[Side, int]
    stand_ins: dict[Side, int] = {}  # the order ids of the one-contract quotes


class Exhaustion:
    def __init__(self, rules: Rulebook) -> None:
        self._specialist = rules.lead
        self._last = rules.ledger.tables.open("specialist-quotes", _LastQuote)
        self._traded_out: set[tuple[str, Side]] = set()  # during the command under way

    def on_quote(self, series: Series, member: str, entry: QuoteEntry) -> None:
        sides: tuple[tuple[Side, int, int], ...] = (
            (BUY, entry.bid, entry.bid_size),
            (SELL, entry.ask, entry.ask_size),
        )
        prices = {side: price for side, price, size in sides if size}
        last = self._last.get(series.symbol)
        if member == self._specialist:
            earlier = last.prices if last else {}
            self._last.put(series.symbol, _LastQuote(entry.quote_id, earlier | prices))
        elif last is not None and last.stand_ins:
            for side in prices:
                stand_in = series.ledger.orders.get(last.stand_ins.pop(side, 0))
                if stand_in is not None:
                    series.reduce(stand_in, stand_in.leaves)
            self._last.put(series.symbol, last)

    def covers(self, series: Series) -> bool:
        return series.symbol in self._last

    def on_quote_pulled(self, series: Series, member: str) -> None:
        """A specialist whose quotes were pulled gets no one-contract quote."""
        if member == self._specialist:
            self._last.drop(series.symbol)

    def on_trade(self, trade: Trade) -> None:
        for order in (trade.incoming, trade.resting):
            if order.kind == QUOTE and not order.leaves:
                self._traded_out.add((trade.series, order.side))

    def replenish(self, series: Series) -> None:
        """Call once an execution has finished and its remainder has been dealt with."""
        if not self._traded_out:
            return
        for side in (BUY, SELL):
            if (series.symbol, side) in self._traded_out:
                self._traded_out.remove((series.symbol, side))
                self._show(series, side)

    def _show(self, series: Series, side: Side) -> None:
        last, national = self._last.get(series.symbol), series.facing(side).national
        if last is None or side not in last.prices or series.own(side).quotes or series.status != OPEN:
            return
        if reaches(side, last.prices[side], national):
            return
        quote = series.new_quote(self._specialist, last.quote_id, side, last.prices[side], 1)
        series.rest(quote)
        last.stand_ins[side] = quote.id
        self._last.put(series.symbol, last)
