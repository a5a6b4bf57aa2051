"""One file of the journal: a header, then checksummed records.

A record with a payload is a batch. One without is a *receipt*, written once the batch before it is
durable and nothing else is waiting. Since no record is begun until the batch before it is durable, a bad
record with a good one anywhere after it cannot be a torn write: it is damage.

Two receipts in a row close a segment before it is full, as the start of a trading day does.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from struct import Struct
from typing import BinaryIO, Final
from zlib import crc32

from gateway.base.errors import UserError
from gateway.journal import disk
from gateway.journal.batch import FORMAT_VERSION, check_version

_MAGIC: Final = b"PIMEXJNL"
_HEADER: Final = Struct(">8sIQQI")  # magic, version, first batch, size at which it is full, salt
_MARK: Final = b"\xc1REC"
_FRAME: Final = Struct(">4sQII")  # mark, batch number, payload's length, payload's checksum
_CHECKED_FRAME: Final = Struct(_FRAME.format + "I")
_NAME: Final = re.compile(r"journal-(\d{12,})\.log")
_CHUNK_BYTES: Final = 1 << 20

HEADER_BYTES: Final = _HEADER.size + 4
FRAME_BYTES: Final = _CHECKED_FRAME.size


class Damage(UserError):
    def __init__(self, path: Path, offset: int, why: str) -> None:
        super().__init__(
            f"the journal is damaged: {path} at offset {offset}: {why}; "
            "nothing was changed; restore the file from a backup"
        )
        self.path = path
        self.offset = offset


def segment_path(directory: Path, first: int) -> Path:
    return directory / f"journal-{first:012}.log"


def find_segments(directory: Path) -> list[int]:
    """The first batch of each, in order."""
    return sorted(int(found[1]) for name in os.listdir(directory) if (found := _NAME.fullmatch(name)))


def _header(version: int, first: int, full_bytes: int, salt: int) -> bytes:
    header = _HEADER.pack(_MAGIC, version, first, full_bytes, salt)
    return header + crc32(header).to_bytes(4)


class Segment:
    def __init__(self, directory: Path, first: int) -> None:
        """Reads the header. Bytes that are appended later are not seen by `batches`."""
        self.path = segment_path(directory, first)
        self.first = first
        with self.path.open("rb") as file:
            header = file.read(HEADER_BYTES)
            self.size = os.fstat(file.fileno()).st_size
        if len(header) < HEADER_BYTES or crc32(header[:-4]) != int.from_bytes(header[-4:]):
            raise Damage(self.path, 0, "its header fails its checksum")
        magic, self._version, stated, self.full_bytes, self._salt = _HEADER.unpack_from(header)
        check_version(self.path, self._version)
        if magic != _MAGIC or stated != first:
            raise Damage(self.path, 0, "its header is that of another file")
        # How far `batches` has come.
        self.next_number = first
        self.end = HEADER_BYTES
        self.filled = False  # or closed: either way, it must have a successor
        self._after_receipt = False

    @classmethod
    def create(cls, directory: Path, first: int, full_bytes: int, durable: bool) -> "Segment":
        # With a salt that members cannot know, nothing they send can pass for a record.
        header = _header(FORMAT_VERSION, first, full_bytes, int.from_bytes(os.urandom(4)))
        disk.write_whole(segment_path(directory, first), [header], durable)
        return cls(directory, first)

    def copy_from(self, first: int) -> None:
        """Makes a segment of batch `first` and all that follows it here. Nothing may be appending."""
        for _ in self.batches(may_be_torn=False):
            if self.next_number == first:
                break
        full_bytes = max(0, self.full_bytes - (self.end - HEADER_BYTES))
        with self.path.open("rb") as file:
            file.seek(self.end)
            parts = [_header(self._version, first, full_bytes, self._salt), file.read()]
        disk.write_whole(segment_path(self.path.parent, first), parts)

    def record(self, number: int, payload: bytes) -> bytes:
        """A receipt has no payload, and the number of the batch to come."""
        frame = _FRAME.pack(_MARK, number, len(payload), crc32(payload))
        return b"".join((frame, crc32(frame, self._salt).to_bytes(4), payload))

    def read_frame(self, frame: bytes) -> tuple[int, int, int] | None:
        """The batch's number, length and checksum, unless the frame is bad."""
        if len(frame) < FRAME_BYTES:
            return None
        _, number, length, checksum, own = _CHECKED_FRAME.unpack(frame)
        return (number, length, checksum) if crc32(frame[:-4], self._salt) == own else None

    def batches(self, may_be_torn: bool) -> Iterator[bytes]:
        """Each payload in order. After a torn write, `end` is left short of `size`."""
        with self.path.open("rb", buffering=1 << 16) as file:
            file.seek(self.end)
            while self.end < self.size:
                frame = self.read_frame(file.read(FRAME_BYTES))
                if frame is None:
                    return self._stop(file, may_be_torn, "a record's frame fails its checksum")
                number, length, checksum = frame
                if number != self.next_number:
                    return self._stop(
                        file, may_be_torn, f"batch {number} is where {self.next_number} belongs"
                    )
                end = self.end + FRAME_BYTES + length
                if end > self.size:
                    return self._stop(file, may_be_torn, f"batch {number} is cut short")
                payload = file.read(length)
                if crc32(payload) != checksum:
                    return self._stop(file, may_be_torn, f"batch {number} fails its checksum")
                if length:
                    yield payload
                    self.next_number += 1
                    self.filled = end >= self.full_bytes
                elif self._after_receipt:
                    self.filled = True
                self.end, self._after_receipt = end, not length

    def damage(self, why: str) -> Damage:
        """At the record that `batches` has come to."""
        return Damage(self.path, self.end, why)

    def _stop(self, file: BinaryIO, may_be_torn: bool, why: str) -> None:
        if not may_be_torn or self._has_later_record(file):
            raise self.damage(why)

    def _has_later_record(self, file: BinaryIO) -> bool:
        """Whether anything that was written after the bad record is still there."""
        for start in range(self.end, self.size, _CHUNK_BYTES):
            file.seek(start)
            chunk = file.read(min(_CHUNK_BYTES + FRAME_BYTES, self.size - start))
            at = chunk.find(_MARK)
            while at >= 0:
                frame = self.read_frame(chunk[at : at + FRAME_BYTES])
                # The bad record's own frame proves nothing.
                if frame and frame[0] >= self.next_number + (start + at == self.end):
                    return True
                at = chunk.find(_MARK, at + 1)
        return False
