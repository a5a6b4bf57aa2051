"""The Price Improvement Mechanism, ISE Rule 723, in the order of the rule's paragraphs."""

from exchange.auctions.auction import (
    GUARANTEE_PERCENT,
    UNFILLED,
    Auction,
    AuctionSettings,
    customers,
    show_market,
)
from exchange.book.allocation import CUSTOMER_PRIORITY, PRO_RATA, Allocation, pro_rata_share
from exchange.events import AuctionUpdated
from exchange.order import Order
from exchange.prices import locks, outbids, reaches
from exchange.series import Series
from exchange.terms import AGENCY, BD, BUY, CUSTOMER, FOK, IOC, RESPONSE


class Pim(Auction):
    mechanism = "pim"
    rule = "723"

    # (b) Crossing Transaction entry

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        cls.check_agency(agency)
        cls.check_quoters(series, settings)
        bid, ask = series.bids.national, series.asks.national
        if locks(bid, agency.price) or locks(agency.price, ask):
            nbbo = show_market(bid, ask)
            raise cls.refusal(f"a PIM must be priced at least a cent inside the NBBO of {nbbo}")
        return settings.pim_ms

    def cancel(self, order: Order, reason: str, request_id: str) -> None:
        raise self.refusal("interest in a PIM cannot be cancelled")

    # (c)(1) to (4) The exposure period and Improvement Orders

    def respond(self, response: Order) -> None:
        if response.capacity == BD:
            raise self.refusal("an Improvement Order is for a customer or the member's own account")
        super().respond(response)

    def change(self, order: Order, new: Order) -> None:
        if order.kind == AGENCY:
            raise self.refusal("the agency order cannot be changed")
        if order.kind == RESPONSE:
            larger = new.price == order.price and new.quantity > order.quantity
            if not larger and not outbids(order.side, new.price, order.price):
                raise self.refusal("a change must raise the size at the same price, or improve the price")
            super().change(order, new)
        else:
            self.improve_counter_side(order, new)
            self.on_responses_changed()

    def on_responses_changed(self) -> None:
        state, ledger = self.state, self.series.ledger
        orders = self.counter_side() + self.responses()
        price = self.best_first({order.price for order in orders})[0]
        size = sum(order.leaves for order in orders if order.price == price)
        if (price, size) != (state.best_price, state.best_size):
            state.best_price, state.best_size = price, size
            self.save()
            best = (self.side, price, size, state.deadline)
            ledger.events.append(AuctionUpdated(ledger.now, state.id, "pim", self.series.symbol, *best))

    # (c)(5) The early end

    def on_unrelated_order(self, order: Order) -> None:
        takes_part = order.tif != FOK
        if not self.series.marketable(order):
            rests = order.tif not in (IOC, FOK)
            if rests and order.side == self.side and outbids(self.side, order.price, self.state.price):
                self.conclude("same-side-limit", order.member)
        elif order.side != self.side:
            if takes_part:
                self._trade_at_midpoint(order)
            self.conclude("opposite-side", order.member)
        else:
            self.execute()
            if takes_part:
                self._trade_leftovers(order)
            self.end("same-side", order.member)

    # (d)(1) to (4) Execution

    def execute(self) -> str:
        if not self.agency.leaves:
            return UNFILLED
        counter_side = self.counter_side()
        counter_price = counter_side[0].price
        interest = dict(self.interest(counter_price))
        interest.setdefault(counter_price, [])
        for price, orders in interest.items():
            allocation = Allocation(self.agency.leaves)
            members = _serve_customers_and_dealers(allocation, orders)
            if price == counter_price:
                guarantee = max(1, self.state.quantity * GUARANTEE_PERCENT // 100)
                allocation.pro_rata(counter_side, "counter-side's 40%", most=guarantee)
            allocation.pro_rata(members)
            self.trade(self.agency, allocation.shares, price)
        self.give_rest_to_counter_side(counter_price, "counter-side takes the rest")
        return UNFILLED

    # (d)(5) An unrelated order on the opposite side

    def _trade_at_midpoint(self, order: Order) -> None:
        book = self.series.facing(self.side).price
        best = self.best_first({self.state.best_price, self.state.best_price if book is None else book})[0]
        national = self.series.own(self.side).national
        if national is None or not outbids(order.side, national, best):
            return
        midpoint = (best + national + (self.side != BUY)) // 2
        quantity = min(order.leaves, self.agency.leaves)
        self.trade(self.agency, [(order, quantity, "unrelated order at the midpoint")], midpoint)

    # (d)(6) An unrelated order on the same side

    def _trade_leftovers(self, order: Order) -> None:
        national = self.series.facing(self.side).national
        shielded, counter_side = self.series.rules.shielded(order), self.counter_side()
        responses = [r for r in self.responses() if not shielded or self.series.rules.shielded(r) != shielded]
        for price in self.best_first({leftover.price for leftover in responses + counter_side}):
            beats_nbbo = national is None or outbids(self.side, national, price)
            if not beats_nbbo or not reaches(self.side, order.limit, price):
                return
            allocation = Allocation(order.leaves)
            members = _serve_customers_and_dealers(allocation, [r for r in responses if r.price == price])
            parties = [[member] for member in members]
            if counter_side and counter_side[0].price == price:
                parties.append(counter_side)
            _pro_rata_by_party(allocation, parties)
            self.trade(order, allocation.shares, price)


def _serve_customers_and_dealers(allocation: Allocation, orders: list[Order]) -> list[Order]:
    """Returns the members' own interest, which comes after theirs."""
    allocation.in_turn(customers(orders), CUSTOMER_PRIORITY)
    allocation.pro_rata([order for order in orders if order.capacity == BD], "broker-dealer pro rata")
    return [order for order in orders if order.capacity not in (CUSTOMER, BD)]


def _pro_rata_by_party(allocation: Allocation, parties: list[list[Order]]) -> None:
    """Pro rata in which the counter-side is one interest, however many orders share it."""
    sized = [(sum(order.leaves for order in party), party) for party in parties]
    total = sum(size for size, _ in sized)
    for size, party in sorted(sized, key=lambda each: (-each[0], each[1][0].priority)):
        allocation.pro_rata(party, PRO_RATA, most=pro_rata_share(allocation.left, size, total))
        total -= size
