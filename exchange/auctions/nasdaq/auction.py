"""What today's four auctions share: they overlap, and take responses of any size.

A response may count for less than its size. So contracts are shared among *claims*: copies
of the orders, each with the size that counts. Only `trade` goes back to the orders themselves.
"""

from msgspec.structs import replace

from exchange.auctions.auction import Interest
from exchange.auctions.crossing import Crossing
from exchange.auctions.nasdaq.entry import check_only
from exchange.book.allocation import Share
from exchange.order import Order
from exchange.terms import DAY, GTC, IOC, RESPONSE


class NasdaqAuction(Crossing):
    exclusive = False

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
            check_only(response, "a response")
        super().check_terms(response)

    def check_size(self, response: Order) -> None:
        """Any size is taken."""

    def interest(self, limit: int) -> Interest:
        """As claims."""
        return [
            (price, [self._claim(order) for order in orders]) for price, orders in super().interest(limit)
        ]

    def _claim(self, order: Order) -> Order:
        if order.kind == RESPONSE:
            return replace(order, leaves=min(order.leaves, self.state.quantity))
        return order

    def trade(self, incoming: Order, shares: list[Share], price: int) -> None:
        orders = self.series.ledger.orders
        super().trade(incoming, [(orders[claim.id], size, why) for claim, size, why in shares], price)
