"""Rule 716: solicitation, facilitation and blocks, beyond the scenario files."""

import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import Market, cancelled, only, refusal, trades


@pytest.fixture
def market():
    market = Market()
    market.quote("LEAD", "100@2.00", "100@2.20")
    return market


@pytest.mark.parametrize(
    ("mechanism", "terms", "capacity", "why"),
    [
        ("solicit", "500@2.10", "firm", "own account"),
        ("facilitate", "49@2.10", "firm", "50 contracts"),
        ("facilitate", "50@2.10", "bd", "own account"),
        ("facilitate", "50@2.21", "firm", "inside the NBBO"),
        ("facilitate", "50@1.99", "firm", "inside the NBBO"),
    ],
)
def test_what_may_not_enter(market, mechanism, terms, capacity, why):
    parties = [("contra", capacity, int(terms.split("@")[0]))]
    assert why in refusal(market.cross("x", "EAM1", mechanism, "buy", terms, parties))


def test_one_auction_at_a_time_of_any_kind(market):
    assert "50 contracts" in refusal(market.order("a", "EAM1", "firm", "buy", "49@2.10", block=True))
    market.order("b", "EAM1", "firm", "buy", "50@2.10", block=True)
    assert "already running" in refusal(market.cross("x", "EAM2", "solicit", "buy", "500@2.10"))


@pytest.mark.parametrize(("mechanism", "ms"), [("solicit", 10_000), ("facilitate", 10_000)])
def test_other_orders_do_not_end_it_and_no_updates_are_sent(market, mechanism, ms):
    market.cross("x", "EAM1", mechanism, "buy", "500@2.10")
    market.respond("r", "EAM2", "bd", "10@2.09")
    market.order("u", "EAM2", "customer", "sell", "5@market")
    market.wait(ms - 1)
    assert only(e.AuctionEnded | e.AuctionUpdated, market.events) == []
    assert len(only(e.AuctionEnded, market.wait(1))) == 1


def test_responses_may_be_worsened_or_cancelled_and_the_pair_cancelled(market):
    market.cross("x", "EAM1", "solicit", "buy", "500@2.10")
    market.respond("a", "MM1", "mm", "500@2.05")
    market.respond("b", "MM2", "mm", "500@2.05")
    assert refusal(market.replace("MM1", "a", "a2", "100@2.10")) is None
    assert cancelled(market.cancel("MM2", "b")) == ["b"]
    assert "only a response" in refusal(market.replace("EAM1", "x", "x2", "500@2.09"))
    assert cancelled(market.cancel("EAM1", "x.contra")) == ["x.contra", "x", "a2"]
    assert market.wait() == []


@pytest.mark.parametrize(
    ("price", "resting", "why"),
    [
        ("2.25", None, "outside this exchange's best"),
        ("1.95", None, "outside this exchange's best"),
        ("2.10", ("customer", "buy", "1@2.10"), "ahead of the agency order"),
        ("2.10", ("customer", "sell", "1@2.10"), "too little size"),
    ],
)
def test_a_solicited_pair_is_cancelled(market, price, resting, why):
    market.cross("x", "EAM1", "solicit", "buy", f"500@{price}")
    if resting:
        market.order("o", "EAM2", *resting)
    events = market.wait()
    assert (trades(events), cancelled(events)) == ([], ["x", "x.contra"])
    assert why in events[0].reason


def test_a_customers_response_does_not_rest_and_so_does_not_stop_the_cross(market):
    market.cross("x", "EAM1", "solicit", "buy", "500@2.10")
    market.respond("c", "EAM2", "customer", "10@2.10")
    assert trades(market.wait()) == ["x x.contra 500@2.10"]


def test_better_prices_count_toward_filling_around_a_customer(market):
    market.order("c", "EAM2", "customer", "sell", "10@2.10")
    market.cross("x", "EAM1", "solicit", "buy", "500@2.10")
    market.respond("a", "MM1", "mm", "300@2.08")
    market.respond("b", "MM2", "mm", "190@2.10")
    assert trades(market.wait()) == ["x a 300@2.08", "x c 10@2.10", "x b 190@2.10"]


@pytest.mark.parametrize("mechanism", ["solicit", "facilitate", "block"])
def test_a_fill_through_the_best_bid_cancels_it_all(market, mechanism):
    if mechanism == "block":
        market.order("x", "EAM1", "customer", "buy", "500@2.15", block=True)
    else:
        market.cross("x", "EAM1", mechanism, "buy", "500@2.15")
    market.respond("r", "MM1", "mm", "500@2.05")
    market.quote("MM2", "10@2.10", "-")
    events = market.wait()
    assert trades(events) == []
    assert "through this exchange's best price" in events[0].reason


def test_facilitation_filled_by_better_prices_gives_each_its_own(market):
    market.cross("x", "EAM1", "facilitate", "sell", "100@2.05")
    market.respond("c", "EAM2", "customer", "30@2.10")
    market.respond("m", "MM1", "mm", "100@2.08")
    events = market.wait()
    assert (trades(events), cancelled(events)) == (["x c 30@2.10", "x m 70@2.08"], ["x.contra", "m"])


def test_the_facilitator_follows_customers_and_takes_the_rest(market):
    market.cross("x", "EAM1", "facilitate", "buy", "99@2.10")
    market.respond("m", "MM1", "mm", "20@2.10")
    market.order("c", "EAM2", "customer", "sell", "10@2.10")
    assert trades(market.wait()) == ["x c 10@2.10", "x x.contra 39@2.10", "x m 20@2.10", "x x.contra 30@2.10"]


def test_a_block_trades_what_it_can_at_one_price_with_no_leads_share(market):
    market.order("x", "EAM1", "firm", "buy", "200@2.30", block=True)
    market.respond("a", "MM1", "mm", "40@2.05")
    market.respond("c", "EAM2", "customer", "10@2.20")
    events = market.wait()
    assert (trades(events), cancelled(events)) == (["x a 40@2.20", "x c 10@2.20", "x LEAD 100@2.20"], ["x"])


@pytest.mark.parametrize("mechanism", ["pim", "solicit"])
@pytest.mark.parametrize("capacity", ["customer", "bd", "firm"])
def test_the_agency_order_is_never_the_members_own(mechanism, capacity):
    market = Market(pim_min_quoters=0)
    sides = (c.CrossSide("a", "buy", 500, capacity), c.CrossSide("b", "sell", 500, "bd"))
    text = refusal(market.apply(c.Cross("EAM1", market.symbol, mechanism, 205, sides)))
    assert "never the member's own" in text if capacity == "firm" else text is None
