"""One logged message, and the ways to show it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Final, NamedTuple

from gateway.fix.dialect.table import Dictionary, dictionary
from gateway.fix.message_log.kinds import GARBLED, Kind, value_of
from gateway.fix.recent import Field, describe_fields
from pimex._wire import tags
from pimex._wire.framing import FIX42, FIX44

_EPOCH: Final = datetime.fromtimestamp(0, UTC)
_IN_HEADING: Final = frozenset(
    (tags.BeginString, tags.BodyLength, tags.MsgType, tags.MsgSeqNum, tags.CheckSum)
)
_UNPRINTABLE: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_CODES: Final = re.compile("\x01(?:102|103|281|300|368|373|380|532|560|749)=[^\x01]*\x01")  # of reasons
_FIRST_SENDER: Final = re.compile(r"(?<![0-9])49=([!-{}~]{1,32}?)(?:[\x01|]|\^A)")


class Entry(NamedTuple):
    time: int  # by the wall clock, in nanoseconds
    position: int
    member: str
    outbound: bool
    msg_type: str
    kind: Kind
    text: str
    note: str  # why it was ignored, or not sent

    @property
    def direction(self) -> str:
        return "out" if self.outbound else "in"

    @property
    def garbled(self) -> bool:
        return self.note.startswith(GARBLED)

    @property
    def iso_time(self) -> str:
        with suppress(OverflowError):
            return f"{_EPOCH + timedelta(microseconds=self.time // 1000):%Y-%m-%dT%H:%M:%S.%f}Z"
        return ""

    @property
    def type_name(self) -> str:
        message = self._dictionary.messages.get(self.msg_type)
        return message.name if message else self.msg_type or GARBLED

    @property
    def reason(self) -> str:
        """Of a refusal: all of it."""
        if self.kind != "refusal":
            return ""
        if self.note and not self.outbound:
            return self.note
        if text := value_of(self.text, tags.Text):
            return text
        code = _CODES.search(self.text)
        fields = describe_fields(code[0][1:], self._dictionary) if code else []
        return next((meaning or f"{name} {value}" for _, name, value, meaning in fields), "no reason given")

    @property
    def _dictionary(self) -> Dictionary:
        return dictionary(FIX42 if self.text.startswith(f"8={FIX42}") else FIX44)

    def fields(self, most_characters: int | None = None) -> list[Field]:
        return describe_fields(self.text[:most_characters], self._dictionary)

    def raw_line(self) -> str:
        """With | for each delimiter."""
        return self._line(self.text.replace("\x01", "|"))

    def decoded_line(self) -> str:
        fields = self.fields()
        if self.garbled or not fields or fields[-1][0] != tags.CheckSum:
            return self.raw_line()
        body = " ".join(_named(field) for field in fields if field[0] not in _IN_HEADING)
        return self._line(f"#{value_of(self.text, tags.MsgSeqNum)} {self.type_name} {body}")

    def _line(self, message: str) -> str:
        """A member's text cannot forge a line, nor steer a terminal."""
        note = f"  [{self.note}]" if self.note else ""
        line = f"{self.iso_time} {self.member or '?'} {self.direction:3} {message}{note}"
        return _UNPRINTABLE.sub(lambda found: f"\\x{ord(found[0]):02x}", line)


def claimed_sender(text: str) -> str:
    """The SenderCompID of what may be garbled, or ""."""
    found = _FIRST_SENDER.search(text)
    return found[1] if found else ""


def _named(field: Field) -> str:
    tag, name, value, meaning = field
    shown = f'"{value}"' if " " in value else value
    return f"{name or tag}={shown}" + (f"({meaning})" if meaning else "")
