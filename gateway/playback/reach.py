"""Which recorded quotes could change what happens to members' orders."""

from collections.abc import Collection
from typing import Final

from exchange.instruments import is_strategy
from exchange.market import Exchange
from exchange.terms import BOOK, BUY, MAX_PRICE

_NO_ORDERS: Final = (0, MAX_PRICE + 1)


class Reach:
    """Of the orders that are live when it is made."""

    def __init__(self, exchange: Exchange, makers: Collection[str]) -> None:
        self._best: dict[str, tuple[int, int]] = {}  # the members' bid and offer
        self._watched: set[str] = set()  # where any move may matter: stops, auctions, spreads and the like
        timing = exchange.next_deadline() is not None
        for order in exchange.ledger.orders.values():
            is_plain = order.location == BOOK and order.instructions is None and not is_strategy(order.series)
            if is_plain and order.member in makers:
                continue
            if timing or not is_plain:
                self._watched.update(series.symbol for series in exchange.directory.series_of(order.series))
            else:
                bid, ask = self._best.get(order.series, _NO_ORDERS)
                best = (max(bid, order.price), ask) if order.side == BUY else (bid, min(ask, order.price))
                self._best[order.series] = best

    def matters(self, series: str, bid: int, ask: int) -> bool:
        """Once a quote has reached an order, so do all that follow in the series."""
        if series in self._best:
            their_bid, their_ask = self._best[series]
            if bid >= their_ask or 0 < ask <= their_bid:
                self._watched.add(series)
        return series in self._watched
