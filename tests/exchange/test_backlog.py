"""Long work in slices: members see what they would if it were done at once, and no slice is long."""

import random

import pytest

from exchange import backlog, slices
from exchange import commands as c
from exchange import events as e
from tests.exchange.streams import VARIANTS, Stream, new_market
from tests.support.market import Market, only, refusal, trades

CHAIN = tuple(f"XYZ350119C000{strike}000" for strike in range(50, 60))


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(backlog, "AT_ONCE", 3)
    monkeypatch.setattr(slices, "SLICE_EVENTS", 2)


def finish(market, recovering=False):
    """The events of each slice."""
    each = []
    while market.exchange.ledger.backlog:
        if recovering:
            market.recover()
        each.append(market.apply(c.Continue(market.exchange.ledger.backlog.jobs()[0])))
    return each


def quoted(rules="ise"):
    market = Market(rules, series=CHAIN)
    for symbol in CHAIN:
        market.quote("LEAD", "10@2.00", "10@2.10", symbol)
    return market


def buy(name, symbol, price=190, tif="day", member="EAM1"):
    return c.NewOrder(member, name, symbol, "buy", price, 1, "firm", tif)


def fills(events):
    return sorted(
        (t.series, t.incoming.client_id, t.resting.member, t.price, t.quantity) for t in only(e.Trade, events)
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_sweeps_give_the_same_trades_as_doing_it_at_once(variant, monkeypatch):
    at_once, sliced, draw = new_market(variant), new_market(variant), random.Random(1)
    at_once.apply(c.Restart())
    monkeypatch.setattr(backlog, "AT_ONCE", 0)
    stream, deferred = Stream(at_once, 1), 0
    for _ in range(400):
        command = stream.next()
        # These may be overtaken by a trade, or name an order by an id that the two do not share.
        if isinstance(command, c.MassCancel | c.KillSwitch | c.Disconnect | c.Restart | c.HeldOrderCommand):
            continue
        sliced.now = at_once.now
        happened = sliced.apply(command)
        deferred += bool(sliced.exchange.ledger.backlog)
        if draw.random() < 0.1:
            sliced.recover()
        for symbol in sliced.exchange.directory.series:
            happened += sliced.apply(c.Continue(series=symbol))
        if draw.random() < 0.1:
            assert not any(fills(events) for events in finish(sliced))
        assert fills(happened) == fills(at_once.apply(command)), command
    assert deferred


@pytest.mark.parametrize("recovering", [False, True])
def test_a_mass_cancel_counts_what_it_cancelled_and_spares_later_orders(small_limits, recovering):
    market = Market(series=CHAIN)
    for number, symbol in enumerate(CHAIN):
        market.apply(buy(f"o{number}", symbol))
    assert market.apply(c.MassCancel("EAM1", "all", option_class="XYZ")) == []
    assert trades(market.apply(c.NewOrder("EAM2", "s", CHAIN[9], "sell", 190, 1, "firm")))
    market.apply(buy("later", CHAIN[0]))
    each = finish(market, recovering)
    assert [len(only(e.Cancelled, events)) for events in each] == [2, 2, 2, 2, 1]
    assert only(e.MassCancelled, each[-1])[0].count == 9
    assert list(market.exchange.ledger.accounts["EAM1"].live) == ["later"]


def test_a_mass_cancel_finds_orders_that_came_and_went_since_the_last():
    market = Market(series=CHAIN)
    market.apply(buy("gone", CHAIN[0]))
    market.apply(c.MassCancel("EAM1", "none", series=CHAIN[1]))
    market.apply(c.Cancel("EAM1", "x", "gone"))
    market.apply(buy("new", CHAIN[0]))
    assert only(e.MassCancelled, market.apply(c.MassCancel("EAM1", "sells", side="sell")))[0].count == 0
    events = market.apply(c.MassCancel("EAM1", "one", series=CHAIN[0]))
    assert [each.order.client_id for each in only(e.Cancelled, events)] == ["new"]


@pytest.mark.parametrize("rules", ["ise", "phlx"])
@pytest.mark.parametrize(
    "request_", [c.Disconnect("LEAD"), c.KillSwitch("LEAD", True), c.CancelQuotes("LEAD")]
)
def test_a_quote_that_is_being_pulled_does_not_trade(small_limits, rules, request_):
    market = quoted(rules)
    assert not only(e.Quoted, market.apply(request_))
    market.recover()
    assert not trades(market.apply(buy("late", CHAIN[7], 210, "ioc")))
    assert max(len(only(e.Quoted, events)) for events in finish(market)) == 1
    assert not market.exchange.ledger.orders
    assert not {"sweeps", "swept-early"} & market.saved.tables.keys()


def test_a_quote_entered_during_a_pull_stands(small_limits):
    market = quoted()
    market.apply(c.CancelQuotes("LEAD"))
    market.quote("LEAD", "5@1.00", "5@1.10", CHAIN[8])
    finish(market)
    assert {order.series for order in market.exchange.ledger.orders.values()} == {CHAIN[8]}


def test_a_restart_leaves_many_quotes_to_the_slices(monkeypatch):
    monkeypatch.setattr(backlog, "AT_ONCE", 1)
    market = quoted()
    assert market.apply(c.Restart(in_slices=True)) == []
    assert not trades(market.apply(buy("late", CHAIN[7], 210, "ioc")))
    finish(market)
    assert not market.exchange.ledger.orders


def test_the_first_releases_journals_replay_with_no_slices(small_limits):
    market = Market(series=CHAIN)
    market.apply(c.Restart())
    assert len(only(e.SeriesStatus, market.apply(c.SetStatus("XYZ", "closed")))) == len(CHAIN)


@pytest.mark.parametrize("recovering", [False, True])
def test_nothing_trades_after_the_close_and_a_deep_series_expires_in_slices(small_limits, recovering):
    market = quoted()
    for number in range(9):
        market.apply(buy(f"o{number}", CHAIN[5], tif="gtc" if number == 4 else "day"))
    assert market.apply(c.SetStatus("XYZ", "closed")) == []
    assert "is closed" in refusal(market.apply(buy("late", CHAIN[5], 210)))
    each = finish(market, recovering)
    assert max(len(only(e.Cancelled, events)) for events in each) == 2
    assert [event.status for events in each for event in only(e.ClassStatus, events)] == ["closed"]
    assert [order.client_id for order in market.exchange.ledger.orders.values()] == ["o4"]
    assert {series.status for series in market.exchange.directory.in_order} == {"closed"}


@pytest.mark.parametrize("then", [c.SetStatus("XYZ", "open"), c.SetStatus("XYZ", "open", (CHAIN[5],))])
def test_an_order_that_the_close_had_not_reached_does_not_see_the_next_opening(small_limits, then):
    market = quoted()
    market.apply(buy("old", CHAIN[5]))
    market.apply(c.SetStatus("XYZ", "closed"))
    market.apply(then)
    events = market.apply(c.NewOrder("EAM2", "s", CHAIN[5], "sell", 190, 1, "firm"))
    assert only(e.Accepted, events) and not trades(events)


def test_yesterdays_order_does_not_trade_before_its_slice(small_limits):
    market = quoted()
    market.apply(buy("old", CHAIN[5], 205))
    market.apply(c.NewDay("2030-01-08", 1))
    assert not trades(market.apply(c.NewOrder("EAM2", "s", CHAIN[5], "sell", 190, 1, "firm")))
    finish(market)
    assert [order.client_id for order in market.exchange.ledger.orders.values()] == ["s"]


def test_an_excluded_market_stops_counting_at_once(small_limits):
    market = quoted()
    market.apply(c.SetAway("FAR", tuple(c.AwayQuote(symbol, 100, 5, 205, 5) for symbol in CHAIN)))
    market.apply(c.SetAwayMarket("FAR", excluded=True))
    assert market.exchange.ledger.backlog
    assert trades(market.apply(buy("o", CHAIN[9], 210)))
