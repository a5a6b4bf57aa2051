import random

import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import SERIES, Market, cancelled, listing, only, refusal, trades


@pytest.fixture
def market():
    return Market(start="pre-open")


def test_nothing_trades_or_shows_crossed_before_the_open(market):
    market.order("b", "EAM1", "customer", "buy", "10@2.20")
    market.order("s", "EAM2", "customer", "sell", "10@2.00")
    assert (trades(market.events), market.book()) == ([], "10@2.20 -")
    assert "pre-open" in refusal(market.order("i", "EAM1", "customer", "buy", "10@2.20", "ioc"))
    assert "pre-open" in refusal(market.cross("x", "EAM1", "solicit", "buy", "500@2.10"))


@pytest.mark.parametrize(
    ("bid", "ask", "price"),
    [("1.90", "2.40", "2.15"), ("1.85", "2.25", "2.05"), ("1.00", "2.25", "2.00"), ("1.95", "5.00", "2.20")],
)
def test_a_tie_goes_to_the_price_nearest_the_middle_of_the_leads_quote(market, bid, ask, price):
    market.quote("LEAD", f"10@{bid}", f"10@{ask}")
    market.order("b", "EAM1", "customer", "buy", "10@2.20")
    market.order("s", "EAM2", "customer", "sell", "10@2.00")
    assert trades(market.status("open")) == [f"s b 10@{price}"]


def test_market_orders_and_better_prices_fill_first_and_then_the_books_priority(market):
    market.quote("LEAD", "10@2.00", "20@2.10")
    market.quote("MM1", "10@1.95", "5@2.05")
    market.order("c", "EAM3", "customer", "sell", "5@2.10")
    market.order("b", "EAM1", "firm", "buy", "8@2.15")
    market.order("m", "EAM2", "firm", "buy", "7@market")
    events = market.status("open")
    assert trades(events) == ["m MM1 5@2.10", "m c 2@2.10", "b c 3@2.10", "b LEAD 5@2.10"]
    assert market.book() == "10@2.00 15@2.10"
    assert [type(event) for event in events[4:]] == [e.SeriesStatus, e.Top, e.ClassStatus]


@pytest.mark.parametrize("seed", range(40))
def test_the_call_trades_the_most_that_any_price_could(market, seed):
    draw = random.Random(seed)
    orders = [
        (draw.choice(("buy", "sell")), draw.randint(1, 9), draw.randrange(190, 215, 5)) for _ in range(9)
    ]
    for number, (side, size, price) in enumerate(orders):
        market.apply(c.NewOrder("EAM1", str(number), SERIES, side, price, size, "firm"))

    def volume(at):
        demand = sum(size for side, size, price in orders if side == "buy" and price >= at)
        return min(demand, sum(size for side, size, price in orders if side == "sell" and price <= at))

    opening = only(e.Trade, market.status("open"))
    assert sum(trade.quantity for trade in opening) == max(map(volume, range(190, 215, 5)))
    assert len({(trade.price, trade.mechanism) for trade in opening}) <= 1


def test_market_orders_with_no_price_to_meet_at_are_cancelled(market):
    market.order("b", "EAM1", "customer", "buy", "10@market")
    market.order("s", "EAM2", "customer", "sell", "10@market")
    assert cancelled(market.status("open")) == ["b", "s"]


def test_a_halt_keeps_the_book_and_reopens_with_a_call():
    market = Market()
    market.order("s", "EAM2", "customer", "sell", "10@2.10")
    market.status("halted")
    assert trades(market.order("b", "EAM1", "customer", "buy", "4@2.10")) == []
    assert [trade.mechanism for trade in only(e.Trade, market.status("open"))] == ["opening"]
    assert market.status("open") == []


def test_the_close_expires_day_orders_and_quotes_and_keeps_gtc():
    market = Market()
    market.quote("LEAD", "10@2.00", "10@2.20")
    market.order("day", "EAM1", "customer", "buy", "1@2.10")
    market.order("gtc", "EAM1", "customer", "buy", "2@2.05", "gtc")
    expired = only(e.Cancelled, market.status("closed"))
    assert [(each.order.client_id, each.order.state) for each in expired] == [("day", "expired")]
    assert "closed" in refusal(market.order("late", "EAM1", "customer", "buy", "1@2.10"))
    assert "closed" in refusal(market.quote("LEAD", "10@2.00", "10@2.20"))
    market.apply(c.NewDay("2030-01-08", 2))
    market.status("open")
    assert market.book() == "2@2.05 -"
    assert "used today" in refusal(market.order("gtc", "EAM1", "customer", "buy", "1@2.10"))


@pytest.mark.parametrize("end", [c.SetStatus("XYZ", "closed"), c.NewDay("2030-01-08", 2)])
def test_a_series_expires_with_its_gtc_orders_and_never_reopens(end):
    expiring = "XYZ300107C00050000"
    market = Market(series=(expiring, SERIES))
    market.order("gone", "EAM1", "customer", "buy", "2@2.05", "gtc")
    market.order("stays", "EAM1", "customer", "buy", "2@2.05", "gtc", SERIES)
    assert cancelled(market.apply(end)) == ["gone"]
    market.status("open")
    assert [series.status for series in market.exchange.directory.series.values()] == ["closed", "open"]
    assert "expired" in refusal(market.status("open", series=(expiring,)))


def test_only_phlx_names_an_opening_price(market):
    assert "no named opening price" in refusal(market.status("open", prices={SERIES: 200}))


def test_a_series_does_not_open_crossing_an_away_market(market):
    market.order("b", "EAM1", "firm", "buy", "10@2.00")
    market.away("CBOE", "10@1.85", "10@1.95")
    assert cancelled(market.status("open")) == ["b"]


@pytest.mark.parametrize(("first", "then"), [("open", "pre-open"), ("pre-open", "open")])
def test_editing_start_does_not_move_a_class_that_is_listed(first, then):
    market = Market(start=first)
    market.apply(c.Configure(listing(start=then)))
    assert market.exchange.directory.series[SERIES].status == first
