"""Phlx XL, beyond the scenario file."""

import pytest

from exchange import commands as c
from exchange import events as e
from exchange.listing import ClassListing, Listing
from tests.support.market import SERIES, Market, cancelled, listing, only, refusal, trades


@pytest.fixture
def market():
    return Market("phlx")


def queued(market):
    return [order.client_id for order in market.exchange.directory.series[market.symbol].parked("manual")]


def test_the_specialist_takes_what_rivals_and_off_floor_dealers_leave(market):
    market.quote("LEAD", "-", "30@2.10")
    market.quote("MM1", "-", "10@2.10")
    market.order("firm", "EAM2", "firm", "sell", "4@2.10")
    market.order("bd", "EAM2", "bd", "sell", "56@2.10")
    events = market.order("o", "EAM1", "customer", "buy", "40@2.10")
    assert trades(events) == ["o LEAD 24@2.10", "o MM1 10@2.10", "o bd 6@2.10"]


def test_manual_trades_put_off_floor_dealers_ahead_of_the_floor(market):
    market.quote("MM2", "-", "10@2.05")
    market.quote("LEAD", "-", "30@2.10")
    market.quote("MM1", "-", "30@2.10")
    market.order("firm", "EAM2", "firm", "sell", "20@2.10")
    market.order("bd", "EAM2", "bd", "sell", "5@2.10")
    market.order("c", "EAM3", "customer", "sell", "5@2.10")
    assert trades(market.order("o", "EAM1", "customer", "buy", "50@2.10")) == ["o MM2 10@2.05"]
    assert market.wait(999) == []
    assert trades(market.wait(1)) == [
        "o c 5@2.10",
        "o bd 5@2.10",
        "o firm 20@2.10",
        "o LEAD 6@2.10",
        "o MM1 4@2.10",
    ]


@pytest.mark.parametrize(("tif", "waits"), [("day", True), ("ioc", False), ("fok", False)])
def test_book_match_is_off_when_an_away_market_is_better(market, tif, waits):
    market.quote("LEAD", "10@2.00", "10@2.10")
    market.away("CBOE", "-", "10@2.05")
    assert trades(market.order("o", "EAM1", "customer", "buy", "5@2.10", tif)) == []
    assert queued(market) == (["o"] if waits else [])
    market.away("CBOE", "-", "-")
    assert trades(market.wait()) == (["o LEAD 5@2.10"] if waits else [])


@pytest.fixture
def attended():
    market = Market("phlx", manual_ms=0)
    market.quote("MM1", "10@1.90", "10@2.10")
    market.quote("LEAD", "10@2.00", "10@2.20")
    market.waiting = market.order("o", "EAM1", "customer", "buy", "40@2.25")[0].order.id
    assert market.wait() == []
    return market


def test_the_specialist_executes_the_whole_order(attended):
    assert trades(attended.apply(c.WorkManual(attended.waiting, "execute"))) == ["o LEAD 10@2.20"]
    assert attended.book() == "20@2.25 -"


def test_the_specialist_executes_part_as_principal(attended):
    trade = only(e.Trade, attended.apply(c.WorkManual(attended.waiting, "execute", 215, 12)))[0]
    assert (trade.resting.member, trade.quantity, trade.price, trade.mechanism) == ("LEAD", 12, 215, "manual")
    assert queued(attended) == ["o"]
    for price, why in ((230, "limit"), (195, "trade through"), (212, "tick")):
        assert why in refusal(attended.apply(c.WorkManual(attended.waiting, "execute", price)))


def test_release_and_cancel(attended):
    assert [
        t.mechanism for t in only(e.Trade, attended.apply(c.WorkManual(attended.waiting, "release")))
    ] == ["book"]
    assert "not in the manual queue" in refusal(attended.apply(c.WorkManual(attended.waiting, "cancel")))
    attended.away("CBOE", "10@2.30", "-")
    first, second = (attended.order(name, "EAM2", "firm", "sell", "5@market")[0].order for name in "ab")
    assert cancelled(
        attended.apply(c.WorkManual(first.id, "cancel")) + attended.cancel("EAM2", second.client_id)
    ) == ["a", "b"]


def test_book_sweep_takes_orders_at_one_price_and_locks_the_quotes(market):
    market.quote("LEAD", "10@2.10", "10@2.30")
    market.order("c", "EAM1", "customer", "buy", "3@2.10")
    market.order("r", "ROT1", "mm", "buy", "10@2.10")
    assert trades(market.quote("MM1", "-", "20@2.10")) == ["MM1 c 3@2.10", "MM1 r 10@2.10"]
    assert market.book() == "10@2.10 7@2.10"
    assert trades(market.wait()) == ["MM1 LEAD 7@2.10"]


def test_a_lock_that_would_trade_through_is_cancelled(market):
    market.order("c", "EAM1", "customer", "buy", "3@2.10")
    market.away("CBOE", "10@2.15", "-")
    assert trades(market.quote("MM1", "-", "20@2.10")) == []
    assert market.book() == "3@2.10 20@2.10"
    assert cancelled(market.wait()) == ["MM1"]


def test_no_sweep_while_the_nbbo_is_crossed(market):
    market.order("c", "EAM1", "customer", "buy", "3@2.10")
    market.away("CBOE", "-", "10@2.05")
    assert trades(market.quote("MM1", "-", "20@2.10")) == []


def test_both_members_hear_of_a_crossed_quote_which_is_firm_at_the_lock(market):
    market.quote("LEAD", "20@0.90", "20@1.00")
    notices = only(e.Notice, market.quote("MM1", "10@1.10", "10@1.30"))
    assert [notice.members for notice in notices] == [("MM1",), ("LEAD",)]
    assert trades(market.order("s", "EAM1", "customer", "sell", "4@1.00")) == ["s MM1 4@1.00"]
    market.recover()
    assert trades(market.wait()) == ["MM1 LEAD 6@1.00"]


def test_a_moved_quote_goes_back_as_far_as_the_next_offer(market):
    market.quote("LEAD", "-", "20@1.00")
    market.quote("MM2", "-", "20@1.05")
    market.quote("MM1", "10@1.10", "-")
    market.wait(600)
    market.apply(c.Disconnect("LEAD"))
    assert market.book() == "10@1.05 20@1.05"
    assert trades(market.wait(999)) == []
    assert trades(market.wait(1)) == ["MM1 MM2 10@1.05"]


def test_a_halt_in_a_counting_period_leaves_the_lock_to_the_reopening(market):
    market.quote("LEAD", "20@0.90", "20@1.00")
    market.quote("MM1", "10@1.10", "10@1.30")
    market.status("halted")
    assert (market.book(), market.wait()) == ("20@0.90 20@1.00", [])
    assert trades(market.status("open")) == ["MM1 LEAD 10@1.00"]


def test_the_one_contract_quote_comes_back_whenever_taken_even_behind_orders(market):
    market.quote("LEAD", "10@2.00", "10@2.10")
    market.order("behind", "EAM2", "customer", "sell", "5@2.20")
    market.order("a", "EAM1", "customer", "buy", "10@2.10")
    assert trades(market.order("b", "EAM1", "customer", "buy", "3@market")) == ["b LEAD 1@2.10"]
    assert trades(market.wait()) == ["b LEAD 1@2.10", "b behind 1@2.20"]
    assert market.book() == "10@2.00 1@2.10"
    market.quote("MM1", "10@1.95", "-")
    assert market.book() == "10@2.00 1@2.10"
    market.apply(c.Disconnect("LEAD"))
    assert market.book() == "10@1.95 4@2.20"


def test_no_one_contract_quote_that_would_lock_the_remainder(market):
    market.quote("LEAD", "10@2.00", "10@2.10")
    market.order("a", "EAM1", "customer", "buy", "15@2.10")
    assert market.book() == "5@2.10 -"


@pytest.mark.parametrize(("until", "refused"), [("2030-01-07", False), ("2030-01-06", True)])
def test_small_quotes_until_a_date(until, refused):
    assert bool(refusal(Market("phlx", small_quotes_until=until).quote("MM1", "1@2.00", "1@2.10"))) == refused


def test_a_rot_enters_only_limit_orders_and_does_not_stream(market):
    assert "limit orders" in refusal(market.order("m", "ROT1", "mm", "buy", "10@market"))
    assert "Streaming Quote Trader" in refusal(market.apply(c.AssignQuoter("XYZ", "ROT1")))


def test_leaving_a_zone_pulls_quotes_in_all_its_classes_and_no_other(market):
    base = listing("phlx")
    others = [
        ClassListing(name, "phlx", (name,), "LEAD", ("MM1",), {"zone": zone})
        for name, zone in (("A", "floor"), ("B", "annex"))
    ]
    market.apply(c.Configure(Listing(base.members, (*base.classes, *others))))
    for series in (SERIES, "A", "B"):
        market.quote("MM1", "10@2.00", "-", series)
    market.apply(c.SetPresence("XYZ", "MM1", False))
    assert [market.book(series) for series in (SERIES, "A", "B")] == ["- -", "- -", "10@2.00 -"]
    assert "present" in refusal(market.quote("MM1", "10@2.00", "-", "A"))
    market.apply(c.SetPresence("A", "MM1", True))
    assert refusal(market.quote("MM1", "10@2.00", "-")) is None


def test_an_sqt_is_assigned_while_running():
    market = Market("phlx", quoters=())
    assert refusal(market.quote("MM1", "10@2.00", "-"))
    market.apply(c.AssignQuoter("XYZ", "MM1"))
    market.recover()
    assert refusal(market.quote("MM1", "10@2.00", "-")) is None
    market.apply(c.AssignQuoter("XYZ", "MM1", False))
    assert market.book() == "- -"


CHAIN = {"far": "XYZ360118C00050000", "call": SERIES, "put": "XYZ350119P00050000"}


@pytest.mark.parametrize(
    ("request_", "steps"),
    [
        ({}, "call put far CALL PUT FAR"),
        ({"rotation": "reverse"}, "far call put FAR CALL PUT"),
        ({"rotation": "shotgun"}, "call put CALL PUT far FAR"),
        ({"rotate": (CHAIN["put"],)}, "put PUT far call FAR CALL"),
    ],
)
def test_rotations(request_, steps):
    """Lower case is a series' call, and upper case its start of free trading."""
    market, names = Market("phlx", series=CHAIN.values(), start="pre-open"), {v: k for k, v in CHAIN.items()}
    for name, series in CHAIN.items():
        market.order(f"b{name}", "EAM1", "customer", "buy", "1@2.00", series=series)
        market.order(f"s{name}", "EAM2", "customer", "sell", "1@2.00", series=series)
    events = only(e.Trade | e.SeriesStatus, market.status("open", **request_))
    assert [
        names[x.series] if isinstance(x, e.Trade) else names[x.series].upper() for x in events
    ] == steps.split()


def test_the_specialist_names_the_opening_price():
    market = Market("phlx", start="pre-open")
    market.quote("MM1", "10@2.20", "10@2.40")
    market.order("s", "EAM1", "customer", "sell", "10@2.00")
    assert "tick" in refusal(market.status("open", prices={SERIES: 203}))
    assert trades(market.status("open", prices={SERIES: 205})) == ["s MM1 10@2.05"]


@pytest.mark.parametrize("command", [c.Restart(), c.NewDay("2030-01-08", 2), c.Disconnect("LEAD", True)])
def test_a_moved_quote_does_not_sweep_while_interest_is_being_cleared(market, command):
    market.quote("LEAD", "20@0.90", "20@1.00")
    market.order("o", "LEAD", "mm", "sell", "10@1.05", "gtc")
    market.quote("MM1", "10@1.10", "10@1.30")
    assert trades(market.apply(command) + market.wait()) == []


@pytest.mark.parametrize("unlock", [lambda market: market.quote("LEAD", "-", "-"), Market.wait])
def test_once_its_lock_here_ends_a_quote_does_not_stay_locking_an_away_market(market, unlock):
    market.quote("LEAD", "-", "10@2.00")
    market.away("CBOE", "-", "10@2.00")
    market.quote("MM1", "30@2.00", "-")
    assert cancelled(unlock(market)) == ["MM1"]


def test_rivals_are_counted_by_member_as_a_long_queue_changes():
    market = Market("phlx")

    def leads_share():
        market.quote("LEAD", "-", "100@2.10")
        events = market.order(f"b{len(market.events)}", "EAM1", "customer", "buy", "100@2.10")
        return only(e.Trade, events)[0].quantity

    for number in range(30):
        market.order(f"s{number}", "MM1", "mm", "sell", "100@2.10")
    assert leads_share() == 60
    market.order("rot", "ROT1", "mm", "sell", "100@2.10")
    assert leads_share() == 40
    market.cancel("ROT1", "rot")
    assert leads_share() == 60
