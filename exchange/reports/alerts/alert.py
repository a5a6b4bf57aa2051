"""What the alerts share: what one says, the orders of the running auctions, and the best prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from exchange.events import Accepted, AuctionEnded, Quoted, Top
from exchange.order import Order
from exchange.reports.history import Scene
from exchange.reports.memory import Cross
from exchange.reports.thresholds import Thresholds
from exchange.terms import AGENCY, BUY, COUNTER_SIDE, NO_PRICE, Side


class Alert(NamedTuple):
    time: int
    rule: str
    member: str
    series: str
    orders: tuple[Order, ...]
    detail: str
    trade: int | None = None  # the id of the trade that raised it, if one did


class Crosses:
    """The orders that began each running auction. Fold it last, so that others find one as it ends."""

    def __init__(self, scene: Scene) -> None:
        self.running = scene.memory.crosses

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {Accepted: self._on_accepted, AuctionEnded: self._on_end}

    def _on_accepted(self, event: Accepted) -> None:
        order = event.order
        if not order.auction:  # a customer cross or a QCC has none
            return
        if order.kind == AGENCY:
            self.running[order.auction] = Cross(order)
        elif order.kind == COUNTER_SIDE:
            self.running[order.auction].counter_side.append(order)

    def _on_end(self, end: AuctionEnded) -> None:
        del self.running[end.auction]


class Tops:
    """Each series' published best bid and offer. Fold it last, so that others find the one before."""

    def __init__(self, scene: Scene) -> None:
        self.latest = scene.memory.tops

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {Top: self._on_top}

    def _on_top(self, top: Top) -> None:
        self.latest[top.series] = top


def shown_price(shown: Top | Quoted | None, side: Side) -> int:
    if shown is None:
        return NO_PRICE
    return shown.bid if side == BUY else shown.ask


def whose(member: str, sender: str, what: str) -> str:
    """As an alert about `member` speaks of what it or an affiliate sent."""
    return f"its own {what}" if sender == member else f"its affiliate {sender}'s {what}"


Handlers = dict[type, Callable[[Any], Alert | None]]


@dataclass
class Watch:
    """One kind of conduct. It watches all the time, since a case may begin before the period selected.

    What it must know the next day goes in `scene.memory`.
    """

    scene: Scene
    crosses: dict[int, Cross]
    tops: dict[str, Top]
    thresholds: Thresholds

    def handlers(self) -> Handlers:
        raise NotImplementedError
