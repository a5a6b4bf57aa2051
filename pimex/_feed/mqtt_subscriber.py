"""An MQTT client that yields typed messages and stays subscribed."""

import asyncio
import socket
import ssl
from collections.abc import Iterable
from contextlib import AsyncExitStack, suppress
from typing import Final, Self

import aiomqtt

from pimex._feed.decoding import decode_json
from pimex._feed.messages import Auction, FeedError, Message, Trade
from pimex._wire.broker_url import parse_broker_url

KINDS: Final = ("status", "bbo", "depth", "trade", "auction")
# Only on request, so that older programs meet nothing new.
MORE_KINDS: Final = ("correction", "spread", "spread-bbo", "spread-trade", "spread-auction")
MAX_UNREAD: Final = 500_000  # messages, which holds what 100,000 series retain; more are discarded
_RETRY_SECONDS: Final = 0.25


class MqttSubscriber:
    """The MQTT feed: the retained state of each series, then what happens. It reconnects by itself.

    `broker` is "mqtt://host:port", "mqtts://..." or the `mqtt` of the exchange's ready line; a login goes in
    the URL. `option_class`, `series` and `kinds` narrow the subscription.
    """

    def __init__(
        self,
        broker: str = "mqtt://127.0.0.1:1883",
        *,
        option_class: str | None = None,
        series: str | None = None,
        kinds: Iterable[str] = KINDS,
        tls_ca: str | None = None,
    ) -> None:
        try:
            self._url = parse_broker_url(broker)
            self._tls = ssl.create_default_context(cafile=tls_ca) if self._url.tls else None
        except ValueError as error:
            raise FeedError(f"the broker's address is wrong: {error}") from None
        except OSError as error:
            raise FeedError(f"cannot use the CA file {tls_ca}: {error}") from None
        self._kinds = list(dict.fromkeys(kinds))
        self._filters = _filters(option_class, series, self._kinds)
        self._connection = AsyncExitStack()
        self._client: aiomqtt.Client | None = None
        self._open = False
        self._last_seqs: dict[str, int] = {}
        self._lost = 0

    @property
    def connected(self) -> bool:
        return self._client is not None

    @property
    def lost(self) -> int:
        """Trade and auction messages that `seq` shows were missed."""
        return self._lost

    async def __aenter__(self) -> Self:
        await self._connect()
        self._open = True
        return self

    async def __aexit__(self, *_: object) -> None:
        self._open = False
        await self._disconnect()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        while self._open:
            try:
                client = self._client or await self._connect()
                received = await anext(client.messages)
            except (aiomqtt.MqttError, FeedError):
                await self._disconnect()
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            topic = received.topic.value
            message = decode_json(topic, received.payload)
            if isinstance(message, Trade | Auction):
                self._lost += max(0, message.seq - self._last_seqs.get(topic, message.seq) - 1)
                self._last_seqs[topic] = message.seq
            if message and topic.rpartition("/")[2] in self._kinds:
                return message
        raise FeedError("the subscriber is not open: use it in `async with`")

    async def _connect(self) -> aiomqtt.Client:
        url = self._url
        client = aiomqtt.Client(
            url.host,
            url.port,
            username=url.username,
            password=url.password,
            tls_context=self._tls,
            keepalive=30,
            max_queued_incoming_messages=MAX_UNREAD,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        try:
            await self._connection.enter_async_context(client)
            granted = await client.subscribe([(topic_filter, 0) for topic_filter in self._filters])
            if any(code != 0 for code in granted):
                raise aiomqtt.MqttError("it refused the subscription")
        except BaseException as error:
            await self._disconnect()
            if isinstance(error, aiomqtt.MqttError | UnicodeError):
                raise FeedError(f"cannot subscribe at the MQTT broker {url.address}: {error}") from None
            raise
        self._client = client
        return client

    async def _disconnect(self) -> None:
        self._client = None
        with suppress(aiomqtt.MqttError):
            await self._connection.aclose()


def _filters(option_class: str | None, series: str | None, kinds: list[str]) -> list[str]:
    if not kinds or not set(kinds) <= {*KINDS, *MORE_KINDS}:
        raise FeedError(f"kinds are some of {', '.join(KINDS + MORE_KINDS)}, not {kinds}")
    for name in (option_class, series):
        if name and any(mark in name for mark in "/+#\0"):
            raise FeedError(f"{name!r} is not the name of a class or a series")
    levels = f"pimex/{option_class or '+'}/{(series or '+').replace(' ', '')}"
    return [f"{levels}/{kind}" for kind in (["+"] if set(kinds) >= set(KINDS) else kinds)]
