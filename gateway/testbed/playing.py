"""The exchange's end of the fixture's `play`: requests and answers are lines of JSON on stdin and stdout.

The market's time cannot go back. So for a file from the past, an exchange in which nothing has happened yet
starts again, at the file's time.
"""

import asyncio
import json
import os
import sys
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any, Final

import msgspec
from msgspec.structs import replace

from exchange.commands import Configure
from exchange.events import Event, Refused
from exchange.listing import Listing, MemberListing
from exchange.times import iso_time
from gateway.base.errors import UserError
from gateway.config.chains.moments import DAY, NEW_YORK, Moments
from gateway.config.model import ScheduleConfig
from gateway.playback.listing import read_recording, with_series
from gateway.playback.quoting import Quoter
from gateway.playback.recording import Recording
from gateway.playback.stepped import SteppedPlayer
from gateway.runtime.venue import Venue
from gateway.sequencing.clock import ManualClock

AWAY_MARKET: Final = "CROWD-EAST"
MAKERS: Final = ("CROWD-MM1", "CROWD-MM2", "CROWD-MM3")
_MAX_DAYS_AFTER: Final = 3_660
_FEW_QUOTES: Final = 10_000
_REPORT_SECONDS: Final = 0.1
_MAX_REQUEST_BYTES: Final = 2**24


class Play(msgspec.Struct):
    file: str
    until: str | int | None  # a time, or nanoseconds after the file's first
    makers: int
    every_quote: bool | None
    columns: dict[str, Any] | None
    members: list[str]  # whose connections the fixture can make again


class Playing:
    """Outlives a restart of the venue."""

    def __init__(self, config_file: Path | None, schedule: ScheduleConfig) -> None:
        """`schedule` is as the user configured it."""
        self.schedule = replace(schedule, time_zone=schedule.time_zone or NEW_YORK)
        self.restart_at: int | None = None  # set when `run` returns for a restart
        self.addresses: dict[str, str] = {}
        self._config_file = config_file
        self._waiting: Recording | None = None  # to be begun after the restart
        self._players: dict[tuple[Path, int], SteppedPlayer] = {}
        self._quoter: Quoter | None = None
        self._used = self._ended = False
        self._reported = 0.0

    async def run(self, venue: Venue) -> None:
        """The venue's companion. Returns when stdin ends, or for a restart."""
        self.restart_at, self._venue, self._ended = None, venue, False
        self.addresses = venue.addresses()
        venue.sequencer.listeners.append(self._note_use)
        requests = asyncio.StreamReader(_MAX_REQUEST_BYTES)
        loop, pipe = asyncio.get_running_loop(), sys.stdin.fileno()

        def read() -> None:
            if data := os.read(pipe, 65_536):
                requests.feed_data(data)
            else:
                requests.feed_eof()
                ended.set()
                loop.remove_reader(pipe)

        ended = asyncio.Event()
        loop.add_reader(pipe, read)
        if self._waiting:
            self._used = True  # so it starts again only once
            _tell(restarted=True)
        tasks = [asyncio.create_task(work) for work in (self._answer(requests), ended.wait())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            self._ended = True
            loop.remove_reader(pipe)
            for task in tasks:
                task.cancel()

    def _note_use(self, events: list[Event]) -> None:
        if events:
            self._used = True

    async def _answer(self, requests: asyncio.StreamReader) -> None:
        while self.restart_at is None and (line := await requests.readline()):
            try:
                await self._play(msgspec.json.decode(line, type=Play))
            except UserError as error:
                _tell(error=str(error))

    async def _play(self, request: Play) -> None:
        sequencer, path = self._venue.sequencer, Path(request.file)
        clock = sequencer.clock
        if not isinstance(clock, ManualClock):
            raise UserError("play needs the manual clock; leave out manual_clock=False")
        key = (path, path.stat().st_mtime_ns if path.is_file() else 0)
        player = self._players.get(key)
        recording = player.recording if player else self._waiting or await self._read(path, request)
        restarted, self._waiting = self._waiting is not None, None
        until = _until(request.until, recording)
        if player is None:
            if recording.start < clock.now() and not restarted and self._can_restart(recording, request):
                self._waiting, self.restart_at = recording, recording.start
                return
            if recording.end > clock.now():
                # The fixture's own time zone depends on the hour, and could put midnight among the quotes.
                self._venue.calendar.reschedule(self.schedule)
        self._list(recording, MAKERS[: request.makers])
        if player is None:
            player = self._players[key] = SteppedPlayer(recording, self._venue, clock)
        quoter = Quoter(sequencer, [AWAY_MARKET], MAKERS[: request.makers])
        quoter.latest = self._quoter.latest if self._quoter else {}
        self._quoter, before, total = quoter, player.played, recording.counts.quotes
        every_quote = request.every_quote
        if every_quote is None:
            every_quote = total <= _FEW_QUOTES or not self.addresses.keys().isdisjoint(("udp", "mqtt"))
        await player.play(quoter, until, every_quote, lambda done: self._report("Playing", done, total))
        counts = asdict(recording.counts)
        _tell(played=player.played - before, finished=player.finished, time=iso_time(clock.now()), **counts)

    async def _read(self, path: Path, request: Play) -> Recording:
        sequencer = self._venue.sequencer
        recording = await asyncio.to_thread(
            read_recording,
            path,
            self._config_file,
            sequencer.exchange.directory.listing,
            self.schedule.time_zone or NEW_YORK,
            lambda rows: self._report("Reading", rows, None),
            request.columns,
        )
        recording.place(sequencer.clock.now())
        return recording

    def _can_restart(self, recording: Recording, request: Play) -> bool:
        """If not, the file is played without moving the clock, provided that its series can still trade."""
        logged_on = {member for member, session in self._venue.fix.sessions.items() if session.logged_on}
        if not self._used and logged_on <= set(request.members):
            return True
        then, today = map(recording.date_at, (recording.start, self._venue.sequencer.clock.now()))
        if expiry := next((each for each in recording.expiries if then <= each < today), None):
            raise UserError(
                f"{recording.path}: it has series that expired on {expiry}, and the clock cannot go back "
                "once the exchange is in use; call play(file, until=timedelta(0)) before anything else, "
                f"or set [clock] manual = true and start = {iso_time(recording.start)[:19]}Z"
            )
        return False

    def _list(self, recording: Recording, makers: tuple[str, ...]) -> None:
        sequencer = self._venue.sequencer
        if taken := [maker for maker in makers if maker in self._venue.fix.sessions]:
            raise UserError(f"play needs the member id {taken[0]}; rename yours")
        old = sequencer.exchange.directory.listing
        new = _with_makers(with_series(old, recording.series), recording, makers)
        if new != old and isinstance(last := sequencer.submit(Configure(new))[-1], Refused):
            raise UserError(last.text)

    def _report(self, step: str, done: int, total: int | None) -> None:
        if self._ended:
            raise UserError("the exchange has stopped")  # which ends the reading thread
        if time.monotonic() - self._reported > _REPORT_SECONDS:
            self._reported = time.monotonic()
            _tell(step=step, done=done, total=total)


def _with_makers(listing: Listing, recording: Recording, makers: tuple[str, ...]) -> Listing:
    known = {member.id for member in listing.members}
    joining = tuple(
        MemberListing(maker, "sqt", f"simulated {maker}") for maker in makers if maker not in known
    )
    classes = tuple(
        replace(listed, quoters=tuple(dict.fromkeys(listed.quoters + makers)))
        if any(symbol in recording.series for symbol in listed.series)
        else listed
        for listed in listing.classes
    )
    return replace(listing, members=listing.members + joining, classes=classes)


def _until(given: str | int | None, recording: Recording) -> int | None:
    if not isinstance(given, str):
        until = None if given is None else recording.start + given
    else:
        try:
            until = Moments(recording.zone).read(given.strip(), str(recording.date_at(recording.start)))
        except ValueError as error:
            raise UserError(f"until: {error}") from None
    if until is not None and until > recording.end + _MAX_DAYS_AFTER * DAY:
        raise UserError(f"until is over {_MAX_DAYS_AFTER:,} days after the file's last quote")
    return until


def _tell(**answer: object) -> None:
    print(json.dumps(answer), flush=True)
