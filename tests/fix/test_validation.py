"""Garbled and invalid messages. Numbered as the FIX Session Layer test cases are."""

import pytest

from tests.fix.rig import ORDER, member, pick
from tests.support.wire import frame

D = f"11=a|{ORDER}"
ENTRY = "299=e|55=XYZ350119C00050000|132=1.00|133=1.10|134=5|135=5|"
SIDES = "54=1|11=a|38=5|204=0|54=2|11=b|38=5|528=P|"
CROSS_TERMS = "55=XYZ350119C00050000|40=2|44=1.05|"


def with_length(message, change):
    length = message.split(b"\x01")[1]
    return message.replace(length, b"9=%d" % (int(length[2:]) + change), 1)


GARBLINGS = {
    "3b checksum": lambda message: message.replace(b"11=a", b"11=b"),
    "3e short checksum": lambda message: message[:-4] + b"7\x01",
    "3e no checksum": lambda message: message[:-7],
    "2m short length": lambda message: with_length(message, -9),
    "2m long length": lambda message: with_length(message, 9),
    "2m no length": lambda message: b"8=FIX.4.4\x019=x\x0135=D\x01",
    "2t order": lambda message: frame("34=2|35=0|"),
    "2t no begin": lambda message: message[10:],
    "2d tag": lambda message: frame("35=0|34=2|4garbled9=x|", message[2:9].decode()),
    "2d after a fault": lambda message: frame("35=0|34=2|999=x|no tag|", message[2:9].decode()),
    "3c noise": lambda message: bytes(range(256)) + b"8=FI",
}


@pytest.mark.parametrize("garble", GARBLINGS.values(), ids=GARBLINGS)
async def test_a_garbled_message_is_ignored_and_keeps_no_number(rig, client, garble):
    assert await client.say(garble(client.order("a", 2))) == []
    assert await client.in_step()
    assert rig.app.messages == []


@pytest.mark.parametrize(
    ("msg_type", "body", "tag", "reason"),
    [
        ("0", "999=x|", 999, 0),  # 14a
        ("0", "0=x|", 0, 0),
        ("0", "-1=x|", -1, 0),
        ("D", D + "5000=x|", 5000, 0),
        ("i", f"296=1|302=1|295=2|{ENTRY}5000=x|{ENTRY}", 5000, 0),
        ("D", ORDER, 11, 1),  # 14b
        ("D", D.replace("54=1|", ""), 54, 1),
        ("D", "11=a|54=1|40=1|", 55, 1),
        ("1", "", 112, 1),
        ("2", "7=1|", 16, 1),
        ("s", f"548=x|552=2|54=1|38=5|54=2|11=b|{CROSS_TERMS}", 11, 1),
        ("0", "55=XYZ|", 55, 2),  # 14c
        ("D", D + "79=outside|", 79, 2),
        ("D", D + "9374=Y|", 9374, 2),
        ("D", D + "58=|", 58, 4),  # 14d
        ("D", D.replace("21=1", "21=4"), 21, 5),  # 14e
        ("D", D + "167=BOO|", 167, 5),
        ("D", D + "204=3|", 204, 5),
        ("D", D + "18=1 ~|", 18, 5),
        ("D", D + "354=2|355=abc|", 354, 5),
        ("D", D + "354=900|355=abc|", 354, 5),
        ("D", D + "78=10001|", 78, 5),
        ("D", D.replace("38=1", "38=+200"), 38, 6),  # 14f
        ("D", D.replace("44=2.00", "44=2e0"), 44, 6),
        ("D", D.replace("44=2.00", "44=NaN"), 44, 6),
        ("D", D.replace("38=1", "38=" + "9" * 5000), 38, 6),
        ("D", D.replace("54=1", "54=11"), 54, 6),
        ("D", D + "60=20301301-00:00:00|", 60, 6),
        ("D", D + "78=-1|", 78, 6),
        ("*", "", 35, 11),  # 2q
        ("D", D + "40=1|", 40, 13),  # 14h
        ("i", f"296=1|302=1|295=1|{ENTRY}132=1.05|", 132, 13),
        ("D", D + "50=desk|", 50, 14),  # 14g
        ("D", D + "10=000|58=x|", 10, 14),
        ("D", D + "93=1|89=x|58=x|", 58, 14),
        ("i", "296=1|302=1|295=1|55=XYZ|299=e|", 55, 15),  # 14j
        ("i", f"296=1|302=1|295=2|{ENTRY}{ENTRY[6:]}", 55, 15),
        ("D", D + "386=3|336=A|336=B|", 386, 16),  # 14i
        ("D", D + "386=1|336=A|336=B|", 386, 16),
        ("D", D + "386=0|336=A|", 386, 16),
        ("i", f"296=2|302=1|295=2|{ENTRY}302=2|295=1|{ENTRY}", 295, 16),
        ("s", f"548=x|552=3|{SIDES}{CROSS_TERMS}", 552, 16),
    ],
    ids=lambda value: str(value)[-24:],
)
async def test_14_an_invalid_message_gets_one_reject_and_uses_its_number(
    rig, client, version, msg_type, body, tag, reason
):
    code = None if version == "FIX.4.2" and reason > 11 else str(reason)
    for seq in "23":  # the second time, the parser has seen its shape
        (reply,) = await client.ask(msg_type, body)
        assert reply.pick(35, 45, 371, 372, 373) == ("3", seq, str(tag), msg_type, code)
        assert f"tag {tag}" in reply[58]
    assert await client.in_step()
    assert rig.app.messages == []


@pytest.mark.parametrize(
    ("header", "tag", "reason"),
    [({56: None}, 56, 1), ({49: ""}, 49, 4), ({52: None}, 52, 1), ({52: "noon"}, 52, 6), ({35: ""}, 35, 4)],
)
@pytest.mark.parametrize("msg_type", ["0", "E"])
async def test_14b_14d_a_fault_in_the_header_is_rejected_likewise(client, msg_type, header, tag, reason):
    assert pick(await client.ask(msg_type, header=header), 35, 371, 373) == [("3", str(tag), str(reason))]
    assert await client.in_step()


@pytest.mark.parametrize("seq", [None, "", "two", "-2", "9" * 5000], ids=lambda seq: str(seq)[:4])
async def test_a_message_with_no_usable_number_ends_the_connection(client, seq):
    (reply,) = await client.ask("0", header={34: seq})
    assert reply[35] == "5" and "MsgSeqNum" in reply[58]
    assert client.closed


async def test_2i_another_begin_string_gets_a_logout(client, version):
    other = "FIX.4.4" if version == "FIX.4.2" else "FIX.4.2"
    assert pick(await client.ask("0", version=other), 8, 35, 58) == [(version, "5", "Incorrect BeginString")]
    assert await client.ask("5") == []
    assert client.closed


@pytest.mark.parametrize("header", [{49: "EAM2"}, {56: "ELSEWHERE"}])
async def test_2k_another_comp_id_gets_a_reject_and_a_logout(rig, client, header):
    replies = await client.ask("D", D, header=header)
    assert pick(replies, 35, 45, 373) == [("3", "2", "9"), ("5", None, None)]
    await rig.wait(2)
    assert client.closed and rig.app.messages == []
    await rig.logon(seq=3)


@pytest.mark.parametrize("seconds", [-121, 121])
async def test_2n_2o_sending_time_must_be_within_two_minutes(rig, client, seconds):
    assert await client.ask("0", header={52: rig.stamp(seconds * 119 / 121)}) == []
    replies = await client.ask("0", header={52: rig.stamp(seconds)})
    assert pick(replies, 35, 371, 373) == [("3", "52", "10"), ("5", None, None)]


@pytest.mark.parametrize("decimals", ["", ".123", ".123456", ".123456789"])
async def test_timestamps_of_any_precision_are_read_and_ours_have_milliseconds(rig, client, decimals):
    time = rig.stamp()[:17] + decimals
    (reply,) = await client.ask("D", f"{D}60={time}|", header={52: time, 43: "Y", 122: rig.stamp(0.1)[:17]})
    assert reply.pick(35, 52) == ("8", rig.stamp()[:17] + ".000")


async def test_2r_a_standard_type_that_we_do_not_take_gets_a_business_reject(client, version):
    assert pick(await client.ask("8", "37=x|17=y|"), 35, 45, 372, 380) == [("j", "2", "8", "3")]
    assert pick(await client.ask("AE"), 35, 373) == [("3", "11") if version == "FIX.4.2" else ("j", None)]


async def test_a_value_must_be_one_of_the_members_version(client, version):
    replies = await client.ask("D", D.replace("54=1", "54=B"))
    assert pick(replies, 35, 373) == [("3", "5") if version == "FIX.4.2" else ("8", None)]


async def test_a_reject_goes_back_by_the_route_that_its_message_came(client):
    (reply,) = await client.ask("D", ORDER, header={115: "FIRM", 116: "DESK", 145: "CHI"})
    assert reply.pick(128, 129, 144, 115) == ("FIRM", "DESK", "CHI", None)


async def test_15_fields_may_come_in_any_order_within_header_and_body(rig, client, version):
    text = f"35=D|56=PIMEX|52={rig.stamp()}|50=desk|49=EAM1|34=002|40=1|54=1|55=XYZ|11=a|"
    assert pick(await client.say(frame(text, version)), 11) == ["a"]


async def test_21_a_group_may_be_empty(rig, client):
    await client.ask("D", f"78=0|{D}")
    assert rig.app.messages[0].groups == {78: []}


async def test_groups_that_we_do_not_use_are_passed_on(rig, client):
    parties = "453=2|448=A|452=3|447=D|802=1|523=sub|803=1|448=B|"
    await client.ask("D", f"{parties}{D}78=1|79=fund|80=1|528=A|204=0|541=20350119|205=19|9370=7|")
    (message,) = rig.app.messages
    assert [party.values[448] for party in message.groups[453]] == ["A", "B"]
    assert message.groups[453][0].groups[802][0].values == {523: "sub", 803: "1"}
    assert message.groups[78][0].values == {79: "fund", 80: "1"}
    assert message.values[9370] == "7"


async def test_a_cross_may_have_many_sides_before_or_after_its_terms(rig, client):
    sides = f"552=4|{SIDES}{SIDES}"
    await client.ask("s", f"548=x|549=1|550=0|{sides}{CROSS_TERMS}9373=S|")
    await client.ask("s", f"{CROSS_TERMS}548=x|{sides}9373=S|")
    assert [(len(each.groups[552]), each.values[9373]) for each in rig.app.messages] == [(4, "S")] * 2


async def test_an_entry_leaves_a_tag_that_it_already_has_to_its_message(rig, client):
    await client.ask("i", f"296=1|302=1|295=1|{ENTRY}60=20300101-00:00:01|60=20300101-00:00:02|")
    assert rig.app.messages[0].values[60] == "20300101-00:00:02"


@pytest.mark.parametrize(
    ("header", "body", "tag"), [({}, "354=10|355=a|10=000|b|", 355), ({212: 10, 213: "a|10=000|b"}, "", 213)]
)
async def test_the_declared_bytes_of_a_data_field_are_data(rig, client, header, body, tag):
    for _ in range(2):
        await client.ask("D", body + D, header=header)
    assert [message.values[tag] for message in rig.app.messages] == ["a\x0110=000\x01b"] * 2


async def test_unknown_tags_are_dropped_for_a_member_that_may_send_them(make_rig):
    rig = make_rig([member(allow_unknown_tags=True)])
    client = await rig.logon(extra="7000=x|")
    for _ in range(2):
        await client.ask("i", f"5000=x|296=1|302=1|295=2|299=f|5001=y|55=XYZ|{ENTRY}", header={5002: "z"})
    for message in rig.app.messages:
        assert message.groups[296][0].groups[295][0].values == {299: "f", 55: "XYZ"}
    assert len(rig.app.messages) == 2
    assert pick(await client.ask("0", "55=XYZ|"), 373) == ["2"]


async def test_a_fault_in_the_application_is_a_reject_and_the_session_goes_on(rig, client):
    rig.app.on_message = lambda *_: 1 / 0
    assert pick(await client.ask("D", D), 35, 45) == [("3", "2")]
    assert await client.in_step()
