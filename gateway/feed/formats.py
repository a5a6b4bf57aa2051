"""What a UDP channel says: a `Format` turns the market and its events into MoldUDP64 blocks."""

from typing import Final, Protocol

from exchange.directory import Directory
from exchange.events import (
    AuctionEnded,
    AuctionStarted,
    AuctionUpdated,
    Corrected,
    SeriesStatus,
    SpreadTop,
    SpreadTrade,
    StrategyListed,
    Top,
    Trade,
)
from exchange.instruments import is_strategy
from exchange.market import Exchange
from exchange.series import SeriesRules
from gateway.feed.spreads import SpreadEvent, standing, udp_blocks
from gateway.sequencing.sequencer import Draft
from pimex._wire import layouts
from pimex._wire.layouts import AUCTION, BBO, DIRECTORY, MAX_SIZE, MECHANISMS, STATUS, STATUSES, TRADE
from pimex._wire.mold import MESSAGES_PER_PACKET

AuctionEvent = AuctionStarted | AuctionUpdated | AuctionEnded
PHASE_OF: Final[dict[type, str]] = {AuctionStarted: "start", AuctionUpdated: "update", AuctionEnded: "end"}
# In one set, so that a private event costs one look-up.
_RARE_EVENTS: Final = frozenset({SeriesStatus, Corrected, StrategyListed, SpreadTop, SpreadTrade, *PHASE_OF})

_PADDING: Final = " " * 21
_BBO_LENGTH: Final = BBO.size - 2
_TRADE_LENGTH: Final = TRADE.size - 2


class Format(Protocol):
    """A block is a message with its two-byte length in front."""

    name: str  # the journal keeps the channel's messages and numbers under it, so it never changes
    messages_per_packet: int  # as many of its longest message as fit

    def publish(self, draft: Draft) -> tuple[list[bytes], int | None]:
        """What the format says of a batch, and where among that a directory begins, if one does."""


class PimexFormat:
    """Our own feed, as `pimex._wire.layouts` lays it out."""

    name = "udp"
    messages_per_packet = MESSAGES_PER_PACKET

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._announced: Directory | None = None

    def publish(self, draft: Draft) -> tuple[list[bytes], int | None]:
        if self._exchange.directory is self._announced:
            return self.news(draft), None
        # The directory shows the market after this batch; the batch's messages end in the same state.
        self._announced = self._exchange.directory
        return self.directory() + self.news(draft), 0

    def directory(self) -> list[bytes]:
        """Every series, each followed by its best bid and offer unless its book is empty. Then strategies."""
        directory, time = self._exchange.directory, self._exchange.ledger.now
        blocks, length = [], DIRECTORY.size - 2
        rules: SeriesRules | None = None
        option_class = b""
        for series in self._exchange.day.unexpired(directory.in_order):
            if series.rules is not rules:
                rules, option_class = series.rules, series.rules.symbol.encode().ljust(16)
            name = _name(series.symbol)
            blocks.append(DIRECTORY.pack(length, b"R", time, name, option_class, STATUSES[series.status]))
            bid, bid_size, ask, ask_size = series.top
            if bid_size or ask_size:
                blocks.append(_bbo(time, name, bid, bid_size, ask, ask_size))
        spreads = standing(directory.strategies.books.values(), time)
        return blocks + [block for event in spreads for block in udp_blocks(event)]

    def news(self, draft: Draft) -> list[bytes]:
        blocks = []
        for event in draft.events:
            if type(event) is Top:
                name = _name(event.series)
                blocks.append(_bbo(event.time, name, event.bid, event.bid_size, event.ask, event.ask_size))
            elif type(event) is Trade:
                blocks.append(_trade(event))
            elif type(event) in _RARE_EVENTS:
                if isinstance(event, SeriesStatus):
                    name = _name(event.series)
                    blocks.append(
                        STATUS.pack(STATUS.size - 2, b"S", event.time, name, STATUSES[event.status])
                    )
                elif isinstance(event, SpreadEvent) and is_strategy(event.series):
                    blocks += udp_blocks(event)
                elif isinstance(event, AuctionEvent):
                    blocks.append(_auction(event))
                elif isinstance(event, Corrected):
                    blocks.append(_correction(event))
        return blocks


def table_of(format: Format) -> str:
    """Where the configuration has the format's channel."""
    return "[udp]" if isinstance(format, PimexFormat) else f"[[udp.channels]] {format.name}"


def _name(symbol: str) -> bytes:
    return (symbol + _PADDING).encode()  # the layout cuts it to length


def _bbo(time: int, name: bytes, bid: int, bid_size: int, ask: int, ask_size: int) -> bytes:
    if bid_size > MAX_SIZE or ask_size > MAX_SIZE:
        bid_size, ask_size = min(bid_size, MAX_SIZE), min(ask_size, MAX_SIZE)
    return BBO.pack(_BBO_LENGTH, b"Q", time, name, bid, bid_size, ask, ask_size)


def _trade(trade: Trade) -> bytes:
    name, mechanism = _name(trade.series), MECHANISMS[trade.mechanism]
    return TRADE.pack(_TRADE_LENGTH, b"T", trade.time, name, trade.id, trade.price, trade.quantity, mechanism)


def _correction(event: Corrected) -> bytes:
    trade, layout = event.trade, layouts.CORRECTION
    terms = trade.id, event.price or trade.price, trade.quantity, b"B" if event.price is None else b"A"
    return layout.pack(layout.size - 2, b"X", event.time, _name(trade.series), *terms)


def _auction(event: AuctionEvent) -> bytes:
    start = AUCTION.size - 2, b"A", event.time, _name(event.series), layouts.PHASES[PHASE_OF[type(event)]]
    terms = layouts.SIDES[event.side], event.price, min(event.quantity, MAX_SIZE), event.deadline
    return AUCTION.pack(*start, event.auction, MECHANISMS[event.mechanism], *terms)
