"""Answers a ResendRequest from what the journal holds, a block at a time.

A message goes again with the same body, PossDupFlag, and its first SendingTime in OrigSendingTime. Each run
of session messages, market data and skipped numbers becomes one gap fill.
"""

import re
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

from gateway.fix import msg_types
from gateway.fix.dialect.standard import dialect
from gateway.fix.store import comp_ids_and_time
from pimex._wire import tags
from pimex._wire.framing import TRAILER_BYTES, frame, join_fields
from pimex._wire.timestamps import format_timestamp

_GAP_FILLED: Final = msg_types.ADMIN | msg_types.MARKET_DATA
_SENT_HEADER: Final = re.compile(
    rb"8=(?P<version>[^\x01]+)\x019=(?P<length>[0-9]+)\x01"
    rb"(?P<counted>35=(?P<type>[^\x01]+)\x0134=(?P<seq>[0-9]+)\x01)"
    rb"49=[^\x01]+\x0152=(?P<time>[^\x01]+)\x0156=[^\x01]+\x01"
)


class Resend(NamedTuple):
    """Stands in a connection's output for messages that must be read back from the journal."""

    first: int
    last: int
    resets: int  # the store's count of them, when this was asked for


class Replay:
    def __init__(self, version: str, sender: str, target: str, first: int, last: int) -> None:
        self._version = version
        self._sender = sender
        self._target = target
        self._next = first  # the first that is not yet answered for
        self._last = last

    def answer(self, block: bytes, clock: Callable[[], int]) -> Iterator[bytes]:
        """For the next block of recorded messages."""
        at = 0
        while sent := _SENT_HEADER.match(block, at):
            body_end = sent.start("counted") + int(sent["length"])
            at = body_end + TRAILER_BYTES
            seq, msg_type = int(sent["seq"]), sent["type"].decode()
            if seq > self._last:
                return
            if seq < self._next or msg_type in _GAP_FILLED:
                continue
            body: str | None = block[sent.end() : body_end].decode("latin-1")
            if body and sent["version"].decode() != self._version:
                body = dialect(self._version).translate(msg_type, body)
            if body is not None:
                yield from self._fill_to(seq, clock())
                yield self._again(msg_type, clock(), sent["time"].decode(), body)
                self._next += 1

    def finish(self, now: int) -> Iterator[bytes]:
        return self._fill_to(self._last + 1, now)

    def _fill_to(self, seq: int, now: int) -> Iterator[bytes]:
        if self._next < seq:
            body = join_fields({tags.NewSeqNo: seq, tags.GapFillFlag: "Y"})
            yield self._again(msg_types.SEQUENCE_RESET, now, format_timestamp(now), body)
            self._next = seq

    def _again(self, msg_type: str, now: int, first_sent: str, body: str) -> bytes:
        header = (
            f"{tags.MsgType}={msg_type}\x01{tags.MsgSeqNum}={self._next}\x01{tags.PossDupFlag}=Y\x01"
            f"{comp_ids_and_time(self._sender, self._target, now)}{tags.OrigSendingTime}={first_sent}\x01"
        )
        return frame(self._version, header + body)
