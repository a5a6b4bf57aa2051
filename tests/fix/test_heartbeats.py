"""Silence on either side. Numbered as the FIX Session Layer test cases are."""

from tests.fix.rig import pick


async def test_4a_a_heartbeat_goes_when_nothing_else_has_for_the_interval(rig, client):
    await rig.wait(20)
    await client.say(client.order("a"))
    await rig.wait(29.9)
    assert await client.ask("0") == []
    await rig.wait(0.1)
    assert pick(await client.read(), 35, 34, 112) == [("0", "3", None)]


async def test_4b_a_test_request_is_answered_with_its_id(client):
    assert pick(await client.ask("1", "112=caf\xe9|"), 35, 112) == [("0", "caf\xe9")]


async def test_6_silence_brings_a_test_request_which_any_message_answers(rig, client):
    await rig.wait(35.9)
    assert pick(await client.read(), 35) == ["0"]
    await rig.wait(0.1)
    assert pick(await client.read(), 35, 112) == [("1", "TEST")]
    await rig.wait(35)
    await client.ask("0", "112=TEST|")
    await rig.wait(35)
    assert not client.closed


async def test_a_silent_connection_keeps_the_session_until_it_is_dropped(rig, client):
    await rig.wait(36)
    assert await rig.connect(seq=2).logon() == []
    await rig.wait(35.9)
    assert not client.closed
    await rig.wait(0.1)
    assert pick(await client.read(), 35) == ["1"]
    assert client.closed
    await rig.logon(seq=2)


async def test_a_long_pause_of_the_exchange_is_not_held_against_the_member(rig, client):
    await rig.wait(1000)
    assert pick(await client.read(), 35) == ["1"]
    assert not client.closed


async def test_heartbeats_go_on_after_the_clock_is_set_back(rig, client):
    await rig.wait(-3600)
    await rig.wait(30)
    assert pick(await client.read(), 35) == ["0", "0"]


async def test_an_interval_of_zero_means_no_heartbeats(rig):
    client = await rig.logon(heartbeat=0)
    await rig.wait(1000)
    assert await client.in_step()
