"""Each alert: a case that fires, and the near misses that do not."""

import pytest

from exchange import commands as c
from exchange.events import Trade
from exchange.reports.history import Selection
from exchange.reports.surveillance import surveillance_report
from exchange.reports.thresholds import Thresholds
from tests.reports.histories import SECOND_SERIES, Recorded, new_day, quoted, rows
from tests.support.market import SERIES, only, refusal, trades


@pytest.fixture
def market():
    return quoted(firms={"EAM1": "ONE", "EAM2": "ONE"}, series=(SERIES, SECOND_SERIES), pim_min_quoters=0)


def alerts(market, month="", **thresholds):
    assert refusal(market.events) is None
    found = rows(surveillance_report([market.events], Selection(month), Thresholds(**thresholds)))
    return [" ".join((row["rule"], row["member"], *row["orders"])) for row in found]


def meet(market, resting, incoming, after_ms, member="EAM1"):
    market.order("rests", "EAM1", resting, "buy", "10@5.10")
    market.wait(after_ms)
    assert trades(market.order("takes", member, incoming, "sell", "10@5.10")) == ["takes rests 10@5.10"]


def test_an_alert_has_the_rule_member_time_and_orders(market):
    meet(market, "customer", "firm", 1_500)
    assert rows(surveillance_report([market.events])) == [
        {
            "time": "2030-01-07T15:00:01.500000Z",
            "rule": "717(d)",
            "member": "EAM1",
            "class": "XYZ",
            "series": SERIES,
            "orders": ("rests", "takes"),
            "order_ids": (7, 8),
            "detail": "traded 10 at 5.10 as principal with its own agency order; "
            "the resting order had been on the book for 1.500 s",
        }
    ]


@pytest.mark.parametrize(
    ("resting", "incoming", "rule"),
    [
        ("customer", "firm", "717(d)"),
        ("firm", "customer", "717(d)"),
        ("bd", "firm", "717(d)"),
        ("customer", "bd", "717(e)"),
        ("bd", "customer", "717(e)"),
    ],
)
@pytest.mark.parametrize("after_ms", [29_999, 30_000])
def test_717_needs_thirty_seconds_on_the_book(market, resting, incoming, rule, after_ms):
    meet(market, resting, incoming, after_ms)
    assert alerts(market) == ([f"{rule} EAM1 rests takes"] if after_ms < 30_000 else [])


@pytest.mark.parametrize(
    ("resting", "incoming", "member"),
    [("customer", "customer", "EAM1"), ("firm", "firm", "EAM1"), ("customer", "firm", "EAM3")],
)
def test_717_needs_the_members_agency_order_and_its_own_or_a_solicited_one(market, resting, incoming, member):
    meet(market, resting, incoming, 0, member)
    assert alerts(market) == []


def test_717_counts_from_a_change_of_price(market):
    market.order("first", "EAM1", "customer", "buy", "10@5.00")
    market.wait(60_000)
    market.replace("EAM1", "first", "moved", "10@5.10")
    market.order("takes", "EAM1", "firm", "sell", "10@5.10")
    assert alerts(market) == ["717(d) EAM1 moved takes"]
    assert alerts(market, exposure_ms=0) == []


@pytest.mark.parametrize(
    ("resting", "incoming", "alert"),
    [
        ("customer", "firm", "717(d) EAM1"),
        ("firm", "customer", "717(d) EAM2"),
        ("customer", "bd", "717(e) EAM1"),
    ],
)
def test_717_sees_through_the_firms_other_member_id(market, resting, incoming, alert):
    meet(market, resting, incoming, 0, "EAM2")
    assert alerts(market) == [f"{alert} rests takes"]
    for member, count in (("EAM1", 1), ("EAM2", 1), ("EAM3", 0)):
        assert len(rows(surveillance_report([market.events], Selection(members={member})))) == count


def test_only_ise_classes_are_watched():
    market = Recorded("price-time")
    meet(market, "customer", "firm", 0)
    assert alerts(market) == []


def pim(market, id, size=2, member="EAM1", side="buy", series=None, then_ms=3_000):
    market.cross(id, member, "pim", side, f"{size}@5.10", series=series)
    market.wait(then_ms)


def test_723_a_run_of_tiny_pims(market):
    for id, size in zip("abcd", (2, 1, 2, 2), strict=True):
        pim(market, id, size, then_ms=60_000)
    assert alerts(market) == ["723.01 EAM1 a b c"]
    assert alerts(market, run_length=2) == ["723.01 EAM1 a b", "723.01 EAM1 c d"]
    assert alerts(market, run_gap_ms=59_999) == []


@pytest.mark.parametrize(
    "odd", [{"size": 3}, {"member": "EAM3"}, {"side": "sell"}, {"series": SECOND_SERIES}]
)
def test_723_a_run_is_of_one_member_series_and_side(market, odd):
    pim(market, "a")
    pim(market, "b", **odd)
    pim(market, "c")
    assert alerts(market) == []


def test_a_run_that_began_last_month_is_found_in_this_one(market):
    pim(market, "a")
    pim(market, "b")
    new_day(market, "2030-02-01")
    pim(market, "c")
    assert (alerts(market, "2030-01"), alerts(market, "2030-02")) == ([], ["723.01 EAM1 a b c"])


@pytest.mark.parametrize("order", [("buy", "1@5.20"), ("sell", "1@5.00"), ("buy", "1@5.10")])
@pytest.mark.parametrize(("member", "fires"), [("EAM1", True), ("EAM2", True), ("EAM3", False)])
def test_723_a_pim_ended_by_its_own_firm(market, order, member, fires):
    market.cross("a", "EAM1", "pim", "buy", "10@5.05")
    market.wait(1_000)
    assert trades(market.order("ends", member, "customer", *order))
    assert alerts(market) == (["723.01 EAM1 a ends"] if fires else [])


def test_723_an_own_order_that_leaves_the_pim_running(market):
    market.cross("a", "EAM1", "pim", "buy", "10@5.05")
    market.order("rests", "EAM1", "customer", "buy", "1@5.00")
    market.wait()
    assert alerts(market) == []


@pytest.mark.parametrize("cancel", ["f", "f.contra"])
@pytest.mark.parametrize(("price", "fires"), [("5.09", True), ("5.10", False)])
def test_716_01_a_facilitation_cancelled_under_a_better_response(market, cancel, price, fires):
    market.cross("f", "EAM1", "facilitate", "buy", "50@5.10")
    market.respond("r", "MM1", "mm", f"10@{price}")
    market.cancel("EAM1", cancel)
    assert alerts(market) == (["716.01 EAM1 f r"] if fires else [])


@pytest.mark.parametrize(
    "then",
    [
        lambda market: (market.cancel("MM1", "r"), market.cancel("EAM1", "f")),
        lambda market: (market.replace("MM1", "r", "r2", "10@5.10"), market.cancel("EAM1", "f")),
        lambda market: market.status("halted"),
        lambda market: market.wait(),
    ],
    ids=["withdrawn", "worsened", "halted", "completed"],
)
def test_716_01_needs_a_cancel_while_the_response_stands(market, then):
    market.cross("f", "EAM1", "facilitate", "buy", "50@5.10")
    market.respond("r", "MM1", "mm", "10@5.09")
    then(market)
    assert alerts(market) == []


@pytest.mark.parametrize(("party", "fires"), [("EAM2", True), ("ONE", True), ("EAM3", False), ("", False)])
def test_716_03_a_solicited_affiliate(market, party, fires):
    sides = (c.CrossSide("s", "buy", 500, "customer"), c.CrossSide("other", "sell", 500, "bd", party=party))
    market.apply(c.Cross("EAM1", SERIES, "solicit", 510, sides))
    assert alerts(market) == (["716.03 EAM1 s other"] if fires else [])


@pytest.mark.parametrize(
    ("member", "capacity", "fires"),
    [("EAM2", "firm", True), ("EAM2", "customer", False), ("EAM3", "firm", False)],
)
def test_716_03_an_affiliate_that_fills_it_as_a_response(market, member, capacity, fires):
    market.cross("s", "EAM1", "solicit", "buy", "500@5.10")
    market.respond("r", member, capacity, "500@5.09")
    assert trades(market.wait()) == ["s r 500@5.09"]
    assert alerts(market) == (["716.03 EAM1 s r"] if fires else [])


@pytest.mark.parametrize("mechanism", ["pim", "facilitate", "solicit"])
def test_400_02_an_own_order_in_the_class_before_a_cross(market, mechanism):
    market.order("own", "EAM1", "firm", "buy", "10@1.00", series=SECOND_SERIES)
    market.wait(30_000)
    market.cross("x", "EAM1", mechanism, "buy", "500@5.10")
    assert alerts(market) == ["400.02 EAM1 own x"]
    assert alerts(market, lookback_ms=29_999) == []


def test_400_02_is_not_a_customers_order_anothers_a_later_one_or_an_earlier_counter_side(market):
    pim(market, "earlier", 10)
    market.order("customer", "EAM1", "customer", "buy", "10@1.00")
    market.order("another", "EAM3", "firm", "buy", "10@1.00")
    market.cross("x", "EAM1", "pim", "buy", "10@5.10")
    market.order("later", "EAM1", "firm", "buy", "10@1.00")
    assert alerts(market) == []


@pytest.mark.parametrize(("member", "capacity"), [("EAM2", "firm"), ("MM1", "mm")])
def test_400_02_an_order_under_the_firms_other_member_id(member, capacity):
    market = quoted(firms={"EAM1": "ONE", member: "ONE"})
    market.order("own", member, capacity, "buy", "10@1.00")
    market.cross("x", "EAM1", "pim", "buy", "10@5.10")
    assert alerts(market) == ["400.02 EAM1 own x"]


def test_723_a_run_spread_over_the_firms_member_ids(market):
    for id, member in zip("abc", ("EAM1", "EAM2", "EAM1"), strict=True):
        pim(market, id, member=member)
    assert alerts(market) == ["723.01 EAM1 a b c"]


@pytest.mark.parametrize(("side", "other", "price"), [("buy", "sell", "5.20"), ("sell", "buy", "5.00")])
@pytest.mark.parametrize("stays", [True, False])
def test_716_01_a_better_price_on_the_book(market, side, other, price, stays):
    market.cross("f", "EAM1", "facilitate", side, f"50@{price}")
    market.order("better", "EAM3", "customer", other, "10@5.10")
    if not stays:
        market.cancel("EAM3", "better")
    market.cancel("EAM1", "f")
    assert alerts(market) == (["716.01 EAM1 f"] if stays else [])


@pytest.mark.parametrize("mechanism", ["solicit", "pim"])
@pytest.mark.parametrize(
    ("party", "fires"), [("MM1", True), ("LEAD", True), ("MAKERS", True), ("MIXED", False), ("EAM3", False)]
)
def test_717_g_a_market_maker_named_as_the_solicited_party(mechanism, party, fires):
    market = quoted(firms={"MM1": "MAKERS", "MM2": "MIXED", "EAM2": "MIXED"})
    sides = (c.CrossSide("s", "buy", 500, "customer"), c.CrossSide("other", "sell", 500, "bd", party=party))
    market.apply(c.Cross("EAM1", SERIES, mechanism, 510, sides))
    assert alerts(market) == (["717(g) EAM1 s other"] if fires else [])


@pytest.mark.parametrize(
    ("mechanism", "rule"), [("pim", "723.01"), ("facilitate", "400"), ("solicit", "400")]
)
@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize(("member", "fires"), [("EAM1", True), ("EAM2", True), ("EAM3", False)])
def test_an_initiators_order_that_keeps_better_responses_out(market, mechanism, rule, side, member, fires):
    market.cross("a", "EAM1", mechanism, side, "500@5.10")
    market.order("plug", member, "firm", side, "1@5.10")
    market.wait()
    assert alerts(market) == ([f"{rule} EAM1 a plug"] if fires else [])


def test_an_affiliates_quote_that_keeps_better_responses_out():
    market = quoted(firms={"EAM1": "ONE", "MM1": "ONE"})
    market.cross("a", "EAM1", "pim", "buy", "10@5.10")
    market.quote("MM1", "1@5.10", "1@5.20")
    assert alerts(market) == ["723.01 EAM1 a"]


@pytest.mark.parametrize(
    ("price", "after_ms", "fires"), [("5.11", 30_000, True), ("5.11", 30_001, False), ("5.12", 0, False)]
)
def test_an_order_placed_beforehand_that_leaves_no_better_cent(market, price, after_ms, fires):
    market.order("plug", "EAM1", "customer", "buy", "1@5.10")
    market.wait(after_ms)
    market.cross("a", "EAM1", "pim", "buy", f"10@{price}")
    assert alerts(market) == (["723.01 EAM1 a plug"] if fires else [])


@pytest.mark.parametrize("price", [None, 505])
def test_a_busted_trade_raises_no_alert_but_an_adjusted_one_does(market, price):
    market.cross("s", "EAM1", "solicit", "buy", "500@5.10")
    market.respond("r", "EAM2", "firm", "500@5.09")
    market.wait()
    meet(market, "customer", "firm", 0)
    market.apply(c.Correct(tuple(only(Trade, market.events)), price))
    new_day(market, "2030-01-08")
    meet(market, "customer", "bd", 0)
    first_day = ["716.03 EAM1 s r", "717(d) EAM1 rests takes"] if price else []
    assert alerts(market) == [*first_day, "717(e) EAM1 rests takes"]
