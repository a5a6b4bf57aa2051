"""Tells a full cluster from one that has lost its majority. Neither elects a leader, nor says why."""

import asyncio
import os
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, Final

from nats.js.api import StorageType

from gateway.base.errors import Stopped
from gateway.journal.nats.link import REQUEST_SECONDS, TROUBLE, Link, describe, is_store_full

_SUSPECT_SECONDS: Final = 3.0


async def unless_full(link: Link, opening: Coroutine[Any, Any, None]) -> None:
    """Awaits `opening`. If that is slow because the store is full, raises `Stopped`."""
    task = asyncio.create_task(opening)
    try:
        while not (await asyncio.wait([task], timeout=_SUSPECT_SECONDS))[0]:
            await _try_a_write(link)
    except BaseException:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
        raise
    task.result()


async def _try_a_write(link: Link) -> None:
    """A stream with one replica needs no election, so its server answers with the cause."""
    token, jetstream = os.urandom(8).hex(), link.client.jetstream(timeout=REQUEST_SECONDS)
    name, subject = f"PIMEX_PROBE_{token}", f"pimex-journal.probe.{token}"
    try:
        await jetstream.add_stream(name=name, subjects=[subject], storage=StorageType.FILE, num_replicas=1)
        await jetstream.publish(subject)
    except TROUBLE as error:
        if is_store_full(error):
            raise Stopped(f"cannot write to NATS at {link.url}: {describe(error)}") from None
    finally:
        with suppress(*TROUBLE):
            await jetstream.delete_stream(name)
