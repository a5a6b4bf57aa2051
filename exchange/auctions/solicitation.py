"""The Solicited Order Mechanism, ISE Rule 716(e): two all-or-none orders."""

from exchange.auctions.auction import UNFILLED, AuctionSettings
from exchange.auctions.crossing import Crossing, total_size
from exchange.book.allocation import CUSTOMERS
from exchange.book.side import BookSide
from exchange.order import Order
from exchange.prices import outside
from exchange.series import Series
from exchange.terms import FIRM


class Solicitation(Crossing):
    mechanism = "solicit"
    rule = "716(e)"

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        cls.check_agency(agency)
        if agency.quantity < settings.solicit_min:
            raise cls.refusal(f"a solicited cross is for {settings.solicit_min} contracts or more")
        if any(party.capacity == FIRM for party in counter):
            raise cls.refusal("the solicited side may not be the member's own account")
        return settings.solicit_ms

    def execute(self) -> str:
        series, price, quantity = self.series, self.state.price, self.state.quantity
        better = self.better_interest()
        if total_size(better) >= quantity:
            return self.carry_out(self.sweep(better))
        if outside(price, series.bids.price, series.asks.price):
            return self.cite("the cross is outside this exchange's best bid and offer")
        if customer_rests(series.facing(self.side), price):
            interest = self.interest(price)
            if total_size(interest) >= quantity:
                return self.carry_out(self.sweep(interest))
            return self.cite("a customer order is at the price, with too little size to fill it all")
        if customer_rests(series.own(self.side), price):
            return self.cite("a customer order is ahead of the agency order at its price")
        self.give_rest_to_counter_side(price, "solicited order")
        return UNFILLED


def customer_rests(side: BookSide, price: int) -> bool:
    return side.best is not None and side.best.price == price and CUSTOMERS in side.best.queues
