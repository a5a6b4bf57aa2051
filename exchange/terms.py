"""The market's vocabulary and its limits.

Prices are whole cents, and a strategy's may be zero or less. Times are nanoseconds since the epoch. The words
are plain strings because the journal stores them: add new ones freely, but never respell one.
"""

from typing import Final, Literal

Side = Literal["buy", "sell"]
BUY: Final = "buy"
SELL: Final = "sell"
OPPOSITE: Final[dict[Side, Side]] = {BUY: SELL, SELL: BUY}

Capacity = Literal["customer", "bd", "firm", "mm"]
CUSTOMER: Final = "customer"
BD: Final = "bd"
FIRM: Final = "firm"
MM: Final = "mm"
OWN_ACCOUNT: Final = (MM, FIRM)

OrderType = Literal["", "market", "limit", "stop", "stop-limit"]
UNSTATED: Final = ""
MARKET: Final = "market"
LIMIT: Final = "limit"
STOP: Final = "stop"
STOP_LIMIT: Final = "stop-limit"
AT_MARKET: Final = (MARKET, STOP)
STOPS: Final = (STOP, STOP_LIMIT)

TimeInForce = Literal["day", "gtc", "ioc", "fok", "gtd", "opg"]
DAY: Final = "day"
GTC: Final = "gtc"
IOC: Final = "ioc"
FOK: Final = "fok"
GTD: Final = "gtd"  # good till date
OPG: Final = "opg"  # opening only
AT_ONCE: Final = (IOC, FOK)

Role = Literal["eam", "market-maker", "sqt", "rot", "drop-copy"]
EAM: Final = "eam"
DROP_COPY: Final = "drop-copy"
QUOTING_ROLES: Final = ("market-maker", "sqt")

Status = Literal["pre-open", "open", "halted", "closed"]
PRE_OPEN: Final = "pre-open"
OPEN: Final = "open"
HALTED: Final = "halted"
CLOSED: Final = "closed"

AuctionKind = Literal["pim", "solicit", "facilitate", "block", "exposure"]
CrossKind = Literal["pim", "solicit", "facilitate", "customer", "qcc"]
Mechanism = Literal[
    "book",
    "opening",
    "pim",
    "solicit",
    "facilitate",
    "block",
    "manual",
    "auto-ex",
    "auto-x",
    "customer",
    "qcc",
    "spread",
    "exposure",
]
SpreadMechanism = Literal["spread", "legging", "pim", "exposure"]

# What a piece of interest is. A "wheel" order exists only as a market maker's side of a wheel or manual
# trade, and a "leg" only as a spread's part in one leg's trade.
Kind = Literal["order", "quote", "agency", "counter-side", "response", "wheel", "leg"]
ORDER: Final = "order"
QUOTE: Final = "quote"
AGENCY: Final = "agency"
COUNTER_SIDE: Final = "counter-side"
RESPONSE: Final = "response"
LEG: Final = "leg"

# Where a live order waits. Only the book is displayed; "call" is interest held for the opening.
Location = Literal["", "book", "call", "auction", "linkage", "manual", "stops"]
NOWHERE: Final = ""
BOOK: Final = "book"
CALL: Final = "call"
AUCTION: Final = "auction"
LINKAGE: Final = "linkage"
MANUAL: Final = "manual"
UNTRIGGERED: Final = "stops"

# The family of a refusal, for protocols that want a code. Its text names the rule.
RefusalCode = Literal[
    "unknown-series",
    "unknown-class",
    "unknown-member",
    "unknown-order",
    "too-late",
    "duplicate",
    "not-open",
    "not-allowed",
    "price",
    "size",
    "spread",
    "rule",
]

NO_PRICE: Final = 0
"""Fills the price of a missing side where a bid and offer are published. Elsewhere that is None."""

MS: Final = 1_000_000
SECOND: Final = 1_000 * MS

MAX_PRICE: Final = 99_999_999
MAX_QUANTITY: Final = 9_999_999
MAX_ID_LENGTH: Final = 128
MAX_LIVE_ORDERS: Final = 5_000_000
MAX_CROSS_PARTIES: Final = 100
MAX_RESPONSES: Final = 2_000
MAX_AUCTIONS: Final = 100  # running at once in one series
MAX_AWAY_MARKETS: Final = 64


class Refusal(Exception):
    """A command breaks a rule. Raised before anything has changed."""

    def __init__(self, code: RefusalCode, text: str) -> None:
        super().__init__(text)
        self.code: RefusalCode = code
        self.text = text
