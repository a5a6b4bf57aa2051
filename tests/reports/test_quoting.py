"""Coverage, the ROT rule and the small-order share."""

import random

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange.listing import ClassListing
from exchange.reports.history import Selection
from exchange.reports.quoting import quoting_report
from exchange.reports.volumes import Volume, rot_obligation
from gateway.reports.reading import Source
from tests.reports.histories import SECOND_SERIES, Recorded, history, new_day, pick, rows
from tests.support.market import SERIES, listing, refusal, trades

FIVE = tuple(f"XYZ350119C000{strike}000" for strike in range(50, 55))


def phlx(series=(SERIES,), quoters=("MM1",), **settings):
    return Recorded("phlx", series=series, quoters=quoters, **settings)


def quote(market, member, *series, size=10):
    for symbol in series or (SERIES,):
        market.quote(member, f"{size}@5.00", f"{size}@5.20", symbol)


def table(market, name, by="quarter", **selection):
    assert refusal(market.events) is None
    return rows(quoting_report([history(market)], Selection(**selection), by), name)


def coverage(market):
    return pick(table(market, "coverage"), "member", "open_seconds", "coverage_percent")


def test_coverage_is_weighted_by_time_and_series():
    market = phlx(FIVE, ("MM1", "MM2", "MM3"))
    quote(market, "LEAD", *FIVE)
    quote(market, "MM1", *FIVE[:3])
    quote(market, "MM2", *FIVE)
    market.quote("MM3", "10@5.00", "-")
    market.wait(25_000)
    market.apply(c.CancelQuotes("MM2", series=FIVE[2:]))
    market.wait(75_000)
    columns = (
        "period",
        "member",
        "role",
        "coverage_percent",
        "obligation_percent",
        "met",
        "time_met_percent",
    )
    assert pick(table(market, "coverage"), *columns) == [
        "2030-Q1 LEAD specialist 100.00 100 True 100.00",
        "2030-Q1 MM1 sqt 60.00 60 True 100.00",
        "2030-Q1 MM2 sqt 55.00 60 False 25.00",  # all for a quarter of the time, and then 40%
        "2030-Q1 MM3 sqt 0.00 60 False 0.00",
    ]


def test_only_open_series_count():
    market = phlx((SERIES, SECOND_SERIES), start="pre-open")
    quote(market, "LEAD")
    market.wait(99_000)
    market.status("open")
    market.wait(10_000)
    market.apply(c.SetStatus("XYZ", "halted", (SECOND_SERIES,)))
    market.wait(20_000)
    market.status("closed")
    market.wait(99_000)
    assert coverage(market) == ["LEAD 30.000 75.00", "MM1 30.000 0.00"]  # 30 of 2*10 + 20


def test_a_quote_counts_until_a_side_is_traded_away_and_the_specialists_one_lot_counts_too():
    market = phlx(quoters=())
    quote(market, "LEAD")
    market.order("some", "EAM1", "customer", "buy", "9@5.20")
    market.wait(10_000)
    market.order("rest", "EAM1", "customer", "buy", "1@5.20")
    assert market.book() == "10@5.00 1@5.20"
    market.wait(30_000)
    assert pick(table(market, "coverage"), "coverage_percent", "met") == ["100.00 True"]
    market.order("again", "EAM1", "customer", "buy", "1@5.20")
    market.wait(10_000)
    market.order("and rests", "EAM1", "customer", "buy", "5@5.20")
    assert market.book() == "4@5.20 -"
    market.wait(50_000)
    assert coverage(market) == ["LEAD 100.000 50.00"]


@pytest.mark.parametrize("seed", range(20))
def test_the_specialist_is_covered_just_while_the_book_holds_its_two_sides(seed):
    market, draw, covered = phlx(manual_ms=0), random.Random(seed), 0
    book = market.exchange.directory.series[SERIES]
    for step in range(100):
        bid, ask = draw.choice(["4.90", "5.00"]), draw.choice(["5.10", "5.20"])
        side, member = draw.choice(["buy", "sell"]), draw.choice(["LEAD", "MM1"])
        match draw.randrange(8):
            case 0 | 1:
                market.quote(member, draw.choice([f"10@{bid}", f"10@{bid}", "-"]), f"10@{ask}")
            case 2:
                market.apply(c.CancelQuotes("MM1"))
            case _:
                terms = f"{draw.choice([1, 9, 10, 20])}@{draw.choice([bid, ask])}"
                market.order(f"o{step}", "EAM1", "customer", side, terms, draw.choice(["day", "ioc", "ioc"]))
        covered += "LEAD" in book.bids.quotes and "LEAD" in book.asks.quotes
        market.wait(1_000)
    assert coverage(market)[0] == f"LEAD 100.000 {covered}.00"


def test_quoting_every_series_for_part_of_the_day_is_not_continuous():
    market = phlx()
    quote(market, "MM1")
    market.wait(61_000)
    market.apply(c.CancelQuotes("MM1"))
    market.wait(39_000)
    columns = ("member", "coverage_percent", "met", "time_met_percent", "unmet_seconds")
    assert pick(table(market, "coverage"), *columns)[1] == "MM1 61.00 False 61.00 39.000"


def test_a_side_cancelled_for_locking_an_away_market_does_not_count():
    market = phlx(quoters=())
    market.away("CBOE", "10@4.90", "10@5.00")
    quote(market, "LEAD")
    market.wait(1_000)
    assert coverage(market) == ["LEAD 1.000 0.00"]


@pytest.mark.parametrize(("booked", "covered"), [(10, "0.00"), (9, "100.00")])
def test_a_quote_swept_to_the_wheel_is_used_up(booked, covered):
    market = phlx(streaming=False)
    market.order("booked", "EAM1", "customer", "sell", f"{booked}@5.00")
    quote(market, "LEAD")
    market.wait(1_000)
    assert coverage(market) == [f"LEAD 1.000 {covered}"]


@pytest.mark.parametrize("leave", [c.Disconnect("MM1"), c.SetPresence("XYZ", "MM1", False)])
def test_an_sqt_that_has_gone_still_owes_its_quotes(leave):
    market = phlx()
    quote(market, "MM1")
    market.wait(1_000)
    market.apply(leave)
    market.wait(3_000)
    assert coverage(market)[1] == "MM1 4.000 25.00"


def test_an_sqt_owes_only_while_it_is_assigned():
    market = phlx(quoters=())
    market.wait(50_000)
    market.apply(c.AssignQuoter("XYZ", "MM2"))
    market.wait(2_000)
    quote(market, "MM2")
    market.wait(8_000)
    market.apply(c.AssignQuoter("XYZ", "MM2", False))
    market.wait(50_000)
    assert coverage(market) == ["LEAD 110.000 0.00", "MM2 10.000 80.00"]


def test_a_series_counts_from_when_it_is_listed():
    market = phlx(quoters=())
    quote(market, "LEAD")
    market.wait(10_000)
    market.apply(c.Configure(listing("phlx", (SERIES, SECOND_SERIES), ())))
    market.wait(5_000)
    assert coverage(market) == ["LEAD 15.000 75.00"]


def test_time_stands_still_while_the_exchange_is_down(tmp_path):
    market = phlx(quoters=())
    quote(market, "LEAD")
    market.wait(6_000)
    market.restart(down_ms=3_600_000)
    market.wait(1_000)
    quote(market, "LEAD")
    market.wait(3_000)
    found = rows(quoting_report([Source("", market.save(tmp_path)).read()]))
    assert pick(found, "open_seconds", "coverage_percent") == ["10.000 90.00"]


def test_small_orders_are_also_totalled_over_the_classes_of_all_partitions():
    east, west = phlx(), phlx()
    west.apply(
        c.Configure(replace(listing("phlx"), classes=(ClassListing("ABC", "phlx", (SERIES,), "LEAD"),)))
    )
    for market, size in ((east, 5), (west, 20)):
        quote(market, "LEAD", size=100)
        market.order("o", "EAM1", "customer", "buy", f"{size}@5.20")
    found = rows(quoting_report([history(east), history(west)]), "small_orders")
    assert pick(found, "class", "small_order_percent", "over_25_percent") == [
        "ABC 0.00 False",
        "XYZ 100.00 True",
        "all classes 20.00 False",
    ]


def test_periods_and_the_month_filter():
    market = phlx(quoters=())
    quote(market, "LEAD")
    new_day(market, "2030-02-01", after_ms=1_000)
    market.wait(3_000)

    def periods(**options):
        return pick(table(market, "coverage", **options), "period", "coverage_percent")

    assert periods() == ["2030-Q1 25.00"]
    assert periods(by="day") == ["2030-01-07 100.00", "2030-02-01 0.00"]
    assert periods(month="2030-01") == ["2030-01 100.00"]


def test_other_rulebooks_have_coverage_and_no_obligation():
    market = Recorded("ise", quoters=("MM1",))
    quote(market, "MM1")
    market.wait(1_000)
    found = pick(table(market, "coverage"), "role", "coverage_percent", "obligation_percent", "met")
    assert found == ["lead 0.00 None None", "quoter 100.00 None None"]


def trade_with_rot(market, electronic, manual):
    """A ROT's bid is hit at the best price, and its next one through the manual queue."""
    market.order("best", "ROT1", "mm", "buy", f"{electronic}@5.00")
    market.order("next", "ROT1", "mm", "buy", f"{manual}@4.90")
    market.order("hit", "EAM1", "customer", "sell", f"{electronic + manual}@4.90")
    assert trades(market.wait()) == [f"hit next {manual}@4.90"]


@pytest.mark.parametrize(
    ("electronic", "obligation"), [(20, None), (21, 20), (50, 20), (51, 40), (75, 40), (76, 60)]
)
def test_a_rots_obligation_follows_the_electronic_shares(electronic, obligation):
    market = phlx()
    trade_with_rot(market, electronic, 100 - electronic)
    columns = (
        "member",
        "volume",
        "electronic_percent",
        "class_electronic_percent",
        "next_obligation_percent",
    )
    assert pick(table(market, "rots"), *columns) == [f"ROT1 100 {electronic}.00 {electronic}.00 {obligation}"]


def test_the_band_is_the_classs_and_the_twenty_percent_the_rots_own():
    volume = Volume(all=1_000, electronic=900)
    volume.by_rot.update(ROT1=10, ROT2=10)
    volume.electronic_by_rot.update(ROT1=3, ROT2=2)
    assert [rot_obligation(volume, rot) for rot in ("ROT1", "ROT2", "ROT3")] == [60, None, None]


def test_a_rot_owes_for_the_next_quarter_only_and_its_resting_orders_are_its_quote():
    market = phlx()
    new_day(market, "2030-12-31")
    trade_with_rot(market, 60, 40)
    new_day(market, "2031-01-02")
    market.order("bid", "ROT1", "mm", "buy", "10@5.00", "gtc")
    market.order("second bid", "ROT1", "mm", "buy", "10@4.90", "gtc")
    market.wait(1_000)
    market.order("offer", "ROT1", "mm", "sell", "10@5.20", "gtc")
    market.cancel("ROT1", "bid")
    new_day(market, "2031-04-01", after_ms=3_000)
    market.wait(1_000)
    market.order("lift", "EAM1", "customer", "buy", "10@5.20")
    market.wait(1_000)
    found = table(market, "coverage", members=frozenset({"ROT1", "ROT2"}))
    assert pick(found, "period", "member", "coverage_percent", "obligation_percent", "met") == [
        "2031-Q1 ROT1 75.00 40 False",
        "2031-Q2 ROT1 50.00 None None",
    ]


def test_a_rots_order_does_not_count_while_it_is_in_the_manual_queue():
    market = phlx()
    market.order("offer", "ROT1", "mm", "sell", "10@6.00")
    market.order("one", "EAM1", "customer", "sell", "1@5.00")
    market.order("two", "EAM1", "customer", "sell", "1@5.10")
    market.order("bid", "ROT1", "mm", "buy", "10@5.10")
    market.wait(4_000)
    assert coverage(market)[-1] == "ROT1 4.000 75.00"


@pytest.mark.parametrize(("large", "expected"), [(15, "20 5 25.00 False"), (14, "19 5 26.32 True")])
def test_small_orders_are_flagged_past_a_quarter_of_the_volume(large, expected):
    market = phlx()
    quote(market, "LEAD", size=100)
    quote(market, "MM1", size=100)
    market.order("small", "EAM1", "customer", "buy", "5@5.20")
    market.order("large", "EAM1", "customer", "buy", f"{large}@5.20")
    columns = ("period", "member", "volume", "small_order_volume", "small_order_percent", "over_25_percent")
    assert pick(table(market, "small_orders"), *columns) == [f"2030-Q1 LEAD {expected}"]
