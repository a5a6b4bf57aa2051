"""What order-management systems send, and what they expect back."""

import pytest

from tests.fixapp.rig import (
    BUY,
    FIX42,
    FIX44,
    PUT,
    SELL,
    cancel,
    cross,
    entry,
    flatten,
    market_data,
    mass_quote,
    order,
    picks,
    quote,
)
from tests.support.process import SERIES

ROUTING = {50: "TRADER7", 142: "US,IL", 57: "OPTS", 115: "CLIENTA"}
REVERSED = {57: "TRADER7", 143: "US,IL", 50: "OPTS", 128: "CLIENTA"}
PARTIES = [{448: "DESK1", 447: "D", 452: 11, 802: [{523: "Ann", 803: 2}]}, {448: "0999", 447: "D", 452: 4}]
FIRMS = {109: "CLIENT", 76: "BROKER", 439: "0999", 440: "ACCT"}
TERMS = {55: "XYZ", 167: "OPT", 200: "203501", 205: 19, 201: 1, 202: "50"}
BY_ID = {55: "XYZ", 48: SERIES, 22: 8}


def has(message, fields):
    return {tag: message.get(tag) for tag in fields} == {tag: str(value) for tag, value in fields.items()}


def part_filled(venue):
    """EAM1, whose order x has bought 7 of 10, and the OrderID."""
    eam = venue.logon("EAM1")
    order_id = eam.answer("D", order("x", BUY, 10, "1.00"))[37]
    venue.logon("EAM2").ask("D", order("hit", SELL, 7, "1.00"))
    eam.drain()
    return eam, order_id


def test_every_kind_of_answer_reverses_the_routing(venue, version):
    eam, maker = venue.logon("EAM1"), venue.logon("MM1")
    accepted = eam.answer("D", ROUTING | order("a", BUY, 1, "0.05"))
    assert has(accepted, REVERSED)
    assert accepted.get(32) == ("0" if version == FIX42 else None)
    requests = [
        (eam, "D", order("off-tick", BUY, 1, "0.01")),
        (eam, "D", {11: "invalid"}),
        (eam, "G", order("b", BUY, 2, "0.05", {41: "a"})),
        (eam, "F", cancel("c", "unknown", BUY)),
        (eam, "H", {11: "unknown"}),
        (eam, "q", {11: "m", 530: 7}),
        (eam, "s", cross("x", BUY, 1, "1.00")),
        (eam, "V", market_data("v", 0)),
        (eam, "x", {320: "l", 559: 4}),
        (eam, "R", {131: "unsupported"}),
        (maker, "S", quote("q", "2.00", "2.20")),
        (maker, "Z", {117: "z", 298: 4}),
    ]
    for member, msg_type, fields in requests:
        answers = member.ask(msg_type, ROUTING | fields)
        assert answers and all(has(each, REVERSED) for each in answers), answers


def test_session_messages_reverse_the_logons_sub_ids(venue):
    eam = venue.connect("EAM1")
    eam.send("A", "50=DESK|57=OPTS|98=0|108=600")
    assert eam.receive().pick(35, 57, 50) == ("A", "DESK", "OPTS")


def test_a_cancel_or_replace_may_come_from_another_desk(venue, version):
    eam = venue.logon("EAM1")
    eam.ask("D", ROUTING | order("a", BUY, 5, "1.00", {526: "FIRST", 1: "ACC"}))
    eam.ask("G", {50: "SECOND"} | order("b", BUY, 6, "1.00", {41: "a", 526: "NEXT"}))
    eam.ask("G", {50: "REFUSED"} | order("c", BUY, 6, "1.01", {41: "b"}))
    venue.logon("EAM2").ask("D", order("hit", SELL, 1, "1.00"))
    (fill,) = eam.drain()
    assert fill.pick(57, 128, 1, 526) == ("SECOND", None, "ACC", None if version == FIX42 else "NEXT")
    assert eam.answer("F", {50: "THIRD"} | cancel("d", "b", BUY)).pick(150, 57, 1) == ("4", "THIRD", "ACC")


def test_what_was_sent_comes_back_to_the_end_and_after_a_restart(venue, version):
    eam, drop = venue.logon("EAM1"), venue.logon("DROP")
    said = FIRMS | {47: "P"} if version == FIX42 else {526: "SECOND", 528: "P"}
    sent = ROUTING | order("a", BUY, 1, "1.00", TERMS | said | {59: 1, 453: PARTIES})
    reports = eam.ask("D", sent) + eam.ask("D", sent | {11: "refused", 202: "51"})
    venue.logon("EAM2").ask("D", order("hit", SELL, 1, "1.00"))
    reports += eam.drain()
    copies, seq = drop.drain(), eam.seq
    venue.stop()
    venue.start()
    eam = venue.logon("EAM1", seq=seq)
    resent = [each for each in eam.ask("2", {7: 1, 16: 0}) if each[35] == "8"]
    finished = eam.answer("H", {11: "a"})
    for three in (reports, copies, resent):
        assert picks(three, 39, 202) == [("0", "50"), ("8", "51"), ("2", "50")]
    for report in [*reports, *copies, *resent, finished]:
        assert has(report, REVERSED | said | {55: "XYZ", 167: "OPT", 201: 1, 59: 1}), report
        if version == FIX44:
            assert (report.all(448)[-2:], report[523], report[541]) == (["DESK1", "0999"], "Ann", "20350119")
    assert {copy[115 if version == FIX42 else 448] for copy in copies} == {"EAM1"}


def test_parties_are_respelt_for_the_other_version(venue, version):
    eam, drop = venue.logon("EAM1"), venue.logon("DROP", FIX44 if version == FIX42 else FIX42)
    said = FIRMS | {47: "P"} if version == FIX42 else {453: PARTIES, 528: "P"}
    eam.ask("D", ROUTING | order("a", BUY, 1, "1.00", said))
    (copy,) = drop.drain()
    if version == FIX42:
        assert (copy.all(448), copy.all(452)) == (["EAM1", "BROKER", "CLIENT", "0999"], ["1", "1", "3", "4"])
        assert copy.pick(523, 528) == ("ACCT", "P")
    else:
        assert copy.pick(109, 439, 47) == ("EAM1", "0999", "P")
    eam.logout()
    eam = venue.logon("EAM1", drop.version, eam.seq)
    (resent,) = [each for each in eam.ask("2", {7: 1, 16: 0}) if each[35] == "8"]
    assert has(resent, REVERSED | {32: 0})


def test_only_a_customer_goes_ahead(venue):
    rival, eam, seller = venue.logon("EAM2"), venue.logon("EAM1"), venue.logon("EAM3")
    others = [{47: "P"}, {47: "W"}, {47: "R"}, {528: "R"}, {528: "A", 529: "4"}, {582: 1}, {581: 3}]
    for n, said in enumerate(others):
        assert rival.answer("D", order(f"h{n}", BUY, 10, "1.00", said))[150] == "0"
    eam.ask("D", order("public", BUY, 10, "1.00", {47: "A"}))
    seller.ask("D", order("hit", SELL, 10, "1.00"))
    assert eam.ask("H", {11: "public"})[-1][14] == "10"
    assert "717(g)" in eam.answer("D", order("maker", BUY, 1, "1.00", {528: "P", 529: "5"}))[58]


def test_what_would_be_another_trade_is_refused(venue):
    eam = venue.logon("EAM1")
    wrong = [
        {167: "FUT"}, {231: 10}, {63: 1}, {120: "EUR"}, {121: "Y"}, {947: "EUR"}, {236: "4.5"}, {192: 5},
        {232: [{233: "MINQTY", 234: 5}]}, {48: PUT}, {55: "ABC", 48: SERIES}, {205: 20},
        {55: "ETF", 167: "OPT"}, {55: "ETF", 65: "WI"},
    ]  # fmt: skip
    for n, said in enumerate(wrong):
        assert eam.answer("D", order(f"w{n}", BUY, 1, "1.00", said))[150] == "8", said
    assert eam.answer("D", order("ok", BUY, 1, "1.00", {231: "100.0", 63: 0, 48: "0378", 22: 1}))[150] == "0"
    assert "4096" in eam.answer("D", order("long", BUY, 1, "1.00", {526: "x" * 5000}))[58]


def test_security_id_names_a_series_everywhere(venue):
    eam, maker = venue.logon("EAM1"), venue.logon("MM1")
    for n, name in enumerate([BY_ID | {167: "OPT"}, BY_ID | {55: "[N/A]"}, {55: None, 48: SERIES}]):
        assert eam.answer("D", order(f"o{n}", BUY, 1, "0.05", name)).pick(150, 48) == ("0", SERIES)
    eam.ask("D", order("keep", BUY, 1, "0.05", {55: PUT}))
    eam.ask("q", {11: "unclear", 530: 1, 55: "XYZ", 48: "12345", 22: 1})
    assert picks(eam.ask("q", {11: "m", 530: 1, **BY_ID})[1:], 11) == [("o0",), ("o1",), ("o2",)]
    assert eam.answer("H", {11: "keep"})[39] == "0"
    entries = [entry("call", "2.00", "2.20", BY_ID), entry("put", "2.00", "2.20", BY_ID | {48: PUT})]
    assert maker.answer("i", mass_quote("q", entries))[297] == "0"
    assert eam.answer("V", market_data("v", 0) | {146: [BY_ID]}).all(270) == ["2.00", "2.20"]
    maker.ask("Z", {117: "z", 298: 1, 295: [BY_ID]})
    assert [venue.http("GET", f"/api/series/{each}")[1]["ask_size"] for each in (SERIES, PUT)] == [0, 10]


def test_a_quotes_answers_give_back_what_was_sent(venue, version):
    maker, said = venue.logon("MM1"), {1: "BOOK7", 453: PARTIES}
    ack = maker.answer("S", ROUTING | quote("q", "2.00", "2.20", said))
    assert ack.all(448) == ([] if version == FIX42 else ["DESK1", "0999"])
    refused = maker.answer("S", quote("q", "2.00", "2.20", BY_ID | {647: 5}))
    assert refused.pick(297, 48, 57) == ("5", SERIES, None)
    venue.logon("EAM1").ask("D", order("hit", SELL, 1, "2.00"))
    (fill,) = maker.drain()
    assert has(fill, REVERSED | {1: "BOOK7", 32: 1})


def test_a_cancel_or_replace_may_give_fewer_terms_if_they_agree(venue):
    eam = venue.logon("EAM1")
    eam.ask("D", order("a", BUY, 5, "1.00", TERMS))
    for n, wrong in enumerate([{202: "55"}, {201: 0}, {200: "203502"}, {55: "ABC"}, {48: PUT}]):
        assert eam.answer("F", {11: f"w{n}", 41: "a", 55: "XYZ", **wrong}).pick(35, 39) == ("9", "0")
    assert eam.answer("G", {11: "b", 41: "a", 38: 4}).pick(150, 38, 44) == ("5", "4", "1.00")
    assert eam.answer("G", {11: "c", 41: "b", 44: "1.05"}).pick(150, 38, 44) == ("5", "4", "1.05")
    assert eam.answer("F", cancel("d", "c", BUY, TERMS | {205: None}))[150] == "4"


def test_an_order_id_alone_names_a_members_own_order(venue):
    eam, order_id = part_filled(venue)
    other_id = eam.answer("D", order("other", BUY, 1, "0.50"))[37]
    stranger = venue.logon("EAM3")
    assert stranger.answer("F", {11: "c", 37: order_id}).pick(35, 102, 37) == ("9", "1", "NONE")
    assert stranger.answer("H", {37: order_id})[39] == "8"
    assert eam.answer("F", {11: "mixed", 41: "x", 37: other_id})[35] == "9"
    assert eam.answer("G", {11: "y", 37: order_id, 38: 9}).pick(150, 41, 151) == ("5", "x", "2")
    assert eam.answer("F", {11: "z", 37: order_id}).pick(150, 41) == ("4", "y")
    assert eam.answer("H", {37: order_id}).pick(11, 39, 14) == ("y", "4", "7")
    assert eam.answer("F", {11: "late", 37: order_id}).pick(35, 102, 39, 41) == ("9", "0", "4", "y")


def test_a_refused_duplicate_reports_the_order_as_it_stands(venue):
    eam, order_id = part_filled(venue)
    standing = {150: 8, 37: order_id, 39: 1, 38: 10, 14: 7, 151: 3}
    assert has(eam.answer("D", order("x", BUY, 20, "1.00")), standing | {103: 6})
    assert has(eam.answer("D", order("x", BUY, 20, "1.00", {40: 3})), standing)
    assert has(eam.ask("s", cross("x", BUY, 5, "1.00"))[0], standing | {103: 6})


@pytest.mark.parametrize("size", [7, 3])
def test_a_replace_down_to_what_has_filled_ends_the_order(venue, size):
    eam, _ = part_filled(venue)
    replaced = eam.answer("G", order("y", BUY, size, "1.00", {41: "x"}))
    assert has(replaced, {150: 5, 39: 2, 41: "x", 38: 7, 14: 7, 151: 0})
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["bid_size"] == 0
    assert eam.answer("H", {11: "y"})[39] == "2"


def test_an_earlier_id_does_not_make_a_live_order_look_dead(venue):
    eam, order_id = part_filled(venue)
    eam.ask("G", order("y", BUY, 9, "1.00", {41: "x"}))
    assert eam.answer("H", {11: "x"}).pick(11, 41, 39) == ("y", "x", "1")
    stale = eam.answer("F", cancel("c", "x", BUY))
    assert stale.pick(35, 37, 39) == ("9", order_id, "1")
    assert "the latest is y" in stale[58]


def test_requests_sent_together_see_each_others_effects(venue):
    eam = venue.logon("EAM1")
    requests = [
        ("D", order("a", BUY, 5, "1.00")),
        ("G", {11: "b", 41: "a", 44: "1.05"}),
        ("G", {11: "c", 41: "b", 38: 2}),
    ]
    eam.socket.sendall(b"".join(eam.encode(kind, flatten(fields)) for kind, fields in requests))
    assert picks(eam.drain(), 38, 44) == [("5", "1.00"), ("5", "1.05"), ("2", "1.05")]


def test_an_off_tick_order_during_an_auction_is_told_of_tag_9370(venue):
    venue.quoters()
    responder = venue.logon("QUIET")
    assert "9370" not in responder.answer("D", order("early", SELL, 5, "2.13"))[58]
    venue.logon("EAM1").ask("s", cross("x", BUY, 10, "2.15"))
    assert "9370=1" in responder.answer("D", order("r", SELL, 5, "2.13"))[58]
