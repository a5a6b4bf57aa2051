"""What the matching process and the MQTT publisher say to each other, over the child's stdin and stdout.

Each message is a four-byte length and MessagePack. Prices are still cents and times nanoseconds: making
JSON is the child's work.
"""

import asyncio
from typing import Final, TypeVar

import msgspec
from msgspec import Struct

Levels = list[tuple[int, int]]
Received = TypeVar("Received")


class _Record(Struct, array_like=True, gc=False):
    pass


class _Message(_Record, tag=True):
    pass


class TradeTick(_Record):
    option_class: str
    series: str
    seq: int
    time: int
    id: int
    price: int
    size: int
    mechanism: str


class AuctionTick(_Record):
    option_class: str
    series: str
    seq: int
    time: int
    event: str
    id: int
    mechanism: str
    side: str
    price: int
    size: int
    deadline: int


class Note(_Record):
    """A rare kind of message, with its fields spelt out. With none, it clears a retained one."""

    option_class: str
    series: str
    kind: str
    seq: int
    time: int
    fields: dict[str, object]
    retain: bool = False


class Book(_Record):
    option_class: str
    series: str
    status: str
    top: tuple[int, int, int, int]
    bids: Levels
    asks: Levels
    expired: bool = False


class Books(_Record):
    """Some series as they stood at `time`.

    A retained topic's `seq` rises by one a round at most, so a new publisher may safely begin at `round`.
    """

    round: int
    time: int
    cost: int  # the credit that it took
    complete: bool  # no other series is waiting to be sent
    books: list[Book]


# To the child


class Settings(_Message):
    """Comes first. With `listener`, an inherited socket, the child runs the broker itself."""

    listener: int | None = None
    host: str = ""
    port: int = 0
    tls: bool = False
    tls_ca: str | None = None
    username: str | None = None
    password: str | None = None
    delisted: list[tuple[str, str]] = []  # class and series, whose retained messages are to be cleared


class Update(_Message):
    auctions: list[AuctionTick]
    trades: list[TradeTick]
    books: Books | None
    notes: list[Note] = []


class Finish(_Message):
    """Publish what is left and exit. If the pipe just ends, the parent is dead: exit at once."""


# From the child


class Connected(_Message):
    """The broker may have lost all that it retained."""


class Disconnected(_Message):
    reason: str


class Problem(_Message):
    """For the log. The connection to the broker stands."""

    event: str
    reason: str


class Credit(_Message):
    amount: int


class Progress(_Message):
    """`published` and `dropped` count from the last one."""

    queued: int = 0
    lag_seconds: float = 0.0
    published: int = 0
    dropped: int = 0


Instruction = Settings | Update | Finish
Report = Connected | Disconnected | Problem | Credit | Progress
INSTRUCTIONS: Final[msgspec.msgpack.Decoder[Instruction]] = msgspec.msgpack.Decoder(Instruction)
REPORTS: Final[msgspec.msgpack.Decoder[Report]] = msgspec.msgpack.Decoder(Report)
_encode: Final = msgspec.msgpack.Encoder().encode


def pack(message: Instruction | Report) -> bytes:
    data = _encode(message)
    return len(data).to_bytes(4) + data


async def receive(
    reader: asyncio.StreamReader, decoder: msgspec.msgpack.Decoder[Received]
) -> Received | None:
    """None once the other end has gone."""
    try:
        return decoder.decode(await reader.readexactly(int.from_bytes(await reader.readexactly(4))))
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
