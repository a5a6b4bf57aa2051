"""Trade capture: the day's fills of a member, or of a drop copy's firm."""

import msgspec
import pytest

from gateway.journal.snapshot import decode_snapshot, encode_snapshot
from gateway.journal.state import GatewayState, State
from tests.fixapp.rig import BUY, FIX42, FIX44, PHLX, PUT, SELL, classes, order, picks, quote, venue_config
from tests.support.process import SERIES
from tests.support.quickfix_client import QuickFix

ALL = {568: "r", 569: 0}


@pytest.fixture
def version():
    return FIX44


def trade_twice(venue):
    maker, eam = venue.logon("MM1"), venue.logon("EAM1")
    maker.ask("S", quote("c", "2.00", "2.20"))
    maker.ask("S", quote("p", "1.00", "1.20", {55: PUT}))
    eam.ask("D", order("call", BUY, 3, "2.20", {1: "ACCOUNT", 77: "O"}))
    venue.advance(5_000)
    eam.ask("D", order("put", SELL, 4, "1.00", {55: PUT}))
    maker.drain()
    return maker, eam


def captured(member, more=None):
    ack, *reports = member.ask("AD", {**ALL, **(more or {})})
    assert ack.pick(35, 568, 749, 748) == ("AQ", "r", "0", str(len(reports)))
    assert [each[912] == "Y" for each in reports] == [each is reports[-1] for each in reports]
    return reports


def test_each_member_gets_its_own_side_and_a_drop_copy_its_firms(venue):
    maker, eam = trade_twice(venue)
    call, put = captured(eam)
    assert call.pick(35, 571, 17, 55, 32, 31, 75) == ("AE", "1B", "1B", SERIES, "3", "2.20", "20300107")
    assert call.pick(552, 54, 11, 448, 1, 77, 528) == ("1", "1", "call", "EAM1", "ACCOUNT", "O", "A")
    assert put.pick(571, 55, 54, 60) == ("2S", PUT, "2", "20300107-15:00:05.000")
    assert picks(captured(maker), 571, 11, 448) == [("1S", "c", "MM1"), ("2B", "p", "MM1")]
    assert picks(captured(venue.logon("DROP")), 571, 448) == [("1B", "EAM1"), ("2S", "EAM1")]
    assert venue.logon("EAM2").answer("AD", ALL).pick(748, 749, 750) == ("0", "0", "1")


def test_criteria_narrow_the_answer(venue):
    _, eam = trade_twice(venue)
    day, between = "20300107", "20300107-15:00:02"
    cases = [
        ({55: PUT}, "put"),
        ({55: "XYZ"}, "call put"),
        ({55: PHLX}, ""),
        ({711: [{311: "ABC"}]}, ""),
        ({54: BUY}, "call"),
        ({11: "put"}, "put"),
        ({17: "1B"}, "call"),
        ({17: "1S"}, ""),
        ({880: 2}, "put"),
        ({453: [{448: "MM1", 447: "D", 452: 1}]}, ""),
        ({580: [{75: day}]}, "call put"),
        ({580: [{75: day, 60: between}]}, "put"),
        ({580: [{75: day}, {75: day, 60: between}]}, "call"),
    ]
    for criteria, ids in cases:
        assert [each[11] for each in captured(eam, {569: 1, **criteria})] == ids.split(), criteria


def test_what_cannot_be_answered_is_refused_with_the_reason(venue):
    eam = venue.logon("EAM1")
    cases = [({55: "NO"}, 1), ({725: 1}, 4), ({569: 4}, 8), ({580: [{75: 20300104}]}, 99), ({578: "x"}, 99)]
    for criteria, result in [*cases, ({828: 1}, 99), ({263: 2}, 99)]:
        refusal = eam.answer("AD", {**ALL, **criteria})
        assert refusal.pick(35, 749, 750) == ("AQ", str(result), "2") and refusal[58]
    assert venue.logon("EAM2", FIX42).answer("AD", ALL).pick(35, 373) == ("3", "11")


def test_a_subscriber_gets_the_past_and_then_each_fill_until_it_stops(venue):
    _, eam = trade_twice(venue)
    copy = venue.logon("DROP")
    assert picks(captured(copy, {263: 1, 55: SERIES}), 11, 325) == [("call", "N")]
    eam.ask("D", order("other", SELL, 1, "1.00", {55: PUT}))
    eam.ask("D", order("live", BUY, 1, "2.20"))
    assert [each.pick(568, 11, 325) for each in copy.drain() if each[35] == "AE"] == [("r", "live", "Y")]
    assert copy.answer("AD", {**ALL, 263: 2}).pick(749, 750) == ("0", "1")
    eam.ask("D", order("unheard", BUY, 1, "2.20"))
    assert {each[35] for each in copy.drain()} == {"8"}


def test_a_fill_in_the_same_batch_as_the_request_is_included(venue):
    _, eam = trade_twice(venue)
    eam.socket.sendall(eam.encode("D", order("now", BUY, 1, "2.20")) + eam.encode("AD", ALL))
    assert [each[11] for each in eam.drain() if each[35] == "AE"] == ["call", "put", "now"]


def test_a_linkage_fill_names_its_market(open_venue):
    venue = open_venue(venue_config(listed=classes("linkage = true")))
    eam = venue.logon("EAM1")
    venue.operate(f"away/CBOE/{PUT}", {"ask": "1.00", "ask_size": 5}, "PUT")
    eam.ask("D", order("away", BUY, 5, "1.00", {55: PUT}))
    venue.advance()
    eam.drain()
    assert picks(captured(eam), 11, 30, 58) == [("away", "CBOE", "linkage")]


def test_the_fills_outlast_a_restart_but_not_the_day(open_venue):
    venue = open_venue()
    _, eam = trade_twice(venue)
    venue.stop()
    venue = open_venue()
    eam = venue.logon("EAM1", seq=eam.seq)
    assert picks(captured(eam), 11, 32) == [("call", "3"), ("put", "4")]
    venue.advance(86_400_000)
    eam.drain()
    assert captured(eam) == []
    venue.stop()
    assert captured(open_venue().logon("EAM1", seq=eam.seq)) == []


def test_a_snapshot_holds_the_fills(venue):
    trade_twice(venue)
    state = venue.sequencer.state
    restored = decode_snapshot(b"".join(encode_snapshot(State(gateway=state))))
    assert restored.gateway.kept == state.kept != {}


def test_a_state_stored_before_fills_were_kept_has_none():
    stored = msgspec.msgpack.encode({"number": 3, "counters": {}, "streams": {}})
    assert msgspec.msgpack.decode(stored, type=GatewayState).kept == {}


def test_a_stock_engine_takes_every_answer(venue, tmp_path):
    venue.logon("MM1").ask("S", quote("c", "2.00", "2.20"))
    with QuickFix(tmp_path, venue.address("fix"), {"EAM1": FIX44}) as client:
        client.ask("EAM1", "AD", {**ALL, 263: 1})
        client.ask("EAM1", "AF", {584: "none", 585: 7})
        client.ask("EAM1", "D", order("a", BUY, 11, "2.20", {1: "ACCOUNT"}))
        client.ask("EAM1", "AD", ALL)
        client.ask("EAM1", "AF", {584: "one", 585: 7})
        client.ask("EAM1", "e", {324: "s", 55: SERIES, 263: 0})
        client.ask("EAM1", "g", {335: "t", 336: "XYZ", 263: 0})
    assert " ".join(each[35] for each in client.received) == "AQ 8 8 8 AE AQ AE 8 f h"
