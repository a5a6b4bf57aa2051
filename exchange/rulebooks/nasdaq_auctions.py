"""The auctions half of today's ISE: which cross may start, and which of a series' auctions is meant."""

from typing import Final

from exchange.auctions.auction import Auction, AuctionState
from exchange.auctions.nasdaq.block_size import NasdaqBlock, NasdaqFacilitation, NasdaqSolicitation
from exchange.auctions.nasdaq.entry import NasdaqAuctionSettings, check_no_choices
from exchange.auctions.nasdaq.immediate import cross_contingent, cross_customers
from exchange.auctions.nasdaq.pim import NasdaqPim
from exchange.order import Order
from exchange.prices import outbids
from exchange.rulebooks.ise import Ise
from exchange.series import Series
from exchange.terms import AGENCY, AUCTION, CUSTOMER, MAX_AUCTIONS, Refusal, Side

_MECHANISMS: Final[dict[str, type[Auction]]] = {
    kind.mechanism: kind for kind in (NasdaqPim, NasdaqSolicitation, NasdaqFacilitation, NasdaqBlock)
}


class NasdaqAuctions(Ise):
    settings_type = NasdaqAuctionSettings
    hides_responses = True

    def check_order(self, series: Series, order: Order) -> None:
        if order.instructions is not None:
            check_no_choices(order.instructions)
        super().check_order(series, order)

    def enter(self, series: Series, order: Order) -> None:
        """An order trades as if there were no auction. Only coming to rest can end one."""
        self.trade_on_book(series, order)

    def before_rest(self, series: Series, member: str, side: Side, price: int) -> None:
        pim = self.auctions.get(series.symbol)
        if pim is not None and side == pim.side and outbids(side, price, pim.price):
            self.view(series, pim).conclude("same-side-limit", member)

    def cross(self, series: Series, mechanism: str, agency: Order, counter_side: list[Order]) -> None:
        self.check_initiator(agency)
        all_customers = all(order.capacity == CUSTOMER for order in (agency, *counter_side))
        if mechanism == "customer" or (mechanism == "solicit" and all_customers):
            cross_customers(self, series, agency, counter_side)
        elif mechanism == "qcc":
            cross_contingent(self, series, agency, counter_side)
        else:
            self.check_room(series, mechanism)
            _MECHANISMS[mechanism].start(series, agency, counter_side)

    def check_room(self, series: Series, mechanism: str) -> None:
        if mechanism == "pim" and series.symbol in self.auctions:
            raise Refusal("rule", "a PIM is already running in this series")
        if sum(order.kind == AGENCY for order in series.parked(AUCTION)) >= MAX_AUCTIONS:
            raise Refusal("size", f"a series runs at most {MAX_AUCTIONS} auctions at once")

    def view(self, series: Series, state: AuctionState) -> Auction:
        return _MECHANISMS[state.mechanism](series, state)
