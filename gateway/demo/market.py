"""The demo in a recorded market: `pimex demo --market`."""

import asyncio
import sys
from collections import defaultdict
from datetime import date, datetime
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from exchange.instruments import Contract, parse_osi
from exchange.listing import Listing
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.config.chains.moments import NEW_YORK
from gateway.config.model import Config
from gateway.demo.host import Demo
from gateway.demo.members import AWAY_MARKETS, LEAD, MAKERS, remove_crowd
from gateway.demo.plan import ClassPlan, plan_classes
from gateway.playback.listing import read_recording, with_series
from gateway.playback.live import LivePlayer
from gateway.playback.quoting import Quoter
from gateway.runtime import service
from gateway.runtime.venue import Venue
from gateway.sequencing.clock import Clock, PacedClock
from pimex._wire.progress import progress_bar

_LOOK_SECONDS: Final = 1


class RecordedDemo:
    def __init__(
        self, config: Config, config_file: Path | None, market: Path, speed: float, seed: int
    ) -> None:
        """The built-in configuration lends its members, and not its classes."""
        zone = config.schedule.time_zone or NEW_YORK
        listing = config.listing if config_file else replace(config.listing, classes=())
        with progress_bar(market.name, sys.__stderr__) as show:
            self._recording = recording = read_recording(
                market, config_file, listing, zone, lambda rows: show("Reading", rows, None)
            )
        start = config.clock.start
        recording.place(int(datetime.fromisoformat(start).timestamp()) * SECOND if start else Clock().now())
        self._speed = speed if recording.end > recording.start else 1
        config = replace(
            config,
            listing=with_series(listing, recording.series),
            schedule=replace(config.schedule, time_zone=zone),
            clock=replace(config.clock, manual=False, start=None),
        )
        classes = tuple(
            replace(listed, series=tuple(each for each in listed.series if each in recording.series))
            for listed in config.listing.classes
        )
        self._listing = Listing(classes=tuple(listed for listed in classes if listed.series))
        quoted = plan_classes(self._listing, recording.date_at(recording.start), most=len(classes))
        if not quoted:
            raise UserError(f"{market}: every series expired before its first quote; check its times")
        self._demo = Demo(config, seed, quoted, self._speed)

    async def serve(self, data_dir: Path) -> None:
        await service.serve(
            self._demo.config, data_dir, self._run, remove_crowd, self._start_clock, self._open
        )

    def _start_clock(self, journal_time: int) -> Clock:
        """A journal of an earlier run of the same market is carried on from where it stopped."""
        recording = self._recording
        last_day = recording.date_at(recording.end) if recording.has_times else recording.expiries[0]
        if journal_time and (reached := recording.date_at(journal_time)) > last_day:
            raise UserError(
                f"the journal has reached {reached}, which is too late for {recording.path}, and the "
                "market's time cannot go back; give a new --data-dir (on NATS, a new [journal] name)"
            )
        self._clock = PacedClock(max(recording.start, journal_time))
        return self._clock

    async def _open(self, venue: Venue) -> None:
        """The first quotes stand before the ready line is printed."""
        self._quoter = Quoter(venue.sequencer, AWAY_MARKETS, (LEAD, *MAKERS))
        self._player = LivePlayer(self._recording, venue, self._quoter, self._clock)
        await self._player.catch_up()

    async def _run(self, venue: Venue) -> None:
        self._clock.run_at(self._speed)
        self._demo.classes = self._plan(venue)
        self._demo.welcome(venue)
        print(self._describe(), flush=True)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._player.keep_quoting())
            tasks.create_task(self._keep_crowd(venue))
            name, total = self._recording.path.name, self._recording.counts.quotes
            with progress_bar(name, sys.__stderr__) as show:
                await self._player.play(lambda done: show("Playing", done, total))
            self._clock.run_at(1)
            print(f"market: all {total:,} quotes are played, and the last ones stand", flush=True)

    async def _keep_crowd(self, venue: Venue) -> None:
        """The crowd starts again with other series when some of its own expire."""
        day = venue.sequencer.exchange.day
        while classes := self._demo.classes:
            async with asyncio.TaskGroup() as tasks:
                crowd = tasks.create_task(self._demo.keep_crowd(venue))
                while not any(day.has_expired(series.symbol) for each in classes for series in each.series):
                    await asyncio.sleep(_LOOK_SECONDS)
                crowd.cancel()
            self._demo.classes = self._plan(venue)

    def _plan(self, venue: Venue) -> tuple[ClassPlan, ...]:
        day = venue.sequencer.exchange.day
        classes = tuple(
            replace(listed, series=live)
            for listed in self._listing.classes
            if (live := tuple(each for each in listed.series if not day.has_expired(each)))
        )
        money = {listed.symbol: self._at_the_money(listed.series) for listed in classes}
        return plan_classes(Listing(classes=classes), date.fromisoformat(day.date), money=money)

    def _at_the_money(self, symbols: tuple[str, ...]) -> int | None:
        """The strike at which a call and a put cost most nearly the same."""
        pairs: dict[Contract, list[int]] = defaultdict(list)
        for symbol in symbols:
            if (quote := self._quoter.latest.get(symbol)) and quote[2] and (contract := parse_osi(symbol)):
                pairs[contract._replace(right="")].append(quote[2] + quote[4])
        gaps = [(abs(both[0] - both[1]), each.strike_mills) for each, both in pairs.items() if len(both) == 2]
        return min(gaps)[1] if gaps else None

    def _describe(self) -> str:
        recording, counts = self._recording, self._recording.counts
        now, end = (
            f"{datetime.fromtimestamp(ns // SECOND, recording.zone):%Y-%m-%d %H:%M:%S %Z}"
            for ns in (self._clock.now(), recording.end)
        )
        moving = recording.end > self._clock.now()
        when = f"from {now} to {end} at speed {self._speed:g}" if moving else f"standing from {now}"
        return (
            f"market: {counts.quotes:,} quotes in {len(recording.series):,} series, {when}\n"
            f"market: {counts.rows:,} rows read: {counts.describe()}"
        )
