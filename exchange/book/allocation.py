"""Sharing contracts among the interest at one price. Nothing here changes an order."""

from collections.abc import Callable, Iterable
from typing import Final

from msgspec.structs import replace

from exchange.book.level import Level, Queue, largest_first
from exchange.order import Order
from exchange.terms import CUSTOMER

Share = tuple[Order, int, str]
"""Who gets how many, and why."""

CUSTOMERS: Final = "customers"
LEAD_QUOTE: Final = "lead"
RIVALS: Final = "rivals"
HIDDEN: Final = "hidden"

CUSTOMER_PRIORITY: Final = "customer priority"
PRO_RATA: Final = "pro rata"
SMALL_ORDER: Final = "lead's small order"

WATCHERS: Final[list[Callable[[Order, int, str, int, int, int, int], None]]] = []
"""Each hears `give`'s arguments, and what was left before. Empty except while an order is explained."""


class Allocation:
    """Hands out `left` contracts, one tier after another. An order counts for the size that it shows."""

    __slots__ = ("left", "shares")

    def __init__(self, quantity: int) -> None:
        self.left = quantity
        self.shares: list[Share] = []

    def give(
        self, order: Order, quantity: int, reason: str, pool: int = 0, total: int = 0, percent: int = 0
    ) -> None:
        """The share was `pool` times the order's part of `total` size, or `percent` of it if that is more."""
        if quantity:
            if WATCHERS:
                for watch in WATCHERS:
                    watch(order, quantity, reason, pool, total, percent, self.left)
            self.shares.append((order, quantity, reason))
            self.left -= quantity

    def in_turn(self, orders: Iterable[Order], reason: str) -> None:
        for order in orders:
            if not self.left:
                return
            shown = order.leaves - order.hidden
            self.give(order, self.left if self.left < shown else shown, reason)

    def pro_rata(self, orders: list[Order], reason: str = PRO_RATA, most: int | None = None) -> None:
        """Shares out what is left, or `most` of it, by unfilled size."""
        total = sum(order.leaves - order.hidden for order in orders)
        self.by_size(sorted(orders, key=largest_first), total, reason, most)

    def queue_in_turn(self, queue: Queue | None, reason: str) -> None:
        if queue is not None:
            self.in_turn(queue.orders.values(), reason)

    def queue_pro_rata(self, queue: Queue | None, reason: str = PRO_RATA) -> None:
        if queue is not None and self.left:
            self.by_size(queue.by_size(), queue.size, reason)

    def by_size(
        self, ranked: Iterable[Order], total: int, reason: str = PRO_RATA, most: int | None = None
    ) -> None:
        """Pro rata among orders that are already largest first, and whose sizes come to `total`."""
        quantity = min(self.left if most is None else min(most, self.left), total)
        for order in ranked:
            if not quantity:
                return
            shown = order.leaves - order.hidden
            share = pro_rata_share(quantity, shown, total)
            self.give(order, share, reason, quantity, total)
            quantity -= share
            total -= shown

    def hidden_size(self, claims: list[Order]) -> None:
        """Among `hidden_claim`s, oldest first: customers in turn, then the rest pro rata."""
        self.in_turn([claim for claim in claims if claim.capacity == CUSTOMER], "customer's hidden size")
        self.pro_rata([claim for claim in claims if claim.capacity != CUSTOMER], "hidden size pro rata")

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
            self.give(quote, min(self.left, quote.leaves), SMALL_ORDER)
        else:
            non_customer = level.size - (customers.size if customers else 0) - served
            self.entitle(quote, "lead", count, 60 if count == 1 else 40 if count == 2 else 30, non_customer)

    def entitle(self, quote: Order, title: str, rivals: int, percent: int, non_customer: int) -> None:
        """Gives a quote the greater of `percent` of what is left, and its share of `non_customer` size."""
        share, reason = self.left, f"{title} without rival"
        if rivals:
            share, reason = pro_rata_share(self.left, percent, 100), f"{title}'s {percent}%"
            by_size = pro_rata_share(self.left, quote.leaves, non_customer)
            if by_size > share:
                share, reason = by_size, f"{title}'s share by size"
        self.give(quote, min(share, quote.leaves), reason, self.left, non_customer if rivals else 0, percent)


def hidden_claim(order: Order) -> Order:
    """A copy that stands for a reserve order's hidden size in an allocation."""
    return replace(order, leaves=order.hidden, hidden=0, tier=HIDDEN)


def pro_rata_share(quantity: int, size: int, total: int) -> int:
    """Rounded up."""
    return -(-quantity * size // total)
