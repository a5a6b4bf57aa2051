"""A batch: the unit that is made durable, whole or not at all."""

from collections.abc import Callable
from typing import Final, TypeVar

import msgspec
from msgspec import Struct

from exchange.commands import Command
from exchange.events import DayStarted, Event
from exchange.image import Changes
from gateway.base.errors import UserError

FORMAT_VERSION: Final = 1

Part = TypeVar("Part")

encode: Final = msgspec.msgpack.Encoder().encode
_commands: Final = msgspec.msgpack.Decoder(list[tuple[int, Command]])
_events: Final = msgspec.msgpack.Decoder(list[Event])
_changes: Final = msgspec.msgpack.Decoder(Changes)
_DAY_STARTED: Final = encode(DayStarted.__name__)
_UNREADABLE: Final = (msgspec.DecodeError, UnicodeDecodeError)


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


decode_batch: Final = msgspec.msgpack.Decoder(Batch).decode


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
