"""A batch: the unit that is made durable, whole or not at all."""

from typing import Final

import msgspec
from msgspec import Struct

from exchange.commands import Command
from exchange.events import Event
from exchange.image import Changes

FORMAT_VERSION: Final = 1

encode: Final = msgspec.msgpack.Encoder().encode
_commands: Final = msgspec.msgpack.Decoder(list[tuple[int, Command]])
_events: Final = msgspec.msgpack.Decoder(list[Event])
_changes: Final = msgspec.msgpack.Decoder(Changes)


class Block(Struct, array_like=True, gc=False):
    """A run of numbered messages sent on one stream. One that starts at 1 begins the stream afresh."""

    stream: str
    first: int
    count: int
    previous: int  # the batch with the stream's block before this one, or 0
    data: bytes


class Batch(Struct, array_like=True, gc=False):
    """Its parts are encoded apart, so that a reader pays only for the one it wants."""

    version: int
    number: int  # from 1, with no gaps
    raw_commands: bytes
    raw_events: bytes
    raw_changes: bytes
    blocks: list[Block]
    counters: dict[str, int]

    def commands(self) -> list[tuple[int, Command]]:
        """Each with the time that it was stamped with."""
        return _commands.decode(self.raw_commands)

    def events(self) -> list[Event]:
        return _events.decode(self.raw_events)

    def changes(self) -> Changes:
        return _changes.decode(self.raw_changes)


decode_batch: Final = msgspec.msgpack.Decoder(Batch).decode
