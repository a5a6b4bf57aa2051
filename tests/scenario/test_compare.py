import csv
import json

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange import events as e
from exchange.listing import ClassListing
from exchange.scenario.comparison import run_scenarios
from exchange.scenario.days import View
from exchange.scenario.parser import parse
from exchange.scenario.rerun import run_journal
from exchange.scenario.side_by_side import side_by_side
from tests.support.market import SERIES, Market, listing, only
from tests.support.process import Served, run_pimex

SHARE = """scenario =Share
quote MM1 20@2.00 20@2.10
quote LEAD 20@2.00 20@2.10
order o EAM1 customer buy 10@2.10
filled o nothing
order big EAM1 customer buy 6000@1.00
"""


def tables(results, **options):
    return {table.name: list(table.rows) for table in side_by_side(results, **options).tables}


def compared(text, *names, **options):
    return tables({name: run_scenarios(parse(text), name) for name in names}, **options)


class Recording(Market):
    """Keeps what a journal would."""

    def __init__(self, *args, **options):
        self.batches = []
        super().__init__(*args, **options)

    def apply(self, command):
        events = super().apply(command)
        self.batches.append(([(self.now, command)], events))
        return events

    def results(self, *names, date=None, classes=()):
        view = View(date, frozenset(classes))
        return run_journal(self.batches, list(names), view, only(e.Corrected, self.events))[1]

    def rerun(self, *names, **view):
        results = self.results(*names, **view)
        return tables({name: results[name] for name in names})


def test_fills_and_refusals_side_by_side():
    found = compared(SHARE, "phlx", "price-time")
    assert found["fills"] == [
        ("=Share", "EAM1", "o", "buy", ("10@2.10",), ("10@2.10",)),
        ("=Share", "LEAD", "LEAD.ask", "sell", ("6@2.10",), None),
        ("=Share", "MM1", "MM1.ask", "sell", ("4@2.10",), ("10@2.10",)),
    ]
    [(_, request, phlx, price_time, why)] = found["refusals"]
    assert (request, phlx, price_time) == ("order big EAM1 customer buy 6000@1.00", "refused", "accepted")
    assert "max_order" in why
    assert compared(SHARE, "phlx", "price-time", only_differences=True)["members"] == [
        ("LEAD", 6, 0, "contracts"),
        ("MM1", 4, 10, "contracts"),
    ]


def test_penny_prices_carry_over_and_timers_run_out():
    text = "scenario T\nrules amex\nquote LEAD 100@90.11 100@90.21\norder o EAM1 customer buy 100@market"
    assert compared(text, "amex", "ise")["fills"][0] == (
        "T",
        "EAM1",
        "o",
        "buy",
        ("100@90.21",),
        ("100@90.21",),
    )


def test_a_response_finds_its_auction_though_the_ids_differ():
    market = Recording(pim_min_quoters=0)
    market.quote("LEAD", "10@2.00", "10@2.20")
    market.cross("x", "EAM1", "pim", "buy", "10@2.10")
    market.respond("r", "MM1", "mm", "10@2.09")
    market.replace("MM1", "r", "r2", "10@2.08")
    # As if the journal's ids had begun elsewhere than this run's will.
    [(time, configure)], events = market.batches[0]
    market.batches[0] = [(time, c.Configure(replace(configure.listing, first_id=500)))], events
    found = market.rerun("ise", "price-time")
    assert found["fills"] == [
        ("2030-01-07", "EAM1", "x", SERIES, "buy", ("10@2.08",), None),
        ("2030-01-07", "MM1", "r", SERIES, "sell", ("10@2.08",), None),
    ]
    assert [row[1:4] for row in found["refusals"]] == [
        (request, "accepted", "refused") for request in ("MM1 NewOrder r", "MM1 Replace r2")
    ]


def test_the_specialists_work_applies_only_where_the_order_was_held():
    market = Recording("phlx", manual_ms=0)
    market.quote("LEAD", "10@2.00", "10@2.10")
    market.quote("MM1", "10@2.00", "10@2.15")
    [held] = only(e.Held, market.order("o", "EAM1", "customer", "buy", "20@market"))
    market.apply(c.WorkManual(held.order.id, "cancel"))
    found = market.rerun("phlx", "ise")
    assert found["fills"][0][-2:] == (("10@2.10",), ("10@2.10", "10@2.15"))
    assert found["refusals"] == []


def test_one_day_of_several():
    market = Recording()
    for day in ("2030-01-08", "2030-01-09"):
        market.apply(c.NewDay(day, 1))
        market.order("a", "EAM1", "firm", "buy", "1@2.00")
        market.order("b", "EAM2", "firm", "sell", "1@2.00")
    assert [row[:3] for row in market.rerun("ise", date="2030-01-09")["fills"]] == [
        ("2030-01-09", "EAM1", "a"),
        ("2030-01-09", "EAM2", "b"),
    ]


def test_a_real_journal_as_csv_and_json(tmp_path):
    with Served(tmp_path) as served:
        seller = served.logon("EAM1")
        seller.order("=first()", "sell", 5, "2.10", SERIES, "204=1")
        seller.order("second", "sell", 5, "2.10", SERIES, "204=0")
        served.logon("EAM2").order("buy", "buy", 5, "2.10", SERIES)
        seller.order("wrong", "buy", 1, "1.00", SERIES)
        served.logon("EAM3").order("busted", "sell", 1, "1.00", SERIES)
        assert served.http("POST", "/api/trades/2/bust", {})[0] == 200
        command = "compare", "--data-dir", served.data_dir, "--rules", "ise,price-time", "--format"
        as_csv, as_json = run_pimex(*command, "csv"), run_pimex(*command, "json")
    assert {row["order"]: (row["ise"], row["price-time"]) for row in json.loads(as_json.stdout)["fills"]} == {
        "=first()": (None, ["5@2.10"]),
        "second": (["5@2.10"], None),
        "buy": (["5@2.10"], ["5@2.10"]),
    }
    assert all(row["as-recorded"] == row["ise"] for row in json.loads(as_json.stdout)["fills"])
    assert "'=first()" in [row["order"] for row in csv.DictReader(as_csv.stdout.splitlines())]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give one thing to compare"),
        (("f", "--class", "ABC"), "has no class 'ABC'"),
        (("f", "--rules", "isee"), 'did you mean "ise"?'),
    ],
)
def test_mistakes(arguments, message):
    done = run_pimex("compare", *arguments)
    assert done.returncode == 2 and message in done.stderr


QUOTED = "scenario T\n" + "".join(f"quote {member} 100@2.00 100@2.20\n" for member in ("LEAD", "MM1", "MM2"))


def quality(found, capacity="customer"):
    return {row[2]: " ".join(map(str, row[3:])) for row in found["quality"] if row[0] == capacity}


@pytest.mark.parametrize(
    ("step", "sent"),
    [
        ("cross a EAM1 pim buy 100@2.14", "100@2.10"),
        ("cross a EAM1 pim sell 100@2.06", "100@2.10"),
        ("cross a EAM1 facilitate buy 100@2.10", "100@2.10"),
        ("cross a EAM1 solicit buy 500@2.10", "500@2.10"),
        ("block a EAM1 buy 100@2.10", "100@2.10"),
    ],
)
def test_with_no_auctions_the_agency_order_goes_to_the_book_within_its_price(step, sent):
    other = "sell" if "buy" in step else "buy"
    found = compared(f"{QUOTED}{step}\nwait\norder o EAM2 firm {other} 60@2.10", "ise", "price-time", "phlx")
    assert found["sent_to_book"] == [("T", step, None, sent, sent)]
    assert [row[-2:] for row in found["fills"] if row[2] == "a"] == [(("60@2.10",), ("60@2.10",))]
    assert found["refusals"] == []


def test_a_bid_below_the_lowest_tick_does_not_become_a_market_order():
    found = compared("scenario T\nquote LEAD - 100@0.20\ncross a EAM1 pim buy 10@0.03", "price-time")
    assert found["fills"] == [] and "tick" in found["refusals"][0][-1]


def test_cancelling_the_counter_side_withdraws_the_order_from_the_book():
    steps = "cross a EAM1 facilitate buy 100@2.10\ncancel a.contra\norder o EAM2 firm sell 60@2.10"
    found = compared(QUOTED + steps, "ise", "price-time")
    assert (found["fills"], found["refusals"]) == ([], [])


def test_price_improvement_and_effective_spread_by_capacity():
    steps = [
        "cross a EAM1 pim buy 30@2.15",
        "wait",
        "order m EAM2 customer buy 10@market",
        "order rests EAM2 customer sell 10@2.50",
    ]
    found = compared(QUOTED + "\n".join(steps), "ise", "price-time")
    assert quality(found) == {
        "orders": "2 2",
        "volume ordered": "40 40",
        "volume filled": "40 10",
        "percent improved": "75.00 0.00",
        "price improvement": "0.0375 0.00",  # 30 at five cents, over 40
        "effective spread": "0.125 0.05",  # under price-time the first order is the bid: 2.15 - 2.20
        "quoted spread": "0.20 0.05",
    }
    assert ("trades", 4, 1, "contracts") in found["totals"]  # the PIM is one


def test_quality_is_against_the_nbbo_and_can_be_negative():
    steps = "order low EAM1 firm buy 100@1.90\naway FAR 10@1.00 10@2.10\norder o EAM3 bd sell 400@1.90"
    found = quality(compared(QUOTED + steps, "ise"), "bd")
    # 300 at 2.00 and 100 at 1.90, against 2.00 - 2.10.
    assert [found[each] for each in ("price improvement", "effective spread", "quoted spread")] == [
        "-0.025",
        "0.15",
        "0.10",
    ]


@pytest.fixture
def two_classes():
    market, both = Recording(pim_min_quoters=0), listing("ise", pim_min_quoters=0)
    market.apply(
        c.Configure(replace(both, classes=(*both.classes, ClassListing("SPY", "amex", ("SPY",), "LEAD"))))
    )
    market.quote("LEAD", "10@2.00", "10@2.20")
    market.quote("LEAD", "1000@90.10", "1000@90.20", "SPY")
    market.order("shares", "EAM1", "customer", "buy", "100@market", series="SPY")
    market.order("odd", "EAM1", "customer", "buy", "1@2.02")
    market.cross("x", "EAM1", "facilitate", "buy", "50@2.20")
    market.wait()
    return market


def test_shares_and_contracts_are_totalled_apart_and_the_record_has_a_column(two_classes):
    found = tables(two_classes.results("price-time"))
    assert [row for row in found["totals"] if row[0] == "volume"] == [
        ("volume", 50, 10, "contracts"),
        ("volume", 100, 100, "shares"),
    ]
    assert found["members"][:2] == [("EAM1", 90, 10, "contracts"), ("EAM1", 100, 100, "shares")]
    assert ("customer", "shares", "price improvement", "0.02", "0.00") in found["quality"]
    assert found["sent_to_book"] == [("2030-01-07", "EAM1 Cross x", None, "50@2.20")]
    assert [row[1:4] for row in found["refusals"]] == [("EAM1 NewOrder odd", "refused", "refused")]


def test_one_class_of_several(two_classes):
    found = two_classes.rerun("price-time", classes=["SPY"])
    assert {row[3] for row in found["fills"]} == {"SPY"}
    assert {row[1] for row in found["quality"]} == {"shares"}
    assert found["refusals"] == found["sent_to_book"] == []
    assert len(two_classes.rerun("price-time", classes=["XYZ"])["refusals"]) == 1


def test_the_record_agrees_with_its_own_rules_when_commands_share_a_batch():
    market = Recording()
    for price in ("2.00", "2.05", "2.05"):
        market.order("same", "EAM1", "firm", "buy", f"1@{price}")
        market.quote("MM1", "1@2.00", "1@2.10" if price == "2.00" else "1@2.11")
        market.apply(c.SetStatus("XYZ" if price == "2.00" else "ABC", "open"))
        market.wait(1)
    market.order("o", "EAM2", "firm", "sell", "2@2.00")
    market.batches = [tuple([item for batch in market.batches for item in batch[part]] for part in (0, 1))]
    results = market.results("ise")
    assert len(results["as-recorded"].refusals) == 6
    assert not any(tables(results, only_differences=True).values())


@pytest.mark.parametrize("prices", [[None], [205, None], [205, 200]])
def test_a_correction_reaches_every_column_up_to_its_size(prices):
    market = Recording("ise")
    market.order("first", "EAM1", "firm", "sell", "10@2.10")
    market.order("second", "EAM2", "customer", "sell", "6@2.10")
    _, with_first = only(e.Trade, market.order("buy", "EAM3", "customer", "buy", "10@2.10"))
    for price in prices:
        market.apply(c.Correct((with_first,), price))
    results = market.results("ise", "price-time")
    adjusted = {200: 4} if prices[-1] else {}
    for name, sellers in (
        ("as-recorded", {"first": adjusted, "second": {210: 6}}),
        ("ise", {"first": adjusted, "second": {210: 6}}),
        ("price-time", {"first": adjusted | {210: 6}}),
    ):
        result, volume = results[name], 6 + sum(adjusted.values())
        fills = {interest.order: lots for interest, lots in result.fills.items()}
        assert fills == {order: lots for order, lots in sellers.items() if lots} | {
            "buy": adjusted | {210: 6}
        }
        assert (
            result.totals["volume", "contracts"] == result.quality["customer", "contracts"].filled == volume
        )
    assert results["as-recorded"].totals["trades", "contracts"] == 1 + len(adjusted)
