"""Answers a ResendRequest from what the journal holds, a block at a time.

A message goes again with the same body, PossDupFlag, and its first SendingTime in OrigSendingTime. Each run
of session messages, market data and skipped numbers becomes one gap fill.
"""

import re
from collections.abc import Callable, Iterator
from typing import Final

from gateway.fix.outbox import route
from gateway.fix.translate import translate
from pimex._wire.framing import TRAILER_BYTES, frame
from pimex._wire.timestamps import format_timestamp

_GAP_FILLED: Final = frozenset("012345AWX")
_SENT_HEADER: Final = re.compile(
    rb"8=([^\x01]+)\x019=([0-9]+)\x01(35=([^\x01]+)\x0134=([0-9]+)\x01)"
    rb"49=[^\x01]+\x0152=([^\x01]+)\x0156=[^\x01]+\x01"
)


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
            body_end = sent.start(3) + int(sent[2])
            at = body_end + TRAILER_BYTES
            seq, msg_type = int(sent[5]), sent[4].decode()
            if seq > self._last:
                return
            if seq < self._next or msg_type in _GAP_FILLED:
                continue
            body: str | None = block[sent.end() : body_end].decode("latin-1")
            if body and sent[1].decode() != self._version:
                body = translate(msg_type, body, self._version)
            if body is not None:
                yield from self._fill_to(seq, clock())
                yield self._again(msg_type, clock(), sent[6].decode(), body)
                self._next += 1

    def finish(self, now: int) -> Iterator[bytes]:
        return self._fill_to(self._last + 1, now)

    def _fill_to(self, seq: int, now: int) -> Iterator[bytes]:
        if self._next < seq:
            yield self._again("4", now, format_timestamp(now), f"36={seq}\x01123=Y\x01")
            self._next = seq

    def _again(self, msg_type: str, now: int, first_sent: str, body: str) -> bytes:
        header = route(self._sender, self._target, now)
        fields = f"35={msg_type}\x0134={self._next}\x0143=Y\x01{header}122={first_sent}\x01{body}"
        return frame(self._version, fields)
