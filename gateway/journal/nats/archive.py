"""The archive of a journal on NATS. The purge is what prunes it: a base saved before then is only a file."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from nats.js.api import ObjectMeta, ObjectMetaOptions
from nats.js.errors import NotFoundError

from gateway.base.errors import UserError
from gateway.config.model import JournalConfig
from gateway.journal.archive import Progress, base_name
from gateway.journal.batch import Batch
from gateway.journal.nats.background import in_background
from gateway.journal.nats.entries import room
from gateway.journal.nats.link import linked
from gateway.journal.nats.pruned import bucket_of, find_start, load_file, mark_of, open_bucket
from gateway.journal.nats.reading import existing_journal, read_stream_batches
from gateway.journal.nats.stores import Names, find_journal
from gateway.journal.nats.stream import Stream

Result = TypeVar("Result")


class StreamArchive:
    def __init__(self, config: JournalConfig, name: str) -> None:
        self._config = config
        self._names = Names(name)

    def __str__(self) -> str:
        return f"NATS stream {self._names.stream}"

    def base(self) -> int:
        return self._run(find_start).number

    def batches(self, after: int | None = None, progress: Progress | None = None) -> Iterator[Batch]:
        return read_stream_batches(self._config, self._names.stream, progress, after)

    def names(self) -> list[str]:
        return self._persist("list the stored days", _list)

    def load(self, name: str) -> bytes:
        return self._run(lambda stream: load_file(stream, name))

    def save(self, name: str, data: bytes) -> None:
        self._persist(f"save {name}", lambda stream: _put(stream, name, data))

    def remove(self, name: str) -> None:
        self._persist(f"remove {name}", lambda stream: _delete(stream, name))

    @contextmanager
    def pruning(self) -> Iterator[None]:
        """No lock: two prunes save the same files, and a purge only ever moves the start forward."""
        journal = self._run(lambda stream: find_journal(stream.link, stream.names))
        if journal and journal.config.deny_purge:
            raise UserError(
                f"{self} forbids purges, as pimex 0.1.0 made it, which cannot be undone; stop the exchange, "
                "move the history to a new stream with `pimex journal copy`, and set [journal] name to it"
            )
        yield

    def flush(self, number: int) -> None:
        """A batch that can be read is already on a majority of the servers."""

    def drop_through(self, base: int) -> None:
        self._run(lambda stream: _drop_through(stream, base))

    def _run(self, work: Callable[[Stream], Awaitable[Result]]) -> Result:
        async def connected() -> Result:
            async with linked(self._config) as link:
                return await work(Stream(link, self._names))

        return in_background(connected()).result()

    def _persist(self, doing: str, attempt: Callable[[Stream], Awaitable[Result]]) -> Result:
        return self._run(lambda stream: stream.link.persist(doing, lambda: attempt(stream)))


async def purge_before(stream: Stream, sequence: int) -> None:
    jetstream = stream.link.client.jetstream()
    await stream.link.persist(
        "prune the journal", lambda: jetstream.purge_stream(stream.names.stream, seq=sequence)
    )


async def _drop_through(stream: Stream, base: int) -> None:
    start = await find_start(stream)
    if start.number < base:
        await load_file(stream, base_name(base))  # nothing is purged unless the base reads back
        last = (await existing_journal(stream.link, stream.names)).last_seq
        await purge_before(stream, (await mark_of(stream, base, start, last)).sequence)


async def _list(stream: Stream) -> list[str]:
    try:
        return [info.name for info in await (await open_bucket(stream)).list(ignore_deletes=True)]
    except NotFoundError:
        return []


async def _put(stream: Stream, name: str, data: bytes) -> None:
    client = stream.link.client
    try:
        store = await open_bucket(stream)
    except NotFoundError:
        replicas = (await client.jetstream().stream_info(stream.names.stream)).config.num_replicas or 1
        store = await client.jetstream().create_object_store(bucket_of(stream), replicas=replicas)
    await store.put(
        name, data, ObjectMeta(options=ObjectMetaOptions(max_chunk_size=room(client.max_payload)))
    )


async def _delete(stream: Stream, name: str) -> None:
    with suppress(NotFoundError):
        await (await open_bucket(stream)).delete(name)
