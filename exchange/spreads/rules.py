"""The rules of a class's spread books. Its legs keep the class's own rulebook."""

from typing import Final

from exchange import terms
from exchange.auctions.auction import Auction, AuctionState
from exchange.auctions.nasdaq.entry import check_only
from exchange.listing import ClassListing
from exchange.order import Order
from exchange.prices import format_price
from exchange.protections import SELF_TRADE
from exchange.rulebook import ClassDirectory
from exchange.rulebooks.nasdaq_auctions import NasdaqAuctions
from exchange.series import Series
from exchange.spreads.auctions import Exposure, SpreadPim
from exchange.spreads.book import SpreadBook
from exchange.spreads.execution import leg_in, trade_spreads
from exchange.spreads.plan import Planner, Step
from exchange.spreads.terms import own_price
from exchange.terms import Refusal, Status

_COLLAR: Final = 100  # or 1%, if that is more


class SpreadRules(NasdaqAuctions):
    name = "nasdaq-ise"

    def __init__(self, listing: ClassListing, directory: ClassDirectory) -> None:
        super().__init__(listing, directory)
        self.risk = self.collars = None
        self.strategies = 0  # how many have a book

    def check_order(self, series: Series, order: Order) -> None:
        book = _book(series)
        check_only(order, "a spread", "expire_date", "expose", "no_trade_through")
        _check_size_and_least_price(book, order)
        if order.tif == terms.OPG:
            raise Refusal("rule", "a spread cannot be opening-only")
        if order.limit is None:
            if book.status != terms.OPEN:
                raise Refusal("not-open", "a market spread needs all of its legs to be open")
            return
        implied = book.implied(terms.OPPOSITE[order.side])[0]
        if implied is not None:
            through = order.price - implied if order.side == terms.BUY else implied - order.price
            if through > _COLLAR and 100 * through > abs(implied):
                at = format_price(own_price(order, implied))
                raise Refusal(
                    "price", f"the limit is over 1.00, and over 1%, through the implied price of {at}"
                )

    def trade_on_book(self, series: Series, order: Order) -> None:
        book = _book(series)
        steps = list(Planner(book, order).steps()) if book.status == terms.OPEN else []
        if order.tif == terms.FOK and sum(step.units for step in steps) < order.leaves:
            book.cancel(order, "fill-or-kill order could not be filled in full")
            return
        carry_out(book, order, steps)
        if order.leaves:
            self.leave(book, order)

    def cross(self, series: Series, mechanism: str, agency: Order, counter_side: list[Order]) -> None:
        if mechanism not in ("pim", "exposure"):
            raise Refusal("rule", "a spread's auctions are its PIM and exposure, and it has no other cross")
        if mechanism == "pim":
            self.check_initiator(agency)
            _check_size_and_least_price(_book(series), agency)
        self.check_room(series, mechanism)
        (SpreadPim if mechanism == "pim" else Exposure).start(series, agency, counter_side)

    def change_in_auction(self, series: Series, order: Order, new: Order) -> None:
        if order.kind == terms.AGENCY and order.instructions and order.instructions.expose:
            self.check_order(series, new)
        super().change_in_auction(series, order, new)

    def view(self, series: Series, state: AuctionState) -> Auction:
        return (SpreadPim if state.mechanism == "pim" else Exposure)(series, state)

    def on_stop(self, series: Series, status: Status) -> None:
        """One of the legs is no longer open."""
        series.status = status
        for agency in [order for order in series.parked(terms.AUCTION) if order.kind == terms.AGENCY]:
            self.auction_of(series, agency).halt("a leg stopped trading during the auction")


def carry_out(book: SpreadBook, order: Order, steps: list[Step]) -> None:
    for step in steps:
        if step.resting is None:
            leg_in(book, order, step)
        elif step.units:
            trade_spreads(book, order, step, "spread", "oldest first")
        else:
            book.cancel(step.resting, SELF_TRADE)


def _check_size_and_least_price(book: SpreadBook, order: Order) -> None:
    if order.quantity * max(map(abs, book.ratios)) > terms.MAX_QUANTITY:
        raise Refusal("size", f"no leg may come to over {terms.MAX_QUANTITY} contracts")
    buys_all = order.side == terms.BUY and min(book.ratios) > 0
    if buys_all and order.limit is not None and order.limit < sum(book.ratios):
        raise Refusal("price", "a spread that buys every leg must pay at least a cent a contract")


def _book(series: Series) -> SpreadBook:
    assert isinstance(series, SpreadBook)
    return series
