"""Snapshots in the object store, so that a new standby folds only the batches after one.

There are two, and a new one replaces the one that it was not folded from. Each says where in the stream its
batch ends and who wrote that, so one that is left over from another history is never believed.
"""

import asyncio
from contextlib import suppress
from typing import Final, NamedTuple

import msgspec
import structlog
from nats.js.api import ObjectInfo, ObjectMeta, ObjectMetaOptions
from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from gateway.base import collector
from gateway.config.model import JournalConfig
from gateway.journal.archive import base_name, decode_base
from gateway.journal.nats.cursor import Cursor, Mark
from gateway.journal.nats.entries import room
from gateway.journal.nats.link import TROUBLE, describe, linked
from gateway.journal.nats.pruned import download, find_start, load_file
from gateway.journal.nats.stores import Names, find_journal
from gateway.journal.nats.stream import Stream
from gateway.journal.snapshot import BadSnapshot, decode_snapshot, encode_snapshot
from gateway.journal.snapshotter import Job, run_child
from gateway.journal.state import State

_SLOTS: Final = ("snapshot-a", "snapshot-b")

log = structlog.get_logger()


class Start(NamedTuple):
    state: State
    mark: Mark
    slot: str | None = None


async def load_snapshot(stream: Stream) -> Start:
    """The newest undamaged snapshot, or else the state at which the kept history begins."""
    store, found = await stream.link.persist("list the snapshots", lambda: _list(stream))
    journal = await find_journal(stream.link, stream.names)
    start = await find_start(stream)
    for mark, info in sorted(found, key=lambda each: each[0], reverse=True):
        if mark.sequence < start.sequence:
            continue
        try:
            if not journal or mark.sequence > journal.state.last_seq:
                raise BadSnapshot("it is ahead of the stream")
            if (await stream.get(mark.sequence))[:2] != (mark.writer, mark.number):
                raise BadSnapshot("it is of another history")
            state = decode_snapshot(await download(store, info))
            if state.gateway.number != mark.number:
                raise BadSnapshot("it was replaced meanwhile")
            return Start(state, mark, info.name)
        except (BadSnapshot, *TROUBLE) as error:
            log.warning("passing over a snapshot", object=info.name, reason=describe(error))
    if not start.number:
        return Start(State(), start)
    name = base_name(start.number)
    return Start(decode_base(await load_file(stream, name), start.number, f"{name} on NATS"), start)


async def save_snapshot(stream: Stream, state: State, mark: Mark, spare: str | None = None) -> None:
    data = b"".join(encode_snapshot(state))
    await stream.link.persist("save a snapshot", lambda: _put(stream, data, mark, spare))


async def _put(stream: Stream, data: bytes, mark: Mark, spare: str | None) -> None:
    jetstream, bucket = stream.link.client.jetstream(), stream.names.snapshots
    store = await jetstream.object_store(bucket)
    meta = ObjectMeta(
        description=msgspec.json.encode(mark).decode(),
        options=ObjectMetaOptions(max_chunk_size=room(stream.link.client.max_payload)),
    )
    await store.put(next(slot for slot in _SLOTS if slot != spare), data, meta)
    # A child that was killed half way has left chunks that belong to no object.
    kept = {info.nuid for _, info in (await _list(stream))[1]}
    chunks = await jetstream.stream_info(f"OBJ_{bucket}", subjects_filter=f"$O.{bucket}.C.>")
    for subject in chunks.state.subjects or ():
        if subject.rpartition(".")[2] not in kept:
            await jetstream.purge_stream(f"OBJ_{bucket}", subject=subject)


async def _list(stream: Stream) -> tuple[ObjectStore, list[tuple[Mark, ObjectInfo]]]:
    store, found = await stream.link.client.jetstream().object_store(stream.names.snapshots), []
    for slot in _SLOTS:
        with suppress(NotFoundError, msgspec.DecodeError):
            info = await store.get_info(slot)
            found.append((msgspec.json.decode(info.description or "", type=Mark), info))
    return store, found


async def take_snapshot(config: JournalConfig, names: Names, number: int) -> None:
    """Saves the state after batch `number`, which must have been appended, or after a few more."""
    async with linked(config) as link:
        stream = Stream(link, names)
        state, mark, spare = await load_snapshot(stream)
        if mark.number >= number:
            return
        cursor = Cursor(stream, mark)
        while cursor.mark.number < number:
            for batch in await cursor.advance():
                state.fold(batch)
        await save_snapshot(stream, state, cursor.mark, spare)


def snapshot_job(config: JournalConfig, names: Names) -> Job:
    return Job(__name__, names.stream, msgspec.json.encode(config))


def _main(stream: str, number: int, config: bytes) -> None:
    with collector.paused():
        asyncio.run(take_snapshot(msgspec.json.decode(config, type=JournalConfig), Names(stream), number))


if __name__ == "__main__":
    run_child(_main)
