"""Puts every command in one order, and holds back all output until the journal has stored its cause.

A command is applied at once, and the outlets hear its events and prepare what they will send. When the
loop has read all that the sockets had, the work so far is sealed into one batch. Only once that batch is
durable do the outlets send. Meanwhile the next batch is already being matched.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from copy import deepcopy
from typing import Final, Protocol

from exchange.commands import Command, Tick
from exchange.events import Accepted, Cancelled, Event, Quoted, QuotesChecked, Replaced, Top
from exchange.terms import SECOND
from gateway.journal.batch import FORMAT_VERSION, Batch, Block, encode, encode_batch
from gateway.journal.log import Log, ThreadedLog
from gateway.journal.state import GatewayState, State, StreamIndex
from gateway.journal.streams import find_trade, read_stream
from gateway.sequencing.clock import Clock

MAX_BATCH_COMMANDS: Final = 1_000
"""Past this the sequencer is `congested`, and members' sockets wait unread for the journal."""

_ROUTINE: Final = frozenset((Accepted, Cancelled, Replaced, Quoted, QuotesChecked, Top))


class Draft:
    """A batch being sealed. Outlets add what must be durable before they send."""

    def __init__(self, state: GatewayState, events: list[Event], touched: list[str]) -> None:
        self.events = events
        # Trades and the rare events: all that most outlets need look through.
        self.notable = [event for event in events if type(event) not in _ROUTINE]
        self.touched = touched  # the series whose depth may have changed
        self.counters: dict[str, int] = {}  # come back in `Sequencer.state.counters` after a restart
        self.blocks: list[Block] = []
        self._state = state

    def record(self, stream: str, first: int, count: int, data: bytes) -> None:
        """Keeps numbered messages for resending; at most once a batch for each stream.

        `first` is the stream's next number, or 1 to begin it afresh.
        """
        index = self._state.streams.get(stream)
        self.blocks.append(Block(stream, first, count, index.head if index and first > 1 else 0, data))


Release = Callable[[], None]
Listener = Callable[[list[Event]], None]


class Outlet(Protocol):
    def seal(self, draft: Draft) -> Release | None:
        """Adds to the batch, and returns what to do once it is durable. Must not submit a command."""


class Sequencer:
    def __init__(self, state: State, log: Log, clock: Clock) -> None:
        self.exchange = state.resume()
        self.state = state.gateway
        self.clock = clock
        self.outlets: list[Outlet] = []
        self.followers: list[Listener] = []  # hear each command's events while the market is as it left it
        self.listeners: list[Listener] = []  # hear events before they are durable, a command's or more
        # Told of each batch once durable: its commands, its bytes, and the seconds spent appending it.
        self.observers: list[Callable[[int, int, float], None]] = []
        self.failure: BaseException | None = None
        self.appending_since: float | None = None  # by time.perf_counter, while an append is under way
        self._log = log
        self._threaded = log if isinstance(log, ThreadedLog) else None
        self._commands: list[tuple[int, Command]] = []
        self._events: list[Event] = []
        self._waiters: list[asyncio.Future[None]] = []
        self._wanted = False  # whether a batch has been asked for
        self._sleep: asyncio.Future[None] | None = None  # what `run` waits on while no batch is wanted
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_deadline: int | None = None
        self._stopping = False

    @property
    def pending(self) -> int:
        """Commands applied and not yet sealed."""
        return len(self._commands)

    @property
    def congested(self) -> bool:
        """While true, submit no more than you must: wait for `durable`."""
        return len(self._commands) >= MAX_BATCH_COMMANDS

    def deadline_within(self, ns: int) -> bool:
        """Whether a timer may be due that soon."""
        return self.clock.timing and self.exchange.ledger.timers.earliest - self.clock.now() < ns

    def submit(self, command: Command, now: int | None = None) -> list[Event]:
        """Applies a command. Its events must not leave the process yet."""
        events = self.apply(command, self.clock.now() if now is None else now)
        self.announce(events)
        return events

    def apply(self, command: Command, now: int) -> list[Event]:
        """The first half of `submit`. Events must then be announced in the order that they were made."""
        try:
            events = self.exchange.apply(now, command)
            for follower in self.followers:
                follower(events)
        except Exception as error:
            self.fail(error)
            raise
        if not self._commands:
            self.wake()
        self._commands.append((now, command))
        self._events += events
        return events

    def announce(self, events: list[Event]) -> None:
        try:
            for listener in self.listeners:
                listener(events)
        except Exception as error:
            self.fail(error)
            raise

    async def execute(self, command: Command) -> list[Event]:
        """Applies a command and returns its events once they are durable."""
        while self.congested:
            await self.durable()
        events = self.submit(command)
        await self.durable()
        return events

    def wake(self) -> None:
        """Asks for a batch, because an outlet has something of its own to send."""
        self._wanted = True
        sleep, self._sleep = self._sleep, None
        if sleep is not None and not sleep.done():
            sleep.set_result(None)

    def fail(self, error: BaseException) -> None:
        """Stops trading: what is in memory may be half applied, so none of it may reach the journal."""
        self.failure = self.failure or error
        self.wake()

    async def durable(self) -> None:
        """Returns once all that has been applied so far is durable and sent."""
        if self.failure:
            raise self.failure
        waiter = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self.wake()
        await waiter

    def read_stream(self, stream: str, first: int) -> AsyncIterator[Block]:
        """The blocks sealed so far on a stream, from the one that holds message `first`."""
        index = deepcopy(self.state.streams.get(stream)) or StreamIndex()
        return read_stream(self._log, stream, index, first, self.durable)

    async def events_around_trade(self, trade_id: int) -> list[Event]:
        """Those of the batch that made the trade, if the journal has it."""
        last = self.state.number + 1
        await self.durable()
        return await find_trade(
            self._log, trade_id, min(last, self.state.number - (self.appending_since is not None))
        )

    async def run(self) -> None:
        """Commits batches until `stop`. Raises what made trading unsafe, if anything does."""
        try:
            while not self._stopping or self._wanted:
                if not self._wanted:
                    self._sleep = asyncio.get_running_loop().create_future()
                    await self._sleep
                await self.commit()
                # An append that never suspends must not keep the loop from the sockets.
                if self._wanted:
                    await asyncio.sleep(0)
        finally:
            if self._alarm:
                self._alarm.cancel()

    def stop(self) -> None:
        """`run` returns once it has committed what is pending."""
        self._stopping = True
        self.wake()

    async def commit(self) -> None:
        """Seals one batch, appends it and releases it. Never call it while another is under way."""
        waiters, self._waiters = self._waiters, []
        try:
            self._wanted = False
            if self.failure:
                raise self.failure
            await self._commit()
        except Exception as error:
            self.failure = error
            for waiter in waiters + self._waiters:
                if not waiter.done():
                    waiter.set_exception(error)
            raise
        for waiter in waiters:
            if not waiter.done():
                waiter.set_result(None)

    async def _commit(self) -> None:
        commands, self._commands = self._commands, []
        events, self._events = self._events, []
        draft = Draft(self.state, events, self.exchange.take_touched())
        releases = [outlet.seal(draft) for outlet in self.outlets]
        self._set_alarm()
        size, seconds = 0, 0.0
        if commands or draft.blocks or draft.counters:
            batch = Batch(
                FORMAT_VERSION,
                self.state.number + 1,
                encode(commands),
                encode(events),
                encode(self.exchange.take_changes()),
                draft.blocks,
                draft.counters,
            )
            self.state.fold(batch)
            started = self.appending_since = time.perf_counter()
            if self._threaded is not None:
                size = await self._threaded.append_batch(batch)
            else:
                payload = encode_batch(batch)
                size = len(payload)
                await self._log.append(batch.number, payload)
            self.appending_since, seconds = None, time.perf_counter() - started
        for release in releases:
            if release:
                release()
        if size:
            for observer in self.observers:
                observer(len(commands), size, seconds)

    def _set_alarm(self) -> None:
        deadline = self.exchange.next_deadline()
        self.clock.timing = deadline is not None
        if deadline == self._alarm_deadline or not self.clock.runs:
            return
        if self._alarm:
            self._alarm.cancel()
        self._alarm, self._alarm_deadline = None, deadline
        if deadline is not None:
            delay = max(0, deadline - self.clock.now()) / SECOND / self.clock.speed
            self._alarm = asyncio.get_running_loop().call_later(delay, self._ring)

    def _ring(self) -> None:
        deadline, self._alarm_deadline = self._alarm_deadline, None
        # The loop's timers round to milliseconds and may ring early; a deadline never fires early.
        if deadline is not None and self.clock.now() >= deadline:
            self.submit(Tick())
        else:
            self._set_alarm()
