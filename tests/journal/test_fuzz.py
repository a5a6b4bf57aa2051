"""Whatever is done to the files, a start gives a state that the journal really had, or a clear refusal."""

import random
import tracemalloc

import pytest

from gateway.base.errors import UserError
from gateway.journal.backends import read_batches
from gateway.journal.batch import encode
from gateway.journal.segment import FRAME_BYTES, Segment
from gateway.journal.snapshot_files import take_snapshot
from tests.journal.samples import contents, recovered, write

BATCHES = 24


def mutate(chance, data):
    at, size = chance.randrange(len(data) + 1), chance.choice([1, 2, 8, 64, 700])
    source = chance.randrange(len(data) + 1)
    piece = chance.choice([chance.randbytes(size), bytes(size), b"\xff" * size, data[source : source + size]])
    return chance.choice(
        [
            data[:at] + piece + data[at + len(piece) :],
            data[:at] + piece + data[at:],
            data[:at] + data[at + size :],
            data[:at],
            data + piece,
        ]
    )


def lay_out(directory, files):
    directory.mkdir(exist_ok=True)
    for path in directory.iterdir():
        path.unlink()
    for name, data in files.items():
        (directory / name).write_bytes(data)


async def test_mutated_files(tmp_path):
    hashes = await write(tmp_path, BATCHES, segment_bytes=4_000)
    take_snapshot(tmp_path, 6)
    take_snapshot(tmp_path, 12)
    original = contents(tmp_path)
    newest = max(name for name in original if name.startswith("journal"))
    sound = int(newest[8:-4]) - 2  # all but the batch that filled the segment before it
    outcomes = set()
    for seed in range(500):
        chance, files = random.Random(seed), dict(original)
        for name in chance.choices(sorted(files), k=chance.choice([1, 1, 2, 3])):
            files[name] = mutate(chance, files[name])
        lay_out(tmp_path, files)
        try:
            number, state = await recovered(tmp_path)
        except UserError as error:
            assert str(tmp_path) in str(error), seed
            assert contents(tmp_path) == files, seed
            outcomes.add("refused")
        else:
            assert number >= (BATCHES if files[newest] == original[newest] else sound), seed
            assert state == hashes[number - 1], seed
            assert len(list(read_batches(tmp_path))) == number, seed
            outcomes.add("whole" if number == BATCHES else "torn")
    assert outcomes == {"refused", "whole", "torn"}


async def test_mutated_batches_with_good_checksums(tmp_path):
    """No disk does this, but another program might; the decoder must still fail cleanly."""
    await write(tmp_path, 1)
    [batch] = read_batches(tmp_path)
    refused = 0
    for seed in range(400):
        chance = random.Random(seed)
        payload = mutate(chance, encode(batch))
        if seed % 2:
            at = chance.randrange(len(batch.raw_changes))
            payload = encode(batch).replace(
                batch.raw_changes,
                (batch.raw_changes[:at] + chance.randbytes(1) + batch.raw_changes[at + 1 :]),
            )
        lay_out(tmp_path, {})
        segment = Segment.create(tmp_path, 1, 1 << 20, durable=False)
        with segment.path.open("ab") as file:
            file.write(segment.record(1, payload))
        try:
            assert (await recovered(tmp_path))[0] <= 1, seed
        except UserError as error:
            assert "journal" in str(error), seed
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("length", [1 << 31, (1 << 32) - 1])
async def test_a_huge_length_allocates_nothing(tmp_path, length):
    class Huge(bytes):
        def __len__(self):
            return length

    segment = Segment.create(tmp_path, 1, 1 << 20, durable=False)
    with segment.path.open("ab") as file:
        file.write(segment.record(1, Huge(b"x"))[: FRAME_BYTES + 1])
    tracemalloc.start()
    try:
        assert (await recovered(tmp_path))[0] == 0
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
