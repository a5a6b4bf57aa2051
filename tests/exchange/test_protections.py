import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import SERIES, Market, cancelled, only, refusal, trades

OTHER = "XYZ350119C00055000"


def quoting(**settings):
    market = Market(series=(SERIES, OTHER), **settings)
    for series in (SERIES, OTHER):
        market.quote("MM1", "20@2.00", "20@2.10", series)
    return market


def buy(market, quantity, series=SERIES):
    return market.order(f"b{len(market.events)}", "EAM1", "firm", "buy", f"{quantity}@2.10", "ioc", series)


@pytest.mark.parametrize("limit", [{"risk_contracts": 15}, {"risk_percent": 75}])
def test_passing_a_risk_limit_pulls_the_class_until_the_quoter_asks_to_reenter(limit):
    market = quoting(**limit)
    buy(market, 10)
    buy(market, 5, OTHER)
    assert market.book() == "20@2.00 10@2.10"
    events = buy(market, 4, OTHER)
    assert len(trades(events)) == 1
    assert [notice.members for notice in only(e.Notice, events)] == [("MM1",)]
    assert (market.book(), market.book(OTHER)) == ("- -", "- -")
    assert "re-enter" in refusal(market.quote("MM1", "20@2.00", "20@2.10"))
    assert refusal(market.quote("MM1", "20@2.00", "20@2.10", reenter=True)) is None
    buy(market, 15)
    assert market.book() == "20@2.00 5@2.10"


def test_the_risk_window_rolls():
    market = quoting(risk_contracts=10, risk_window_ms=500)
    buy(market, 6)
    market.wait(500)
    buy(market, 6)
    assert market.book() == "20@2.00 8@2.10"
    market.wait(499)
    buy(market, 6)
    assert market.book() == "- -"
    market.apply(c.Reenter("XYZ", "MM1"))
    assert refusal(market.quote("MM1", "20@2.00", "20@2.10")) is None


@pytest.mark.parametrize("rules", ["ise", "price-time", "phlx"])
def test_a_market_makers_resting_interest_is_cancelled_rather_than_trade_with_itself(rules):
    market = Market(rules, prevent_self_trade=True)
    market.quote("MM1", "20@2.00", "20@2.10")
    market.quote("MM2", "-", "10@2.10")
    assert cancelled(market.order("all", "MM1", "mm", "buy", "11@2.10", "fok")) == ["all"]
    events = market.order("o", "MM1", "mm", "buy", "15@2.10")
    assert (cancelled(events), trades(events)) == (["MM1"], ["o MM2 10@2.10"])


def test_protections_are_off_by_default():
    market = quoting()
    assert trades(market.order("o", "MM1", "mm", "buy", "20@50.00")) == ["o MM1 20@2.10"]
    assert trades(market.order("m", "EAM1", "firm", "sell", "1@market")) == ["m MM1 1@2.00"]


def test_a_limit_far_through_the_nbbo_is_refused_in_a_replace_too():
    market = quoting(limit_collar="0.50")
    assert refusal(market.order("a", "EAM1", "firm", "buy", "1@2.60")) is None
    assert "limit_collar" in refusal(market.order("b", "EAM1", "firm", "buy", "1@2.65"))
    market.order("c", "EAM1", "firm", "sell", "1@9.00")
    assert "limit_collar" in refusal(market.replace("EAM1", "c", "c2", "1@1.45"))


def test_a_market_order_into_a_wide_nbbo_is_refused():
    market = quoting(market_max_spread="0.05")
    assert "market_max_spread" in refusal(market.order("a", "EAM1", "firm", "buy", "1@market"))
    market.away("CBOE", "1@2.05", "-")
    assert refusal(market.order("b", "EAM1", "firm", "buy", "1@market")) is None


def test_the_kill_switch_clears_a_member_and_keeps_it_out():
    market = quoting()
    market.order("a", "MM1", "mm", "buy", "5@1.90", "gtc")
    assert cancelled(market.apply(c.KillSwitch("MM1", True))) == ["a"]
    market.recover()
    assert market.book() == "- -"
    assert "kill switch" in refusal(market.quote("MM1", "20@2.00", "20@2.10"))
    assert "kill switch" in refusal(market.order("b", "MM1", "mm", "buy", "5@1.90"))
    market.apply(c.KillSwitch("MM1", False))
    assert refusal(market.order("c", "MM1", "mm", "buy", "5@1.90")) is None
