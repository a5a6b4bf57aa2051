"""Where a pruned stream begins, and the object store that has its base and its index of days.

A purge leaves the last entry of the last pruned batch, so the stream's first message names its base.
"""

import asyncio
import io
from typing import Final

from nats.js.api import ObjectInfo
from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from gateway.base.errors import UserError
from gateway.journal.nats.cursor import Mark
from gateway.journal.nats.entries import Damage
from gateway.journal.nats.stores import find_journal
from gateway.journal.nats.stream import Stream

_LOAD_SECONDS: Final = 10.0  # for any object, besides the time for its size
_LOAD_BYTES_PER_SECOND: Final = 1 << 20


async def find_start(stream: Stream) -> Mark:
    """Where the last pruned batch ends."""
    journal = await find_journal(stream.link, stream.names)
    if journal is None or journal.state.first_seq <= 1:
        return Mark()
    first = journal.state.first_seq
    entry = await stream.get(first) if journal.state.messages else None
    if entry is None or not entry.ends_batch:
        raise Damage(stream.names.stream, first - 1, "it has been removed")
    return Mark(entry.number, first, entry.writer)


async def mark_of(stream: Stream, number: int, start: Mark, last_sequence: int) -> Mark:
    """Where a batch after `start` ends: at the last entry with its number, as numbers never go down."""
    low, high = start.sequence, last_sequence
    while low < high:
        middle = (low + high + 1) // 2
        if (await stream.get(middle)).number <= number:
            low = middle
        else:
            high = middle - 1
    return Mark(number, low, (await stream.get(low)).writer)


def bucket_of(stream: Stream) -> str:
    return f"{stream.names.stream}-days"


async def open_bucket(stream: Stream) -> ObjectStore:
    return await stream.link.client.jetstream().object_store(bucket_of(stream))


async def download(store: ObjectStore, info: ObjectInfo) -> bytes:
    data = io.BytesIO()
    async with asyncio.timeout(_LOAD_SECONDS + (info.size or 0) / _LOAD_BYTES_PER_SECOND):
        await store.get(info.name, data)
    return data.getvalue()


async def load_file(stream: Stream, name: str) -> bytes:
    async def attempt() -> bytes:
        try:
            store = await open_bucket(stream)
            return await download(store, await store.get_info(name))
        except NotFoundError:
            raise UserError(
                f"the journal is damaged: the start of NATS stream {stream.names.stream} is gone, and "
                f"object store {bucket_of(stream)} has no {name}; restore both from a backup"
            ) from None

    return await stream.link.persist(f"read {name}", attempt)
