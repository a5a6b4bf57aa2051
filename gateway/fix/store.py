"""A session's message store: its sequence numbers, and what it has sent.

It holds only what is new since the last batch. The journal has the rest, as a stream of numbered messages
and two counters, which are committed with the commands that the messages answer.
"""

from typing import Final

from gateway.fix.codec import frame_run, only_reports
from gateway.fix.msg_types import MARKET_DATA
from gateway.journal.state import GatewayState
from pimex._wire import tags
from pimex._wire.framing import FIX42, FIX44
from pimex._wire.timestamps import format_timestamp

_VERSIONS: Final = {42: FIX42, 44: FIX44}
_VERSION_NUMBERS: Final = {FIX42: 42, FIX44: 44}

Record = tuple[int, int, bytes]
"""The first sequence number, how many numbers were used (skipped ones too), and the messages."""


class MessageStore:
    def __init__(self, comp_id: str, member: str, state: GatewayState) -> None:
        self.stream = f"fix/{member}"
        self._in_key, self._version_key = f"{self.stream}/in", f"{self.stream}/version"
        self.next_in = self._saved_in = state.counters.get(self._in_key, 1)
        self.saved_version = _VERSIONS[state.counters.get(self._version_key, 44)]
        self.unframed: list[tuple[str, str]] = []  # types and bodies, framed together to save time
        self.resets = 0
        self._comp_id = comp_id
        self._member = member
        self._first_unsaved = self._first_unframed = state.next_seq(self.stream)
        self._unsaved: list[bytes] = []

    @property
    def next_out(self) -> int:
        return self._first_unframed + len(self.unframed)

    def frame_all(self, version: str, now: int) -> tuple[list[bytes], bytes]:
        """Numbers and frames what was unframed. Returns the messages, one by one and joined."""
        header = comp_ids_and_time(self._comp_id, self._member, now)
        messages = frame_run(version, self._first_unframed, header, self.unframed)
        self._first_unframed += len(messages)
        data = b"".join(messages)
        if only_reports(data):
            self._unsaved.append(data)
        else:  # market data is never resent, so not worth keeping
            pairs = zip(messages, self.unframed, strict=True)
            self._unsaved += [each for each, (msg_type, _) in pairs if msg_type not in MARKET_DATA]
        self.unframed.clear()
        return messages, data

    def skip(self, count: int) -> None:
        assert not self.unframed
        self._first_unframed += count

    def reset(self) -> None:
        """Messages with the old numbers can never be asked for again, so they need not be saved."""
        assert not self.unframed
        self.next_in = self._first_unsaved = self._first_unframed = 1
        self._unsaved.clear()
        self.resets += 1

    def save(self, counters: dict[str, int], version: str) -> Record | None:
        """Gives a batch the counters that have changed, and returns the messages that it must record."""
        if self.saved_version != version:
            self.saved_version = version
            counters[self._version_key] = _VERSION_NUMBERS[version]
        if self._saved_in != self.next_in:
            self._saved_in = counters[self._in_key] = self.next_in
        if self._first_unframed == self._first_unsaved:
            return None
        record = self._first_unsaved, self._first_unframed - self._first_unsaved, b"".join(self._unsaved)
        self._first_unsaved = self._first_unframed
        self._unsaved.clear()
        return record


def comp_ids_and_time(sender: str, target: str, now: int) -> str:
    """The header's fields that follow MsgSeqNum."""
    time = format_timestamp(now)
    return f"{tags.SenderCompID}={sender}\x01{tags.SendingTime}={time}\x01{tags.TargetCompID}={target}\x01"
