"""A history is one journal's events in order, and a report is a fold over it.

A class trades on one partition only, so each partition's history is folded alone, and only the results
are added up or merged.

A history that does not begin with the journal's first event begins with the `Memory` of all before it. A
second `Memory` skips to a day after the period selected, to get the volumes of the rest of its quarter.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

from exchange.events import (
    Accepted,
    AuctionEnded,
    AuctionStarted,
    Cancelled,
    Configured,
    DayStarted,
    Event,
    Replaced,
)
from exchange.instruments import is_strategy
from exchange.listing import ClassListing, Listing, MemberListing
from exchange.reports.memory import Memory
from exchange.times import iso_time


class Pause(NamedTuple):
    """The record stops at `time`, because the exchange did or the journal ends, and goes on at `until`."""

    time: int
    until: int


History = Iterable[Event | Pause | Memory]

Found = TypeVar("Found", covariant=True)


class Fold(Protocol[Found]):
    def handlers(self) -> Mapping[type, Callable[[Any], Found | None]]:
        """What to call for each kind of event that it wants."""


def fold(history: History, *folds: Fold[Found]) -> Iterator[Found]:
    """Shows each event to the folds in turn, and yields what they find."""
    routes: dict[type, list[Callable[[Any], Found | None]]] = {}
    for each in folds:
        for kind, handler in each.handlers().items():
            routes.setdefault(kind, []).append(handler)
    for event in history:
        handlers = routes.get(type(event))
        for handler in handlers if handlers and not _is_of_a_strategy(event) else ():
            found = handler(event)
            if found is not None:
                yield found


def _is_of_a_strategy(event: object) -> bool:
    """The reports know a spread by its legs' trades."""
    if isinstance(event, Accepted | Replaced | Cancelled):
        return is_strategy(event.order.series)
    return isinstance(event, AuctionStarted | AuctionEnded) and is_strategy(event.series)


def fold_all(history: History, *folds: Fold[None]) -> None:
    """For folds that only count."""
    for _ in fold(history, *folds):
        pass


class Selection(NamedTuple):
    """What to report on. Empty means all."""

    month: str = ""  # YYYY-MM
    classes: frozenset[str] = frozenset()
    members: frozenset[str] = frozenset()
    series: frozenset[str] = frozenset()
    date: str = ""  # YYYY-MM-DD

    @property
    def period(self) -> str:
        """What the date of every selected day starts with."""
        return self.date or self.month

    def has_class(self, symbol: str) -> bool:
        return not self.classes or symbol in self.classes

    def has_member(self, *members: str) -> bool:
        """Whether any of them is selected."""
        return not self.members or not self.members.isdisjoint(members)


EVERYTHING = Selection()
ISE_RULES = ("ise", "nasdaq-ise")


class Scene:
    """The trading day and the listing, as they stood at the event being folded."""

    def __init__(self, selection: Selection, rules: tuple[str, ...] = ()) -> None:
        self.selection = selection
        self.memory = Memory()
        self.date = ""
        self.shows_day = False  # whether this day is selected, and the history has it from its start
        self.members: dict[str, MemberListing] = {}
        self.rots: frozenset[str] = frozenset()
        self.class_of: dict[str, str] = {}  # by series
        self.listed: dict[str, ClassListing] = {}  # by series: those selected, under `rules` if given
        self.in_view: dict[str, ClassListing] = {}  # the same, but none on a day that is not shown
        self._rules = rules
        self._skipped = ""  # the last day that the history leaves out

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Memory: self._on_memory,
            Configured: self._on_configured,
            DayStarted: lambda day: self._begin(day.date),
        }

    def firm(self, name: str) -> str:
        """A member's firm. Any other name is taken to be a firm already."""
        member = self.members.get(name)
        return member.firm if member else name

    def affiliated(self, member: str, other: str) -> bool:
        return self.firm(member) == self.firm(other)

    def _on_memory(self, memory: Memory) -> None:
        self._skipped = "9999" if self.date else memory.date
        self.memory.take_over(memory)
        self._list(memory.listing or Listing())
        self._begin(memory.date)

    def _on_configured(self, event: Configured) -> None:
        self.memory.listing = event.listing
        self.memory.note_names(event.listing)
        self._list(event.listing)
        self._begin(self.date or iso_time(event.time)[:10])

    def _list(self, listing: Listing) -> None:
        selection = self.selection
        self.members = {member.id: member for member in listing.members}
        self.rots = frozenset(member.id for member in listing.members if member.role == "rot")
        self.class_of = {series: listed.symbol for listed in listing.classes for series in listed.series}
        self.listed = {
            series: listed
            for listed in listing.classes
            if (not self._rules or listed.rules in self._rules) and selection.has_class(listed.symbol)
            for series in listed.series
            if not selection.series or series in selection.series
        }

    def _begin(self, date: str) -> None:
        self.date = self.memory.date = date
        self.shows_day = date > self._skipped and date.startswith(self.selection.period)
        self.in_view = self.listed if self.shows_day else {}


def quarter_of(date: str) -> str:
    return f"{date[:4]}-Q{(int(date[5:7]) + 2) // 3}"


def previous_quarter(date: str) -> str:
    year, month = int(date[:4]), int(date[5:7])
    return f"{year - 1}-Q4" if month <= 3 else f"{year}-Q{(month - 1) // 3}"
