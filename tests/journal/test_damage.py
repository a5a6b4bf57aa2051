"""A torn last write is dropped; any other damage stops the start, and changes nothing."""

import asyncio
import os
import random
import shutil
from zlib import crc32

import pytest
from structlog.testing import capture_logs

from exchange import commands as c
from gateway.base.errors import UserError
from gateway.journal import recovery
from gateway.journal.backends import read_batches
from gateway.journal.segment import FRAME_BYTES, HEADER_BYTES, Damage, Segment
from gateway.journal.snapshot_files import take_snapshot
from tests.journal.samples import (
    batch_records,
    contents,
    flip,
    records,
    recovered,
    running,
    segments,
    trade,
    write,
)
from tests.support.parts import eventually


async def refusal(directory):
    before = contents(directory)
    with pytest.raises(UserError) as raised:
        await recovered(directory)
    assert contents(directory) == before
    return raised.value


TEARS = {
    "cut in the frame": lambda record: record[:10],
    "cut after the frame": lambda record: record[:FRAME_BYTES],
    "cut by one byte": lambda record: record[:-1],
    "all zeros": lambda record: bytes(len(record)),
    "its end is zeros": lambda record: record[:60] + bytes(4_096),
    "its start is zeros": lambda record: bytes(60) + record[60:],
    "garbage": lambda record: random.Random(1).randbytes(3_000_000),
    "its end is garbage": lambda record: record[:-20] + b"\xff" * 20,
}


@pytest.mark.parametrize("tear", TEARS)
async def test_a_torn_last_write_is_dropped_and_logged(tmp_path, tear):
    hashes = await write(tmp_path, 5)
    [path] = segments(tmp_path)
    data, (start, end) = path.read_bytes(), batch_records(path)[-1]
    path.write_bytes(data[:start] + TEARS[tear](data[start:end]))
    assert [batch.number for batch in read_batches(tmp_path)] == [1, 2, 3, 4]

    with capture_logs() as logs:
        assert await recovered(tmp_path) == (4, hashes[3])

    [warning] = [entry for entry in logs if entry["log_level"] == "warning"]
    assert (warning["event"], warning["file"], warning["offset"]) == (
        "dropped a torn last write",
        str(path),
        start,
    )
    assert await write(tmp_path, 1) == hashes[4:]
    assert await recovered(tmp_path) == (5, hashes[4])


async def test_a_stale_copy_of_an_earlier_record_is_a_torn_write(tmp_path):
    hashes = await write(tmp_path, 3)
    [path] = segments(tmp_path)
    path.write_bytes(path.read_bytes() + path.read_bytes()[HEADER_BYTES : batch_records(path)[1][1]])
    assert await recovered(tmp_path) == (3, hashes[-1])


@pytest.mark.parametrize("kept", [0, 30])
async def test_a_crash_while_rolling_loses_only_the_batch_under_way(tmp_path, kept):
    hashes = await write(tmp_path, 3, segment_bytes=1)
    *_, full, successor = segments(tmp_path)
    os.truncate(successor, HEADER_BYTES)
    os.truncate(full, batch_records(full)[-1][0] + kept)
    (tmp_path / "journal-000000000009.log.77.unfinished").touch()

    assert await recovered(tmp_path) == (2, hashes[1])
    assert sorted(tmp_path.iterdir())[-1] == full
    assert await write(tmp_path, 1) == hashes[2:]


async def test_a_members_text_cannot_pass_for_a_record(tmp_path):
    forged = Segment.create(tmp_path, 1, 1 << 20, durable=False).record(99, b"")
    async with running(tmp_path / "data") as sequencer:
        hashes = await trade(sequencer, 1)
        sequencer.outlets.append(type("Echo", (), {"seal": lambda _, d: d.record("s", 1, 1, forged * 9)})())
        sequencer.submit(c.Tick())
        await sequencer.commit()
    [path] = segments(tmp_path / "data")
    os.truncate(path, batch_records(path)[-1][1] - 5)
    assert await recovered(tmp_path / "data") == (1, hashes[0])


async def test_every_flipped_byte_of_every_batch_is_named(tmp_path):
    await write(tmp_path, 3)
    [path] = segments(tmp_path)
    for start, end in [(0, HEADER_BYTES), *records(path)[:-1]]:
        for offset in range(start, end):
            flip(path, offset)
            error = await refusal(tmp_path)
            assert f"{path} at offset {start}:" in str(error)
            flip(path, offset)


async def test_a_quiet_journal_vouches_for_its_last_batch_without_a_clean_stop(tmp_path):
    async with running(tmp_path / "live") as sequencer:
        await trade(sequencer, 2)
        [path] = segments(tmp_path / "live")
        await asyncio.to_thread(eventually, lambda: records(path)[-1] != batch_records(path)[-1])
        shutil.copytree(tmp_path / "live", tmp_path / "killed")
    [path] = segments(tmp_path / "killed")
    start, end = batch_records(path)[-1]
    flip(path, end - 1)
    assert (await refusal(tmp_path / "killed")).offset == start


async def test_a_damaged_length_does_not_pass_for_a_torn_write(tmp_path):
    await write(tmp_path, 4)
    [path] = segments(tmp_path)
    start, _ = batch_records(path)[2]
    os.truncate(path, batch_records(path)[3][0] + FRAME_BYTES)
    flip(path, start + 12)
    assert (await refusal(tmp_path)).offset == start


async def test_a_record_that_has_gone_from_the_middle_is_noticed(tmp_path):
    await write(tmp_path, 4)
    [path] = segments(tmp_path)
    data, (start, end) = path.read_bytes(), batch_records(path)[1]
    path.write_bytes(data[:start] + data[end:])
    assert f"offset {start}: batch 3 is where 2 belongs" in str(await refusal(tmp_path))


@pytest.mark.parametrize("harm", ["cut", "cut whole", "extended", "emptied"])
async def test_only_the_newest_segment_can_be_torn(tmp_path, harm):
    await write(tmp_path, 20, segment_bytes=1_500)
    path = segments(tmp_path)[1]
    start, end = records(path)[-1]
    size, offset = {
        "cut": (end - 1, start),
        "cut whole": (start, start),
        "extended": (end + 9, end),
        "emptied": (0, 0),
    }[harm]
    os.truncate(path, size)

    error = await refusal(tmp_path)
    assert (error.path, error.offset) == (path, offset)


@pytest.mark.parametrize("snapshot", [False, True])
@pytest.mark.parametrize("position", [0, 1, -2, -1])
async def test_a_missing_segment_is_named(tmp_path, position, snapshot):
    await write(tmp_path, 20, segment_bytes=1_500)
    if snapshot:
        take_snapshot(tmp_path, 20)
    path = segments(tmp_path)[position]
    path.unlink()
    assert f"{path} is missing" in str(await refusal(tmp_path))


async def test_a_segment_under_anothers_name_is_refused(tmp_path):
    await write(tmp_path, 3, segment_bytes=1)
    shutil.copy(*segments(tmp_path)[:2])
    assert "that of another file" in str(await refusal(tmp_path))


async def test_damage_before_the_snapshot_stops_the_start_too(tmp_path):
    await write(tmp_path, 20, segment_bytes=1_500)
    take_snapshot(tmp_path, 20)
    with segments(tmp_path)[-1].open("ab") as file:
        file.write(b"a torn write, which must not be mended either")
    flip(segments(tmp_path)[0], 100)
    assert (await refusal(tmp_path)).path == segments(tmp_path)[0]


async def test_what_a_start_has_no_time_to_check_is_left_to_replay_if_it_is_large(tmp_path, monkeypatch):
    hashes = await write(tmp_path, 20, segment_bytes=1_500)
    take_snapshot(tmp_path, 20)
    flip(segments(tmp_path)[0], 100)
    before = contents(tmp_path)
    monkeypatch.setattr(recovery, "CHECK_SECONDS", -1)
    assert (await refusal(tmp_path)).path == segments(tmp_path)[0]
    monkeypatch.setattr(recovery, "ALWAYS_CHECK_BYTES", 1_000)

    with capture_logs() as logs:
        assert await recovered(tmp_path) == (20, hashes[-1])
    assert "older segments were not checked" in logs[0]["event"]
    assert contents(tmp_path) == before
    with pytest.raises(Damage):
        list(read_batches(tmp_path))


async def test_a_journal_that_falls_short_of_its_snapshot_is_refused(tmp_path):
    await write(tmp_path, 5)
    take_snapshot(tmp_path, 5)
    [path] = segments(tmp_path)
    os.truncate(path, batch_records(path)[-1][1] - 1)
    assert "snapshot-000000000005.bin shows that the journal reached batch 5" in str(await refusal(tmp_path))
    path.unlink()
    assert f"{path} is missing" in str(await refusal(tmp_path))


async def test_a_newer_format_is_refused(tmp_path):
    await write(tmp_path, 1)
    [path] = segments(tmp_path)
    data = path.read_bytes()
    header = data[:8] + (3).to_bytes(4) + data[12 : HEADER_BYTES - 4]
    path.write_bytes(header + crc32(header).to_bytes(4) + data[HEADER_BYTES:])
    assert "is in journal format 3, and this pimex reads up to 2; upgrade" in str(await refusal(tmp_path))


@pytest.mark.parametrize("in_header", [False, True])
async def test_the_documented_way_to_give_up_a_damaged_end(tmp_path, in_header):
    hashes = await write(tmp_path, 20, segment_bytes=1_500)
    _, before, path, *later = segments(tmp_path)
    flip(path, 0 if in_header else batch_records(path)[1][0])
    error = await refusal(tmp_path)

    for each in later:
        each.unlink()
    if error.offset:
        os.truncate(path, error.offset)
    else:
        path.unlink()
        assert "is missing" in str(await refusal(tmp_path))
        os.truncate(before, before.stat().st_size - 1)

    last = int(path.stem[8:]) - 2 * in_header
    assert await recovered(tmp_path) == (last, hashes[last - 1])
    assert await write(tmp_path, 20 - last) == hashes[last:]
