"""Who trades at a price on a specialist's book: Phlx Rule 1014(g)."""

from typing import Final

from exchange.book.allocation import CUSTOMER_PRIORITY, CUSTOMERS, LEAD_QUOTE, RIVALS, Allocation, Share
from exchange.book.level import Level
from exchange.order import Order
from exchange.terms import BD, CUSTOMER, FIRM, MM, QUOTE, Capacity

_OFF_FLOOR: Final = "off-floor"
_OFF_FLOOR_PRO_RATA: Final = "off-floor broker-dealer pro rata"


def floor_tier(capacity: Capacity, is_specialists_quote: bool) -> str:
    if capacity == CUSTOMER:
        return CUSTOMERS
    if capacity != MM:
        return _OFF_FLOOR
    return LEAD_QUOTE if is_specialists_quote else RIVALS


def automatic_shares(level: Level, quantity: int, small_order: bool) -> list[Share]:
    allocation = _customers_first(level, quantity)
    allocation.lead_share(level, small_order, by_member=True)
    allocation.queue_pro_rata(level.queues.get(RIVALS))
    allocation.queue_pro_rata(level.queues.get(_OFF_FLOOR), _OFF_FLOOR_PRO_RATA)
    return _rest_to_specialist(allocation, level)


def manual_shares(level: Level, quantity: int, small_order: bool) -> list[Share]:
    """The specialist is then the off-floor orders' agent, so the floor yields to them."""
    allocation = _customers_first(level, quantity)
    off_floor = _orders_in(level, _OFF_FLOOR)
    for capacity in (BD, FIRM):
        allocation.pro_rata([order for order in off_floor if order.capacity == capacity], _OFF_FLOOR_PRO_RATA)
    allocation.lead_share(level, small_order, by_member=True, served=sum(order.leaves for order in off_floor))
    allocation.queue_pro_rata(level.queues.get(RIVALS))
    return _rest_to_specialist(allocation, level)


def booked_order_shares(level: Level, quantity: int) -> list[Share]:
    """Among the orders alone, passing over the quotes."""
    allocation = _customers_first(level, quantity)
    if allocation.left:
        allocation.pro_rata([order for order in _orders_in(level, RIVALS) if order.kind != QUOTE])
        allocation.queue_pro_rata(level.queues.get(_OFF_FLOOR), _OFF_FLOOR_PRO_RATA)
    return allocation.shares


def _customers_first(level: Level, quantity: int) -> Allocation:
    allocation = Allocation(quantity)
    allocation.queue_in_turn(level.queues.get(CUSTOMERS), CUSTOMER_PRIORITY)
    return allocation


def _rest_to_specialist(allocation: Allocation, level: Level) -> list[Share]:
    for quote in _orders_in(level, LEAD_QUOTE):
        allocation.give(quote, allocation.left, "specialist takes the rest")
    return allocation.shares


def _orders_in(level: Level, tier: str) -> list[Order]:
    queue = level.queues.get(tier)
    return list(queue.orders.values()) if queue else []
