"""Stock QuickFIX initiators receive every kind of message that we send, and reject none."""

import re
import subprocess
import sys

from gateway.config.load import BUILT_IN
from tests.fixapp.rig import (
    BUY,
    FIX42,
    PHLX,
    PUT,
    SELL,
    ThreadedVenue,
    cancel,
    classes,
    cross,
    entry,
    market_data,
    mass_quote,
    order,
    quote,
    venue_config,
)
from tests.support.process import ROOT, SERIES, config_text
from tests.support.quickfix_client import QuickFix, dictionary_path
from tests.support.wire import timestamp

NAMES = ("LEAD", "MM1", "MM2", "EAM1", "EAM2", "DROP")


def trade(client):
    client.ask("EAM2", "V", market_data("live", 1, symbols=["XYZ", "ETF"]))
    for maker in NAMES[:3]:
        client.ask(maker, "i", mass_quote("q", [entry("e", "2.00", "2.20"), entry("bad", 2, 1, {55: PUT})]))
    by_terms = {55: "XYZ", 200: "203501", 205: 19, 201: 1, 202: 50, 1: "caf\xe9\u20ac", 77: "O"}
    client.ask("EAM1", "D", order("a", BUY, 35, "2.20", by_terms))
    client.ask("EAM1", "G", order("b", BUY, 36, "2.10", {41: "a"}))
    client.ask("EAM1", "H", {11: "b", 55: SERIES, 54: BUY})
    client.ask("EAM1", "F", cancel("c", "b", BUY))
    client.ask("EAM1", "D", order("d", BUY, 1, "1.00"))
    client.ask("EAM1", "G", order("e", BUY, 2, "1.00", {41: "d"}))
    client.ask("EAM1", "q", {11: "m", 530: 7, 60: timestamp()})
    client.ask("LEAD", "S", quote("etf", "90.00", "90.20", {55: "ETF", 134: 1000, 135: 1000}))
    client.ask("EAM1", "D", order("wheel", BUY, 100, None, {55: "ETF"}))
    client.ask("LEAD", "S", quote("lock", "1.00", "1.20", {55: PHLX}))
    client.ask("MM1", "S", quote("cross", "1.30", "1.50", {55: PHLX}))
    client.ask("MM1", "Z", {117: "z", 298: 1, 295: [{55: PHLX}]})


def run_auctions(client, venue):
    for mechanism, contra in [("P", 1), ("S", 2), ("F", 1)]:
        start = client.ask("EAM1", "s", cross(mechanism, BUY, 500, "2.15", {9373: mechanism}, contra))[-1]
        client.ask("MM1", "D", order(f"r{mechanism}", SELL, 5, "2.14", {9370: start[278]}))
        venue.advance()
    client.ask("EAM1", "D", order("block", BUY, 50, "2.15", {9373: "B"}))
    venue.advance()


def be_refused(client):
    client.ask("EAM1", "D", order("stop", 8, "1.5", "-1", {40: 3, 99: 1}))
    client.ask("EAM1", "s", cross("x", BUY, 1, "9.00"))
    client.ask("EAM1", "F", cancel("f", "unknown", BUY))
    client.ask("EAM1", "G", order("a", BUY, 1, "1.00", {41: "b"}))
    client.ask("EAM1", "H", {11: "unknown", 55: SERIES, 54: BUY})
    client.ask("EAM1", "q", {11: "n", 530: 3, 60: timestamp()})
    client.ask("EAM1", "S", quote("q", 1, 2))
    client.ask("EAM1", "V", market_data("no", 0, symbols=["NO"]))
    client.ask("EAM1", "D", {11: "no-side"})
    client.ask("EAM1", "R", {131: "r", 146: [{55: SERIES}]})


def test_every_kind_of_message_passes_full_validation(open_venue, version, tmp_path):
    venue = open_venue(venue_config(listed=classes("linkage = true")))
    with QuickFix(tmp_path, venue.address("fix"), dict.fromkeys(NAMES, version)) as client:
        trade(client)
        run_auctions(client, venue)
        be_refused(client)
        for symbol in ("XYZ", "ETF", "NO"):
            client.ask("EAM1", "x", {320: "x", 559: 0, 55: symbol})
            client.ask("EAM1", "c", {320: "c", 321: 3, 55: symbol})
        client.ask("EAM2", "V", market_data("after", 0))
        venue.operate(f"away/CBOE/{PUT}", {"ask": "1.00", "ask_size": 5}, "PUT")
        client.ask("EAM1", "D", order("linkage", BUY, 9, "1.00", {55: PUT}))
        venue.advance()
        for move in ("halt", "pre-open", "open", "close"):
            venue.operate(f"classes/XYZ/{move}")
        for name in NAMES:
            client.drain(name)
    old = version == FIX42
    assert {message[35] for message in client.received} == set("389bjBWXYdfh" + ("" if old else "ry"))
    exec_types = {message[150] for message in client.received if message[35] == "8"}
    assert exec_types == set("012458C" if old else "0458CFI")
    notices = {message.pick(58, 279) for message in client.received if message.get(262) == "AUCTION"}
    assert notices == {
        (kind, step) for kind in ("pim", "solicit", "facilitate", "block") for step in "02"
    } | {("pim", "1")}
    assert any(message.get(30) == "CBOE" for message in client.received)


def test_the_example_runs_twice_against_the_built_in_market(tmp_path):
    dictionary_path(FIX42)
    built_in = BUILT_IN.read_text()
    built_in = built_in[built_in.index("\n[[members]]") :]
    with ThreadedVenue(tmp_path, config_text("", built_in, clock={"manual": True})) as venue:
        port = str(venue.address("fix")[1])
        argv = [sys.executable, "-u", ROOT / "examples" / "quickfix_pim.py", "--port", port]
        for _ in range(2):
            with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as example:
                assert any("MM1  offers" in line for line in example.stdout)
                venue.advance()
                ending = example.stdout.read()
            assert example.returncode == 0
            assert re.findall(r"(\w+) +sold (\d+) at ([\d.]+)", ending) == [
                ("MM1", "30", "5.07"),
                ("EAM2", "10", "5.08"),
                ("EAM1", "40", "5.08"),
                ("MM2", "20", "5.08"),
            ]
