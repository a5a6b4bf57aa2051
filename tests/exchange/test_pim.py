"""Rule 723, beyond the worked examples in the scenario files."""

import pytest

from exchange import commands as c
from exchange import events as e
from tests.support.market import SERIES, Market, cancelled, only, refusal, trades


@pytest.fixture
def market():
    market = Market()
    for member in ("LEAD", "MM1", "MM2"):
        market.quote(member, "50@2.00", "50@2.20")
    return market


def ending(events):
    return [event.ending for event in only(e.AuctionEnded, events)]


def test_it_ends_at_its_deadline_and_not_a_nanosecond_before(market):
    started = market.cross("x", "EAM1", "pim", "sell", "10@2.10")[-1]
    assert started == e.AuctionStarted(
        market.now, 1, "pim", SERIES, "sell", 210, 10, market.now + 3 * 10**9, "EAM1", 200, 220
    )
    market.now = started.deadline - 1
    assert market.apply(c.Tick()) == []
    market.now += 10**9
    events = market.respond("late", "MM1", "mm", "10@2.11")
    assert trades(events) == ["x x.contra 4@2.10", "x x.contra 6@2.10"]
    assert [type(event) for event in events[2:]] == [e.AuctionEnded, e.Refused]
    assert events[0].time == started.deadline


def test_members_hear_only_changes_of_the_best_price_and_its_size(market):
    market.cross("x", "EAM1", "pim", "sell", "100@2.10")
    market.respond("a", "MM1", "mm", "30@2.10")
    market.respond("b", "MM2", "mm", "10@2.12")
    market.respond("deeper", "MM3", "mm", "10@2.11")
    market.order("book", "EAM2", "customer", "buy", "5@2.15")
    market.replace("EAM1", "x.contra", "x.contra2", "100@2.12")
    updates = [(update.price, update.quantity) for update in only(e.AuctionUpdated, market.events)]
    assert updates == [(210, 130), (212, 10), (212, 110)]


def test_parties_share_the_counter_sides_fills_and_improve_together(market):
    market.cross("x", "EAM1", "pim", "buy", "100@2.10", [("own", "firm", 30), ("other", "customer", 70)])
    market.respond("r", "MM1", "mm", "50@2.09")
    replaced = only(e.Replaced, market.replace("EAM1", "own", "own2", "30@2.09"))
    assert [(each.order.client_id, each.order.price) for each in replaced] == [("own2", 209), ("other", 209)]
    assert trades(market.wait()) == [
        "x other 28@2.09",
        "x own2 12@2.09",
        "x r 50@2.09",
        "x other 7@2.09",
        "x own2 3@2.09",
    ]


@pytest.mark.parametrize(
    ("parties", "why"),
    [
        ([("a", "firm", 9)], "same size"),
        ([("x", "firm", 10)], "its own ClOrdID"),
        ([("a", "mm", 10)], "717(g)"),
    ],
)
def test_a_bad_counter_side_refuses_the_whole_cross(market, parties, why):
    assert why in refusal(market.cross("x", "EAM1", "pim", "buy", "10@2.10", parties))
    assert market.exchange.next_deadline() is None


def test_a_one_sided_quote_counts_toward_the_three(market):
    market.quote("MM2", "-", "-")
    assert "not 2" in refusal(market.cross("x", "EAM1", "pim", "buy", "10@2.10"))
    market.quote("MM3", "10@1.90", "-")
    assert refusal(market.cross("y", "EAM1", "pim", "buy", "10@2.10")) is None


def test_a_response_may_not_lock_the_agency_orders_side(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.10")
    assert "lock or cross" in refusal(market.respond("a", "MM1", "mm", "10@2.20"))
    assert refusal(market.respond("b", "MM1", "mm", "10@2.19")) is None


def test_a_quote_never_ends_it_but_competes_with_no_leads_share(market):
    market.cross("x", "EAM1", "pim", "sell", "100@2.10")
    market.respond("r", "MM1", "mm", "90@2.10")
    assert ending(market.quote("LEAD", "30@2.10", "50@2.20") + market.quote("MM3", "10@2.20", "-")) == []
    assert trades(market.wait()) == ["x x.contra 40@2.10", "x r 45@2.10", "x LEAD 15@2.10"]


def test_the_guarantee_is_of_the_initial_size_after_a_midpoint_trade(market):
    market.cross("x", "EAM1", "pim", "buy", "100@2.15")
    market.respond("r", "MM1", "mm", "100@2.15")
    events = market.order("u", "EAM2", "firm", "sell", "50@2.00")
    assert trades(events) == ["x u 50@2.07", "x x.contra 40@2.15", "x r 10@2.15"]
    assert ending(events) == ["opposite-side"]


def test_the_midpoint_counts_the_book_and_the_rest_goes_to_the_book(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.05")
    market.order("c", "EAM3", "customer", "buy", "5@2.10")
    assert trades(market.order("u", "EAM2", "customer", "buy", "13@2.20"))[:2] == [
        "x u 10@2.15",
        "u LEAD 2@2.20",
    ]


def test_no_midpoint_trade_once_the_nbbo_has_come_to_the_counter_side(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.10")
    assert ending(market.away("CBOE", "-", "10@2.05")) == []
    events = market.order("u", "EAM2", "customer", "buy", "5@market")
    assert trades(events) == ["x x.contra 4@2.10", "x x.contra 6@2.10"]
    assert cancelled(events) == ["u"]


def test_a_same_side_order_takes_leftovers_with_no_guarantee(market):
    market.cross("x", "EAM1", "pim", "sell", "100@2.10")
    market.respond("best", "MM1", "mm", "100@2.12")
    market.respond("c", "EAM3", "customer", "10@2.10")
    market.respond("m", "MM2", "mm", "50@2.10")
    events = market.order("u", "EAM2", "firm", "sell", "40@2.00")
    assert trades(events) == ["x best 100@2.12", "u c 10@2.10", "u x.contra 20@2.10", "u m 10@2.10"]
    assert (ending(events), cancelled(events)) == (["same-side"], ["x.contra", "m"])


def test_leftovers_must_be_strictly_better_than_the_nbbo(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.10")
    market.respond("best", "MM1", "mm", "10@2.12")
    market.quote("MM3", "5@2.10", "-")
    assert trades(market.order("u", "EAM2", "firm", "sell", "5@market")) == ["x best 10@2.12", "u MM3 5@2.10"]


@pytest.mark.parametrize(("side", "price"), [("buy", "2.20"), ("sell", "2.00")])
def test_fill_or_kill_ends_it_and_takes_no_part(market, side, price):
    market.cross("x", "EAM1", "pim", "sell", "1@2.10")
    market.respond("r", "MM1", "mm", "1@2.10")
    events = market.order("u", "EAM2", "firm", side, "5@market", "fok")
    assert trades(events) == ["x x.contra 1@2.10", f"u LEAD 5@{price}"]


def test_a_replace_through_the_cross_ends_it_but_an_order_at_its_price_does_not(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.10")
    assert ending(market.order("u", "EAM2", "firm", "sell", "5@2.10")) == []
    assert ending(market.replace("EAM2", "u", "u2", "5@2.05")) == ["same-side-limit"]
    assert market.book() == "150@2.00 5@2.05"


def test_its_interest_survives_mass_cancel_disconnect_and_kill_switch(market):
    market.cross("x", "EAM1", "pim", "sell", "10@2.10")
    for command in (c.MassCancel("EAM1", "q"), c.Disconnect("EAM1", True), c.KillSwitch("EAM1", True)):
        assert cancelled(market.apply(command)) == []
    assert len(trades(market.wait())) == 2


def test_a_halt_cancels_it_and_the_close_concludes_it(market):
    market.cross("x", "EAM1", "pim", "sell", "1@2.10")
    events = market.status("halted")
    assert (trades(events), cancelled(events), ending(events)) == ([], ["x", "x.contra"], ["halt"])
    market.status("open")
    market.cross("y", "EAM1", "pim", "sell", "1@2.10")
    events = market.status("closed")
    assert (trades(events), ending(events)) == (["y y.contra 1@2.10"], ["close"])
    assert market.wait() == []
