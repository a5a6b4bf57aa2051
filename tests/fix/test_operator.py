"""What the operator sees of a session, and the faults that can be asked for."""

import asyncio

from tests.fix.rig import pick


async def test_a_session_describes_itself_and_the_acceptor_counts(rig, client, version):
    latencies = []
    rig.acceptor.latency_observer = latencies.append
    await client.say(client.order("a"), client.order("b"), client.encode("0"))
    assert rig.session.describe() == {
        "logged_on": True,
        "version": version,
        "remote": "192.0.2.1:5000",
        "next_in": 5,
        "next_out": 4,
        "backlog_bytes": 0,
    }
    assert (rig.acceptor.messages_in, rig.acceptor.messages_out, len(latencies)) == (4, 3, 1)


async def test_the_last_hundred_messages_are_decoded_by_name(rig, client):
    await client.say(*(client.order(n) for n in range(200)))
    await client.say(client.order("last"))
    recent = rig.recent()
    order, report = recent[-2:]
    assert len(recent) == 100
    assert (order["direction"], report["direction"], report["time"]) == (
        "in",
        "out",
        "2030-03-17T17:46:40.000Z",
    )
    assert [35, "MsgType", "D", "NewOrderSingle"] in order["fields"]
    assert [54, "Side", "1", "buy"] in order["fields"]


async def test_a_dropped_connection_gets_no_logout_and_its_reports_come_by_resend(rig, client):
    client.push(client.order("a"))
    rig.session.drop_connection()
    assert await client.read() == [] and client.closed
    assert rig.app.left == ["EAM1"]
    back = await rig.logon(seq=3)
    assert pick(await back.ask("2", "7=2|16=2|"), 11) == ["a"]


async def test_skipped_numbers_are_gap_filled_even_after_a_restart(rig, client, make_rig):
    rig.session.skip_sequence(5)
    await rig.settle()
    assert pick(await client.say(client.order("a")), 34) == ["7"]
    back = await make_rig(log=rig.crash()).logon(seq=3)
    assert pick(await back.ask("2", "7=2|16=7|"), 34, 36, 11) == [("2", "7", None), ("7", None, "a")]


async def test_delayed_reports_keep_their_order_and_come_when_the_delay_ends(rig, client):
    rig.session.delay_reports(3_600_000)
    assert await client.say(client.order("a")) == []
    rig.session.delay_reports(0)
    replies = await client.say(client.order("b"))
    while len(replies) < 2:
        await asyncio.sleep(0.01)
        replies += await client.read()
    assert pick(replies, 11) == ["a", "b"]


async def test_only_the_next_order_is_refused(rig, client):
    rig.session.refuse_next_order()
    await client.say(client.encode("F", "11=cancel|41=x|"), client.order("a"), client.order("b"))
    assert rig.app.ids == ["cancel", "b"]
    assert [name for name, _ in rig.app.throttled] == ["a"]
