"""What today's four auctions share: they overlap, and count responses and reserve orders in their own way.

An order may count for less than its size, or in two parts. So contracts are shared among *claims*: copies
of the orders, each with the size that counts. Only `trade` goes back to the orders themselves.
"""

from msgspec.structs import replace

from exchange.auctions.auction import UNFILLED, Interest, customers
from exchange.auctions.crossing import Crossing, non_customers
from exchange.auctions.nasdaq.entry import check_only
from exchange.book.allocation import CUSTOMER_PRIORITY, HIDDEN, Allocation, Share, hidden_claim
from exchange.events import Ending
from exchange.order import Order
from exchange.terms import DAY, GTC, IOC, RESPONSE


class NasdaqAuction(Crossing):
    exclusive = False
    response_instructions: tuple[str, ...] = ()

    @classmethod
    def cite(cls, text: str) -> str:
        """The rules have been renumbered since 2004."""
        return text

    def respond(self, response: Order) -> None:
        if response.tif not in (DAY, GTC, IOC):
            raise self.refusal(f"a response lasts as long as its auction, and cannot be {response.tif}")
        super().respond(response)

    def check_terms(self, response: Order) -> None:
        if response.kind == RESPONSE:
            check_only(response, "a response", *self.response_instructions)
        super().check_terms(response)

    def check_size(self, response: Order) -> None:
        """Any size is taken."""

    def interest(self, limit: int) -> Interest:
        return self.as_claims(super().interest(limit))

    def as_claims(self, interest: Interest) -> Interest:
        return [
            (price, [claim for order in orders for claim in self._claims(order)])
            for price, orders in interest
        ]

    def _claims(self, order: Order) -> list[Order]:
        if order.kind == RESPONSE:
            return [replace(order, leaves=min(order.leaves, self.state.quantity))]
        if not order.hidden:
            return [order]
        shown = replace(order, leaves=order.leaves - order.hidden, hidden=0)
        return [claim for claim in (shown, hidden_claim(order)) if claim.leaves]

    def serve(self, allocation: Allocation, orders: list[Order]) -> None:
        self.serve_customers(allocation, orders)
        self.serve_others(allocation, orders)

    def serve_customers(self, allocation: Allocation, claims: list[Order]) -> None:
        shown = [claim for claim in claims if claim.tier != HIDDEN]
        allocation.in_turn(customers(shown), CUSTOMER_PRIORITY)

    def serve_others(self, allocation: Allocation, claims: list[Order]) -> None:
        """Hidden size comes last, even a customer's."""
        allocation.pro_rata(non_customers([claim for claim in claims if claim.tier != HIDDEN]))
        allocation.hidden_size([claim for claim in claims if claim.tier == HIDDEN])

    def trade(self, incoming: Order, shares: list[Share], price: int) -> None:
        orders = self.series.ledger.orders
        super().trade(incoming, [(orders[claim.id], size, why) for claim, size, why in shares], price)

    def end(self, ending: Ending, ended_by: str = "", reason: str = UNFILLED) -> None:
        self.series.refill()
        super().end(ending, ended_by, reason)
