"""Nasdaq's four feeds, as the messages that our own feeds give."""

import struct
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import Any, Final
from zoneinfo import ZoneInfo

from pimex._feed import messages as m
from pimex._feed.decoding import read_text, strategy_symbol
from pimex._wire import layouts, nasdaq

_PHASES, _STATES, _AUCTIONS, _CAPACITIES, _ORDER_STATES, _CONDITIONS, _SIDES = (
    {code: word for word, code in codes.items()}
    for codes in (
        *(layouts.PHASES, nasdaq.STATES, nasdaq.AUCTIONS, nasdaq.CAPACITIES),
        *(nasdaq.ORDER_STATES, nasdaq.CONDITIONS, layouts.SIDES),
    )
)
_COMMON: Final = {b"m": nasdaq.DIRECTORY, b"H": nasdaq.ACTION, b"R": nasdaq.TRADE}
_OF_OPTIONS: Final = _COMMON | {
    b"O": nasdaq.ORDER,
    b"J": nasdaq.AUCTION,
    b"X": nasdaq.BROKEN_TRADE,
    b"q": nasdaq.BOTH_SHORT,
    b"b": nasdaq.ONE_SHORT,
    b"a": nasdaq.ONE_SHORT,
    b"Q": nasdaq.BOTH_LONG,
    b"B": nasdaq.ONE_LONG,
    b"A": nasdaq.ONE_LONG,
}
_OF_SPREADS: Final = _COMMON | {
    b"s": nasdaq.STRATEGY,
    b"C": nasdaq.STRATEGY_ORDER,
    b"a": nasdaq.STRATEGY_AUCTION,
    b"E": nasdaq.STRATEGY_BOTH,
    b"c": nasdaq.STRATEGY_ONE,
    b"d": nasdaq.STRATEGY_ONE,
}

_Start = tuple[int, datetime, str]
_Side = tuple[Decimal | None, int, int]


class NasdaqDecoder:
    """It names an instrument by its symbol once the directory has told it, and until then by its number."""

    def __init__(self, format: str) -> None:
        self._spreads = format in nasdaq.SPREAD_TYPES
        self._symbols: dict[int, str] = {}
        self._tops: dict[str, list[_Side]] = {}

    def decode(self, seq: int, block: bytes) -> m.Message | None:
        try:
            if block[2:3] == b"S":
                *_, ns, code = nasdaq.SYSTEM_EVENT.unpack_from(block)
                return m.SystemEvent(seq, _time(ns), "", code.decode("latin-1"))
            layout = (_OF_SPREADS if self._spreads else _OF_OPTIONS)[block[2:3]]
            _, kind, _, ns, number, *fields = layout.unpack_from(block)
            if kind == b"m":
                self._symbols[number] = symbol = _option(*fields[:6])
                self._tops.pop(symbol, None)
                status = "pre-open" if fields[8] == b"Y" else "closed"
                return m.Directory(seq, _time(ns), symbol, read_text(fields[6]), status)
            if kind == b"s":
                legs = tuple(map(_leg, nasdaq.LEG.iter_unpack(block[layout.size :])))
                self._symbols[number] = symbol = strategy_symbol(legs)
                return m.Spread(seq, _time(ns), symbol, symbol, legs)
            return self._message((seq, _time(ns), self._symbols.get(number, str(number))), kind, fields)
        except (KeyError, struct.error):
            return None

    def _message(self, start: _Start, kind: bytes, fields: list[Any]) -> m.Message:
        if kind == b"H":
            return m.Status(*start, _STATES[fields[0]])
        if kind == b"R":
            trade_id, condition, price, size, _ = fields
            deal: tuple[Any, ...] = (
                str(trade_id),
                _price(price),
                size,
                _CONDITIONS.get(condition) or read_text(condition),
            )
            return m.SpreadTrade(*start, *deal) if self._spreads else m.Trade(*start, *deal)
        if kind == b"X":
            return m.Correction(*start, "bust", str(fields[0]), _price(fields[1]), fields[2])
        if kind in b"OC":
            order_id, side, _, left, state = fields[:5]
            price, capacity = (fields[7], fields[10]) if kind == b"O" else (fields[6], fields[8])
            terms: tuple[Any, ...] = _SIDES[side], _price(price), left, _CAPACITIES[capacity]
            return m.RestingOrder(*start, str(order_id), _ORDER_STATES[state], *terms)
        if kind == b"J":
            size, side, price = fields[4:7]
            return m.Auction(*start, *_auction(fields, side), _price(price), size, start[1])
        if kind == b"a" and self._spreads:
            side, price, size = fields[5:8]
            return m.SpreadAuction(*start, *_auction(fields, side), _price(price), size, start[1])
        return self._best(start, kind, fields[1:])

    def _best(self, start: _Start, kind: bytes, fields: list[int]) -> m.Message:
        sides = self._tops.setdefault(start[2], [(None, 0, 0), (None, 0, 0)])
        changed = (0, 1) if kind in b"qQE" else (0,) if kind in b"bBc" else (1,)
        for place, at in enumerate(changed):
            _, price, size, customers, *_ = fields[place * len(fields) // 2 :]
            exact = _price(price * nasdaq.PER_CENT if kind in b"qba" else price)
            sides[at] = exact if size else None, size, customers
        (bid, bid_size, customers_bid), (ask, ask_size, customers_ask) = sides
        if self._spreads:
            return m.SpreadBbo(*start, bid, bid_size, ask, ask_size, None, 0, None, 0)
        return m.TopOfMarket(*start, bid, bid_size, ask, ask_size, customers_bid, customers_ask)


def _auction(fields: list[Any], side: bytes) -> tuple[str, str, str, str]:
    return _PHASES[fields[3]], str(fields[0]), _AUCTIONS[fields[1]], _SIDES.get(side, "")


def _leg(fields: tuple[Any, ...]) -> tuple[str, int]:
    return _option(*fields[1:7]), fields[8] if fields[7] == b"B" else -fields[8]


def _option(root: bytes, year: int, month: int, day: int, strike: int, right: bytes) -> str:
    if right == b"N":
        return read_text(root)
    return f"{read_text(root)}{year:02d}{month:02d}{day:02d}{read_text(right)}{strike // 10:08d}"


def _price(ten_thousandths: int) -> Decimal:
    return Decimal(f"{ten_thousandths // nasdaq.PER_CENT}e-2")


def _time(ns: int) -> datetime:
    """The feeds give no date, so it is taken to be today's in New York."""
    zone = ZoneInfo(nasdaq.TIME_ZONE)
    return datetime.combine(datetime.now(zone), time(), zone).astimezone(UTC) + timedelta(
        microseconds=ns // 1_000
    )
