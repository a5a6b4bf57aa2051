"""One member's live orders, and the ClOrdIDs that it has used today."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, Final

import msgspec

from exchange.instructions import Instructions
from exchange.listing import MemberListing
from exchange.order import Order
from exchange.terms import BUY, DAY, LIMIT, MARKET, MAX_ID_LENGTH, ORDER, SELL, Refusal, Side

# What is kept under a used ClOrdID is packed, since it is the one thing that grows with the day:
# - nothing, if the id named no order;
# - the order's id, if a replace gave the order another ClOrdID;
# - how the order finished, then its other terms unless it was a plain day order, then a spread's leg values.
_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = msgspec.msgpack.Decoder().decode

MAX_INDEXED_AT_ONCE: Final = 50_000
"""How far back a finished order is looked for by its OrderID alone, beyond those already indexed."""


def _keep_hashes(table: dict[Any, Any]) -> None:
    """Makes a dict take a million strings about a third faster.

    While all its keys have been strings, CPython stores no hashes in a dict, and must fetch each key that it
    passes over or moves. One key of another type ends that, until the dict is cleared.
    """
    table[0] = None
    del table[0]


class OrderIndex:
    """A member's live orders by class, side and series."""

    def __init__(self, orders: Iterable[Order], class_of: Callable[[str], str]) -> None:
        self._class_of = class_of
        self._orders: dict[tuple[str, Side], dict[str, dict[int, Order]]] = {}
        # Not by `add`, which would take several times as long over a large account.
        sides: dict[Side, dict[str, dict[int, Order]]] = {BUY: defaultdict(dict), SELL: defaultdict(dict)}
        for order in orders:
            sides[order.side][order.series][order.id] = order
        for side, by_series in sides.items():
            for series, found in by_series.items():
                self._orders.setdefault((class_of(series), side), {})[series] = found

    def add(self, order: Order) -> None:
        by_series = self._orders.setdefault((self._class_of(order.series), order.side), {})
        by_series.setdefault(order.series, {})[order.id] = order

    def remove(self, order: Order) -> None:
        by_series = self._orders[self._class_of(order.series), order.side]
        del by_series[order.series][order.id]
        if not by_series[order.series]:
            del by_series[order.series]

    def find(self, option_class: str | None, series: str | None, side: Side | None) -> list[Order]:
        found: list[Order] = []
        for (its_class, its_side), by_series in self._orders.items():
            if option_class in (None, its_class) and side in (None, its_side):
                for orders in by_series.values() if series is None else [by_series.get(series, {})]:
                    found += orders.values()
        return found


class Account:
    def __init__(
        self,
        listing: MemberListing,
        used: dict[str, bytes],
        changes: dict[str, dict[str, bytes]],
        orders: dict[int, Order],
    ) -> None:
        """`orders` are the live ones of all members."""
        self.id = listing.id
        self.role = listing.role
        self.firm = listing.firm
        self.max_live_orders = listing.max_live_orders
        self.live: dict[str, Order] = {}
        self.index: OrderIndex | None = None  # kept from its first mass cancel of less than everything
        self.used = used
        self._changes = changes
        self._orders = orders
        self._finished: dict[int, str] = {}  # last ClOrdIDs by order id, indexed only when one is asked for
        self._indexed = 0  # how many of `used`
        _keep_hashes(self.live)
        _keep_hashes(used)

    def check_unused(self, client_id: str) -> None:
        if client_id in self.used or client_id in self.live:
            raise Refusal("duplicate", f"ClOrdID {client_id} has been used today")
        if len(client_id) > MAX_ID_LENGTH:
            raise Refusal("rule", f"a ClOrdID is at most {MAX_ID_LENGTH} characters")

    def use(self, client_id: str, finished: Order | None = None) -> None:
        if finished is None:
            self._keep(client_id, b"")
            return
        o = finished
        outcome = (o.id, o.series, o.side, o.price, o.quantity, o.capacity, o.filled, o.value, o.ended)
        implied = LIMIT if o.price else MARKET
        if o.tif != DAY or o.echoed or o.auction or o.instructions or o.order_type != implied or o.leg_values:
            more = (o.tif, o.echoed, o.auction, o.order_type, o.instructions)
            self._keep(client_id, _encode((*outcome, *more, *o.leg_values)))
        else:
            self._keep(client_id, _encode(outcome))

    def rename(self, order: Order, client_id: str) -> None:
        self.live[client_id] = self.live.pop(order.client_id)
        self._keep(order.client_id, _encode(order.id))
        order.client_id = client_id

    def forget_finished(self) -> None:
        """`used` has been emptied for a new day."""
        _keep_hashes(self.used)
        self._finished.clear()
        self._indexed = 0

    def _keep(self, client_id: str, outcome: bytes) -> None:
        self.used[client_id] = outcome
        changes = self._changes.get(self.id)
        if changes is None:
            changes = self._changes[self.id] = {}
        changes[client_id] = outcome

    def use_up(self, client_id: str) -> None:
        """Spends the ClOrdID of a refused request, unless it was refused for that very id."""
        if client_id not in self.used and client_id not in self.live and len(client_id) <= MAX_ID_LENGTH:
            self.use(client_id)

    def find(self, client_id: str) -> Order | None:
        """The live order, or what is remembered of a finished one: not its times or kind."""
        order = self.live.get(client_id)
        if order is not None:
            return order
        outcome = self._outcome(client_id)
        if not isinstance(outcome, list):
            return None
        order_id, series, side, price, quantity, capacity, filled, value, ended, *more = outcome
        terms = (series, side, price, quantity, 0, capacity)
        order = Order(order_id, self.id, client_id, *terms, DAY, ORDER, 0, 0, filled, value, ended=ended)
        if more:
            order.tif, order.echoed, order.auction, order.order_type, instructions = more[:5]
            order.leg_values = tuple(more[5:])
            order.instructions = instructions and msgspec.convert(instructions, Instructions)
        return order

    def trace(self, client_id: str) -> Order | None:
        """Like `find`, but also by a ClOrdID that the order had before a replace."""
        outcome = self._outcome(client_id)
        return self.find_by_id(outcome) if isinstance(outcome, int) else self.find(client_id)

    def find_by_id(self, order_id: int) -> Order | None:
        order = self._orders.get(order_id)
        if order is not None:
            return order if self.live.get(order.client_id) is order else None
        # Newest first, so that an order is left under its own ClOrdID rather than its cancel's.
        newer: dict[int, str] = {}
        for client_id in islice(
            reversed(self.used), min(len(self.used) - self._indexed, MAX_INDEXED_AT_ONCE)
        ):
            outcome = self._outcome(client_id)
            if isinstance(outcome, list):
                newer[outcome[0]] = client_id
        self._finished.update(newer)
        self._indexed = len(self.used)
        return self.find(self._finished[order_id]) if order_id in self._finished else None

    def _outcome(self, client_id: str) -> Any:
        packed = self.used.get(client_id)
        return _decode(packed) if packed else None
