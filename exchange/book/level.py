"""The interest at one price, in the queues that the rulebook sorts it into.

A quoted chain is tens of thousands of queues with a few entries each, and a busy price is one queue with
very many. So a queue starts as a plain dict, and gains indexes only once it is long.
"""

from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import Final

from sortedcontainers import SortedList

from exchange.order import Order

_FEW: Final = 16


def largest_first(order: Order) -> tuple[int, int]:
    return order.hidden - order.leaves, order.priority


class Queue:
    """Orders oldest first, and ranked by size once pro rata has had to look at many of them.

    Its `Level` keeps `orders` and `size`, and tells it of each change once it is `indexed`.
    """

    __slots__ = ("_members", "_ranked", "indexed", "orders", "size")

    def __init__(self) -> None:
        self.orders: dict[int, Order] = {}
        self.size = 0
        self.indexed = False
        self._ranked: SortedList[tuple[int, int, int]] | None = None
        self._members: dict[str, int] | None = None  # how many orders each has, once many were counted

    def note_added(self, order: Order, leaves: int) -> None:
        if self._ranked is not None:
            self._ranked.add((-leaves, order.priority, order.id))
        if self._members is not None:
            self._members[order.member] = self._members.get(order.member, 0) + 1

    def note_reduced(self, order: Order, leaves: int, left: int) -> None:
        if self._ranked is not None:
            self._ranked.remove((-leaves, order.priority, order.id))
            if left:
                self._ranked.add((-left, order.priority, order.id))
        if not left and self._members is not None:
            self._members[order.member] -= 1
            if not self._members[order.member]:
                del self._members[order.member]

    def members_besides(self, member: str) -> int:
        """How many other members have something here."""
        members = self._members
        if members is None:
            members = {}
            for order in self.orders.values():
                members[order.member] = members.get(order.member, 0) + 1
            if len(self.orders) > _FEW:
                self._members, self.indexed = members, True
        return len(members) - (member in members)

    def by_size(self) -> Iterable[Order]:
        """Largest first, equal sizes oldest first."""
        orders = self.orders
        if self._ranked is None:
            if len(orders) <= _FEW:
                return sorted(orders.values(), key=largest_first)
            self._ranked = SortedList([(*largest_first(order), order.id) for order in orders.values()])
            self.indexed = True
        return self._in_rank(self._ranked)

    def _in_rank(self, ranked: Iterable[tuple[int, int, int]]) -> Iterator[Order]:
        # Not a generator expression, which mypyc would make a list of, scanning the whole queue.
        for _, _, order_id in ranked:
            yield self.orders[order_id]


class Level:
    """Its queues and `size` count only what is shown. A reserve order's hidden size is kept apart."""

    __slots__ = ("hidden", "price", "queues", "reserves", "size")

    def __init__(self, price: int) -> None:
        self.price = price
        self.size = 0
        self.queues: dict[str, Queue] = {}  # by tier; none is empty
        self.hidden = 0
        self.reserves: dict[int, Order] | None = None  # the orders with hidden size, oldest first

    def add(self, order: Order) -> None:
        tier, leaves, hidden = order.tier, order.leaves, order.hidden
        if hidden:
            leaves -= hidden
            self.hidden += hidden
            if self.reserves is None:
                self.reserves = {}
            self.reserves[order.id] = order
        queue = self.queues.get(tier)
        if queue is None:
            queue = self.queues[tier] = Queue()
        orders = queue.orders
        orders[order.id] = order
        if len(orders) == _FEW and type(orders) is dict:
            # A plain dict scans its deleted slots to find its first entry; this one does not.
            queue.orders = OrderedDict(orders)
        if queue.indexed:
            queue.note_added(order, leaves)
        queue.size += leaves
        self.size += leaves

    def reduce(self, order: Order, left: int, left_hidden: int) -> None:
        tier, leaves, hidden = order.tier, order.leaves, order.hidden
        if hidden:
            leaves, left = leaves - hidden, left - left_hidden
            self.hidden -= hidden - left_hidden
            if not left_hidden and self.reserves is not None:
                del self.reserves[order.id]
            if not leaves:
                return
        queue = self.queues[tier]
        queue.size -= leaves - left
        self.size -= leaves - left
        if not queue.size:
            del self.queues[tier]
            return
        if not left:
            del queue.orders[order.id]
        if queue.indexed:
            queue.note_reduced(order, leaves, left)

    def orders(self) -> Iterator[Order]:
        """A scan, in no promised order."""
        for queue in self.queues.values():
            yield from queue.orders.values()
        for order in self.reserve_orders():
            if order.leaves == order.hidden:
                yield order

    def reserve_orders(self) -> list[Order]:
        return list(self.reserves.values()) if self.reserves else []
