"""The settings of today's auctions, and the checks that its crosses share."""

from typing import Final

from exchange.auctions.auction import GUARANTEE_PERCENT, AuctionSettings, show_market
from exchange.instructions import TAKEN_BY, Instructions, given
from exchange.instruments import Strategy
from exchange.order import Order
from exchange.prices import format_price, outbids, outside
from exchange.series import Series
from exchange.settings import Count, Duration, Size
from exchange.terms import MAX_PRICE, Refusal

CHOICES: Final = ("auto_match", "auto_match_limit", "share")
"""The instructions that only a PIM and a facilitation take."""


class NasdaqAuctionSettings(AuctionSettings, frozen=True, kw_only=True):
    pim_ms: Duration = 100
    pim_min_quoters: Count = 0
    solicit_ms: Duration = 100
    facilitate_ms: Duration = 100
    block_ms: Duration = 100
    exposure_ms: Duration = 100
    qcc_min: Size = 1_000


def check_only(order: Order, what: str, *taken: str) -> None:
    """Refuses any instruction but those `taken`, which would otherwise be ignored in silence."""
    for key in given(order.instructions):
        if key not in taken:
            raise Refusal("rule", f"{what} does not take {TAKEN_BY[key][0]}")


def check_no_choices(asked: Instructions) -> None:
    if asked.auto_match or asked.auto_match_limit is not None or asked.share is not None:
        raise Refusal("rule", "only a PIM or a facilitation takes auto_match or share")


def check_choices(series: Series, agency: Order) -> None:
    asked = agency.instructions
    if asked is None:
        return
    if asked.share is not None and not 0 <= asked.share <= GUARANTEE_PERCENT:
        raise Refusal("rule", f"the counter-side's share is from 0 to {GUARANTEE_PERCENT} percent")
    limit = asked.auto_match_limit
    if limit is None:
        return
    lowest = -MAX_PRICE if isinstance(series.instrument, Strategy) else 1
    if not lowest <= limit <= MAX_PRICE:
        span = f"{format_price(lowest)} to {format_price(MAX_PRICE)}"
        raise Refusal("price", f"the auto-match limit must be from {span}")
    if outbids(agency.side, limit, agency.price):
        at = format_price(-agency.price if asked.reverse else agency.price)
        raise Refusal("price", f"the auto-match limit must be {at} or better for the agency order")


def market_for(series: Series, agency: Order) -> tuple[int | None, int | None]:
    """The bid and offer that bound a cross: the NBBO, or this exchange's own for an intermarket sweep."""
    if agency.sweeps:
        return series.bids.price, series.asks.price
    return series.bids.national, series.asks.national


def check_inside(series: Series, agency: Order, what: str) -> None:
    bid, ask = market_for(series, agency)
    if outside(agency.price, bid, ask):
        market = "this exchange's best bid and offer" if agency.sweeps else "the NBBO"
        raise Refusal("rule", f"{what} must be priced at or inside {market} of {show_market(bid, ask)}")
