"""Everything that can be asked of the market.

The journal stores a command by its class name and the position of its fields: never rename one, and put
new fields last, with a default. An order with no `price` is at market; a limit of zero must state its type.
"""

from typing import Literal

from msgspec import Struct

from exchange.events import SpreadTrade, Trade
from exchange.instructions import Instructions
from exchange.listing import Listing, SettingValue
from exchange.terms import UNSTATED, Capacity, CrossKind, OrderType, Side, Status, TimeInForce


class _Record(Struct, frozen=True, array_like=True, gc=False):
    pass


class _Command(_Record, frozen=True, tag=True):
    pass


# From members


class NewOrder(_Command, frozen=True):
    """An order for the book; with `auction` a response to it; with `block` a block order.

    `series` may be a strategy, with its legs in any order and either way round; likewise in a `Cross`.
    """

    member: str
    client_id: str
    series: str
    side: Side
    price: int | None
    quantity: int
    capacity: Capacity
    tif: TimeInForce = "day"
    echoed: str = ""
    away_maker: bool = False
    auction: int | None = None
    block: bool = False
    order_type: OrderType = UNSTATED
    instructions: Instructions | None = None


class Cancel(_Command, frozen=True):
    """`series` and `side`, when given, must be the order's."""

    member: str
    client_id: str
    original_id: str
    series: str | None = None
    side: Side | None = None


class Replace(_Command, frozen=True):
    """`quantity` is the new total.

    `series`, `side`, `capacity`, `tif` and `auction` cannot change: if given, they must be the order's.
    """

    member: str
    client_id: str
    original_id: str
    price: int | None
    quantity: int
    series: str | None = None
    side: Side | None = None
    capacity: Capacity | None = None
    tif: TimeInForce | None = None
    auction: int | None = None
    echoed: str | None = None
    order_type: OrderType = UNSTATED
    instructions: Instructions | None = None


class MassCancel(_Command, frozen=True):
    """Cancels a member's orders, not its quotes: all, or those of one class, series or side."""

    member: str
    client_id: str
    option_class: str | None = None
    series: str | None = None
    side: Side | None = None


class CrossSide(_Record, frozen=True):
    client_id: str
    side: Side
    quantity: int
    capacity: Capacity
    echoed: str = ""
    away_maker: bool = False
    party: str = ""


class Cross(_Command, frozen=True):
    """The agency order is the first of `sides`. A "customer" or "qcc" cross has no auction."""

    member: str
    series: str
    mechanism: CrossKind
    price: int | None
    sides: tuple[CrossSide, ...]
    order_type: OrderType = UNSTATED
    instructions: Instructions | None = None


class QuoteEntry(_Record, frozen=True):
    """A size of zero withdraws that side."""

    quote_id: str
    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


class Quotes(_Command, frozen=True):
    """`reenter` first clears the member's tripped risk limit in the classes quoted."""

    member: str
    entries: list[QuoteEntry]
    reenter: bool = False


class CancelQuotes(_Command, frozen=True):
    """Pulls the member's quotes in the classes and series named, or everywhere if none is."""

    member: str
    classes: tuple[str, ...] = ()
    series: tuple[str, ...] = ()


class Disconnect(_Command, frozen=True):
    member: str
    cancel_orders: bool = False


# From the gateway itself


class Configure(_Command, frozen=True):
    listing: Listing


class Restart(_Command, frozen=True):
    """Every connection has ended: pulls all quotes, and the orders of the members named."""

    cancel_orders_of: tuple[str, ...] = ()
    # Whether this run leaves long work to `Continue`, as all but the first release do.
    in_slices: bool = False


class Continue(_Command, frozen=True):
    """Does the next slice of a job in the backlog; or, with no job, what is owed to one series."""

    job: str = ""
    series: str = ""


class ShowSpreads(_Command, frozen=True):
    """Publishes these strategies' best prices, because their legs have moved."""

    symbols: tuple[str, ...]


class NewDay(_Command, frozen=True):
    """Begins a trading day (`date` is ISO): frees ClOrdIDs, and expires day orders and past series."""

    date: str
    seed: int


class Tick(_Command, frozen=True):
    """Only moves the clock, so that timers fire."""


# From the operator


class SetStatus(_Command, frozen=True):
    """Moves a class, or only its `series`. The rest concerns an opening, where the rulebook allows it."""

    option_class: str
    status: Status
    series: tuple[str, ...] = ()
    prices: dict[str, int] = {}  # opening prices that the specialist names
    rotation: Literal["nearest", "reverse", "shotgun"] | None = None
    rotate: tuple[str, ...] = ()  # only these are rotated; the rest open together


class AwayQuote(_Record, frozen=True):
    series: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


class SetAway(_Command, frozen=True):
    """Applied whole or not at all."""

    market: str
    quotes: tuple[AwayQuote, ...]


class SetAwayMarket(_Command, frozen=True):
    """Excludes a market from the NBBO or takes it back, or gives it its own Firm Customer Quote Size."""

    market: str
    excluded: bool | None = None
    fcqs: int | None = None


class SendLinkage(_Command, frozen=True):
    """The lead sends a round for a held order. `whole` is one larger order, for manual handling there."""

    order_id: int
    market: str | None = None
    whole: bool = False


class ReleaseLinkage(_Command, frozen=True):
    """The lead declines to send: the order trades here as far as it may, and the rest is cancelled."""

    order_id: int


class KillSwitch(_Command, frozen=True):
    member: str
    engaged: bool


class Correct(_Command, frozen=True):
    """Busts trades of the day, or with a `price` adjusts them. It carries them, as the market keeps none."""

    trades: tuple[Trade, ...]
    price: int | None = None
    spread: SpreadTrade | None = None  # that they are legs of


class Reenter(_Command, frozen=True):
    """Lets a quoter whose risk limit tripped quote in the class again."""

    option_class: str
    member: str


class WorkManual(_Command, frozen=True):
    """The specialist acts on an order in the manual queue. `price` and `quantity` bound an execution."""

    order_id: int
    action: Literal["execute", "release", "cancel"]
    price: int | None = None
    quantity: int | None = None


class SetPresence(_Command, frozen=True):
    option_class: str
    member: str
    present: bool


class AssignQuoter(_Command, frozen=True):
    option_class: str
    member: str
    assigned: bool = True


class SignOn(_Command, frozen=True):
    """Puts a quoter on the wheel, or takes it off."""

    option_class: str
    member: str
    signed_on: bool


class Adjust(_Command, frozen=True):
    """Changes those settings that the rulebook lets the operator change during the day."""

    option_class: str
    settings: dict[str, SettingValue]


ClassCommand = SetPresence | AssignQuoter | SignOn | Adjust
HeldOrderCommand = SendLinkage | ReleaseLinkage | WorkManual
_FromMembers = NewOrder | Cancel | Replace | MassCancel | Cross | Quotes | CancelQuotes | Disconnect
_FromOperator = (
    SetStatus | SetAway | SetAwayMarket | KillSwitch | Correct | Reenter | ClassCommand | HeldOrderCommand
)
Command = _FromMembers | Configure | Restart | Continue | ShowSpreads | NewDay | Tick | _FromOperator
