"""Today's auctions and crosses, beyond what a scenario file can say."""

import pytest

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from exchange.prices import reaches
from exchange.terms import MAX_AUCTIONS, MS
from tests.exchange.model.compare_auctions import NasdaqAuctionsComparison
from tests.support.market import SERIES, Market, only, trades


@pytest.fixture
def market():
    market = Market("nasdaq-ise")
    market.quote("LEAD", "10@2.00", "10@2.20")
    return market


def refused(events):
    [refusal] = events
    return refusal.text


@pytest.mark.parametrize("seed", range(200, 230))
def test_an_agency_order_always_fills_at_its_price_or_better(seed):
    comparison = NasdaqAuctionsComparison("nasdaq-ise", False, seed)
    market = comparison.market
    for step in range(120):
        comparison.step()
        if step % 10 == 0:
            market.apply(c.Tick())
            assert market.saved.hash() == market.exchange.image().hash()
            market.recover()
    market.wait()
    fills = {}
    for trade in only(e.Trade, market.events):
        for order in (trade.incoming, trade.resting):
            assert order.kind == "counter-side" or reaches(order.side, order.limit, trade.price)
        fills[trade.auction] = fills.get(trade.auction, 0) + trade.quantity
    ends = only(e.AuctionEnded, market.events)
    assert len(ends) == len(only(e.AuctionStarted, market.events)) > 0
    for end in ends:
        filled = fills.get(end.auction, 0)
        if end.mechanism == "pim":
            assert filled == end.quantity
        elif end.mechanism != "block":
            assert filled in (0, end.quantity)


def test_only_the_start_and_the_end_are_broadcast(market):
    started = market.cross("x", "EAM1", "pim", "buy", "10@2.10", auto_match=True)[-1]
    assert started.deadline == market.now + 100 * MS
    assert [type(event) for event in market.respond("r", "MM1", "mm", "2@2.08")] == [e.Accepted]
    assert [type(event) for event in market.replace("MM1", "r", "r2", "1@2.09")] == [e.Replaced]
    assert [type(event) for event in market.replace("EAM1", "x.contra", "c2", "10@2.09")] == [e.Replaced]
    assert market.wait(99) == []
    assert [ended.ending for ended in only(e.AuctionEnded, market.wait(1))] == ["timer"]


def test_each_fill_says_why(market):
    market.cross("x", "EAM1", "pim", "buy", "100@2.10", auto_match_limit=208, share=25)
    market.respond("far", "MM1", "mm", "5@2.07")
    market.respond("near", "EAM2", "customer", "5@2.08")
    market.respond("last", "MM2", "mm", "20@2.10")
    assert [(t.resting.client_id, t.quantity, t.reason) for t in only(e.Trade, market.wait())] == [
        ("far", 5, "pro rata"),
        ("near", 5, "customer priority"),
        ("x.contra", 5, "auto-match"),
        ("x.contra", 25, "counter-side's 25%"),
        ("last", 20, "pro rata"),
        ("x.contra", 40, "counter-side takes the rest"),
    ]


def test_the_parties_of_a_counter_side_share_every_turn_and_none_is_overfilled(market):
    parties = [("a", "firm", 1), ("b", "bd", 1), ("d", "firm", 3)]
    market.cross("x", "EAM1", "pim", "buy", "5@2.10", parties, auto_match=True)
    market.respond("r", "MM1", "mm", "1@2.05")
    assert trades(market.wait()) == ["x r 1@2.05", "x d 1@2.05", "x d 1@2.10", "x a 1@2.10", "x b 1@2.10"]


def test_overlapping_auctions_outlive_a_restart_and_end_apart(market):
    market.cross("p", "EAM1", "pim", "buy", "10@2.10", auto_match=True)
    market.respond("r", "MM1", "mm", "2@2.08")
    market.wait(30)
    market.cross("f", "EAM2", "facilitate", "buy", "50@2.10", share=0)
    market.respond("s", "MM1", "mm", "60@2.10")
    market.recover()
    assert trades(market.wait(70)) == [
        "p r 2@2.08",
        "p p.contra 2@2.08",
        "p p.contra 4@2.10",
        "p p.contra 2@2.10",
    ]
    market.recover()
    assert trades(market.wait(30)) == ["f s 50@2.10"]
    assert "auctions" not in market.exchange.image().tables


def test_a_series_has_a_limit_of_auctions_at_once(market):
    for number in range(MAX_AUCTIONS):
        assert only(e.AuctionStarted, market.cross(f"f{number}", "EAM1", "facilitate", "buy", "50@2.10"))
    assert "at most 100 auctions" in refused(market.cross("x", "EAM1", "pim", "buy", "1@2.10"))
    assert trades(market.cross("q", "EAM1", "qcc", "buy", "1000@2.10")) == ["q q.contra 1000@2.10"]


@pytest.mark.parametrize(
    ("mechanism", "asked", "name"),
    [
        ("pim", {"auto_match": True}, "auto-match"),
        ("facilitate", {"auto_match_limit": 205}, "auto-match"),
        ("pim", {"share": 0}, "share"),
        ("pim", {"iso": True}, "intermarket sweep"),
        ("customer", {}, "customer cross"),
        ("qcc", {}, "qcc cross"),
    ],
)
@pytest.mark.parametrize("rules", ["ise", "phlx"])
def test_the_2004_rules_refuse_by_name_and_say_which_rules_would_not(rules, mechanism, asked, name):
    text = refused(Market(rules).cross("x", "EAM1", mechanism, "buy", "1000@2.10", **asked))
    assert name in text and '"nasdaq-ise"' in text


def test_a_choice_that_would_do_nothing_is_refused(market):
    share = Instructions(share=10)
    assert "share" in refused(market.order("o", "EAM1", "firm", "buy", "5@2.05", instructions=share))
    market.cross("x", "EAM1", "pim", "buy", "10@2.10")
    response = c.NewOrder("MM1", "r", SERIES, "sell", 210, 5, "mm", auction=1, instructions=share)
    assert refused(market.apply(response)) == "a response does not take a chosen share"
    change = c.Replace("EAM1", "c2", "x.contra", 209, 10, instructions=share)
    assert "cannot be changed" in refused(market.apply(change))


def test_a_solicited_cross_of_two_customers_is_a_customer_cross(market):
    events = market.cross("x", "EAM1", "solicit", "buy", "7@2.10", [("y", "customer", 7)])
    assert [type(event) for event in events] == [e.Accepted, e.Accepted, e.Trade]
    assert events[-1].mechanism == "customer"


def test_a_customer_cross_takes_no_other_capacity(market):
    assert "every side" in refused(market.cross("x", "EAM1", "customer", "buy", "7@2.10", [("y", "bd", 7)]))
