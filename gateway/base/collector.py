"""When Python's garbage collector runs. No other module of the gateway calls `gc`.

Left alone, it scans long-lived objects again and again, in pauses that make auctions end late. So it is off
while a process loads, and from then on runs in short, frequent passes.
"""

import asyncio
import gc
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Final

_PASS_SECONDS: Final = 0.05
_PASSES_AN_HOUR: Final = round(3_600 / _PASS_SECONDS)
_STANDBY_SECONDS: Final = 10.0


def turn_off() -> None:
    """Until `start_passes`. Modules, the listing and the recovered market are not garbage."""
    gc.disable()


@contextmanager
def paused() -> Iterator[None]:
    """For loading a journal, which makes millions of objects and no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def skip_loaded() -> None:
    """Leaves all the objects that exist now out of later collections."""
    gc.freeze()


def collect_on_standby(last: float) -> float:
    """A standby may wait for months with the collector off. Takes and returns the last collection's time."""
    if gc.isenabled() or time.monotonic() - last < _STANDBY_SECONDS:
        return last
    gc.collect()
    skip_loaded()
    return time.monotonic()


def start_passes(must_not_pause: Callable[[], bool]) -> None:
    skip_loaded()
    # Trading makes no cycles, so these are high enough that the timed passes do nearly all the work.
    gc.set_threshold(10_000, 3, 2 * _PASSES_AN_HOUR)
    gc.enable()
    _run_pass(must_not_pause, 0)


def _run_pass(must_not_pause: Callable[[], bool], since_full: int) -> None:
    """Scans new objects each time. Once an hour it scans them all, which is slow in a large market."""
    full = since_full >= _PASSES_AN_HOUR and not must_not_pause()
    gc.collect(2 if full else 1)
    since_full = 0 if full else since_full + 1
    asyncio.get_running_loop().call_later(_PASS_SECONDS, _run_pass, must_not_pause, since_full)
