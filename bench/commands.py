"""What users wait for besides trading: starting an exchange, and running a report."""

import subprocess
import sys
import time
from collections.abc import Iterator

import psutil

from bench import throughput, venues, workload
from gateway.journal.backends import read_batches
from pimex.testing import PrivateExchange


def fixture_start() -> float:
    started = time.perf_counter()
    with PrivateExchange():
        return time.perf_counter() - started


def chain_start(series: int, settle_seconds: float = 0) -> tuple[float, int]:
    """Seconds until ready, and the bytes resident once the MQTT child has had time to take in the chain."""
    with venues.pimex(workload.chain(series)) as venue:
        time.sleep(settle_seconds)
        children = psutil.Process(venue.process.pid).children()
        return venue.start_seconds, venue.resident_bytes() + sum(
            child.memory_info().rss for child in children
        )


def report_rates(orders: int) -> Iterator[tuple[str, float]]:
    """Events a second for each report, from the command's start to its exit, beside the live exchange."""
    with venues.pimex() as venue:
        with throughput.order_rates(venue.target, orders) as trial:
            trial()
        events = sum(len(batch.events()) for batch in read_batches(venue.data_dir))
        for name in ("pilot", "quoting", "surveillance", "trades"):
            command = [sys.executable, "-m", "pimex", "report", name, "--data-dir", str(venue.data_dir)]
            started = time.perf_counter()
            subprocess.run([*command, "--format", "csv"], stdout=subprocess.DEVNULL, check=True)
            yield name, events / (time.perf_counter() - started)
