import csv
import json

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange import events as e
from exchange.scenario.comparison import run_scenarios, side_by_side
from exchange.scenario.parser import parse
from exchange.scenario.rerun import Ids, Rerun
from tests.support.market import SERIES, Market, only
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

    def rerun(self, *names, date=None):
        recorded = Ids()
        reruns = {name: Rerun(name, recorded, date) for name in names}
        for commands, events in self.batches:
            for event in events:
                recorded.learn(event)
            for rerun in reruns.values():
                rerun.apply(commands)
        return tables({name: rerun.finish() for name, rerun in reruns.items()})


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
        ("LEAD", 6, 0),
        ("MM1", 4, 10),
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
        (request, "accepted", "refused") for request in ("EAM1 Cross x", "MM1 NewOrder r", "MM1 Replace r2")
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
        command = "compare", "--data-dir", served.data_dir, "--rules", "ise,price-time", "--format"
        as_csv, as_json = run_pimex(*command, "csv"), run_pimex(*command, "json")
    assert {row["order"]: (row["ise"], row["price-time"]) for row in json.loads(as_json.stdout)["fills"]} == {
        "=first()": (None, ["5@2.10"]),
        "second": (["5@2.10"], None),
        "buy": (["5@2.10"], ["5@2.10"]),
    }
    assert "'=first()" in [row["order"] for row in csv.DictReader(as_csv.stdout.splitlines())]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((), "give one thing to compare"), (("f", "--rules", "isee"), 'did you mean "ise"?')],
)
def test_mistakes(arguments, message):
    done = run_pimex("compare", *arguments)
    assert done.returncode == 2 and message in done.stderr
