"""A stream as one end of `pimex journal copy`."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from msgspec.structs import replace

from gateway.config.model import JournalConfig
from gateway.journal.archive import Archive
from gateway.journal.copy import NO_SNAPSHOTS, not_empty
from gateway.journal.log import Log
from gateway.journal.nats.archive import StreamArchive, purge_before
from gateway.journal.nats.cursor import Cursor, Mark
from gateway.journal.nats.entries import WRITER_BYTES, Entry
from gateway.journal.nats.link import PATIENCE_SECONDS, linked
from gateway.journal.nats.log import open_stream
from gateway.journal.nats.snapshots import save_snapshot
from gateway.journal.nats.stores import Names, find_journal, make_stores
from gateway.journal.nats.stream import Stream
from gateway.journal.state import State


class StreamLocation:
    def __init__(self, config: JournalConfig, name: str, replicas_given: bool) -> None:
        self._config = replace(config, snapshot_bytes=NO_SNAPSHOTS)
        self._names = Names(name)
        self._replicas_given = replicas_given
        self.archive: Archive = StreamArchive(config, name)

    def __str__(self) -> str:
        return f"NATS stream {self._names.stream} at {self._config.url}"

    @asynccontextmanager
    async def open_empty(self, state: State, files: dict[str, bytes]) -> AsyncIterator[Log]:
        """Holds the lease meanwhile, so that no exchange starts on half a history."""
        config = self._config
        async with linked(config) as link:
            if not self._replicas_given and not link.clustered:
                config = replace(config, replicas=1)
            # Checked before taking the lease, or the copy would stand by for an exchange that is running.
            journal, cursor = await find_journal(link, self._names), Cursor(Stream(link, self._names), Mark())
            if journal and (journal.state.first_seq > 1 or (files and journal.state.last_seq)):
                raise not_empty(self)
            while journal and cursor.sequence < journal.state.last_seq:
                if await cursor.advance(journal.state.last_seq):
                    raise not_empty(self)
            if files:
                await make_stores(link, self._names, config.replicas)
                await self._begin_after(Stream(link, self._names), state.gateway.number, files)
        found, log = await open_stream(config, self._names.stream)
        try:
            if found.gateway.number != state.gateway.number:
                raise not_empty(self)
            log.stream.link.patience = PATIENCE_SECONDS
            yield log
            await save_snapshot(log.stream, state, log.mark)
        finally:
            await log.close()

    async def _begin_after(self, stream: Stream, base: int, files: dict[str, bytes]) -> None:
        """Leaves the stream as a prune would. An exchange that starts meanwhile refuses it as damaged."""
        writer = os.urandom(WRITER_BYTES)
        with self.archive.pruning():
            for after in range(2):
                if not await stream.append(Entry(writer, base, 1, 1), after):
                    raise not_empty(self)
            for name, data in files.items():
                await asyncio.to_thread(self.archive.save, name, data)
            await purge_before(stream, 2)
