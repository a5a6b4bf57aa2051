"""The binary messages of the UDP feed. They are public: add types and codes, but never change one.

Each begins with its type, the time and the series, so that it means something without the directory.
The structs include MoldUDP64's length in front, to make a block in one call.
"""

from collections.abc import Iterable
from struct import Struct
from typing import Final

from exchange.events import AuctionEnded, AuctionStarted, AuctionUpdated, Event, SeriesStatus, Top, Trade
from exchange.series import Series

_START: Final = ">HcQ21s"
DIRECTORY: Final = Struct(_START + "16sc")  # class, status
STATUS: Final = Struct(_START + "c")
BBO: Final = Struct(_START + "IIII")  # bid, its size, offer, its size
TRADE: Final = Struct(_START + "QIIc")  # id, price, size, mechanism
AUCTION: Final = Struct(_START + "cQccIIQ")  # event, id, mechanism, side, price, size, deadline

MAX_SIZE: Final = 0xFFFF_FFFF
STATUSES: Final = {"pre-open": b"P", "open": b"O", "halted": b"H", "closed": b"C"}
SIDES: Final = {"buy": b"B", "sell": b"S"}
PHASES: Final = {"start": b"S", "update": b"U", "end": b"E"}
MECHANISMS: Final = {
    "book": b"B",
    "opening": b"O",
    "pim": b"P",
    "solicit": b"S",
    "facilitate": b"F",
    "block": b"K",
    "manual": b"M",
    "auto-ex": b"E",
    "auto-x": b"X",
}

AuctionEvent = AuctionStarted | AuctionUpdated | AuctionEnded
PHASE_OF: Final[dict[type, str]] = {
    AuctionStarted: "start",
    AuctionUpdated: "update",
    AuctionEnded: "end",
}
_RARE_EVENTS: Final = frozenset({SeriesStatus, *PHASE_OF})  # one look-up passes over private events

_PADDING: Final = " " * 21
_BBO_LENGTH: Final = BBO.size - 2
_TRADE_LENGTH: Final = TRADE.size - 2
_pack_bbo: Final = BBO.pack
_pack_trade: Final = TRADE.pack


def encode_directory(listed: Iterable[Series], time: int) -> list[bytes]:
    """Every series, each followed by its best bid and offer unless its book is empty."""
    blocks, length = [], DIRECTORY.size - 2
    for series in listed:
        name, option_class = _name(series.symbol), series.rules.symbol.encode().ljust(16)
        blocks.append(DIRECTORY.pack(length, b"R", time, name, option_class, STATUSES[series.status]))
        if any(series.top):
            blocks.append(_bbo(Top(time, series.symbol, *series.top)))
    return blocks


def encode_events(batch: list[Event]) -> list[bytes]:
    """The blocks for those that are public."""
    blocks = []
    for event in batch:
        if type(event) is Top:
            blocks.append(_bbo(event))
        elif type(event) is Trade:
            name, mechanism = _name(event.series), MECHANISMS[event.mechanism]
            blocks.append(
                _pack_trade(
                    _TRADE_LENGTH, b"T", event.time, name, event.id, event.price, event.quantity, mechanism
                )
            )
        elif type(event) in _RARE_EVENTS:
            if isinstance(event, SeriesStatus):
                name = _name(event.series)
                blocks.append(STATUS.pack(STATUS.size - 2, b"S", event.time, name, STATUSES[event.status]))
            elif isinstance(event, AuctionEvent):
                blocks.append(_auction(event))
    return blocks


def _name(symbol: str) -> bytes:
    return (symbol + _PADDING).encode()  # the layout cuts it to length


def _bbo(top: Top) -> bytes:
    bid_size, ask_size = top.bid_size, top.ask_size
    if bid_size > MAX_SIZE or ask_size > MAX_SIZE:
        bid_size, ask_size = min(bid_size, MAX_SIZE), min(ask_size, MAX_SIZE)
    name = _name(top.series)
    return _pack_bbo(_BBO_LENGTH, b"Q", top.time, name, top.bid, bid_size, top.ask, ask_size)


def _auction(event: AuctionEvent) -> bytes:
    return AUCTION.pack(
        AUCTION.size - 2,
        b"A",
        event.time,
        _name(event.series),
        PHASES[PHASE_OF[type(event)]],
        event.auction,
        MECHANISMS[event.mechanism],
        SIDES[event.side],
        event.price,
        min(event.quantity, MAX_SIZE),
        event.deadline,
    )
