"""Carries the parent's updates to the broker, for as long as the parent lives."""

import asyncio
import gc
import math
import os
import socket
import ssl
import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Final, NoReturn

import aiomqtt

from gateway.feed import link
from gateway.feed.publisher.outbox import MESSAGES_IN_FLIGHT, Outbox
from gateway.feed.publisher.topics import Publication, clearing_messages

if TYPE_CHECKING:
    from gateway.feed.publisher.broker import EmbeddedBroker

ACKNOWLEDGE_SECONDS: Final = 10
_CONNECT_SECONDS: Final = 5.0
_RETRY_SECONDS: Final = (0.1, 1.0)
_FINISH_SECONDS: Final = 5.0
_PROGRESS_SECONDS: Final = 0.25
_CREDIT_SECONDS: Final = 0.005  # for each unit: this caps the matching process's work for the feed
_CREDIT_BELOW: Final = 256  # retained messages waiting
_NICENESS: Final = 2  # matching wins a shared core, but an auction still gets out
_FULL_PRIORITY_SECONDS: Final = 5.0  # the ready line waits for this process


async def main() -> None:
    reader = asyncio.StreamReader(limit=2**20)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), sys.stdin
    )
    settings = await link.receive(reader, link.INSTRUCTIONS)
    if not isinstance(settings, link.Settings):
        return
    broker = None
    if settings.listener is not None:
        from gateway.feed.publisher.broker import EmbeddedBroker

        broker = EmbeddedBroker(socket.socket(fileno=settings.listener))
        settings = await broker.open()
    asyncio.get_running_loop().call_later(_FULL_PRIORITY_SECONDS, os.nice, _NICENESS)
    gc.freeze()  # full collections then skip the libraries, and do not hold up an auction
    await Relay(settings, broker).run(reader)


class Relay:
    def __init__(self, settings: link.Settings, broker: "EmbeddedBroker | None") -> None:
        self._settings = settings
        self._broker = broker
        self._outbox = Outbox()
        self._connected = False
        self._in_flight = self._published = 0
        self._owed = 0  # credit
        self._owing = asyncio.Event()
        self._swept = False  # the parent has sent every book
        self._failed = False  # to connect, or to stay connected, at least once

    async def run(self, parent: asyncio.StreamReader) -> NoReturn:
        async with asyncio.TaskGroup() as tasks:
            for job in (self._stay_connected(), self._give_credit(), self._report_progress()):
                tasks.create_task(job)
            while isinstance(update := await link.receive(parent, link.INSTRUCTIONS), link.Update):
                self._outbox.add(update)
                if self._broker:
                    self._route_auctions(self._broker)
                if update.books:
                    self._owed += update.books.cost
                    self._owing.set()
                    self._swept |= update.books.complete
            if update is not None:
                await self._finish()
            _exit()

    def _route_auctions(self, broker: "EmbeddedBroker") -> None:
        """Straight to the subscribers: a round trip to a broker in this process would only delay them."""
        for message in self._outbox.take_auctions():
            broker.router.publish(message.topic, message.payload, retain=False)
            self._published += 1

    async def _finish(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_FINISH_SECONDS):
                while self._in_flight or self._outbox or (self._broker and self._broker.sending):
                    if self._failed and not self._connected:
                        return
                    await asyncio.sleep(0.005)

    async def _stay_connected(self) -> None:
        shortest, longest = _RETRY_SECONDS
        delay = shortest
        while True:
            try:
                async with self._client() as client:
                    delay = shortest
                    await self._use(client)
            except (aiomqtt.MqttError, OSError) as error:
                if not self._connected:
                    _tell(link.Disconnected(str(error) or repr(error)))
            self._connected, self._failed = False, True
            await asyncio.sleep(delay)
            delay = min(2 * delay, longest)

    def _client(self) -> aiomqtt.Client:
        settings = self._settings
        client = aiomqtt.Client(
            settings.host,
            settings.port,
            username=settings.username,
            password=settings.password,
            identifier=f"pimex-{os.urandom(8).hex()}",
            timeout=_CONNECT_SECONDS,
            keepalive=ACKNOWLEDGE_SECONDS,
            max_inflight_messages=MESSAGES_IN_FLIGHT,
            tls_context=ssl.create_default_context(cafile=settings.tls_ca) if settings.tls else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        client.pending_calls_threshold = MESSAGES_IN_FLIGHT
        return client

    async def _use(self, client: aiomqtt.Client) -> None:
        """Returns when the connection is lost."""
        self._outbox.forget_retained()
        for option_class, series in self._settings.delisted:
            self._outbox.retained += clearing_messages(option_class, series)
        self._connected = True
        _tell(link.Connected())
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._publish(client))
                # Nothing is subscribed to: this raises once the broker has gone, even while we are idle.
                async for _ in client.messages:
                    pass
        except* (aiomqtt.MqttError, TimeoutError) as errors:
            _tell(link.Disconnected(str(errors.exceptions[0]) or "the broker has stopped acknowledging"))

    async def _publish(self, client: aiomqtt.Client) -> None:
        outbox, broker = self._outbox, self._broker
        while True:
            outbox.filled.clear()
            while outbox:
                if broker:
                    self._published += outbox.skip_trades(broker.router.audience)
                messages = outbox.take()
                wanted = broker.sift(messages) if broker else messages
                await (self._send(client, wanted) if wanted else asyncio.sleep(0))
                self._published += len(messages)
            if broker and self._swept:
                broker.stocked.set()
            await outbox.filled.wait()

    async def _send(self, client: aiomqtt.Client, messages: list[Publication]) -> None:
        """Never twice: a missed message shows in `seq`, but a repeat may be taken for a new trade."""
        # The embedded broker takes messages in order, so that acknowledging the last answers for all.
        levels = [0 if self._broker else 1] * (len(messages) - 1) + [1]
        self._in_flight = len(messages)
        try:
            async with asyncio.timeout(ACKNOWLEDGE_SECONDS):
                await asyncio.gather(
                    *(
                        client.publish(topic, payload, qos, retain, timeout=math.inf)
                        for (topic, payload, retain), qos in zip(messages, levels, strict=True)
                    )
                )
        except BaseException:
            self._outbox.dropped += sum(not message.retain for message in messages)
            raise
        finally:
            self._in_flight = 0

    async def _give_credit(self) -> None:
        while True:
            await self._owing.wait()
            self._owing.clear()
            owed, self._owed = self._owed, 0
            await asyncio.sleep(owed * _CREDIT_SECONDS)
            while len(self._outbox.retained) > _CREDIT_BELOW and self._connected:
                await asyncio.sleep(_CREDIT_SECONDS)
            if self._connected:
                _tell(link.Credit(owed))

    async def _report_progress(self) -> None:
        outbox = self._outbox
        while True:
            await asyncio.sleep(_PROGRESS_SECONDS)
            _tell(link.Progress(len(outbox), outbox.lag_seconds(), self._published, outbox.dropped))
            self._published = outbox.dropped = 0


def _tell(report: link.Report) -> None:
    try:
        os.write(sys.stdout.fileno(), link.pack(report))
    except OSError:
        _exit()


def _exit() -> NoReturn:
    """Nothing here needs saving, and a tidy exit would wait for a thread that may be connecting."""
    os._exit(0)
