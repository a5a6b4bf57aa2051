"""Takes passwords out of a message before it is stored."""

import re
from collections.abc import Iterator
from typing import Final

from pimex._wire import tags

MASK: Final = "***"

_LENGTH_TAGS: Final = {tags.SecureData: tags.SecureDataLen, tags.RawData: tags.RawDataLength}
_SECRETS: Final = "|".join(map(str, (tags.Password, tags.NewPassword, *_LENGTH_TAGS, *_LENGTH_TAGS.values())))
_IN_MESSAGE: Final = re.compile(f"\x010*({_SECRETS})=")
# What does not frame may have any delimiter, or be an HTTP request that was sent to the wrong port.
_IN_GARBLE: Final = re.compile(rf"(?:(?<![0-9])|(?<=\\x01)|(?<=001))0*({_SECRETS})=|(?i:authorization: )")
_TYPED_DELIMITER: Final = re.compile(r"(?:\||\^A)[0-9]+=|\r\n|\Z")

might_have_secret: Final = re.compile("\x01(?:9[16]=|554=|925=|0)").search


def mask(message: str) -> str:
    return _replace(message, _secrets(message, _IN_MESSAGE), 0)


def mask_garbled(text: str, before: str = "") -> str:
    """`before` is the garble that came just before it, in which a password may have begun."""
    return _replace(before + text, _secrets(before + text, _IN_GARBLE), len(before))


def _secrets(text: str, pattern: re.Pattern[str]) -> Iterator[tuple[int, int]]:
    """Where each secret value starts and ends."""
    values: dict[int, str] = {}
    end = 0
    while found := pattern.search(text, end):
        tag, start = int(found[1] or 0), found.end()
        length = values.get(_LENGTH_TAGS.get(tag, -1), "")  # a data field may hold the delimiter
        least = min(len(text), start + (int(length) if length.isdecimal() and len(length) < 10 else 0))
        end = text.find("\x01", least)
        if end < 0:
            typed = _TYPED_DELIMITER.search(text, least)
            end = typed.start() if typed else len(text)
        values[tag] = text[start:end]
        yield start, end


def _replace(text: str, spans: Iterator[tuple[int, int]], at: int) -> str:
    kept = []
    for start, end in spans:
        if end > at:
            kept += [text[at:start], MASK]
            at = end
    return "".join(kept) + text[at:]
