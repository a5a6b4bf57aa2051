"""The codec in Python. `native.c` does the same, and the tests hold the two to each other.

Reading only accepts. It gives None for what is invalid or rare, and the framer or the parser then says why.
"""

import re
from collections.abc import Callable
from enum import IntEnum
from typing import Final, NamedTuple, TypeVar

from exchange.order import Order
from exchange.prices import average_price, format_price
from pimex._wire import tags
from pimex._wire.framing import TRAILER_BYTES, frame, trailer

Read = TypeVar("Read")
_HEAD: Final = re.compile(rb"8=(FIX\.4\.[24])\x019=([0-9]{1,9})\x01(?=35=([0-9A-Za-z]{1,3})\x01)")
_TAG: Final = re.compile(r"[1-9][0-9]{0,4}")


class Kind(IntEnum):
    """The values that C checks by itself. For any other it calls `Rule.valid`."""

    OTHER = 0
    TEXT = 1
    COUNT = 2
    DECIMAL = 3
    TIMESTAMP = 4
    CHOICE = 5


class Rule(NamedTuple):
    """For one field. C reads this and `Shape` by position."""

    kind: int
    choices: frozenset[str]
    valid: Callable[[str], object]
    section: int  # header, body and trailer come in that order
    group: "Shape | None"  # if it counts a repeating group


class Shape(NamedTuple):
    """A message, or an entry of a group."""

    rules: dict[int, Rule]
    required: tuple[int, ...]
    first: int


def whole_message(data: bytes, at: int, max_body: int) -> tuple[str, str, str] | None:
    """The version, type and text of the message at `at`, if it is all there and has the right checksum."""
    head = _HEAD.match(data, at)
    if head is None or int(head[2]) > max_body:
        return None
    end = head.end() + int(head[2])
    if data[end - 1 : end + TRAILER_BYTES] != b"\x01" + trailer(data[at:end]):
        return None
    return head[1].decode(), head[3].decode(), data[at : end + TRAILER_BYTES].decode("latin-1")


def read_fields(
    shape: Shape, text: str, max_entries: int, make: Callable[[dict[int, str], dict[int, list[Read]]], Read]
) -> Read | None:
    """Gives `make` the values and the groups of each entry, and last of the message."""
    *parts, rest = text.split("\x01")
    fields = [(_read_tag(tag), value) for tag, _, value in (part.partition("=") for part in reversed(parts))]

    def read(shape: Shape, is_entry: bool) -> Read | None:
        values: dict[int, str] = {}
        groups: dict[int, list[Read]] = {}
        section = 0
        # An entry ends at a tag that it lacks, or has had already.
        while fields and (tag := fields[-1][0]) in shape.rules and tag not in values:
            rule, value = shape.rules[tag], fields.pop()[1]
            if not rule.valid(value) or rule.section < section or (tag == tags.CheckSum and fields):
                return None
            section, values[tag] = rule.section, "" if tag in (tags.BodyLength, tags.CheckSum) else value
            if rule.group is not None:
                if (entries := read_group(rule.group, int(value))) is None:
                    return None
                groups[tag] = entries
        whole = (is_entry or not fields) and all(tag in values for tag in shape.required)
        return make(values, groups) if whole else None

    def read_group(shape: Shape, count: int) -> list[Read] | None:
        entries: list[Read] = []
        while count <= max_entries and fields and fields[-1][0] == shape.first:
            if len(entries) == count or (entry := read(shape, True)) is None:
                return None
            entries.append(entry)
        return entries if len(entries) == count else None

    return None if rest else read(shape, False)


def _read_tag(text: str) -> int:
    return int(text) if _TAG.fullmatch(text) else 0


def pick(values: dict[int, str], wanted: tuple[int, ...]) -> tuple[str, ...]:
    """Empty for a tag that is absent."""
    return tuple([values.get(tag, "") for tag in wanted])


def write_report(order: Order, codes: dict[str, str], route: str, heading: str, details: str) -> str:
    """The order's ids, terms and progress, among fields already written. `codes` has FIX's for its words."""
    client_id = order.client_id.replace("\x01", "?") or "NONE"
    price = "" if order.limit is None else f"{tags.Price}={format_price(order.price)}\x01"
    text = (
        f"{route}{tags.OrderID}={order.id}\x01{tags.ClOrdID}={client_id}\x01{heading}"
        f"{tags.Side}={codes[order.side]}\x01{tags.OrderQty}={order.quantity}\x01"
        f"{tags.OrdType}={codes[order.order_type]}\x01{price}{tags.TimeInForce}={codes[order.tif]}\x01"
        f"{tags.LeavesQty}={order.leaves}\x01{tags.CumQty}={order.filled}\x01"
        f"{tags.AvgPx}={average_price(order.value, order.filled)}\x01{details}"
    )
    return text if text.isascii() else text.encode("latin-1", "replace").decode("latin-1")


def frame_run(version: str, first: int, header: str, messages: list[tuple[str, str]]) -> list[bytes]:
    """Whole messages from types and bodies: numbered from `first`, with the fields of `header` after that."""
    return [
        frame(version, f"{tags.MsgType}={msg_type}\x01{tags.MsgSeqNum}={seq}\x01{header}{body}")
        for seq, (msg_type, body) in enumerate(messages, first)
    ]
