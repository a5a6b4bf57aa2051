"""The market's state as plain data, and the changes that move one image to the next.

Recovery folds the journal's changes into an image and never runs a rule, so a later fix to a rule cannot
rewrite what happened.
"""

from hashlib import sha256
from typing import Final

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, astuple

from exchange.order import Order

_VERSION_1_FIELDS: Final = 22


class Counters(Struct, array_like=True):
    """The last id of each kind that was given out."""

    order: int = 0
    trade: int = 0
    auction: int = 0


class Changes(Struct, array_like=True):
    """What some commands left different. Holds live orders: encode it before the next command."""

    time: int
    counters: Counters
    orders: list[Order] = []
    gone: list[int] = []
    used: dict[str, dict[str, bytes]] = {}
    tables: dict[str, dict[str, bytes | None]] = {}
    forget_used: bool = False


class Image(Struct):
    time: int = 0
    counters: Counters = msgspec.field(default_factory=Counters)
    orders: dict[int, Order] = {}
    used: dict[str, dict[str, bytes]] = {}  # member, then ClOrdID: how its order ended
    tables: dict[str, dict[str, bytes]] = {}  # all other state, by table and key

    def fold(self, changes: Changes) -> None:
        self.time = changes.time
        self.counters = changes.counters
        orders = self.orders
        for order in changes.orders:
            orders[order.id] = order
        for order_id in changes.gone:
            orders.pop(order_id, None)
        if changes.forget_used:
            self.used.clear()
        for member, used in changes.used.items():
            self.used.setdefault(member, {}).update(used)
        for name, rows in changes.tables.items():
            table = self.tables.setdefault(name, {})
            for key, row in rows.items():
                if row is None:
                    table.pop(key, None)
                else:
                    table[key] = row
            if not table:
                del self.tables[name]

    def hash(self) -> str:
        """Of all but the time, so that a clock tick does not change it."""
        orders = [_as_hashed(self.orders[order_id]) for order_id in sorted(self.orders)]
        state = (self.counters, orders, self.used, self.tables)
        return sha256(msgspec.msgpack.encode(state, order="deterministic")).hexdigest()


def _as_hashed(order: Order) -> tuple[object, ...]:
    """A field added since version 1 counts only where it is used, so that adding one changes no hash."""
    fields = astuple(order)[:_VERSION_1_FIELDS]
    plain = Order(*fields)
    if plain == order:
        return fields
    return *fields, {name: value for name, value in asdict(order).items() if value != getattr(plain, name)}
