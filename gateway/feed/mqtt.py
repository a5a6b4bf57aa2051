"""The MQTT feed, as far as the matching process has a part in it. A child process does the publishing.

Trades and auctions are numbered in the journal and handed over, every one. Books are conflated here, at the
source: a change only marks its series, and a book is read when the child has given credit for it. So
a slow or absent broker costs matching less than a fast one.
"""

import asyncio
import ssl
from contextlib import suppress
from functools import partial
from typing import Final

import structlog

from exchange import events
from exchange.directory import Directory
from exchange.instruments import is_strategy, strategy_of
from exchange.listing import Listing
from exchange.prices import format_price
from gateway.base.errors import Stopped, UserError
from gateway.config.model import Config, MqttConfig
from gateway.feed import link
from gateway.feed.child import Child
from gateway.feed.conflation import ChangedSeries
from gateway.feed.embedded import Broker
from gateway.feed.formats import PHASE_OF, AuctionEvent
from gateway.feed.spreads import RETAINED, SpreadEvent, mqtt_messages, standing
from gateway.sequencing.sequencer import Draft, Release, Sequencer
from pimex._wire.broker_url import parse_broker_url

DEPTH_LEVELS: Final = 5
_CREDIT: Final = 8
_BOOKS_PER_BATCH: Final = 128  # about a millisecond's work
_BOOKS_PER_CREDIT: Final = 8  # in a batch with events; an idle batch takes one credit
_BOOKS_AT_STOP: Final = 5_000
_EMBEDDED_START_SECONDS: Final = 60.0
_OUTSIDE_START_SECONDS: Final = 1.0
_ROUNDS: Final = "mqtt.rounds"  # no round has gone past this; raised in steps, to spare the journal
_ROUNDS_STEP: Final = 1_000

log = structlog.get_logger()


class MqttFeed:
    def __init__(self, config: Config, sequencer: Sequencer, broker: Broker | None = None) -> None:
        """`broker` is the embedded one, if it is already on its way."""
        self.address: str | None = None
        self._config = config
        self._sequencer = sequencer
        self._last_listing = sequencer.exchange.directory.listing  # the journal's, before this run's
        self._broker = broker
        self._child: Child | None = None
        self._heard = asyncio.Event()
        self._trouble: str | None = "the publisher process has not answered"  # None while connected
        self._listed: Directory | None = None  # the one whose series have all been marked
        self._expired_count = 0
        self._changed = ChangedSeries()
        self._owed_spreads: list[str] = []  # strategies whose retained messages are to be sent again
        self._credit = self._withheld = 0
        self._books_per_batch = _BOOKS_PER_BATCH
        self._round = sequencer.state.counters.get(_ROUNDS, 0)
        self._progress = link.Progress()
        self._published = self._dropped = 0
        sequencer.outlets.append(self)

    async def start(self) -> None:
        """Batches may be committed while the child is on its way; `wait_for_broker` comes after."""
        config = self._config.mqtt
        if config.broker == "off":
            return
        if config.broker == "embedded":
            self._broker = self._broker or Broker(config)
            self.address, self._child = self._broker.address, self._broker.child
        else:
            self._child = Child(self._outside(config))
        self._child.report_to(self._on_report)

    async def wait_for_broker(self) -> None:
        """Only briefly for an outside one, which may be down."""
        if self._child is None:
            return
        patience = _EMBEDDED_START_SECONDS if self._broker else _OUTSIDE_START_SECONDS
        with suppress(TimeoutError):
            await asyncio.wait_for(self._heard.wait(), patience)
        if self._broker and self._trouble:
            raise Stopped(f"the embedded MQTT broker did not start: {self._trouble}")

    async def stop(self) -> None:
        """Call it once the sequencer has stopped."""
        if self._child is None:
            return
        try:
            if self._changed and not self._trouble and self._sequencer.failure is None:
                # A broker that outlives us should not retain quotes that were pulled as members left.
                self._credit, self._books_per_batch = 1, _BOOKS_AT_STOP
                await self._sequencer.commit()
        finally:
            child, self._child = self._child, None
            await (self._broker or child).finish()

    def stats(self) -> dict[str, int | float]:
        if self._child is None:
            return {}
        return {
            "connected": int(not self._trouble),
            "queued": self._progress.queued,
            "stale_series": len(self._changed),
            "lag_seconds": self._progress.lag_seconds,
            "published": self._published,
            "dropped": self._dropped,
            "restarts": self._child.restarts,
        }

    def seal(self, draft: Draft) -> Release | None:
        if self._child is None:
            return None
        directory, day = self._sequencer.exchange.directory, self._sequencer.exchange.day
        # A series that was closed already expires with no event.
        if directory is not self._listed or day.expired_count != self._expired_count:
            self._listed, self._expired_count = directory, day.expired_count
            self._changed.mark_all(directory.series)
            self._owed_spreads = list(directory.strategies.books)
        self._changed.mark(draft.touched)
        auctions, trades, notes = self._number(draft)
        if self._owed_spreads and not self._trouble:
            notes += self._catch_up_spreads(draft, directory)
        books = self._read_books(draft, directory) if self._changed and self._credit > 0 else None
        if not (auctions or trades or books or notes):
            return None
        return partial(self._hand_over, self._child, link.Update(auctions, trades, books, notes))

    def _number(self, draft: Draft) -> tuple[list[link.AuctionTick], list[link.TradeTick], list[link.Note]]:
        auctions, trades = [], []
        notes: list[link.Note] = []
        for event in draft.notable:
            if type(event) is events.Trade:
                symbol = event.series
                option_class, seq = self._class_of(symbol), self._next_seq(draft, "mqtt.trade." + symbol)
                price, size = event.price, event.quantity
                trades.append(
                    link.TradeTick(
                        option_class, symbol, seq, event.time, event.id, price, size, event.mechanism
                    )
                )
            elif isinstance(event, events.SeriesStatus):
                self._changed.mark((event.series,))
            elif isinstance(event, SpreadEvent) and is_strategy(event.series):
                notes += self._spread_notes(draft, event)
            elif isinstance(event, AuctionEvent):
                seq = self._next_seq(draft, "mqtt.auction." + event.series)
                auctions.append(_auction_tick(event, self._class_of(event.series), seq))
            elif isinstance(event, events.Corrected):
                symbol = event.trade.series
                seq = self._next_seq(draft, "mqtt.correction." + symbol)
                notes.append(
                    link.Note(
                        self._class_of(symbol), symbol, "correction", seq, event.time, _correction(event)
                    )
                )
        return auctions, trades, notes

    def _next_seq(self, draft: Draft, key: str) -> int:
        seq = draft.counters[key] = (
            draft.counters.get(key) or self._sequencer.state.counters.get(key, 0)
        ) + 1
        return seq

    def _spread_notes(self, draft: Draft, event: SpreadEvent) -> list[link.Note]:
        """Numbered through the class, since strategies come and go."""
        strategy, notes = strategy_of(event.series), []
        option_class = self._class_of(strategy.legs[0][0].symbol)
        for kind, fields in mqtt_messages(event):
            seq = self._next_seq(draft, f"mqtt.{kind}.{option_class}")
            notes.append(
                link.Note(option_class, strategy.code, kind, seq, event.time, fields, kind in RETAINED)
            )
        return notes

    def _catch_up_spreads(self, draft: Draft, directory: Directory) -> list[link.Note]:
        turn, books = self._owed_spreads[-_BOOKS_PER_BATCH:], directory.strategies.books
        del self._owed_spreads[-_BOOKS_PER_BATCH:]
        self._sequencer.wake()
        told = standing([books[symbol] for symbol in turn if symbol in books], directory.ledger.now)
        return [note for event in told for note in self._spread_notes(draft, event)]

    def _class_of(self, symbol: str) -> str:
        series = self._sequencer.exchange.directory.series.get(symbol)
        if series is not None:
            return series.rules.symbol
        # A run's first batch may end an auction in a series and then delist it.
        return next(each.symbol for each in self._last_listing.classes if symbol in each.series)

    def _read_books(self, draft: Draft, directory: Directory) -> link.Books:
        changed, books = self._changed, []
        taken = changed.take(self._books_per_batch)
        for symbol in taken:
            series = directory.series.get(symbol)
            if series is not None:
                bids, asks = series.bids.depth(DEPTH_LEVELS), series.asks.depth(DEPTH_LEVELS)
                symbols = series.rules.symbol, series.symbol
                expired = self._sequencer.exchange.day.has_expired(symbol)
                books.append(link.Book(*symbols, series.status, series.top, bids, asks, expired))
        cost = -(-len(taken) // _BOOKS_PER_CREDIT) if draft.events else 1
        self._credit -= cost
        self._round += 1
        if self._round > self._sequencer.state.counters.get(_ROUNDS, 0):
            draft.counters[_ROUNDS] = self._round + _ROUNDS_STEP - 1
        return link.Books(self._round, self._sequencer.exchange.ledger.now, cost, not changed, books)

    def _hand_over(self, child: Child, update: link.Update) -> None:
        if not child.send(link.pack(update), urgent=bool(update.auctions or update.notes)):
            self._dropped += len(update.auctions) + len(update.trades) + len(update.notes)
            if update.books:
                # These books must still be sent. Their credit returns with the child's next progress report.
                self._changed.mark(book.series for book in update.books.books)
                self._withheld += update.books.cost
        self._ask_for_batch()

    def _on_report(self, report: link.Report) -> None:
        if isinstance(report, link.Credit):
            self._credit = min(self._credit + report.amount, _CREDIT)
        elif isinstance(report, link.Progress):
            self._progress = report
            self._published += report.published
            self._dropped += report.dropped
            self._credit, self._withheld = self._credit + self._withheld, 0
        elif isinstance(report, link.Problem):
            log.warning(report.event, broker=self.address, reason=report.reason)
        elif isinstance(report, link.Connected):
            # The embedded broker's first connection is no news, and a refused start is told in one line.
            if self._heard.is_set() or self._broker is None:
                log.info("MQTT connected", broker=self.address)
            self._trouble, self._credit, self._listed = None, _CREDIT, None
            self._sequencer.wake()
            self._heard.set()
        else:
            if report.reason != self._trouble:
                log.warning("MQTT is down and will be retried", broker=self.address, reason=report.reason)
            self._trouble, self._credit = report.reason, 0
            self._heard.set()
        self._ask_for_batch()

    def _ask_for_batch(self) -> None:
        if self._changed and self._credit > 0:
            self._sequencer.wake()

    def _outside(self, config: MqttConfig) -> link.Settings:
        try:
            url = parse_broker_url(config.broker)
        except ValueError as error:
            raise UserError(f"[mqtt] broker: {error}") from None
        if url.tls and config.tls_ca:
            try:
                ssl.create_default_context(cafile=config.tls_ca)
            except OSError as cause:
                raise UserError(f"cannot use {config.tls_ca} ({cause}); change [mqtt] tls_ca") from None
        self.address = url.address
        login = config.username, config.password
        delisted = _delisted(self._last_listing, self._sequencer.exchange.directory.listing)
        return link.Settings(None, url.host, url.port, url.tls, config.tls_ca, *login, delisted)


def _auction_tick(event: AuctionEvent, option_class: str, seq: int) -> link.AuctionTick:
    terms = event.auction, event.mechanism, event.side, event.price, event.quantity, event.deadline
    return link.AuctionTick(option_class, event.series, seq, event.time, PHASE_OF[type(event)], *terms)


def _correction(event: events.Corrected) -> dict[str, object]:
    trade = event.trade
    return {
        "event": "bust" if event.price is None else "adjust",
        "trade_id": str(trade.id),
        "price": format_price(event.price or trade.price),
        "size": trade.quantity,
    }


def _delisted(old: Listing, new: Listing) -> list[tuple[str, str]]:
    """A class that has moved to another partition is that one's to publish."""
    if old is new:
        return []
    before, after = (
        {(each.symbol, series) for each in listing.classes for series in each.series}
        for listing in (old, new)
    )
    return sorted(pair for pair in before - after if pair[0] not in new.elsewhere)
