"""Market data as text: one line for a message, or a table of the market."""

import heapq
from collections import deque
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Final

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from pimex.feed import (
    Auction,
    Bbo,
    Correction,
    Depth,
    Directory,
    Message,
    RestingOrder,
    Spread,
    SpreadAuction,
    SpreadBbo,
    SpreadTrade,
    Status,
    SystemEvent,
    Trade,
)

_TAPE_LINES: Final = 6
_FRAME_LINES: Final = 6


def describe(message: Message) -> str:
    kind = type(message).__name__.lower()
    return f"{message.time:%H:%M:%S.%f}"[:-3] + f" {message.series} {kind} {_terms(message)}"


def _terms(message: Message) -> str:
    match message:
        case Directory():
            return f"{message.option_class} {message.status}"
        case Status():
            return message.status
        case Bbo():
            return f"{_lot(message.bid, message.bid_size)} {_lot(message.ask, message.ask_size)}"
        case Depth():
            sides = (message.bids, message.asks)
            return " / ".join(" ".join(_lot(*level) for level in side) or "-" for side in sides)
        case SystemEvent():
            return message.code
        case RestingOrder():
            lot = _lot(message.price, message.size)
            return f"{message.order_id} {message.status} {message.side} {lot} {message.capacity}"
        case Spread():
            return message.symbol or "has no orders left"
        case SpreadBbo():
            own = f"{_lot(message.bid, message.bid_size)} {_lot(message.ask, message.ask_size)}"
            implied = (
                (message.implied_bid, message.implied_bid_size),
                (message.implied_ask, message.implied_ask_size),
            )
            return f"{own} implied {' '.join(_lot(*side) for side in implied)}"
        case Trade() | SpreadTrade():
            return f"{_lot(message.price, message.size)} {message.mechanism}"
        case Auction() | SpreadAuction():
            lot = _lot(message.price, message.size)
            return f"{message.auction_id} {message.event} {message.mechanism} {message.side} {lot}"
        case Correction():
            return f"{message.event} {message.trade_id} {_lot(message.price, message.size)}"


def _lot(price: Decimal | None, size: int) -> str:
    return "-" if price is None else f"{size}@{price}"


@dataclass(slots=True)
class _Row:
    status: str = ""
    bid: str = "-"
    ask: str = "-"
    last: str = ""
    volume: int = 0  # since the watching began
    auctions: dict[str, Auction] = field(default_factory=dict)  # those running, by id


class MarketTable:
    def __init__(self) -> None:
        self._rows: dict[str, _Row] = {}
        self._tape: deque[Message] = deque(maxlen=_TAPE_LINES)

    def apply(self, message: Message) -> None:
        if isinstance(message, SpreadTrade | SpreadAuction | RestingOrder):
            self._tape.append(message)
        if isinstance(message, Spread | SpreadBbo | SpreadTrade | SpreadAuction | SystemEvent):
            return
        row = self._rows.get(message.series) or self._rows.setdefault(message.series, _Row())
        match message:
            case Directory():
                row.status, row.bid, row.ask = message.status, "-", "-"
            case Status():
                row.status = message.status
            case Bbo():
                row.bid, row.ask = _lot(message.bid, message.bid_size), _lot(message.ask, message.ask_size)
            case Trade():
                row.last = _lot(message.price, message.size)
                row.volume += message.size
                self._tape.append(message)
            case Correction():
                self._tape.append(message)
            case Auction():
                # An end can be missed, so an auction is also dropped once its time is up.
                row.auctions = {key: old for key, old in row.auctions.items() if old.deadline > message.time}
                if message.event == "end":
                    row.auctions.pop(message.auction_id, None)
                else:
                    row.auctions[message.auction_id] = message
                self._tape.append(message)

    def render(self, title: str, height: int) -> Group:
        """When the series do not all fit, those in an auction and the busiest are shown."""
        rows, room = self._rows, max(1, height - _TAPE_LINES - _FRAME_LINES)
        shown = heapq.nsmallest(
            room, rows, key=lambda name: (not rows[name].auctions, -rows[name].volume, name)
        )
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=0)
        for column in ("series", "status", "bid", "ask", "last", "volume", "auction"):
            words = column in ("series", "status", "auction")
            table.add_column(column, justify="left" if words else "right", no_wrap=True)
        for name in sorted(shown):
            row = rows[name]
            table.add_row(
                Text(name),
                Text(row.status, "" if row.status == "open" else "yellow"),
                Text(row.bid, "green"),
                Text(row.ask, "red"),
                row.last,
                f"{row.volume:,}" if row.volume else "",
                Text(
                    ", ".join(f"{a.mechanism} {a.side} {a.price}" for a in row.auctions.values()),
                    "bold magenta",
                ),
            )
        heading = f"{title}: {len(shown)} of {len(rows):,} series, times in UTC"
        tape = (Text(describe(message), no_wrap=True) for message in self._tape)
        return Group(Text(heading, "bold"), table, "", *tape)
