"""A stream as one end of `pimex journal copy`."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from msgspec.structs import replace

from gateway.config.model import JournalConfig
from gateway.journal.batch import Batch
from gateway.journal.copy import NO_SNAPSHOTS, not_empty
from gateway.journal.log import Log
from gateway.journal.nats.cursor import Cursor, Mark
from gateway.journal.nats.link import PATIENCE_SECONDS, linked
from gateway.journal.nats.log import open_stream
from gateway.journal.nats.reading import read_stream_batches
from gateway.journal.nats.snapshots import save_snapshot
from gateway.journal.nats.stores import Names, find_journal
from gateway.journal.nats.stream import Stream
from gateway.journal.state import State


class StreamLocation:
    def __init__(self, config: JournalConfig, name: str, replicas_given: bool) -> None:
        self._config = replace(config, snapshot_bytes=NO_SNAPSHOTS)
        self._names = Names(name)
        self._replicas_given = replicas_given

    def __str__(self) -> str:
        return f"NATS stream {self._names.stream} at {self._config.url}"

    def batches(self) -> Iterator[Batch]:
        return read_stream_batches(self._config, self._names.stream, None)

    @asynccontextmanager
    async def open_empty(self, state: State) -> AsyncIterator[Log]:
        """Holds the lease meanwhile, so that no exchange starts on half a history."""
        config = self._config
        async with linked(config) as link:
            if not self._replicas_given and not link.clustered:
                config = replace(config, replicas=1)
            # Checked before taking the lease, or the copy would stand by for an exchange that is running.
            journal, cursor = await find_journal(link, self._names), Cursor(Stream(link, self._names), Mark())
            while journal and cursor.sequence < journal.state.last_seq:
                if await cursor.advance(journal.state.last_seq):
                    raise not_empty(self)
        found, log = await open_stream(config, self._names.stream)
        try:
            if found.gateway.number:
                raise not_empty(self)
            log.stream.link.patience = PATIENCE_SECONDS
            yield log
            await save_snapshot(log.stream, state, log.mark)
        finally:
            await log.close()
