"""Reads a stream for code that has no event loop: replays, reports and copies."""

import asyncio
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Final

from gateway.base.errors import UserError
from gateway.config.model import JournalConfig
from gateway.journal.batch import Batch
from gateway.journal.history import Progress
from gateway.journal.nats.background import in_background
from gateway.journal.nats.cursor import Cursor, Mark
from gateway.journal.nats.link import linked
from gateway.journal.nats.stores import Names, find_journal
from gateway.journal.nats.stream import Stream

_POLL_SECONDS: Final = 0.005
_Page = tuple[list[Batch], int, int]  # with the messages read so far, and the total


def read_stream_batches(config: JournalConfig, name: str, progress: Progress | None) -> Iterator[Batch]:
    """The batches stored when reading began. The next page is fetched while this one is used."""
    pages: SimpleQueue[_Page | None] = SimpleQueue()
    abandoned = threading.Event()
    fetching = in_background(_fetch(config, Names(name), pages, abandoned))
    fetching.add_done_callback(lambda _: pages.put(None))
    try:
        while page := pages.get():
            batches, done, total = page
            yield from batches
            if progress:
                progress(done, total)
        fetching.result()
    finally:
        abandoned.set()


async def _fetch(
    config: JournalConfig, names: Names, pages: SimpleQueue[_Page | None], abandoned: threading.Event
) -> None:
    async with linked(config) as link:
        journal = await find_journal(link, names)
        if journal is None or not journal.state.last_seq:
            raise UserError(f"there is no journal named {names.stream} on NATS at {link.url}")
        cursor, end = Cursor(Stream(link, names), Mark()), journal.state.last_seq
        while cursor.sequence < end:
            page = await cursor.advance(end), cursor.sequence, end
            while not pages.empty() and not abandoned.is_set():
                await asyncio.sleep(_POLL_SECONDS)
            if abandoned.is_set():
                return
            pages.put(page)
