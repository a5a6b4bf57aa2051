"""What a journal keeps on the servers: a stream, a bucket for its lease, and one for its snapshots."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Final

import structlog
from nats.js.api import DiscardPolicy, StorageType, StreamInfo
from nats.js.errors import APIError, NotFoundError

from gateway.base.errors import UserError
from gateway.journal.nats.link import Link, NotYet, describe

_MIN_PAYLOAD_BYTES: Final = 1_024
_API_SECONDS: Final = 3.0
_SETTLING_SECONDS: Final = 4.0  # servers that have just started take a moment to find each other
_NOT_CLUSTERED: Final = 10074
_TOO_FEW_PEERS: Final = 10005
_NAME_IN_USE: Final = 10058
_NO_JETSTREAM: Final = (None, 10039, 10076)

log = structlog.get_logger()


@dataclass(frozen=True)
class Names:
    stream: str

    @property
    def subject(self) -> str:
        return f"pimex-journal.{self.stream}"

    @property
    def lease(self) -> str:
        return f"{self.stream}-lease"

    @property
    def snapshots(self) -> str:
        return f"{self.stream}-snapshots"


async def find_journal(link: Link, names: Names) -> StreamInfo | None:
    """The stream's state according to its leader, or None if there is no such stream."""
    info = await _persist(link, f"open stream {names.stream}", partial(_find, link, names.stream))
    if info and info.config.subjects != [names.subject]:
        raise UserError(f"NATS stream {names.stream} is not a pimex journal; give another [journal] name")
    return info


async def make_stores(link: Link, names: Names, replicas: int) -> None:
    """Creates the stores that are missing. It may add replicas to existing ones, but never removes any."""
    if link.client.max_payload < _MIN_PAYLOAD_BYTES:
        raise UserError(f"NATS at {link.url} must have a max_payload of {_MIN_PAYLOAD_BYTES} or more")
    await find_journal(link, names)
    jetstream = link.client.jetstream(timeout=_API_SECONDS)
    makers: dict[str, Callable[[], Awaitable[object]]] = {
        names.stream: lambda: jetstream.add_stream(
            name=names.stream,
            subjects=[names.subject],
            storage=StorageType.FILE,
            num_replicas=replicas,
            discard=DiscardPolicy.NEW,
            deny_delete=True,
            allow_direct=True,
        ),
        f"KV_{names.lease}": lambda: jetstream.create_key_value(
            bucket=names.lease, replicas=replicas, direct=True
        ),
        f"OBJ_{names.snapshots}": lambda: jetstream.create_object_store(names.snapshots, replicas=replicas),
    }

    async def ensure(stream: str) -> None:
        info = await _find(link, stream)
        if info is None:
            await makers[stream]()
        elif (found := info.config.num_replicas or 1) < replicas:
            await jetstream.update_stream(info.config, num_replicas=replicas)
        elif found > replicas and stream == names.stream:
            log.warning("the stream keeps more replicas than [journal] asks for", replicas=found)

    for stream in makers:
        await _persist(link, f"make stream {stream} with replicas = {replicas}", partial(ensure, stream))


async def _find(link: Link, stream: str) -> StreamInfo | None:
    try:
        info = await link.client.jetstream(timeout=_API_SECONDS).stream_info(stream)
    except NotFoundError:
        return None
    if info.cluster and not info.cluster.leader:
        raise NotYet("it has no leader; a majority of its servers must be up, with room in their stores")
    return info


async def _persist(
    link: Link, doing: str, request: Callable[[], Awaitable[StreamInfo | None]]
) -> StreamInfo | None:
    refused_since: float | None = None

    async def attempt() -> StreamInfo | None:
        nonlocal refused_since
        try:
            return await request()
        except APIError as error:
            if error.err_code in (_NOT_CLUSTERED, _TOO_FEW_PEERS):
                why = f"{describe(error)}; lower [journal] replicas (1 for a single server), or add servers"
            elif error.err_code in _NO_JETSTREAM:
                why = "JetStream is off, for the server or this account; start nats-server with -js"
            elif error.err_code == _NAME_IN_USE:  # by another process that is starting too
                why = describe(error)
            else:
                raise
            refused_since = refused_since or time.monotonic()
            if error.err_code == _NOT_CLUSTERED or time.monotonic() - refused_since > _SETTLING_SECONDS:
                raise UserError(f"cannot {doing} on NATS at {link.url}: {why}") from None
            raise NotYet(why) from None

    return await link.persist(doing, attempt)
