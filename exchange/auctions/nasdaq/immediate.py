"""The two crosses that have no auction: the customer cross and the qualified contingent cross."""

from typing import Literal

from exchange.auctions.nasdaq.entry import NasdaqAuctionSettings, check_inside, check_only
from exchange.auctions.solicitation import customer_rests
from exchange.order import Order
from exchange.prices import format_price
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import CUSTOMER, Refusal


def cross_customers(rules: Rulebook, series: Series, agency: Order, counter: list[Order]) -> None:
    if any(order.capacity != CUSTOMER for order in (agency, *counter)):
        raise Refusal("rule", "every side of a customer cross is a customer's")
    _cross(rules, series, agency, counter, "customer", "customer cross")


def cross_contingent(rules: Rulebook, series: Series, agency: Order, counter: list[Order]) -> None:
    assert isinstance(rules.settings, NasdaqAuctionSettings)
    least = rules.settings.qcc_min
    if agency.quantity < least:
        raise Refusal("rule", f"a qualified contingent cross is for {least} contracts or more")
    _cross(rules, series, agency, counter, "qcc", "qualified contingent cross")


def _cross(
    rules: Rulebook,
    series: Series,
    agency: Order,
    counter: list[Order],
    mechanism: Literal["customer", "qcc"],
    name: str,
) -> None:
    price, what = agency.limit, f"a {name}"
    if price is None:
        raise Refusal("rule", f"{what} needs a limit price")
    check_only(agency, what)
    rules.check_tick(price)
    check_inside(series, agency, what)
    if customer_rests(series.bids, price) or customer_rests(series.asks, price):
        raise Refusal("rule", f"{what} cannot trade at {format_price(price)}, where a customer's order rests")
    for order in (agency, *counter):
        series.accept(order)
    series.trade(agency, [(party, party.leaves, name) for party in counter], price, mechanism)
