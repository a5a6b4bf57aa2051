"""The tables of `pimex compare`: a column for each run."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Final

from exchange.prices import average_price
from exchange.reports.table import Cell, Report, Row, Table, percent
from exchange.scenario.quality import Average, Quality
from exchange.scenario.result import CONTRACTS, TOTALS, Interest, Result
from exchange.scenario.steps import Lot
from exchange.terms import BD, CUSTOMER, FIRM, MM

_Entry = tuple[Row, Row, Row]
"""A row's cells before the runs' columns, in them, and after them."""

_CAPACITIES: Final = (CUSTOMER, BD, FIRM, MM)
_QUALITY: Final[dict[str, Callable[[Quality], Cell]]] = {
    "orders": lambda quality: quality.orders,
    "volume ordered": lambda quality: quality.ordered,
    "volume filled": lambda quality: quality.filled,
    "percent improved": lambda quality: percent(quality.improved, quality.improvement.size),
    "price improvement": lambda quality: _dollars(quality.improvement),
    "effective spread": lambda quality: _dollars(quality.effective_spread),
    "quoted spread": lambda quality: _dollars(quality.quoted_spread),
}


def side_by_side(results: dict[str, Result], *, only_differences: bool = False) -> Report:
    names, runs = tuple(results), list(results.values())
    interests = _in_order(interest for run in runs for interest in run.fills)
    shown = [field for field in Interest._fields if field != "series" or any(i.series for i in interests)]

    def rows(entries: Iterable[_Entry], keep_all: bool = not only_differences) -> Iterator[Row]:
        for before, compared, after in entries:
            if keep_all or len(set(compared)) > 1:
                yield (*before, *compared, *after)

    fills, request = rows(_fills(runs, interests, shown)), ("case", "request", *names)
    tables = (
        Table("fills", "Who was filled, and at what prices", (*shown, *names), fills, "{}"),
        Table("refusals", "What was refused", (*request, "why"), rows(_refusals(runs)), "{}"),
        Table(
            "sent_to_book",
            "Agency orders sent to the book as limit orders, under rules with no auctions",
            request,
            rows(_sent_to_book(runs), keep_all=True),
            "{}",
        ),
        Table("members", "Volume by member", ("member", *names, "unit"), rows(_members(runs))),
        Table("totals", "Totals", ("measure", *names, "unit"), rows(_totals(runs))),
        Table(
            "quality",
            "Marketable and auction orders against the NBBO as they arrived, in dollars",
            ("capacity", "unit", "measure", *names),
            rows(_quality(runs)),
            "{} orders, for {}",
        ),
    )
    title, dropped = "Crosses sent without the instructions that their rules lack", list(_dropped(runs))
    more = (Table("dropped", title, request, rows(dropped, keep_all=True), "{}"),) if dropped else ()
    return Report("compare", tables + more)


def _in_order(interests: Iterable[Interest]) -> list[Interest]:
    unique = dict.fromkeys(interests)
    cases = {case: place for place, case in enumerate(dict.fromkeys(each.case for each in unique))}
    return sorted(unique, key=lambda each: (cases[each.case], each.member))


def _fills(runs: list[Result], interests: list[Interest], fields: list[str]) -> Iterator[_Entry]:
    for each in interests:
        who = tuple(getattr(each, field) for field in fields)
        yield who, tuple(_lots(run.fills.get(each)) for run in runs), ()


def _lots(sizes: Counter[int] | None) -> tuple[str, ...] | None:
    return tuple(str(Lot(*total)) for total in sorted(sizes.items())) if sizes else None


def _refusals(runs: list[Result]) -> Iterator[_Entry]:
    for request in sorted({request for run in runs for request in run.refusals}):
        reasons = [run.refusals.get(request) for run in runs]
        verdicts = tuple("refused" if reason else "accepted" for reason in reasons)
        yield (request.case, request.text), verdicts, ("; ".join(dict.fromkeys(filter(None, reasons))),)


def _sent_to_book(runs: list[Result]) -> Iterator[_Entry]:
    for request in sorted({request for run in runs for request in run.sent_to_book}):
        lots = (run.sent_to_book.get(request) for run in runs)
        yield (request.case, request.text), tuple(None if lot is None else str(lot) for lot in lots), ()


def _dropped(runs: list[Result]) -> Iterator[_Entry]:
    for request in sorted({request for run in runs for request in run.dropped}):
        yield (request.case, request.text), tuple(run.dropped.get(request) for run in runs), ()


def _members(runs: list[Result]) -> Iterator[_Entry]:
    for member, unit in sorted({key for run in runs for key in run.volumes}):
        yield (member,), tuple(run.volumes[member, unit] for run in runs), (unit,)


def _totals(runs: list[Result]) -> Iterator[_Entry]:
    for unit in sorted({unit for run in runs for _, unit in run.totals}) or [CONTRACTS]:
        for measure in TOTALS:
            yield (measure,), tuple(run.totals[measure, unit] for run in runs), (unit,)
    yield ("refusals",), tuple(len(run.refusals) for run in runs), (None,)


def _quality(runs: list[Result]) -> Iterator[_Entry]:
    groups = {group for run in runs for group in run.quality}
    for group in sorted(groups, key=lambda group: (group[1], _CAPACITIES.index(group[0]))):
        qualities = [run.quality.get(group) or Quality() for run in runs]
        for measure, value_of in _QUALITY.items():
            yield (*group, measure), tuple(map(value_of, qualities)), ()


def _dollars(average: Average) -> str | None:
    if not average.size:
        return None
    if not average.cents:
        return "0.00"
    return average_price(average.cents, average.size)
