"""The log's files, and the blocks in them.

Each member has a run of files for each lane, named POSITION-LANE-MEMBER.log. A file is a row of blocks, each
a header, a note and the messages as they crossed the wire. A position counts the bytes of all messages logged
before, so it orders messages across files and names each one.
"""

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Final, NamedTuple
from urllib.parse import quote, unquote

from pimex._wire.framing import TRAILER_BYTES

DIRECTORY: Final = "messages"

# The lanes. They are pruned apart, so that a flood in one costs the others nothing.
ORDERS: Final = "orders"
ROUTINE: Final = "routine"  # broadcasts and heartbeats
REFUSALS: Final = "refusals"
IGNORED: Final = "ignored"  # garbled messages and refused Logons

STRANGER: Final = ""
"""Stands for the member of a connection that named none of ours."""

# A block's flags.
OUTBOUND: Final = 1
SINGLE: Final = 2  # one message, whose BodyLength may be wrong

HEADER: Final = struct.Struct("<BBHIQq")  # MARK, flags, the note's and the messages' sizes, position, time
MARK: Final = 0xF1

_NAME: Final = re.compile(r"([0-9]{20})-([a-z]+)-(.*)\.log")
_match_head: Final = re.compile("8=[^\x01]*\x019=([0-9]+)\x0135=([^\x01]*)").match


class LogFile(NamedTuple):
    position: int  # of its first message
    lane: str
    member: str
    path: str


class Block(NamedTuple):
    flags: int
    position: int
    time: int
    note: str
    data: bytes


def name_file(directory: Path, position: int, lane: str, member: str) -> LogFile:
    name = f"{position:020}-{lane}-{quote(member, safe='')}.log"
    return LogFile(position, lane, member, os.path.join(directory, name))


def list_files(directory: Path) -> list[LogFile]:
    """Oldest first."""
    try:
        names = sorted(os.listdir(directory))
    except (FileNotFoundError, NotADirectoryError):
        return []
    found = filter(None, map(_NAME.fullmatch, names))
    return [LogFile(int(m[1]), m[2], unquote(m[3]), os.path.join(directory, m[0])) for m in found]


def read_blocks(path: str, offset: int = 0) -> tuple[list[Block], int]:
    """The whole blocks from `offset` on, and where they end. A file that has been pruned has none."""
    try:
        with open(path, "rb") as file:
            file.seek(offset)
            data = file.read()
    except FileNotFoundError:
        return [], offset
    blocks, at = [], 0
    while at + HEADER.size <= len(data):
        mark, flags, note_size, size, position, time = HEADER.unpack_from(data, at)
        start = at + HEADER.size + note_size
        if mark != MARK or start + size > len(data):  # being written, or cut short by a crash
            break
        note = data[start - note_size : start].decode(errors="replace")
        at = start + size
        blocks.append(Block(flags, position, time, note, data[start:at]))
    return blocks, offset + at


def split_messages(text: str) -> Iterator[tuple[int, str, str]]:
    """The offset, type and text of each of a row of framed messages."""
    at = 0
    while head := _match_head(text, at):
        end = head.end(1) + 1 + int(head[1]) + TRAILER_BYTES
        yield at, head[2], text[at:end]
        at = end
