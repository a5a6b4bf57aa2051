"""The embedded broker: amqtt, made safe to leave open and cheap enough to share a core.

amqtt speaks the protocol. Its routing is replaced, because that keeps a task for each message and a session
for each client id, all without limit, and sends wills without asking who may publish. Here every session is
clean, subscribers get QoS 0, and a message is written straight to their sockets.

Every use of amqtt's private methods is in this file. tests/feed/test_amqtt.py fails when amqtt changes one.
"""

import asyncio
import hmac
import secrets
import socket
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Final, cast

from amqtt.adapters import ReaderAdapter, WriterAdapter
from amqtt.broker import Broker, Server
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import ApplicationMessage, IncomingApplicationMessage, Session

from gateway.feed import link
from gateway.feed.publisher.connection import Connection
from gateway.feed.publisher.handshake import check_version
from gateway.feed.publisher.router import Router
from gateway.feed.publisher.topics import ROOT, Publication

MAX_CONNECTIONS: Final = 512
_MAX_UNFINISHED_PUBLISHES: Final = 64  # a client's, at QoS 2
_FIRST_BOOKS_SECONDS: Final = 1.0
_REFUSED: Final = 0x80
_CLIENT_REFUSED: Final = "an MQTT client was refused"
_CONNECTION: Final = "pimex.connection"


class EmbeddedBroker(Broker):
    def __init__(self, listener: socket.socket, warn: Callable[[str, str], None]) -> None:
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": {}})
        self.has_books = asyncio.Event()  # every series' retained messages are in
        self._listener = listener
        self._warn = warn
        self._password = secrets.token_hex(16)
        self.router = Router()
        self._connections: set[Connection] = set()
        self._by_id: dict[str, Connection] = {}

    @property
    def sending(self) -> bool:
        return any(connection.backlog for connection in self._connections)

    async def open(self) -> link.Settings:
        """Returns the settings with which the exchange's own publisher connects."""
        await self.start()
        self._own = await asyncio.start_server(partial(self._serve, trusted=True), "127.0.0.1", 0)
        self._accepting = asyncio.create_task(self._admit_subscribers())
        host, port = self._own.sockets[0].getsockname()
        return link.Settings(host=host, port=port, username=ROOT, password=self._password)

    def sift(self, messages: list[Publication]) -> list[Publication]:
        """Returns those that have a subscriber. The rest are only stored, at a fraction of the cost.

        Call it with nothing in flight, or an older message could be stored over a newer one.
        """
        wanted = []
        for message in messages:
            if self.router.audience(message.topic):
                wanted.append(message)
            elif message.retain:
                self.router.retain(message.topic, message.payload)
        return wanted

    async def _admit_subscribers(self) -> None:
        # The first subscribers wait in the socket's backlog until there is a market to show them.
        with suppress(TimeoutError):
            await asyncio.wait_for(self.has_books.wait(), _FIRST_BOOKS_SECONDS)
        serve = partial(self._serve, trusted=False)
        async with await asyncio.start_server(serve, sock=self._listener, backlog=MAX_CONNECTIONS):
            while True:
                await asyncio.sleep(1)
                for connection in self._connections:
                    if connection.overdue:
                        connection.abort()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, trusted: bool) -> None:
        connection = Connection(reader, writer, trusted)
        try:
            if not trusted and len(self._connections) >= MAX_CONNECTIONS:
                self._warn(_CLIENT_REFUSED, f"the embedded broker has its {MAX_CONNECTIONS} connections")
                return
            self._connections.add(connection)
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not (connect := await connection.peek()):
                return
            if refusal := check_version(connect):
                self._warn(_CLIENT_REFUSED, refusal.reason)
                connection.write(refusal.connack)
                return
            # amqtt lets all kinds of error out of a malformed packet, and each only ends that client.
            with suppress(Exception):
                await self.external_connected(connection, connection, "default")
        finally:
            self._connections.discard(connection)
            self.router.leave(connection)
            connection.abort()

    # amqtt's hooks

    async def _handle_client_session(
        self,
        reader: ReaderAdapter,
        writer: WriterAdapter,
        client_session: Session,
        handler: BrokerProtocolHandler,
        server: Server,
        listener_name: str,
    ) -> None:
        connection, session = cast(Connection, reader), client_session
        client_id = str(session.client_id)
        connection.patience, session.keep_alive = 1.5 * session.keep_alive, 0
        session.attributes[_CONNECTION] = connection
        session.delivered_message_queue = _Inbox(partial(self._route, connection))
        session.inflight_in = _Unfinished(connection)
        session.transitions.connect()
        handler.attach(session, reader, writer)
        password = (session.password or "").encode()
        admitted = not connection.trusted or hmac.compare_digest(password, self._password.encode())
        await handler.mqtt_connack_authorize(admitted)
        if not admitted:
            return
        if client_id in self._by_id:
            self._by_id[client_id].abort()
        self._by_id[client_id] = connection
        try:
            await handler.start()
            await self._client_message_loop(session, handler)
        finally:
            if self._by_id.get(client_id) is connection:
                del self._by_id[client_id]

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        return 0 if self.router.subscribe(session.attributes[_CONNECTION], subscription[0]) else _REFUSED

    def _del_subscription(self, a_filter: str, session: Session) -> int:
        return self.router.unsubscribe(session.attributes[_CONNECTION], a_filter)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        await self.router.send_retained(session.attributes[_CONNECTION], subscription[0])

    async def _handle_disconnect(
        self, client_session: Session, handler: BrokerProtocolHandler, disconnect_waiter: asyncio.Future[Any]
    ) -> None:
        session = client_session
        if session.will_topic and disconnect_waiter.result() is None:
            will = ApplicationMessage(None, session.will_topic, 0, session.will_message or b"", False)
            will.retain = bool(session.will_retain)
            self._route(session.attributes[_CONNECTION], will)
        await handler.stop()

    def _route(self, sender: Connection, message: ApplicationMessage) -> None:
        topic = message.topic
        if sender.trusted or (topic.partition("/")[0] != ROOT and not topic.startswith("$")):
            self.router.publish(topic, bytes(message.data), message.retain)


class _Inbox(asyncio.Queue[ApplicationMessage]):
    """Takes the place of a session's queue, to route a message before it is acknowledged."""

    def __init__(self, route: Callable[[ApplicationMessage], None]) -> None:
        super().__init__()
        self._route = route

    def put_nowait(self, item: ApplicationMessage) -> None:
        self._route(item)


class _Unfinished(OrderedDict[int, IncomingApplicationMessage]):
    """Takes the place of a session's half-done QoS 2 messages, to bound them."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def __setitem__(self, key: int, value: IncomingApplicationMessage) -> None:
        super().__setitem__(key, value)
        if len(self) > _MAX_UNFINISHED_PUBLISHES:
            self._connection.abort()
