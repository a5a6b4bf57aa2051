"""Appending, rolling, locking and reading back."""

import asyncio
import errno
import os
import threading

import psutil
import pytest

from gateway.base.errors import Stopped, UserError
from gateway.config.model import JournalConfig
from gateway.journal import disk, files
from gateway.journal.backends import read_batches
from gateway.journal.batch import FORMAT_VERSION, Batch
from gateway.journal.files import open_directory
from gateway.journal.segment import FRAME_BYTES, Damage
from tests.journal.samples import batch_records, flip, order, recovered, running, segments, trade, write
from tests.support.market import START


async def test_a_restart_carries_on_across_segments(tmp_path):
    await write(tmp_path, 20, segment_bytes=2_000)
    hashes = await write(tmp_path, 20, segment_bytes=900)

    assert len(segments(tmp_path)) > 5
    assert await recovered(tmp_path) == (40, hashes[-1])
    assert [(batch.number, batch.commands()[-1]) for batch in read_batches(tmp_path)] == [
        (n + 1, (START, order(n))) for n in range(40)
    ]


async def test_a_batch_may_be_larger_than_a_segment(tmp_path):
    hashes = await write(tmp_path, 3, segment_bytes=1)

    assert [path.name for path in segments(tmp_path)] == [f"journal-{n:012}.log" for n in (1, 2, 3, 4)]
    assert await recovered(tmp_path) == (3, hashes[-1])


async def test_a_directory_in_use_is_refused_until_it_is_closed(tmp_path):
    async with running(tmp_path / "new" / "data"):
        with pytest.raises(UserError, match="in use by another pimex"):
            await recovered(tmp_path / "new" / "data")
    assert (await recovered(tmp_path / "new" / "data"))[0] == 0


@pytest.mark.parametrize("name", ["file", "file/below"])
async def test_a_data_directory_that_is_a_file_is_a_users_mistake(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match=r"cannot use the data directory .*Not a directory"):
        await recovered(tmp_path / name)


async def test_other_files_in_the_directory_are_left_alone(tmp_path):
    names = ("notes.unfinished", "journal-000000000001.log.bak", "snapshot-old.bin")
    for name in names:
        (tmp_path / name).write_text("mine")
    await write(tmp_path, 2)

    assert (await recovered(tmp_path))[0] == 2
    assert [(tmp_path / name).read_text() for name in names] == ["mine"] * 3


@pytest.mark.parametrize(("sync", "syncs"), [("always", 1), ("os", 0)])
async def test_a_batch_is_synced_once_after_it_is_written(tmp_path, monkeypatch, sync, syncs):
    async with running(tmp_path, sync) as sequencer:
        sizes = []
        monkeypatch.setattr(disk, "sync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
        await trade(sequencer, 1)
        assert sizes == [segments(tmp_path)[0].stat().st_size] * syncs


async def test_a_new_segments_name_is_synced_before_it_is_used(tmp_path, monkeypatch):
    async with running(tmp_path, "always", segment_bytes=1) as sequencer:
        synced = []
        monkeypatch.setattr(disk, "sync_path", lambda path: synced.append((path, len(segments(tmp_path)))))
        await trade(sequencer, 2)
    assert synced == [(tmp_path, 2), (tmp_path, 3)]


async def test_the_loop_runs_on_while_a_large_batch_is_synced(tmp_path, monkeypatch):
    _, log = open_directory(tmp_path, JournalConfig())
    loop_ran = threading.Event()
    seen = []
    monkeypatch.setattr(disk, "sync", lambda _: seen.append(loop_ran.wait(20)))
    asyncio.get_running_loop().call_soon(loop_ran.set)
    await log.append_batch(Batch(FORMAT_VERSION, 1, b"", bytes(files.THREAD_BYTES), b"", [], {}))
    await log.close()
    assert seen == [True]


@pytest.mark.parametrize("step", ["write_all", "sync", "write_whole"])
async def test_a_failed_append_stops_the_log_and_leaves_no_trace(tmp_path, monkeypatch, step):
    def fail(descriptor, data=b"", *_):
        if step == "write_all":
            os.write(descriptor, data[:100])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    async with running(tmp_path, "always", segment_bytes=1) as sequencer:
        hashes = await trade(sequencer, 2)
        with monkeypatch.context() as patch:
            patch.setattr(disk, step, fail)
            with pytest.raises(Stopped, match=r"journal-000000000003\.log: No space left"):
                await trade(sequencer, 1)
        with pytest.raises(Stopped):
            await trade(sequencer, 1)

    assert await recovered(tmp_path) == (2, hashes[-1])


async def test_a_batch_out_of_turn_is_refused(tmp_path):
    _, log = open_directory(tmp_path, JournalConfig(sync="os"))
    with pytest.raises(Stopped, match="cannot take batch 2 after 0"):
        await log.append(2, b"early")
    await log.close()


async def test_any_batch_is_read_back_with_few_files_open(tmp_path):
    def payload(n):
        return b"%d" % n * 50

    _, log = open_directory(tmp_path, JournalConfig(sync="os", segment_bytes=3_000))
    for n in range(1, 301):
        await log.append(n, payload(n))
        assert await log.read(n) == payload(n)
    numbers = [n * 37 % 300 + 1 for n in range(300)]

    assert await asyncio.gather(*map(log.read, numbers)) == list(map(payload, numbers))
    still_open = {file.path for file in psutil.Process().open_files() if tmp_path.name in file.path}
    assert 0 < len(still_open) <= 5 < len(segments(tmp_path))
    await log.close()


async def test_a_long_search_gives_trading_its_turns(tmp_path):
    _, log = open_directory(tmp_path, JournalConfig(sync="os"))
    for n in range(1, 3_001):
        await log.append(n, b"%d" % n)
    reading, turns = asyncio.create_task(log.read(3_000)), 0
    while not reading.done():
        await asyncio.sleep(0)
        turns += 1
    await log.close()

    assert reading.result() == b"3000"
    assert turns > 10


async def test_damage_is_never_resent(tmp_path):
    _, log = open_directory(tmp_path, JournalConfig(sync="os"))
    await log.append(1, b"a report")
    start, _ = batch_records(segments(tmp_path)[0])[0]
    flip(segments(tmp_path)[0], start + FRAME_BYTES)
    with pytest.raises(Damage, match=f"at offset {start}"):
        await log.read(1)
    await log.close()


async def test_a_reader_beside_the_writer_sees_the_journal_as_it_was(tmp_path):
    async with running(tmp_path, segment_bytes=1_500) as sequencer:
        for count in range(1, 20):
            await trade(sequencer, 1)
            reader = read_batches(tmp_path)
            first = next(reader)
            await trade(sequencer, 1)
            assert [first.number, *(batch.number for batch in reader)] == list(range(1, 2 * count))


async def test_progress_rises_to_the_total(tmp_path):
    await write(tmp_path, 12, segment_bytes=1_500)
    calls = []
    list(read_batches(tmp_path, progress=lambda *call: calls.append(call)))
    total = sum(path.stat().st_size for path in segments(tmp_path))

    assert len(calls) > 12
    assert calls == sorted(calls)
    assert calls[-1] == (total, total)
