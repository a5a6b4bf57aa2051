"""What sessions and connections tell the log. Orders and their reports are stored a run at a time, unread."""

import re
from typing import Final

from gateway.fix import msg_types
from gateway.fix.codec import only_reports
from gateway.fix.message_log import layout
from gateway.fix.message_log.files import LogFiles
from gateway.fix.message_log.kinds import BROADCASTS, HEARTBEATS, REFUSALS, kind_of
from gateway.fix.message_log.masking import mask, mask_garbled, might_have_secret
from pimex._wire.timestamps import MS

MAX_GARBLED_BYTES: Final = 16_384
"""Of each stretch of bytes that is not a message."""
WRITE_EVERY_NS: Final = 250 * MS
PROMPT_WRITES: Final = 128
"""Allowed in between. Beyond that the exchange is busy, and a write for each answer would slow it."""
NOT_SENT: Final = "not sent: the member was not logged on"

_LANES: Final = {
    "refusal": layout.REFUSALS,
    "broadcast": layout.ROUTINE,
    "heartbeat": layout.ROUTINE,
    "other": layout.ORDERS,
}
_NOT_ORDERS: Final = msg_types.ADMIN | REFUSALS
_ROUTINE: Final = frozenset(each.encode() for each in (BROADCASTS | HEARTBEATS) - {"h"})
_find_types: Final = re.compile(b"\x0135=([^\x01]*)").findall
_GARBLE_REMEMBERED: Final = 512


class Recorder:
    """Records nothing if `files` is None."""

    def __init__(self, files: LogFiles | None) -> None:
        self.files = files
        # The messages of one member's turn, which are stored as one block.
        self._run: list[str] = []
        self._run_member = ""
        self._run_time = 0
        self._last_write = 0
        self._prompt_writes = PROMPT_WRITES
        self._last_garble: dict[str, str] = {}

    def received(self, member: str, now: int, msg_type: str, text: str) -> None:
        if self.files is None:
            return
        if now != self._run_time or member != self._run_member:
            self._end_run()
            self._run_time, self._run_member = now, member
            self._last_garble.pop(member, None)
        if msg_type in _NOT_ORDERS:
            self._end_run()
            self._add(member, _LANES[kind_of(msg_type, text, False)], layout.SINGLE, now, mask(text))
        else:
            self._run.append(text)

    def received_run(self, member: str, now: int, data: bytes) -> None:
        """Orders that are known to have no secret."""
        files = self.files
        if files is not None:
            self._end_run()
            self._last_garble.pop(member, None)
            files.add(files.lane(member, layout.ORDERS), 0, now, data)

    def ignored(self, member: str, now: int, text: str, why: str) -> None:
        """Bytes that the session never took: garbled, cut short, or a refused Logon."""
        if self.files is None or not text:
            return
        self._end_run()
        before = self._last_garble.get(member, "")
        self._last_garble[member] = (before + text[-_GARBLE_REMEMBERED:])[-_GARBLE_REMEMBERED:]
        if len(text) > MAX_GARBLED_BYTES:
            why += f" (the first {MAX_GARBLED_BYTES} of {len(text)} bytes)"
        masked = mask_garbled(text[:MAX_GARBLED_BYTES], "" if text.startswith("8=FIX") else before)
        self._add(member, layout.IGNORED, layout.SINGLE, now, masked, why)

    def refused(self, member: str, now: int, text: str, why: str, reply: bytes) -> None:
        """A connection that ends before it has logged on."""
        self._last_garble.pop(member, None)
        self.ignored(member, now, text, why)
        if self.files is not None and reply:
            self.files.add(self.files.lane(member, layout.IGNORED), layout.OUTBOUND, now, reply)
        self.write()

    def sent(self, member: str, now: int, data: bytes, note: str = "") -> None:
        files = self.files
        if files is None:
            return
        self._end_run()
        if only_reports(data):
            files.add(files.lane(member, layout.ORDERS), layout.OUTBOUND, now, data, note)
        elif _ROUTINE.issuperset(_find_types(data)):
            files.add(files.lane(member, layout.ROUTINE), layout.OUTBOUND, now, data, note)
        else:
            lane, start = "", 0
            for at, msg_type, text in layout.split_messages(data.decode("latin-1")):
                wanted = _LANES[kind_of(msg_type, text, True)]
                if lane and wanted != lane:
                    files.add(files.lane(member, lane), layout.OUTBOUND, now, data[start:at], note)
                    start = at
                lane = wanted
            files.add(files.lane(member, lane), layout.OUTBOUND, now, data[start:], note)

    def sending(self, member: str, now: int, data: bytes) -> None:
        """Call it first, so that a crash does not lose an answer that the member has seen."""
        self.sent(member, now, data)
        if self.files is not None and self._prompt_writes > 0:
            self._prompt_writes -= self.files.write_urgent()

    def write(self) -> None:
        """Hands what has been recorded to the operating system."""
        if self.files is not None:
            self._end_run()
            self.files.write()

    def tick(self, now: int) -> None:
        if self.files is not None and not 0 <= now - self._last_write < WRITE_EVERY_NS:
            self._last_write, self._prompt_writes = now, PROMPT_WRITES
            self.files.notice_deletions()
            self.write()

    def close(self) -> None:
        if self.files is not None:
            self._end_run()
            self.files.close()

    def _end_run(self) -> None:
        if not self._run:
            return
        run, self._run = self._run, []
        joined = "".join(run)
        if might_have_secret(joined) is None:
            self._add(self._run_member, layout.ORDERS, 0, self._run_time, joined)
        else:
            for text in run:
                self._add(self._run_member, layout.ORDERS, layout.SINGLE, self._run_time, mask(text))

    def _add(self, member: str, lane: str, flags: int, now: int, text: str, note: str = "") -> None:
        assert self.files is not None
        self.files.add(self.files.lane(member, lane), flags, now, text.encode("latin-1"), note)
