"""Plays a recording in real time, or some multiple of it, while members trade."""

import asyncio
from collections.abc import Callable
from itertools import islice
from typing import Final

from exchange.terms import SECOND
from gateway.playback.quoting import MAX_AT_ONCE, Quoter
from gateway.playback.recording import Quote, Recording
from gateway.runtime.venue import Venue
from gateway.sequencing.clock import PacedClock
from gateway.sequencing.sequencer import Draft

MAX_NIGHT_SECONDS: Final = 60
"""The longest wait for a quote of a later day. The clock then leaps to it."""
_RESTORE_SECONDS: Final = 0.5
_SWEEP_EVERY: Final = 120  # restores; for what no event announces, such as the end of a kill switch
_PAUSE_SECONDS: Final = 0.005  # between moves, however dense the file
_ROWS_A_TURN: Final = 2_000
_MAX_TURNS: Final = 500  # before what has been gathered is shown


class LivePlayer:
    def __init__(self, recording: Recording, venue: Venue, quoter: Quoter, clock: PacedClock) -> None:
        self.played = 0
        self._recording, self._venue, self._quoter, self._clock = recording, venue, quoter, clock
        self._quotes = recording.quotes()
        self._next = next(self._quotes, None)
        self._last_time = recording.start
        self._touched: set[str] = set()
        venue.sequencer.outlets.append(self)

    def seal(self, draft: Draft) -> None:
        self._touched.update(draft.touched)

    async def catch_up(self) -> None:
        """Shows the market as it stands at the clock's time."""
        while self._next and self._next[0] <= self._clock.now():
            await self._show_due()

    async def play(self, progress: Callable[[int], None]) -> None:
        """Returns at the end of the file."""
        clock, date_at, loop = self._clock, self._recording.date_at, asyncio.get_running_loop()
        while self._next:
            due, since = self._next[0], loop.time()
            while (wait := due - clock.now()) > 0:
                if loop.time() - since > MAX_NIGHT_SECONDS and date_at(due) > date_at(self._last_time):
                    clock.leap_to(due)
                await asyncio.sleep(min(max(wait / SECOND / clock.speed, _PAUSE_SECONDS), 1))
            await self._show_due()
            progress(self.played)

    async def keep_quoting(self) -> None:
        """Puts back the makers' quotes after a fill, a close or a lost connection."""
        while True:
            for _ in range(_SWEEP_EVERY):
                await asyncio.sleep(_RESTORE_SECONDS)
                touched, self._touched = list(self._touched), set()
                for at in range(0, len(touched), MAX_AT_ONCE):
                    if lacking := self._quoter.lacking(touched[at : at + MAX_AT_ONCE]):
                        await self._show(lacking)
                    await asyncio.sleep(0)
            self._touched.update(self._quoter.latest)

    async def _show_due(self) -> None:
        """Only each series' latest, so that a file too dense for the machine does not fall behind."""
        now, due, quote = self._clock.now(), dict[str, Quote](), self._next
        for count in range(1, _ROWS_A_TURN * _MAX_TURNS):
            if quote is None or quote[0] > now:
                break
            due[quote[1]], self._last_time = quote, quote[0]
            quote = next(self._quotes, None)
            self.played += 1
            if not count % _ROWS_A_TURN:
                await asyncio.sleep(0)
        self._next = quote
        self._venue.calendar.follow()
        waiting = iter(due.values())
        while some := list(islice(waiting, MAX_AT_ONCE)):
            await self._show(some)

    async def _show(self, quotes: list[Quote]) -> None:
        self._quoter.show(quotes)
        await self._venue.sequencer.durable()
