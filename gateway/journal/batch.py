"""A batch: the unit that is made durable, whole or not at all.

From version 2 it is stored compressed, inside an otherwise empty batch, from which any release can read the
version.
"""

import threading
from collections.abc import Callable
from typing import Final, TypeVar

import msgspec
import zstandard
from msgspec import Struct

from exchange.commands import Command
from exchange.events import DayStarted, Event
from exchange.image import Changes
from gateway.base.errors import UserError

FORMAT_VERSION: Final = 2

Part = TypeVar("Part")

encode: Final = msgspec.msgpack.Encoder().encode
_commands: Final = msgspec.msgpack.Decoder(list[tuple[int, Command]])
_events: Final = msgspec.msgpack.Decoder(list[Event])
_changes: Final = msgspec.msgpack.Decoder(Changes)
_DAY_STARTED: Final = encode(DayStarted.__name__)
_UNREADABLE: Final = (msgspec.DecodeError, UnicodeDecodeError, zstandard.ZstdError)
_COMPRESSED: Final = 2
_LEVEL: Final = -1  # a tenth larger than level 1, and twice as quick on a small batch
_LARGE_BYTES: Final = 16_384  # from here on the common words save nothing, and cost time
_REPORT: Final = (
    b"8=FIX.4.4|9=2|35=8|34=|49=PIMEX|52=20|56=EAM1|37=|11=|150=0|39=0|55=XYZ350119C00050000|528=A|54=1|38=1"
    b"|40=2|44=|59=0|151=0|14=0|6=0|17=|60=20|10=8=FIX.4.2|20=0|150=2|39=2|32=0|31=0|47=A|"
)
# Part of the format, so it never changes: words that most batches have, which a small one could not
# otherwise save on.
_COMMON_WORDS: Final = zstandard.ZstdCompressionDict(
    b"".join(map(encode, ("Quotes", "Quoted", "QuotesChecked", "Cancel", "Cancelled", "Trade", "NewOrder")))
    + b"".join(map(encode, ("Accepted", "Top", "fix-exec-id", "customer", "day", "order", "limit", "rivals")))
    + b"mqtt.trade.kept/fills/fix/customers book: customer priority pro rata"
    + _REPORT.replace(b"|", b"\x01"),
    zstandard.DICT_TYPE_RAWCONTENT,
)
_threads: Final = threading.local()  # a compressor must not be shared


class Block(Struct, array_like=True, gc=False):
    """A run of numbered messages sent on one stream. One that starts at 1 begins the stream afresh."""

    stream: str
    first: int
    count: int
    previous: int  # the batch with the stream's block before this one, or 0
    data: bytes


class Batch(Struct, array_like=True, gc=False):
    """Commands, events and changes are encoded separately, so that a reader decodes only what it needs."""

    version: int
    number: int  # from 1, with no gaps
    raw_commands: bytes
    raw_events: bytes
    raw_changes: bytes
    blocks: list[Block]
    counters: dict[str, int]

    def commands(self) -> list[tuple[int, Command]]:
        """Each with the time that it was stamped with."""
        return self._decode(_commands, self.raw_commands)

    def events(self) -> list[Event]:
        return self._decode(_events, self.raw_events)

    def changes(self) -> Changes:
        return self._decode(_changes, self.raw_changes)

    def days_started(self) -> list[str]:
        """Their dates. Looking at the bytes first saves decoding the events of nearly every batch."""
        if _DAY_STARTED not in self.raw_events:
            return []
        return [event.date for event in self.events() if isinstance(event, DayStarted)]

    def _decode(self, decoder: "msgspec.msgpack.Decoder[Part]", raw: bytes) -> Part:
        try:
            return decoder.decode(raw)
        except _UNREADABLE as error:
            raise UserError(
                f"batch {self.number} of the journal is unreadable, or from a newer pimex: {error}"
            ) from None


class _Start(Struct, array_like=True, gc=False):
    version: int
    number: int
    compressed: memoryview


_decode: Final = msgspec.msgpack.Decoder(Batch).decode
_decode_start: Final = msgspec.msgpack.Decoder(_Start).decode


def encode_batch(batch: Batch) -> bytes:
    """In the batch's own version."""
    if batch.version != _COMPRESSED:
        return encode(batch)
    if not hasattr(_threads, "compress"):
        _threads.compress = zstandard.ZstdCompressor(_LEVEL, _COMMON_WORDS).compress
        _threads.compress_large = zstandard.ZstdCompressor(_LEVEL).compress
    mark = _DAY_STARTED if _DAY_STARTED in batch.raw_events else b""
    whole = encode(batch)
    compressed = _threads.compress(whole) if len(whole) < _LARGE_BYTES else _threads.compress_large(whole)
    return encode(Batch(batch.version, batch.number, compressed, mark, b"", [], {}))


def decode_batch(payload: bytes) -> Batch:
    batch = _decode(payload)
    if batch.version != _COMPRESSED:
        return batch
    if not hasattr(_threads, "decompressor"):
        _threads.decompressor = zstandard.ZstdDecompressor(_COMMON_WORDS)
    # As a stream, which does not trust the size that a damaged one states.
    return _decode(_threads.decompressor.decompressobj().decompress(batch.raw_commands))


def full_size(payload: bytes) -> int:
    """Before compression, which is what the time to fold it goes by."""
    try:
        start = _decode_start(payload)
        return (
            zstandard.frame_content_size(start.compressed) if start.version == _COMPRESSED else len(payload)
        )
    except _UNREADABLE:
        return len(payload)


def starts_a_day(payload: bytes) -> bool:
    return _DAY_STARTED in payload and bool(decode_batch(payload).days_started())


def check_version(source: object, version: int) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{source} is in journal format {version}, and this pimex reads up to {FORMAT_VERSION}; "
            "upgrade pimex"
        )


def checked_batch(payload: bytes, number: int, source: object, damage: Callable[[str], UserError]) -> Batch:
    """Decodes what should be batch `number`. `damage` makes an error that says where in `source` it is."""
    try:
        batch = decode_batch(payload)
    except _UNREADABLE as error:
        raise damage(f"batch {number} is unreadable: {error}") from None
    check_version(source, batch.version)
    if batch.number != number:
        raise damage(f"batch {number} calls itself {batch.number}")
    return batch
