"""The sixteen monthly figures that the SEC asked of the ISE when it approved the PIM as a pilot.

They are numbered as in section IV.K of the approval order. A figure is one or more lines, and each share
comes with the two counts that it was made from.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Final, NamedTuple

from exchange.prices import average_price, format_price
from exchange.reports.history import EVERYTHING, History, Scene, Selection, fold_all
from exchange.reports.pilot_tally import PARTIES, WITHIN_MS, Endings, Month, Outcomes, PilotTally
from exchange.reports.table import Cell, Report, Row, Table, percent

NAMES: Final = (
    "Orders of fewer than 50 contracts entered into the PIM",
    "Percentage of all orders of fewer than 50 contracts that were entered into the PIM",
    "Percentage of all trades represented by orders of fewer than 50 contracts",
    "Percentage of PIM trades represented by orders of fewer than 50 contracts",
    "Percentage of all contracts traded represented by orders of fewer than 50 contracts",
    "Percentage of PIM contracts represented by orders of fewer than 50 contracts",
    "Spread when an order of fewer than 50 contracts entered the PIM",
    "PIM trades by price improvement over the NBBO",
    "PIM orders by spread, and who traded with those of fewer than 50 contracts",
    "PIMs ended early by a marketable order on the same side",
    "Timing and price improvement of early ends by a marketable order on the same side",
    "PIMs ended early by a marketable order on the opposite side",
    "Timing and price improvement of early ends by a marketable order on the opposite side",
    "PIMs ended early by a non-marketable limit order on the same side",
    "Timing and price improvement of early ends by a non-marketable limit order on the same side",
    "Average price improvement of PIMs that ran their full time",
)
COLUMNS: Final = ("month", "figure", "name", "group", "measure", "value", "unit", "count", "of")


class _Line(NamedTuple):
    group: str
    measure: str
    value: Cell
    unit: str
    part: int | None = None
    whole: int | None = None


def pilot_report(histories: Iterable[History], selection: Selection = EVERYTHING) -> Report:
    return Report(
        "pilot", (Table("figures", "PIM pilot", COLUMNS, _rows(histories, selection), "{} ({}) {}"),)
    )


def _rows(histories: Iterable[History], selection: Selection) -> Iterator[Row]:
    months: defaultdict[str, Month] = defaultdict(Month)
    for history in histories:
        scene = Scene(selection, "ise")
        fold_all(history, scene, PilotTally(scene, months))
    for month in sorted(months):
        for number, (name, lines) in enumerate(zip(NAMES, _figures(months[month]), strict=True), 1):
            for line in lines:
                yield (month, number, name, *line)


def _figures(month: Month) -> list[list[_Line]]:
    same, opposite, limit = (month.endings[way] for way in ("same-side", "opposite-side", "same-side-limit"))
    full_time = month.endings["timer"].all
    return [
        [_count("orders", month.pims.small)],
        [_share("orders", month.pims.small, month.orders.small)],
        [_share("trades", month.trades.small, month.trades.all)],
        [_share("trades", month.pim_trades.small, month.pim_trades.all)],
        [_share("contracts", month.contracts.small, month.contracts.all)],
        [_share("contracts", month.pim_contracts.small, month.pim_contracts.all)],
        _spreads(month),
        _improvements(month) or [_share("trades", 0, 0)],
        _parties(month) or [_count("orders", 0)],
        _early_ends(same),
        _timing(same),
        _early_ends(opposite) + _moments(opposite),
        _timing(opposite),
        _early_ends(limit) + _moments(limit),
        _timing(limit),
        [_improvement(full_time), _count("auctions", full_time.auctions)],
    ]


def _spreads(month: Month) -> list[_Line]:
    orders = {spread: count.small for spread, count in month.pims_by_spread.items() if count.small}
    known = {spread: count for spread, count in orders.items() if spread is not None}
    cents = sum(spread * count for spread, count in known.items())
    lines = [_average("average spread", cents, sum(known.values()))]
    return lines + [_count("orders", orders[spread], label) for spread, label in _in_order(orders)]


def _improvements(month: Month) -> list[_Line]:
    return [
        _share(measure, counts[improvement], counts.total(), label)
        for measure, counts in (
            ("trades", month.trades_by_improvement),
            ("contracts", month.contracts_by_improvement),
        )
        for improvement, label in _in_order(counts)
    ]


def _parties(month: Month) -> list[_Line]:
    lines = []
    for spread, label in _in_order(month.pims_by_spread):
        orders = month.pims_by_spread[spread]
        lines += [_count("orders", orders.all, label), _count("orders under 50", orders.small, label)]
        traded = {party: month.small_contracts_by_spread_and_party[spread, party] for party in PARTIES}
        lines += [_share(party, traded[party], sum(traded.values()), label) for party in PARTIES]
    return lines


def _early_ends(endings: Endings) -> list[_Line]:
    return [
        _count("early ends", endings.all.auctions),
        _count("by the same or an affiliated firm", endings.by_own_firm),
    ]


def _moments(endings: Endings) -> list[_Line]:
    return [
        _count("early ends", count, f"{_in_seconds(tenth)} to {_in_seconds(tenth + 1)} s")
        for tenth, count in sorted(endings.by_tenth.items())
    ]


def _timing(endings: Endings) -> list[_Line]:
    periods = [(f"within {_in_seconds(ms // 100)} s", endings.within_ms[ms]) for ms in WITHIN_MS]
    lines = []
    for label, outcomes in [*periods, ("at any time", endings.all)]:
        lines.append(_share("early ends", outcomes.auctions, endings.all.auctions, label))
        lines.append(_improvement(outcomes, label))
    return lines


def _count(measure: str, count: int, group: str = "") -> _Line:
    return _Line(group, measure, count, "count")


def _share(measure: str, part: int, whole: int, group: str = "") -> _Line:
    return _Line(group, measure, percent(part, whole), "percent", part, whole)


def _average(measure: str, cents: int, over: int, group: str = "") -> _Line:
    return _Line(group, measure, average_price(cents, over) if over else None, "dollars", None, over)


def _improvement(outcomes: Outcomes, group: str = "") -> _Line:
    return _average("average improvement", outcomes.cents, outcomes.contracts, group)


def _in_order(amounts: Iterable[int | None]) -> list[tuple[int | None, str]]:
    """Amounts in cents, each with its label, the unknown last."""
    ordered = sorted(amounts, key=lambda cents: (cents is None, cents or 0))
    return [(cents, "no NBBO" if cents is None else format_price(cents)) for cents in ordered]


def _in_seconds(tenths: int) -> str:
    return f"{tenths // 10}.{tenths % 10}"
