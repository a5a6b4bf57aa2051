"""Each limit refuses quickly and says why, and nobody else suffers."""

import gc
import weakref

from structlog.testing import capture_logs

from exchange.commands import Tick
from gateway.fix import session, writer
from gateway.sequencing.sequencer import MAX_BATCH_COMMANDS
from tests.fix.rig import ORDER, member, pick


async def test_a_message_too_large_is_refused_on_its_header_alone(make_rig):
    client = await make_rig(max_message_bytes=500).logon()
    (reply,) = await client.say(client.encode("D", f"11=a|{ORDER}58={'x' * 500}|")[:30])
    assert reply[35] == "5" and "over the limit of 500 bytes" in reply[58]
    assert client.closed


async def test_a_group_too_large_is_rejected_with_the_limit(make_rig):
    client = await make_rig(max_group_entries=2).logon()
    assert pick(await client.ask("D", f"11=a|{ORDER}78=2|79=a|79=b|"), 35) == ["8"]
    (reply,) = await client.ask("D", f"11=b|{ORDER}78=3|79=a|79=b|79=c|")
    assert reply[371] == "78" and "the limit is 2 entries" in reply[58]


async def test_a_connection_has_a_limited_time_to_log_on_however_it_trickles(rig, client):
    slow = rig.connect("EAM2")
    await rig.wait(9.9)
    await slow.say(b"8=FIX")
    assert not slow.closed
    await rig.wait(0.1)
    assert slow.closed and not client.closed


async def test_idle_connections_give_way_to_new_ones(make_rig):
    rig = make_rig(max_pending_connections=3)
    client = await rig.logon()
    idle = [rig.connect() for _ in range(5)]
    await rig.logon("EAM2")
    assert [each.closed for each in idle] == [True, True, True, False, False]
    assert await client.in_step()


async def test_max_rate_counts_application_messages_in_any_second(make_rig):
    rig = make_rig([member(max_rate=2)])
    client = await rig.logon()
    await client.say(client.order("a"), client.encode("0"))
    await rig.wait(0.6)
    await client.say(client.order("b"), client.order("c"))
    await rig.wait(0.4)
    await client.say(client.order("d"), client.order("e"))
    assert rig.app.ids == ["a", "b", "d"]
    assert rig.app.throttled == [(name, "over the member's max_rate of 2 messages a second") for name in "ce"]


async def test_a_member_that_stops_reading_is_dropped_and_loses_nothing(make_rig):
    rig = make_rig(max_backlog_bytes=1_000)
    slow, other = await rig.logon(), await rig.logon("EAM2")
    slow.stalled = True
    for number in range(30):
        rig.session.send("8", f"11={number}\x01")
        assert await other.in_step()
        assert slow.closed == (len(slow.unread) > 1_100)
    assert slow.closed
    back = await rig.logon(seq=2)
    assert pick(await back.ask("2", "7=2|16=31|"), 11) == [str(number) for number in range(30)]


async def test_one_batch_over_the_backlog_limit_does_not_drop_a_member(make_rig):
    rig = make_rig(max_backlog_bytes=1_000)
    client = await rig.logon()
    client.stalled = True
    for text in ("x" * 5_000, "small"):
        rig.session.send("B", f"148={text}\x01")
        await rig.settle()
    assert not client.closed and rig.session.describe()["backlog_bytes"] > 5_000


async def test_resend_requests_cannot_pile_up(rig, client):
    rig.acceptor.batch_bytes = 10**6
    await client.say(client.encode("0"))  # the next batch is the first of that size
    client.stalled = True
    await client.say(*(client.encode("2", "7=1|16=0|") for _ in range(writer.MAX_QUEUED_RESENDS + 1)))
    assert client.closed


async def test_an_ended_connection_that_takes_nothing_more_does_not_linger(rig, client):
    client.protocol.pause_writing()
    await client.say(client.encode("2", "7=1|16=0|"), client.encode("5"))
    await rig.wait(0)
    assert not client.closed
    await rig.wait(10)
    assert client.closed


async def test_reading_stops_while_the_sequencer_is_congested(rig, client):
    rig.acceptor.batch_bytes = 10**6
    await client.say(client.encode("0"))  # the next batch is the first of that size
    taken = []
    rig.app.on_message = lambda *_: taken.append(rig.sequencer.submit(Tick()))
    rig.log.flowing.clear()
    await client.say(*(client.order(n) for n in range(2 * MAX_BATCH_COMMANDS + 5)))
    assert client.paused and len(taken) == 2 * MAX_BATCH_COMMANDS  # one batch in the journal, one waiting
    for _ in range(3):
        await rig.wait(40)
    rig.log.flowing.set()
    assert set(pick(await client.read(), 35)) == {"0"}  # its silence was our doing
    assert not client.paused and len(taken) == 2 * MAX_BATCH_COMMANDS + 5


async def test_full_batches_are_shared_in_turn_even_when_they_hold_no_commands(make_rig):
    rig = make_rig()
    rig.acceptor.batch_bytes = 1_000
    flood, other = await rig.logon(), await rig.logon("EAM2")
    flood.push(*(flood.order(n) for n in range(100)))
    await other.say(other.order("other"))
    assert rig.app.ids.index("other") < 25 and len(rig.app.ids) == 101


async def test_an_ended_connection_is_freed_without_the_collector(rig):
    gc.disable()
    try:
        ended = []
        for logs_out in (True, False):
            client = await rig.logon(seq=rig.session.store.next_in)
            await client.say(client.order("a"), client.encode("2", "7=1|16=0|"))
            if logs_out:
                client.push(client.encode("5"))
            else:
                client.close()
            await rig.settle()
            ended.append(weakref.ref(client.protocol))
            client.protocol = None
        assert [connection() for connection in ended] == [None, None]
    finally:
        gc.enable()


async def test_a_member_cannot_fill_the_log(rig):
    with capture_logs() as lines:
        client = await rig.logon()
        await client.say(*(client.encode("*") + b"noise" for _ in range(200)))
    assert len(lines) == 1 + session.MAX_WARNINGS
