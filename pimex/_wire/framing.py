"""Messages out of a stream of bytes, and into one.

BodyLength alone says where a message ends, so a data field may hold anything. What does not frame is
garbled: it is skipped up to the next `8=FIX`, and the gap that it leaves is mended by a resend.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Final
from zlib import adler32

FIX42: Final = "FIX.4.2"
FIX44: Final = "FIX.4.4"
TRAILER_BYTES: Final = 7

_BEGIN: Final = "8=FIX"
_match_head: Final = re.compile(
    r"8=(FIX[^\x01=]{0,12})\x019=([0-9]{1,24})\x01(?=35=([^\x01]{0,16})\x01)"
).match
_LENGTH: Final = re.compile(r"8=FIX[^\x01=]{0,12}\x019=([0-9]{24}|[0-9]{1,24}(?=\x01))")
_MAX_HEAD_BYTES: Final = 65
_TAG: Final = re.compile(r"(-?[0-9]{1,9})=")
_TRAILERS: Final = [b"10=%03d\x01" % total for total in range(256)]

# The low half of Adler-32 is the sum of the bytes, in C, for as long as that stays under 65,521.
_SUMMABLE_BYTES: Final = 256
_SUMMABLE_ASCII: Final = 512

Quickly = Callable[[bytes, int, int], tuple[str, str, str] | None]
"""Takes the bytes, a place and the limit. Gives the version, type and text of a good message there."""


class Garbled(Exception):
    """Not a FIX message, so not even its sequence number can be trusted."""


class TooLarge(Exception):
    """A BodyLength over the limit."""


def trailer(data: bytes) -> bytes:
    """The CheckSum field that ends `data`."""
    size = len(data)
    if size <= _SUMMABLE_BYTES:
        return _TRAILERS[adler32(data, 0) & 255]
    step = _SUMMABLE_ASCII if data.isascii() else _SUMMABLE_BYTES
    if size <= step:
        return _TRAILERS[adler32(data, 0) & 255]
    return _TRAILERS[sum([adler32(data[at : at + step], 0) for at in range(0, size, step)]) & 255]


def join_fields(fields: Mapping[int, object]) -> str:
    """In the order given, without those that are ""."""
    return "".join([f"{tag}={value}\x01" for tag, value in fields.items() if value != ""])


def frame(version: str, fields: str) -> bytes:
    """A whole message from its fields, MsgType first."""
    data = f"8={version}\x019={len(fields)}\x01{fields}".encode("latin-1", "replace")
    return data + trailer(data)


class Framer:
    def __init__(self, max_body_bytes: int, quickly: Quickly | None = None) -> None:
        self._quickly = quickly
        self.max_body_bytes = max_body_bytes
        # The BeginString and MsgType of the message that `next` returned last.
        self.version = ""
        self.msg_type = ""
        self.skipped = ""  # what it passed over when it last raised `Garbled`
        self.data = b""
        self.at = 0  # where the next message begins; one who reads it from `data` moves this on
        self._text = ""  # `data`, decoded once
        self._arrived = bytearray()
        self._missing = 0  # bytes of a message under way; nothing is decoded until they have arrived

    def feed(self, data: bytes) -> None:
        if self._arrived or len(data) < self._missing:
            self._arrived += data
            if len(self._arrived) < self._missing:
                return
            data = bytes(self._arrived)
            self._arrived.clear()
        self.data = self.data[self.at :] + data
        self._text = self.data.decode("latin-1")
        self.at = self._missing = 0

    def next(self) -> str:
        """A whole message, or "" until more is fed. May be called again after it raises `Garbled`."""
        at, data = self.at, self.data
        if at == len(data):
            return ""
        if self._quickly is not None and (whole := self._quickly(data, at, self.max_body_bytes)):
            self.version, self.msg_type, text = whole
            self.at = at + len(text)
            return text
        head = _match_head(self._text, at)
        if head is None:
            self._check_unfinished_head()
            return ""
        self.version, digits, self.msg_type = head.groups()
        length = int(digits)
        if length > self.max_body_bytes:
            raise self._too_large(length)
        body_end = at + len("8=|9=|") + len(self.version) + len(digits) + length
        end = body_end + TRAILER_BYTES
        if end > len(data):
            self._missing = end - len(data)
            return ""
        if data[body_end - 1] == 1 and data[body_end:end] == trailer(data[at:body_end]):
            self.at = end
            return self._text[at:end]
        if data.startswith(b"\x0110=", body_end - 1):
            self._skip(body_end)
            raise Garbled("wrong CheckSum")
        self._skip(at + 1)
        raise Garbled("no CheckSum where BodyLength says")

    def unread(self) -> str:
        return self._text[self.at :] + self._arrived.decode("latin-1")

    def _check_unfinished_head(self) -> None:
        rest = self._text[self.at : self.at + _MAX_HEAD_BYTES]
        stated = _LENGTH.match(rest)
        if stated is not None and int(stated[1]) > self.max_body_bytes:
            raise self._too_large(int(stated[1]))
        if len(rest) == _MAX_HEAD_BYTES or rest.count("\x01") >= 3 or not _BEGIN.startswith(rest[:5]):
            self._skip(self.at + 1)
            raise Garbled("a message must begin with tags 8, 9 and 35")

    def _too_large(self, length: int) -> TooLarge:
        return TooLarge(f"BodyLength {length} is over the limit of {self.max_body_bytes} bytes")

    def _skip(self, start: int) -> None:
        found = self._text.find(_BEGIN, start)
        if found < 0:  # keep the last few bytes, which may be the start of `8=FIX`
            found = self._text.find("8", max(start, len(self._text) - len(_BEGIN)))
        end = found if found >= 0 else len(self._text)
        self.skipped, self.at = self._text[self.at : end], end


def read_tag(text: str, at: int) -> tuple[int, int]:
    """The tag of the field at `at`, and where its value starts."""
    match = _TAG.match(text, at)
    if match is None:
        raise Garbled("a field does not begin with a tag")
    return int(match[1]), match.end()


def value_end(text: str, start: int, length: str | None) -> int:
    """Where a value's SOH is, or -1. `length` is that declared for a data field."""
    if length is None or not length.isdecimal() or len(length) > 18:
        return text.find("\x01", start)
    end = start + int(length)
    return end if end < len(text) - TRAILER_BYTES and text[end] == "\x01" else -1


def split_fields(text: str, lengths: dict[int, int]) -> Iterator[tuple[int, str]]:
    """A message's fields, unchecked. `lengths` has the tag that gives each data field's length."""
    at = 0
    seen: dict[int, str] = {}
    while at < len(text):
        tag, start = read_tag(text, at)
        end = value_end(text, start, seen.pop(lengths[tag], None) if tag in lengths else None)
        if end < 0 and (end := text.find("\x01", start)) < 0:
            raise Garbled("a field has no end")
        seen[tag] = text[start:end]
        yield tag, seen[tag]
        at = end + 1
