"""What a client sends and hears. All of it is public, through `pimex`."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

Price = Decimal | str
Side = Literal["buy", "sell"]
Capacity = Literal["customer", "firm", "bd", "away-mm", "mm", "professional"]
TimeInForce = Literal["day", "gtc", "ioc", "fok", "gtd", "opg"]
CrossMechanism = Literal["pim", "solicit", "facilitate", "customer", "qcc"]
ReportKind = Literal[
    "accepted", "fill", "replaced", "cancelled", "expired", "refused", "repriced", "busted", "adjusted"
]


@dataclass(frozen=True, slots=True)
class Quote:
    """A side with no price or no size is withdrawn. `id` is the `client_id` of the quote's fills."""

    series: str
    bid: Price | None = None
    bid_size: int = 0
    ask: Price | None = None
    ask_size: int = 0
    id: str | None = None


@dataclass(frozen=True, slots=True)
class Party:
    """One party to the counter-side of a cross."""

    quantity: int
    capacity: Capacity
    client_id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """What has just happened to an order, or to one side of a quote, and how it now stands."""

    kind: ReportKind
    client_id: str
    original_id: str | None  # of the order that was cancelled or replaced
    order_id: str
    auction_id: str | None
    series: str
    side: Side
    price: Decimal | None  # the limit
    quantity: int
    filled: int
    leaves: int
    fill_price: Decimal | None
    fill_quantity: int
    text: str
    time: datetime
    stop_price: Decimal | None = None
    trade_id: str | None = None  # of a fill, or of the trade that was busted or adjusted
    is_leg: bool = False  # it follows a spread's report, and gives one leg's part


@dataclass(frozen=True, slots=True, kw_only=True)
class Auction:
    """`side` is the agency order's. So are `price` and `quantity`, but an update has the best against it."""

    event: Literal["start", "update", "end"]
    id: str
    mechanism: Literal["pim", "solicit", "facilitate", "block", "exposure"]
    series: str
    side: Side
    price: Decimal
    quantity: int
    deadline: datetime


@dataclass(frozen=True, slots=True)
class Status:
    """A series, or a whole class, has moved to this trading state."""

    symbol: str
    status: Literal["pre-open", "open", "halted", "closed"]


@dataclass(frozen=True, slots=True)
class Notice:
    """News from the exchange, such as a crossed quote or a tripped risk limit."""

    headline: str
    text: str


Event = Report | Auction | Status | Notice


class Refused(Exception):
    """The exchange said no; the message is its own. `series` names the refused entries of a quote."""

    def __init__(self, text: str, series: tuple[str, ...] = ()) -> None:
        super().__init__(text)
        self.series = series


class Disconnected(ConnectionError):
    """There is no connection. A request that was unanswered may or may not have reached the exchange."""
