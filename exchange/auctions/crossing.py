"""What the three mechanisms of ISE Rule 716 share.

Unlike a PIM, each may end with no trade at all, so its fills are judged before any is made.
"""

from collections.abc import Iterable

from exchange.auctions.auction import UNFILLED, Auction, Interest, customers
from exchange.book.allocation import CUSTOMER_PRIORITY, Allocation, Share
from exchange.order import Order
from exchange.prices import outbids
from exchange.terms import CUSTOMER

Plan = list[tuple[int, list[Share]]]
"""Fills by price."""


class Crossing(Auction):
    def better_interest(self) -> Interest:
        return [
            (price, orders) for price, orders in self.interest(self.state.price) if price != self.state.price
        ]

    def sweep(self, interest: Interest) -> Plan:
        """Fills the agency order from this interest, each at its own price: customers, then pro rata."""
        plan: Plan = []
        left = self.agency.leaves
        for price, orders in interest:
            allocation = Allocation(left)
            self.serve(allocation, orders)
            if allocation.shares:
                plan.append((price, allocation.shares))
            left = allocation.left
        return plan

    def serve(self, allocation: Allocation, orders: list[Order]) -> None:
        allocation.in_turn(customers(orders), CUSTOMER_PRIORITY)
        allocation.pro_rata(non_customers(orders))

    def why_not(self, prices: Iterable[int]) -> str | None:
        """No fill may go through this exchange's best price on the agency order's side."""
        best = self.series.own(self.side).price
        if any(outbids(self.side, best, price) for price in prices):
            return self.cite("a fill would be through this exchange's best price")
        return None

    def carry_out(self, plan: Plan) -> str:
        """Makes all the fills or none, and returns the reason for cancelling what is left."""
        if reason := self.why_not(price for price, _ in plan):
            return reason
        for price, shares in plan:
            self.trade(self.agency, shares, price)
        return UNFILLED


def non_customers(orders: list[Order]) -> list[Order]:
    return [order for order in orders if order.capacity != CUSTOMER]


def total_size(interest: Interest) -> int:
    return sum(order.leaves for _, orders in interest for order in orders)
