"""Turns the batches that concern an order into the steps of its story."""

from collections import deque
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from typing import Final

from exchange import commands, terms
from exchange import events as ev
from exchange.explain import wording
from exchange.explain.executions import (
    Deal,
    Execution,
    executions,
    parties,
    shortened,
    stake,
    stakes,
    standing,
)
from exchange.explain.rerun import Timed, Working, apply_watched, fork, with_ticks
from exchange.explain.story import Nbbo, Stake, Step, Story
from exchange.explain.what_if import would_have_won
from exchange.image import Image
from exchange.instruments import is_strategy, strategy_of
from exchange.market import Exchange
from exchange.order import Order
from exchange.prices import format_price
from exchange.series import oldest_first
from exchange.spreads.terms import own_price, own_terms
from exchange.times import iso_time

FIRST_STEPS: Final = 100
LAST_STEPS: Final = 400
_OTHER_RULES: Final = (
    "Today's rules give other events than the journal records for part of this story. "
    "That part is told as it was recorded, without its arithmetic, and may lack the NBBO."
)

Market = tuple[list[Nbbo], list[str]]


@dataclass
class Subject:
    """What a ClOrdID names. It is one order, or none if it was refused, or each side of a quote."""

    member: str
    client_id: str
    date: str
    orders: dict[int, str] = field(default_factory=dict)  # the series of each, by id


def orders_in(event: ev.Event) -> list[Order]:
    match event:
        case ev.Trade() | ev.SpreadTrade():
            return parties(event)
        case ev.Corrected():
            return [event.incoming, event.resting]
        case ev.SpreadCorrected():
            return list(event.orders)
    order: Order | None = getattr(event, "order", None)
    return [] if order is None else [order]


def ids_in(command: commands.Command | None, member: str) -> list[str]:
    """The ClOrdIDs that a request of this member has or refers to."""
    if getattr(command, "member", None) != member:
        return []
    if isinstance(command, commands.Cross):
        return [side.client_id for side in command.sides]
    return [getattr(command, name) for name in ("client_id", "original_id") if hasattr(command, name)]


class Narrator:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.names: set[str] = set()  # the ClOrdIDs that mean this order on the day being read
        self.live: dict[int, Order] = {}
        self._own = subject.orders
        self._watched = set(subject.orders.values())
        for symbol in filter(is_strategy, subject.orders.values()):
            self._watched.update(leg.symbol for leg, _ in strategy_of(symbol).legs)
        self._exchange: Exchange | None = None
        self._book: dict[int, Order] = {}  # the watched series' orders, up to the event being told
        self._latest: Order | None = None
        self._client_ids: dict[str, None] = {}
        self._ending = ""  # why it was cancelled or refused
        self._first: list[Step] = []
        self._last: deque[Step] = deque(maxlen=LAST_STEPS)
        self._count = 0
        self._differed = False

    def story(self) -> Story:
        subject, order = self.subject, self._latest
        outcome = wording.outcome_of(order, self._ending) if order else self._ending
        if order and order.kind == terms.QUOTE:
            outcome = "A quote, whose story is its trades"
        is_order = order is not None and order.kind not in (terms.QUOTE, "wheel")
        steps, notes = [*self._first, *self._last], [_OTHER_RULES] * self._differed
        if self._count > len(steps):
            notes.append(f"{self._count - len(steps)} steps after the first {FIRST_STEPS} are left out.")
        named = order.id if order and is_order else None, list(self._client_ids) or [subject.client_id]
        return Story(subject.member, subject.client_id, subject.date, outcome, *named, steps, notes)

    # Reading

    def begin_day(self, date: str) -> None:
        """ClOrdIDs are freed each day, but for those of live orders."""
        self.names = {order.client_id for order in self.live.values()}
        if date == self.subject.date:
            self.names.add(self.subject.client_id)

    def may_have_missed(self, events: list[ev.Event]) -> bool:
        """Whether others traded where the order waits, or its auction ended."""
        prices = {(order.series, order.price) for order in self.live.values()}
        auctions = {order.auction for order in self.live.values()} - {0}
        return any(
            event.auction in auctions or (event.series, event.price) in prices or event.mechanism == "opening"
            for event in events
            if isinstance(event, (ev.Trade, ev.SpreadTrade, ev.AuctionEnded))
        )

    def pass_over(self, timed: list[Timed], recorded: list[ev.Event]) -> None:
        """Keeps up with a batch that does not concern the order."""
        if self._exchange is not None:
            exchange = self._exchange
            if [event for each in timed for event in exchange.apply(*each)] == recorded:
                self._follow_changes(exchange)
            else:
                self.lose_track()

    def lose_track(self) -> None:
        """The next batch that is read starts from its recorded state."""
        self._exchange = None

    def read(self, before: Image, timed: list[Timed], recorded: list[ev.Event]) -> None:
        exchange = self._market(before)
        applied: list[Timed] = []
        done = 0
        command: commands.Command | None = None
        met: Market = [], []
        for each in with_ticks(exchange, timed):
            market = self._market_met(exchange, each[1])
            events, workings = apply_watched(exchange, each)
            if events != recorded[done : done + len(events)]:
                if each == timed[-1]:  # then all the events that are left are this command's
                    command, met = each[1], market
                break
            losers = self._losers(events)
            what_ifs = {}
            if losers:
                state = _state_after(before, applied)
                what_ifs = {order.auction: would_have_won(state, each, events, order) for order in losers}
            self._tell(each[1], events, market, workings, what_ifs)
            self._follow_changes(exchange)
            self._note_waiting(events)
            applied.append(each)
            done += len(events)
        else:
            if done == len(recorded):
                return
        told = self._count
        self._tell(command, recorded[done:], met, {}, {})
        self._differed |= self._count > told
        self.lose_track()

    def market_before(self, before: Image, symbol: str) -> Market:
        """As the next batch to be read finds it."""
        return wording.market_of(self._market(before), symbol)

    def refused_by_gateway(self, time: int, request: str, text: str, market: Market) -> None:
        nbbo, lines = market
        self._ending = self._ending if self._latest else f"Refused: {text}"
        details = ["The gateway refused it before the market saw it", *lines]
        self._add(time, "refused", f"Refused {request}: {text}", details, nbbo)

    def _market(self, before: Image) -> Exchange:
        if self._exchange is None:
            self._exchange = fork(before)
            self._book = {o.id: copy(o) for o in before.orders.values() if o.series in self._watched}
            self.live.clear()  # a quote goes without an event that names it
            for order in self._book.values():
                if order.id in self._own:
                    self._note_own(order)
        return self._exchange

    def _market_met(self, exchange: Exchange, command: commands.Command) -> Market:
        named = ids_in(command, self.subject.member)
        own = next(iter(self._own.values()), "")
        # An order's first ClOrdID is not known until it is accepted, so any in its series may be it.
        symbol: str | None = getattr(command, "series", None)
        if not named or not (self.names.intersection(named) or (own and self._latest is None)):
            return [], []
        return wording.market_of(
            exchange, symbol or (own_terms(self._latest).series if self._latest else own)
        )

    def _follow_changes(self, exchange: Exchange) -> None:
        changes = exchange.take_changes()
        exchange.take_touched()
        for order in changes.orders:
            if order.series in self._watched:
                self._book[order.id] = copy(order)
                if order.id in self._own and order.leaves:
                    self._note_own(self._book[order.id])
        for order_id in changes.gone:
            self._book.pop(order_id, None)
            self.live.pop(order_id, None)

    def _note_own(self, order: Order) -> None:
        self._latest = order
        self._client_ids[order.client_id] = None
        self.names.add(order.client_id)
        if order.leaves:
            self.live[order.id] = order
        else:
            self.live.pop(order.id, None)

    def _losers(self, events: list[ev.Event]) -> list[Order]:
        """The order, if it is a response that these events leave short."""
        responses = [order for order in self.live.values() if order.kind == terms.RESPONSE]
        if not responses:
            return []
        ended = {each.auction for each in events if isinstance(each, ev.AuctionEnded)}
        cut = {each.order.id for each in events if isinstance(each, ev.Cancelled)}
        return [order for order in responses if order.auction in ended and order.id in cut]

    # Telling

    def _add(
        self,
        time: int,
        kind: str,
        text: str,
        details: Iterable[str] = (),
        nbbo: Iterable[Nbbo] = (),
        interest: list[Stake] | None = None,
    ) -> None:
        rows, more = shortened(interest or [])
        step = Step(iso_time(time), kind, text, [*details, *more], list(nbbo), rows)
        (self._first if self._count < FIRST_STEPS else self._last).append(step)
        self._count += 1

    def _tell(
        self,
        command: commands.Command | None,
        events: list[ev.Event],
        market: Market,
        workings: dict[int, list[Working]],
        what_ifs: dict[int, list[str]],
    ) -> None:
        found = executions(events)
        auctions = {order.auction for order in self.live.values() if order.location == terms.AUCTION}
        for at, event in enumerate(events):
            own = [order for order in orders_in(event) if order.id in self._own]
            if at in found:
                self._tell_execution(found[at], auctions, workings)
            elif isinstance(event, ev.Refused):
                self._tell_refusal(command, event, bool(own), market)
                continue
            elif isinstance(event, ev.AuctionStarted | ev.AuctionEnded) and event.auction in auctions:
                self._tell_auction(event, what_ifs.get(event.auction, []))
            elif isinstance(event, ev.MassCancelled) and self._is_named(event.member, [event.client_id]):
                self._ending = f"A mass cancel, which cancelled {event.count}"
                self._add(event.time, "cancelled", self._ending)
            elif own:
                self._tell_change(event, own[0], market)
            for order in orders_in(event):
                if order.kind != terms.LEG and order.series in self._watched:
                    self._book[order.id] = order
                    if not order.leaves:
                        del self._book[order.id]
                    if order.id in self._own:
                        self._note_own(order)
                        if isinstance(event, ev.Accepted) and order.auction:
                            auctions.add(order.auction)

    def _is_named(self, member: str, client_ids: list[str]) -> bool:
        return member == self.subject.member and not self.names.isdisjoint(client_ids)

    def _tell_refusal(
        self, command: commands.Command | None, event: ev.Refused, own: bool, market: Market
    ) -> None:
        if own or self._is_named(event.member, [event.client_id, *ids_in(command, event.member)]):
            request = wording.describe_request(command, event.client_id)
            self._ending = self._ending if self._latest else f"Refused: {event.text}"
            self._add(event.time, "refused", f"Refused {request}: {event.text}", market[1], market[0])

    def _tell_change(self, event: ev.Event, order: Order, market: Market) -> None:
        nbbo, lines = market
        time, old = event.time, self._book.get(order.id)
        match event:
            case ev.Accepted():
                joined = f", in auction {order.auction}" if order.auction else ""
                text = f"Accepted {order.client_id} as order {order.id}: {wording.describe(order)}{joined}"
                self._add(time, "accepted", text, lines, nbbo)
            case ev.Replaced():
                place = "kept" if old and old.priority == order.priority else "lost"
                text = f"Replaced {event.original_id} with {order.client_id}: {wording.describe(order)}"
                self._add(time, "replaced", f"{text}; it {place} its time priority", lines, nbbo)
            case ev.Repriced():
                self._add(time, "repriced", f"Repriced to {_price(order, order.price)}: {event.reason}")
            case ev.Triggered():
                self._add(time, "triggered", "Triggered: a trade, or this exchange's quote, reached its stop")
            case ev.Cancelled():
                self._ending = event.reason
                asked = f" (request {event.request_id})" if event.request_id else ""
                # Busted size is neither filled nor left, so only the order as it was can tell.
                size = old.leaves if old else order.quantity - order.filled
                text = f"{order.ended.capitalize()} {size}: {event.reason}{asked}"
                self._add(time, order.ended, text)
            case ev.Held():
                self._add(time, "held", f"Held {wording.PLACES[event.location]}: {event.reason}")
            case ev.LinkageSent():
                deal = f"{event.quantity} at {format_price(event.price)}"
                self._add(time, "linkage", f"Sent {deal} to {event.market}, in Linkage round {event.round}")
            case ev.AwayFill():
                deal = f"{_verb(order)} {event.quantity} at {format_price(event.price)}"
                self._add(time, "fill", f"{deal} on {event.market}, through Linkage (trade {event.id})")
            case ev.Corrected() if order.kind != terms.LEG:
                new = None if event.price is None else f"to {format_price(event.price)}"
                self._tell_correction(time, event.trade, order, new)
            case ev.SpreadCorrected():
                legs = event.prices and f"to leg prices of {', '.join(map(format_price, event.prices))}"
                self._tell_correction(time, event.trade, order, legs or None)

    def _tell_correction(self, time: int, trade: Deal, order: Order, new: str | None) -> None:
        deal = f"trade {trade.id}, {trade.quantity} at {_price(order, trade.price)}"
        if new is None:
            self._ending = self._ending or "a trade was busted"
            self._add(time, "busted", f"The operator busted {deal}")
        else:
            self._add(time, "adjusted", f"The operator adjusted {deal}, {new}")

    def _tell_auction(self, event: ev.AuctionStarted | ev.AuctionEnded, what_ifs: list[str]) -> None:
        name = f"Auction {event.auction} ({wording.MECHANISMS.get(event.mechanism, event.mechanism)})"
        if isinstance(event, ev.AuctionStarted):
            span = (event.deadline - event.time) // terms.MS
            self._add(event.time, "auction-started", f"{name} started, for {span} ms")
        else:
            by = f", from {event.ended_by}" if event.ended_by else ""
            text = f"{name} for {event.quantity} ended: {wording.ENDINGS[event.ending]}{by}"
            self._add(event.time, "auction-ended", text, what_ifs)

    def _tell_execution(
        self, execution: Execution, auctions: set[int], workings: dict[int, list[Working]]
    ) -> None:
        first = execution[0][1]
        if first.series not in self._watched:
            return
        mine = [(t, order) for _, t in execution for order in parties(t) if order.id in self._own]
        waiting = [order for order in self.live.values() if order.series == first.series]
        order = mine[0][1] if mine else waiting[0] if waiting else None
        if order is None:
            return
        opening = first.mechanism == "opening"
        side = order.side if opening else terms.OPPOSITE[first.incoming.side]
        stood = standing(first, side, self._book.values())
        if not (mine or first.auction in auctions or any(each.id in self._own for each in stood)):
            return
        rows = stakes(execution, side, stood, workings, self._own) if first.resting else []
        price, total = _price(order, first.price), sum(trade.quantity for _, trade in execution)
        how = wording.MECHANISMS.get(first.mechanism, first.mechanism)
        taker = first.incoming
        whole = f"{total} traded" if opening else f"{taker.member}'s {taker.client_id} took {total}"
        if not mine:
            self._add(first.time, "missed", f"Got none at {price} ({how}), where {whole}", interest=rows)
            return
        ids = ", ".join(str(trade.id) for trade, _ in mine[:10]) + ", ..." * (len(mine) > 10)
        got, leg = sum(trade.quantity for trade, _ in mine), order.kind == terms.LEG
        text = f"{_verb(order)} {got}{f' {first.series}' * leg} at {price} ({how}, trade {ids})"
        if order is not taker or opening:
            text += f", where {whole}"
        details = [_legs(trade) for trade, _ in mine[:10] if isinstance(trade, ev.SpreadTrade)]
        self._add(first.time, "leg-fill" if leg else "fill", text, details, interest=rows)

    def _note_waiting(self, events: list[ev.Event]) -> None:
        """Says where an order that has just been entered came to rest, and beside whom."""
        entering = ev.Accepted | ev.Replaced | ev.Triggered
        entered = {each.order.id: each.time for each in events if isinstance(each, entering)}
        for order in self.live.values():
            if order.id in entered and order.location in (terms.BOOK, terms.CALL, terms.UNTRIGGERED):
                place = order.series, order.side, order.price, terms.BOOK
                beside = [o for o in self._book.values() if (o.series, o.side, o.price, o.location) == place]
                rows = [stake(each, self._own) for each in sorted(beside, key=oldest_first)]
                text = f"{order.leaves} left to wait {wording.PLACES[order.location]}"
                self._add(entered[order.id], "waiting", text, interest=rows * (order.location == terms.BOOK))


def _state_after(before: Image, applied: list[Timed]) -> Image:
    exchange = fork(before)
    for each in applied:
        exchange.apply(*each)
    return exchange.image()


def _price(order: Order, price: int) -> str:
    return format_price(price if order.kind == terms.LEG else own_price(order, price))


def _verb(order: Order) -> str:
    side = order.side if order.kind == terms.LEG else own_terms(order).side
    return "Bought" if side == terms.BUY else "Sold"


def _legs(trade: ev.SpreadTrade) -> str:
    legs = zip(strategy_of(trade.series).legs, trade.legs, strict=True)
    prices = ", ".join(f"{leg.symbol} at {format_price(fill.price)}" for (leg, _), fill in legs)
    return f"Trade {trade.id} ({trade.reason}): {prices}"
