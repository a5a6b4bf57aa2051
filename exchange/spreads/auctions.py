"""A spread's two auctions: exposure, and its PIM. Both run in net prices, with legging last at each."""

from copy import copy

from exchange import terms
from exchange.auctions.auction import UNFILLED, Auction, AuctionSettings, AuctionState, Interest
from exchange.auctions.nasdaq.auction import NasdaqAuction
from exchange.auctions.nasdaq.entry import CHOICES, NasdaqAuctionSettings, check_choices, check_only
from exchange.auctions.nasdaq.pim import NasdaqPim
from exchange.book.allocation import Allocation, Share
from exchange.events import Ending
from exchange.order import Order
from exchange.prices import format_price, outbids, reaches
from exchange.series import Series
from exchange.spreads.book import SpreadBook
from exchange.spreads.execution import leg_in, trade_spreads
from exchange.spreads.plan import Planner, Step
from exchange.spreads.terms import is_protected, own_price
from exchange.terms import Side, SpreadMechanism


def best_of_both(book: SpreadBook, side: Side) -> int | None:
    """The better of the spread book's bid and the implied one; or of the offers."""
    own, implied = book.own(side).price, book.implied(side)[0]
    return own if outbids(side, own, implied) else implied


class _SpreadAuction(NasdaqAuction):
    how: SpreadMechanism
    response_instructions = ("no_trade_through",)

    def __init__(self, series: Series, state: AuctionState) -> None:
        super().__init__(series, state)
        assert isinstance(series, SpreadBook)
        self.book = series

    def best_on_agency_side(self) -> int | None:
        return best_of_both(self.book, self.side)

    def interest(self, limit: int) -> Interest:
        """All of the book as far as `limit`, since a price may be passed over."""
        return self.as_claims(self.gather(limit, None))

    def tradable(self, price: int, claims: list[Order]) -> list[Order] | None:
        """Those that have leg prices at this net price; None if it has none at all."""
        planner = Planner(self.book, self.agency)
        if not planner.leg_prices(price, price, False):
            return None
        if any(map(is_protected, claims)) and not planner.leg_prices(price, price, True):
            return [claim for claim in claims if not is_protected(claim)]
        return claims

    def trade(self, incoming: Order, shares: list[Share], price: int) -> None:
        for claim, units, reason in shares:
            priced = Planner(self.book, incoming).leg_prices(price, price, is_protected(claim))
            if priced is not None:
                step = Step(units, priced, self.series.ledger.orders[claim.id])
                trade_spreads(self.book, incoming, step, self.how, reason)

    def leg_in_through(self, price: int) -> None:
        while step := Planner(self.book, self.agency).legging(self.agency.leaves):
            if not reaches(self.side, price, step.priced.net):
                return
            leg_in(self.book, self.agency, step)

    def leg_in_before(self, price: int) -> None:
        self.leg_in_through(price - 1 if self.side == terms.BUY else price + 1)


class SpreadPim(_SpreadAuction, NasdaqPim):
    how = "pim"

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        assert isinstance(series, SpreadBook)
        cls.check_agency(agency)
        check_only(agency, "a spread's PIM", "no_trade_through", *CHOICES)
        check_choices(series, agency)
        for side in (terms.BUY, terms.SELL):
            best = best_of_both(series, side)
            if best is not None and not outbids(side, agency.price, best):
                raise cls.refusal(
                    "a spread's PIM must be priced strictly inside both the spread book and the implied "
                    f"market, and one of them is at {format_price(own_price(agency, best))}"
                )
        return settings.pim_ms

    def execute(self) -> str:
        agency, last = self.agency, self.counter_side()[0].price
        by_price = dict(self.kept_off_the_book(self.interest(last), last))
        by_price.setdefault(last, [])
        for price, everyone in by_price.items():
            self.leg_in_before(price)
            if agency.leaves and (claims := self.tradable(price, everyone)) is not None:
                allocation, parties = Allocation(agency.leaves), [copy(each) for each in self.counter_side()]
                is_final = self.serve_price(allocation, price, last, claims, parties)
                self.trade(agency, allocation.shares, price)
                if is_final:
                    self.leg_in_through(price)
                    self.give_rest_to_counter_side(price, "counter-side takes the rest")
        self.leg_in_through(last)
        return "a spread's PIM had no leg prices for this" if agency.leaves else UNFILLED

    def halt(self, reason: str) -> None:
        Auction.halt(self, reason)


class Exposure(_SpreadAuction):
    mechanism = how = "exposure"

    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        assert isinstance(settings, NasdaqAuctionSettings)
        if agency.tif == terms.FOK:
            raise cls.refusal("a fill-or-kill spread cannot be exposed")
        return settings.exposure_ms

    def execute(self) -> str:
        agency = self.agency
        for price, everyone in self.interest(self.state.price):
            self.leg_in_before(price)
            allocation = Allocation(agency.leaves)
            self.serve(allocation, self.tradable(price, everyone) or [] if agency.leaves else [])
            self.trade(agency, allocation.shares, price)
        self.leg_in_through(self.state.price)
        return UNFILLED

    def change(self, order: Order, new: Order) -> None:
        if order.kind == terms.RESPONSE:
            super().change(order, new)
            return
        self._release("cancelled", order.member, "the exposed order was replaced")
        self.series.amend(order, new)
        self._send_to_book()

    def conclude(self, ending: Ending, ended_by: str = "") -> None:
        self._release(ending, ended_by, self.execute())
        self._send_to_book()

    def halt(self, reason: str) -> None:
        self._release("halt", "", reason)
        self._send_to_book()

    def _release(self, ending: Ending, ended_by: str, reason: str) -> None:
        """Ends the auction, and spares the exposed order."""
        self.series.detach(self.agency)
        self.agency.kind = terms.ORDER
        self.end(ending, ended_by, reason)

    def _send_to_book(self) -> None:
        if self.agency.leaves:
            self.series.renew(self.agency)
            self.series.rules.enter(self.series, self.agency)
