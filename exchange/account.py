"""One member's live orders, and the ClOrdIDs that it has used today."""

from itertools import islice
from typing import Any, Final

import msgspec

from exchange.instructions import Instructions
from exchange.listing import MemberListing
from exchange.order import Order
from exchange.terms import DAY, LIMIT, MARKET, MAX_ID_LENGTH, ORDER, Refusal

# What is kept under a used ClOrdID is packed, since it is the one thing that grows with the day:
# - nothing, if the id named no order;
# - the order's id, if a replace gave the order another ClOrdID;
# - how the order finished, then its other terms unless it was a plain day order.
_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = msgspec.msgpack.Decoder().decode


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
        self.live: dict[str, Order] = {}
        self.used = used
        self._changes = changes
        self._orders = orders
        self._finished: dict[int, str] = {}  # last ClOrdIDs by order id, indexed only when one is asked for
        self._indexed = 0  # how many of `used`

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
        if o.tif != DAY or o.echoed or o.auction or o.instructions or o.order_type != implied:
            self._keep(
                client_id, _encode((*outcome, o.tif, o.echoed, o.auction, o.order_type, o.instructions))
            )
        else:
            self._keep(client_id, _encode(outcome))

    def rename(self, order: Order, client_id: str) -> None:
        self.live[client_id] = self.live.pop(order.client_id)
        self._keep(order.client_id, _encode(order.id))
        order.client_id = client_id

    def forget_finished(self) -> None:
        """`used` has been emptied for a new day."""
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
            order.tif, order.echoed, order.auction, order.order_type, instructions = more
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
        for client_id in islice(reversed(self.used), len(self.used) - self._indexed):
            outcome = self._outcome(client_id)
            if isinstance(outcome, list):
                newer[outcome[0]] = client_id
        self._finished.update(newer)
        self._indexed = len(self.used)
        return self.find(self._finished[order_id]) if order_id in self._finished else None

    def _outcome(self, client_id: str) -> Any:
        packed = self.used.get(client_id)
        return _decode(packed) if packed else None
