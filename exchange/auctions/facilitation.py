"""The Facilitation Mechanism, ISE Rule 716(d): a customer's block against the member's own account."""

from exchange.auctions.auction import (
    GUARANTEE_PERCENT,
    Auction,
    AuctionSettings,
    Plan,
    customers,
    non_customers,
    total_size,
)
from exchange.book.allocation import CUSTOMER_PRIORITY, Allocation
from exchange.order import Order
from exchange.series import Series
from exchange.terms import CUSTOMER, FIRM


class Facilitation(Auction):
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
        if agency.price < series.bids.national or 0 < series.asks.national < agency.price:
            raise cls.refusal("a facilitation must be priced at or inside the NBBO")
        return settings.facilitate_ms

    def execute(self) -> str:
        price, quantity = self.state.price, self.state.quantity
        better = self.better_interest()
        if total_size(better) >= quantity:
            return self.carry_out(self.sweep(better))

        plan: Plan = []
        for own_price, orders in better:
            plan.append((price, [(o, o.leaves, "better-priced customer") for o in customers(orders)]))
            plan.append((own_price, [(o, o.leaves, "better price") for o in non_customers(orders)]))

        at_price = dict(self.interest(price)).get(price, [])
        allocation = Allocation(quantity - total_size(better))
        allocation.in_turn(customers(at_price), CUSTOMER_PRIORITY)
        allocation.pro_rata(
            self.counter_side(), "facilitator's 40%", most=quantity * GUARANTEE_PERCENT // 100
        )
        allocation.pro_rata(non_customers(at_price))
        plan.append((price, allocation.shares))

        # The rest is shared by what each party then has left, so it is planned on copies.
        parties = {party.id: party.__copy__() for party in self.counter_side()}
        for order, share, _ in allocation.shares:
            if order.id in parties:
                parties[order.id].leaves -= share
        rest = Allocation(allocation.left)
        rest.pro_rata(list(parties.values()), "facilitator takes the rest")
        live = self.series.ledger.orders
        plan.append((price, [(live[party.id], share, reason) for party, share, reason in rest.shares]))
        return self.carry_out(plan)
