"""What one rulebook made of the input, and the counting of a run's events into it.

Each run numbers its own orders, so they are matched between runs by member and first ClOrdID.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Final, NamedTuple

from exchange import commands, events
from exchange.instruments import Ticker, is_strategy, parse_instrument
from exchange.order import Order
from exchange.reports.executions import Executions
from exchange.scenario.corrected import CorrectedTrades
from exchange.scenario.quality import Arrival, Nbbo, Quality, is_marketable
from exchange.scenario.steps import Lot
from exchange.terms import AGENCY, ORDER

CONTRACTS: Final = "contracts"
SHARES: Final = "shares"
TOTALS: Final = ("trades", "volume", "volume filled away")


def unit_of(series: str) -> str:
    return SHARES if isinstance(parse_instrument(series), Ticker) else CONTRACTS


class Interest(NamedTuple):
    case: str  # a scenario's title, or a recorded day's date
    member: str
    order: str
    series: str  # empty in a scenario that has only one
    side: str


class Request(NamedTuple):
    number: int  # its place in the input
    case: str
    text: str


class Result:
    """Sizes are kept by unit, since shares and contracts do not add up."""

    def __init__(self) -> None:
        self.fills: defaultdict[Interest, Counter[int]] = defaultdict(Counter)
        self.refusals: dict[Request, str] = {}
        self.sent_to_book: dict[Request, Lot] = {}
        self.dropped: dict[Request, str] = {}  # the instructions that a cross went without
        self.totals: Counter[tuple[str, str]] = Counter()  # by measure and unit
        self.volumes: Counter[tuple[str, str]] = Counter()  # by member and unit
        self.quality: defaultdict[tuple[str, str], Quality] = defaultdict(Quality)  # by capacity and unit


class Tally:
    """Counts the events of one exchange, which it must be shown in order."""

    def __init__(
        self,
        result: Result,
        interest: Callable[[Order], Interest],
        unit: Callable[[str], str | None],
        corrections: Iterable[events.Corrected] = (),
    ) -> None:
        """`unit` is of a series, and None for one that is not being counted."""
        self._result, self._interest, self._unit = result, interest, unit
        self._nbbo, self._executions = Nbbo(), Executions()
        self._corrected = CorrectedTrades(corrections)
        self._arrivals: dict[int, Arrival] = {}  # by the id of a live order
        self._agency: tuple[str, str] | None = None

    def send_to_book(self, request: Request, order: commands.NewOrder) -> None:
        """Call it before adding the events of this order, which stands in for an auction."""
        if self._unit(order.series):
            self._result.sent_to_book[request] = Lot(order.price or None, order.quantity)
            self._agency = order.member, order.client_id

    def add(self, event: events.Event) -> None:
        if isinstance(event, events.Accepted | events.Replaced):
            self._arrive(event.order)
        elif isinstance(event, events.Cancelled):
            self._arrivals.pop(event.order.id, None)
        elif isinstance(event, events.Trade):
            if unit := self._unit(event.series):
                lots = self._corrected.standing(event)
                if lots:
                    self._result.totals["trades", unit] += self._executions.is_new(event)
                    self._result.totals["volume", unit] += sum(size for _, size in lots)
                for order in (event.incoming, event.resting):
                    self._fill(order, lots, unit, event.mechanism == "opening")
        elif isinstance(event, events.AwayFill):
            if unit := self._unit(event.order.series):
                self._result.totals["volume filled away", unit] += event.quantity
                self._fill(event.order, [(event.price, event.quantity)], unit, False)
        else:
            self._nbbo.follow(event)

    def _arrive(self, order: Order) -> None:
        if arrival := self._arrivals.get(order.id):
            arrival.resize(order.quantity)
            if not order.leaves:
                del self._arrivals[order.id]
        elif is_strategy(order.series):
            return  # it has no NBBO, and its fills are counted leg by leg
        elif order.leaves and order.kind in (ORDER, AGENCY) and (unit := self._unit(order.series)):
            nbbo = self._nbbo.of(order.series)
            is_agency = order.kind == AGENCY or (order.member, order.client_id) == self._agency
            self._agency = None
            if is_agency or is_marketable(order, *nbbo):
                self._arrivals[order.id] = Arrival(order, *nbbo, self._result.quality[order.capacity, unit])

    def _fill(self, order: Order, lots: list[tuple[int, int]], unit: str, in_opening: bool) -> None:
        arrival = self._arrivals.get(order.id) if order.leaves else self._arrivals.pop(order.id, None)
        for price, size in lots:
            self._result.fills[self._interest(order)][price] += size
            self._result.volumes[order.member, unit] += size
            if arrival:
                arrival.fill(price, size, in_opening)
