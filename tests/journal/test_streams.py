"""What was sent on a stream can be read back from any number, in this run or a later one."""

import asyncio
import random

from gateway.journal.batch import Block
from gateway.journal.snapshot_files import take_snapshot
from gateway.journal.state import StreamIndex
from tests.journal.samples import running


class Sender:
    """An outlet that sends what it is given, and remembers it."""

    def __init__(self, sequencer):
        self.sequencer, self.sent, self._next = sequencer, {}, []
        sequencer.outlets.append(self)

    def seal(self, draft):
        for block in self._next:
            draft.record(*block)
        draft.counters["batches"] = self.sequencer.state.number + 1
        self._next = []

    def send(self, stream, count, afresh=False):
        first = 1 if afresh else self.sequencer.state.next_seq(stream)
        data = b"%s %d" % (stream.encode(), self.sequencer.state.number)
        self._next.append((stream, first, count, data))
        self.sent[stream] = [*([] if afresh else self.sent.get(stream, [])), (first, count, data)]


async def read(sequencer, stream, first):
    trading = asyncio.create_task(sequencer.commit())  # the one that `read_stream` waits for
    blocks = [(block.first, block.count, block.data) async for block in sequencer.read_stream(stream, first)]
    await trading
    return blocks


async def test_streams_are_read_from_any_number_after_a_restart(tmp_path):
    chance = random.Random(1)
    async with running(tmp_path, segment_bytes=20_000) as sequencer:
        sender = Sender(sequencer)
        for n in range(1_500):
            for stream, share in (("busy", 0.9), ("quiet", 0.01), ("reset", 0.5)):
                if chance.random() < share:
                    sender.send(stream, chance.randint(1, 4), stream == "reset" and chance.random() < 0.02)
            await sequencer.commit()
            if n == 1_200:
                take_snapshot(tmp_path, sequencer.state.number)

    async with running(tmp_path) as sequencer:
        assert sequencer.state.counters == {"batches": 1_500}
        assert sequencer.state.streams["busy"].stride > 1
        for stream, sent in sender.sent.items():
            end = sequencer.state.next_seq(stream)
            for first in (1, 2, end - 1, end, end + 5, *chance.sample(range(1, end), 12)):
                assert await read(sequencer, stream, first) == [
                    block for block in sent if block[0] + block[1] > first
                ]
        assert await read(sequencer, "unknown", 1) == []


def test_an_index_stays_small():
    index = StreamIndex()
    for n in range(1, 100_001):
        index.add(Block("s", n, 1, n - 1, b""), n)
    assert (index.next_seq, index.head, index.marks[0]) == (100_001, 100_000, (1, 1))
    assert len(index.marks) <= 512
