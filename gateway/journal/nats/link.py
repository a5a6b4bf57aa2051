"""A connection to NATS that fails at once if it cannot be made, and afterwards reconnects by itself."""

import asyncio
import logging
import os
import random
import re
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version as installed_version
from typing import Final, TypeVar

import structlog
from nats import errors
from nats.js.errors import APIError, NoStreamResponseError

from gateway.base.errors import Stopped, UserError
from gateway.config.model import JournalConfig
from gateway.journal.nats.client import CONNECT_SECONDS, WaryClient
from gateway.journal.nats.security import security_options

Result = TypeVar("Result")

REQUEST_SECONDS: Final = 1.0
RETRY_SECONDS: Final = 0.05
PATIENCE_SECONDS: Final = 20.0
"""How long a start or a reader waits for JetStream. An election takes up to nine seconds."""
TRADING_SILENCE_SECONDS: Final = 0.5
"""After this long without a word from its server, a connection that trading depends on moves to another."""
TROUBLE: Final = (errors.Error, OSError)

_OLDEST_SERVER: Final = (2, 11)  # the first that answers a direct get with many messages
_OLDEST_CLIENT: Final = (2, 17)  # older ones send the login in clear to a server that offers no TLS
_SILENCE_SECONDS: Final = 3.0
_STORE_FULL: Final = (10002, 10023, 10047)  # the account's allowance; the server's, to write and to reserve
_STREAM_FULL: Final = 10077
_CONNECT_ROUNDS: Final = 2
_QUIET_SECONDS: Final = 0.5  # a shorter outage is not logged

log = structlog.get_logger()
# nats-py starts TLS in a way that has asyncio warn, harmlessly, whenever a server hangs up.
logging.getLogger("asyncio").addFilter(lambda record: "from eof_received()" not in str(record.msg))


class NotYet(errors.Error):
    """A failure that may pass, so the request is worth repeating."""

    def __str__(self) -> str:
        return str(self.args[0])


class Link:
    def __init__(self, config: JournalConfig, silence: float) -> None:
        self.client = WaryClient(silence)
        self.url = config.url or ""
        self.patience: float | None = PATIENCE_SECONDS  # None waits for ever
        self.failure: BaseException | None = None  # once set, nothing is tried again
        self._config = config
        self._failures: list[Exception] | None = []  # until the first connection is made
        self._denied: str | None = None

    @property
    def clustered(self) -> bool:
        return self.client.greeting_has("cluster")

    async def connect(self) -> None:
        _check_library()
        servers = self.url.split(",")
        await self.client.connect(
            random.sample(servers, len(servers)),
            dont_randomize=True,  # from here on they take turns, so the one that failed comes last
            name="pimex",
            error_cb=self._on_error,
            max_reconnect_attempts=-1,
            reconnect_time_wait=RETRY_SECONDS,  # type: ignore[arg-type]
            connect_timeout=CONNECT_SECONDS,  # type: ignore[arg-type]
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
                why = _why_not(self._failures, wants_certificate=self.client.greeting_has("tls_verify"))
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
                    starting = self.patience and not is_store_full(error)
                    raise (UserError if starting else Stopped)(f"{failure}: {reason}") from None
                if self.patience and (self._denied or waited > self.patience):
                    raise UserError(f"{failure}: {reason}") from None
                if not self.patience and not logged and waited > _QUIET_SECONDS:
                    logged = True
                    log.warning("waiting for NATS", to=doing, reason=reason)
                await pause(RETRY_SECONDS)
            else:
                self.client.note_success()
                if logged:
                    log.info("NATS is back", seconds=round(time.monotonic() - started, 1))
                return result
        raise self.failure

    async def close(self) -> None:
        with suppress(*TROUBLE):
            async with asyncio.timeout(REQUEST_SECONDS):
                await self.client.close()


@asynccontextmanager
async def linked(config: JournalConfig, silence: float = _SILENCE_SECONDS) -> AsyncIterator[Link]:
    link = Link(config, silence)
    try:
        await link.connect()
        yield link
    finally:
        await link.close()


async def pause(seconds: float) -> None:
    """Also honours a cancellation that nats-py swallowed, as it does when an answer comes with it."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
    await asyncio.sleep(seconds)


def is_store_full(error: Exception) -> bool:
    return isinstance(error, APIError) and error.err_code in _STORE_FULL


def describe(error: Exception) -> str:
    if isinstance(error, APIError):
        if is_store_full(error):
            return (
                f"JetStream's store is full ({error.description}); "
                "free some, or raise the servers' max_file_store or the account's limit"
            )
        return error.description or "JetStream does not answer"
    if isinstance(error, TimeoutError | NoStreamResponseError):
        return "no answer; a majority of its servers must be up"
    if isinstance(error, errors.OutboundBufferLimitError):
        return "no server can be reached"
    if isinstance(error, errors.StaleConnectionError):
        return "the connection was lost"
    return str(error).removeprefix("nats: ")


def _check_library() -> None:
    """Checked here too, since nats-py may have been installed without the cluster extra."""
    found = installed_version("nats-py")
    if tuple(map(int, re.findall(r"\d+", found)[:2])) < _OLDEST_CLIENT:
        raise UserError(f"nats-py {found} is too old to keep a login secret: pip install 'pimex[cluster]'")


def _passes(error: Exception) -> bool:
    if isinstance(error, APIError):
        return (error.code or 503) in (429, 503) and error.err_code not in (*_STORE_FULL, _STREAM_FULL)
    return not isinstance(error, errors.MaxPayloadError)


def _why_not(failures: list[Exception], wants_certificate: bool) -> str:
    """Prefers an error that a server sent to a time-out from another."""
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
