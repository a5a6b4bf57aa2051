"""A journal's busts and adjustments, carried over to the same trades in any run of it.

Each run numbers its own trades and may size them otherwise. So a correction applies where the same two
orders trade at the same time and price, up to the size that was corrected.
"""

from collections.abc import Iterable

from exchange.events import Corrected, Trade

_Meeting = tuple[int, str, int, frozenset[tuple[str, str]]]  # time, series, price, members and ClOrdIDs


def _meeting(trade: Trade) -> _Meeting:
    orders = frozenset((order.member, order.client_id) for order in (trade.incoming, trade.resting))
    return trade.time, trade.series, trade.price, orders


class CorrectedTrades:
    """For one run, since it uses each correction up."""

    def __init__(self, corrections: Iterable[Corrected] = ()) -> None:
        # A trade may be corrected again: the first event has the price it was made at, the last its fate.
        fates: dict[tuple[int, int], tuple[Trade, int | None]] = {}
        for event in corrections:
            key = event.trade.time, event.trade.id
            fates[key] = fates[key][0] if key in fates else event.trade, event.price
        self._waiting: dict[_Meeting, list[tuple[int | None, int]]] = {}
        for trade, price in fates.values():
            self._waiting.setdefault(_meeting(trade), []).append((price, trade.quantity))

    def standing(self, trade: Trade) -> list[tuple[int, int]]:
        """The prices and sizes that count; none if it was all busted."""
        waiting = self._waiting.get(_meeting(trade)) if self._waiting else None
        lots, left = [], trade.quantity
        while waiting and left:
            price, size = waiting.pop()
            if size > left:
                waiting.append((price, size - left))
                size = left
            left -= size
            if price is not None:
                lots.append((price, size))
        return [*lots, (trade.price, left)] if left else lots
