"""Stories from journals in memory, in virtual time."""

import re
from pathlib import Path

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from gateway.base.errors import UserError
from gateway.journal.batch import encode
from gateway.journal.directory_archive import DirectoryArchive
from gateway.reports.explain import explain_in
from tests.exchange import streams
from tests.explain.journaled import Journaled, Kept
from tests.support.market import SERIES, only

TIMES = "\N{MULTIPLICATION SIGN}"
STORED = Path(__file__).parents[1] / "journal" / "stored"


def quoted(rules="ise", **settings):
    market = Journaled(rules, **settings)
    for member in ("LEAD", "MM1", "MM2"):
        market.quote(member, "10@2.00", "10@2.20")
    return market


def test_an_order_is_followed_across_its_replaces_by_any_of_its_ids():
    market = Journaled()
    market.away("CBOE", "5@1.95", "5@2.30")
    market.order("a", "EAM1", "firm", "buy", "60@2.00")
    market.replace("EAM1", "a", "b", "50@2.00")
    market.order("x", "EAM2", "firm", "buy", "40@2.00")
    market.order("y", "EAM3", "firm", "buy", "30@2.00")
    market.order("c", "EAM3", "customer", "buy", "5@2.00")
    market.order("s", "EAM2", "customer", "sell", "35@2.00")
    market.apply(c.Cancel("EAM1", "gone", "b"))
    market.apply(c.Cancel("EAM1", "late", "b"))
    told = market.told("EAM1", "a")
    assert "NBBO 1.95 - 2.30; here none - none; CBOE 5 at 1.95 - 5 at 2.30" in told
    assert "it kept its time priority" in told
    assert "EAM3 c customer order 5 5 customer priority" in told
    assert f"* EAM1 b firm order 50 13 pro rata: 30 left {TIMES} 50 of 120, rounded up: 13" in told
    assert "Cancelled 37" in told and "Refused cancel late of b" in told
    assert [market.told("EAM1", name) for name in ("b", "gone", "late")] == [told] * 3


def test_an_order_that_was_passed_over_is_told_who_came_first():
    market = quoted()
    market.order("mine", "EAM1", "firm", "buy", "10@2.00")
    market.order("s", "EAM2", "customer", "sell", "4@2.00")
    told = market.told("EAM1", "mine")
    assert (
        "Got none at 2.00" in told and "lead's small order" in told and "* EAM1 mine firm order 10 0" in told
    )


def test_the_leads_share_is_the_greater_of_two():
    market = quoted()
    market.order("s", "EAM2", "customer", "sell", "28@2.00")
    sums = f"the greater of 28 left {TIMES} 40%, rounded up: 12; and 28 {TIMES} 10 of 30, rounded up: 10"
    assert f"{sums}; but at most its size: 10" in market.told("EAM2", "s")


def test_a_refusal_has_its_rule_and_the_nbbo_for_either_side_of_a_cross():
    market = quoted()
    market.cross("p", "EAM1", "pim", "sell", "50@2.00")
    for name in ("p", "p.contra"):
        story = market.explain("EAM1", name)
        assert "Rule 723" in story.outcome and story.order_id is None
        assert [(each.bid, each.ask) for each in story.steps[0].nbbo] == [("2.00", "2.20")]


@pytest.mark.parametrize("rules", ["ise", "nasdaq-ise"])
def test_what_would_have_won_does_win(rules):
    def auction(price):
        market = quoted(rules)
        market.cross("p", "EAM1", "pim", "sell", "50@2.05")
        market.respond("best", "MM1", "mm", "50@2.08")
        market.respond("mine", "MM2", "mm", f"50@{price}")
        market.wait()
        return market

    told = auction("2.06").told("MM2", "mine")
    assert "Got none at 2.08" in told
    promised = re.findall(r"A response of 50 at (\S+) would have won (\d+)", told)
    assert promised == [("2.08", "25"), ("2.09", "50")]
    for price, size in promised:
        assert f"{size} of 50 filled" in auction(price).explain("MM2", "mine").outcome


def test_the_counter_sides_share_is_of_the_whole_order():
    market = quoted()
    market.cross("p", "EAM1", "pim", "sell", "52@2.05")
    market.respond("r", "MM1", "mm", "50@2.05")
    market.wait()
    assert "40% of the agency order's 52, rounded down: 20" in market.told("EAM1", "p.contra")


def test_a_quote_is_explained_by_its_trades():
    market = quoted()
    market.order("s", "EAM2", "customer", "sell", "20@2.00")
    assert f"* MM1 MM1 mm quote 10 6 pro rata: 12 left {TIMES} 10 of 20: 6" in market.told("MM1", "MM1")


def test_a_response_too_small_to_stop_a_solicitation_is_told_the_size():
    market = quoted()
    market.cross("p", "EAM1", "solicit", "sell", "500@2.05")
    market.respond("mine", "MM2", "mm", "100@2.10")
    market.wait()
    assert "A response of 500 at 2.10 would have won 500" in market.told("MM2", "mine")


def test_a_cancel_after_a_bust_is_of_what_was_left():
    market = Journaled("nasdaq-ise")
    market.order("a", "EAM1", "customer", "buy", "10@2.00")
    market.apply(c.Correct(tuple(only(e.Trade, market.order("b", "EAM2", "customer", "sell", "4@2.00")))))
    market.cancel("EAM1", "a")
    assert market.explain("EAM1", "a").steps[-1].text.startswith("Cancelled 6:")


def test_a_stop_meets_hidden_size_and_its_trade_is_busted():
    market = Journaled("nasdaq-ise")
    market.order("r", "EAM2", "firm", "sell", "30@2.10", instructions=Instructions(show=5))
    stop = {"order_type": "stop-limit", "instructions": Instructions(stop_price=210)}
    market.order("stop", "EAM1", "customer", "buy", "20@2.10", **stop)
    trade = only(e.Trade, market.order("t", "EAM3", "customer", "buy", "1@2.10"))[-1]
    market.apply(c.Correct((trade,)))
    story = market.explain("EAM1", "stop")
    assert [step.kind for step in story.steps] == ["accepted", "waiting", "triggered", "fill", "busted"]
    shares = [(each.size, each.hidden, each.got, each.rule) for each in story.steps[3].interest]
    assert shares == [(29, 25, 4, "pro rata"), (29, 25, 16, "hidden size pro rata")]
    assert "4 of 20 filled" in story.outcome


def test_a_spread_is_told_in_its_members_terms_with_each_legs_shares():
    other = "XYZ350119C00055000"
    market = quoted("nasdaq-ise", series=(SERIES, other))
    market.quote("MM1", "10@1.00", "10@1.10", series=other)
    market.apply(c.NewOrder("EAM1", "v", f"-1x{SERIES}_1x{other}", "buy", -90, 6, "customer"))
    told = market.told("EAM1", "v")
    assert "The legs' books implied -1.20 - -0.90" in told and "Bought 6 at -0.90 (legging" in told
    assert f"Sold 6 {SERIES} at 2.00" in told and f"Bought 6 {other} at 1.10" in told
    assert f"6 left {TIMES} 40%" in told


def test_a_reused_id_means_its_latest_order_unless_a_date_is_given():
    market = Journaled()
    market.order("a", "EAM1", "firm", "buy", "1@2.00")
    market.apply(c.NewDay("2030-01-08", 2))
    market.order("a", "EAM1", "firm", "buy", "2@2.00")
    latest = market.explain("EAM1", "a")
    assert "0 of 2" in latest.outcome and "2030-01-07" in latest.notes[0]
    assert market.explain("EAM1", "a", "2030-01-07").outcome.startswith("Expired")
    with pytest.raises(UserError, match="no member 'EAM'"):
        market.explain("EAM", "a")
    with pytest.raises(UserError, match="no ClOrdID 'b' of EAM1"):
        market.explain("EAM1", "b")


def test_the_record_overrules_todays_rules():
    market = quoted()
    market.order("s", "EAM2", "customer", "sell", "28@2.00")
    kept = Kept(market.timed, per_batch=1)
    events = [
        replace(x, reason="an old rule") if isinstance(x, e.Trade) else x for x in kept.kept[-1].events()
    ]
    kept.kept[-1].raw_events = encode(events)
    story = explain_in([kept], "EAM2", "s")
    assert {(each.rule, each.arithmetic) for each in story.steps[-1].interest} == {("an old rule", "")}
    assert "Today's rules" in story.notes[0] and story.steps[0].nbbo[0].bid == "2.00"


def check_stories(archive, events, every=1):
    """Each order's fills are the journal's, and each share's arithmetic comes to what it got."""
    fills, accepted = {}, {}
    for event in events:
        if isinstance(event, e.Trade | e.SpreadTrade):
            for order in filter(None, (event.incoming, event.resting)):
                fills[order.id] = fills.get(order.id, 0) + event.quantity * (order.kind != "leg")
        elif isinstance(event, e.AwayFill):
            fills[event.order.id] = fills.get(event.order.id, 0) + event.quantity
        elif isinstance(event, e.Accepted):
            accepted[event.order.member, event.order.client_id] = event.order.id
    assert accepted
    for (member, client_id), order_id in list(accepted.items())[::every]:
        story = explain_in([archive], member, client_id)
        assert story.order_id == order_id and not story.notes
        assert story.steps[0].kind == "accepted" and story.steps[0].nbbo
        told = sum(int(step.text.split()[1]) for step in story.steps if step.kind == "fill")
        assert told == fills.get(order_id, 0)
        for stake in (each for step in story.steps for each in step.interest):
            assert stake.arithmetic or "pro rata" not in stake.rule
            if "pro rata" in stake.rule:
                assert stake.arithmetic.endswith(f": {stake.got}")


@pytest.mark.parametrize("variant", streams.VARIANTS)
def test_every_rulebook_on_a_random_stream(variant, monkeypatch):
    monkeypatch.setattr(streams, "Market", Journaled)
    market = streams.new_market(variant)
    stream = streams.Stream(market, seed=1)
    for _ in range(150):
        market.apply(stream.next())
    check_stories(Kept(market.timed), market.events, every=2)


def test_a_story_keeps_a_record_that_todays_rules_would_write_otherwise():
    # This sample's adjusted trade holds its orders' values from before the adjustment.
    story = explain_in([DirectoryArchive(STORED / "v1-order-types" / "data")], "EAM1", "reserve")
    assert story.outcome.startswith("Live, with 8 of 50 filled at an average of 2.10")
    assert len(story.notes) == 1 and "told as it was recorded" in story.notes[0]


@pytest.mark.parametrize("name", ["v1", "v1-nasdaq-auctions", "v1-spreads"])
def test_stored_journals(name):
    archive = DirectoryArchive(STORED / name / "data")
    check_stories(archive, [event for batch in archive.batches() for event in batch.events()])
