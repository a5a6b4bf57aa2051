"""Today's facilitation, solicitation and block order."""

from exchange.auctions.auction import AuctionSettings
from exchange.auctions.block import Block
from exchange.auctions.facilitation import Facilitation
from exchange.auctions.nasdaq.auction import NasdaqAuction
from exchange.auctions.nasdaq.entry import CHOICES, check_choices, check_inside, check_only
from exchange.auctions.nasdaq.matching import Matching
from exchange.auctions.solicitation import Solicitation
from exchange.order import Order
from exchange.series import Series


class NasdaqFacilitation(Matching, Facilitation):
    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        check_only(agency, "a facilitation", "iso", *CHOICES)
        check_choices(series, agency)
        return super().check_entry(series, settings, agency, counter)

    @classmethod
    def check_price(cls, series: Series, agency: Order) -> None:
        check_inside(series, agency, "a facilitation")

    def execute(self) -> str:
        return self.carry_out(self.plan(self.interest(self.state.price)))


class NasdaqSolicitation(NasdaqAuction, Solicitation):
    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        check_only(agency, "a solicited cross", "iso")
        exposure_ms = super().check_entry(series, settings, agency, counter)
        check_inside(series, agency, "a solicited cross")
        return exposure_ms


class NasdaqBlock(NasdaqAuction, Block):
    @classmethod
    def check_entry(
        cls, series: Series, settings: AuctionSettings, agency: Order, counter: list[Order]
    ) -> int:
        check_only(agency, "a block order")
        return super().check_entry(series, settings, agency, counter)
