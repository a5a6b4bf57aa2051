"""The embedded broker's limits, with clients that speak MQTT by hand."""

import asyncio
import gc
import random
import socket
import sys
import tracemalloc
from contextlib import suppress
from itertools import pairwise

import aiomqtt
import pytest
from amqtt.session import Session

from gateway.feed.publisher import broker as broker_module
from gateway.feed.publisher import connection, router
from gateway.feed.publisher.broker import EmbeddedBroker
from gateway.feed.publisher.topics import Publication
from tests.support.feeds import until

PING, PONG, DISCONNECT = b"\xc0\x00", b"\xd0\x00", b"\xe0\x00"


def text(value):
    return len(value).to_bytes(2) + value.encode()


def packet(first_byte, body):
    assert len(body) < 128
    return bytes([first_byte, len(body)]) + body


def hello(client_id, clean=True, keepalive=60, will=None):
    flags = 2 * clean | (0x24 if will else 0)
    body = text("MQTT") + bytes([4, flags]) + keepalive.to_bytes(2) + text(client_id)
    return packet(0x10, body + (text(will) + text("gone") if will else b""))


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def ask(self, data, size):
        self.writer.write(data)
        return await self.reader.readexactly(size)  # a timeout's spent timers would count as memory held

    async def subscribe(self, topic_filter):
        """Returns what was granted."""
        return (await self.ask(packet(0x82, b"\x00\x01" + text(topic_filter) + b"\x01"), 5))[4]

    async def dropped(self):
        """Reads until the broker ends the connection."""
        with suppress(ConnectionError):
            await asyncio.wait_for(self.reader.read(), 30)
        self.writer.close()


@pytest.fixture
async def broker():
    listener = socket.create_server(("127.0.0.1", 0))
    warnings, clients = [], []
    broker = EmbeddedBroker(listener, lambda _, reason: warnings.append(reason))
    broker.warnings = warnings
    broker.settings = await broker.open()
    broker.has_books.set()

    async def connect(first=None):
        client = Client(*await asyncio.open_connection(*listener.getsockname()))
        clients[:] = [each for each in clients if not each.writer.is_closing()] + [client]
        if first:
            assert await client.ask(first, 4) == b"\x20\x02\x00\x00"
        return client

    broker.connect = connect
    yield broker
    for client in clients:
        client.writer.transport.abort()
    await until(lambda: not broker._connections)
    broker._own.close()
    broker._accepting.cancel()
    await broker.shutdown()


def visitors():
    gc.collect()
    # Not isinstance, which raises on a dead weak proxy.
    return [
        thing for thing in gc.get_objects() if type(thing) is Session and "visitor" in str(thing.client_id)
    ]


async def test_memory_levels_off_as_fresh_client_ids_come_and_go(broker, caplog):
    caplog.set_level("CRITICAL", "amqtt")  # captured records would count

    async def visit(numbers):
        for number in numbers:
            client = await broker.connect(hello(f"visitor-{number}", clean=number % 2))
            assert await client.subscribe(f"pimex/{number}/#") == 0
            client.writer.write(DISCONNECT if number % 3 else b"")
            client.writer.close()
        await until(lambda: not broker._connections)
        await until(lambda: not visitors())
        sys._clear_type_cache()  # it keeps thousands of attribute names, chosen by their addresses
        return tracemalloc.get_traced_memory()[0]

    gc.freeze()  # collections then skip all that the other tests have loaded
    tracemalloc.start()
    try:
        held = [await visit(range(first, first + 12)) for first in range(0, 60, 12)]
    finally:
        tracemalloc.stop()
        gc.unfreeze()
    # A leak shows in every round, and a table's resizing in one. A session that stayed would be 20 kB.
    assert min(later - earlier for earlier, later in pairwise(held)) < 2_000


async def test_a_subscriber_that_stops_reading_is_dropped_and_the_others_are_served(broker):
    stalled, reading = await broker.connect(hello("stalled")), await broker.connect(hello("reading"))
    await stalled.subscribe("pimex/#")
    await reading.subscribe("pimex/+/b")
    for _ in range(500):
        broker.router.publish("pimex/a/a", bytes(60_000), False)
        await asyncio.sleep(0)
        assert max(each.backlog for each in broker._connections) <= connection.MAX_BACKLOG_BYTES
    await stalled.dropped()
    broker.router.publish("pimex/a/b", b"news", False)
    assert await reading.ask(b"", 17) == packet(0x30, text("pimex/a/b") + b"news")


async def test_a_new_client_gets_only_the_retained_messages_that_it_asks_for(broker):
    assert (
        broker.sift([Publication("pimex/a/bbo", b"1", True), Publication("pimex/a/depth", b"2", True)]) == []
    )
    first = await broker.connect(hello("first"))
    await first.subscribe("pimex/+/bbo")
    assert await first.ask(b"", 16) == packet(0x31, text("pimex/a/bbo") + b"1")
    assert await first.ask(PING, 2) == PONG
    assert await (await broker.connect(hello("second"))).ask(PING, 2) == PONG
    wanted, unwanted = Publication("pimex/b/bbo", b"3", True), Publication("pimex/b/trade", b"4")
    assert broker.sift([wanted, unwanted]) == [wanted]


async def test_other_topics_are_open_to_all_within_a_limit(broker, monkeypatch):
    monkeypatch.setattr(router, "MAX_FOREIGN_RETAINED", 2)
    talker = await broker.connect(hello("talker", will="desk/will"))
    for name in "abc":
        await talker.ask(packet(0x33, text(f"desk/{name}") + b"\x00\x01" + b"hi"), 4)
    listener = await broker.connect(hello("listener"))
    await listener.subscribe("desk/#")
    assert await listener.ask(b"", 24) == b"".join(
        packet(0x31, text(f"desk/{name}") + b"hi") for name in "ab"
    )
    talker.writer.close()
    assert await listener.ask(b"", 17) == packet(0x30, text("desk/will") + b"gone")


async def test_bad_filters_and_too_many_are_refused(broker, monkeypatch):
    monkeypatch.setattr(router, "MAX_FILTERS", 2)
    client = await broker.connect(hello("greedy"))
    granted = [await client.subscribe(each) for each in ("a/#/b", "a+", "+#", "#", "+/b", "#", "c")]
    assert granted == [0x80, 0x80, 0x80, 0, 0, 0, 0x80]


async def test_a_client_id_has_one_connection(broker):
    old = await broker.connect(hello("same", clean=False))
    new = await broker.connect(hello("same", clean=False))
    await old.dropped()
    assert await new.ask(PING, 2) == PONG


async def test_the_silent_the_oversized_and_the_surplus_are_dropped(broker, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.01)
    await (await broker.connect()).dropped()
    monkeypatch.undo()
    oversized = await broker.connect(hello("oversized"))
    oversized.writer.write(b"\x30\xff\xff\xff\x7f")
    await oversized.dropped()
    unfinished = await broker.connect(hello("unfinished"))
    unfinished.writer.write(b"".join(packet(0x34, text("a") + bytes([0, n]) + b"x") for n in range(1, 100)))
    await unfinished.dropped()
    await until(lambda: not broker._connections)
    monkeypatch.setattr(broker_module, "MAX_CONNECTIONS", 1)
    kept = await broker.connect(hello("kept"))
    await (await broker.connect()).dropped()
    assert await kept.ask(PING, 2) == PONG
    assert broker.warnings == ["the embedded broker has its 1 connections"]


@pytest.mark.parametrize(
    ("name", "level", "properties", "code", "version"),
    [
        ("MQTT", 5, b"\x00", 0x84, "MQTT 5"),
        ("MQTT", 5, b"\x03\x21\x00\x14", 0x84, "MQTT 5"),
        ("MQIsdp", 3, b"", 1, "MQTT 3.1,"),
        ("MQTT", 6, b"", 1, "an unknown version"),
    ],
)
async def test_another_version_is_refused_with_a_connack(broker, name, level, properties, code, version):
    client = await broker.connect()
    client.writer.write(packet(0x10, text(name) + bytes([level, 2, 0, 60]) + properties + text("id")))
    answer = await client.reader.read()
    assert answer[:4] == bytes([0x20, len(answer) - 2, 0, code])
    assert version in broker.warnings[0]


async def test_malformed_packets_end_only_their_own_connection(broker):
    rng, bystander = random.Random(1), await broker.connect(hello("bystander"))
    for number in range(100):
        client = await broker.connect(hello(f"fuzz-{number}") if number % 4 else None)
        for _ in range(3):
            body = bytes(rng.choice((0, 0, 1, 2, 35, 255)) for _ in range(rng.randrange(12)))
            client.writer.write(packet(rng.choice((0x10, 0x30, 0x32, 0x82, 0xA2, rng.randrange(256))), body))
        client.writer.write_eof()
        await client.dropped()
    await until(lambda: len(broker._connections) == 1)
    assert await bystander.ask(PING, 2) == PONG


async def test_the_exchanges_own_way_in_needs_its_password(broker):
    settings = broker.settings
    with pytest.raises(aiomqtt.MqttCodeError, match="Not authorized"):
        await aiomqtt.Client(settings.host, settings.port, username="pimex", password="a guess").__aenter__()
