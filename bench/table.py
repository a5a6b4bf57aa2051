"""The rows of the table that `make bench` prints."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from statistics import median
from typing import NamedTuple

from bench import auctions, commands, core, fairness, growth, playback, stall, throughput, venues
from bench.drive import percentile, spread
from bench.interleaving import Figures, Trial, side_by_side


class Row(NamedTuple):
    measure: str
    result: str


def _afresh(measure: Callable[[], float]) -> float:
    gc.collect()
    return measure()


class Table:
    """`scale` shrinks every workload, for a trial of the benchmarks themselves."""

    def __init__(self, runs: int, scale: float) -> None:
        self._runs, self._scale = runs, scale

    def size(self, full: int) -> int:
        return max(1, int(full * self._scale))

    def alternate(self, *measures: Callable[[], float]) -> list[float]:
        """The median of each, for measures too large to stand side by side. They take turns all the same."""
        trials = [[_afresh(measure) for measure in measures] for _ in range(self._runs)]
        return [median(results) for results in zip(*trials, strict=True)]

    @contextmanager
    def _baseline_rates(self) -> Iterator[Trial]:
        with venues.baseline() as target, throughput.order_rates(target, self.size(2_500)) as trial:
            yield trial

    @contextmanager
    def _order_rates(self, connections: int = 1) -> Iterator[Trial]:
        number = self.size(10_000)
        with venues.pimex() as venue, throughput.order_rates(venue.target, number, connections) as trial:
            yield trial

    @cached_property
    def _rates(self) -> list[Figures]:
        return side_by_side(
            self._runs, self._baseline_rates, lambda: self._order_rates(100), self._order_rates
        )

    def orders(self) -> Iterator[Row]:
        baseline, many, one = self._rates
        yield Row("baseline, orders/s", f"{baseline.median:,.0f}")
        times, share = one.against(baseline), many.against(one)
        yield Row("orders/s, one connection", f"{one.median:,.0f}, {times:.1f} x baseline")
        yield Row("orders/s, 100 connections", f"{many.median:,.0f}, {share:.0%} of one")
        loaded, alone = throughput.journal_bytes(self.size(20_000))
        yield Row("journal for an order", f"{loaded:,.0f} bytes; {alone:,.0f} with one in flight")

    def quotes(self) -> Iterator[Row]:
        series, messages = max(100, self.size(5_000)), self.size(25)
        baseline, ours = side_by_side(
            self._runs, self._baseline_rates, lambda: throughput.quote_rates(series, messages)
        )
        times = ours.against(baseline)
        yield Row("quote entries/s", f"{ours.median:,.0f}, {times:.1f} x baseline")

    def latency(self) -> Iterator[Row]:
        @contextmanager
        def of_baseline() -> Iterator[Trial]:
            with venues.baseline() as target, throughput.median_round_trips(target, self.size(500)) as trial:
                yield trial

        @contextmanager
        def of_pimex() -> Iterator[Trial]:
            with (
                venues.pimex(journal='sync = "os"') as venue,
                throughput.median_round_trips(venue.target, self.size(500)) as trial,
            ):
                yield trial

        baseline, ours = side_by_side(self._runs, of_baseline, of_pimex)
        times = ours.against(baseline)
        result = f"{ours.median * 1e6:.0f} us, {times:.2f} x the baseline's {baseline.median * 1e6:.0f} us"
        yield Row('median round trip, sync = "os"', result)
        with venues.baseline() as target:
            yield Row(
                "baseline latency at 1,000/s", spread(throughput.at_rate(target, 1_000, 5 * self._scale))
            )
        for rate in (1_000, 5_000, 10_000):
            with venues.pimex() as venue:
                yield Row(
                    f"latency at {rate:,}/s", spread(throughput.at_rate(venue.target, rate, 5 * self._scale))
                )

    def auctions(self) -> Iterator[Row]:
        yield Row("a bare timer and sync, late by", spread(auctions.bare_lateness(self.size(1_500))))
        for load in (1, int(self._rates[-1].median / 2)):
            runs = [auctions.measure(load, 5 * self._scale) for _ in range(self._runs)]
            late, fix, udp, mqtt, orders = (
                1e3 * median(percentile(times, 99) for times in each) for each in zip(*runs, strict=True)
            )
            usual = 1e3 * median(median(run.lateness) for run in runs)
            earliest = 1e3 * min(min(run.lateness) for run in runs)
            beside = f"{load:,} orders/s" if load > 1 else "no other load"
            yield Row(
                f"end of a {auctions.PIM_MS} ms PIM, {auctions.PER_SECOND} a second, {beside}",
                f"p50 {usual:.1f}, p99 {late:.1f} ms late; earliest {earliest:+.1f} ms",
            )
            yield Row("its start reaching a member, p99", f"FIX {fix:.1f}, UDP {udp:.1f}, MQTT {mqtt:.1f} ms")
            if load > 1:
                yield Row("those orders' acknowledgements", f"p99 {orders:.1f} ms")

    def core(self) -> Iterator[Row]:
        number = self.size(8_000)
        (alone,) = side_by_side(self._runs, lambda: core.order_costs(number))
        yield Row("core alone, orders/s", f"{1 / alone.median:,.0f}")
        for name, base in (("resting", 20_000), ("series", 5_000), ("history", 50_000)):
            yield self._tenfold(name, self.size(base), number)
        stops = self.size(100_000)
        none, waiting = side_by_side(
            self._runs,
            lambda: core.costs_beside_stops(number, 0),
            lambda: core.costs_beside_stops(number, stops),
        )
        yield Row(f"an order, with {stops:,} stops waiting", f"{waiting.against(none) - 1:+.0%}")
        spreads, messages = self.size(10_000), self.size(200)
        none, resting = side_by_side(
            self._runs, lambda: core.quote_costs(messages, 0), lambda: core.quote_costs(messages, spreads)
        )
        yield Row(f"a quote, with {spreads:,} spreads resting", f"{resting.against(none) - 1:+.0%}")
        for measure, cost, many in (
            ("cancel", core.cancel_cost, 100_000),
            ("one-lot", core.one_lot_cost, 10_000),
        ):
            yield self._no_scan(measure, cost, max(1_000, self.size(many)))

    def _tenfold(self, name: str, base: int, number: int) -> Row:
        small, large = side_by_side(
            self._runs,
            lambda: core.order_costs(number, **{name: base}),
            lambda: core.order_costs(number, **{name: 10 * base}),
        )
        times = large.against(small)
        result = f"{small.median * 1e6:.1f} to {large.median * 1e6:.1f} us, {times - 1:+.0%}"
        return Row(f"an order, {name} {base:,} to {10 * base:,}", result)

    def _no_scan(self, measure: str, cost: Callable[[int], float], many: int) -> Row:
        """The bound catches a scan, which would cost ten times as much or more."""
        few, all_ = self.alternate(lambda: cost(1_000), lambda: cost(many))
        result = f"{few * 1e6:.1f} to {all_ * 1e6:.1f} us"
        return Row(f"{measure}, 1,000 to {many:,} at the price", result)

    def memory(self) -> Iterator[Row]:
        each, restart = growth.resting_orders(self.size(1_000_000))
        yield Row("memory for a resting order", f"{each:,.0f} bytes")
        yield Row(f"restart with {self.size(1_000_000):,} resting", f"{restart:.1f} s")
        first, last, restart = growth.long_day(self.size(1_000_000))
        for stage in (first, last):
            result = f"{stage.rate:,.0f} orders/s with their cancels, {stage.resident_bytes / 1e6:,.0f} MB"
            yield Row(f"after {stage.orders:,} orders", result)
        yield Row("restart after those, from SIGKILL", f"{restart:.1f} s")

    def snapshots(self) -> Iterator[Row]:
        during, before = stall.measure(self.size(1_000_000))
        measure = f"slowest order during a snapshot of {self.size(1_000_000):,} resting"
        result = f"{max(during) * 1e3:.0f} ms; {max(before, default=0) * 1e3:.0f} ms before it"
        yield Row(measure, result)

    def stalls(self) -> Iterator[Row]:
        some, many, orders = self.size(10_000), self.size(100_000), self.size(200_000)
        cases = (
            (f"300 snapshots of {some:,} series", fairness.snapshots, some, 0),
            (f"300 refused requests for {some:,} series", fairness.refused_requests, some, 0),
            (f"300 quote cancels with no quotes, {many:,} series", fairness.empty_quote_cancels, many, 0),
            (
                f"300 mass cancels of an empty series, {orders:,} orders",
                fairness.empty_mass_cancels,
                1,
                orders,
            ),
            (f"a mass cancel of {orders:,} orders, then resends", fairness.mass_cancel, 1, orders),
            (f"a disconnect with {many:,} quotes", fairness.disconnect, many, many),
            (f"the close of {many:,} series", fairness.close, many, 0),
        )
        for name, case, series, size in cases:
            costs = [fairness.measure(case, series, size) for _ in range(self._runs)]
            worst, rise = (median(each) for each in zip(*costs, strict=True))
            yield Row(name, f"another waits {worst * 1e3:.0f} ms at worst; memory {rise:+.0%}")

    def starts(self) -> Iterator[Row]:
        fixture, chain = self.alternate(
            commands.fixture_start, lambda: commands.chain_start(self.size(100_000))[0]
        )
        yield Row("start of the pytest fixture", f"{fixture:.1f} s")
        resident = commands.chain_start(self.size(100_000), settle_seconds=10 * self._scale)[1]
        result = f"{chain:.1f} s; {resident / 1e6:,.0f} MB with the MQTT child"
        yield Row(f"start with {self.size(100_000):,} series", result)

    def reports(self) -> Iterator[Row]:
        for name, rate in commands.report_rates(self.size(200_000)):
            yield Row(f"report {name}, events/s", f"{rate:,.0f}")

    def play(self) -> Iterator[Row]:
        for rows, every_quote in ((100_000, False), (1_000_000, False), (100_000, True)):
            rate, resident = playback.play_rate(self.size(rows), every_quote)
            measure = f"play, {self.size(rows):,} rows{', every quote' * every_quote}"
            yield Row(measure, f"{rate:,.0f} rows/s, {resident / 1e6:,.0f} MB")

    def cluster(self) -> Iterator[Row]:
        from bench import cluster

        return cluster.rows(self)
