"""The Facilitation Mechanism, ISE Rule 716(d): a customer's block against the member's own account."""

from exchange.auctions.auction import GUARANTEE_PERCENT, UNFILLED, AuctionSettings, customers
from exchange.auctions.crossing import Crossing, non_customers, total_size
from exchange.book.allocation import CUSTOMER_PRIORITY, Allocation
from exchange.order import Order
from exchange.prices import outside
from exchange.series import Series
from exchange.terms import CUSTOMER, FIRM


class Facilitation(Crossing):
    mechanism = "facilitate"
    rule = "716(d)"

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        if agency.quantity < settings.block_min:
            raise cls.refusal(f"a facilitation is for {settings.block_min} contracts or more")
        if agency.capacity != CUSTOMER or any(party.capacity != FIRM for party in counter):
            raise cls.refusal("a facilitation is a customer's order against the member's own account")
        cls.check_price(series, agency)
        return settings.facilitate_ms

    @classmethod
    def check_price(cls, series: Series, agency: Order) -> None:
        if outside(agency.price, series.bids.national, series.asks.national):
            raise cls.refusal("a facilitation must be priced at or inside the NBBO")

    def execute(self) -> str:
        price, quantity = self.state.price, self.state.quantity
        better = self.better_interest()
        if total_size(better) >= quantity:
            return self.carry_out(self.sweep(better))
        own_prices = [own_price for own_price, orders in better if non_customers(orders)]
        if reason := self.why_not([price, *own_prices]):
            return reason

        for own_price, orders in better:
            self._fill_in_full(customers(orders), price, "better-priced customer")
            self._fill_in_full(non_customers(orders), own_price, "better price")
        at_price = dict(self.interest(price)).get(price, [])
        allocation, guarantee = Allocation(self.agency.leaves), quantity * GUARANTEE_PERCENT // 100
        allocation.in_turn(customers(at_price), CUSTOMER_PRIORITY)
        allocation.pro_rata(self.counter_side(), "facilitator's 40%", most=guarantee)
        allocation.pro_rata(non_customers(at_price))
        self.trade(self.agency, allocation.shares, price)
        self.give_rest_to_counter_side(price, "facilitator takes the rest")
        return UNFILLED

    def _fill_in_full(self, orders: list[Order], price: int, reason: str) -> None:
        self.trade(self.agency, [(order, order.leaves, reason) for order in orders], price)
