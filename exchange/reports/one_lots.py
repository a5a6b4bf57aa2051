"""The one-contract quote that Phlx shows for the specialist on exhaustion, Rule 1082(a)(ii)(C).

No event announces it, so it is worked out from the quotes and trades, and checked against the published
best bid and offer.
"""

from collections.abc import Callable

from exchange.events import Quoted, Top, Trade
from exchange.prices import reaches
from exchange.reports.history import Scene
from exchange.terms import BUY, QUOTE, SELL, Side

_Key = tuple[str, Side]  # the series and the side


class OneLots:
    """Calls `show` with the time, series, specialist, side, and whether its one-lot has come or gone."""

    def __init__(
        self,
        scene: Scene,
        is_quoted: Callable[[str, Side], bool],
        show: Callable[[int, str, str, Side, bool], None],
    ) -> None:
        self._scene = scene
        self._is_quoted = is_quoted
        self._show = show
        self._last_prices: dict[_Key, int] = {}  # the specialist's
        self._shown: set[_Key] = set()
        self._traded_out: dict[_Key, int] = {}  # when, until the execution has finished

    def on_quoted(self, quote: Quoted) -> None:
        specialist = self._specialist(quote.series)
        if not specialist:
            return
        for side, price in _sides(quote):
            key = quote.series, side
            if price or quote.member == specialist:
                self._traded_out.pop(key, None)
                self._withdraw(quote.time, key)
            if quote.member == specialist and price:
                self._last_prices[key] = price
            elif quote.member == specialist and not (quote.bid or quote.ask):
                self._last_prices.pop(key, None)

    def on_trade(self, trade: Trade) -> None:
        """It is taken to appear at once, since one that leaves the best price as it was causes no `Top`."""
        for order in (trade.incoming, trade.resting):
            key = order.series, order.side
            if order.kind == QUOTE and not order.leaves and key in self._last_prices:
                self._shown.discard(key)
                self._traded_out[key] = trade.time
                self._replenish(trade.time, key)

    def on_top(self, top: Top) -> None:
        for side, best in _sides(top):
            key = top.series, side
            if self._traded_out.pop(key, None) == top.time:
                self._replenish(top.time, key)
            if key in self._shown and not (best and reaches(side, best, self._last_prices[key])):
                self._withdraw(top.time, key)  # it would have locked the market, so it never appeared

    def _specialist(self, series: str) -> str:
        listed = self._scene.listed.get(series)
        return listed.lead if listed and listed.rules == "phlx" else ""

    def _replenish(self, time: int, key: _Key) -> None:
        series, side = key
        if (specialist := self._specialist(series)) and not self._is_quoted(series, side):
            self._shown.add(key)
            self._show(time, series, specialist, side, True)

    def _withdraw(self, time: int, key: _Key) -> None:
        if key in self._shown:
            self._shown.remove(key)
            self._show(time, key[0], self._specialist(key[0]), key[1], False)


def _sides(shown: Quoted | Top) -> tuple[tuple[Side, int], ...]:
    return (BUY, shown.bid), (SELL, shown.ask)
