"""Who is told what: drop copies, members that are away, throttled requests and restarts."""

import random

from msgspec.structs import replace

from exchange.commands import NewOrder
from gateway.config.load import load_config
from tests.fixapp.rig import (
    BUY,
    FIX42,
    FIX44,
    MEMBERS,
    PHLX,
    SELL,
    cancel,
    classes,
    cross,
    entry,
    market_data,
    mass_quote,
    member,
    order,
    picks,
    quote,
    venue_config,
)
from tests.support.process import SERIES
from tests.support.wire import timestamp


def requests():
    """One of each kind."""
    return [
        ("D", order("d", BUY, 1, "1.00", {1: "A", 59: 0, 77: "O", 204: 0})),
        ("F", cancel("f", "d", BUY)),
        ("G", order("g", BUY, 1, "1.00", {41: "d"})),
        ("H", {11: "d", 55: SERIES, 54: BUY}),
        ("q", {11: "q", 530: 1, 55: SERIES, 60: timestamp()}),
        ("s", cross("s", BUY, 10, "2.10", {9373: "F"})),
        ("i", mass_quote("i", [entry("e", 1, 2)])),
        ("S", quote("S", 1, 2)),
        ("Z", {117: "Z", 298: 1, 295: [{55: SERIES}]}),
        ("V", market_data("V", 0)),
        ("x", {320: "x", 559: 0, 55: "XYZ"}),
        ("c", {320: "c", 321: 3, 55: "XYZ"}),
    ]


def test_a_drop_copy_gets_its_firms_reports_in_its_own_version(venue, version):
    other_version = FIX44 if version == FIX42 else FIX42
    drop, eam, stranger = venue.logon("DROP", other_version), venue.logon("EAM1"), venue.logon("EAM2")
    stranger.ask("D", order("theirs", SELL, 1, "1.00"))
    by_terms = {55: "XYZ", 541: "20350119", 201: 1, 202: 50, 1: "ACC", 77: "O" if version == FIX42 else "R"}
    reports = eam.ask("D", order("ours", BUY, 2, "1.00", by_terms))
    reports += eam.ask("D", order("refused", "8" if version == FIX42 else "B", 2, "1.00"))
    eam.ask("H", {11: "ours", 55: SERIES, 54: BUY})
    copies = drop.drain()
    assert len(copies) == 3
    assert picks(copies, 37, 11, 17, 39, 55, 1, 14) == picks(reports, 37, 11, 17, 39, 55, 1, 14)
    owner = ("EAM1", None, None) if other_version == FIX42 else (None, "EAM1", "Y")
    assert set(picks(copies, 109, 448, 797)) == {owner}


def test_a_fill_while_logged_off_comes_by_resend(venue):
    away = venue.logon("EAM2")
    away.ask("D", order("a", SELL, 1, "1.00"))
    away.logout()
    venue.logon("EAM3").ask("D", order("b", BUY, 1, "1.00"))
    resent = venue.logon("EAM2", seq=away.seq).ask("2", "7=1|16=0")
    assert [each.pick(11, 39, 43) for each in resent if each[35] == "8"] == [("a", "0", "Y"), ("a", "2", "Y")]


def test_exec_ids_and_echoes_outlive_a_restart_and_a_member(open_venue):
    venue = open_venue()
    eam, padded = venue.logon("EAM1"), "XYZ   350119C00050000"
    before = eam.ask("D", order("a", BUY, 2, "1.00", {55: padded, 1: "ACC"}))
    before += eam.ask("D", order("bad", BUY, 0, "1.00"))
    venue.stop()
    venue = open_venue(venue_config(MEMBERS.replace(member("EAM3", "eam"), "")))
    after = venue.logon("EAM1", seq=eam.seq).ask("D", order("b", SELL, 1, "1.00"))
    assert after[-1].pick(11, 55, 1, 32) == ("a", padded, "ACC", "1")
    assert len({report[17] for report in before + after}) == 5


def test_a_partition_numbers_its_reports_from_its_own_first_id(open_venue, monkeypatch):
    def load_as_partition(path):
        config = load_config(path)
        return replace(config, listing=replace(config.listing, first_id=10**12 + 1))

    monkeypatch.setattr("tests.fixapp.rig.load_config", load_as_partition)
    eam = open_venue().logon("EAM1")
    reports = eam.ask("D", order("a", BUY, 1, "1.00")) + eam.ask("D", order("b", SELL, 1, "1.00"))
    assert picks(reports, 17) == [(f"100000000000{end}",) for end in ("1", "2", "1S", "1B")]


def test_linkage_and_the_manual_queue_are_told(open_venue):
    venue = open_venue(venue_config(listed=classes("linkage = true")))
    eam = venue.logon("EAM1")
    for series in (SERIES, PHLX):
        venue.operate(f"away/CBOE/{series}", {"ask": "2.10", "ask_size": 10}, "PUT")
    held = eam.ask("D", order("a", BUY, 5, "2.20")) + eam.ask("D", order("m", BUY, 5, "2.20", {55: PHLX}))
    assert picks(held, 150, 148) == [
        ("0", None),
        (None, "Held for Linkage"),
        ("0", None),
        (None, "Held for manual handling"),
    ]
    venue.advance(100)
    assert picks(eam.drain(), 11, 39, 31, 30) == [("a", "2", "2.10", "CBOE")]


def test_an_order_that_did_not_come_over_fix_is_reported_in_latin_1(venue):
    eam = venue.logon("EAM1")
    assert venue.execute(NewOrder("EAM1", "caf\xe9\u20ac\x0158=x", SERIES, "buy", 100, 1, "customer")) is None
    assert picks(eam.drain(), 11, 150, 58) == [("caf\xe9??58=x", "0", None)]


def test_a_throttled_request_is_refused_in_the_form_of_its_type(open_venue, version):
    venue = open_venue(venue_config(MEMBERS.replace('id = "MM1"\n', 'id = "MM1"\nmax_rate = 1\n')))
    maker = venue.logon("MM1")
    # In one write, so that all are read within the second that the first uses up.
    messages = [maker.encode("H", {11: "first", 55: SERIES, 54: BUY})]
    maker.socket.sendall(b"".join(messages + [maker.encode(*request) for request in requests()]))
    _, *answers = maker.drain()
    assert "".join(answer[35] for answer in answers) == (
        "899jj88bbbYdd" if version == FIX42 else "899jr88bbbYyd"
    )
    assert len({answer[58].split(": ", 1)[-1] for answer in answers if answer[35] == "b"}) == 1
    assert all("rate" in answer[58] for answer in answers if answer[35] != "y")
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["bid"] is None


def test_a_request_that_lacks_any_one_field_is_still_answered(venue):
    maker = venue.logon("MM1")
    for msg_type, fields in requests():
        for tag in fields:
            fresh = {11: f"{msg_type}{tag}"} if 11 in fields and msg_type != "H" else {}
            assert_answered(maker.ask(msg_type, fields | fresh | {tag: None}))


def assert_answered(answers):
    assert answers
    assert not any("exchange failed" in answer.get(58, "") for answer in answers), answers


def test_odd_values_get_valid_answers_and_harm_no_one(venue):
    odd = [
        "0",
        "-1",
        "1.",
        ".5",
        "00001",
        "9" * 400,
        "0." + "0" * 99,
        "\xff\xb2",
        " ",
        "[N/A]",
        "Z",
        "XYZ",
        None,
    ]
    chance, bystander, maker = random.Random(1), venue.logon("EAM2"), venue.logon("MM1")

    def spoil(fields):
        tag = chance.choice(list(fields))
        nested = isinstance(fields[tag], list)
        return fields | {tag: [spoil(fields[tag][0]), *fields[tag][1:]] if nested else chance.choice(odd)}

    for turn in range(30):
        for msg_type, fields in requests():
            fresh = {11: f"{msg_type}{turn}"} if 11 in fields and msg_type != "H" else {}
            assert_answered(maker.ask(msg_type, spoil(fields | fresh)))
    assert bystander.answer("D", order("a", BUY, 1, "0.05"))[150] == "0"
