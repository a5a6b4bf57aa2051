"""Spreads at every door: FIX in both versions, HTTP, the feeds, the client and a restart."""

import asyncio
from decimal import Decimal

import pytest

import pimex
from pimex import feed
from tests.fixapp.rig import (
    BUY,
    FIX42,
    MEMBERS,
    SELL,
    ThreadedVenue,
    cancel,
    option_class,
    picks,
    quote,
    venue_config,
)
from tests.support.parts import free_port
from tests.support.process import SERIES, config_text
from tests.support.wire import timestamp

A, B = SERIES, "XYZ350119C00055000"
LISTED = option_class("XYZ", "nasdaq-ise", [A, B])
TODAY = venue_config(listed=LISTED)
VERTICAL = f"1x{A}_-1x{B}"
# The reverse of the book's strategy, with one leg named by its terms.
LEGS = [
    {600: "XYZ", 608: "OC", 611: "20350119", 612: 55, 623: 1, 624: BUY, 654: "hi"},
    {600: A, 623: 1, 624: SELL},
]


@pytest.fixture
def venue(open_venue):
    return open_venue(TODAY)


def spread(client_id, price, more=None, side=BUY):
    return {
        11: client_id,
        54: side,
        55: "XYZ",
        555: LEGS,
        60: timestamp(),
        38: 3,
        40: 2,
        44: price,
        **(more or {}),
    }


def quote_legs(venue):
    maker = venue.logon("MM1")
    maker.ask("S", quote("a", "2.00", "2.20"))
    maker.ask("S", quote("b", "1.20", "1.40", {55: B}))
    return maker


def test_a_fill_is_reported_in_the_orders_own_terms_and_then_leg_by_leg(venue, version):
    maker, eam, drop = quote_legs(venue), venue.logon("EAM1"), venue.logon("DROP")
    assert eam.answer("AB", spread("s", "-0.70", {1: "ACC"})).pick(442, 55, 54, 44, 1) == (
        "3",
        "XYZ",
        "1",
        "-0.70",
        "ACC",
    )
    reports = eam.ask("AC", spread("t", "-0.60", {41: "s"}))
    assert picks(reports[1:], 442, 55, 54, 31, 32, 14, 6) == [
        ("3", "XYZ", "1", "-0.60", "3", "3", "-0.60"),
        ("2", A, "2", "2.00", "3", "3", "2.00"),
        ("2", B, "1", "1.40", "3", "3", "1.40"),
    ]
    assert version == FIX42 or reports[-1][654] == "hi"
    assert picks(drop.drain()[1:], 17) == picks(reports, 17)
    fills = maker.drain()
    assert len({each[17] for each in reports + fills}) == 6

    venue.operate(f"trades/{fills[1][17][:-1]}/adjust", {"price": "1.35"})
    assert picks(eam.drain(), 442, 19, 31, 6) == [
        ("3", reports[1][17], "-0.65", "-0.65"),
        ("2", reports[3][17], "1.35", "1.35"),
    ]
    venue.operate(f"trades/{fills[0][17][:-1]}/bust")
    assert picks(eam.drain(), 19, 14) == [(each[17], "0") for each in reports[1:]]
    assert len(maker.drain()) == 3
    rows = venue.http("GET", "/api/reports/trades")[1]["trades"]
    assert [row["mechanism"] for row in rows] == ["book", "book", "adjust", "bust", "bust"]
    assert {row["spread_id"] for row in rows} == {int(reports[1][17][:-1])}
    for report in ("pilot", "surveillance", "quoting"):
        assert venue.http("GET", f"/api/reports/{report}")[0] == 200


def test_every_way_to_ask_or_cancel_covers_a_spread_and_it_outlasts_a_restart(open_venue):
    venue = open_venue(TODAY)
    eam, quiet = venue.logon("EAM1"), venue.logon("QUIET")
    for name in "abc":
        eam.ask("AB", spread(name, "0", {59: 1}))
    quiet.ask("AB", spread("q", "-0.01"))
    venue.stop()
    venue = open_venue(TODAY)
    eam = venue.connect("EAM1").logon("141=Y|")
    book = venue.http("GET", f"/api/spreads/{VERTICAL}")[1]
    assert (book["asks"], book["bids"], book["reversed"]) == ([["0.00", 9]], [], False)
    assert eam.answer("H", {11: "a", 55: "XYZ", 54: BUY}).pick(442, 54, 151) == ("3", "1", "3")
    assert sum(each[35] == "8" for each in eam.ask("AF", {584: "m", 585: 2, 311: "XYZ", 54: BUY})) == 3
    assert "only a spread's size and price" in eam.answer("AC", spread("x", "0", {41: "a", 1092: 2}))[58]
    assert eam.answer("F", cancel("y", "a", SELL, {55: "XYZ"}))[35] == "9"
    assert eam.answer("F", cancel("z", "a", BUY, {55: "XYZ"})).pick(150, 442) == ("4", "3")
    assert len(eam.ask("q", {11: "m", 530: 2, 311: "XYZ", 54: BUY, 60: timestamp()})) == 3
    eam.ask("AB", spread("d", "0"))
    venue.operate("members/EAM1/kill")
    assert venue.http("GET", "/api/classes/XYZ/spreads")[1]["total"] == 0


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({555: LEGS[:1]}, "2 to 10 legs"),
        ({555: None}, "(555)"),
        ({555: [LEGS[0], {600: "XYZ", 608: "ES", 623: 100, 624: SELL}]}, "stock legs"),
        ({555: [LEGS[0], {600: A, 624: SELL}]}, "(623)"),
        ({111: 1}, "reserve"),
        ({44: "-0.005"}, "(44)"),
    ],
)
def test_a_refusal_names_the_rule(venue, change, rule):
    report = venue.logon("EAM1").answer("AB", spread("s", "-0.70", change))
    assert report.pick(150, 442) == ("8", "3") and rule in report[58]


def test_a_subscriber_to_a_classs_spreads_hears_their_prices_and_trades(venue):
    maker, eam = quote_legs(venue), venue.logon("EAM1")
    eam.ask("AB", spread("s", "-0.70"))
    request = {262: "m", 263: 1, 264: 1, 267: [{269: 0}], 146: [{55: "XYZ", 167: "MLEG"}]}
    top = maker.ask("V", request)[-1]
    assert (top[55], top.all(270), top.all(58)) == (VERTICAL, ["0.70", "0.60", "1.00"], ["implied"] * 2)
    ticket = {"member": "EAM2", "series": VERTICAL, "side": "buy", "quantity": 3, "price": "0.75"}
    assert venue.http("POST", "/api/orders", ticket)[1]["fills"] == [{"price": "0.70", "size": 3}]
    assert picks(maker.drain(), 35, 268)[::2] == [("X", "1"), ("W", "0")]


async def test_the_client_trades_spreads_and_both_feeds_tell_of_them(tmp_path):
    udp = {"address": f"127.0.0.1:{free_port()}"}
    text = config_text(
        MEMBERS, LISTED, clock={"manual": True}, udp=udp, mqtt={"broker": "embedded", "port": 0}
    )
    kinds = ("spread", "spread-bbo", "spread-trade", "spread-auction")
    with ThreadedVenue(tmp_path, text) as venue:
        address = venue.addresses
        async with (
            asyncio.timeout(30),
            feed.MqttSubscriber(address["mqtt"], kinds=kinds) as by_mqtt,
            feed.UdpSubscriber(address["udp"], address["udp-requests"]) as by_udp,
            pimex.Client("EAM1", address["fix"]) as eam,
            pimex.Client("MM1", address["fix"]) as maker,
        ):
            legs = pimex.strategy({B: 1, A: -1})
            order = await eam.replace(await eam.order(legs, "buy", 1, "-0.95"), 2, "-0.90")
            await maker.quote(pimex.Quote(A, "2.00", 9, "2.20", 9), pimex.Quote(B, "1.20", 9, "1.40", 9))
            await eam.cross(legs, "buy", 5, "-0.80")
            [auction] = [each for each in await maker.drain() if isinstance(each, pimex.Auction)]
            await maker.respond(auction, 5, "0.81")
            await asyncio.to_thread(venue.advance)
            fills = [each for each in await eam.drain() if getattr(each, "kind", "") == "fill"]
            assert [(each.is_leg, each.fill_quantity) for each in fills] == [(False, 5), (True, 5), (True, 5)]
            assert fills[0].fill_price == Decimal("-0.81")
            for subscriber in (by_mqtt, by_udp):
                heard = {}
                async for message in subscriber:
                    if getattr(message, "implied_bid", True):
                        heard[type(message)] = message
                    if {feed.Spread, feed.SpreadBbo, feed.SpreadTrade, feed.SpreadAuction} <= heard.keys():
                        break
                assert (heard[feed.Spread].symbol, heard[feed.Spread].legs) == (VERTICAL, ((A, 1), (B, -1)))
                assert (heard[feed.SpreadBbo].ask, heard[feed.SpreadBbo].implied_bid) == (
                    Decimal("0.90"),
                    Decimal("0.60"),
                )
                assert (heard[feed.SpreadTrade].price, heard[feed.SpreadTrade].mechanism) == (
                    Decimal("0.81"),
                    "pim",
                )
            assert (await eam.cancel(order)).kind == "cancelled"
