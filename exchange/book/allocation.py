"""Sharing contracts among the interest at one price. Nothing here changes an order."""

from collections.abc import Iterable
from typing import Final

from exchange.book.level import Level, Queue, largest_first
from exchange.order import Order

Share = tuple[Order, int, str]
"""Who gets how many, and why."""

CUSTOMERS: Final = "customers"
LEAD_QUOTE: Final = "lead"
RIVALS: Final = "rivals"

CUSTOMER_PRIORITY: Final = "customer priority"
PRO_RATA: Final = "pro rata"
SMALL_ORDER: Final = "lead's small order"


class Allocation:
    """Hands out `left` contracts, one tier after another."""

    __slots__ = ("left", "shares")

    def __init__(self, quantity: int) -> None:
        self.left = quantity
        self.shares: list[Share] = []

    def give(self, order: Order, quantity: int, reason: str) -> None:
        if quantity:
            self.shares.append((order, quantity, reason))
            self.left -= quantity

    def in_turn(self, orders: Iterable[Order], reason: str) -> None:
        for order in orders:
            if not self.left:
                return
            self.give(order, self.left if self.left < order.leaves else order.leaves, reason)

    def pro_rata(self, orders: list[Order], reason: str = PRO_RATA, most: int | None = None) -> None:
        """Shares out what is left, or `most` of it, by unfilled size."""
        quantity = self.left if most is None else min(most, self.left)
        total = sum(order.leaves for order in orders)
        self._by_size(sorted(orders, key=largest_first), total, quantity, reason)

    def queue_in_turn(self, queue: Queue | None, reason: str) -> None:
        if queue is not None:
            self.in_turn(queue.orders.values(), reason)

    def queue_pro_rata(self, queue: Queue | None, reason: str = PRO_RATA) -> None:
        if queue is not None and self.left:
            self._by_size(queue.by_size(), queue.size, self.left, reason)

    def _by_size(self, ranked: Iterable[Order], total: int, quantity: int, reason: str) -> None:
        quantity = min(quantity, total)
        for order in ranked:
            if not quantity:
                return
            share = pro_rata_share(quantity, order.leaves, total)
            self.give(order, share, reason)
            quantity -= share
            total -= order.leaves

    def lead_share(self, level: Level, small_order: bool, by_member: bool = False, served: int = 0) -> None:
        """The lead's share of what is left, against the queue of RIVALS.

        Each order or quote there is one rival; or, `by_member`, each other member is.
        `served` is the size, other than customers', that has already had its turn.
        """
        lead = level.queues.get(LEAD_QUOTE)
        if lead is None or not self.left:
            return
        quote = next(iter(lead.orders.values()))
        rivals, customers = level.queues.get(RIVALS), level.queues.get(CUSTOMERS)
        count = 0
        if rivals is not None:
            count = rivals.members_besides(quote.member) if by_member else len(rivals.orders)
        if small_order:
            share, reason = self.left, SMALL_ORDER
        elif not count:
            share, reason = self.left, "lead without rival"
        else:
            percent = 60 if count == 1 else 40 if count == 2 else 30
            share, reason = pro_rata_share(self.left, percent, 100), f"lead's {percent}%"
            non_customer = level.size - (customers.size if customers else 0) - served
            by_size = pro_rata_share(self.left, quote.leaves, non_customer)
            if by_size > share:
                share, reason = by_size, "lead's share by size"
        self.give(quote, min(share, quote.leaves), reason)


def pro_rata_share(quantity: int, size: int, total: int) -> int:
    """Rounded up."""
    return -(-quantity * size // total)
