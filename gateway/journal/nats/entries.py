"""The stream's messages. A batch is cut into as many entries as the server's payload limit requires.

A batch counts once its last part is stored. A fence has no parts, and voids any that were left unfinished.
Every entry bears the number of the batch that was due when it was written, so the numbers never go down.
"""

from collections.abc import Iterator
from struct import Struct
from typing import Final, NamedTuple

from gateway.base.errors import UserError

WRITER_BYTES: Final = 8
_MAGIC: Final = b"PMX1"
_HEADER: Final = Struct(f">4s{WRITER_BYTES}sQII")
_NATS_HEADER_BYTES: Final = 128  # they count against the payload limit too
_MAX_ENTRY_BYTES: Final = 1 << 20  # more would hold up the servers' own heartbeats


class Damage(UserError):
    def __init__(self, stream: str, sequence: int, why: str) -> None:
        super().__init__(
            f"the journal is damaged: NATS stream {stream} at message {sequence}: {why}; "
            "restore the stream from a backup"
        )


class Entry(NamedTuple):
    writer: bytes  # drawn by each process, so that it knows its own entries
    number: int
    part: int = 0  # from 1
    parts: int = 0
    data: bytes = b""

    @property
    def ends_batch(self) -> bool:
        return self.part == self.parts > 0

    def encode(self) -> bytes:
        return _HEADER.pack(_MAGIC, self.writer, self.number, self.part, self.parts) + self.data


def decode_entry(message: bytes) -> Entry | None:
    if len(message) < _HEADER.size or not message.startswith(_MAGIC):
        return None
    _, writer, number, part, parts = _HEADER.unpack_from(message)
    return Entry(writer, number, part, parts, message[_HEADER.size :])


def room(max_payload: int) -> int:
    """How many bytes of data fit in one message."""
    return min(max_payload, _MAX_ENTRY_BYTES) - _NATS_HEADER_BYTES - _HEADER.size


def cut(writer: bytes, number: int, payload: bytes, max_payload: int) -> Iterator[Entry]:
    size = room(max_payload)
    starts = range(0, len(payload), size)
    for part, start in enumerate(starts, 1):
        yield Entry(writer, number, part, len(starts), payload[start : start + size])
