"""The initiator's side of the FIX session: it delivers the exchange's messages once each, in order.

What we missed is asked for, and later messages wait behind it. What the exchange missed is gap-filled,
never resent: the caller was told `Disconnected`, and would not expect its order to arrive later.
A logon is complete only when a TestRequest has been answered, by which time both gaps are closed.
"""

import asyncio
import ssl
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final, cast

from pimex._client.reading import Message
from pimex._client.records import Disconnected, Refused
from pimex._client.writing import body, now
from pimex._wire import tags
from pimex._wire.framing import FIX44, Framer, Garbled, TooLarge, frame, split_fields

_CONNECT_SECONDS: Final = 10
_LOGOUT_SECONDS: Final = 2
_MAX_BODY_BYTES: Final = 16 * 1024 * 1024
_MAX_HELD: Final = 100_000
_LOGON_TEST_ID: Final = "logon"
_UNEXPLAINED: Final = (
    "the exchange ended the logon without a reason, which is in its log: check the member id, comp_id, "
    "password and TLS, and that the member is not logged on already"
)


@dataclass(frozen=True, slots=True)
class Identity:
    member: str
    comp_id: str
    password: str | None = field(repr=False)
    heartbeat_seconds: int


class Session:
    """Sequence numbers, which outlive connections. `deliver` may raise `Disconnected` to refuse a message."""

    def __init__(
        self,
        identity: Identity,
        host: str,
        port: int,
        tls: ssl.SSLContext | None,
        deliver: Callable[[Message], None],
        on_end: Callable[[str], None],
    ) -> None:
        self.identity = identity
        self.deliver = deliver
        self.on_end = on_end
        self.next_in = self.next_out = 1
        self.begun = False  # whether any logon has been answered
        self._host, self._port, self._tls = host, port, tls
        self._connection: _Connection | None = None

    @property
    def connected(self) -> bool:
        return self._connection is not None and not self._connection.ended

    def check_connected(self) -> None:
        if not self.connected:
            raise Disconnected(self._connection.ended if self._connection else "call connect() first")

    async def open(self) -> None:
        if self.connected:
            raise RuntimeError(f"{self.identity.member} is connected already")
        connection = self._connection = _Connection(self)
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                loop = asyncio.get_running_loop()
                await loop.create_connection(lambda: connection, self._host, self._port, ssl=self._tls)
        except OSError as error:
            connection.end(f"cannot connect to {self._host}:{self._port}: {str(error) or 'no answer'}")
            raise Disconnected(connection.ended) from error
        except BaseException:
            connection.end("connecting was interrupted")
            raise
        await connection.log_on()

    def request(self, msg_type: str, fields: str) -> int:
        """Returns the message's number."""
        self.check_connected()
        assert self._connection is not None
        if not self._connection.logged_on:
            raise Disconnected("connect() has not returned yet")
        return self._connection.send(msg_type, fields)

    async def close(self) -> None:
        if self._connection is not None:
            await self._connection.log_out()


class _Connection(asyncio.Protocol):
    def __init__(self, session: Session) -> None:
        self.ended = ""  # why
        self.logged_on = False
        self._session = session
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._framer = Framer(_MAX_BODY_BYTES)
        self._ahead: deque[Message] = deque()  # messages that came after a gap
        self._answered = self._refused = self._leaving = self._testing = False
        self._logon_over = asyncio.Event()  # logged on, or ended
        self._lost = asyncio.Event()
        self._last_heard = self._last_sent = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None

    async def log_on(self) -> None:
        session, identity = self._session, self._session.identity
        if not session.begun:
            session.next_in = session.next_out = 1
        try:
            password = identity.password.encode().decode("latin-1") if identity.password else None
            reset = None if session.begun else "Y"
            terms = body({tags.EncryptMethod: 0, tags.HeartBtInt: identity.heartbeat_seconds})
            self.send("A", terms + body({tags.ResetSeqNumFlag: reset, tags.Password: password}))
            self._keep_alive()
            await self._logon_over.wait()
        except BaseException:
            self.end("the logon was interrupted")
            raise
        if self.ended:
            raise Refused(self.ended) if self._refused else Disconnected(self.ended)

    async def log_out(self) -> None:
        try:
            if not self.ended and self._answered and not self._leaving:
                self._leaving = True
                self.send("5", "")
            if self._leaving:
                async with asyncio.timeout(_LOGOUT_SECONDS):
                    await self._lost.wait()
        except TimeoutError:
            pass
        finally:
            self.end("logged out")
        if self._transport is not None:
            await self._lost.wait()

    def send(self, msg_type: str, fields: str) -> int:
        number = self._session.next_out
        self._write(msg_type, number, fields)
        self._session.next_out += 1
        return number

    def _write(self, msg_type: str, number: int, fields: str) -> None:
        assert self._transport is not None
        identity = self._session.identity
        route = {tags.SenderCompID: identity.member, tags.TargetCompID: identity.comp_id}
        header = body({tags.MsgType: msg_type, tags.MsgSeqNum: number, **route, tags.SendingTime: now()})
        if not self._transport.is_closing():
            self._transport.write(frame(FIX44, header + fields))
        self._last_sent = self._loop.time()

    def end(self, why: str) -> None:
        if self.ended:
            return
        self.ended = why
        if self._timer is not None:
            self._timer.cancel()
        if self._transport is not None:
            self._transport.abort()
        self._logon_over.set()
        self._session.on_end(why)

    def _keep_alive(self) -> None:
        interval, time = self._session.identity.heartbeat_seconds, self._loop.time()
        silence = time - self._last_heard
        if self._testing and silence > 2.4 * interval:
            self.end("the exchange has gone silent")
            return
        if silence > 1.2 * interval and not self._testing:
            # The wait for an answer starts now, in case it was this process that was paused.
            self._testing, self._last_heard = True, time - 1.2 * interval
            if self._answered:
                self.send("1", body({tags.TestReqID: "silence"}))
        elif self._answered and time - self._last_sent >= 0.75 * interval:
            self.send("0", "")
        self._timer = self._loop.call_later(interval / 4, self._keep_alive)

    # From the transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self.ended:
            self._transport.abort()

    def connection_lost(self, error: Exception | None) -> None:
        self.end("the connection was lost" if self._answered else _UNEXPLAINED)
        self._lost.set()

    def data_received(self, data: bytes) -> None:
        self._last_heard, self._testing = self._loop.time(), False
        self._framer.feed(data)
        try:
            while not self.ended and (text := self._framer.next()):
                self._receive(Message(list(split_fields(text, {}))))
        except Disconnected as error:
            self.end(str(error))
        except (Garbled, TooLarge, KeyError, ValueError, ArithmeticError) as error:
            self.end(f"cannot read the exchange's message: {error!r}")

    # The protocol

    def _receive(self, message: Message) -> None:
        session, kind, number = self._session, message[tags.MsgType], int(message[tags.MsgSeqNum])
        if kind == "5":
            self._hear_logout(message)
            return
        if kind == "A":
            self._answered = session.begun = True
            # The exchange has started its numbers afresh, as it does for a member with reset_on_logon.
            session.next_in = min(session.next_in, number)
        elif kind == "2":
            self._gap_fill(int(message[tags.BeginSeqNo]))
        if number == session.next_in:
            self._take(message)
            self._release()
        elif number > session.next_in:
            self._hold(message)
        elif message.get(tags.PossDupFlag) != "Y":
            raise Disconnected(f"the exchange sent number {number} when {session.next_in} was due")
        if kind in ("A", "2"):
            self.send("1", body({tags.TestReqID: _LOGON_TEST_ID}))

    def _hear_logout(self, message: Message) -> None:
        self._refused = not self._answered
        if self._answered and int(message[tags.MsgSeqNum]) == self._session.next_in:
            self._session.next_in += 1
        if self._answered and not self._leaving:
            self.send("5", "")
        self.end(message.get(tags.Text, "logged out"))

    def _gap_fill(self, first: int) -> None:
        if self.logged_on:
            raise Disconnected(f"the exchange has lost our messages from number {first}")
        resent = body({tags.PossDupFlag: "Y", tags.OrigSendingTime: now()})
        self._write("4", first, resent + body({tags.GapFillFlag: "Y", tags.NewSeqNo: self._session.next_out}))

    def _hold(self, message: Message) -> None:
        if len(self._ahead) >= _MAX_HELD:
            raise Disconnected(f"{_MAX_HELD} messages are waiting for a resend: connect again")
        self._ahead.append(message)
        if len(self._ahead) == 1:
            self._ask_for_gap()

    def _release(self) -> None:
        """Takes the held messages that are now due, and asks for the next gap if they have one."""
        waiting = len(self._ahead)
        while self._ahead and int(self._ahead[0][tags.MsgSeqNum]) <= self._session.next_in:
            self._take(self._ahead.popleft())
        if 0 < len(self._ahead) < waiting:
            self._ask_for_gap()

    def _ask_for_gap(self) -> None:
        last = int(self._ahead[0][tags.MsgSeqNum]) - 1
        self.send("2", body({tags.BeginSeqNo: self._session.next_in, tags.EndSeqNo: last}))

    def _take(self, message: Message) -> None:
        session, kind = self._session, message[tags.MsgType]
        if kind == "1":
            self.send("0", body({tags.TestReqID: message[tags.TestReqID]}))
        elif kind == "0" and message.get(tags.TestReqID) == _LOGON_TEST_ID:
            self.logged_on = True
            self._logon_over.set()
        elif kind not in ("A", "2", "4"):
            session.deliver(message)
        following = int(message[tags.NewSeqNo]) if kind == "4" else int(message[tags.MsgSeqNum]) + 1
        session.next_in = max(session.next_in, following)
