"""The International Securities Exchange: the book of Rule 713, and one auction at a time in a series."""

from typing import Final

from mypy_extensions import mypyc_attr

from exchange.auctions.auction import Auction, AuctionSettings, AuctionState, row_key
from exchange.auctions.block import Block
from exchange.auctions.facilitation import Facilitation
from exchange.auctions.pim import Pim
from exchange.auctions.solicitation import Solicitation
from exchange.book.allocation import CUSTOMER_PRIORITY, CUSTOMERS, LEAD_QUOTE, RIVALS, Allocation, Share
from exchange.book.level import Level
from exchange.listing import ClassListing
from exchange.order import Order
from exchange.rulebook import ClassDirectory, Rulebook
from exchange.series import Series
from exchange.terms import AGENCY, AUCTION, CLOSED, CUSTOMER, EAM, QUOTE, Capacity, Kind, Refusal, Status
from exchange.timers import Timer

_MECHANISMS: Final[dict[str, type[Auction]]] = {
    kind.mechanism: kind for kind in (Pim, Solicitation, Facilitation, Block)
}


@mypyc_attr(allow_interpreted_subclasses=True)
class Ise(Rulebook):
    name = "ise"
    settings_type = AuctionSettings

    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        super().__init__(listing, directory)
        self.auctions = self.ledger.tables.open("auctions", AuctionState)

    # Rule 713

    def tier(self, member: str, capacity: Capacity, kind: Kind) -> str:
        if capacity == CUSTOMER:
            return CUSTOMERS
        return LEAD_QUOTE if kind == QUOTE and member == self.lead else RIVALS

    def allocate(self, level: Level, quantity: int, entered_for: int) -> list[Share]:
        allocation = Allocation(quantity)
        allocation.queue_in_turn(level.queues.get(CUSTOMERS), CUSTOMER_PRIORITY)
        if allocation.left:
            allocation.lead_share(level, entered_for <= self.settings.small_order)
            allocation.queue_pro_rata(level.queues.get(RIVALS))
        return allocation.shares

    def enter(self, series: Series, order: Order) -> None:
        state = self.auctions.rows.get(series.symbol)
        if state is not None:
            self.view(series, state).on_unrelated_order(order)
        if order.leaves:
            self.trade_on_book(series, order)

    # Rules 716 and 723

    def cross(self, series: Series, mechanism: str, agency: Order, counter_side: list[Order]) -> None:
        if mechanism not in _MECHANISMS:
            raise self.lacks_cross(mechanism)
        self.check_initiator(agency)
        if series.symbol in self.auctions:
            raise Refusal("rule", "an auction is already running in this series (Rule 723.04)")
        _MECHANISMS[mechanism].start(series, agency, counter_side)

    def check_initiator(self, agency: Order) -> None:
        if self.ledger.accounts[agency.member].role != EAM:
            raise Refusal("not-allowed", "only an Electronic Access Member may start an auction")

    def respond(self, series: Series, response: Order) -> None:
        self.auction_of(series, response).respond(response)

    def change_in_auction(self, series: Series, order: Order, new: Order) -> None:
        self.auction_of(series, order).change(order, new)

    def cancel(self, series: Series, order: Order, reason: str, request_id: str = "") -> None:
        if order.location == AUCTION:
            self.auction_of(series, order).cancel(order, reason, request_id)
        else:
            series.cancel(order, reason, request_id)

    def on_timer(self, series: Series, timer: Timer) -> None:
        if timer.kind == AUCTION:
            state = self.auctions.get(row_key(series, timer.subject))
            assert state is not None, "an auction's timer ends with it"
            self.view(series, state).conclude("timer")
        else:
            super().on_timer(series, timer)

    def on_stop(self, series: Series, status: Status) -> None:
        for agency in [order for order in series.parked(AUCTION) if order.kind == AGENCY]:
            if status == CLOSED:
                self.auction_of(series, agency).conclude("close")
            else:
                self.auction_of(series, agency).halt("trading was halted during the auction")
        super().on_stop(series, status)

    def view(self, series: Series, state: AuctionState) -> Auction:
        return _MECHANISMS[state.mechanism](series, state)

    def auction_of(self, series: Series, order: Order) -> Auction:
        state = self.auctions.get(row_key(series, str(order.auction))) or self.auctions.get(series.symbol)
        if state is None or state.id != order.auction:
            raise Refusal("too-late", "no auction with that id is running in this series")
        return self.view(series, state)
