"""Phlx XL's quoting obligations (Rule 1014(b)(ii)), and its quarterly review of small orders.

Between two changes nothing varies, so a member's time is added up only when something that concerns it is
about to change. Time is the exchange's running time: it stands still while the exchange is down.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple

from exchange.events import ClassStatus, Configured, DayStarted, QuoterAssigned, SeriesStatus
from exchange.listing import ClassListing
from exchange.reports.history import (
    EVERYTHING,
    History,
    Pause,
    Scene,
    Selection,
    fold_all,
    previous_quarter,
    quarter_of,
)
from exchange.reports.memory import Memory, Volume
from exchange.reports.table import Report, Row, Table, percent, seconds
from exchange.reports.two_sided import TwoSided
from exchange.reports.volumes import VolumeTally, add_volume, rot_obligation, streams
from exchange.terms import OPEN, QUOTING_ROLES

SPECIALIST_PERCENT: Final = 100
SQT_PERCENT: Final = 60


class Duty(NamedTuple):
    """One line of the report."""

    period: str
    option_class: str
    member: str
    role: str
    obligation: int  # a percentage of the series, or 0 for none


@dataclass(slots=True)
class Coverage:
    open_ns: int = 0  # while any series was open
    met_ns: int = 0  # of that, while the obligation was met
    open_series_ns: int = 0
    quoted_series_ns: int = 0


Coverages = defaultdict[Duty, Coverage]


@dataclass(slots=True)
class _Maker:
    duty: Duty
    since: int
    quoted: int = 0  # open series


@dataclass(slots=True)
class _Class:
    listed: ClassListing
    open: set[str] = field(default_factory=set)
    makers: dict[str, _Maker] = field(default_factory=dict)


class CoverageTally:
    """Pass it to `fold` after the scene, together with its `two_sided`."""

    def __init__(self, scene: Scene, coverages: Coverages, period_of: Callable[[str], str]) -> None:
        self.two_sided = TwoSided(scene, self._on_change)
        self._scene = scene
        self._volumes = scene.memory.volumes
        self._coverages = coverages
        self._period_of = period_of
        self._classes: dict[str, _Class] = {}
        self._open = scene.memory.open
        self._series_status = scene.memory.series_status
        self._class_status = scene.memory.class_status
        self._assigned = scene.memory.assigned
        self._has_day = False
        self._resumed = 0
        self._down_ns = 0

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Memory: lambda _: self._gather_classes(),
            Configured: self._on_configured,
            DayStarted: self._on_day,
            SeriesStatus: self._on_series_status,
            ClassStatus: self._on_class_status,
            QuoterAssigned: self._on_assigned,
            Pause: self._on_pause,
        }

    def _on_configured(self, event: Configured) -> None:
        self._accrue_all(event.time)
        self._open.clear()
        for series, listed in self._scene.listed.items():
            usual = self._class_status.get(listed.symbol) or listed.settings.get("start", OPEN)
            if self._series_status.get(series, usual) == OPEN:
                self._open.add(series)
        self._gather_classes()
        for option_class in self._classes.values():
            self._appoint(option_class, event.time)

    def _gather_classes(self) -> None:
        self._classes = {}
        for series, listed in self._scene.listed.items():
            if listed.symbol not in self._classes:
                self._classes[listed.symbol] = _Class(listed)
            if series in self._open:
                self._classes[listed.symbol].open.add(series)

    def _on_day(self, day: DayStarted) -> None:
        self._accrue_all(day.time)
        self._has_day = True
        for option_class in self._classes.values():
            self._appoint(option_class, day.time)

    def _on_assigned(self, event: QuoterAssigned) -> None:
        self._assigned.setdefault(event.option_class, {})[event.member] = event.assigned
        if option_class := self._classes.get(event.option_class):
            self._accrue_class(option_class, event.time)
            self._appoint(option_class, event.time)

    def _on_class_status(self, event: ClassStatus) -> None:
        self._class_status[event.option_class] = event.status

    def _on_series_status(self, event: SeriesStatus) -> None:
        series, opened = event.series, event.status == OPEN
        self._series_status[series] = event.status
        option_class = self._classes.get(self._scene.class_of[series])
        if option_class is None or opened == (series in option_class.open):
            return
        self._accrue_class(option_class, event.time)
        option_class.open ^= {series}
        self._open ^= {series}
        for member in self.two_sided.members(series):
            if maker := option_class.makers.get(member):
                maker.quoted += 1 if opened else -1

    def _on_pause(self, pause: Pause) -> None:
        self._accrue_all(pause.time)
        self._down_ns += max(0, pause.until - max(pause.time, self._resumed))
        self._resumed = max(self._resumed, pause.until)

    def _on_change(self, time: int, series: str, member: str, change: int) -> None:
        option_class = self._classes.get(self._scene.class_of[series])
        if option_class and series in option_class.open and (maker := option_class.makers.get(member)):
            self._accrue(option_class, maker, self._running_time(time))
            maker.quoted += change

    def _appoint(self, option_class: _Class, time: int) -> None:
        """Works out afresh who owes what in the class. Their time so far must have been added up."""
        scene, listed, now = self._scene, option_class.listed, self._running_time(time)
        option_class.makers = makers = {}
        if not self._has_day or not scene.shows_day:
            return
        for member, (role, obligation) in self._obligations(listed).items():
            makers[member] = _Maker(
                Duty(self._period_of(scene.date), listed.symbol, member, role, obligation), now
            )
        for series in option_class.open:
            for member in self.two_sided.members(series):
                if member in makers:
                    makers[member].quoted += 1

    def _obligations(self, listed: ClassListing) -> dict[str, tuple[str, int]]:
        assigned = dict.fromkeys(listed.quoters, True) | self._assigned.get(listed.symbol, {})
        able = {member.id for member in self._scene.members.values() if member.role in QUOTING_ROLES}
        quoters = [member for member in assigned if assigned[member] and member in able]
        if listed.rules != "phlx":
            found, lead = dict.fromkeys(quoters, ("quoter", 0)), ("lead", 0)
        else:
            found, lead = {}, ("specialist", SPECIALIST_PERCENT)
            if streams(listed):
                found = dict.fromkeys(quoters, ("sqt", SQT_PERCENT))
                last = self._volumes.get((previous_quarter(self._scene.date), listed.symbol)) or Volume()
                found |= {rot: ("rot", rot_obligation(last, rot) or 0) for rot in self._scene.rots}
        return found | {listed.lead: lead} if listed.lead else found

    def _running_time(self, time: int) -> int:
        return max(time, self._resumed) - self._down_ns

    def _accrue_all(self, time: int) -> None:
        for option_class in self._classes.values():
            self._accrue_class(option_class, time)

    def _accrue_class(self, option_class: _Class, time: int) -> None:
        now = self._running_time(time)
        for maker in option_class.makers.values():
            self._accrue(option_class, maker, now)

    def _accrue(self, option_class: _Class, maker: _Maker, now: int) -> None:
        elapsed, maker.since, open_series = now - maker.since, now, len(option_class.open)
        if elapsed and open_series:
            coverage = self._coverages[maker.duty]
            coverage.open_ns += elapsed
            coverage.open_series_ns += elapsed * open_series
            coverage.quoted_series_ns += elapsed * maker.quoted
            if maker.quoted * 100 >= maker.duty.obligation * open_series:
                coverage.met_ns += elapsed


Period = Literal["day", "month", "quarter"]

_PERIODS: Final[dict[Period, Callable[[str], str]]] = {
    "day": lambda date: date,
    "month": lambda date: date[:7],
    "quarter": quarter_of,
}
_SMALL_ORDER_PERCENT: Final = 25

_COVERAGE: Final = (
    *("period", "class", "member", "role", "open_seconds"),
    *("coverage_percent", "obligation_percent", "met", "time_met_percent", "unmet_seconds"),
)
_ROTS: Final = (
    *("period", "class", "member", "volume", "electronic_volume"),
    *("electronic_percent", "class_electronic_percent", "next_obligation_percent"),
)
_SMALL_ORDERS: Final = (
    *("period", "class", "member", "volume"),
    *("small_order_volume", "small_order_percent", "over_25_percent"),
)


def quoting_report(
    histories: Iterable[History], selection: Selection = EVERYTHING, by: Period = "quarter"
) -> Report:
    """Volumes are of whole classes, so `selection` must not name series.

    They are also of whole quarters, or with a date, of its quarter so far.
    """
    volumes: defaultdict[tuple[str, str], Volume] = defaultdict(Volume)
    coverages: Coverages = defaultdict(Coverage)
    period_of = _PERIODS["day" if selection.date else "month" if selection.month and by == "quarter" else by]
    for history in histories:
        scene = Scene(selection)
        traded, tally = VolumeTally(scene), CoverageTally(scene, coverages, period_of)
        fold_all(history, scene, traded, tally.two_sided, tally)
        for key, volume in traded.selected():
            add_volume(volumes[key], volume)
    quarters = [(*key, volumes[key]) for key in sorted(volumes)]
    tables = (
        Table("coverage", "Two-sided quoting, weighted by time", _COVERAGE, _coverage(coverages, selection)),
        Table(
            "rots",
            "ROTs' electronic volume, and what it obliges next quarter",
            _ROTS,
            _rots(quarters, selection),
        ),
        Table("small_orders", "Specialists' small orders", _SMALL_ORDERS, _small_orders(quarters, selection)),
    )
    return Report("quoting", tables)


def _coverage(coverages: Coverages, selection: Selection) -> Iterator[Row]:
    for duty, time in sorted(coverages.items()):
        idle_rot = duty.role == "rot" and not duty.obligation and not time.quoted_series_ns
        if idle_rot or not selection.has_member(duty.member):
            continue
        verdict: Row = (None, None, None, None)
        if duty.obligation:
            # The duty is continuous: quoting more series at other times does not make up for a gap.
            unmet_ns = time.open_ns - time.met_ns
            verdict = (duty.obligation, not unmet_ns, percent(time.met_ns, time.open_ns), seconds(unmet_ns))
        who = (duty.period, duty.option_class, duty.member, duty.role)
        yield (*who, seconds(time.open_ns), percent(time.quoted_series_ns, time.open_series_ns), *verdict)


def _rots(quarters: list[tuple[str, str, Volume]], selection: Selection) -> Iterator[Row]:
    for quarter, symbol, volume in quarters:
        for rot, traded in sorted(volume.by_rot.items()):
            if selection.has_member(rot):
                electronic = volume.electronic_by_rot[rot]
                shares = percent(electronic, traded), percent(volume.electronic, volume.all)
                yield (quarter, symbol, rot, traded, electronic, *shares, rot_obligation(volume, rot))


def _small_orders(quarters: list[tuple[str, str, Volume]], selection: Selection) -> Iterator[Row]:
    """The rule reviews the exchange as a whole, so a quarter with several classes also has their total."""
    by_quarter: defaultdict[str, list[tuple[str, str | None, int, int]]] = defaultdict(list)
    for quarter, symbol, volume in quarters:
        if selection.has_member(volume.specialist):
            by_quarter[quarter].append((symbol, volume.specialist, volume.all, volume.small_orders))
    for quarter, lines in by_quarter.items():
        if len(lines) > 1:
            lines.append(
                ("all classes", None, sum(line[2] for line in lines), sum(line[3] for line in lines))
            )
        for symbol, specialist, traded, small in lines:
            over = small * 100 > traded * _SMALL_ORDER_PERCENT
            yield (quarter, symbol, specialist, traded, small, percent(small, traded), over)
