"""Everything that the market says has happened.

An order inside an event is a copy, as it stood just after. The journal stores an event by its class name
and the position of its fields: never rename one, and put new fields last, with a default.
"""

from typing import Literal

from msgspec import Struct

from exchange.listing import Listing
from exchange.order import Order
from exchange.terms import AuctionKind, Location, Mechanism, RefusalCode, Side, SpreadMechanism, Status


class _Event(Struct, frozen=True, array_like=True, tag=True, gc=False):
    time: int


# Orders


class Accepted(_Event, frozen=True):
    """Comes before any fill. Quotes have `Quoted` instead."""

    order: Order


class Refused(_Event, frozen=True):
    """The command changed nothing. Always its last event; `order` is the target of a cancel or replace."""

    member: str  # empty for the operator
    request: str  # the command's name
    client_id: str
    code: RefusalCode
    text: str
    order: Order | None = None


class Replaced(_Event, frozen=True):
    """`original_id` equals the order's own id when another party improved a shared counter-side."""

    order: Order
    original_id: str


class Repriced(_Event, frozen=True):
    """The exchange moved an order's price, as a post-only order may ask."""

    order: Order
    reason: str


class Triggered(_Event, frozen=True):
    """A stop order is about to enter as a new market or limit order. It keeps its type."""

    order: Order


class Cancelled(_Event, frozen=True):
    """Cancelled or expired, as `order.ended` says. `request_id` is the member's cancel, if it asked."""

    order: Order
    reason: str
    request_id: str = ""


class MassCancelled(_Event, frozen=True):
    """Comes before the cancellations that it counts, or after them if they went in slices."""

    member: str
    client_id: str
    count: int


class Held(_Event, frozen=True):
    """An order went to the manual queue or is held for Linkage."""

    order: Order
    location: Location
    reason: str


class Trade(_Event, frozen=True):
    """In an auction `incoming` is the agency order. `reason` says why `resting` got this share."""

    id: int
    series: str
    price: int
    quantity: int
    mechanism: Mechanism
    reason: str
    incoming: Order
    resting: Order
    auction: int = 0
    spread: int = 0  # the id of the `SpreadTrade` that this is a leg of


class Corrected(_Event, frozen=True):
    """A trade was busted, or given another `price`. `trade` has its price until now."""

    trade: Trade
    price: int | None
    incoming: Order
    resting: Order


# Spreads. A `series` here is a strategy's symbol, and prices and sides are in its terms.


class StrategyListed(_Event, frozen=True):
    """It has its first order; or it has none left, and is no longer `listed`."""

    series: str
    listed: bool


NetQuote = tuple[int | None, int, int | None, int]
"""A bid, its units, an offer and its units."""


class SpreadTop(_Event, frozen=True):
    series: str
    own: NetQuote
    implied: NetQuote


class LegFill(Struct, frozen=True, array_like=True, gc=False):
    id: int  # of the leg's first `Trade`
    price: int


class SpreadTrade(_Event, frozen=True):
    """Units at a net price. Its legs' trades follow it. In legging there is no `resting`."""

    id: int
    series: str
    price: int
    quantity: int
    mechanism: SpreadMechanism
    reason: str
    incoming: Order
    resting: Order | None
    legs: tuple[LegFill, ...]
    auction: int = 0


class SpreadCorrected(_Event, frozen=True):
    """It was busted, or its legs now have these `prices`. `trade` has its prices until now."""

    trade: SpreadTrade
    prices: tuple[int, ...] | None
    orders: tuple[Order, ...]


# Quotes


class RefusedEntry(Struct, frozen=True, array_like=True, gc=False):
    index: int
    code: RefusalCode
    text: str


class QuotesChecked(_Event, frozen=True):
    """Answers `Quotes`, before any of its entries takes effect."""

    member: str
    refused: tuple[RefusedEntry, ...] = ()


class Quoted(_Event, frozen=True):
    """A member's whole quote in a series; all zeros when it is pulled."""

    member: str
    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


# Auctions


class _AuctionEvent(_Event, frozen=True):
    auction: int
    mechanism: AuctionKind
    series: str
    side: Side
    price: int
    quantity: int
    deadline: int


class AuctionStarted(_AuctionEvent, frozen=True):
    member: str  # never published
    national_bid: int
    national_ask: int


class AuctionUpdated(_AuctionEvent, frozen=True):
    """The best counter-side price of a PIM, and its total size. `side` is the agency order's."""


Ending = Literal["timer", "opposite-side", "same-side", "same-side-limit", "cancelled", "halt", "close"]


class AuctionEnded(_AuctionEvent, frozen=True):
    """Follows the auction's trades, and gives the agency order as entered."""

    ending: Ending
    ended_by: str = ""  # the member whose order or cancel ended it; never published


# Market data


class Top(_Event, frozen=True):
    """This exchange's best bid and offer changed. A missing side is zeros."""

    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


class SeriesStatus(_Event, frozen=True):
    series: str
    status: Status
    among: int = 0  # how many series are moving, if they go in slices


class ClassStatus(_Event, frozen=True):
    """Follows the `SeriesStatus` events when a whole class moves."""

    option_class: str
    status: Status


class Notice(_Event, frozen=True):
    """News for the members named, or for all if none is."""

    headline: str
    text: str
    members: tuple[str, ...] = ()


# Away markets


class AwayQuoted(_Event, frozen=True):
    market: str
    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


class AwayExcluded(_Event, frozen=True):
    market: str
    excluded: bool


class LinkageSent(_Event, frozen=True):
    """A Principal-as-Agent order for a customer's held order."""

    order: Order
    market: str
    price: int
    quantity: int
    round: int


class AwayFill(_Event, frozen=True):
    """A fill passed to the customer. It is the away market's trade, so it is not on our feeds."""

    id: int  # from the same run of numbers as trades
    order: Order
    market: str
    price: int
    quantity: int


# The exchange


class Configured(_Event, frozen=True):
    listing: Listing


class DayStarted(_Event, frozen=True):
    date: str


class QuoterAssigned(_Event, frozen=True):
    option_class: str
    member: str
    assigned: bool


_OfOrders = (
    Accepted
    | Refused
    | Replaced
    | Cancelled
    | MassCancelled
    | Held
    | Trade
    | Repriced
    | Triggered
    | Corrected
)
_OfQuotes = QuotesChecked | Quoted
_OfMarkets = AuctionStarted | AuctionUpdated | AuctionEnded | Top | SeriesStatus | ClassStatus | Notice
_OfAwayMarkets = AwayQuoted | AwayExcluded | LinkageSent | AwayFill
_OfSpreads = StrategyListed | SpreadTop | SpreadTrade | SpreadCorrected
_OfTheExchange = Configured | DayStarted | QuoterAssigned
Event = _OfOrders | _OfSpreads | _OfQuotes | _OfMarkets | _OfAwayMarkets | _OfTheExchange
