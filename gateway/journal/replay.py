"""Rebuilds the state from all that a journal keeps, and can check today's rules against what it records."""

from collections.abc import Iterable
from copy import deepcopy
from itertools import zip_longest

from exchange.events import Event, Trade
from exchange.market import Exchange
from gateway.base import collector
from gateway.journal.batch import Batch
from gateway.journal.state import State


class Replay:
    """The state is always the recorded one. With `verify`, `difference` is where today's rules disagree."""

    def __init__(self, batches: Iterable[Batch], verify: bool = False, base: State | None = None) -> None:
        """`base` is the state before the first batch, if the journal has been pruned."""
        self.state = base or State()
        self.commands = self.events = self.trades = 0
        self.difference: str | None = None
        exchange = Exchange(deepcopy(self.state.market)) if verify else None
        with collector.paused():
            for batch in batches:
                self.state.fold(batch)
                events = batch.events()
                self.commands += len(batch.commands())
                self.events += len(events)
                self.trades += sum(isinstance(event, Trade) for event in events)
                if exchange and not self.difference:
                    self.difference = _run_again(exchange, batch, events)
            self.hash = self.state.market.hash()
            if exchange and not self.difference and not self._same_state(exchange):
                self.difference = "every event is the same, but the state that they leave is not"

    def _same_state(self, exchange: Exchange) -> bool:
        """A row that has gained a field since it was recorded is the same once today's code has opened it."""
        today = exchange.image().hash()
        return today == self.hash or today == Exchange(self.state.market).image().hash()


def _run_again(exchange: Exchange, batch: Batch, recorded: list[Event]) -> str | None:
    done = 0
    commands = batch.commands()
    for position, (now, command) in enumerate(commands, 1):
        events = exchange.apply(now, command)
        # A batch does not say where one command's events end, so any left over count against its last.
        end = done + len(events) if position < len(commands) else None
        for then, today in zip_longest(recorded[done:end], events, fillvalue="no more events"):
            if then != today:
                return (
                    f"events first differ in batch {batch.number}, by its command {position}\n"
                    f"  command:  {command}\n  recorded: {then}\n  today:    {today}"
                )
        done += len(events)
    exchange.take_changes()
    return None
