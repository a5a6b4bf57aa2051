"""Reads the stream forward, and puts its entries together into batches."""

from typing import NamedTuple

from gateway.journal.batch import Batch, checked_batch, full_size
from gateway.journal.nats.entries import Damage, Entry
from gateway.journal.nats.stream import Stream, is_full


class Mark(NamedTuple):
    """Where a batch ends."""

    number: int = 0
    sequence: int = 0
    writer: bytes = b""


class Cursor:
    def __init__(self, stream: Stream, start: Mark) -> None:
        self.mark = start  # of the last whole batch
        self.sequence = start.sequence  # of the last entry
        self.bytes_read = 0
        self.behind = True  # the last page was a full one
        self._stream = stream
        self._parts: list[bytes] = []

    async def advance(self, end: int | None = None) -> list[Batch]:
        """The batches that the next page completes. With `end`, a stored sequence, it stops there."""
        entries = await self._stream.page(self.sequence + 1, known=end is not None)
        self.behind = is_full(entries)
        if end is not None:
            del entries[end - self.sequence :]
        return [batch for entry in entries if (batch := self._take(entry))]

    def _take(self, entry: Entry) -> Batch | None:
        self.sequence += 1
        if not entry.parts:
            self._parts = []
        due = (self.mark.number + 1, len(self._parts) + 1 if entry.parts else 0)
        if (entry.number, entry.part) != due:
            raise self._damage(f"part {entry.part} of batch {entry.number} is out of its place")
        if entry.parts:
            self._parts.append(entry.data)
        if not entry.ends_batch:
            return None
        payload, self._parts = b"".join(self._parts), []
        batch = checked_batch(payload, entry.number, f"NATS stream {self._stream.names.stream}", self._damage)
        self.mark = Mark(entry.number, self.sequence, entry.writer)
        self.bytes_read += full_size(payload)
        return batch

    def _damage(self, why: str) -> Damage:
        return Damage(self._stream.names.stream, self.sequence, why)
