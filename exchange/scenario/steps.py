"""A scenario, once read: actions for a venue to take, and expectations about what follows."""

from typing import Final, NamedTuple

from msgspec import Struct

from exchange import commands
from exchange.instructions import Instructions
from exchange.listing import Listing, SettingValue
from exchange.prices import format_price
from exchange.scenario import participants
from exchange.terms import (
    BUY,
    SELL,
    STOP,
    STOP_LIMIT,
    UNSTATED,
    Capacity,
    CrossKind,
    OrderType,
    Side,
    Status,
    TimeInForce,
)


class Lot(NamedTuple):
    price: int | None  # None at market
    size: int

    def __str__(self) -> str:
        if not self.size and self.price == 0:
            return "-"
        return f"{self.size}@{'market' if self.price is None else format_price(self.price)}"


NO_LOT: Final = Lot(0, 0)

QUOTE_SIDES: Final[dict[str, tuple[str, Side]]] = {
    **{f"{member}.bid": (member, BUY) for member in participants.MEMBERS},
    **{f"{member}.ask": (member, SELL) for member in participants.MEMBERS},
}
"""What expectations call the two sides of each member's quotes."""


Legs = tuple[tuple[str, int], ...]
"""Of a spread: each series' letter, and its ratio."""


class Choose(Struct, frozen=True):
    """Later steps are in this series."""

    letter: str


class Set(Struct, frozen=True):
    setting: str
    value: SettingValue


class Quote(Struct, frozen=True):
    member: str
    bid: Lot
    ask: Lot


class Away(Struct, frozen=True):
    market: str
    bid: Lot
    ask: Lot


class Enter(Struct, frozen=True):
    """An order for the book, or a block order."""

    name: str
    member: str
    capacity: Capacity
    side: Side
    lot: Lot
    tif: TimeInForce = "day"
    away_maker: bool = False
    block: bool = False
    instructions: Instructions | None = None
    legs: Legs = ()

    @property
    def order_type(self) -> OrderType:
        """Stated only for a stop order."""
        if self.instructions is None or self.instructions.stop_price is None:
            return UNSTATED
        return STOP if self.lot.price is None else STOP_LIMIT

    @property
    def starts_auction(self) -> bool:
        return self.block or (self.instructions is not None and self.instructions.expose)


class Cross(Struct, frozen=True):
    name: str
    member: str
    mechanism: CrossKind
    side: Side
    lot: Lot
    instructions: Instructions | None = None
    legs: Legs = ()

    @property
    def starts_auction(self) -> bool:
        return self.mechanism not in ("customer", "qcc")

    @property
    def contra(self) -> str:
        return f"{self.name}.contra"


class Respond(Struct, frozen=True):
    name: str
    member: str
    capacity: Capacity
    lot: Lot
    away_maker: bool = False
    to: str | None = None  # the id of the cross or block order; None for the auction that started last


class Replace(Struct, frozen=True):
    name: str
    lot: Lot
    instructions: Instructions | None = None  # only those that change


class Cancel(Struct, frozen=True):
    name: str


class Move(Struct, frozen=True):
    status: Status
    opening_price: int | None = None


class Operate(Struct, frozen=True):
    command: commands.SetAwayMarket | commands.SetPresence | commands.SignOn


class Impossible(Struct, frozen=True):
    """A `refused` step that no command can even express, such as a price in half cents."""

    reason: str


class Wait(Struct, frozen=True):
    ms: int | None  # None: until no timer is pending


class Filled(Struct, frozen=True):
    name: str
    lots: tuple[Lot, ...]


class Cancelled(Struct, frozen=True):
    name: str


class Book(Struct, frozen=True):
    bid: Lot
    ask: Lot


class Added(Struct, frozen=True, kw_only=True):
    """A step that is not in `GRAMMAR`. Whoever gave it to the parser plays it."""

    needs: str = ""  # an id that an earlier step must have given
    gives: str = ""
    letters: tuple[str, ...] = ()  # of the series that it names


_Command = Set | Quote | Away | Enter | Cross | Respond | Replace | Cancel | Move | Operate
Action = _Command | Choose | Impossible | Wait
Expectation = Filled | Cancelled | Book


class Step(Struct, frozen=True):
    line: int
    text: str
    does: Action | Expectation | Added
    refused: bool = False


class Scenario(Struct):
    title: str
    line: int
    rules: str = "ise"
    settings: dict[str, SettingValue] = {}  # set before the first step; a later `set` is a step
    steps: list[Step] = []

    def listing(self) -> Listing:
        """What a venue must list, with nothing on the book, before the first step."""
        return participants.listing(self.rules, self.settings, self.letters())

    def letters(self) -> list[str]:
        """Of the series that it names."""
        used = {"A"}
        for step in self.steps:
            if isinstance(step.does, Choose):
                used.add(step.does.letter)
            elif isinstance(step.does, Added):
                used.update(step.does.letters)
            elif isinstance(step.does, Enter | Cross):
                used.update(letter for letter, _ in step.does.legs)
        return sorted(used)
