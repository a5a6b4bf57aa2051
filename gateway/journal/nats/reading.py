"""Reads a stream for code that has no event loop: replays, reports and copies."""

import asyncio
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Final

from nats.js.api import StreamState

from gateway.base.errors import UserError
from gateway.config.model import JournalConfig
from gateway.journal.archive import Progress
from gateway.journal.batch import Batch
from gateway.journal.history import pruned_meanwhile
from gateway.journal.nats.background import in_background
from gateway.journal.nats.cursor import Cursor
from gateway.journal.nats.entries import Damage
from gateway.journal.nats.link import Link, linked
from gateway.journal.nats.pruned import find_start, mark_of
from gateway.journal.nats.stores import Names, find_journal
from gateway.journal.nats.stream import Stream

_POLL_SECONDS: Final = 0.005
_Page = tuple[list[Batch], int, int]  # with the messages read so far, and the total


def read_stream_batches(
    config: JournalConfig, name: str, progress: Progress | None, after: int | None = None
) -> Iterator[Batch]:
    """Those above `after`, as stored when reading began. The next page is fetched while this one is used."""
    pages: SimpleQueue[_Page | None] = SimpleQueue()
    abandoned = threading.Event()
    fetching = in_background(_fetch(config, Names(name), after, pages, abandoned))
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
    config: JournalConfig,
    names: Names,
    after: int | None,
    pages: SimpleQueue[_Page | None],
    abandoned: threading.Event,
) -> None:
    async with linked(config) as link:
        stream, end = Stream(link, names), (await existing_journal(link, names)).last_seq
        start = first = await find_start(stream)
        if after is not None and after < start.number:
            raise pruned_meanwhile(f"NATS stream {names.stream}")
        try:
            if after is not None and after > start.number:
                first = await mark_of(stream, after, start, end)
            cursor = Cursor(stream, first)
            while cursor.sequence < end:
                page = await cursor.advance(end), cursor.sequence - first.sequence, end - first.sequence
                while not pages.empty() and not abandoned.is_set():
                    await asyncio.sleep(_POLL_SECONDS)
                if abandoned.is_set():
                    return
                pages.put(page)
        except Damage:
            if await find_start(stream) != start:
                raise pruned_meanwhile(f"NATS stream {names.stream}") from None
            raise


async def existing_journal(link: Link, names: Names) -> StreamState:
    journal = await find_journal(link, names)
    if journal is None or not journal.state.last_seq:
        raise UserError(f"there is no journal named {names.stream} on NATS at {link.url}")
    return journal.state
