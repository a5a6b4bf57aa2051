"""Phlx XL's quoting obligations (Rule 1014(b)(ii)), and its quarterly review of small orders."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Final, Literal

from exchange.reports.coverage import Coverage, Coverages, CoverageTally
from exchange.reports.history import EVERYTHING, History, Scene, Selection, fold_all, quarter_of
from exchange.reports.table import Report, Row, Table, percent, seconds
from exchange.reports.volumes import Volume, Volumes, VolumeTally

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
    """Volumes are always of whole classes and quarters, so `selection` must not name series."""
    volumes: Volumes = defaultdict(Volume)
    coverages: Coverages = defaultdict(Coverage)
    period_of = _PERIODS["month" if selection.month and by == "quarter" else by]
    for history in histories:
        scene = Scene(selection)
        tally = CoverageTally(scene, volumes, coverages, period_of)
        fold_all(history, scene, VolumeTally(scene, volumes), tally.two_sided, tally)
    quarters = [
        (quarter, symbol, volume)
        for (quarter, symbol), volume in sorted(volumes.items())
        if not selection.month or quarter == quarter_of(selection.month)
    ]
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
            # The duty is continuous: quoting more series at other times makes up for no gap.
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
                yield (quarter, symbol, rot, traded, electronic, *shares, volume.rot_obligation(rot))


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
