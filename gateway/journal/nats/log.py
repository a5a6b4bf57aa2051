"""Stands by, takes over, and then appends the sequencer's batches to the stream."""

import asyncio
import os
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from typing import Final

import structlog

from gateway.base import collector
from gateway.base.errors import Stopped, UserError
from gateway.config.model import JournalConfig
from gateway.journal.batch import full_size
from gateway.journal.nats.cursor import Cursor, Mark
from gateway.journal.nats.entries import WRITER_BYTES, Entry, cut
from gateway.journal.nats.lease import Lease, replaced
from gateway.journal.nats.link import TRADING_SILENCE_SECONDS, linked, pause
from gateway.journal.nats.lookup import Lookup
from gateway.journal.nats.room import unless_full
from gateway.journal.nats.snapshots import load_snapshot, snapshot_job
from gateway.journal.nats.standby import Standby
from gateway.journal.nats.stores import Names, make_stores
from gateway.journal.nats.stream import Stream
from gateway.journal.snapshotter import Snapshotter
from gateway.journal.state import State

_FOLLOW_SECONDS: Final = 0.05

log = structlog.get_logger()


async def open_stream(config: JournalConfig, name: str) -> tuple[State, "StreamLog"]:
    """Follows the stream for as long as another process holds the lease."""
    names = Names(name)
    async with AsyncExitStack() as stack:
        link = await stack.enter_async_context(linked(config, TRADING_SILENCE_SECONDS))
        await unless_full(link, make_stores(link, names, config.replicas))
        stream, writer = Stream(link, names), os.urandom(WRITER_BYTES)
        lease = Lease(config, stream, writer)
        stack.push_async_callback(lease.release)
        saved, start, _ = await load_snapshot(stream)
        state = Standby.following(saved)
        link.patience = None
        cursor = Cursor(stream, start)
        taking_over = asyncio.create_task(_take_over(stream, cursor, state, lease, writer))
        stack.push_async_callback(_cancel, taking_over)
        await asyncio.wait([taking_over, lease.ended], return_when=asyncio.FIRST_COMPLETED)
        (lease.ended if lease.ended.done() else taking_over).result()
        log.info("took the lease", stream=names.stream, batches=cursor.mark.number, snapshot=start.number)
        snapshotter = Snapshotter(snapshot_job(config, names), config.snapshot_bytes)
        stack.push_async_callback(snapshotter.close)
        snapshotter.appended(cursor.mark.number, cursor.bytes_read, cursor.mark.number - start.number)
        return state, StreamLog(stream, cursor, writer, lease, snapshotter, stack.pop_all())


async def _take_over(stream: Stream, cursor: Cursor, state: Standby, lease: Lease, writer: bytes) -> None:
    """A fence is accepted only right after the last entry folded, so a takeover can miss no batch."""
    collected = time.monotonic()
    while True:
        for batch in await cursor.advance():
            state.fold(batch)
        if cursor.behind:
            await pause(0)
            continue
        lease.wanted.set()
        fence = Entry(writer, cursor.mark.number + 1)
        if lease.held.is_set() and await stream.append(fence, cursor.sequence):
            return
        collected = collector.collect_on_standby(collected)
        await pause(0)
        if not (lease.held.is_set() or state.build_books()):
            with suppress(TimeoutError):
                async with asyncio.timeout(_FOLLOW_SECONDS):
                    await lease.held.wait()


async def _cancel(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.wait([task])


class StreamLog:
    def __init__(
        self,
        stream: Stream,
        fenced_after: Cursor,
        writer: bytes,
        lease: Lease,
        snapshotter: Snapshotter,
        resources: AsyncExitStack,
    ) -> None:
        self.inherited = lease.inherited
        self.stream = stream
        self._number, self._sequence = fenced_after.mark.number, fenced_after.sequence + 1
        self._writer = writer
        self._lease = lease
        self._snapshotter = snapshotter
        self._resources = resources
        self._lookup = Lookup(stream)
        self._can_append = True  # no append is under way, and none has failed

    @property
    def mark(self) -> Mark:
        """Where the last appended batch ends."""
        return Mark(self._number, self._sequence, self._writer)

    def when_lost(self, tell: Callable[[BaseException], None]) -> None:
        def on_end(ended: asyncio.Future[None]) -> None:
            if not ended.cancelled() and (error := ended.exception()):
                self.stream.link.failure = error
                tell(error)

        self._lease.ended.add_done_callback(on_end)

    async def append(self, number: int, payload: bytes) -> None:
        """Waits for as long as NATS is unavailable."""
        stream = self.stream
        if not self._can_append or number != self._number + 1:
            raise Stopped(
                f"NATS stream {stream.names.stream} cannot take batch {number} after {self._number}"
            )
        self._can_append = False
        for entry in cut(self._writer, number, payload, stream.link.client.max_payload):
            try:
                if not await stream.append(entry, self._sequence):
                    raise replaced(stream.names)
            except UserError as damage:
                raise Stopped(str(damage)) from None
            self._sequence += 1
        self._number, self._can_append = number, True
        self._snapshotter.appended(number, full_size(payload))

    async def read(self, number: int) -> bytes:
        return await self._lookup.read(number, self._number, self._sequence)

    async def close(self) -> None:
        await self._resources.aclose()
