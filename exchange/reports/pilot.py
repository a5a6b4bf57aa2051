"""The sixteen monthly figures that the SEC asked of the ISE when it approved the PIM as a pilot.

They are numbered as in section IV.K of the approval order. A figure is one or more lines, and each share
comes with the two counts that it was made from.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from msgspec.structs import replace

from exchange.events import Accepted, AuctionEnded, AuctionStarted, Corrected, DayStarted, Trade
from exchange.listing import ClassListing
from exchange.order import Order
from exchange.prices import average_price, format_price
from exchange.reports.executions import Executions
from exchange.reports.history import EVERYTHING, ISE_RULES, History, Scene, Selection, fold_all
from exchange.reports.table import Cell, Report, Row, Table, percent
from exchange.terms import AGENCY, BUY, COUNTER_SIDE, CUSTOMER, MM, MS, ORDER, QUOTE

SMALL: Final = 50
"""An order is small if it is for fewer contracts than this."""
WITHIN_MS: Final = (500, 1_000, 1_500, 2_000, 2_500)

SUBMITTER: Final = "(a) the submitting EAM"
MARKET_MAKERS: Final = "(b) the class's market makers"
OTHER_MEMBERS: Final = "(c) other members"
PUBLIC_CUSTOMERS: Final = "(d) Public Customers"
UNRELATED: Final = "(e) unrelated orders"
PARTIES: Final = (SUBMITTER, MARKET_MAKERS, OTHER_MEMBERS, PUBLIC_CUSTOMERS, UNRELATED)


@dataclass(slots=True)
class Count:
    """How many in all, and how many of those for small orders."""

    all: int = 0
    small: int = 0

    def add(self, amount: int, small: bool) -> None:
        self.all += amount
        if small:
            self.small += amount


@dataclass(slots=True)
class Outcomes:
    """Some PIMs, and their price improvement in cents over all the contracts that had an NBBO to beat."""

    auctions: int = 0
    contracts: int = 0
    cents: int = 0

    def add(self, other: "Outcomes") -> None:
        self.auctions += other.auctions
        self.contracts += other.contracts
        self.cents += other.cents


@dataclass(slots=True)
class Endings:
    """The PIMs that ended in one way."""

    all: Outcomes = field(default_factory=Outcomes)
    by_own_firm: int = 0
    within_ms: defaultdict[int, Outcomes] = field(default_factory=lambda: defaultdict(Outcomes))
    by_tenth: Counter[int] = field(default_factory=Counter)  # of a second since the start


@dataclass(slots=True)
class Month:
    """Spreads and improvements are in cents, and None where the NBBO lacked the side they need."""

    orders: Count = field(default_factory=Count)
    trades: Count = field(default_factory=Count)
    contracts: Count = field(default_factory=Count)
    pims: Count = field(default_factory=Count)
    pim_trades: Count = field(default_factory=Count)
    pim_contracts: Count = field(default_factory=Count)
    pims_by_spread: defaultdict[int | None, Count] = field(default_factory=lambda: defaultdict(Count))
    small_contracts_by_spread_and_party: Counter[tuple[int | None, str]] = field(default_factory=Counter)
    trades_by_improvement: Counter[int | None] = field(default_factory=Counter)
    contracts_by_improvement: Counter[int | None] = field(default_factory=Counter)
    endings: defaultdict[str, Endings] = field(default_factory=lambda: defaultdict(Endings))


@dataclass(slots=True)
class _Pim:
    start: AuctionStarted
    month: Month
    listed: ClassListing
    spread: int | None
    outcome: Outcomes
    ended_in: list[Outcomes] = field(default_factory=list)  # the sums that have its outcome


class PilotTally:
    """A PIM counts, with all its trades, in the month that it began."""

    def __init__(self, scene: Scene, months: defaultdict[str, Month]) -> None:
        self._scene = scene
        self._months = months
        self._running: dict[int, _Pim] = {}
        self._executions = Executions()
        # Until the day ends, and its trades can no longer be corrected:
        self._ended: dict[int, _Pim] = {}
        self._added_on: set[int] = set()  # allocations that were not trades of their own

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Accepted: self._on_accepted,
            Trade: self._on_trade,
            Corrected: self._on_corrected,
            DayStarted: self._on_day,
            AuctionStarted: self._on_start,
            AuctionEnded: self._on_end,
        }

    def _month(self, series: str, member: str) -> Month | None:
        """None for what is not selected."""
        scene = self._scene
        if series in scene.in_view and scene.selection.has_member(member):
            return self._months[scene.date[:7]]
        return None

    def _on_accepted(self, event: Accepted) -> None:
        order = event.order
        if order.kind in (ORDER, AGENCY) and (month := self._month(order.series, order.member)):
            month.orders.add(1, order.quantity < SMALL)

    def _on_start(self, start: AuctionStarted) -> None:
        if start.mechanism == "pim" and (month := self._month(start.series, start.member)):
            bid, ask = start.national_bid, start.national_ask
            spread = ask - bid if bid and ask else None
            month.pims.add(1, start.quantity < SMALL)
            month.pims_by_spread[spread].add(1, start.quantity < SMALL)
            listed = self._scene.listed[start.series]
            self._running[start.auction] = _Pim(start, month, listed, spread, Outcomes(auctions=1))

    def _on_day(self, _: DayStarted) -> None:
        self._ended.clear()
        self._added_on.clear()

    def _on_trade(self, trade: Trade) -> None:
        if not self._executions.is_new(trade):
            self._added_on.add(trade.id)
        self._count(trade, 1)

    def _on_corrected(self, event: Corrected) -> None:
        self._count(event.trade, -1)
        if event.price is not None:
            self._count(replace(event.trade, price=event.price), 1)

    def _count(self, trade: Trade, sign: int) -> None:
        """A quote's trade counts for the order that it met; one between two quotes counts for none."""
        order = trade.incoming
        if order.kind == QUOTE and trade.resting.kind != QUOTE:
            order = trade.resting
        small = order.kind != QUOTE and order.quantity < SMALL
        trades, contracts = 0 if trade.id in self._added_on else sign, sign * trade.quantity
        if trade.mechanism == "pim" and order.kind == AGENCY:
            pim = self._running.get(trade.auction) or self._ended.get(trade.auction)
            month = pim.month if pim else None
            if pim:
                _count_pim_trade(pim, trade, trades, contracts, small)
        else:
            month = self._month(trade.series, order.member)
        if month:
            month.trades.add(trades, small)
            month.contracts.add(contracts, small)

    def _on_end(self, end: AuctionEnded) -> None:
        pim = self._running.pop(end.auction, None)
        if pim is None:
            return
        endings = pim.month.endings[end.ending]
        self._ended[end.auction] = pim
        pim.ended_in.append(endings.all)
        if end.ended_by:
            elapsed = end.time - pim.start.time
            endings.by_own_firm += self._scene.affiliated(pim.start.member, end.ended_by)
            endings.by_tenth[elapsed // (100 * MS)] += 1
            pim.ended_in += [endings.within_ms[limit] for limit in WITHIN_MS if elapsed <= limit * MS]
        for outcomes in pim.ended_in:
            outcomes.add(pim.outcome)


def _count_pim_trade(pim: _Pim, trade: Trade, trades: int, contracts: int, small: bool) -> None:
    """`trades` is 0 if this allocation only adds to a trade. Negative counts take it back."""
    month, start = pim.month, pim.start
    month.pim_trades.add(trades, small)
    month.pim_contracts.add(contracts, small)
    national, sign = (start.national_ask, 1) if start.side == BUY else (start.national_bid, -1)
    improvement = sign * (national - trade.price) if national else None
    month.trades_by_improvement[improvement] += trades
    month.contracts_by_improvement[improvement] += contracts
    if not month.contracts_by_improvement[improvement]:
        del month.trades_by_improvement[improvement], month.contracts_by_improvement[improvement]
    if improvement is not None:
        for outcomes in (pim.outcome, *pim.ended_in):
            outcomes.add(Outcomes(0, contracts, improvement * contracts))
    if small:
        party = _party(trade.resting, trade.incoming, pim.listed)
        month.small_contracts_by_spread_and_party[pim.spread, party] += contracts


def _party(other: Order, agency: Order, listed: ClassListing) -> str:
    """The five parties overlap, so the first that fits is taken."""
    if other.kind == COUNTER_SIDE:
        return SUBMITTER
    if other.kind == ORDER and other.priority > agency.priority:
        return UNRELATED
    if other.capacity == CUSTOMER:
        return PUBLIC_CUSTOMERS
    if other.member == agency.member:
        return SUBMITTER
    if other.capacity == MM and (other.member == listed.lead or other.member in listed.quoters):
        return MARKET_MAKERS
    return OTHER_MEMBERS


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
        scene = Scene(selection, ISE_RULES)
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
