"""Messages that came ahead of their turn, held while those before them are resent.

We always ask for everything from the gap onward, so one that does not fit can be dropped: it comes again.
"""

from typing import Final, NamedTuple

from pimex._wire.timestamps import SECOND

MAX_HELD_BYTES: Final = 4 * 1024 * 1024
ASK_AGAIN_NS: Final = 30 * SECOND

_OVERHEAD_BYTES: Final = 100


class Held(NamedTuple):
    msg_type: str
    text: str


NUMBER_ONLY: Final = Held("", "")
"""Stands for a message that was acted on when it came, so that only its number is left to count."""


class Gap:
    def __init__(self) -> None:
        self.held: dict[int, Held] = {}
        self._bytes = 0
        self._asked_before = 0  # the number that showed the gap
        self._asked_from = 0  # the number that we then expected, or have since come to expect
        self._asked_at = 0

    def hold(self, seq: int, message: Held) -> None:
        size = len(message.text) + _OVERHEAD_BYTES
        if seq not in self.held and self._bytes + size <= MAX_HELD_BYTES:
            self.held[seq] = message
            self._bytes += size

    def take(self, seq: int) -> Held | None:
        message = self.held.pop(seq, None)
        if message is not None:
            self._bytes -= len(message.text) + _OVERHEAD_BYTES
        return message

    def discard(self, first: int, end: int) -> None:
        """Forgets the numbers that a SequenceReset has jumped over."""
        numbers = range(first, end)
        for seq in numbers if end - first < len(self.held) else [n for n in self.held if n in numbers]:
            self.take(seq)

    def should_ask(self, expected: int, seq: int, now: int) -> bool:
        """Once for a gap; and again only if the answer has stalled, as when it was garbled too."""
        if expected < self._asked_before:
            if expected != self._asked_from:
                self._asked_from, self._asked_at = expected, now
            if now - self._asked_at < ASK_AGAIN_NS:
                return False
        self._asked_before, self._asked_from, self._asked_at = seq, expected, now
        return True
