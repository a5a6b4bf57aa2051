"""A connection to NATS that fails at once if it cannot be made, and afterwards mends itself."""

import asyncio
import logging
import os
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Final, TypeVar

import structlog
from nats import errors
from nats.aio.client import Client
from nats.js.errors import APIError, NoStreamResponseError

from gateway.config.model import JournalConfig
from gateway.errors import Stopped, UserError
from gateway.journal.nats.security import security_options

Result = TypeVar("Result")

REQUEST_SECONDS: Final = 1.0
RETRY_SECONDS: Final = 0.05
PATIENCE_SECONDS: Final = 20.0
"""Of a start, or a reader, with JetStream unavailable. An election takes up to nine."""
TROUBLE: Final = (errors.Error, OSError)

_OLDEST_SERVER: Final = (2, 11)  # the first that answers a direct get with many messages
_CONNECT_ROUNDS: Final = 2
_QUIET_SECONDS: Final = 0.5  # a shorter outage is not logged

log = structlog.get_logger()
# nats-py starts TLS in a way that has asyncio warn, harmlessly, whenever a server hangs up.
logging.getLogger("asyncio").addFilter(lambda record: "from eof_received()" not in str(record.msg))


class NotYet(errors.Error):
    """An answer that asking again may change."""

    def __str__(self) -> str:
        return str(self.args[0])


class Link:
    def __init__(self, config: JournalConfig) -> None:
        self.client = Client()
        self.url = config.url or ""
        self.patience: float | None = PATIENCE_SECONDS  # None waits for ever
        self.failure: BaseException | None = None  # once set, nothing is tried again
        self._config = config
        self._failures: list[Exception] | None = []  # until the first connection is made
        self._denied: str | None = None

    @property
    def clustered(self) -> bool:
        return self._greeting_has("cluster")

    def _greeting_has(self, key: str) -> bool:
        # nats-py offers no public way to the whole of it.
        return bool(self.client._server_info.get(key))

    async def connect(self, ping_seconds: float) -> None:
        """A server that leaves two pings unanswered is given up for another."""
        await self.client.connect(
            self.url.split(","),
            name="pimex",
            error_cb=self._on_error,
            max_reconnect_attempts=-1,
            reconnect_time_wait=RETRY_SECONDS,  # type: ignore[arg-type]
            ping_interval=ping_seconds,  # type: ignore[arg-type]
            pending_size=0,  # nothing is queued while disconnected: whoever asked asks again
            **security_options(self._config),
        )
        self._failures = None
        version = self.client.connected_server_version
        if (version.major, version.minor) < _OLDEST_SERVER:
            raise UserError(
                f"NATS at {self.url} is {version.major}.{version.minor}; pimex needs 2.11 or later"
            )

    async def _on_error(self, error: Exception) -> None:
        if "permissions violation" in str(error):
            self._denied = str(error).removeprefix("nats: ")
        if self._failures is not None:
            self._failures.append(error)
            if len(self._failures) >= _CONNECT_ROUNDS * len(self.url.split(",")):
                why = _why_not(self._failures, wants_certificate=self._greeting_has("tls_verify"))
                raise UserError(f"cannot connect to NATS at {self.url}: {why}")

    async def persist(self, doing: str, attempt: Callable[[], Awaitable[Result]]) -> Result:
        """Repeats `attempt` for as long as NATS is unavailable, within `patience`."""
        started, logged = time.monotonic(), False
        while not self.failure:
            try:
                result = await attempt()
            except TROUBLE as error:
                waited, reason = time.monotonic() - started, self._denied or describe(error)
                failure = f"cannot {doing} on NATS at {self.url}"
                if self.client.is_closed:
                    reason = describe(self.client.last_error or error)
                if self.client.is_closed or not _passes(error):
                    raise (UserError if self.patience else Stopped)(f"{failure}: {reason}") from None
                if self.patience and (self._denied or waited > self.patience):
                    raise UserError(f"{failure}: {reason}") from None
                if not self.patience and not logged and waited > _QUIET_SECONDS:
                    logged = True
                    log.warning("waiting for NATS", to=doing, reason=reason)
                await pause(RETRY_SECONDS)
            else:
                if logged:
                    log.info("NATS is back", seconds=round(time.monotonic() - started, 1))
                return result
        raise self.failure

    async def close(self) -> None:
        # Closing flushes, and a server that has stopped reading would hold that up.
        with suppress(*TROUBLE):
            async with asyncio.timeout(REQUEST_SECONDS):
                await self.client.close()


@asynccontextmanager
async def linked(config: JournalConfig, ping_seconds: float = REQUEST_SECONDS) -> AsyncIterator[Link]:
    link = Link(config)
    try:
        await link.connect(ping_seconds)
        yield link
    finally:
        await link.close()


async def pause(seconds: float) -> None:
    """Also honours a cancellation that nats-py swallowed, as it does when an answer comes with it."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
    await asyncio.sleep(seconds)


def describe(error: Exception) -> str:
    if isinstance(error, APIError):
        return error.description or "JetStream does not answer"
    if isinstance(error, TimeoutError | NoStreamResponseError):
        return "no answer; a majority of its servers must be up"
    if isinstance(error, errors.OutboundBufferLimitError):
        return "no server can be reached"
    return str(error).removeprefix("nats: ")


def _passes(error: Exception) -> bool:
    if isinstance(error, APIError):
        # 10077 is a stream at one of its limits.
        return (error.code or 503) in (429, 503) and error.err_code != 10077
    return not isinstance(error, errors.MaxPayloadError)


def _why_not(failures: list[Exception], wants_certificate: bool) -> str:
    """What a server said tells more than another's silence."""
    for failure in failures:
        if "authorization" in str(failure).lower() or "authentication" in str(failure).lower():
            return "it refuses the login; check [journal] user and password, token or credentials"
        if isinstance(failure, ssl.SSLError):
            reason = getattr(failure, "verify_message", None) or failure.reason
            return f"TLS failed ({reason}); check [journal] tls_ca, tls_cert and tls_key"
        if "secure connection" in str(failure):
            return "it does not offer TLS; turn that on, or use nats:// with no [journal] tls_ca or tls_cert"
    if wants_certificate:  # its alert is often lost as it hangs up
        return "it wants a client certificate that it trusts; check [journal] tls_cert and tls_key"
    last = failures[-1]
    number = last.errno if isinstance(last, OSError) else None
    reason = os.strerror(number) if number and number > 0 else str(last).removeprefix("nats: ")
    return f"{reason or 'no answer'}; start nats-server with JetStream, or change [journal] url"
