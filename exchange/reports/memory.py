"""All that the reports carry from one day into the next, so that a history can begin at any day.

A journal stores one of these for each day, by field name. Once the journal is pruned it cannot be made
again, so never rename a field, and give a new one a default.
"""

from typing import NamedTuple

from msgspec import Struct

from exchange.events import Accepted, AuctionStarted, Replaced, Top
from exchange.listing import Listing
from exchange.order import Order
from exchange.terms import Side


class Volume(Struct):
    """In contracts. With no open outcry here, all but the specialist's manual trades are electronic."""

    specialist: str = ""
    all: int = 0
    electronic: int = 0
    small_orders: int = 0  # that went to the specialist for being small
    by_rot: dict[str, int] = {}
    electronic_by_rot: dict[str, int] = {}


class Cross(Struct):
    agency: Order
    counter_side: list[Order] = []


class Setter(NamedTuple):
    """The order or quote that made a new best price."""

    time: int
    member: str
    price: int
    order: Order | None  # None for a quote


class Memory(Struct):
    date: str = ""  # the trading day
    listing: Listing | None = None
    ever_listed: dict[str, set[str]] = {}  # the names of each "class", "member" and "series"

    # Quoting
    open: set[str] = set()
    series_status: dict[str, str] = {}
    class_status: dict[str, str] = {}
    assigned: dict[str, dict[str, bool]] = {}  # by the operator: by class, then member
    sides: dict[str, dict[str, int]] = {}  # by series, then member
    resting: dict[tuple[str, str, str], set[int]] = {}  # ROTs' orders, by series, member and side
    held: dict[str, dict[int, Order]] = {}  # ROTs' orders in the manual queue, by series
    specialist_prices: dict[tuple[str, Side], int] = {}  # the last that it quoted
    one_lots: set[tuple[str, Side]] = set()
    volumes: dict[tuple[str, str], Volume] = {}  # by quarter and class

    # Surveillance
    tops: dict[str, Top] = {}
    crosses: dict[int, Cross] = {}  # of the running auctions
    responses: dict[int, dict[int, Order]] = {}  # by facilitation, then order id
    own_orders: dict[tuple[str, str], list[Accepted | Replaced]] = {}  # the latest, by firm and class
    setters: dict[tuple[str, Side], Setter] = {}
    unalerted: dict[str, AuctionStarted] = {}  # running auctions that have kept no response out
    tiny_runs: dict[tuple[str, str, Side], list[Order]] = {}  # by firm, series and side

    def take_over(self, other: "Memory") -> None:
        """In place, since the folds hold on to its parts."""
        for name in self.__struct_fields__:
            mine, theirs = getattr(self, name), getattr(other, name)
            if isinstance(mine, dict | set):
                mine.clear()
                mine.update(theirs)
            else:
                setattr(self, name, theirs)

    def note_names(self, listing: Listing) -> None:
        names = self.ever_listed
        names.setdefault("member", set()).update(member.id for member in listing.members)
        for listed in listing.classes:
            names.setdefault("class", set()).add(listed.symbol)
            names.setdefault("series", set()).update(listed.series)
