"""Prometheus metrics. Counts are updated once a batch; everything else is read only at a scrape."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Final

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from exchange.events import Accepted, AuctionEnded, AuctionStarted, Event, Quoted, Refused, Trade
from exchange.terms import LINKAGE, MANUAL, SECOND
from gateway.admin.tape import Tape
from gateway.base.output import dropped_lines, log_trouble
from gateway.feed.mqtt import MqttFeed
from gateway.feed.udp import UdpFeed
from gateway.fix.acceptor import Acceptor
from gateway.sequencing.sequencer import Draft, Release, Sequencer

STUCK_AFTER_S: Final = 2.0

_MAX_UNTALLIED: Final = 1_000  # events are counted in bulk, since each update of a Counter is slow
_SECONDS: Final = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5)
_COMMANDS: Final = (0, 1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 2_500)
_COUNTED: Final = (
    (Accepted, "orders", "Orders accepted"),
    (Refused, "refusals", "Commands refused"),
    (Quoted, "quotes", "Quotes entered or pulled"),
    (Trade, "trades", "Trades"),
    (AuctionStarted, "auctions", "Auctions started"),
)
_FEED_LEVELS: Final = ("connected", "queued", "lag_seconds", "next_seq", "stale_series")
"""Those of a feed's figures that are gauges. The others are running counts."""


def journal_wait(sequencer: Sequencer) -> float:
    """How long the append under way has taken, in seconds."""
    since = sequencer.appending_since
    return 0.0 if since is None else time.perf_counter() - since


def health(sequencer: Sequencer) -> str:
    if sequencer.failure:
        return "stopped"
    if journal_wait(sequencer) > STUCK_AFTER_S:
        return "stuck"
    return "clock-behind" if sequencer.clock.wrong else "ok"


class _Histogram:
    """prometheus_client's Histogram takes two locks and scans its buckets: too slow for every batch."""

    def __init__(self, name: str, text: str, bounds: tuple[float, ...]) -> None:
        self._name, self._text, self._bounds = f"pimex_{name}", text, bounds
        self._counts = [0] * (len(bounds) + 1)
        self._sum = 0.0

    def observe(self, value: float) -> None:
        self._counts[bisect_left(self._bounds, value)] += 1
        self._sum += value

    def collect(self) -> Iterator[Metric]:
        bounds = [*(str(float(bound)) for bound in self._bounds), "+Inf"]
        buckets = list(zip(bounds, accumulate(self._counts), strict=True))
        yield HistogramMetricFamily(self._name, self._text, buckets, self._sum)


class Metrics:
    def __init__(
        self, sequencer: Sequencer, tape: Tape, fix: Acceptor, udp: dict[str, UdpFeed], mqtt: MqttFeed
    ) -> None:
        self._sequencer, self._tape, self._fix = sequencer, tape, fix
        self._feeds: dict[str, UdpFeed | MqttFeed] = {**udp, "mqtt": mqtt}
        self._events: Counter[type] = Counter()
        self._untallied: list[type] = []
        self._clock = sequencer.clock
        self._journal_bytes = 0
        self._registry = CollectorRegistry()
        self._sync = self._histogram("journal_sync_seconds", "Making one batch durable", _SECONDS)
        self._batch = self._histogram("batch_commands", "Commands in one batch", _COMMANDS)
        self._lateness = self._histogram(
            "auction_lateness_seconds", "From an auction's deadline until its end is sent", _SECONDS
        )
        latency = self._histogram("fix_latency_seconds", "From a batch's first read to its write", _SECONDS)
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        fix.latency_observer = latency.observe
        sequencer.outlets.append(self)
        sequencer.observers.append(self._on_durable)

    def render(self) -> bytes:
        return generate_latest(self._registry)

    def seal(self, draft: Draft) -> Release:
        return partial(self._count, draft.events, draft.notable)

    def _count(self, events: list[Event], notable: list[Event]) -> None:
        self._untallied += map(type, events)
        if len(self._untallied) > _MAX_UNTALLIED:
            self._tally()
        for event in notable:
            if type(event) is AuctionEnded and event.ending == "timer" and self._clock.runs:
                self._lateness.observe((self._clock.now() - event.deadline) / SECOND)

    def _tally(self) -> None:
        self._events.update(self._untallied)
        self._untallied.clear()

    def collect(self) -> Iterator[Metric]:
        self._tally()
        fix, sequencer = self._fix, self._sequencer
        for kind, name, text in _COUNTED:
            yield CounterMetricFamily(f"pimex_{name}", text, self._events[kind])
        for name, text, count in (
            ("events", "Events of every kind", self._events.total()),
            ("fix_messages_in", "FIX messages received", fix.messages_in),
            ("fix_messages_out", "FIX messages sent", fix.messages_out),
            ("journal_bytes", "Bytes journaled in this run", self._journal_bytes),
            ("log_lines_dropped", "Lines that stderr or stdout did not take", dropped_lines()),
        ):
            yield CounterMetricFamily(f"pimex_{name}", text, count)
        sessions = [peer.describe() for peer in fix.sessions.values() if peer.logged_on]
        for name, text, level in (
            ("healthy", "1 while /healthz says ok", health(sequencer) == "ok"),
            ("journal_wait_seconds", "Age of the append under way", journal_wait(sequencer)),
            ("log_failing", "1 while log lines are being dropped", log_trouble() is not None),
            ("clock_behind_seconds", "The wall clock's lag behind the market", self._clock.ahead() / SECOND),
            ("pending_commands", "Commands waiting for the next batch", sequencer.pending),
            ("members_connected", "Members logged on", len(sessions)),
            (
                "fix_backlog_bytes",
                "Output not yet read by members",
                sum(s["backlog_bytes"] for s in sessions),
            ),
            ("live_orders", "Live orders and sides of quotes", len(sequencer.exchange.ledger.orders)),
            ("auctions_running", "Auctions running", len(self._tape.running)),
            ("manual_queue_orders", "Orders in the manual queues", len(self._tape.held(MANUAL))),
            ("linkage_held_orders", "Orders held for Linkage", len(self._tape.held(LINKAGE))),
        ):
            yield GaugeMetricFamily(f"pimex_{name}", text, level)
        for feed, publisher in self._feeds.items():
            for name, value in publisher.stats().items():
                family = GaugeMetricFamily if name in _FEED_LEVELS else CounterMetricFamily
                metric = f"pimex_{feed}_{name}".replace("-", "_")
                yield family(metric, f"{feed.upper()} feed: {name.replace('_', ' ')}", value)

    def _on_durable(self, commands: int, size: int, seconds: float) -> None:
        self._journal_bytes += size
        self._batch.observe(commands)
        self._sync.observe(seconds)

    def _histogram(self, name: str, text: str, buckets: tuple[float, ...]) -> _Histogram:
        histogram = _Histogram(name, text, buckets)
        self._registry.register(histogram)
        return histogram
