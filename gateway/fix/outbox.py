"""Numbers a member's outbound messages, and keeps them until the next batch takes them to the journal."""

from typing import Final, NamedTuple

from pimex._wire.framing import frame_run
from pimex._wire.timestamps import format_timestamp


class Resend(NamedTuple):
    """Stands in a connection's output for messages that must be read back from the journal."""

    first: int
    last: int
    numbering: int  # `Outbox.numbering` when it was asked for


class Close:
    """Stands in a connection's output after its last message."""


CLOSE: Final = Close()

Output = bytes | Resend | Close


Record = tuple[int, int, bytes]
"""The first sequence number; how many were used, which skipping does without a message; and the messages."""


class Outbox:
    def __init__(self, sender: str, target: str, next_seq: int) -> None:
        self.unframed: list[tuple[str, str]] = []  # types and bodies
        self.numbering = 0  # counts the resets
        self._sender = sender
        self._target = target
        self._first = next_seq  # the first that no batch has taken
        self._next = next_seq  # the first that is not framed
        self._chunks: list[bytes] = []

    @property
    def next_seq(self) -> int:
        return self._next + len(self.unframed)

    def frame_all(self, version: str, now: int) -> tuple[list[bytes], bytes]:
        """The messages that were unframed, one by one and joined."""
        messages = frame_run(version, self._next, route(self._sender, self._target, now), self.unframed)
        self._next += len(messages)
        self.unframed.clear()
        self._chunks.append(b"".join(messages))
        return messages, self._chunks[-1]

    def skip(self, count: int) -> None:
        assert not self.unframed
        self._next += count

    def reset(self) -> None:
        """What has the old numbers can never be asked for again, so it need not be recorded."""
        assert not self.unframed
        self._first = self._next = 1
        self._chunks.clear()
        self.numbering += 1

    def take(self) -> Record | None:
        """All that was framed since the last batch."""
        if self._next == self._first:
            return None
        record = self._first, self._next - self._first, b"".join(self._chunks)
        self._first = self._next
        self._chunks.clear()
        return record


def route(sender: str, target: str, now: int) -> str:
    """The header's fields that follow MsgSeqNum."""
    return f"49={sender}\x0152={format_timestamp(now)}\x0156={target}\x01"
