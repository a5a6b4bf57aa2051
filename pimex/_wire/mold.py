"""MoldUDP64 framing, for both ends.

A packet is a header and then blocks, each a two-byte length and a message. The header names the session
and numbers its first message. With no messages it gives the next number instead: that is a heartbeat, or the
end of the session. A header alone, sent to the request port, asks for messages again.
"""

import struct
from typing import Final, NamedTuple

HEADER: Final = struct.Struct(">10sQH")
END_OF_SESSION: Final = 0xFFFF
MAX_PACKET_BYTES: Final = 1_400  # leaves room in an Ethernet frame for a tunnel's headers
MESSAGES_PER_PACKET: Final = 23  # as many of our own longest layout as fit
_GONE: Final = struct.Struct(">HcQ")


class Packet(NamedTuple):
    session: bytes
    first: int
    blocks: list[bytes]


def frame(session: bytes, first: int, blocks: list[bytes]) -> bytes:
    return HEADER.pack(session, first, len(blocks)) + b"".join(blocks)


def gone_block(first_kept: int) -> bytes:
    """Answers for a message that has been pruned, so that any receiver's numbering moves on."""
    return _GONE.pack(_GONE.size - 2, b"-", first_kept)


def first_kept(block: bytes) -> int | None:
    """None unless it is a `gone_block`."""
    return _GONE.unpack(block)[2] if len(block) == _GONE.size and block[2:3] == b"-" else None


def split_blocks(data: bytes, at: int = 0) -> list[bytes]:
    """Each with its length still in front. Raises ValueError if the last is cut short."""
    blocks, size = [], len(data)
    while at + 2 <= size:
        end = at + 2 + (data[at] << 8 | data[at + 1])
        blocks.append(data[at:end])
        at = end
    if at != size:
        raise ValueError("a message is cut short")
    return blocks


def parse_packet(datagram: bytes) -> Packet | None:
    """None for anything that is not a whole downstream packet."""
    try:
        session, first, count = HEADER.unpack_from(datagram)
        blocks = split_blocks(datagram, HEADER.size)
    except (struct.error, ValueError):
        return None
    whole = first > 0 and len(blocks) == (0 if count == END_OF_SESSION else count)
    return Packet(session, first, blocks) if whole else None


def parse_request(datagram: bytes, session: bytes, next_seq: int, most: int = MESSAGES_PER_PACKET) -> range:
    """The numbers to answer with, in one packet: none unless it asks for messages that this session has."""
    if len(datagram) != HEADER.size:
        return range(0)
    name, first, count = HEADER.unpack(datagram)
    if name != session or not first:
        return range(0)
    return range(first, min(first + count, first + most, next_seq))
