"""The sixteen figures, against one month whose right answers are worked out here."""

import pytest

from exchange import commands as c
from exchange.events import Trade
from exchange.reports.history import Selection
from exchange.reports.pilot import pilot_report
from tests.reports.histories import Recorded, history, new_day, pick, quoted, rows
from tests.support.market import only, trades


def figure(found, number):
    lines = [row for row in found if row["figure"] == number]
    return [" ".join(line.split()) for line in pick(lines, "group", "measure", "value")]


def report(market, **selection):
    return rows(pilot_report([history(market)], Selection(**selection)))


@pytest.fixture(scope="module")
def january():
    m = quoted(firms={"EAM1": "ONE", "EAM2": "ONE"})

    # A: 10 to buy at a spread of 0.20, run in full. Improvement over 5.20: 3*7 + 2*6 + 1*6 + 4*5 = 59 cents.
    m.cross("A", "EAM1", "pim", "buy", "10@5.15")
    m.respond("a1", "MM1", "mm", "3@5.13")
    m.respond("a2", "EAM3", "customer", "2@5.14")
    m.respond("a3", "EAM3", "firm", "1@5.14")
    assert trades(m.wait()) == ["A a1 3@5.13", "A a2 2@5.14", "A a3 1@5.14", "A A.contra 4@5.15"]

    # B: 50, so not small, to sell, run in full. Improvement over 5.00: 50*1 = 50 cents.
    m.cross("B", "EAM1", "pim", "sell", "50@5.01")
    assert trades(m.wait()) == ["B B.contra 20@5.01", "B B.contra 30@5.01"]

    # C: ended at 0.5 s from the same side by an affiliate, whose order then trades on the book. 2*2 cents.
    m.cross("C", "EAM1", "pim", "buy", "2@5.18")
    m.wait(500)
    assert trades(m.order("c1", "EAM2", "customer", "buy", "5@5.20")) == [
        "C C.contra 1@5.18",
        "C C.contra 1@5.18",
        "c1 LEAD 5@5.20",
    ]

    # D: ended at 1.7 s from the same side by another firm's large order. 8*7 cents.
    m.cross("D", "EAM1", "pim", "buy", "8@5.13")
    m.wait(1700)
    assert len(trades(m.order("d1", "EAM3", "customer", "buy", "60@5.20"))) == 2 + 3

    # E: at a spread of 0.10, ended at 1.2 s from the opposite side. Over 5.10: 4*6 + 6*2 = 36 cents.
    m.away("CBOE", "10@5.00", "10@5.10")
    m.cross("E", "EAM1", "pim", "buy", "10@5.08")
    m.wait(1200)
    assert trades(m.order("e1", "EAM3", "customer", "sell", "4@market")) == [
        "E e1 4@5.04",
        "E E.contra 4@5.08",
        "E E.contra 2@5.08",
    ]
    m.away("CBOE", "-", "-")

    # F: ended at 2.6 s by the member's own limit order through its price. 1*15 cents.
    m.cross("F", "EAM1", "pim", "buy", "1@5.05")
    m.wait(2600)
    assert trades(m.order("f1", "EAM1", "customer", "buy", "7@5.10")) == ["F F.contra 1@5.05"]
    return report(m)


def test_every_figure_is_numbered_and_named(january):
    named = {(row["month"], row["figure"], row["name"]) for row in january}
    assert sorted(number for _, number, _ in named) == list(range(1, 17))
    assert len({name for _, _, name in named}) == 16
    assert {month for month, _, _ in named} == {"2030-01"}


def test_1_small_pim_orders(january):
    assert figure(january, 1) == ["orders 5"]  # all but B


def test_2_small_orders_that_entered_the_pim(january):
    assert figure(january, 2) == ["orders 62.50"]  # 5 of those five and c1, e1 and f1


def test_3_trades_of_small_orders(january):
    assert figure(january, 3) == ["trades 71.43"]  # 10 of 14: not B's one, nor d1's three


def test_4_pim_trades_of_small_orders(january):
    assert figure(january, 4) == ["trades 90.00"]  # 9 of 10: a counter-side's two allocations are one trade


def test_5_contracts_of_small_orders(january):
    assert figure(january, 5) == ["contracts 24.66"]  # 31 + c1's 5, of those, B's 50 and d1's 60


def test_6_pim_contracts_of_small_orders(january):
    assert figure(january, 6) == ["contracts 38.27"]  # 31 of 81


def test_7_spreads(january):
    assert figure(january, 7) == ["average spread 0.18", "0.10 orders 1", "0.20 orders 4"]


def test_8_price_improvement(january):
    counts = {"0.01": 1, "0.02": 1 + 1, "0.05": 1, "0.06": 2 + 1, "0.07": 1 + 1, "0.15": 1}
    contracts = {"0.01": 50, "0.02": 2 + 6, "0.05": 4, "0.06": 2 + 1 + 4, "0.07": 3 + 8, "0.15": 1}
    assert figure(january, 8) == [
        *(f"{cents} trades {100 * count / 10:.2f}" for cents, count in counts.items()),
        *(f"{cents} contracts {100 * count / 81:.2f}" for cents, count in contracts.items()),
    ]


def test_9_who_traded_at_each_spread(january):
    assert figure(january, 9) == [
        "0.10 orders 1",
        "0.10 orders under 50 1",
        "0.10 (a) the submitting EAM 60.00",
        "0.10 (b) the class's market makers 0.00",
        "0.10 (c) other members 0.00",
        "0.10 (d) Public Customers 0.00",
        "0.10 (e) unrelated orders 40.00",
        "0.20 orders 5",
        "0.20 orders under 50 4",
        "0.20 (a) the submitting EAM 71.43",  # 4 + 2 + 8 + 1 of 21
        "0.20 (b) the class's market makers 14.29",  # a1's 3
        "0.20 (c) other members 4.76",  # a3's 1
        "0.20 (d) Public Customers 9.52",  # a2's 2
        "0.20 (e) unrelated orders 0.00",
    ]


def timing(*periods):
    labels = [f"within {limit} s" for limit in ("0.5", "1.0", "1.5", "2.0", "2.5")] + ["at any time"]
    return [
        line
        for label, (share, average) in zip(labels, periods, strict=True)
        for line in (f"{label} early ends {share}", f"{label} average improvement {average}")
    ]


NONE_YET = ("0.00", None)


def test_10_same_side_ends(january):
    assert figure(january, 10) == ["early ends 2", "by the same or an affiliated firm 1"]


def test_11_timing_of_same_side_ends(january):
    c_alone, both = ("50.00", "0.02"), ("100.00", "0.06")  # (4 + 56) cents over 10 contracts
    assert figure(january, 11) == timing(c_alone, c_alone, c_alone, both, both, both)


def test_12_opposite_side_ends(january):
    assert figure(january, 12) == [
        "early ends 1",
        "by the same or an affiliated firm 0",
        "1.2 to 1.3 s early ends 1",
    ]


def test_13_timing_of_opposite_side_ends(january):
    assert figure(january, 13) == timing(NONE_YET, NONE_YET, *[("100.00", "0.036")] * 4)


def test_14_limit_order_ends(january):
    assert figure(january, 14) == [
        "early ends 1",
        "by the same or an affiliated firm 1",
        "2.6 to 2.7 s early ends 1",
    ]


def test_15_timing_of_limit_order_ends(january):
    assert figure(january, 15) == timing(*[NONE_YET] * 5, ("100.00", "0.15"))


def test_16_full_time(january):
    assert figure(january, 16) == ["average improvement 0.018167", "auctions 2"]  # (59 + 50) cents over 60


def test_a_pim_counts_in_the_trading_month_that_it_began():
    market = quoted()
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    new_day(market, "2030-02-01")
    market.wait()
    market.order("o", "EAM1", "customer", "buy", "1@4.00")
    found = report(market)
    assert pick([row for row in found if row["figure"] in (2, 6)], "month", "count", "of") == [
        *("2030-01 1 1", "2030-01 10 10"),
        *("2030-02 0 1", "2030-02 0 0"),
    ]
    assert report(market, month="2030-02") == [row for row in found if row["month"] == "2030-02"]
    assert {row["figure"] for row in report(market, month="2030-02")} == set(range(1, 17))


def test_a_missing_side_of_the_nbbo_is_not_taken_for_a_price():
    market = Recorded(pim_min_quoters=0)
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    market.wait()
    found = report(market)
    assert figure(found, 7) == ["average spread None", "no NBBO orders 1"]
    assert figure(found, 8) == ["no NBBO trades 100.00", "no NBBO contracts 100.00"]
    assert figure(found, 16) == ["average improvement None", "auctions 1"]


def test_leftovers_taken_by_an_unrelated_order_are_trades_but_not_the_pims():
    market = quoted()
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    market.respond("r", "MM1", "mm", "10@5.14")
    assert trades(market.order("o", "EAM2", "customer", "buy", "3@5.20")) == [
        "A r 10@5.14",
        "o A.contra 3@5.15",
    ]
    assert pick([row for row in report(market) if row["figure"] in (5, 6)], "of") == ["13", "10"]


def test_a_book_order_entered_during_the_pim_is_unrelated_even_if_it_does_not_end_it():
    market = quoted()
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    market.order("late", "EAM2", "customer", "sell", "3@5.10")
    market.wait()
    assert "0.20 (e) unrelated orders 30.00" in figure(report(market), 9)


def test_other_auctions_and_a_halted_pim_are_no_early_ends():
    market = quoted()
    market.cross("F", "EAM1", "facilitate", "buy", "50@5.10")
    market.wait()
    market.cross("A", "EAM1", "pim", "buy", "10@5.15")
    market.apply(c.SetStatus("XYZ", "halted"))
    found = report(market)
    assert [figure(found, n)[0] for n in (1, 6, 10, 12, 14)] == [
        "orders 1",
        "contracts None",
        *["early ends 0"] * 3,
    ]
    assert figure(found, 16)[1] == "auctions 0"


def test_other_rulebooks_are_left_out_and_partitions_add_up():
    ise, other = quoted(), Recorded("price-time")
    ise.cross("A", "EAM1", "pim", "buy", "10@5.15")
    other.order("o", "EAM1", "customer", "buy", "1@4.00")
    assert report(other) == []
    assert figure(rows(pilot_report([ise.events, other.events, ise.events])), 1) == ["orders 2"]
    assert report(ise, members=frozenset({"EAM2"})) == []


def shares(market, *numbers):
    return pick([row for row in report(market) if row["figure"] in numbers], "count", "of")


@pytest.mark.parametrize("mechanism", ["pim", "facilitate"])
def test_a_counter_side_filled_in_two_steps_is_one_trade(mechanism):
    market = quoted()
    market.cross("A", "EAM1", mechanism, "buy", "100@5.10")
    market.respond("r", "MM1", "mm", "10@5.10")
    assert trades(market.wait()) == ["A A.contra 40@5.10", "A r 10@5.10", "A A.contra 50@5.10"]
    assert shares(market, 3) == ["0 2"]


@pytest.mark.parametrize(
    ("resting", "quote", "expected"),
    [(100, 10, ["0 1", "0 10"]), (10, 100, ["1 1", "10 10"]), (None, 10, ["0 1", "0 10"])],
)
def test_a_quote_is_no_order(resting, quote, expected):
    market = quoted()
    if resting:
        market.order("o", "EAM1", "customer", "sell", f"{resting}@5.10")
    else:
        market.quote("MM2", "10@5.00", "10@5.10")
    assert len(trades(market.quote("MM1", f"{quote}@5.10", "10@5.30"))) == 1
    assert shares(market, 3, 5) == expected


def test_a_bust_is_left_out_and_an_adjustment_counts_at_its_new_price():
    m = quoted()
    m.cross("A", "EAM1", "pim", "buy", "10@5.15")
    m.respond("a1", "MM1", "mm", "3@5.13")
    m.respond("a2", "MM2", "mm", "2@5.14")
    first, second, *_ = only(Trade, m.wait())
    m.apply(c.Correct((first,)))
    m.apply(c.Correct((second,), 522))
    found = report(m)
    assert [(row["group"], row["count"]) for row in found if row["figure"] == 8] == [
        *(("-0.02", 1), ("0.05", 1)),
        *(("-0.02", 2), ("0.05", 5)),
    ]
    assert figure(found, 16)[0] == "average improvement 0.03"  # 5 * 5 - 2 * 2 cents, over 7
