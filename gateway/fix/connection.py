"""The shell around one connection: carries its bytes to the session layer, and released output back."""

import asyncio
from typing import TYPE_CHECKING, Final, cast

import structlog

from exchange.terms import SECOND
from gateway.config import passwords
from gateway.fix.conversation import Conversation
from gateway.fix.link import Link
from gateway.fix.logon import Logon, Refusal, Undecided, check_vacant, read_logon, refuse
from gateway.fix.outbox import Output
from gateway.fix.writer import Writer
from pimex._wire.addresses import join_address
from pimex._wire.framing import Framer, Garbled, TooLarge

if TYPE_CHECKING:
    from gateway.fix.acceptor import Acceptor

MAX_LOGON_BYTES: Final = 16_384
LINGER_NS: Final = 10 * SECOND
"""How long an ended connection has to take its last bytes."""
UNDECIDED_NS: Final = SECOND
"""How long a Logon waits to see whether the member's last connection has closed."""

log = structlog.get_logger()


class Connection(Link, asyncio.Protocol):
    def __init__(self, acceptor: "Acceptor") -> None:
        super().__init__(Framer(min(MAX_LOGON_BYTES, acceptor.config.max_message_bytes)))
        self.conversation: Conversation | None = None  # from its Logon on
        self.opening: asyncio.Task[None] | None = None  # the TLS handshake, or the check of its password
        self._acceptor = acceptor
        self._transport: asyncio.Transport | None = None
        self._writer: Writer | None = None
        self._output: list[Output] = []
        self._deadline: int | None = acceptor.clock() + acceptor.config.logon_timeout_ms * 1_000_000
        self._postponed = ""  # a Logon that is `Undecided`
        self._postponed_until = 0
        self._paused = False
        self._gone = False

    # What the transport tells it.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self.opening = cast(asyncio.Transport, transport), None
        if address := transport.get_extra_info("peername"):
            self.remote = join_address(*address[:2])
        if self._gone:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if self._gone or (self.conversation and self.conversation.state == "ended"):
            return
        self.framer.feed(data)
        if self.conversation is None:
            self._read_logon()
        elif not self._paused:
            self.read()

    def eof_received(self) -> bool:
        """A member that has only stopped sending still gets the answers to what it sent."""
        if self.conversation is None or not self._transport or self._transport.get_extra_info("sslcontext"):
            return False
        self.conversation.end("the connection was closed")
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget("the connection was lost")

    def pause_writing(self) -> None:
        if self._writer:
            self._writer.writable.clear()

    def resume_writing(self) -> None:
        if self._writer:
            self._writer.writable.set()

    # What the session layer asks of it.

    def put(self, output: Output) -> None:
        if not self._output:
            self._acceptor.has_output(self)
        self._output.append(output)

    def drop(self, why: str) -> None:
        if self.conversation is None and not self._gone:
            log.warning("refused a connection", remote=self.remote, why=why)
        self._forget(why)
        if self._transport:
            self._transport.abort()

    def backlog_bytes(self) -> int:
        return self._writer.backlog_bytes() if self._writer else 0

    # What the acceptor asks of it.

    def read(self) -> None:
        """Deals with the messages that have come, until the batch is full."""
        conversation, acceptor = self.conversation, self._acceptor
        if conversation is None or self._gone:
            return
        batch_is_full = acceptor.read(conversation)
        self._pause(batch_is_full)
        if batch_is_full:
            self.behind = True
            acceptor.wait_for_room(self)

    def take_output(self) -> list[Output]:
        output, self._output = self._output, []
        return output

    def write(self, output: list[Output]) -> None:
        if self._writer and not self._gone:
            self._writer.write(output)

    def tick(self, now: int) -> None:
        self.behind = self.behind and self._paused
        if self._postponed:
            self._read_logon()
        elif self._deadline is not None:
            if now >= self._deadline:
                self.drop(f"no Logon within logon_timeout_ms ({self._acceptor.config.logon_timeout_ms})")
        elif self.conversation and self.conversation.state == "ended":
            self._deadline = now + LINGER_NS
        elif self.conversation:
            self.conversation.tick(now, listening=not self._paused)

    def _read_logon(self) -> None:
        framer, acceptor = self.framer, self._acceptor
        if self.opening:
            return
        text, self._postponed = self._postponed, ""
        try:
            if not (text := text or framer.next()):
                return
            logon = read_logon(framer.version, framer.msg_type, text, acceptor.peers, acceptor.clock())
        except (Garbled, TooLarge) as error:
            self.drop(f"not a FIX Logon: {error}")
        except Undecided as refusal:
            self._postpone(text, refusal)
        except Refusal as refusal:
            self._refuse(refusal)
        else:
            stored = logon.session.member.password
            if stored and passwords.is_hash(stored):
                self._deadline = None  # the wait for its turn to be checked is ours
                self._pause(True)
                self.opening = asyncio.get_running_loop().create_task(self._check_hash(logon, stored))
            else:
                self._admit(logon, not stored or passwords.matches(logon.password, stored))

    def _postpone(self, logon: str, refusal: Refusal) -> None:
        now = self._acceptor.clock()
        self._postponed_until = self._postponed_until or now + UNDECIDED_NS
        if now >= self._postponed_until:
            self._refuse(refusal)
        else:
            self._postponed = logon
            self._pause(True)

    async def _check_hash(self, logon: Logon, stored: str) -> None:
        right = await passwords.matches_in_background(logon.password, stored)
        self.opening = None
        self._admit(logon, right)

    def _admit(self, logon: Logon, has_password: bool) -> None:
        acceptor, session = self._acceptor, logon.session
        assert self._transport is not None and acceptor.application is not None
        try:
            check_vacant(session)  # again, since a hash takes time
            if not has_password:
                raise refuse(session, logon.message.values, "wrong or missing password", acceptor.clock())
        except Refusal as refusal:
            self._refuse(refusal)
            return
        self._deadline = None
        self.framer.max_body_bytes = acceptor.config.max_message_bytes
        self._writer = Writer(self, self._transport, session, acceptor.sequencer, acceptor.clock)
        self.conversation = Conversation(logon, self, acceptor.application, acceptor.clock())
        acceptor.admitted(self)
        self.conversation.open(logon)
        self.read()

    def _refuse(self, refusal: Refusal) -> None:
        assert self._transport is not None
        log.warning("refused a Logon", remote=self.remote, why=str(refusal))
        self._forget(str(refusal))
        if refusal.reply:
            self._transport.write(refusal.reply)
        self._transport.close()

    def _pause(self, paused: bool) -> None:
        if paused != self._paused and self._transport and not self._transport.is_closing():
            self._paused = paused
            if paused:
                self._transport.pause_reading()
            else:
                self._transport.resume_reading()

    def _forget(self, why: str) -> None:
        if self._gone:
            return
        self._gone = True
        self._acceptor.forget(self)
        if self.opening:
            self.opening.cancel()
        if self._writer:
            self._writer.cancel()
        if self.conversation:
            self.conversation.end(why)
        # Each refers back to this, and the collector seldom looks for old cycles.
        self.conversation = self._writer = None
