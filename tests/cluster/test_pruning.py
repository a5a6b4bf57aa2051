"""Pruning a stream, against a real server."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from exchange import commands as c
from gateway.base.errors import UserError
from gateway.journal.backends import find_archive
from gateway.journal.copy import Directory, copy_journal
from gateway.journal.nats.copy import StreamLocation
from gateway.journal.nats.link import linked
from gateway.journal.nats.snapshots import take_snapshot
from gateway.journal.nats.stores import Names
from gateway.journal.pruning import prune_journal
from gateway.reports.reading import Source, Span
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from tests.cluster.rig import opened
from tests.journal.samples import trade
from tests.journal.test_pruning import BATCHES, DAYS, PRUNED, live_days, resent
from tests.support.market import START, listing


@asynccontextmanager
async def running(journal):
    async with opened(journal) as (state, log):
        sequencer = Sequencer(state, log, ManualClock(START))
        if not state.gateway.number:
            sequencer.submit(c.Configure(listing()))
        yield sequencer


def location(journal):
    return StreamLocation(journal.journal_config, journal.name, True)


async def test_beside_a_primary_then_a_takeover_and_copies_both_ways(single, on, tmp_path):
    journal, kept = on(single), list(range(PRUNED + 1, DAYS * BATCHES + 1))
    archive, source = find_archive(None, journal.config), Source("", tmp_path, journal.config)
    async with running(journal) as sequencer:
        await live_days(sequencer)
        day = list(source.read(span=Span("2030-02-04")))
        assert await asyncio.to_thread(prune_journal, archive, 3) == (BATCHES, "2030-02-02")
        assert await asyncio.to_thread(prune_journal, archive, 1) == (PRUNED - BATCHES, "2030-02-04")
        assert await resent(sequencer, 1) == kept
        (state_hash,), gateway = await trade(sequencer, 1), sequencer.state
    assert single.stream(journal.name)["state"]["messages"] == len(kept) + 2
    assert (source.begins(), list(source.read(span=Span("2030-02-04")))) == ("2030-02-04", day)
    assert len(archive.names()) == 2

    elsewhere = on(single)
    await copy_journal(location(journal), Directory(tmp_path / "copy"))
    await copy_journal(Directory(tmp_path / "copy"), location(elsewhere))
    await take_snapshot(journal.journal_config, Names(journal.name), gateway.number)
    for each in (journal, elsewhere):
        async with running(each) as sequencer:
            assert (sequencer.exchange.image().hash(), sequencer.state) == (state_hash, gateway)
            assert (await resent(sequencer, 1))[:-1] == kept


async def test_a_stream_that_forbids_purges_is_refused_with_the_way_out(single, on):
    journal = on(single)
    async with running(journal) as sequencer, linked(journal.journal_config) as link:
        await live_days(sequencer)
        jetstream = link.client.jetstream()
        await jetstream.update_stream((await jetstream.stream_info(journal.name)).config, deny_purge=True)
    with pytest.raises(UserError, match="pimex journal copy"):
        prune_journal(find_archive(None, journal.config), 1)
