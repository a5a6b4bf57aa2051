"""The replicated journal against the local one, two partitions against one, and the costs for a sizing."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import psutil

from bench import throughput, venues, workload
from bench.drive import QUOTES_ANSWERED, flood
from bench.initiator import Initiator, connect
from bench.table import Row, Table
from tests.support.nats import Cluster

_CLASSES = ("XYZ", "ABC")
_WARM_UP = 1_000


def rows(table: Table) -> Iterator[Row]:
    yield from _replication(table)
    number = table.size(60_000)
    one, two = table.alternate(lambda: _per_cpu_second(1, number), lambda: _per_cpu_second(2, number))
    yield Row("orders per CPU-second, one partition", f"{one:,.0f}")
    yield Row("orders per CPU-second, two partitions", f"{two:,.0f}, {two / one:.0%} of one")
    yield from _sizing(max(100, table.size(100_000)))


def _replication(table: Table) -> Iterator[Row]:
    def rate(journal: str) -> float:
        number = table.size(60_000)
        with venues.pimex(journal=journal) as venue, throughput.order_rates(venue.target, number) as trial:
            return trial()

    def replicated(sync: str) -> float:
        with _nats(sync) as cluster:
            return rate(f'url = "{cluster.url}"')

    local, *rates = table.alternate(
        lambda: rate('sync = "always"'), lambda: replicated("always"), lambda: replicated("2m")
    )
    for sync, each in zip(("always", "2m"), rates, strict=True):
        measure = f"orders/s, three NATS servers, sync_interval {sync}"
        yield Row(measure, f"{each / local:.0%} of local")


@contextmanager
def _nats(sync: str) -> Iterator[Cluster]:
    with venues.scratch() as folder, Cluster(folder, sync) as cluster:
        yield cluster


def _per_cpu_second(partitions: int, number: int) -> float:
    """The same orders in two classes, with the CPU time of the matching processes and their children."""
    series = {symbol: workload.chain(1, symbol) for symbol in _CLASSES}
    config = venues.members() + "".join(venues.option_class(series[each], each) for each in _CLASSES)
    names = [f"p{n}" for n in range(partitions)]
    for at, name in enumerate(names):
        config += f'[[partitions]]\nname = "{name}"\nclasses = {list(_CLASSES[at::partitions])}\n'
        config += f'udp.address = "127.0.0.1:{venues.free_port()}"\n'
    with ExitStack() as stack:
        running = [stack.enter_context(venues.serving(config, "--partition", name)) for name in names]
        sessions = {
            symbol: stack.enter_context(
                closing(Initiator(running[at % partitions].target, venues.BROKERS[at]))
            )
            for at, symbol in enumerate(_CLASSES)
        }
        spent = []
        for seed, total in enumerate((_WARM_UP, number)):
            work = {
                session: session.encode(workload.orders(total // len(sessions), seed, series[symbol][0]))
                for symbol, session in sessions.items()
            }
            # Each process has as many in flight as the one alone, and so batches as large.
            answers = flood(work, throughput.IN_FLIGHT * partitions // len(sessions)).answers
            spent.append(sum(map(_cpu_seconds, running)))
    return answers / (spent[1] - spent[0])


def _cpu_seconds(venue: venues.Pimex) -> float:
    children = psutil.Process(venue.process.pid).children()
    return venue.cpu_seconds() + sum(sum(child.cpu_times()[:2]) for child in children)


def _sizing(count: int) -> Iterator[Row]:
    """The primary is killed. Two market makers quote every series at its standby, which is killed in turn."""
    series = workload.chain(count)
    messages = -(-count // workload.ENTRIES_PER_MESSAGE)
    with _nats("always") as cluster, ExitStack() as stack:
        config = f'[journal]\nurl = "{cluster.url}"\n{venues.members()}{venues.option_class(series)}'

        def stored() -> int:
            return int(cluster.leader("pimex").stream("pimex")["state"]["bytes"])

        def stand_by() -> venues.Pimex:
            standby = stack.enter_context(venues.serving(config, wait=False))
            standby.wait_for_log("standing by")
            return standby

        first, second = stack.enter_context(venues.serving(config)), stand_by()
        yield _takeover(first, second, f"{count:,} series")
        third = stand_by()
        sessions = connect(second.target, venues.MAKERS[:2], stack.callback)
        work = {each: each.encode(workload.mass_quotes(messages, series, 0)) for each in sessions}
        resident, cpu, written = second.resident_bytes(), second.cpu_seconds(), stored()
        entries = flood(work, 1, QUOTES_ANSWERED).answers * workload.ENTRIES_PER_MESSAGE
        yield Row("quote entries per CPU-second, on NATS", f"{entries / (second.cpu_seconds() - cpu):,.0f}")
        yield Row("journal for a quote entry", f"{(stored() - written) / entries:,.0f} bytes")
        yield Row(f"memory with {count:,} series", f"{resident / 1e6:,.0f} MB")
        yield Row("memory for a quote", f"{(second.resident_bytes() - resident) / entries:,.0f} bytes")
        yield _takeover(second, third, f"{count:,} series and {entries:,} quotes")


def _takeover(primary: venues.Pimex, standby: venues.Pimex, market: str) -> Row:
    killed = time.perf_counter()
    primary.process.kill()
    standby.wait_ready()
    seconds = time.perf_counter() - killed
    return Row(f"takeover, {market}", f"{seconds:.1f} s")
