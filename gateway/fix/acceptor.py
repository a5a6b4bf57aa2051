"""The FIX acceptor: every member's session, every connection, and their part in each batch.

As an outlet of the sequencer it records each session's new numbers and outbound messages in the same batch as
the commands that they answer, and writes to each connection once that batch is durable. When a batch is
full, connections wait unread, in turn, for the next.
"""

import asyncio
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Final

import structlog

from gateway.base.errors import UserError
from gateway.base.listening import listen
from gateway.config.model import Config, FixConfig
from gateway.fix.connection import Connection
from gateway.fix.message_log.files import LogFiles
from gateway.fix.message_log.kinds import STOPPING
from gateway.fix.message_log.recorder import Recorder
from gateway.fix.peer import Application
from gateway.fix.session import Session
from gateway.fix.store import MessageStore
from gateway.sequencing.sequencer import Draft, Release, Sequencer
from pimex._wire.addresses import join_address
from pimex._wire.timestamps import MS

MAX_BATCH_INPUT_BYTES: Final = 45_056
"""About 250 orders: enough to share a sync, and few enough that the next batch is matched during it."""

TURN_NS: Final = 20 * MS
"""Once a member's messages have taken this long, the others have a turn."""
_BATCH_NS: Final = 2 * TURN_NS  # the same for all members together
_NEAR_DEADLINE_NS: Final = 50 * MS  # within this a batch is halved, so that an auction's end waits for less
_ACCEPT_RETRY_SECONDS: Final = 0.1
_TICK_SECONDS: Final = 0.05
_STOP_COMMIT_SECONDS: Final = 5.0
_STOP_ANSWER_SECONDS: Final = 0.5

log = structlog.get_logger()


class Acceptor:
    def __init__(
        self,
        config: Config,
        sequencer: Sequencer,
        clock: Callable[[], int] = time.time_ns,
        message_log: LogFiles | None = None,
    ) -> None:
        """`clock` is the wall clock in nanoseconds, whatever the market's is."""
        self.config = config.fix
        self.sequencer = sequencer
        self.clock = clock
        self.recorder = Recorder(message_log)
        self.address: str | None = None
        self.application: Application | None = None
        self.latency_observer: Callable[[float], None] | None = None
        self.batch_bytes = self._room_bytes = MAX_BATCH_INPUT_BYTES
        self._room_ns = _BATCH_NS
        self.sessions: dict[str, Session] = {}
        for member in config.members:
            store = MessageStore(config.fix.comp_id, member.id, sequencer.state)
            self.sessions[member.id] = Session(member, config.fix, store, clock, self._changed, self.recorder)
        # Dicts serve as sets that keep their order, so that a run can be repeated.
        self._connections: dict[Connection, None] = {}
        self._pending: dict[Connection, None] = {}  # not yet logged on
        self._unsealed: dict[Session, None] = {}
        self._writers: list[Connection] = []
        self._waiting: deque[Connection] = deque()
        self._first_read: float | None = None
        self._sealing = False
        self._idle = asyncio.Event()
        self._tls: ssl.SSLContext | None = None
        self._socket: socket.socket | None = None
        self._tasks: list[asyncio.Task[None]] = []
        sequencer.outlets.append(self)

    @property
    def messages_in(self) -> int:
        return sum(session.messages_in for session in self.sessions.values())

    @property
    def messages_out(self) -> int:
        return sum(session.messages_out for session in self.sessions.values())

    async def start(self) -> None:
        """Raises `UserError`."""
        self._tls = _tls_context(self.config)
        self._socket = listen("FIX", self.config.host, self.config.port, "change [fix] port or host")
        self._socket.setblocking(False)
        self.address = join_address(self.config.host, self._socket.getsockname()[1])
        self._tasks.append(asyncio.create_task(self._accept_for_ever(self._socket)))
        self._tasks.append(asyncio.create_task(self._tick_for_ever()))

    async def stop(self) -> None:
        """Sends every member a Logout, unless the journal has failed, and briefly waits for the answers."""
        if self._socket:
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)
            self._socket.close()
        for connection in list(self._connections):
            connection.log_out(STOPPING)
        if self._connections:
            self._idle.clear()
            with suppress(Exception):  # the sequencer's own task reports its failure
                await asyncio.wait_for(self.sequencer.durable(), _STOP_COMMIT_SECONDS)
                await asyncio.wait_for(self._idle.wait(), _STOP_ANSWER_SECONDS)
        for connection in list(self._connections):
            connection.drop(STOPPING)
        self.recorder.close()

    def new_connection(self) -> Connection:
        """At the limit, drops the oldest that has not logged on, so idle ones cannot lock members out."""
        limit = self.config.max_pending_connections
        if len(self._pending) >= limit:
            next(iter(self._pending)).drop(f"more than max_pending_connections ({limit}) have not logged on")
        connection = Connection(self)
        self._connections[connection] = self._pending[connection] = None
        return connection

    def tick(self) -> None:
        """Sends the heartbeats that are due, and ends what has timed out. `start` calls it regularly."""
        now = self.clock()
        for connection in list(self._connections):
            connection.tick(now)
        self.recorder.tick(now)

    def seal(self, draft: Draft) -> Release | None:
        self._sealing = True
        sessions, self._unsealed = self._unsealed, {}
        for session in sessions:
            if record := session.seal(draft.counters):
                draft.record(session.store.stream, *record)
        writes = [(connection, connection.take_output()) for connection in self._writers]
        self._writers.clear()
        self._sealing = False
        first_read, self._first_read = self._first_read, None
        self._room_bytes, self._room_ns = self.batch_bytes, _BATCH_NS
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._read_waiting)

        def release() -> None:
            for connection, output in writes:
                connection.write(output)
            if self.latency_observer and first_read is not None:
                self.latency_observer(time.perf_counter() - first_read)

        return release if writes else None

    # What connections tell it.

    def read(self, session: Session) -> bool:
        """Processes the messages fed to it. Returns whether it must wait for the next batch."""
        if self._first_read is None:
            self._first_read = time.perf_counter()
            if self.sequencer.deadline_within(_NEAR_DEADLINE_NS):
                self._room_bytes -= self._room_bytes // 2
        if session.held:
            return True
        self._changed(session)
        now = self.clock()
        turn_over = False
        while self._has_room() and not (turn_over or session.held):
            size = session.process_next(now, self._room_bytes)
            if not size:
                break
            self._room_bytes -= size
            turn_over = not 0 <= self.clock() - now < TURN_NS
        else:
            turn_over = True
        self._room_ns -= abs(self.clock() - now)
        return turn_over

    def reader_is_behind(self) -> bool:
        """Whether more output now could soon have a member dropped."""
        most = self.config.max_backlog_bytes // 4
        return any(session.backlog_bytes() > most for session in self.sessions.values())

    def wait_for_room(self, connection: Connection) -> None:
        self._waiting.append(connection)

    def has_output(self, connection: Connection) -> None:
        self._writers.append(connection)
        if not self._sealing:
            self.sequencer.wake()

    def admitted(self, connection: Connection) -> None:
        del self._pending[connection]

    def forget(self, connection: Connection) -> None:
        self._pending.pop(connection, None)
        del self._connections[connection]
        if not self._connections:
            self._idle.set()

    def _changed(self, session: Session) -> None:
        if not self._unsealed:
            self.sequencer.wake()
        self._unsealed[session] = None

    def _has_room(self) -> bool:
        return self._room_bytes > 0 and self._room_ns > 0 and not self.sequencer.congested

    def _read_waiting(self) -> None:
        for _ in range(len(self._waiting)):  # one that must wait again goes to the back
            if self._waiting and self._has_room():
                self._waiting.popleft().read()

    async def _tick_for_ever(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            self.tick()

    async def _accept_for_ever(self, listening: socket.socket) -> None:
        """Not `create_server`, so that a socket still in its TLS handshake counts as pending."""
        loop = asyncio.get_running_loop()
        while True:
            try:
                accepted, address = await loop.sock_accept(listening)
            except OSError as error:  # such as no file descriptors left
                log.warning("cannot accept a FIX connection", why=str(error))
                await asyncio.sleep(_ACCEPT_RETRY_SECONDS)
                continue
            connection = self.new_connection()
            connection.remote = join_address(*address[:2])
            connection.opening = loop.create_task(self._open(accepted, connection))
            await asyncio.sleep(0)  # the task owns the socket before anything can cancel it

    async def _open(self, accepted: socket.socket, connection: Connection) -> None:
        try:
            accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # for HeartBtInt 0
            loop = asyncio.get_running_loop()
            await loop.connect_accepted_socket(lambda: connection, accepted, ssl=self._tls)
        except OSError as error:
            accepted.close()
            connection.drop(f"the handshake failed: {str(error) or 'the other side closed'}")


def _tls_context(config: FixConfig) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")  # never a prompt
    except OSError as error:
        raise UserError(
            f"cannot use {config.tls_cert} for TLS: {error.strerror or error}; "
            "[fix] tls_cert and tls_key must be a PEM certificate and its unencrypted key"
        ) from None
    return context
