"""One TCP connection: the asyncio shell around a session.

It reads and authenticates the Logon, and from then on carries bytes to the member's session and its output
back. It may outlast its hold on the session, while it writes what it has left.
"""

import asyncio
from collections.abc import Callable
from typing import Final, Protocol, cast

import structlog

from gateway.config import passwords
from gateway.config.model import FixConfig
from gateway.fix.codec import whole_message
from gateway.fix.logon import Logon, LogonRefused, Undecided, check_vacant, read_logon, refuse
from gateway.fix.message_log.entry import claimed_sender
from gateway.fix.message_log.layout import STRANGER
from gateway.fix.message_log.recorder import Recorder
from gateway.fix.peer import Application
from gateway.fix.session import Output, Session
from gateway.fix.writer import Writer
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.addresses import join_address
from pimex._wire.framing import Framer, Garbled, TooLarge
from pimex._wire.timestamps import MS, SECOND

MAX_LOGON_BYTES: Final = 16_384
LINGER_NS: Final = 10 * SECOND
"""How long an ended connection has to take its last bytes."""
UNDECIDED_NS: Final = SECOND
"""How long a Logon waits to see whether the member's last connection has closed."""

log = structlog.get_logger()


class Owner(Protocol):
    """What a connection needs of the acceptor."""

    config: FixConfig
    sequencer: Sequencer
    clock: Callable[[], int]
    sessions: dict[str, Session]
    application: Application | None
    recorder: Recorder

    def read(self, session: Session) -> bool: ...
    def wait_for_room(self, connection: "Connection") -> None: ...
    def has_output(self, connection: "Connection") -> None: ...
    def admitted(self, connection: "Connection") -> None: ...
    def forget(self, connection: "Connection") -> None: ...


class Connection(asyncio.Protocol):
    def __init__(self, acceptor: Owner) -> None:
        self.remote = ""
        self.behind = False  # see `session.Transport`
        self.opening: asyncio.Task[None] | None = None  # the TLS handshake, or the check of its password
        self._acceptor = acceptor
        self._framer = Framer(min(MAX_LOGON_BYTES, acceptor.config.max_message_bytes), whole_message)
        self._session: Session | None = None  # from its Logon on
        self._transport: asyncio.Transport | None = None
        self._writer: Writer | None = None
        self._output: list[Output] = []
        self._deadline: int | None = acceptor.clock() + acceptor.config.logon_timeout_ms * MS
        self._first_message = ""  # until it is admitted, for the message log
        self._postponed = ""  # a Logon that is `Undecided`
        self._postponed_until = 0
        self._paused = False
        self._gone = False

    @property
    def session(self) -> Session | None:
        """From its Logon until the session disconnects it."""
        session = self._session
        return session if session is not None and session.transport is self else None

    # What asyncio tells it.

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport, self.opening = cast(asyncio.Transport, transport), None
        if address := transport.get_extra_info("peername"):
            self.remote = join_address(*address[:2])
        if self._gone:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if session := self.session:
            session.feed(data)
            if not self._paused:
                self.read()
        elif self._session is None and not self._gone:
            self._framer.feed(data)
            self._read_logon()

    def eof_received(self) -> bool:
        """A member that has only stopped sending still gets the answers to what it sent."""
        if self._session is None or not self._transport or self._transport.get_extra_info("sslcontext"):
            return False
        if session := self.session:
            session.disconnect("the connection was closed")
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        self._forget("the connection was lost")

    def pause_writing(self) -> None:
        if self._writer:
            self._writer.writable.clear()

    def resume_writing(self) -> None:
        if self._writer:
            self._writer.writable.set()

    # What its session asks of it: see `session.Transport`.

    def put(self, output: Output) -> None:
        if not self._output:
            self._acceptor.has_output(self)
        self._output.append(output)

    def drop(self, why: str) -> None:
        if self._session is None and not self._gone:
            log.warning("refused a connection", remote=self.remote, why=why)
        self._forget(why)
        if self._transport:
            self._transport.abort()

    def backlog_bytes(self) -> int:
        return self._writer.backlog_bytes() if self._writer else 0

    # What the acceptor asks of it.

    def read(self) -> None:
        """Deals with the messages that have come, until the batch is full."""
        session = self.session
        batch_is_full = session is not None and self._acceptor.read(session)
        self._pause(batch_is_full)
        if batch_is_full:
            self.behind = True
            self._acceptor.wait_for_room(self)

    def log_out(self, why: str) -> None:
        if session := self.session:
            session.log_out(why)
        elif self._session is None:
            self.drop(why)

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
        elif session := self.session:
            session.tick(now, listening=not self._paused)
        elif self._session is not None:
            self._deadline = now + LINGER_NS

    # The Logon.

    def _read_logon(self) -> None:
        framer, acceptor = self._framer, self._acceptor
        if self.opening:
            return
        text, self._postponed = self._postponed, ""
        try:
            if not (text := text or framer.next()):
                return
            self._first_message = text
            logon = read_logon(framer.version, framer.msg_type, text, acceptor.sessions, acceptor.clock())
        except (Garbled, TooLarge) as error:
            self._record_refusal(f"garbled: {error}", framer.skipped)
            self.drop(f"not a FIX Logon: {error}")
        except Undecided as refusal:
            self._postpone(text, refusal)
        except LogonRefused as refusal:
            self._refuse(refusal)
        else:
            stored = logon.session.member.password
            if stored and passwords.is_hash(stored):
                self._deadline = None  # any wait from here on is for our own hashing, not for the member
                self._pause(True)
                self.opening = asyncio.get_running_loop().create_task(self._check_hash(logon, stored))
            else:
                self._admit(logon, not stored or passwords.matches(logon.password, stored))

    def _postpone(self, logon: str, refusal: LogonRefused) -> None:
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
        except LogonRefused as refusal:
            self._refuse(refusal)
            return
        self._deadline, self._first_message = None, ""
        self._framer.max_body_bytes = acceptor.config.max_message_bytes
        self._writer = Writer(self, self._transport, session, acceptor.sequencer, acceptor.clock)
        self._session = session
        acceptor.admitted(self)
        session.log_on(logon.message, logon.text, self, self._framer, acceptor.application)
        self.read()

    def _refuse(self, refusal: LogonRefused) -> None:
        assert self._transport is not None
        log.warning("refused a Logon", remote=self.remote, why=str(refusal))
        self._record_refusal(f"refused: {refusal}", reply=refusal.reply)
        self._forget(str(refusal))
        if refusal.reply:
            self._transport.write(refusal.reply)
        self._transport.close()

    def _record_refusal(self, why: str, garbled: str = "", reply: bytes = b"") -> None:
        """Logs all that the connection has sent, once."""
        acceptor, text = self._acceptor, self._first_message + garbled + self._framer.unread()
        self._first_message, self._framer = "", Framer(0)
        if text:
            sender = claimed_sender(text)
            member = sender if sender in acceptor.sessions else STRANGER
            acceptor.recorder.refused(member, acceptor.clock(), text, f"{why} (from {self.remote})", reply)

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
        if self._session is None:
            self._record_refusal(f"not logged on: {why}")
        if self.opening:
            self.opening.cancel()
        if self._writer:
            self._writer.cancel()
        if session := self.session:
            session.disconnect(why)
        self._writer = None  # it refers back to this connection, and a cycle would keep both in memory
