"""Turns what arrives on either feed into messages. The unknown is skipped, so that the feeds can grow."""

import struct
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, Final

import msgspec

from pimex._feed.messages import (
    Auction,
    Bbo,
    Correction,
    Depth,
    Directory,
    Message,
    Spread,
    SpreadAuction,
    SpreadBbo,
    SpreadTrade,
    Status,
    Trade,
)
from pimex._wire import layouts

_EPOCH: Final = datetime.fromtimestamp(0, UTC)
_STATUSES, _SIDES, _PHASES, _MECHANISMS = (
    {code: word for word, code in table.items()}
    for table in (layouts.STATUSES, layouts.SIDES, layouts.PHASES, layouts.MECHANISMS)
)
_LAYOUTS: Final = {
    kind: layout for kind, (name, layout, _) in layouts.MESSAGES.items() if "spread" not in name
}
_KINDS: Final[dict[str, type[Message]]] = {
    "status": Status,
    "bbo": Bbo,
    "depth": Depth,
    "trade": Trade,
    "auction": Auction,
    "correction": Correction,
    "spread": Spread,
    "spread-bbo": SpreadBbo,
    "spread-trade": SpreadTrade,
    "spread-auction": SpreadAuction,
}
_SPREAD_LAYOUTS: Final = {
    kind: layout for kind, (name, layout, _) in layouts.MESSAGES.items() if name.startswith("spread")
}


def decode_json(topic: str, payload: bytes) -> Message | None:
    try:
        return msgspec.json.decode(payload, type=_KINDS[topic.rpartition("/")[2]])
    except (KeyError, ValueError):
        return None


def decode_block(seq: int, block: bytes) -> Message | None:
    try:
        _, kind, ns, series, *fields = _LAYOUTS[block[2:3]].unpack_from(block)
    except (KeyError, struct.error):
        return None
    start = seq, _time(ns), read_text(series)
    if kind == b"Q":
        bid, bid_size, ask, ask_size = fields
        bid, ask = _price(bid) if bid_size else None, _price(ask) if ask_size else None
        return Bbo(*start, bid, bid_size, ask, ask_size)
    if kind == b"T":
        trade_id, price, size, mechanism = fields
        return Trade(*start, str(trade_id), _price(price), size, _word(_MECHANISMS, mechanism))
    if kind == b"A":
        return Auction(*start, *_auction(fields))
    if kind == b"X":
        trade_id, price, size, action = fields
        return Correction(*start, "bust" if action == b"B" else "adjust", str(trade_id), _price(price), size)
    if kind == b"S":
        return Status(*start, _word(_STATUSES, fields[0]))
    return Directory(*start, read_text(fields[0]), _word(_STATUSES, fields[1]))


class Decoder:
    """Of our own UDP feed. A strategy's legs come as one message each, and its two quotes likewise."""

    def __init__(self) -> None:
        self._legs: list[tuple[str, int]] = []
        self._own: tuple[int, list[Any]] = 0, []

    def decode(self, seq: int, block: bytes) -> Message | None:
        layout = _SPREAD_LAYOUTS.get(block[2:3])
        if layout is None or len(block) < layout.size:
            return decode_block(seq, block)
        _, kind, ns, code, *fields = layout.unpack_from(block)
        start = seq, _time(ns), read_text(code)
        if kind == b"L":
            number, count, ratio, series = fields
            self._legs = [*(self._legs if number > 1 else ()), (read_text(series), ratio)]
            symbol = strategy_symbol(self._legs)
            return Spread(*start, symbol, tuple(self._legs)) if len(self._legs) == number == count else None
        if kind in (b"B", b"I"):
            quote: list[Any] = [_net_price(fields[0]), fields[1], _net_price(fields[2]), fields[3]]
            (own_seq, own), self._own = self._own, (seq, quote)
            return SpreadBbo(*start, *own, *quote) if kind == b"I" and own_seq == seq - 1 else None
        if kind == b"Y":
            trade_id, price, size, mechanism = fields
            return SpreadTrade(*start, str(trade_id), _price(price), size, _word(_MECHANISMS, mechanism))
        return Spread(*start, "", ()) if kind == b"D" else SpreadAuction(*start, *_auction(fields))


def _auction(fields: list[Any]) -> tuple[Any, ...]:
    event, auction_id, mechanism, side, price, size, deadline = fields
    words = _word(_PHASES, event), str(auction_id), _word(_MECHANISMS, mechanism), _word(_SIDES, side)
    return *words, _price(price), size, _time(deadline)


def _net_price(cents: int) -> Decimal | None:
    return None if cents == layouts.NO_NET_PRICE else _price(cents)


def _time(ns: int) -> datetime:
    return _EPOCH + timedelta(microseconds=ns // 1_000)


def _price(cents: int) -> Decimal:
    return Decimal(f"{cents}e-2")  # exact, whatever the caller's decimal context


def read_text(field: bytes) -> str:
    return field.decode("latin-1").rstrip()


def strategy_symbol(legs: Iterable[tuple[str, int]]) -> str:
    return "_".join(f"{ratio}x{series}" for series, ratio in legs)


def _word(words: dict[bytes, str], code: bytes) -> str:
    return words.get(code) or read_text(code)
