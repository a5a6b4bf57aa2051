"""One piece of interest: an order, a side of a quote, or a part in an auction."""

from typing import TYPE_CHECKING

from msgspec import Struct

from exchange import terms
from exchange.instructions import Instructions
from exchange.terms import Capacity, Kind, Location, OrderType, Side, TimeInForce


class Order(Struct, array_like=True, gc=False):
    """Stored by position in the journal: new fields go last, with a default."""

    id: int
    member: str
    client_id: str
    series: str
    side: Side
    price: int  # means nothing in a type that has no limit: see `limit`
    quantity: int
    leaves: int
    capacity: Capacity
    tif: TimeInForce
    kind: Kind
    time: int  # when it was entered, or last lost its priority
    priority: int  # lower is older
    filled: int = 0
    value: int = 0  # of all its fills, in cents
    location: Location = ""
    tier: str = ""  # its queue at its price, named by the rulebook
    echoed: str = ""  # the member's own fields, which the gateway repeats in reports
    auction: int = 0
    away_maker: bool = False  # a bd that makes markets elsewhere
    ended: str = ""  # "cancelled" or "expired"
    party: str = ""  # whom a side of a cross is for, if the member said
    order_type: OrderType = terms.UNSTATED
    instructions: Instructions | None = None
    hidden: int = 0  # the part of `leaves` that a waiting reserve order does not show
    leg_values: tuple[int, ...] = ()  # of a spread's fills in each leg, in cents

    def __post_init__(self) -> None:
        if not self.order_type:
            self.order_type = implied_type(self.price)

    if TYPE_CHECKING:
        # Struct has this in C, several times quicker than going through copy.copy.
        def __copy__(self) -> "Order": ...

    @property
    def limit(self) -> int | None:
        return None if self.order_type in terms.AT_MARKET else self.price

    @property
    def spent(self) -> int:
        """Of a live order: the size that has traded, which a bust does not give back."""
        return self.quantity - self.leaves

    @property
    def sweeps(self) -> bool:
        """Whether it is an intermarket sweep, which ignores away markets."""
        return self.instructions is not None and self.instructions.iso

    @property
    def state(self) -> str:
        """One of new, partial, filled, cancelled and expired."""
        if self.ended:
            return self.ended
        if not self.leaves:
            return "filled"
        return "partial" if self.filled else "new"


# Struct's own setter takes four times as long, to tend a garbage collector that never sees an Order.
for _name in ("__setattr__", "__delattr__"):
    setattr(Order, _name, getattr(object, _name))


def implied_type(price: int | None) -> OrderType:
    """Where none is stated. Version 1 journals state none, and give a market order a price of zero."""
    return terms.LIMIT if price else terms.MARKET
