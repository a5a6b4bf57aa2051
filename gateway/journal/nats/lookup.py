"""Finds a batch by its number, for resends.

Nothing is indexed while trading. Each batch takes at least one message, so the known ends of two batches
narrow down where any batch between them ends. A binary search finds the exact message.
"""

from typing import Final

from sortedcontainers import SortedDict

from gateway.journal.log import Pruned
from gateway.journal.nats.cursor import Mark
from gateway.journal.nats.entries import Damage, Entry
from gateway.journal.nats.pruned import find_start
from gateway.journal.nats.stream import Stream

_MAX_KNOWN: Final = 16_384
_WINDOW_ENTRIES: Final = 64
_WINDOW_BYTES: Final = 256 << 10
_NEAR: Final = 8


class Lookup:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._ends: SortedDict[int, int] = SortedDict()  # batch number to sequence
        self._window: dict[int, Entry] = {}  # by sequence
        self._last_asked, self._last = 0, Entry(b"", 0)
        self._start = Mark()  # of the last pruned batch, as far as is known

    async def read(self, number: int, last_number: int, last_sequence: int) -> bytes:
        """`last_number` is the newest batch, which ends at `last_sequence` or before."""
        while number > (start := self._start).number:
            try:
                return await self._read(number, last_number, last_sequence)
            except Damage:
                self._start = await find_start(self._stream)
                if self._start == start:
                    raise
        raise Pruned

    async def _read(self, number: int, last_number: int, last_sequence: int) -> bytes:
        end, last = await self._find_end(number, last_sequence - (last_number - number))
        parts = [(await self._get(sequence)).data for sequence in range(end - last.parts + 1, end)]
        return b"".join((*parts, last.data))

    async def _find_end(self, number: int, high: int) -> tuple[int, Entry]:
        ends = self._ends
        low = self._start.sequence + number - self._start.number
        if (before := next(ends.irange(maximum=number, reverse=True), None)) is not None:
            low = max(low, ends[before] + number - before)
        if (after := next(ends.irange(minimum=number), None)) is not None:
            high = min(high, ends[after] - (after - number))
        while low <= high:
            middle = (low + high) // 2
            entry = await self._get(middle)
            if entry.ends_batch:
                if len(ends) >= _MAX_KNOWN:
                    ends.clear()
                ends[entry.number] = middle
                if entry.number == number:
                    return middle, entry
            if entry.number > number:
                high = middle - (entry.number - number)
            else:
                low = middle + max(1, number - entry.number)
        raise Damage(self._stream.names.stream, low, f"batch {number} is not here")

    async def _get(self, sequence: int) -> Entry:
        """A resend that steps through small batches, forward or back, fetches them a window at a time."""
        step, self._last_asked = sequence - self._last_asked, sequence
        small = len(self._last.data) < _WINDOW_BYTES // _WINDOW_ENTRIES
        if sequence not in self._window and abs(step) <= _NEAR and small:
            first = sequence if step > 0 else max(1, self._start.sequence, sequence - _WINDOW_ENTRIES + 1)
            entries = await self._stream.page(first, True, _WINDOW_ENTRIES, _WINDOW_BYTES)
            self._window = dict(enumerate(entries, first))
        entry = self._last = self._window.get(sequence) or await self._stream.get(sequence)
        return entry
