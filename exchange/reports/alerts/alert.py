"""What the alerts share: what one says, and the orders of the running auctions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from exchange.events import Accepted, AuctionEnded
from exchange.order import Order
from exchange.reports.history import Scene
from exchange.reports.thresholds import Thresholds
from exchange.terms import AGENCY, COUNTER_SIDE


class Alert(NamedTuple):
    time: int
    rule: str
    member: str
    series: str
    orders: tuple[Order, ...]
    detail: str


@dataclass(slots=True)
class Cross:
    agency: Order
    counter_side: list[Order] = field(default_factory=list)


class Crosses:
    """The orders that began each running auction. Fold it last, so that others find one as it ends."""

    def __init__(self) -> None:
        self.running: dict[int, Cross] = {}

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {Accepted: self._on_accepted, AuctionEnded: self._on_end}

    def _on_accepted(self, event: Accepted) -> None:
        order = event.order
        if order.kind == AGENCY:
            self.running[order.auction] = Cross(order)
        elif order.kind == COUNTER_SIDE:
            self.running[order.auction].counter_side.append(order)

    def _on_end(self, end: AuctionEnded) -> None:
        del self.running[end.auction]


Handlers = dict[type, Callable[[Any], Alert | None]]


@dataclass
class Watch:
    """One kind of conduct. It watches all the time, since a case may begin before the month selected."""

    scene: Scene
    crosses: dict[int, Cross]
    thresholds: Thresholds

    def handlers(self) -> Handlers:
        raise NotImplementedError
