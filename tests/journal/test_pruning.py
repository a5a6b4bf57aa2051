"""Pruning a directory: what goes, what stays, and a crash at each step."""

import asyncio
import os
import shutil
from itertools import count
from pathlib import Path

import pytest

from exchange import commands as c
from gateway.base.errors import UserError
from gateway.journal import files
from gateway.journal.archive import load_base
from gateway.journal.copy import Directory, copy_journal
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.pruning import prune_journal
from gateway.journal.replay import Replay
from gateway.journal.snapshot_files import take_snapshot
from tests.journal.samples import flip, recovered, running, segments, trade
from tests.support.market import SERIES
from tests.support.process import run_pimex

DAYS, BATCHES = 5, 6  # a day
PRUNED = 3 * BATCHES  # by keeping one day and the latest


class Sender:
    """One message a batch on a stream that is resent, and on one that is kept in memory."""

    def __init__(self, sequencer):
        self._state = sequencer.state

    def seal(self, draft):
        for stream in ("out", "kept/out") if draft.events else ():
            draft.record(stream, self._state.next_seq(stream), 1, b"%d" % self._state.next_seq(stream))


async def live_days(sequencer):
    sequencer.outlets.append(Sender(sequencer))
    for day in range(1, DAYS + 1):
        sequencer.submit(c.NewDay(f"2030-02-0{day}", 1))
        sequencer.submit(c.NewOrder("EAM2", f"g{day}", SERIES, "buy", 5, 1, "customer", "gtc"))
        hashes = await trade(sequencer, BATCHES)
    return hashes[-1]


async def resent(sequencer, first):
    committing = asyncio.create_task(sequencer.commit())  # a read waits for the next batch
    blocks = [int(block.data) async for block in sequencer.read_stream("out", first)]
    await committing
    return blocks


@pytest.fixture(params=["a file a day", "one file", "days across files"])
def settings(request, monkeypatch):
    """The first release began no file for a day."""
    if request.param != "a file a day":
        monkeypatch.setattr(files, "starts_a_day", lambda _: False)
    return {"segment_bytes": 3_000} if request.param == "days across files" else {}


def size(directory):
    return sum(path.stat().st_size for path in segments(directory))


async def test_beside_a_live_exchange_and_then_after_a_restart(tmp_path, settings):
    archive, kept = DirectoryArchive(tmp_path), list(range(PRUNED + 1, DAYS * BATCHES + 1))
    async with running(tmp_path, **settings) as sequencer:
        await live_days(sequencer)
        take_snapshot(tmp_path, 3)
        assert len(await resent(sequencer, 1)) == DAYS * BATCHES
        before = size(tmp_path)
        await asyncio.sleep(0.02)  # a directory's time of change is coarse
        assert prune_journal(archive, 1) == (PRUNED, "2030-02-04")
        assert await resent(sequencer, 1) == await resent(sequencer, PRUNED) == kept
        (state_hash,), gateway = await trade(sequencer, 1), sequencer.state
    assert prune_journal(archive, 1) == (0, "2030-02-04")
    assert size(tmp_path) < before * 0.6 and segments(tmp_path)[0].name.endswith(f"0{PRUNED + 1}.log")
    async with running(tmp_path, **settings) as sequencer:
        assert (sequencer.exchange.image().hash(), sequencer.state) == (state_hash, gateway)
        assert len(sequencer.state.kept["kept/out"]) == DAYS * BATCHES + 1
        assert sequencer.exchange.find_order("EAM2", "g1").leaves == 1
        assert (await resent(sequencer, 2))[:-1] == kept
        (state_hash,) = await trade(sequencer, 1)
    replay = Replay(archive.batches(), verify=True, base=load_base(archive))
    assert (replay.hash, replay.difference) == (state_hash, None)


class Crash(BaseException):
    pass


async def test_a_crash_at_any_step_loses_nothing_and_the_next_prune_finishes(tmp_path, settings, monkeypatch):
    async with running(tmp_path / "whole", **settings) as sequencer:
        expected = DAYS * BATCHES, await live_days(sequencer)
    prune_journal(DirectoryArchive(tmp_path / "whole"), 3)
    finished = shutil.copytree(tmp_path / "whole", tmp_path / "finished")
    prune_journal(DirectoryArchive(finished), 1)
    for crash_at in count():
        directory, steps = shutil.copytree(tmp_path / "whole", tmp_path / str(crash_at)), count()

        def failing(real, steps=steps, crash_at=crash_at):
            def step(*args, **options):
                if next(steps) >= crash_at:
                    raise Crash
                return real(*args, **options)

            return step

        with monkeypatch.context() as patch:
            for owner, name in ((os, "write"), (Path, "replace"), (Path, "unlink")):
                patch.setattr(owner, name, failing(getattr(owner, name)))
            try:
                prune_journal(DirectoryArchive(directory), 1)
                break
            except Crash:
                pass
        assert await recovered(directory) == expected
        assert prune_journal(DirectoryArchive(directory), 1).begins == "2030-02-04"
        assert sorted(os.listdir(directory)) == sorted(os.listdir(finished))
        assert await recovered(directory) == expected
    assert crash_at > 8


@pytest.fixture
async def pruned(tmp_path):
    async with running(tmp_path / "data") as sequencer:
        await live_days(sequencer)
    prune_journal(DirectoryArchive(tmp_path / "data"), 1)
    return tmp_path / "data"


async def test_a_pruned_journal_is_copied(pruned, tmp_path):
    last, state_hash = await recovered(pruned)
    assert await copy_journal(Directory(pruned), Directory(tmp_path / "copy")) == (last - PRUNED, state_hash)
    assert await recovered(tmp_path / "copy") == (last, state_hash)


@pytest.mark.parametrize(
    ("pattern", "spoil"),
    [("base-*", Path.unlink), ("base-*", lambda path: flip(path, -1)), ("journal-*25.log", Path.unlink)],
)
async def test_a_lost_base_or_newest_day_stops_the_start_and_is_named(pruned, pattern, spoil):
    (path,) = pruned.glob(pattern)
    spoil(path)
    with pytest.raises(UserError, match=path.name):
        await recovered(pruned)


def test_the_commands_on_a_pruned_journal(pruned):
    assert (
        "history begins   2030-02-04"
        in run_pimex("journal", "prune", "--data-dir", pruned, "--keep-days", "1").stdout
    )
    assert "the same events and state" in run_pimex("replay", "--data-dir", pruned, "--verify").stdout
    assert "has been pruned" in run_pimex("compare", "--data-dir", pruned).stderr


def test_a_directory_with_no_journal_is_left_alone(tmp_path):
    with pytest.raises(UserError, match="there is no journal"):
        prune_journal(DirectoryArchive(tmp_path), 1)
    assert not os.listdir(tmp_path)
