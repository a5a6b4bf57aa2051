"""All that a restart needs, folded from batches. A snapshot is one of these, stored."""

from typing import Final

from msgspec import Struct, field

from exchange.image import Image
from exchange.market import Exchange
from gateway.journal.batch import Batch, Block

KEPT_PREFIX: Final = "kept/"
"""A stream whose name starts so is also kept in memory, from its message 1, so reading it never waits."""

_MAX_MARKS: Final = 512


class StreamIndex(Struct, array_like=True):
    """Finds a stream's blocks in bounded memory: each block names the one before, and a few are marked."""

    next_seq: int = 1
    head: int = 0  # the batch with its latest block
    blocks: int = 0
    stride: int = 1
    marks: list[tuple[int, int]] = []  # (first sequence number, batch) of every stride-th block

    def add(self, block: Block, number: int) -> None:
        if block.first == 1:
            self.blocks, self.stride, self.marks = 0, 1, []
        if self.blocks % self.stride == 0:
            self.marks.append((block.first, number))
            if len(self.marks) > _MAX_MARKS:
                self.marks = self.marks[::2]
                self.stride *= 2
        self.blocks += 1
        self.head = number
        self.next_seq = block.first + block.count


class GatewayState(Struct):
    number: int = 0  # of the last batch
    counters: dict[str, int] = {}
    streams: dict[str, StreamIndex] = {}
    kept: dict[str, list[bytes]] = {}  # the data of each block, by stream

    def fold(self, batch: Batch) -> None:
        self.number = batch.number
        self.counters.update(batch.counters)
        for block in batch.blocks:
            index = self.streams.get(block.stream)
            if index is None:
                index = self.streams[block.stream] = StreamIndex()
            index.add(block, batch.number)
            if block.stream.startswith(KEPT_PREFIX):
                if block.first == 1:
                    self.kept[block.stream] = []
                self.kept[block.stream].append(block.data)

    def next_seq(self, stream: str) -> int:
        index = self.streams.get(stream)
        return index.next_seq if index else 1


class State(Struct):
    market: Image = field(default_factory=Image)
    gateway: GatewayState = field(default_factory=GatewayState)

    def fold(self, batch: Batch) -> None:
        self.market.fold(batch.changes())
        self.gateway.fold(batch)

    def resume(self) -> Exchange:
        """The market that carries on from here. It takes `market` over, so fold nothing more."""
        return Exchange(self.market)
