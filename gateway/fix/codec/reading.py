"""Reading, in Python. `reading.c` does the same, and the tests hold the two to each other.

It only accepts. It declines what is invalid or rare, and the framer or the parser then says why.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Final, TypeVar

from exchange.prices import parse_price
from gateway.fix.codec.tables import Expected, Form, Shape, Use
from pimex._wire import tags
from pimex._wire.framing import TRAILER_BYTES, trailer

Read = TypeVar("Read")
_Unread = list[tuple[int, str]]  # tags and values, the next one last

_HEAD: Final = re.compile(rb"8=(FIX\.4\.[24])\x019=([0-9]{1,9})\x01(?=35=([0-9A-Za-z]{1,3})\x01)")
_TAGS: Final = {str(tag): tag for tag in range(1, 10_000)}  # no dialect has a higher one
_TEXT, _CENTS, _REST = int(Use.TEXT), int(Use.CENTS), int(Use.REST)  # an enum's members are slow to reach


def whole_message(data: bytes, at: int, max_body: int) -> tuple[str, str, str] | None:
    """The version, type and text of the message at `at`, if it is all there and has the right checksum."""
    head = _HEAD.match(data, at)
    if head is None or int(head[2]) > max_body:
        return None
    end = head.end() + int(head[2])
    if data[end - 1 : end + TRAILER_BYTES] != b"\x01" + trailer(data[at:end]):
        return None
    return head[1].decode(), head[3].decode(), data[at : end + TRAILER_BYTES].decode("latin-1")


def read_run(
    data: bytes, at: int, stop: int, forms: dict[str, Form], expected: Expected, seq: int
) -> tuple[list[str], list[Any], int]:
    """The messages from `at` on that begin before `stop`, fit their type's form and count up from `seq`.

    Returns their texts, their rows, and where they end.
    """
    texts: list[str] = []
    rows: list[Any] = []
    while at < stop and (whole := whole_message(data, at, expected.max_body)):
        version, msg_type, text = whole
        unread = _split(text)
        values = dict(unread)
        row = _read_row(forms[msg_type], unread) if msg_type in forms else None
        if (
            row is None
            or unread
            or (version, values[tags.SenderCompID], values[tags.TargetCompID]) != expected[:3]
            or not values[tags.SendingTime].startswith(expected.second)
            or int(values[tags.MsgSeqNum]) != seq + len(rows)
        ):
            break
        texts.append(text)
        rows.append(row)
        at += len(text)
    return texts, rows, at


def read_fields(shape: Shape, text: str, max_entries: int, make: Callable[..., Read]) -> Read | None:
    """Gives `make` the values and the groups of each entry, and last of the message.

    A group whose entries all fit its form is left out of those, and its rows come as a third argument.
    """
    unread = _split(text)

    def read(shape: Shape, is_entry: bool) -> Read | None:
        values: dict[int, str] = {}
        groups: dict[int, list[Read]] = {}
        section, rows = 0, None
        # An entry ends at a tag that it lacks, or has had already.
        while unread and (tag := unread[-1][0]) in shape.rules and tag not in values:
            rule, value = shape.rules[tag], unread.pop()[1]
            if not rule.valid(value) or rule.section < section or (tag == tags.CheckSum and unread):
                return None
            section, values[tag] = rule.section, "" if tag in (tags.BodyLength, tags.CheckSum) else value
            if rule.group is None:
                continue
            if int(value) > max_entries:
                return None
            if rows is None and (rows := _read_rows(rule.group, int(value), unread)) is not None:
                continue
            if (entries := read_group(rule.group, int(value))) is None:
                return None
            groups[tag] = entries
        if (unread and not is_entry) or not all(tag in values for tag in shape.required):
            return None
        return make(values, groups) if rows is None else make(values, groups, rows)

    def read_group(shape: Shape, count: int) -> list[Read] | None:
        entries: list[Read] = []
        while unread and unread[-1][0] == shape.first:
            if len(entries) == count or (entry := read(shape, True)) is None:
                return None
            entries.append(entry)
        return entries if len(entries) == count else None

    return read(shape, False) if text.endswith("\x01") else None


def pick(values: dict[int, str], wanted: tuple[int, ...]) -> tuple[str, ...]:
    """Empty for a tag that is absent."""
    return tuple([values.get(tag, "") for tag in wanted])


def _split(text: str) -> _Unread:
    """A field with no tag gets 0, which nothing takes."""
    fields = [field.partition("=") for field in text.split("\x01")[-2::-1]]
    return [(_TAGS.get(tag, 0) if equals else 0, value) for tag, equals, value in fields]


def _read_rows(shape: Shape, count: int, unread: _Unread) -> list[Any] | None:
    """Takes nothing from `unread` unless it takes the whole group."""
    if shape.form is None:
        return None
    rest, rows = unread.copy(), []
    while rest and rest[-1][0] == shape.first:
        if (row := _read_row(shape.form, rest)) is None:
            return None
        rows.append(row)
    if len(rows) != count or (rest and rest[-1][0] in shape.rules):
        return None
    unread[:] = rest
    return rows


def _read_row(form: Form, unread: _Unread) -> Any:
    """Stops at a tag that the form lacks, or has had already."""
    cells, required, blank, make = form
    row: list[Any] = list(blank)
    seen, section, end = set(), 0, len(cells)
    for tag, value in reversed(unread):
        if tag >= end or tag in seen or (cell := cells[tag]) is None:
            break
        rule, use, column = cell
        if rule.section < section or not rule.valid(value):
            return None
        seen.add(tag)
        section = rule.section
        if use == _REST:
            row[column] += f"{tag}={value}\x01"
        elif use == _TEXT:
            row[column] = value
        elif use:
            row[column] = _read_cents(value) if use == _CENTS else _read_size(value)
            if row[column] is None:
                return None
    if not seen.issuperset(required):
        return None
    del unread[len(unread) - len(seen) :]
    return tuple(row) if make is None else make(*row)


@lru_cache(4_096)
def _read_cents(text: str) -> int | None:
    return parse_price(text) if re.fullmatch(r"[0-9]{1,6}(\.[0-9]{1,2}0{0,8})?", text) else None


@lru_cache(4_096)
def _read_size(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,7}", text) else None
