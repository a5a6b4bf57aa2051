"""Runs a venue as a process: the event loop, the ready line and the signals.

A process calls `launch.prepare_to_serve` before it imports this.
"""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import structlog

from exchange.market import Exchange
from exchange.terms import SECOND
from gateway.base import collector
from gateway.base.output import drain_log
from gateway.config.expiry import expiry_warnings
from gateway.config.model import Config
from gateway.runtime.venue import Handover, StartClock, Venue, run_venue

log = structlog.get_logger()

Result = TypeVar("Result")
Companion = Callable[[Venue], Coroutine[Any, Any, None]]
"""Runs beside a ready venue, and is cancelled before the venue stops."""


def run_loop(main: Coroutine[Any, Any, Result]) -> Result:
    try:
        import uvloop
    except ImportError:
        return asyncio.run(main)
    return uvloop.run(main)


async def serve(
    config: Config,
    data_dir: Path,
    companion: Companion | None = None,
    handover: Handover | None = None,
    start_clock: StartClock | None = None,
    prepare: Companion | None = None,
) -> None:
    """Returns on SIGTERM or SIGINT, which may come while still recovering or standing by.

    `prepare` runs to its end before the ready line.
    """
    stop = asyncio.Event()
    task = asyncio.current_task()
    assert task is not None
    ready = False

    def on_signal() -> None:
        if not ready and not stop.is_set():
            task.cancel()
        stop.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, on_signal)
    try:
        async with run_venue(config, data_dir, handover, start_clock) as (venue, trading):
            if prepare:
                await prepare(venue)
            ready = True
            # The journal's thread needs the GIL a few times a batch, and would wait 5 ms each time.
            sys.setswitchinterval(0.0001)
            collector.start_passes(must_not_pause=lambda: venue.sequencer.deadline_within(SECOND))
            _warn_of_expired(venue.sequencer.exchange)
            _announce(venue)
            await _wait(stop, trading, companion(venue) if companion else None)
    except asyncio.CancelledError:
        if not stop.is_set():
            raise


async def _wait(
    stop: asyncio.Event, trading: asyncio.Task[None], beside: Coroutine[Any, Any, None] | None
) -> None:
    tasks: list[asyncio.Task[Any]] = [asyncio.create_task(stop.wait())]
    if beside:
        tasks.append(asyncio.create_task(beside))
    done, _ = await asyncio.wait([trading, *tasks], return_when=asyncio.FIRST_COMPLETED)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    for task in done:
        task.result()


def _warn_of_expired(exchange: Exchange) -> None:
    classes = exchange.directory.classes
    instruments = {symbol: [each.instrument for each in rules.series] for symbol, rules in classes.items()}
    for warning in expiry_warnings(instruments, date.fromisoformat(exchange.day.date)):
        log.warning(warning)


def _announce(venue: Venue) -> None:
    addresses = " ".join(f"{name}={address}" for name, address in venue.addresses().items())
    drain_log(0.1)  # so that the start's warnings come before the ready line
    print(f"pimex ready {addresses}\nconsole: {venue.admin.sign_in_link()}", flush=True)
