"""How long trading stalls while a snapshot of a large market is taken."""

import time
from contextlib import closing, suppress
from typing import Final

import psutil

from bench import growth, venues, workload
from bench.drive import paced
from bench.initiator import BenchError, Initiator

_RATE: Final = 1_000
_MAX_SECONDS: Final = 180
_MIN_BYTES: Final = 20_000_000  # between snapshots, so that some seconds have none


def measure(resting: int) -> tuple[list[float], list[float]]:
    """Latencies at a fixed rate: in the seconds of one whole snapshot, and in those before it."""
    with venues.pimex(journal=f"snapshot_bytes = {max(_MIN_BYTES, 60 * resting)}") as venue:
        growth.rest_orders(venue, resting)
        return _around_a_snapshot(venue)


def _around_a_snapshot(venue: venues.Pimex) -> tuple[list[float], list[float]]:
    before: list[float] = []
    during: list[float] = []
    taker = None
    with closing(Initiator(venue.target, venues.BROKERS[1])) as session:
        while _taker(venue):
            time.sleep(0.1)
        for seed in range(_MAX_SECONDS):
            latencies = paced(session, session.encode(workload.orders(_RATE, seed)), _RATE)
            running = _taker(venue)
            taker = taker or running
            (during if taker else before).extend(latencies)
            if running != taker:
                return during, before
    raise BenchError(f"no snapshot was taken in {_MAX_SECONDS} s")


def _taker(venue: venues.Pimex) -> int | None:
    """The id of the child that is taking one."""
    for child in psutil.Process(venue.process.pid).children():
        with suppress(psutil.NoSuchProcess):
            if any(word.startswith("gateway.journal.") for word in child.cmdline()):
                return int(child.pid)
    return None
