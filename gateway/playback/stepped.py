"""Plays a recording under a manual clock, as fast as the machine can.

A quote that can trade with nothing is only ever replaced by the next. So unless every quote is asked for,
those are held back, and each series' latest is shown now and then. Members' orders fare the same either way.
"""

from collections.abc import Callable
from typing import Final

from exchange.commands import Tick
from gateway.playback.quoting import MAX_AT_ONCE, Quoter
from gateway.playback.reach import Reach
from gateway.playback.recording import Quote, Recording
from gateway.runtime.venue import Venue
from gateway.sequencing.clock import ManualClock

_QUOTES_A_BATCH: Final = 500
_LEAST_HELD: Final = 20_000  # quotes between showings of those held back
_HELD_A_SERIES: Final = 20  # or so many for each series, if that is more


class SteppedPlayer:
    """Keeps its place between calls."""

    def __init__(self, recording: Recording, venue: Venue, clock: ManualClock) -> None:
        self.recording = recording
        self.played = 0
        self._sequencer, self._calendar, self._clock = venue.sequencer, venue.calendar, clock
        self._quotes = recording.quotes()
        self._next = next(self._quotes, None)
        self._next_step = 0  # of the calendar
        self._held: dict[str, Quote] = {}

    @property
    def finished(self) -> bool:
        return self._next is None

    async def play(
        self, quoter: Quoter, until: int | None, every_quote: bool, progress: Callable[[int], None]
    ) -> None:
        """The quotes up to and at `until`, where the clock is left; or all of them."""
        end = self.recording.end if until is None else until
        most = max(_LEAST_HELD, _HELD_A_SERIES * len(self.recording.series))
        self._next_step = self._calendar.next_step(self._clock.now())
        while self._next is not None and self._next[0] <= end:
            await self._follow_calendar(quoter, self._next[0])
            reach = None if every_quote else Reach(self._sequencer.exchange, quoter.makers)
            last, enough = min(end, self._next_step - 1), self.played + most
            while self._next is not None and self._next[0] <= last and self.played < enough:
                self._play_batch(quoter, last, reach)
                await self._settle()
                progress(self.played)
            held, self._held = list(self._held.values()), {}
            await self._show_all(quoter, held)
        await self._follow_calendar(quoter, end)
        self._move_clock(end)
        self._sequencer.submit(Tick())
        await self._settle()

    def _play_batch(self, quoter: Quoter, last: int, reach: Reach | None) -> None:
        quotes, quote, held, count, at = self._quotes, self._next, self._held, 0, 0
        backlog = self._sequencer.exchange.ledger.backlog
        together: dict[str, Quote] = {}  # of one instant
        while quote is not None and quote[0] <= last and count < _QUOTES_A_BATCH:
            series = quote[1]
            if together and (quote[0] != at or series in together or len(together) == MAX_AT_ONCE):
                self._move_clock(at)
                quoter.show(list(together.values()))
                together.clear()
                if backlog:
                    break
            at = quote[0]
            if reach is None or reach.matters(series, quote[2], quote[4]):
                together[series] = quote
                held.pop(series, None)
            else:
                held[series] = quote
            quote, count = next(quotes, None), count + 1
        self._move_clock(at)
        if together:
            quoter.show(list(together.values()))
        self._next = quote
        self.played += count

    def _move_clock(self, to: int) -> None:
        self._clock.advance(max(0, to - self._clock.now()))

    async def _follow_calendar(self, quoter: Quoter, until: int) -> None:
        """A close or a new day pulls the makers' quotes, and they come back as soon as they may."""
        while self._next_step <= until:
            self._move_clock(self._next_step)
            self._calendar.follow()
            await self._settle()
            self._next_step = self._calendar.next_step(self._clock.now())
            await self._show_all(quoter, quoter.lacking(quoter.latest))

    async def _show_all(self, quoter: Quoter, quotes: list[Quote]) -> None:
        for at in range(0, len(quotes), MAX_AT_ONCE):
            quoter.show(quotes[at : at + MAX_AT_ONCE])
            await self._settle()

    async def _settle(self) -> None:
        """Long jobs are finished before the next quote, so that their pace cannot change the result."""
        await self._sequencer.durable()
        while self._sequencer.exchange.ledger.backlog:
            await self._sequencer.durable()
