"""Logon and Logout. A number in a test's name is that of its case in the FIX Session Layer test cases."""

import asyncio

import pytest

from tests.fix.rig import ORDER, member, pick
from tests.support.wire import frame


async def test_1a_a_logon_is_answered_in_its_version_with_its_heartbeat(rig, version):
    (reply,) = await rig.connect().logon(heartbeat=17)
    assert reply.pick(8, 35, 34, 49, 56, 98, 108, 141) == (
        version,
        "A",
        "1",
        "PIMEX",
        "EAM1",
        "0",
        "17",
        None,
    )
    assert reply[52] == "20300317-17:46:40.000"
    assert rig.session.logged_on and not rig.app.left


async def test_1a_a_logon_too_high_is_answered_and_then_the_gap_is_asked_for(rig):
    client = rig.connect(seq=5)
    assert pick(await client.logon(), 35, 7, 16) == [("A", None, None), ("2", "1", "0")]
    assert await client.ask("4", "123=Y|36=5|", seq=1, header={43: "Y"}) == []
    assert await client.in_step()


async def test_a_logon_too_low_gets_a_logout_that_names_both_numbers(rig, client):
    await client.ask("5")
    again = rig.connect(seq=1)
    assert pick(await again.logon(), 35, 34, 58) == [
        ("5", "3", "MsgSeqNum too low, expecting 3 but received 1")
    ]
    assert again.closed
    assert rig.app.left == ["EAM1"]


@pytest.mark.parametrize("extra", ["", "141=Y|"])
async def test_1b_a_duplicate_logon_is_dropped_and_harms_nothing(rig, client, extra):
    second = rig.connect()
    assert await second.logon(extra) == []
    assert second.closed
    assert await client.in_step()
    assert rig.session.logged_on and not rig.app.left


@pytest.mark.parametrize("header", [{49: "NOBODY"}, {56: "ELSEWHERE"}, {49: None}, {56: None}])
async def test_1c_an_unknown_identity_is_dropped_without_a_word(rig, header):
    client = rig.connect()
    assert await client.logon(header=header) == []
    assert client.closed
    assert rig.log.payloads == []


@pytest.mark.parametrize(
    ("body", "header", "why"),
    [
        ("98=0|", {}, "Required tag missing: tag 108"),
        ("98=0|108=soon|", {}, "Incorrect data format for value: tag 108"),
        ("98=0|108=-1|", {}, "must not be negative"),
        ("98=1|108=30|", {}, "EncryptMethod"),
        ("98=0|108=30|9999=x|", {}, "Invalid tag number: tag 9999"),
        ("98=0|108=30|", {52: "20010101-00:00:00"}, "SendingTime"),
    ],
)
async def test_1d_an_invalid_logon_is_told_why_and_uses_no_number(rig, body, header, why):
    client = rig.connect()
    (reply,) = await client.ask("A", body, header=header)
    assert reply[35] == "5" and why in reply[58]
    assert client.closed
    assert pick(await rig.connect().logon(), 35, 34) == [("A", "1")]


async def test_1d_a_garbled_logon_or_another_protocol_is_dropped_at_once(rig):
    good = rig.connect().encode("A", "98=0|108=30|")
    for data in (
        good.replace(b"108=30", b"108=31"),
        good.replace(b"108=30", b"108=300"),
        rig.connect().encode("A", "98=0|108=30|", version="FIX.3.9"),
        b"GET / HTTP/1.1\r\n\r\n",
        b"8=FIX.4.4\x019=999999\x0135=A\x01",
        frame("35=A|34=1|49=EAM1|nonsense|"),
    ):
        client = rig.connect()
        assert await client.say(data) == []
        assert client.closed, data


async def test_2s_a_first_message_that_is_not_a_logon_is_dropped(rig):
    client = rig.connect()
    assert await client.say(client.order("a"), client.encode("A", "98=0|108=30|")) == []
    assert client.closed and rig.app.messages == []


async def test_orders_sent_right_behind_the_logon_are_taken(rig):
    client = rig.connect()
    assert pick(await client.say(client.encode("A", "98=0|108=30|"), client.order("a")), 35) == ["A", "8"]


async def test_a_second_logon_without_a_reset_ends_the_connection(client):
    assert pick(await client.logon(), 35) == ["5"]
    assert client.closed


async def test_a_reset_at_logon_never_brings_old_messages_back(rig, client):
    await client.say(*[client.order(f"old{n}") for n in range(5)], client.encode("5"))
    fresh = rig.connect()
    assert pick(await fresh.logon("141=Y|"), 35, 34, 141) == [("A", "1", "Y")]
    await fresh.say(fresh.order("new"))
    assert pick(await fresh.ask("2", "7=1|16=0|"), 35, 34, 11) == [("4", "1", None), ("8", "2", "new")]


async def test_a_reset_in_the_middle_of_a_batch_survives_a_restart(rig, client, make_rig):
    old, reset = client.order("old"), client.encode("A", "98=0|108=30|141=Y|", seq=1)
    replies = await client.say(old, client.encode("2", "7=1|16=0|"), reset, client.order("new", seq=2))
    assert pick(replies, 35, 34, 11) == [("8", "2", "old"), ("A", "1", None), ("8", "2", "new")]
    assert rig.session.logged_on and not rig.app.left
    again = await make_rig(log=rig.crash()).logon(seq=3)
    assert pick(await again.ask("2", "7=2|16=2|"), 34, 11) == [("2", "new")]


async def test_reset_on_logon_starts_every_connection_from_one(make_rig):
    rig = make_rig([member(reset_on_logon=True)])
    for _ in range(2):
        client = rig.connect()
        assert pick(await client.logon(), 35, 34, 141) == [("A", "1", None)]
        assert pick(await client.say(client.order("a"), client.encode("5")), 34) == ["2", "3"]


async def test_next_expected_number_brings_the_missed_messages_unasked(rig, client):
    await client.say(client.order("a"), client.encode("5"))
    replies = await rig.connect(seq=4).logon("789=2|")
    assert pick(replies, 35, 34, 36) == [("A", "4", None), ("8", "2", None), ("4", "3", "5")]


async def test_next_expected_number_too_high_gets_a_logout(rig):
    (reply,) = await rig.connect().logon("789=9|")
    assert reply[58] == "NextExpectedMsgSeqNum too high, expecting 1 but received 9"


async def test_13b_a_logout_is_answered_after_the_reports_before_it(rig, client):
    assert pick(await client.say(client.order("a"), client.encode("5")), 35) == ["8", "5"]
    assert client.closed
    assert rig.app.left == ["EAM1"]
    await rig.logon(seq=4)


async def test_a_logout_ahead_of_its_turn_leaves_the_gap_to_be_asked_for(rig, client):
    assert pick(await client.ask("5", seq=4), 35) == ["5"]
    assert pick(await rig.connect(seq=5).logon(), 35, 7) == [("A", None), ("2", "2")]


async def test_12_stopping_logs_everyone_out_and_13a_counts_the_answer(rig, client, make_rig):
    other, idle = await rig.logon("EAM2"), rig.connect()
    stopping = asyncio.create_task(rig.acceptor.stop())
    for each in (client, other):
        assert pick(await each.read(), 35, 58) == [("5", "the exchange is stopping")]
        assert await each.ask("5") == []
    await stopping
    assert client.closed and other.closed and idle.closed
    await make_rig(log=rig.crash()).logon(seq=3)


async def test_after_our_logout_a_resend_is_served_but_an_order_waits_for_the_next_logon(rig, client):
    await client.say(client.order("a"))
    assert pick(await client.ask("0", version="FIX.4.1"), 35) == ["5"]
    assert pick(await client.ask("2", "7=2|16=2|"), 11) == ["a"]
    assert await client.ask("D", f"11=late|{ORDER}") == []
    await rig.wait(2)
    assert client.closed and rig.app.ids == ["a"]
    assert pick(await rig.connect(seq=6).logon(), 35, 7) == [("A", None), ("2", "5")]


async def test_a_connection_that_is_leaving_cannot_touch_its_successor(rig, client):
    await client.ask("0", version="FIX.4.1")
    successor = await rig.logon(seq=3)
    assert client.closed
    assert await client.ask("5", seq=4) == []
    assert await successor.in_step()


async def test_a_member_that_only_stops_sending_still_gets_its_answers(rig, client):
    client.push(client.order("a"))
    assert client.protocol.eof_received() is True
    assert pick(await client.read(), 11) == ["a"]
    assert client.closed and not rig.session.logged_on


async def test_the_first_message_of_each_of_many_quick_connections_is_the_logon(rig):
    for seq in range(1, 301):
        client = rig.connect(seq=seq)
        await rig.wait(0.7)
        client.push(client.encode("A", "98=0|108=1|"))
        if seq % 3:
            assert (await client.read())[0][35] == "A"
        rig.session.send("B", "148=news\x01")
        rig.now += 1_100_000_000
        rig.acceptor.tick()
        client.protocol.connection_lost(None)


@pytest.mark.parametrize("first_has_closed", [True, False])
async def test_a_logon_waits_briefly_on_a_connection_that_has_not_been_read_to_its_end(
    rig, client, first_has_closed
):
    rig.log.flowing.clear()
    await client.say(*(client.order(number) for number in range(1_000)))
    second = rig.connect()
    assert client.paused and await second.logon("141=Y|") == [] and not second.closed
    if first_has_closed:
        client.close()
        await rig.settle()
    await rig.wait(1)
    taken = len(rig.app.messages)
    rig.log.flowing.set()
    if first_has_closed:
        assert pick(await second.read(), 35, 34) == [("A", "1")]
        assert await second.in_step() and len(rig.app.messages) == taken < 1_000
    else:
        assert await second.read() == [] and second.closed
        assert len(await client.read()) == 1_000
