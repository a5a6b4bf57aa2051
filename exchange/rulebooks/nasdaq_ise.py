"""Nasdaq ISE: the exchange of `ise`, as it trades today. This half adds preferenced orders."""

from heapq import merge

from exchange.book.allocation import CUSTOMER_PRIORITY, CUSTOMERS, SMALL_ORDER, Allocation, Share
from exchange.book.level import Level, largest_first
from exchange.order import Order
from exchange.rulebooks.nasdaq_auctions import NasdaqAuctions


class NasdaqIse(NasdaqAuctions):
    name = "nasdaq-ise"

    def allocate_preferenced(
        self, level: Level, quantity: int, entered_for: int, quote: Order
    ) -> list[Share]:
        """The preferred quote takes the lead's place, and a displaced lead is one of its rivals."""
        allocation = Allocation(quantity)
        allocation.queue_in_turn(level.queues.get(CUSTOMERS), CUSTOMER_PRIORITY)
        queues = [queue for tier, queue in level.queues.items() if tier != CUSTOMERS]
        size, rivals = sum(queue.size for queue in queues), sum(len(queue.orders) for queue in queues) - 1
        if quote.member == self.lead and entered_for <= self.settings.small_order:
            allocation.give(quote, min(allocation.left, quote.leaves), SMALL_ORDER)
        else:
            allocation.entitle(quote, "preferred quoter", rivals, 60 if rivals == 1 else 40, size)
        ranked = merge(*(queue.by_size() for queue in queues), key=largest_first)
        allocation.by_size((order for order in ranked if order is not quote), size - quote.leaves)
        return allocation.shares
