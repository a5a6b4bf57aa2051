"""Crosses, responses and the auction broadcast."""

import time

from tests.fixapp.rig import BUY, FIX42, SELL, ThreadedVenue, cancel, cross, order, picks
from tests.support.process import SERIES, config_text


def test_a_pim_from_the_cross_to_the_fills(venue, version):
    _, maker, _ = venue.quoters()
    eam, quiet = venue.logon("EAM1"), venue.logon("QUIET")
    agency, contra, start = eam.ask("s", cross("x", BUY, 10, "2.15"))
    cross_id = 66 if version == FIX42 else 548
    assert picks([agency, contra], 11, 150, 54, cross_id, 198) == [
        ("x", "0", "1", "x", start[278]),
        ("x.contra", "0", "2", "x", start[278]),
    ]
    (heard,) = maker.drain()
    assert heard.pairs[-11:-1] == [
        *[(262, "AUCTION"), (268, "1"), (279, "0"), (269, "0"), (278, start[278]), (55, SERIES)],
        *[(270, "2.15"), (271, "10"), (126, "20300107-15:00:03.000"), (58, "pim")],
    ]
    answers = maker.ask("D", order("r", SELL, 4, "2.14", {9370: start[278]}))
    assert picks(answers, 150, 279, 270, 271) == [("0", None, None, None), (None, "1", "2.14", "4")]
    assert maker.ask("G", order("r2", SELL, 4, "2.13", {41: "r"}))[0][150] == "5"
    eam.drain()
    assert "723" in eam.answer("F", cancel("c", "x", BUY))[58]
    assert eam.answer("G", order("better", SELL, 10, "2.14", {41: "x.contra"})).pick(150, 44) == ("5", "2.14")
    venue.advance()
    no_fill = ("0", "0") if venue.version == FIX42 else (None, None)
    assert picks(eam.drain(), 11, 39, 32, 31, 279) == [
        ("x", "1", "4", "2.13", None),
        ("x", "1", "4", "2.14", None),
        ("better", "1", "4", "2.14", None),
        ("x", "2", "2", "2.14", None),
        ("better", "1", "2", "2.14", None),
        ("better", "4", *no_fill, None),
        (None, None, None, None, "2"),
    ]
    assert picks(maker.drain(), 11, 58) == [("r2", "pim: pro rata"), (None, "pim")]
    assert quiet.drain() == []


def test_each_side_of_a_refused_cross_gets_its_own_report(venue):
    eam = venue.logon("EAM1")
    cases = [
        ({}, "723"),
        ({44: "2.155"}, "(44)"),
        ({9373: "B"}, "9373"),
        ({18: "G"}, "all-or-none"),
        ({59: 1}, "(59)"),
    ]
    for number, (change, named) in enumerate(cases):
        reports = eam.ask("s", cross(f"x{number}", SELL, 10, "2.15", change))
        assert picks(reports, 11, 54, 38, 150) == [
            (f"x{number}", "2", "10", "8"),
            (f"x{number}.contra", "1", "10", "8"),
        ]
        assert all(named in report[58] for report in reports)


def test_a_counter_side_of_several_parties_keeps_each_ones_account(venue):
    venue.quoters()
    sides = [
        {54: BUY, 11: "a", 1: "RETAIL", 38: 10},
        {54: SELL, 11: "b", 1: "HOUSE", 38: 6, 528: "P"},
        {54: SELL, 11: "c", 453: [{448: "FRIEND", 447: "D", 452: 1}], 38: 4, 204: 2},
    ]
    eam = venue.logon("EAM1")
    reports = eam.ask("s", cross("x", BUY, 10, "2.15", {552: sides}))
    assert picks(reports[:3], 11, 150, 1) == [("a", "0", "RETAIL"), ("b", "0", "HOUSE"), ("c", "0", None)]
    exchange = venue.sequencer.exchange
    assert [exchange.find_order("EAM1", name).party for name in "abc"] == ["RETAIL", "HOUSE", "FRIEND"]
    resent = eam.ask("s", {97: "Y", **cross("x", BUY, 10, "2.15", {552: sides})})
    assert picks(resent, 37, 39) == picks(reports[:3], 37, 39)


def test_a_pim_on_the_real_clock_ends_no_earlier_than_it_should(tmp_path):
    text = config_text() + "pim_ms = 200\n"
    with ThreadedVenue(tmp_path, text) as venue:
        venue.quoters()
        eam, began = venue.logon("EAM1"), time.time()
        eam.send("s", cross("x", BUY, 10, "2.15"))
        messages = [eam.receive()]
        while messages[-1].get(279) != "2":
            messages.append(eam.receive())
        assert time.time() - began >= 0.2
    fills = [message for message in messages if message.get(150) == "F" and message[11] == "x"]
    assert fills[-1].pick(39, 14, 6, 60) == ("2", "10", "2.15", messages[-1][126])
