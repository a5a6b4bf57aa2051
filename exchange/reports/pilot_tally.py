"""The counting behind the pilot report: a month's orders, trades and PIMs in the ISE classes."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Final

from exchange.events import Accepted, AuctionEnded, AuctionStarted, Trade
from exchange.listing import ClassListing
from exchange.order import Order
from exchange.reports.executions import Executions
from exchange.reports.history import Scene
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


class PilotTally:
    """A PIM counts, with all its trades, in the month that it began."""

    def __init__(self, scene: Scene, months: defaultdict[str, Month]) -> None:
        self._scene = scene
        self._months = months
        self._running: dict[int, _Pim] = {}
        self._executions = Executions()

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Accepted: self._on_accepted,
            Trade: self._on_trade,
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

    def _on_trade(self, trade: Trade) -> None:
        """A quote is no order: its trade represents the order that it met, or none if it met a quote."""
        order = trade.incoming
        if order.kind == QUOTE and trade.resting.kind != QUOTE:
            order = trade.resting
        small = order.kind != QUOTE and order.quantity < SMALL
        trades = int(self._executions.is_new(trade))
        if trade.mechanism == "pim" and order.kind == AGENCY:
            pim = self._running.get(trade.auction)
            month = pim.month if pim else None
            if pim:
                _count_pim_trade(pim, trade, trades, small)
        else:
            month = self._month(trade.series, order.member)
        if month:
            month.trades.add(trades, small)
            month.contracts.add(trade.quantity, small)

    def _on_end(self, end: AuctionEnded) -> None:
        pim = self._running.pop(end.auction, None)
        if pim is None:
            return
        endings = pim.month.endings[end.ending]
        endings.all.add(pim.outcome)
        if end.ended_by:
            elapsed = end.time - pim.start.time
            endings.by_own_firm += self._scene.affiliated(pim.start.member, end.ended_by)
            endings.by_tenth[elapsed // (100 * MS)] += 1
            for limit in WITHIN_MS:
                if elapsed <= limit * MS:
                    endings.within_ms[limit].add(pim.outcome)


def _count_pim_trade(pim: _Pim, trade: Trade, trades: int, small: bool) -> None:
    """`trades` is 0 if this allocation only adds to a trade that has been counted."""
    month, start = pim.month, pim.start
    month.pim_trades.add(trades, small)
    month.pim_contracts.add(trade.quantity, small)
    national = start.national_ask if start.side == BUY else start.national_bid
    improvement = abs(national - trade.price) if national else None
    month.trades_by_improvement[improvement] += trades
    month.contracts_by_improvement[improvement] += trade.quantity
    if improvement is not None:
        pim.outcome.add(Outcomes(0, trade.quantity, improvement * trade.quantity))
    if small:
        party = _party(trade.resting, trade.incoming, pim.listed)
        month.small_contracts_by_spread_and_party[pim.spread, party] += trade.quantity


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
