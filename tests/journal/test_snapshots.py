"""Snapshots shorten a restart, and never change what it finds."""

import asyncio
import os
import subprocess
import sys
from itertools import pairwise

import pytest
from msgspec.structs import astuple
from structlog.testing import capture_logs

from exchange.image import Changes, Counters
from exchange.order import Order
from gateway.config.model import JournalConfig
from gateway.journal import disk, snapshot, snapshotter
from gateway.journal.backends import read_batches
from gateway.journal.batch import FORMAT_VERSION, Batch, Block, encode
from gateway.journal.files import open_directory
from gateway.journal.snapshot import decode_snapshot, encode_snapshot, pack_orders, unpack_orders
from gateway.journal.snapshot_files import (
    directory_job,
    find_snapshots,
    load_snapshot,
    snapshot_path,
    take_snapshot,
)
from gateway.journal.snapshotter import BATCH_BYTES, Snapshotter
from gateway.journal.state import State
from tests.journal.samples import flip, recovered, running, trade, write
from tests.support.parts import eventually


async def soon(check):
    return await asyncio.to_thread(eventually, check, 60)


async def test_a_snapshot_is_the_fold_of_the_batches_before_it(tmp_path):
    hashes = await write(tmp_path, 30, segment_bytes=1_500)
    folded = State()
    for batch in read_batches(tmp_path):
        folded.fold(batch)
        take_snapshot(tmp_path, batch.number)
        assert load_snapshot(tmp_path) == decode_snapshot(b"".join(encode_snapshot(folded))) == folded
        with capture_logs() as logs:
            assert await recovered(tmp_path) == (30, hashes[-1])
        assert logs[-1]["snapshot"] == batch.number
    assert find_snapshots(tmp_path) == [29, 30]


def test_orders_come_back_from_their_columns_in_order():
    def order(n):
        terms = ("S", "buy", n % 256, n % 257, 1, "bd", "gtc", "order")
        return Order(10**12 - n, f"M{n % 300}", f"é{n}", *terms, n, n, away_maker=n % 2 == 0)

    orders = [order(n) for n in range(9_000)]
    unpacked = unpack_orders(pack_orders(orders))
    assert list(map(repr, unpacked.items())) == [repr((order.id, order)) for order in orders]


@pytest.mark.parametrize("offset", [0, 11, 19, 23, 200, -1, "cut", "renamed"])
async def test_a_damaged_snapshot_is_passed_over_and_later_pruned(tmp_path, offset):
    hashes = await write(tmp_path, 9)
    take_snapshot(tmp_path, 3)
    take_snapshot(tmp_path, 6)
    path = snapshot_path(tmp_path, 6)
    if offset == "cut":
        os.truncate(path, 5)
    elif offset == "renamed":
        path.write_bytes(snapshot_path(tmp_path, 3).read_bytes())
    else:
        flip(path, offset)

    with capture_logs() as logs:
        assert await recovered(tmp_path) == (9, hashes[-1])
    assert (logs[0]["log_level"], logs[0]["file"], logs[1]["snapshot"]) == ("warning", str(path), 3)
    take_snapshot(tmp_path, 9)
    assert find_snapshots(tmp_path) == [3, 9]


async def test_a_later_releases_snapshot_is_passed_over(tmp_path, monkeypatch):
    hashes = await write(tmp_path, 9)
    monkeypatch.setattr(snapshot, "astuple", lambda order: (*astuple(order), "a new field"))
    take_snapshot(tmp_path, 6)
    with capture_logs() as logs:
        assert await recovered(tmp_path) == (9, hashes[-1])
    assert (logs[0]["log_level"], logs[1]["snapshot"]) == ("warning", 0)


async def test_one_is_written_and_removed_by_steps_and_a_linked_backup_is_spared(tmp_path, monkeypatch):
    """The journal's sync waits for a step at most."""
    await write(tmp_path, 9)
    sizes = []
    monkeypatch.setattr(disk, "STEP_BYTES", 100)
    monkeypatch.setattr(disk, "sync", lambda descriptor: sizes.append(os.fstat(descriptor).st_size))
    for number in (2, 4, 6):
        sizes[:] = [0]
        take_snapshot(tmp_path, number)
    assert sizes[0] == sizes[-1] == 0 and max(sizes) == snapshot_path(tmp_path, 6).stat().st_size
    steps = [abs(after - before) for before, after in pairwise(sizes) if before != max(sizes)]
    assert max(steps) == 124  # the first has the header too

    kept = snapshot_path(tmp_path, 4).read_bytes()
    os.link(snapshot_path(tmp_path, 4), tmp_path / "backup")
    take_snapshot(tmp_path, 8)
    assert (tmp_path / "backup").read_bytes() == kept
    assert sorted(tmp_path.glob("snapshot-*")) == [snapshot_path(tmp_path, number) for number in (6, 8)]


async def test_a_child_takes_one_while_trading_goes_on_and_earlier_runs_count(tmp_path):
    await write(tmp_path, 10)
    async with running(tmp_path, snapshot_bytes=15 * BATCH_BYTES) as sequencer:
        hashes = await trade(sequencer, 6)
        await soon(lambda: find_snapshots(tmp_path))
    assert load_snapshot(tmp_path).market.hash() == hashes[-1]


@pytest.mark.parametrize("restarted", [False, True])
async def test_a_batch_counts_toward_a_snapshot_at_its_size_before_compression(tmp_path, restarted):
    changes = encode(Changes(0, Counters()))
    batch = Batch(FORMAT_VERSION, 1, b"", b"", changes, [Block("s", 1, 1, 0, bytes(200_000))], {})
    due = JournalConfig(snapshot_bytes=100_000)
    _, log = open_directory(tmp_path, JournalConfig() if restarted else due)
    assert await log.append_batch(batch) < 1_000
    if restarted:
        await log.close()
        _, log = open_directory(tmp_path, due)
    await soon(lambda: find_snapshots(tmp_path))
    await log.close()


@pytest.fixture
def children(monkeypatch):
    """Stands a program that only waits in the child's place, and lists those started."""
    started, popen = [], subprocess.Popen

    def start(_, **options):
        started.append(popen([sys.executable, "-S", "-c", "import sys; sys.stdin.read()"], **options))
        return started[-1]

    monkeypatch.setattr(snapshotter.subprocess, "Popen", start)
    return started


async def test_a_starved_child_is_replaced_by_one_at_full_priority(tmp_path, children):
    def niceness(pid):
        return os.getpriority(os.PRIO_PROCESS, pid)

    taker = Snapshotter(directory_job(tmp_path), 1_000_000)
    taker.appended(1, 1_000_000)
    await asyncio.sleep(0)
    assert niceness(children[0].pid) == min(19, niceness(0) + 10)

    taker.appended(2, 2_000_000)
    await soon(lambda: len(children) == 2)
    assert children[0].returncode is not None
    assert niceness(children[1].pid) == niceness(0)

    await taker.close()
    assert children[1].returncode is not None


async def test_a_failed_snapshot_is_logged_and_tried_again_an_interval_later(tmp_path, children):
    taker = Snapshotter(directory_job(tmp_path), 1_000_000)
    with capture_logs() as logs:
        taker.appended(1, 1_000_000)
        await asyncio.sleep(0)
        children[0].terminate()
        await soon(lambda: logs)
    assert logs[0]["event"] == "no snapshot was taken"

    for number, size, started in ((2, 100, 1), (3, 1_000_000, 2)):
        taker.appended(number, size)
        await asyncio.sleep(0)
        assert len(children) == started
    await taker.close()


def test_the_child_dies_with_its_parent_and_holds_no_lock(tmp_path):
    """The child is held in its first read, of a snapshot that is really a pipe."""
    parent = f"""
import asyncio, os, pathlib
from gateway.config.model import JournalConfig
from gateway.journal.files import open_directory

async def main():
    _, log = open_directory(pathlib.Path({str(tmp_path)!r}), JournalConfig(snapshot_bytes=1))
    os.mkfifo({str(snapshot_path(tmp_path, 1))!r})
    await log.append(1, b"x")
    await asyncio.sleep(100)

asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", parent], stderr=subprocess.PIPE) as process:
        try:
            eventually(lambda: find_snapshots(tmp_path), 60)
            held = snapshot_path(tmp_path, 1).open("wb")  # returns once the child has it open
        finally:
            process.kill()
        process.wait()
        with held:
            os.close(disk.lock_directory(tmp_path))
            # The child shares this pipe, so it ends only when both have gone.
            assert process.stderr.read() == b""
