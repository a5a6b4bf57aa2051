"""Mass status, and the status of series and classes on request."""

import pytest

from gateway.fix.app import answers, subscriptions
from tests.fixapp.rig import BUY, FIX42, FIX44, PHLX, PUT, SELL, classes, order, picks, venue_config
from tests.support.process import SERIES

CHAIN = [f"XYZ350119C{strike:05d}000" for strike in range(1, 121)]


def party(name, role):
    return {453: [{448: name, 447: "D", 452: role}]}


def live_ids(member, request):
    """Checks how the answer says where it ends."""
    messages = member.ask("AF", {584: "m", **request})
    if member.version == FIX42:
        count, *messages = messages
        assert count.pick(148, 58) == ("Mass status", f"m: {len(messages)} live")
        assert all(each[20] == "3" for each in messages)
        return [each[11] for each in messages]
    ids = [each[11] for each in messages if 11 in each]
    assert set(picks(messages, 150, 584, 911)) == {("I", "m", str(len(ids)))}
    assert [each[912] for each in messages] == ["N"] * (len(ids) - 1) + ["Y"]
    return ids


def test_mass_status_in_every_scope(venue):
    eam = venue.logon("EAM1")
    venue.logon("EAM2").ask("D", order("theirs", BUY, 1, "1.00"))
    eam.ask("D", order("call", BUY, 1, "1.00", {1: "A"}))
    eam.ask("D", order("put", SELL, 1, "1.00", {55: PUT, **party("DESK", 11)}))
    eam.ask("D", order("phlx", BUY, 1, "1.00", {55: PHLX}))
    eam.ask("D", order("share", BUY, 100, "1.00", {55: "ETF"}))
    eam.ask("D", order("gone", BUY, 1, "1.00", {59: 3}))
    cases = [
        ({585: 7}, "call put phlx share"),
        ({585: 7, 54: SELL}, "put"),
        ({585: 7, 1: "A"}, "call"),
        ({585: 1, 55: PUT}, "put"),
        ({585: 1, 48: PUT, 22: 8}, "put"),
        ({585: 1, 55: "XYZ", 541: 20350119, 201: 1, 202: 50}, "call"),
        ({585: 1, 55: "XYZ"}, "call put"),
        ({585: 1, 55: PHLX, 54: SELL}, ""),
        ({585: 2, 311: "XYZ"}, "call put"),
        ({585: 3, 460: 5}, "call put phlx share"),
        ({585: 3, 460: 4}, ""),
        ({585: 4, 461: "OCASPS"}, "call phlx"),
        ({585: 4, 461: "OXXXXX"}, "call put phlx"),
        ({585: 5, 167: "CS"}, "share"),
        ({585: 6, 336: "ABC"}, "phlx"),
        ({585: 8, **party("DESK", 11)}, "put"),
        ({585: 8, **party("EAM1", 1)}, "call put phlx share"),
        ({585: 8, **party("EAM2", 1)}, ""),
    ]
    for request, ids in cases:
        assert live_ids(eam, request) == ids.split(), request
    assert live_ids(venue.logon("DROP"), {585: 2, 311: "XYZ"}) == ["call", "put"]


def test_a_mass_status_that_names_nothing_is_refused(venue):
    eam = venue.logon("EAM1")
    for request in [{585: 1, 55: "NO"}, {585: 2, 311: "NO"}, *({585: scope} for scope in (1, 3, 4, 5, 6, 8))]:
        assert eam.answer("AF", {584: "m", **request}).pick(35, 372, 379) == ("j", "AF", "m")


@pytest.mark.parametrize("version", [FIX44])
def test_long_answers_come_in_slices_and_in_turn(venue, monkeypatch):
    monkeypatch.setattr(answers, "ALLOWANCE", 1)
    monkeypatch.setattr(answers, "MAX_WAITING", 2)
    eam = venue.logon("EAM1")
    for name in "abc":
        eam.ask("D", order(name, BUY, 1, "1.00"))
    eam.socket.sendall(b"".join(eam.encode("AF", {584: each, 585: 7}) for each in "123"))
    refusal, *reports = [eam.receive() for _ in range(7)]
    assert refusal.pick(35, 379) == ("j", "3")
    assert picks(reports, 584, 11) == [(request, name) for request in "12" for name in "abc"]


def test_the_status_of_a_series_or_of_each_in_a_class(venue):
    eam = venue.logon("EAM1")
    answer = eam.answer("e", {324: "s", 55: SERIES, 263: 0})
    assert answer.pick(35, 324, 55, 325, 326) == ("f", "s", SERIES, "N", "17")
    assert eam.answer("e", {324: "s", 55: "NO", 263: 0}).pick(35, 324, 326) == ("f", "s", "20")
    venue.operate("classes/XYZ/halt")
    assert picks(eam.drain(), 324) == [(None,)] * 3
    assert picks(eam.ask("e", {324: "s", 55: "XYZ", 263: 0}), 55, 326) == [(SERIES, "2"), (PUT, "2")]


def test_the_status_of_a_class_or_of_all(venue, version):
    eam = venue.logon("EAM1")
    assert eam.answer("g", {335: "t", 336: "ABC", 263: 0}).pick(35, 335, 336, 340) == ("h", "t", "ABC", "2")
    assert picks(eam.ask("g", {335: "t", 263: 0}), 336) == [("XYZ",), ("ABC",), ("ETF",)]
    refusal = eam.answer("g", {335: "t", 336: "NO", 263: 0})
    assert refusal.pick(379, 340, 567) == (("t", None, None) if version == FIX42 else (None, "6", "1"))


def test_a_subscriber_hears_changes_once_under_its_id_until_it_stops(venue):
    eam = venue.logon("EAM1")
    eam.ask("e", {324: "s", 55: PUT, 263: 1})
    eam.ask("g", {335: "t", 263: 1})
    venue.operate("classes/XYZ/halt")
    assert picks(eam.drain(), 324, 335, 325) == [(None, None, "Y"), ("s", None, "Y"), (None, "t", "Y")]
    assert eam.ask("e", {324: "s", 55: PUT, 263: 2}) == eam.ask("g", {335: "t", 263: 2}) == []
    venue.operate("classes/XYZ/open")
    assert picks(eam.drain(), 324, 335) == [(None, None)] * 3


def test_a_subscriber_hears_its_series_when_a_large_class_moves(open_venue):
    venue = open_venue(venue_config(listed=classes(series=CHAIN)))
    eam = venue.logon("EAM1")
    eam.ask("e", {324: "s", 55: CHAIN[-1], 263: 1})
    venue.operate("classes/XYZ/halt")
    assert picks(eam.drain(), 35, 324, 326) == [("f", "s", "2"), ("h", None, None)]


def test_subscriptions_have_limits_and_end_with_the_connection(venue, monkeypatch):
    monkeypatch.setattr(subscriptions, "MAX_SUBSCRIPTIONS", 2)
    monkeypatch.setattr(subscriptions, "MAX_FOR_A_SUBJECT", 1)
    eam = venue.logon("EAM1")
    requests = [("a", PUT, 1), ("a", PHLX, 1), ("b", PUT, 1), ("b", PHLX, 1), ("c", "ETF", 1), ("d", PUT, 2)]
    types = [eam.answer("e", {324: name, 55: symbol, 263: kind})[35] for name, symbol, kind in requests]
    assert types == list("fjjfjj")
    eam.logout()
    assert venue.logon("EAM1", seq=eam.seq).answer("e", {324: "a", 55: PUT, 263: 1})[35] == "f"
