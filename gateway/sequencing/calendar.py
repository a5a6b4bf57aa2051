"""The calendar: begins each trading day, and moves the classes as the schedule says.

A day begins when the date changes, and when trading resumes after everything was closed. How far the
schedule has been followed is journaled with the commands, so a restart repeats no step and undoes nothing
that the operator did since.
"""

import asyncio
import hashlib
import secrets
from datetime import date, datetime, time, timedelta
from typing import Final
from zoneinfo import ZoneInfo

import structlog

from exchange.commands import NewDay, SetStatus, Tick
from exchange.events import Event
from exchange.rulebook import Rulebook
from exchange.terms import CLOSED, HALTED, OPEN, PRE_OPEN, SECOND, Status
from gateway.config.model import Config, ScheduleConfig
from gateway.sequencing.sequencer import Draft, Sequencer

_WEEKDAYS: Final = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

# The journal's counters.
_FOLLOWED: Final = "calendar.followed"  # the time of the last step taken
_DAY_ENDED: Final = "calendar.ended"  # 1 from the close of the last class until the next day begins
_SCHEDULED: Final = "calendar.class."  # and a symbol: 1 once the schedule has taken charge of the class

log = structlog.get_logger()

Step = tuple[int, Status]


class Schedule:
    """Turns local dates and times into the market's nanoseconds."""

    def __init__(self, config: ScheduleConfig) -> None:
        self._config = config
        self._zone = ZoneInfo(config.time_zone) if config.time_zone else None
        times: dict[Status, str | None] = {PRE_OPEN: config.pre_open, OPEN: config.open, CLOSED: config.close}
        self.times = {status: time.fromisoformat(text) for status, text in times.items() if text}

    def date_at(self, now: int) -> date:
        return datetime.fromtimestamp(now // SECOND, self._zone).date()

    def moment(self, day: date, local: time = time.min) -> int:
        return int(datetime.combine(day, local, self._zone).timestamp()) * SECOND

    def steps(self, day: date) -> list[Step]:
        if _WEEKDAYS[day.weekday()] not in self._config.days or day.isoformat() in self._config.holidays:
            return []
        return [(self.moment(day, local), status) for status, local in self.times.items()]

    def next_change(self, now: int) -> int:
        """The next step today, or else midnight."""
        today = self.date_at(now)
        later = [at for at, _ in self.steps(today) if at > now]
        return min(later, default=self.moment(today + timedelta(days=1)))


class Calendar:
    def __init__(self, config: Config, sequencer: Sequencer) -> None:
        self._schedule = Schedule(config.schedule)
        self._seed = config.clock.seed
        self._sequencer = sequencer
        self._unsealed: dict[str, int] = {}
        self._task: asyncio.Task[None] | None = None
        self._clock_wrong = False
        sequencer.outlets.append(self)

    def catch_up(self) -> None:
        """Brings the market to the present after a start. A session missed altogether is not run."""
        now = self._sequencer.clock.now()
        newcomers = [rules for rules in self._classes() if not self._recall(_SCHEDULED + rules.symbol)]
        self._follow(now, was_down=True, newcomers=newcomers if self._schedule.times else [])
        self._sequencer.submit(Tick(), now)

    def follow(self) -> None:
        """Takes the steps that are due, each stamped with its own time."""
        self._follow(self._sequencer.clock.now(), was_down=False, newcomers=[])

    def next_step(self, now: int) -> int:
        """When `follow` may next have something to do."""
        return self._schedule.next_change(now)

    def reschedule(self, schedule: ScheduleConfig) -> None:
        """For a manual clock, which has no task waiting for the old schedule."""
        self._schedule = Schedule(schedule)

    def set_status(self, command: SetStatus, now: int | None = None) -> list[Event]:
        """Every change of status comes through here, since it may end a day or begin one."""
        exchange = self._sequencer.exchange
        if command.status in (OPEN, PRE_OPEN) and self._recall(_DAY_ENDED):
            self._begin_day(exchange.day.date, now)
        events = self._sequencer.submit(command, now)
        if command.status == CLOSED and self._all_closed():
            self._unsealed[_DAY_ENDED] = 1
        return events

    def is_today(self, moment: int) -> bool:
        return self._schedule.date_at(moment).isoformat() >= self._sequencer.exchange.day.date

    async def start(self) -> None:
        if self._sequencer.clock.runs:
            self._task = asyncio.create_task(self._keep_time())

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)

    def seal(self, draft: Draft) -> None:
        if self._unsealed:
            draft.counters.update(self._unsealed)
            self._unsealed = {}

    async def _keep_time(self) -> None:
        clock = self._sequencer.clock
        while True:
            now = clock.now()
            self._follow(now, was_down=False, newcomers=[])
            due = self._schedule.next_change(now)
            # Short sleeps, because the loop's own clock stands still while a laptop sleeps.
            while (wait := due - clock.now()) > 0:
                self._check_clock()
                await asyncio.sleep(min(wait / SECOND / clock.speed, 0.25))

    def _check_clock(self) -> None:
        sequencer = self._sequencer
        if sequencer.deadline_within(-SECOND // 4):  # the clock has leapt past the sequencer's alarm
            sequencer.submit(Tick())
        if (wrong := sequencer.clock.wrong) != self._clock_wrong:
            self._clock_wrong = wrong
            if wrong:
                seconds = round(sequencer.clock.ahead() / SECOND)
                log.warning("the wall clock is behind the market's time, which runs on", seconds=seconds)
            else:
                log.info("the wall clock has caught up with the market's time")

    def _follow(self, now: int, was_down: bool, newcomers: list[Rulebook]) -> None:
        schedule, begun = self._schedule, self._sequencer.exchange.day.date
        today = schedule.date_at(now)
        taken = [step for step in schedule.steps(today) if step[0] <= now]
        if today.isoformat() > begun:
            if begun:
                self._take(schedule.steps(date.fromisoformat(begun)), was_down, newcomers)
            # Closed before the day begins, since a close on their last day would expire series.
            self._adopt(newcomers if not taken else [], CLOSED, schedule.moment(today))
            self._begin_day(today.isoformat(), schedule.moment(today) if begun else now)
        elif not taken:
            self._adopt(newcomers, PRE_OPEN if schedule.steps(today) else CLOSED, now)
        self._take(taken, was_down, newcomers)
        if taken:
            self._adopt(newcomers, taken[-1][1], now)

    def _take(self, steps: list[Step], was_down: bool, newcomers: list[Rulebook]) -> None:
        due = [step for step in steps if step[0] > self._recall(_FOLLOWED)]
        new = {rules.symbol for rules in newcomers}
        for at, status in due[-1:] if was_down else due:
            self._unsealed[_FOLLOWED] = at
            self._sequencer.wake()
            for rules in self._classes():
                if rules.symbol not in new:
                    self._move(rules, status, at)

    def _adopt(self, newcomers: list[Rulebook], status: Status, now: int) -> None:
        """Gives classes that are new to the schedule the status that it calls for now."""
        for rules in newcomers:
            self._unsealed[_SCHEDULED + rules.symbol] = 1
            self._move(rules, status, now)

    def _move(self, rules: Rulebook, status: Status, now: int) -> None:
        """The schedule leaves a halted series halted, except at the close."""
        exchange = self._sequencer.exchange
        if status == CLOSED or HALTED not in (statuses := self._statuses(rules)):
            self.set_status(SetStatus(rules.symbol, status), now)
            return
        if statuses == {HALTED}:
            return
        others = tuple(
            series.symbol
            for series in rules.series
            if series.status != HALTED and not exchange.day.has_expired(series.symbol)
        )
        if others:
            self.set_status(SetStatus(rules.symbol, status, others), now)

    def _begin_day(self, day: str, now: int | None) -> None:
        if self._seed is None:
            seed = secrets.randbits(63)
        else:
            seed = int.from_bytes(hashlib.sha256(f"{self._seed} {day}".encode()).digest()[:8]) >> 1
        self._unsealed[_DAY_ENDED] = 0
        self._sequencer.submit(NewDay(day, seed), now)

    def _all_closed(self) -> bool:
        # From the end, so that closing the classes in their order scans the whole market only once.
        return all(self._statuses(rules) <= {CLOSED} for rules in reversed(self._classes()))

    def _statuses(self, rules: Rulebook) -> set[Status]:
        """Of a class's series, or the one that they are all on their way to."""
        destination = self._sequencer.exchange.ledger.backlog.destination(rules.symbol)
        return {destination} if destination else {series.status for series in rules.series}

    def _classes(self) -> list[Rulebook]:
        return list(self._sequencer.exchange.directory.classes.values())

    def _recall(self, counter: str) -> int:
        return self._unsealed.get(counter, self._sequencer.state.counters.get(counter, 0))
