"""One piece of interest: an order, a side of a quote, or a part in an auction."""

from typing import TYPE_CHECKING

from msgspec import Struct

from exchange.terms import Capacity, Kind, Location, Side, TimeInForce


class Order(Struct, array_like=True, gc=False):
    """Stored by position in the journal: new fields go last, with a default."""

    id: int
    member: str
    client_id: str
    series: str
    side: Side
    price: int  # MARKET for none
    quantity: int
    leaves: int
    capacity: Capacity
    tif: TimeInForce
    kind: Kind
    time: int  # when it was entered, or last lost its place
    priority: int  # lower is older
    filled: int = 0
    value: int = 0  # of all its fills, in cents
    location: Location = ""
    tier: str = ""  # its queue at its price, named by the rulebook
    echoed: str = ""  # the gateway's own, to echo in reports
    auction: int = 0
    away_maker: bool = False  # a bd that makes markets elsewhere
    ended: str = ""  # "cancelled" or "expired"
    party: str = ""  # whom a side of a cross is for, if the member said

    if TYPE_CHECKING:
        # Struct has this in C, several times quicker than going through copy.copy.
        def __copy__(self) -> "Order": ...

    @property
    def limit(self) -> int | None:
        return self.price or None

    @property
    def state(self) -> str:
        """One of new, partial, filled, cancelled and expired."""
        if self.ended:
            return self.ended
        if not self.leaves:
            return "filled"
        return "partial" if self.filled else "new"
