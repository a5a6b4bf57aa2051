import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import Market, cancelled, only, refusal, trades


def linked(rules="ise", **settings):
    market = Market(rules, linkage=True, **settings)
    market.quote("LEAD", "500@2.00", "500@2.20")
    return market


def sent(events):
    return [(each.round, each.market, each.quantity) for each in only(e.LinkageSent, events)]


def away_fills(events):
    return [(each.market, each.quantity, each.price) for each in only(e.AwayFill, events)]


def test_the_first_round_is_the_firm_size_and_later_ones_at_most_100():
    market = linked()
    market.away("CBOE", "-", "230@2.10")
    events = market.order("c", "EAM1", "customer", "buy", "300@2.20") + market.wait(99)
    assert away_fills(events) == []
    events += market.wait()
    assert sent(events) == [(1, "CBOE", 10), (2, "CBOE", 100), (3, "CBOE", 100), (4, "CBOE", 20)]
    assert trades(events) == ["c LEAD 70@2.20"]
    assert market.exchange.find_order("EAM1", "c").value == 230 * 210 + 70 * 220


def test_a_later_round_is_spread_over_the_markets_at_the_best_price():
    market = linked()
    for name, offer in (("CBOE", "40@2.10"), ("PCX", "90@2.10"), ("BOX", "500@2.15")):
        market.away(name, "-", offer)
    market.apply(c.SetAwayMarket("PCX", fcqs=20))
    events = market.order("c", "EAM1", "customer", "buy", "135@2.10") + market.wait()
    assert sent(events) == [(1, "PCX", 20), (2, "PCX", 70), (2, "CBOE", 30), (3, "CBOE", 10)]
    assert market.book() == "5@2.10 500@2.20"


def test_a_market_that_has_faded_fills_nothing_and_the_order_returns():
    market = linked()
    market.away("CBOE", "-", "10@2.10")
    market.order("c", "EAM1", "customer", "buy", "10@market")
    market.away("CBOE", "-", "10@2.25")
    events = market.wait()
    assert (away_fills(events), trades(events)) == ([], ["c LEAD 10@2.20"])


@pytest.mark.parametrize(
    ("capacity", "tif"), [("firm", "day"), ("bd", "day"), ("customer", "ioc"), ("customer", "fok")]
)
def test_only_a_customers_order_that_can_wait_is_sent(capacity, tif):
    market = linked()
    market.away("CBOE", "-", "10@2.10")
    assert cancelled(market.order("o", "EAM1", capacity, "buy", "10@2.20", tif)) == ["o"]


def test_an_excluded_market_is_out_of_the_nbbo_until_taken_back():
    market = linked()
    market.away("CBOE", "-", "10@2.10")
    market.apply(c.SetAwayMarket("CBOE", excluded=True))
    assert trades(market.order("a", "EAM1", "customer", "buy", "10@2.20")) == ["a LEAD 10@2.20"]
    market.apply(c.SetAwayMarket("CBOE", excluded=False))
    assert sent(market.order("b", "EAM1", "customer", "buy", "10@2.20")) == [(1, "CBOE", 10)]


def test_the_lead_may_send_one_larger_order_and_then_release():
    market = linked(linkage_auto=False)
    market.away("CBOE", "-", "150@2.10")
    order_id = market.order("c", "EAM1", "customer", "buy", "200@2.20")[0].order.id
    assert market.wait() == []
    assert sent(market.apply(c.SendLinkage(order_id, whole=True))) == [(1, "CBOE", 200)]
    assert "not been answered" in refusal(market.apply(c.SendLinkage(order_id)))
    market.away("PCX", "-", "20@2.15")
    assert away_fills(market.wait()) == [("CBOE", 150, 210)]
    assert "only the first" in refusal(market.apply(c.SendLinkage(order_id, whole=True)))
    assert cancelled(market.apply(c.ReleaseLinkage(order_id))) == ["c"]


def test_an_order_that_has_rested_starts_again_from_the_first_round():
    market = linked()
    market.away("CBOE", "-", "15@2.10")
    market.order("c", "EAM1", "customer", "buy", "100@2.10")
    market.wait()
    assert "linkage" not in market.exchange.image().tables
    market.away("CBOE", "-", "50@2.15")
    assert sent(market.apply(c.Replace("EAM1", "c2", "c", 215, 100))) == [(1, "CBOE", 10)]


def test_a_cancel_withdraws_what_was_sent():
    market = linked()
    market.away("CBOE", "-", "10@2.10")
    market.order("c", "EAM1", "customer", "buy", "10@2.20")
    assert cancelled(market.cancel("EAM1", "c")) == ["c"]
    assert market.wait(1000) == []


def test_phlx_routes_too():
    market = linked("phlx")
    market.away("CBOE", "-", "30@2.10")
    events = market.order("c", "EAM1", "customer", "buy", "40@2.20") + market.wait()
    assert (sent(events), trades(events)) == ([(1, "CBOE", 10), (2, "CBOE", 20)], ["c LEAD 10@2.20"])


def test_many_away_quotes_are_set_whole_or_not_at_all():
    market = linked()
    quotes = (c.AwayQuote(market.symbol, 0, 0, 210, 10), c.AwayQuote(market.symbol, 220, 1, 210, 1))
    assert [event.code for event in market.apply(c.SetAway("CBOE", quotes))] == ["spread"]
    assert market.exchange.directory.series[market.symbol].asks.national == 220
