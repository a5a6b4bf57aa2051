"""What a subscriber gets, the same from either feed. `pimex.feed` makes these public."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal


class FeedError(Exception):
    """A feed cannot be subscribed to. The message says why."""


@dataclass(frozen=True, slots=True)
class _Message:
    seq: int  # within the topic on MQTT, within the session on UDP
    time: datetime
    series: str


@dataclass(frozen=True, slots=True)
class Directory(_Message):
    """A series is listed, with an empty book unless a `Bbo` follows. Only on UDP."""

    option_class: str
    status: str


@dataclass(frozen=True, slots=True)
class Status(_Message):
    status: str  # pre-open, open, halted or closed


@dataclass(frozen=True, slots=True)
class Bbo(_Message):
    """This exchange's best bid and offer. A missing side is None, with size 0."""

    bid: Decimal | None
    bid_size: int
    ask: Decimal | None
    ask_size: int


@dataclass(frozen=True, slots=True)
class Depth(_Message):
    """Up to five levels a side, as (price, size), best first. Only on MQTT."""

    bids: tuple[tuple[Decimal, int], ...]
    asks: tuple[tuple[Decimal, int], ...]


@dataclass(frozen=True, slots=True)
class Trade(_Message):
    trade_id: str
    price: Decimal
    size: int
    mechanism: str


@dataclass(frozen=True, slots=True)
class Auction(_Message):
    """A start or end gives the agency order; an update, the best counter-side price and its size."""

    event: str  # start, update or end
    auction_id: str
    mechanism: str
    side: str  # the agency order's
    price: Decimal
    size: int
    deadline: datetime


@dataclass(frozen=True, slots=True)
class Correction(_Message):
    """The operator has busted a trade, or given it this price."""

    event: str  # bust or adjust
    trade_id: str
    price: Decimal
    size: int


# In these, `series` is a strategy's code, and prices are net.


@dataclass(frozen=True, slots=True)
class Spread(_Message):
    """A strategy has its first order. On UDP, one with no legs says that it has none left."""

    symbol: str  # as an order names it
    legs: tuple[tuple[str, int], ...]  # each series with its ratio, negative if buying the strategy sells it


@dataclass(frozen=True, slots=True)
class SpreadBbo(_Message):
    """The best prices of the strategy's own book, and those that its legs imply."""

    bid: Decimal | None
    bid_size: int
    ask: Decimal | None
    ask_size: int
    implied_bid: Decimal | None
    implied_bid_size: int
    implied_ask: Decimal | None
    implied_ask_size: int


@dataclass(frozen=True, slots=True)
class SpreadTrade(_Message):
    trade_id: str
    price: Decimal
    size: int  # in units
    mechanism: str  # spread, legging, pim or exposure


@dataclass(frozen=True, slots=True)
class SpreadAuction(_Message):
    event: str  # start or end
    auction_id: str
    mechanism: str  # pim or exposure
    side: str
    price: Decimal
    size: int
    deadline: datetime


# Only on Nasdaq's feeds.


@dataclass(frozen=True, slots=True)
class SystemEvent(_Message):
    code: str  # such as O, which begins a day or a session. `series` is empty.


@dataclass(frozen=True, slots=True)
class TopOfMarket(Bbo):
    customer_bid_size: int
    customer_ask_size: int


@dataclass(frozen=True, slots=True)
class RestingOrder(_Message):
    order_id: str
    status: str  # open, filled or cancelled
    side: str
    price: Decimal
    size: int  # that it now shows
    capacity: str


_OfSpreads = Spread | SpreadBbo | SpreadTrade | SpreadAuction
Message = (
    Directory | Status | Bbo | Depth | Trade | Auction | Correction | _OfSpreads | SystemEvent | RestingOrder
)
