"""What the codec is told of a dialect and of a session. C reads all of these by position."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from exchange.order import Order

# Reading


class Kind(IntEnum):
    """The values that C checks by itself. For any other it calls `Rule.valid`."""

    OTHER = 0
    TEXT = 1
    COUNT = 2
    DECIMAL = 3
    TIMESTAMP = 4


class Rule(NamedTuple):
    """For one field."""

    kind: int
    valid: Callable[[str], object]
    section: int  # header, body and trailer come in that order
    group: "Shape | None"  # if it counts a repeating group


class Use(IntEnum):
    """What a row keeps of a field."""

    NOTHING = 0
    TEXT = 1
    CENTS = 2
    SIZE = 3
    REST = 4  # the whole field, after the others of this use


class Cell(NamedTuple):
    rule: Rule
    use: int
    column: int


class Form(NamedTuple):
    """The usual fields of a message or an entry. One that has no others is read as a row, with no dict."""

    cells: tuple[Cell | None, ...]  # by tag
    required: tuple[int, ...]
    blank: tuple[str | int, ...]  # the row before any field is read
    make: Callable[..., Any] | None  # takes the columns; with none, the row is a tuple


class Shape(NamedTuple):
    """A message, or an entry of a group."""

    rules: dict[int, Rule]
    required: tuple[int, ...]
    first: int
    form: Form | None = None  # of an entry


class Expected(NamedTuple):
    """Of each message in a run."""

    version: str
    sender: str
    target: str
    second: str  # how SendingTime begins
    max_body: int


# Writing


class Outcome(IntEnum):
    """What a usual report tells."""

    NEW = 0
    CANCELLED = 1
    EXPIRED = 2
    REPLACED_NEW = 3
    REPLACED_PARTIAL = 4
    REPLACED_FILLED = 5
    # Fills: off the book, then adding liquidity, then removing it. The next after each leaves nothing.
    FILL = 6
    LAST_FILL = 7
    ADDED = 8
    LAST_ADDED = 9
    REMOVED = 10
    LAST_REMOVED = 11


class Desk(NamedTuple):
    """Where one member's usual reports go, and how its dialect spells them."""

    outbox: list[tuple[str, str]]  # types and bodies
    wake: Callable[[], None]  # called before anything is put in an empty outbox
    headings: tuple[str, ...]  # by Outcome
    capacities: dict[str, str]


class Reader(Protocol):
    desk: Desk | None


class Office(NamedTuple):
    readers: Mapping[str, Reader]  # the members whose reports go to them alone
    codes: dict[str, str]  # FIX's, for an order's words
    transact_time: Callable[[int], str]  # the whole field
    publish: Callable[[Order, int, str], None]  # takes each report that no desk can: Outcome and details
