"""Who has both a bid and an offer in each series: market makers by their quotes, ROTs by resting orders.

No event announces it, so it is worked out from the quotes and trades, and checked against the published
best bid and offer.
"""

from collections.abc import Callable
from typing import Any, Final

from msgspec.structs import replace

from exchange.events import Accepted, Cancelled, Held, Quoted, Replaced, Top, Trade
from exchange.order import Order
from exchange.prices import reaches
from exchange.reports.history import Scene
from exchange.terms import BUY, MM, ORDER, QUOTE, SELL, Side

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
        self._last_prices = scene.memory.specialist_prices
        self._shown = scene.memory.one_lots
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


_BID: Final = 1
_ASK: Final = 2
_BOTH: Final = _BID | _ASK


def _bit(side: Side) -> int:
    return _BID if side == BUY else _ASK


class TwoSided:
    """Calls `on_change` with the time, series, member and +1 or -1 when a member starts or stops.

    The one-contract quote that Phlx shows on exhaustion counts as the specialist's.
    """

    def __init__(self, scene: Scene, on_change: Callable[[int, str, str, int], None]) -> None:
        self._scene = scene
        self._on_change = on_change
        self._sides, self._resting, self._held = scene.memory.sides, scene.memory.resting, scene.memory.held
        self._arriving: Quoted | None = None  # the quote being entered, less what the wheel has taken for it
        self._one_lots = OneLots(scene, self._is_quoted, self._set_side)

    def members(self, series: str) -> list[str]:
        return [member for member, sides in self._sides.get(series, {}).items() if sides == _BOTH]

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Quoted: self._on_quoted,
            Trade: self._on_trade,
            Held: self._on_held,
            Top: self._on_top,
            **dict.fromkeys((Accepted, Replaced), self._on_entered),
            Cancelled: lambda event: self._reduced(event.time, event.order),
        }

    def _on_quoted(self, quote: Quoted) -> None:
        self._one_lots.on_quoted(quote)
        self._set_quote(quote)

    def _set_quote(self, quote: Quoted) -> None:
        sides = (_BID if quote.bid_size else 0) | (_ASK if quote.ask_size else 0)
        self._set(quote.time, quote.series, quote.member, _BOTH, sides)
        self._arriving = quote

    def _on_entered(self, event: Accepted | Replaced) -> None:
        order, self._arriving = event.order, None
        if self._is_rots(order) and order.limit is not None:
            self._track(event.time, order, resting=order.leaves > 0)  # a replace may leave nothing

    def _on_trade(self, trade: Trade) -> None:
        self._reduced(trade.time, trade.incoming)
        self._reduced(trade.time, trade.resting)
        self._one_lots.on_trade(trade)
        quote = self._arriving
        if trade.mechanism == "auto-x" and quote and (quote.time, quote.series) == (trade.time, trade.series):
            # Without streaming, Book Sweep trades name the wheel and not the quote that they use up.
            size = "bid_size" if trade.resting.side == BUY else "ask_size"
            self._set_quote(replace(quote, **{size: max(0, getattr(quote, size) - trade.quantity)}))

    def _reduced(self, time: int, order: Order) -> None:
        if order.leaves or order.capacity != MM:
            return
        if order.kind == QUOTE:
            self._set_side(time, order.series, order.member, order.side, False)
        elif self._is_rots(order):
            self._track(time, order, resting=False)

    def _on_held(self, event: Held) -> None:
        order = event.order
        if self._is_rots(order):
            self._track(event.time, order, resting=False)
            self._held.setdefault(order.series, {})[order.id] = order

    def _on_top(self, top: Top) -> None:
        """No event says that an order has left the manual queue for the book, but its price then shows."""
        self._arriving = None
        self._one_lots.on_top(top)
        if top.series in self._held:
            for order in list(self._held[top.series].values()):
                if order.limit == (top.bid if order.side == BUY else top.ask):
                    self._track(top.time, order, resting=True)

    def _is_rots(self, order: Order) -> bool:
        return order.capacity == MM and order.kind == ORDER and order.member in self._scene.rots

    def _track(self, time: int, order: Order, resting: bool) -> None:
        self._held.get(order.series, {}).pop(order.id, None)
        ids = self._resting.setdefault((order.series, order.member, order.side), set())
        if resting:
            ids.add(order.id)
        else:
            ids.discard(order.id)
        self._set_side(time, order.series, order.member, order.side, bool(ids))

    def _is_quoted(self, series: str, side: Side) -> bool:
        members = self._sides.get(series, {}).items()
        return any(sides & _bit(side) and member not in self._scene.rots for member, sides in members)

    def _set_side(self, time: int, series: str, member: str, side: Side, present: bool) -> None:
        self._set(time, series, member, _bit(side), _bit(side) if present else 0)

    def _set(self, time: int, series: str, member: str, which: int, sides: int) -> None:
        members = self._sides.get(series)
        if members is None:
            members = self._sides[series] = {}
        before = members.get(member, 0)
        after = members[member] = before & ~which | sides
        if (before == _BOTH) != (after == _BOTH):
            self._on_change(time, series, member, 1 if after == _BOTH else -1)
