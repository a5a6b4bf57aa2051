"""The journal's own protocol against a real server, with no exchange on top."""

import asyncio
import random
from contextlib import asynccontextmanager

import pytest
from structlog.testing import capture_logs

from gateway.base.errors import Stopped, UserError
from gateway.journal.backends import open_journal, read_batches
from gateway.journal.batch import encode_batch
from gateway.journal.nats.entries import Entry, cut
from gateway.journal.nats.link import linked
from gateway.journal.nats.snapshots import load_snapshot, take_snapshot
from gateway.journal.nats.stores import Names
from gateway.journal.nats.stream import Stream
from tests.cluster.leases import wait_for_lease_writes
from tests.cluster.rig import opened, payload
from tests.support.feeds import until

STRANGER = b"stranger"


@asynccontextmanager
async def stream_of(journal):
    async with linked(journal.journal_config) as link:
        yield Stream(link, Names(journal.name))


async def test_any_batch_can_be_read_among_parts_fences_and_abandoned_parts(single, on):
    journal, chance, payloads = on(single), random.Random(1), {}
    for _ in range(4):
        async with opened(journal) as (state, log):
            assert state.gateway.number == state.market.counters.order == len(payloads)
            for number in range(len(payloads) + 1, len(payloads) + 16):
                payloads[number] = payload(number, chance.choice([0, 0, 16_200, 16_384, 70_000]))
                await log.append(number, payloads[number])
            for number in chance.sample(sorted(payloads), len(payloads)):
                assert await log.read(number) == payloads[number]
            # As if it died with the next batch half sent.
            half = list(cut(STRANGER, len(payloads) + 1, bytes(50_000), 16_384))[:2]
            for after, entry in enumerate(half, log.mark.sequence):
                assert await log.stream.append(entry, after)
    assert [encode_batch(batch) for batch in read_batches(None, journal.config)] == list(payloads.values())


async def test_an_append_made_twice_is_stored_once_and_anothers_is_told_apart(single, on):
    journal = on(single)
    async with opened(journal), stream_of(journal) as stream:
        entry = Entry(STRANGER, 1, 1, 1, payload(1))
        assert await stream.append(entry, 1) and await stream.append(entry, 1)
        assert not await stream.append(entry._replace(writer=b"somebody"), 1)
    assert single.stream(journal.name)["state"]["last_seq"] == 2


async def test_a_fence_stops_a_writer_that_still_believes_in_its_lease(single, on):
    journal = on(single)
    async with opened(journal) as (_, log), stream_of(journal) as stream:
        await log.append(1, payload(1))
        assert await stream.append(Entry(STRANGER, 2), log.mark.sequence)
        with pytest.raises(Stopped, match="another process has taken over"):
            await log.append(2, payload(2, 40_000))
        with pytest.raises(Stopped, match="cannot take batch 2"):
            await log.append(2, payload(2))
    assert [batch.number for batch in read_batches(None, journal.config)] == [1]


async def test_a_primary_too_busy_to_turn_its_loop_keeps_its_lease(single, on):
    journal = on(single, lease_ms=1_000)
    async with opened(journal) as (_, log):
        journal.standby()
        wait_for_lease_writes(journal, *["primary"] * 7)  # a term and a half, with this loop standing still
        await log.append(1, payload(1))


async def test_a_primary_that_hangs_lets_its_lease_go(single, on, monkeypatch):
    monkeypatch.setattr("gateway.journal.nats.lease.HUNG_SECONDS", 0.5)
    journal, lost = on(single, lease_ms=500), []
    async with opened(journal) as (_, log):
        log.when_lost(lost.append)
        journal.process().start()  # and this loop stands still until that one is ready
        assert "has taken over" in str((await until(lambda: lost))[0])


async def test_of_those_who_start_together_one_at_a_time_holds_the_journal(cluster, on):
    journal, holding, found = on(cluster), [], []

    async def take_a_turn():
        async with opened(journal) as (state, log):
            holding.append(log)
            found.append(state.gateway.number)
            await log.append(found[-1] + 1, payload(found[-1] + 1))
            assert holding == [log]
            holding.clear()

    await asyncio.gather(*(take_a_turn() for _ in range(3)))
    assert found == [0, 1, 2]


async def test_two_snapshots_are_kept_and_a_damaged_one_is_passed_over(single, on):
    journal = on(single)
    bucket = f"{journal.name}-snapshots"
    async with opened(journal) as (_, log), stream_of(journal) as stream:
        jetstream = stream.link.client.jetstream()
        await jetstream.publish(f"$O.{bucket}.C.orphan", b"left by a child that was killed")
        for number in (1, 2, 3):
            await log.append(number, payload(number))
            await take_snapshot(journal.journal_config, stream.names, number)
        newest = await load_snapshot(stream)
        assert (newest.mark, newest.state.market.counters.order) == (log.mark, 3)
        assert single.stream(f"OBJ_{bucket}")["state"]["messages"] == 4  # a chunk and a description each

        store = await jetstream.object_store(bucket)
        await store.put(newest.slot, b"garbage", await store.get_info(newest.slot))
        with capture_logs() as logs:
            assert (await load_snapshot(stream)).mark.number == 2
        assert [line["event"] for line in logs] == ["passing over a snapshot"]


async def test_a_snapshot_that_outlived_its_stream_is_not_believed(single, on):
    journal = on(single)
    async with opened(journal) as (_, log):
        await log.append(1, payload(1))
        await take_snapshot(journal.journal_config, log.stream.names, 1)
        await log.stream.link.client.jetstream().delete_stream(journal.name)
    async with opened(journal) as (state, log):
        assert state.gateway.number == 0
        await log.append(1, payload(1))
        assert (await load_snapshot(log.stream)).slot is None


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        (b"hello", "at message 2: it is not from this version of pimex"),
        (Entry(STRANGER, 2, 1, 1, payload(2)).encode(), "part 1 of batch 2 is out of its place"),
        (Entry(STRANGER, 1, 1, 1, b"\xc1").encode(), "batch 1 is unreadable"),
        (Entry(STRANGER, 1, 1, 1, payload(1, version=99)).encode(), "journal format 99"),
    ],
    ids=["foreign", "gap", "garbage", "newer"],
)
async def test_damage_stops_a_start_and_a_reader(single, on, message, complaint):
    journal = on(single)
    async with opened(journal) as (_, log):
        await log.stream.link.client.jetstream().publish(log.stream.names.subject, message)
    with pytest.raises(UserError, match=complaint):
        await open_journal(journal.config, None)
    with pytest.raises(UserError, match=complaint):
        list(read_batches(None, journal.config))


async def test_a_limit_that_someone_set_on_the_stream_is_named(single, on):
    journal = on(single)
    async with opened(journal) as (_, log):
        jetstream = log.stream.link.client.jetstream()
        settings = (await jetstream.stream_info(journal.name)).config
        await jetstream.update_stream(settings, max_msgs=2)
        await log.append(1, payload(1))
        with pytest.raises(Stopped, match=r"cannot append to the journal .* maximum messages exceeded"):
            await log.append(2, payload(2))
        await jetstream.update_stream(settings, max_msgs=1, discard="old")
        assert single.stream(journal.name)["state"]["first_seq"] == 2
    with pytest.raises(UserError, match=r"the start of NATS stream \w+ is gone"):
        async with opened(journal):
            pass
