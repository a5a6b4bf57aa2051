"""Inbound sequence numbers: gaps, duplicates and resets. Numbered as the FIX Session Layer test cases are."""

import pytest

from gateway.fix import gap
from tests.fix.rig import ORDER, pick


async def test_2a_messages_in_sequence_are_taken_and_answered_in_one_write(rig, client):
    writes = client.writes
    assert pick(await client.say(*map(client.order, "abc")), 34, 11) == [("2", "a"), ("3", "b"), ("4", "c")]
    assert client.writes == writes + 1


async def test_2b_a_gap_is_asked_for_once_and_what_came_early_waits(rig, client):
    replies = await client.say(client.order("c", 4), client.order("d", 5))
    assert pick(replies, 35, 7, 16) == [("2", "2", "0")]
    assert pick(await client.say(client.order("a", 2, again=True)), 11) == ["a"]
    assert pick(await client.say(client.order("b", 3, again=True)), 11) == ["b", "c", "d"]
    assert await client.say(client.order("c", 4, again=True), client.order("d", 5, again=True)) == []
    assert pick(await client.say(client.order("f", 7)), 35, 7) == [("2", "6")]


async def test_2c_a_number_too_low_ends_the_connection(rig, client):
    replies = await client.say(client.order("a"), client.order("b", 2), client.order("c", 3))
    assert pick(replies, 35, 58) == [("8", None), ("5", "MsgSeqNum too low, expecting 3 but received 2")]
    assert client.closed and rig.app.ids == ["a"]


async def test_what_an_ended_connection_had_sent_never_reaches_the_next(rig, client):
    half = client.order("half", 4)
    await client.say(client.order("early", 3), client.order("low", 1), client.order("behind", 2), half[:40])
    successor = await rig.logon(seq=2)
    await client.say(half[40:])
    assert await successor.in_step()
    assert rig.app.ids == []


async def test_2e_a_possible_duplicate_is_taken_only_if_it_is_new(rig, client):
    await client.say(client.order("a"))
    assert await client.say(client.order("a", 2, again=True)) == []
    assert pick(await client.say(client.order("b", again=True)), 11) == ["b"]
    assert rig.app.ids == ["a", "b"]


@pytest.mark.parametrize("seq", [2, 3])
async def test_2f_an_original_time_after_the_sending_time_is_rejected_with_a_logout(rig, client, seq):
    await client.say(client.order("a"))
    replies = await client.ask("D", f"11=b|{ORDER}", seq, {43: "Y", 122: rig.stamp(10)})
    assert pick(replies, 35, 45, 373) == [("3", str(seq), "10"), ("5", None, None)]
    assert rig.app.ids == ["a"]


@pytest.mark.parametrize("seq", [2, 3])
async def test_2g_a_possible_duplicate_needs_its_original_time(rig, client, seq):
    await client.say(client.order("a"))
    assert pick(await client.ask("D", f"11=b|{ORDER}", seq, {43: "Y"}), 35, 371, 373) == [("3", "122", "1")]
    client.seq = seq + 1
    assert await client.in_step()


async def test_7_a_reject_uses_its_number_and_gets_no_answer(client):
    assert await client.ask("3", "45=1|") == []
    assert await client.ask("j", "45=1|372=8|380=0|") == []
    assert await client.in_step()


async def test_10a_a_gap_fill_too_high_waits_for_its_turn(client):
    assert pick(await client.ask("4", "123=Y|36=20|", seq=3), 35, 7) == [("2", "2")]
    assert await client.ask("0", seq=2) == []
    client.seq = 20
    assert await client.in_step()


async def test_10b_a_gap_fill_moves_the_number_and_drops_what_it_covers(rig, client):
    await client.say(client.order("covered", 4), client.order("next", 6))
    assert pick(await client.ask("4", "123=Y|36=6|", seq=2), 11) == ["next"]


async def test_10c_10d_a_gap_fill_too_low_is_ignored_only_as_a_duplicate(client):
    assert await client.ask("4", "123=Y|36=20|", seq=1, header={43: "Y"}) == []
    assert await client.in_step()
    assert pick(await client.ask("4", "123=Y|36=20|", seq=1), 35) == ["5"]
    assert client.closed


@pytest.mark.parametrize("body", ["123=Y|36=2|", "123=Y|36=1|", "36=1|", "123=N|36=1|"])
async def test_10e_11c_the_number_cannot_be_lowered(client, body):
    assert pick(await client.ask("4", body, seq=2), 35, 371, 372, 373) == [("3", "36", "4", "5")]
    assert await client.in_step()


@pytest.mark.parametrize("seq", [0, 2, 99])
@pytest.mark.parametrize("new", [2, 25, 10**17])
async def test_11a_11b_a_reset_sets_the_number_whatever_its_own(client, seq, new):
    assert await client.ask("4", f"36={new}|", seq=seq) == []
    client.seq = new
    assert await client.in_step()


async def test_19_a_possible_resend_is_left_to_the_application(rig, client):
    await client.ask("D", f"11=a|{ORDER}", header={97: "Y"})
    assert rig.app.messages[0].values[97] == "Y"


async def test_20_with_gaps_on_both_sides_the_resend_comes_first_and_we_ask_once(client):
    await client.say(client.order("a"), client.order("b"))
    replies = await client.ask("2", "7=2|16=0|", seq=7)
    assert pick(replies, 35, 34, 43) == [("8", "2", "Y"), ("8", "3", "Y"), ("2", "4", None)]
    assert replies[-1].pick(7, 16) == ("4", "0")
    assert pick(await client.ask("2", "7=3|16=3|", seq=8), 35) == ["8"]
    assert await client.ask("4", "123=Y|36=7|", seq=4, header={43: "Y"}) == []
    client.seq = 9
    assert await client.in_step()


async def test_each_connection_asks_afresh_for_a_gap(rig):
    for seq in (5, 6):
        client = rig.connect(seq=seq)
        assert pick(await client.logon(), 35, 7) == [("A", None), ("2", "1")]
        client.protocol.connection_lost(None)


async def test_a_gap_is_asked_for_again_if_the_answer_stalls(rig, client):
    await client.ask("0", seq=5)
    rig.now += gap.ASK_AGAIN_NS - 1
    assert await client.ask("0", seq=6) == []
    rig.now += 1
    assert pick(await client.ask("0", seq=7), 35, 7) == [("2", "2")]


async def test_thousands_of_orders_behind_a_gap_are_bounded_and_each_taken_once(rig, client, monkeypatch):
    monkeypatch.setattr(gap, "MAX_HELD_BYTES", 50_000)
    numbers = range(2, 3_000)
    assert pick(await client.say(*(client.order(n, n) for n in numbers[1:])), 35) == ["2"]
    assert 100 < len(rig.session._gap.held) < 500
    await client.say(*(client.order(n, n, again=True) for n in numbers))
    assert rig.app.ids == [str(n) for n in numbers]


async def test_an_invalid_message_behind_a_gap_is_rejected_once_in_its_turn(client):
    assert pick(await client.ask("D", ORDER, seq=3), 35) == ["2"]
    assert pick(await client.say(client.order("a", 2)), 35, 45) == [("8", None), ("3", "3")]
    assert await client.ask("D", ORDER, seq=3, header={43: "Y"}) == []


async def test_a_rejected_resend_closes_its_gap(rig, client):
    await client.ask("1", "112=early|", seq=3)
    replies = await client.ask("D", f"11=a|{ORDER}126=20300101|", 2, {43: "Y", 122: rig.stamp()})
    assert pick(replies, 35, 371, 112) == [("3", "126", None), ("0", None, "early")]
