"""One member's live orders, and the ClOrdIDs that it has used today."""

from typing import Final

import msgspec

from exchange.listing import MemberListing
from exchange.order import Order
from exchange.terms import DAY, MAX_ID_LENGTH, ORDER, Capacity, Refusal, Side

# All that is kept of a finished order, since this record is the one thing that grows with the day.
_Outcome = tuple[int, str, Side, int, int, Capacity, int, int, str]
_encode: Final = msgspec.msgpack.Encoder().encode
_decode: Final = msgspec.msgpack.Decoder(_Outcome).decode


class Account:
    def __init__(
        self, listing: MemberListing, used: dict[str, bytes], changes: dict[str, dict[str, bytes]]
    ) -> None:
        self.id = listing.id
        self.role = listing.role
        self.firm = listing.firm
        self.live: dict[str, Order] = {}
        self.used = used
        self._changes = changes

    def check_unused(self, client_id: str) -> None:
        if client_id in self.used or client_id in self.live:
            raise Refusal("duplicate", f"ClOrdID {client_id} has been used today")
        if len(client_id) > MAX_ID_LENGTH:
            raise Refusal("rule", f"a ClOrdID is at most {MAX_ID_LENGTH} characters")

    def use(self, client_id: str, finished: Order | None = None) -> None:
        outcome = b""
        if finished is not None:
            o = finished
            outcome = _encode(
                (o.id, o.series, o.side, o.price, o.quantity, o.capacity, o.filled, o.value, o.ended)
            )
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
        """The live order, or what is remembered of a finished one: not its times, kind or time in force."""
        order = self.live.get(client_id)
        outcome = self.used.get(client_id)
        if order is not None or not outcome:
            return order
        order_id, series, side, price, quantity, capacity, filled, value, ended = _decode(outcome)
        terms = (series, side, price, quantity, 0, capacity)
        return Order(order_id, self.id, client_id, *terms, DAY, ORDER, 0, 0, filled, value, ended=ended)
