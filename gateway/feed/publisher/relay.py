"""Carries the parent's updates to the broker, for as long as the parent lives."""

import asyncio
import math
import os
import socket
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Final, NoReturn

import aiomqtt

from gateway.base import collector
from gateway.feed import link
from gateway.feed.publisher.client import ACKNOWLEDGE_SECONDS, Client, gave_no_answer, refused_the_version
from gateway.feed.publisher.outbox import Outbox
from gateway.feed.publisher.topics import Publication, clearing_messages

if TYPE_CHECKING:
    from gateway.feed.publisher.broker import EmbeddedBroker

_REPEAT_WARNING_SECONDS: Final = 60.0
_RETRY_SECONDS: Final = (0.1, 1.0)
_FINISH_SECONDS: Final = 5.0
_PROGRESS_SECONDS: Final = 0.25
_CREDIT_SECONDS: Final = 0.005  # for each unit: this caps the matching process's work for the feed
_CREDIT_BELOW: Final = 256  # retained messages waiting
_NICENESS: Final = 2  # matching wins a shared core, but an auction still gets out
_FULL_PRIORITY_SECONDS: Final = 5.0  # the ready line waits for this process

_warned_at: Final[dict[tuple[str, str], float]] = {}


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

        broker = EmbeddedBroker(socket.socket(fileno=settings.listener), _warn)
        settings = await broker.open()
    asyncio.get_running_loop().call_later(_FULL_PRIORITY_SECONDS, os.nice, _NICENESS)
    collector.skip_loaded()  # so that a full collection does not delay an auction's notice
    await Relay(settings, broker).run(reader)


class Relay:
    def __init__(self, settings: link.Settings, broker: "EmbeddedBroker | None") -> None:
        self._settings = settings
        self._broker = broker
        self._outbox = Outbox()
        self._connected = False
        self._in_flight = self._published = 0
        self._owed = 0  # credit not yet returned to the parent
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
        mqtt5, spoke_mqtt5 = self._broker is None, False
        while True:
            try:
                async with Client(self._settings, mqtt5) as client:
                    delay, spoke_mqtt5 = shortest, mqtt5
                    await self._use(client)
            except (aiomqtt.MqttError, OSError) as error:
                if not self._connected:
                    if mqtt5 and (refused_the_version(error) or (gave_no_answer(error) and not spoke_mqtt5)):
                        mqtt5 = False
                        continue
                    _tell(link.Disconnected(str(error) or repr(error)))
            mqtt5 = self._broker is None
            self._connected, self._failed = False, True
            await asyncio.sleep(delay)
            delay = min(2 * delay, longest)

    async def _use(self, client: Client) -> None:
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

    async def _publish(self, client: Client) -> None:
        outbox, broker = self._outbox, self._broker
        while True:
            outbox.filled.clear()
            while outbox:
                if broker:
                    self._published += outbox.skip_trades(broker.router.audience)
                messages = outbox.take(client.window)
                wanted = broker.sift(messages) if broker else messages
                await (self._send(client, wanted) if wanted else asyncio.sleep(0))
                self._published += len(messages) - len(client.refusals)
                if client.refusals:
                    self._note_refusals(client.refusals)
            if broker and self._swept:
                broker.has_books.set()
            await outbox.filled.wait()

    def _note_refusals(self, reasons: list[str]) -> None:
        self._outbox.dropped += len(reasons)
        user = self._settings.username
        fix = f"let {user!r} publish to pimex/#" if user else "set [mqtt] username and password"
        _warn("the MQTT broker is discarding our messages", f"{reasons[0]}; {fix}")
        reasons.clear()

    async def _send(self, client: Client, messages: list[Publication]) -> None:
        """Never resends: a missed message shows in `seq`, but a repeat may be taken for a new trade."""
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


def _warn(event: str, reason: str) -> None:
    """The same warning is logged once a minute at most."""
    now = time.monotonic()
    if now >= _warned_at.get((event, reason), -math.inf) + _REPEAT_WARNING_SECONDS:
        _warned_at[event, reason] = now
        _tell(link.Problem(event, reason))


def _tell(report: link.Report) -> None:
    try:
        os.write(sys.stdout.fileno(), link.pack(report))
    except OSError:
        _exit()


def _exit() -> NoReturn:
    """Exits at once: nothing needs saving, and a normal exit would wait for a connecting thread."""
    os._exit(0)
