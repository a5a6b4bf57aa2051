"""The wheel, under Amex Auto-Ex and Phlx AUTO-X."""

from collections import Counter

import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import Market, cancelled, only, refusal, trades


def amex(bid="1000@90.10", ask="1000@90.20", **options):
    market = Market("amex", series=("SPY",), **options)
    market.quote("LEAD", bid, ask)
    return market


def buy(market, terms, capacity="customer", member="EAM1", **more):
    return market.order(f"b{len(market.events)}", member, capacity, "buy", terms, **more)


def takers(events):
    return [trade.resting.member for trade in only(e.Trade, events)]


def shares(events):
    counts = Counter()
    for trade in only(e.Trade, events):
        counts[trade.resting.member] += trade.quantity
    return counts


@pytest.mark.parametrize(
    ("others", "target"), [(0, 100), (1, 60), (2, 40), (4, 40), (5, 30), (7, 30), (8, 25), (15, 25), (16, 20)]
)
def test_over_ten_thousand_lots_each_gets_its_target(others, target):
    market = amex(quoters=[f"Q{number}" for number in range(others)], autoex_max=5000)
    counts = shares([event for _ in range(200) for event in buy(market, "5000@market")])
    assert counts.pop("LEAD") == target * 10_000
    assert len(counts) == others
    assert not counts or max(counts.values()) - min(counts.values()) <= 100
    assert market.book() == "1000@90.10 1000@90.20"


def test_the_days_order_comes_from_the_seed():
    orders = [tuple(takers(buy(amex(seed=seed), "1000@market"))) for seed in (1, 1, 2, 3, 4)]
    assert orders[0] == orders[1]
    assert len(set(orders)) > 2


def test_signing_off_lasts_for_the_day():
    market = amex(quoters=("MM1",))
    market.apply(c.SignOn("XYZ", "MM1", False))
    assert shares(buy(market, "1000@market")) == {"LEAD": 1000}
    assert "only the quoters" in refusal(market.apply(c.SignOn("XYZ", "LEAD", False)))
    market.apply(c.NewDay("2030-01-07", 2))
    assert shares(buy(market, "1000@market")) == {"LEAD": 600, "MM1": 400}


@pytest.mark.parametrize(
    ("quote", "order", "why"),
    [
        ({}, {"terms": "150@market"}, "round lots"),
        ({}, {"terms": "2100@market"}, "autoex_max"),
        ({}, {"terms": "100@market", "capacity": "mm", "member": "MM1"}, "market maker"),
        ({}, {"terms": "100@market", "capacity": "bd", "away_maker": True}, "market maker"),
        ({"ask": "100@90.20"}, {"terms": "100@market"}, "only 100 shares"),
        ({"ask": "1000@90.14"}, {"terms": "100@market"}, "spread"),
        ({"ask": "1000@91.10"}, {"terms": "100@market"}, "spread"),
        ({"bid": "-"}, {"terms": "100@market"}, "two-sided"),
        ({"autoex": False}, {"terms": "100@market"}, "off"),
        ({"improvement_ticks": 11}, {"terms": "100@market"}, "outside the published quote"),
    ],
)
def test_when_auto_ex_is_unavailable_the_specialist_trades_at_the_quote(quote, order, why):
    market = amex(**quote)
    assert why in only(e.Held, buy(market, **order))[0].reason
    trade = only(e.Trade, market.wait())[0]
    assert (trade.mechanism, trade.resting.kind, trade.price) == ("manual", "quote", trade.resting.price)


@pytest.mark.parametrize(("ask", "price"), [("1000@90.15", 9013), ("1000@91.09", 9107), ("200@90.20", 9018)])
def test_just_inside_each_limit_it_trades_in_full(ask, price):
    made = only(e.Trade, buy(amex(ask=ask), "2000@market", "bd"))
    assert [(trade.price, trade.quantity) for trade in made] == [(price, 100)] * 20


def test_orders_that_cannot_wait_are_cancelled_and_those_not_marketable_rest():
    market = amex()
    assert len(cancelled(buy(market, "150@90.20", tif="ioc") + buy(market, "100@90.15", tif="fok"))) == 2
    assert trades(buy(market, "100@90.19")) == []
    assert market.book() == "100@90.19 1000@90.20"


def test_the_operator_adjusts_it_for_the_day_and_members_are_told():
    market = amex()
    (notice,) = market.apply(c.Adjust("XYZ", {"autoex_max": 5000, "improvement_ticks": 3}))
    assert (notice.members, "5000 shares" in notice.text) == ((), True)
    for settings in ({"autoex_max": 5001}, {"autoex_max": 99}, {"ticks": "penny"}, {"min_spread": "wide"}):
        assert refusal(market.apply(c.Adjust("XYZ", settings)))
    market.recover()
    assert {trade.price for trade in only(e.Trade, buy(market, "5000@market"))} == {9017}
    market.apply(c.NewDay("2030-01-07", 2))
    assert only(e.Held, buy(market, "5000@market"))


@pytest.fixture
def auto_x():
    market = Market("phlx", streaming=False, quoters=("MM1",), manual_ms=0)
    market.quote("LEAD", "400@2.00", "400@2.10")
    return market


def test_auto_x_trades_booked_orders_and_then_the_wheel_at_the_specialists_quote(auto_x):
    assert "only its specialist" in refusal(auto_x.quote("MM1", "10@2.00", "10@2.10"))
    auto_x.order("c", "EAM2", "customer", "sell", "5@2.10")
    assert shares(buy(auto_x, "15@market")) == {"EAM2": 5, "LEAD": 6, "MM1": 4}
    assert shares(buy(auto_x, "450@market")) == {"LEAD": 270, "MM1": 180}
    assert auto_x.book() == "400@2.00 400@2.10"


def test_auto_x_disengages_for_thirty_seconds_past_its_size_in_fifteen(auto_x):
    buy(auto_x, "400@2.10")
    auto_x.wait(15_000)
    assert only(e.Notice, buy(auto_x, "400@2.10") + buy(auto_x, "100@2.10")) == []
    assert len(only(e.Notice, buy(auto_x, "1@2.10"))) == 1
    auto_x.wait(29_999)
    auto_x.order("c", "EAM2", "customer", "sell", "5@2.10")
    events = buy(auto_x, "8@2.10")
    assert (shares(events), only(e.Held, events)[0].reason) == ({"EAM2": 5}, "AUTO-X is disengaged")
    auto_x.wait(1)
    assert sum(shares(buy(auto_x, "8@2.10")).values()) == 8


def test_book_sweep_goes_to_the_wheel_and_is_off_while_auto_x_is(auto_x):
    auto_x.order("c", "EAM2", "customer", "buy", "10@2.05")
    assert shares(auto_x.quote("LEAD", "400@1.90", "400@2.05")) == {"LEAD": 6, "MM1": 4}
    buy(auto_x, "390@2.05")
    buy(auto_x, "390@2.05")
    auto_x.order("d", "EAM2", "customer", "buy", "10@2.00")
    assert trades(auto_x.quote("LEAD", "400@1.90", "400@2.00")) == []


@pytest.mark.parametrize("member", ["LEAD", "MM1"])
@pytest.mark.parametrize("rules", ["amex", "phlx"])
def test_the_wheel_passes_over_a_market_maker_on_its_own_order(rules, member):
    market = Market(rules, streaming=False, prevent_self_trade=True, disengage_size=5000)
    market.quote("LEAD", "1000@2.00", "1000@2.10")
    counts = shares(buy(market, "2000@2.10", "firm", member) + market.wait())
    assert member not in counts
    # Under AUTO-X the specialist's order meets its own quote, which is cancelled.
    assert counts.total() == (0 if (rules, member) == ("phlx", "LEAD") else 2000)


def test_book_sweep_gives_a_market_maker_none_of_its_own_order():
    market = Market("phlx", streaming=False, prevent_self_trade=True, quoters=["MM1"])
    market.order("own", "MM1", "mm", "sell", "50@2.10")
    assert shares(market.quote("LEAD", "50@2.10", "50@2.20")) == {"LEAD": 50}


def test_a_specialist_alone_on_the_wheel_cannot_take_its_own_order():
    market = amex(quoters=[], prevent_self_trade=True)
    [held] = only(e.Held, buy(market, "100@market", "firm", "LEAD"))
    assert "prevent_self_trade" in refusal(market.apply(c.WorkManual(held.order.id, "execute", 9015)))
