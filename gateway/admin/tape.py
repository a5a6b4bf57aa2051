"""What the console shows of the recent past: trades, auctions, and the orders held for someone to work.

It hears each batch once and keeps the events as they are; all formatting waits until somebody asks. It is
memory only, so after a restart it begins with what is still live.
"""

from bisect import bisect_left
from collections import Counter, deque
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile
from typing import Final

from msgspec.structs import replace

from exchange.auctions.auction import AuctionState
from exchange.directory import Directory
from exchange.events import (
    AuctionEnded,
    AuctionStarted,
    AuctionUpdated,
    Corrected,
    DayStarted,
    Event,
    Held,
    SpreadCorrected,
    SpreadTrade,
    Trade,
)
from exchange.instruments import is_strategy, strategy_of
from exchange.order import Order
from exchange.spreads.terms import net_price
from exchange.terms import AGENCY, BUY, LINKAGE, MANUAL, NO_PRICE, AuctionKind, Location, Side
from gateway.sequencing.sequencer import Draft, Release

MAX_TRADES: Final = 10_000
MAX_SPREAD_TRADES: Final = 1_000
MAX_ENDED_AUCTIONS: Final = 200
MAX_AUCTION_FILLS: Final = 100
_HELD_SLACK: Final = 1_000


@dataclass(slots=True)
class AuctionRecord:
    id: int
    mechanism: AuctionKind
    series: str
    side: Side
    price: int
    quantity: int
    deadline: int
    member: str
    started: int
    best_price: int
    best_size: int
    national: int | None = None  # the NBBO's price for the agency order when the auction began
    fills: list[Trade | SpreadTrade] = field(default_factory=list)  # the first few; the totals count them all
    filled: int = 0
    value: int = 0
    ended: AuctionEnded | None = None


class Tape:
    def __init__(self, directory: Directory) -> None:
        self.latest: dict[str, tuple[int, int]] = {}  # by series: the id and price of its last trade
        self.volume: Counter[str] = Counter()
        self.running: dict[int, AuctionRecord] = {}
        self.ended: deque[AuctionRecord] = deque(maxlen=MAX_ENDED_AUCTIONS)
        self._trades: deque[Trade] = deque(maxlen=MAX_TRADES)
        self._spread_trades: deque[SpreadTrade] = deque(maxlen=MAX_SPREAD_TRADES)
        self._ledger = ledger = directory.ledger
        self._held = {
            order.id: ""
            for series in directory.series.values()
            if series.has_parked()
            for place in (MANUAL, LINKAGE)
            for order in series.parked(place)
        }
        self._prune_at = len(self._held) + _HELD_SLACK
        for _, state in ledger.tables.open("auctions", AuctionState).items():
            agency = ledger.orders[state.agency_id]
            terms = (state.side, state.price, state.quantity, state.deadline, agency.member, agency.time)
            self.running[state.id] = AuctionRecord(
                state.id, state.mechanism, agency.series, *terms, state.best_price, state.best_size
            )

    def seal(self, draft: Draft) -> Release | None:
        """Nobody waits for the tape, so it is written after the members' reports have left."""
        return partial(self._record, draft.notable) if draft.notable else None

    def _record(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Trade:
                self._trades.append(event)
                self.latest[event.series] = (event.id, event.price)
                self.volume[event.series] += event.quantity
                if event.auction:
                    self._note_fill(event)
            else:
                self._note(event)
        if len(self._held) > self._prune_at:
            self._prune()

    def trades(self, series: str, most: int, after: int) -> list[Trade]:
        """The trades with an id above `after`, newest first."""
        latest = self.latest.get(series)
        if latest is None or latest[0] <= after:
            return []
        newer = takewhile(lambda trade: trade.id > after, reversed(self._trades))
        return list(islice((trade for trade in newer if trade.series == series), most))

    def spread_trades(self, symbol: str) -> list[SpreadTrade]:
        """The last few, newest first."""
        return list(islice((each for each in reversed(self._spread_trades) if each.series == symbol), 50))

    def find_auction(self, auction_id: int) -> AuctionRecord | None:
        return self.running.get(auction_id) or next((a for a in self.ended if a.id == auction_id), None)

    def held(self, place: Location) -> list[tuple[Order, str]]:
        """Oldest first, each with the reason, if it was given in this run."""
        self._prune()
        orders = ((self._ledger.orders[order_id], reason) for order_id, reason in self._held.items())
        return sorted(
            (held for held in orders if held[0].location == place), key=lambda held: held[0].priority
        )

    def _note_fill(self, trade: Trade | SpreadTrade) -> None:
        record = self.running.get(trade.auction)
        # Leftover responses may trade with the order that ended a PIM: that is not the auction's fill.
        if record is not None and AGENCY in (trade.incoming.kind, trade.resting and trade.resting.kind):
            record.filled += trade.quantity
            record.value += trade.quantity * trade.price
            if len(record.fills) < MAX_AUCTION_FILLS:
                record.fills.append(trade)

    def _note(self, event: Event) -> None:
        if isinstance(event, AuctionStarted):
            terms = (event.side, event.price, event.quantity, event.deadline, event.member, event.time)
            quoted = event.national_ask if event.side == BUY else event.national_bid
            national = None if quoted == NO_PRICE or is_strategy(event.series) else quoted
            self.running[event.auction] = AuctionRecord(
                event.auction, event.mechanism, event.series, *terms, event.price, event.quantity, national
            )
        elif isinstance(event, AuctionUpdated) and (record := self.running.get(event.auction)):
            record.best_price, record.best_size = event.price, event.quantity
        elif isinstance(event, AuctionEnded) and (record := self.running.pop(event.auction, None)):
            record.ended = event
            self.ended.append(record)
        elif isinstance(event, SpreadTrade):
            self._spread_trades.append(event)
            self._note_fill(event)
        elif isinstance(event, SpreadCorrected):
            self._correct_spread(event)
        elif isinstance(event, Corrected):
            self._correct(event)
        elif isinstance(event, Held):
            self._held[event.order.id] = event.reason
        elif isinstance(event, DayStarted):
            self.volume.clear()

    def _correct(self, event: Corrected) -> None:
        """A busted trade leaves the tape."""
        symbol, trade_id = event.trade.series, event.trade.id
        at = bisect_left(self._trades, trade_id, key=lambda trade: trade.id)
        if at < len(self._trades) and self._trades[at].id == trade_id:
            if event.price is None:
                del self._trades[at]
            else:
                self._trades[at] = replace(self._trades[at], price=event.price)
        if event.price is None:
            self.volume[symbol] = max(0, self.volume[symbol] - event.trade.quantity)
        if symbol in self.latest and self.latest[symbol][0] == trade_id:
            last = self.trades(symbol, 1, 0)
            del self.latest[symbol]
            if last:
                self.latest[symbol] = last[0].id, last[0].price

    def _correct_spread(self, event: SpreadCorrected) -> None:
        for at, trade in enumerate(self._spread_trades):
            if trade.id == event.trade.id:
                del self._spread_trades[at]
                if event.prices is not None:
                    price = net_price(strategy_of(trade.series), list(event.prices))
                    self._spread_trades.insert(at, replace(trade, price=price))
                return

    def _prune(self) -> None:
        live = self._ledger.orders
        self._held = {
            order_id: reason
            for order_id, reason in self._held.items()
            if order_id in live and live[order_id].location in (MANUAL, LINKAGE)
        }
        self._prune_at = 2 * len(self._held) + _HELD_SLACK
