"""Finds a batch by its number, for resends.

Nothing is indexed while trading. A segment's frames are walked when it is first asked for, and only the
last few segments used are remembered.
"""

import asyncio
import os
from array import array
from bisect import bisect_right
from pathlib import Path
from typing import Final
from zlib import crc32

from gateway.journal.history import find_base, kept_segments
from gateway.journal.log import Pruned
from gateway.journal.segment import FRAME_BYTES, HEADER_BYTES, Damage, Segment

_MAX_INDEXES: Final = 4
# Reads are made on the loop, mostly from the page cache. A reader yields to trading after this many bytes.
_SLICE_BYTES: Final = 1 << 20
_SEEK_BYTES: Final = 4_096  # the least that one read counts for


class _Index:
    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.offsets = array("Q")
        self._walked = HEADER_BYTES
        self._descriptor = os.open(segment.path, os.O_RDONLY)

    def step(self) -> None:
        _, length, _ = self._frame(self._walked)
        if length:
            self.offsets.append(self._walked)
        self._walked += FRAME_BYTES + length

    def read(self, number: int) -> bytes:
        offset = self.offsets[number - self.segment.first]
        found, length, checksum = self._frame(offset)
        payload = os.pread(self._descriptor, length, offset + FRAME_BYTES)
        if found != number or crc32(payload) != checksum:
            raise Damage(self.segment.path, offset, f"batch {number} fails its checksum")
        return payload

    def _frame(self, offset: int) -> tuple[int, int, int]:
        frame = self.segment.read_frame(os.pread(self._descriptor, FRAME_BYTES, offset))
        if frame is None:
            raise Damage(self.segment.path, offset, "a record's frame fails its checksum")
        return frame

    def close(self) -> None:
        os.close(self._descriptor)


class Lookup:
    def __init__(self, directory: Path, firsts: list[int]) -> None:
        self.firsts = firsts  # of each segment; the writer adds to it
        self._directory = directory
        self._indexes: dict[int, _Index] = {}  # least recently used first
        self._spent = 0
        self._base = 0
        self._listed_at = 0  # the directory's modification time

    async def read(self, number: int) -> bytes:
        """Another process may prune the journal at any moment."""
        if self._directory.stat().st_mtime_ns != self._listed_at:
            self._notice_pruning()
        while number > self._base:
            known = self.firsts[0]
            try:
                return await self._read(number)
            except (Damage, FileNotFoundError):
                self._notice_pruning()
                if self.firsts[0] == known:
                    raise
        raise Pruned

    def _notice_pruning(self) -> None:
        self._listed_at = self._directory.stat().st_mtime_ns
        self._base = find_base(self._directory)
        oldest = kept_segments(self._directory, self._base)[:1]
        if self._base and oldest and oldest[0] > self.firsts[0]:
            self.firsts[:] = oldest + [first for first in self.firsts if first > oldest[0]]
            self.close()

    async def _read(self, number: int) -> bytes:
        first = self.firsts[bisect_right(self.firsts, number) - 1]
        while True:
            if self._spent >= _SLICE_BYTES:
                self._spent = 0
                await asyncio.sleep(0)
            # Looked up again after each yield, during which another reader may have evicted it.
            index = self._index(first)
            while len(index.offsets) <= number - first and self._spent < _SLICE_BYTES:
                index.step()
                self._spent += _SEEK_BYTES
            if len(index.offsets) > number - first:
                payload = index.read(number)
                self._spent += _SEEK_BYTES + len(payload)
                return payload

    def _index(self, first: int) -> _Index:
        index = self._indexes.pop(first, None) or _Index(Segment(self._directory, first))
        self._indexes[first] = index
        if len(self._indexes) > _MAX_INDEXES:
            self._indexes.pop(next(iter(self._indexes))).close()
        return index

    def close(self) -> None:
        while self._indexes:
            self._indexes.popitem()[1].close()
