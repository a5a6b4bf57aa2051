"""The core as a scenario's venue. Time is only a number here, so a thirty-second auction takes none."""

from datetime import UTC, datetime
from typing import Final

from exchange import events
from exchange.commands import Command, Configure, NewDay, Tick
from exchange.listing import Listing
from exchange.market import Exchange
from exchange.scenario.steps import Lot
from exchange.scenario.witness import Witness
from exchange.terms import MS, SECOND

START: Final = datetime(2025, 1, 6, 14, 30, tzinfo=UTC)
SEED: Final = 1


def refusal_in(happened: list[events.Event]) -> str | None:
    """Why the command that had these events was refused, or the first of its quotes that was."""
    for event in happened:
        if isinstance(event, events.Refused):
            return event.text
        if isinstance(event, events.QuotesChecked) and event.refused:
            return event.refused[0].text
    return None


class VirtualVenue(Witness):
    def __init__(self, listing: Listing) -> None:
        super().__init__()
        self._exchange = Exchange()
        self._now = int(START.timestamp()) * SECOND
        self._exchange.apply(self._now, Configure(listing))
        self._exchange.apply(self._now, NewDay(START.date().isoformat(), SEED))
        self._events: list[events.Event] = []

    def take_events(self) -> list[events.Event]:
        """All that has happened since the last call."""
        taken, self._events = self._events, []
        return taken

    def submit(self, command: Command) -> str | None:
        happened = self._apply(command)
        self.wait(0)
        return refusal_in(happened)

    def wait(self, ms: int | None) -> None:
        if ms is not None:
            self._now += ms * MS
            self._apply(Tick())
            return
        while (deadline := self._exchange.next_deadline()) is not None:
            self._now = max(self._now, deadline)
            self._apply(Tick())

    def book(self, series: str) -> tuple[Lot, Lot]:
        bid, bid_size, ask, ask_size = self._exchange.directory.series[series].top
        return Lot(bid, bid_size), Lot(ask, ask_size)

    def _apply(self, command: Command) -> list[events.Event]:
        happened = self._exchange.apply(self._now, command)
        self._exchange.take_changes()
        self._events += happened
        self.witness(happened)
        return happened
