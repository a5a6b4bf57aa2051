"""What a stock MQTT client sees, through the embedded broker and through compose's Mosquitto."""

import os
import re
import signal
import socket
import ssl
from contextlib import asynccontextmanager

import aiomqtt
import pytest
from structlog.testing import capture_logs

from exchange import commands as c
from gateway.base.errors import UserError
from gateway.config.model import MqttConfig
from gateway.feed import child
from pimex._wire.addresses import split_address
from tests.support.certificate import make_certificate
from tests.support.feeds import TOPIC, Feeds, chain, listen, until
from tests.support.market import SERIES, listing
from tests.support.mosquitto import START, USER, Mosquitto
from tests.support.parts import free_port, need_program

EMBEDDED = MqttConfig(port=0)
NOW = "2030-01-07T15:00:00.000000Z"


def outside(broker):
    return MqttConfig(broker=broker.url, username=USER, password=broker.password)


async def connected(feeds, state=1):
    await until(lambda: feeds.mqtt.stats()["connected"] == state)


@pytest.fixture(params=["embedded", "mosquitto"])
def either(request, tmp_path):
    if request.param == "embedded":
        yield EMBEDDED
    else:
        with Mosquitto(tmp_path) as broker:
            yield outside(broker)


@asynccontextmanager
async def watched(folder, mqtt, **options):
    async with Feeds(folder, mqtt=mqtt, **options) as feeds, listen(feeds.mqtt.address, qos=1) as heard:
        await heard.retained_kinds()
        yield feeds, heard


async def test_an_auction_and_the_state_that_it_leaves(tmp_path, either):
    async with watched(tmp_path, either) as (feeds, heard):
        common = {"time": NOW, "series": SERIES}
        empty = {"seq": 1, "bid": None, "bid_size": 0, "ask": None, "ask_size": 0}
        assert heard.all("bbo") == [common | empty]
        assert heard.all("status") == [common | {"seq": 1, "status": "open"}]
        auction = await feeds.start_pim()
        await feeds.finish_pim(auction)
        await heard.latest("trade", seq=3)
        terms = ("seq", "event", "auction_id", "mechanism", "side", "price", "size")
        assert [tuple(body[name] for name in terms) for body in heard.all("auction")] == [
            (1, "start", str(auction), "pim", "sell", "2.05", 100),
            (2, "update", str(auction), "pim", "sell", "2.07", 30),
            (3, "end", str(auction), "pim", "sell", "2.05", 100),
        ]
        trades = [(body["price"], body["size"], body["mechanism"]) for body in heard.all("trade")]
        assert trades == [("2.07", 30, "pim"), ("2.05", 40, "pim"), ("2.05", 30, "pim")]

        for price in ("1.85", "1.80", "1.75", "1.70", "1.65"):
            feeds.order("buy", f"1@{price}")
        feeds.order("buy", "30@2.20")  # fills wholly on arrival
        await feeds.sequencer.execute(c.SetStatus("XYZ", "halted"))
        bids = [["1.90", 30], ["1.85", 1], ["1.80", 1], ["1.75", 1], ["1.70", 1]]
        await heard.latest("status", status="halted")
        await heard.latest("depth", bids=bids, asks=[])
        await heard.latest("bbo", bid="1.90", ask=None)
        async with listen(feeds.mqtt.address) as late:
            await late.retained_kinds()
        assert sorted((topic, retained) for topic, _, retained in late.seen) == [
            (f"{TOPIC}/{kind}", True) for kind in ("bbo", "depth", "status")
        ]
        assert late.all("status")[0]["status"] == "halted"
        assert late.all("depth")[0]["bids"] == bids
        bbo = late.all("bbo")[0]
        assert (bbo["bid"], bbo["bid_size"], bbo["ask"], bbo["ask_size"]) == ("1.90", 30, None, 0)


async def test_under_load_every_trade_comes_in_order_and_an_auction_overtakes_them(tmp_path, either):
    async with watched(tmp_path, either) as (feeds, heard):
        feeds.match(1_000)  # in the auction's batch, so that they are still waiting when it comes
        await feeds.start_pim()
        await heard.latest("auction")
        assert heard.all("trade") == []
        await heard.latest("trade", seq=1_000)
        assert [(body["seq"], body["size"]) for body in heard.all("trade")] == [
            (n, n) for n in range(1, 1_001)
        ]
        await heard.latest("bbo", bid="1.90", bid_size=30)
        assert [body["bid"] for body in heard.all("bbo")] == [None, "1.90"]


async def test_subscribers_cannot_publish_into_the_feed(tmp_path, either):
    async with watched(tmp_path, either) as (feeds, heard):
        address, forged = split_address(feeds.mqtt.address), b'{"forged": true}'
        for login in ({}, {"username": USER, "password": "a guess"}, {"username": USER}):
            will = aiomqtt.Will(f"{TOPIC}/status", forged, retain=True)
            try:
                client = await aiomqtt.Client(*address, will=will, **login).__aenter__()
            except aiomqtt.MqttError:
                assert login  # Mosquitto turns a wrong login away
                continue
            for qos in (0, 1, 2):
                await client.publish(f"{TOPIC}/trade", forged, qos)
                await client.publish(f"{TOPIC}/bbo", forged, qos, retain=True)
                await client.publish(f"{TOPIC}/depth", b"", qos, retain=True)
            client._client.socket().shutdown(socket.SHUT_WR)  # with no DISCONNECT, so that the will is due
            with pytest.raises(aiomqtt.MqttError):
                await anext(client.messages)
        await feeds.trade()
        await heard.latest("trade", seq=1)
        async with listen(feeds.mqtt.address) as late:
            await late.retained_kinds()
        assert all(body.get("series") == SERIES for _, body, _ in heard.seen + late.seen)


async def test_numbers_only_rise_over_a_crash_of_the_publisher_or_of_the_exchange(tmp_path):
    seen = []

    async def trade_and_listen(feeds, price):
        async with listen(feeds.mqtt.address) as heard:
            await heard.latest("bbo")
            await feeds.trade()
            feeds.order("sell", f"1@{price}")
            await heard.latest("bbo", ask=price)
            await heard.latest("trade")
        seen.append(heard)

    async with Feeds(tmp_path, mqtt=EMBEDDED) as feeds:
        await trade_and_listen(feeds, "2.50")
        os.kill(feeds.mqtt._child.pid, signal.SIGKILL)
        await until(lambda: feeds.mqtt.stats()["restarts"])
        await trade_and_listen(feeds, "2.40")
        feeds.crash()
    async with Feeds(tmp_path, mqtt=EMBEDDED) as feeds:
        await trade_and_listen(feeds, "2.30")
    assert [body["seq"] for heard in seen for body in heard.all("trade")] == [1, 2, 3]
    quotes = [body for heard in seen for body in heard.all("bbo")]
    assert [body["ask"] for body in quotes] == [None, "2.50", "2.50", "2.40", "2.40", "2.30"]
    assert [body["seq"] for body in quotes] == sorted({body["seq"] for body in quotes})


async def test_a_broker_that_is_down_at_the_start_and_then_restarts(tmp_path):
    broker = Mosquitto(tmp_path)
    async with Feeds(tmp_path, mqtt=outside(broker)) as feeds:
        await feeds.trade(3)
        await until(lambda: feeds.mqtt.stats()["queued"] == 3)
        for price in ("1.50", "1.60"):
            await connected(feeds, 0)
            feeds.order("buy", f"5@{price}")
            await feeds.sequencer.durable()
            with broker:
                async with listen(feeds.mqtt.address) as heard:
                    await heard.latest("status", status="open")
                    await heard.latest("bbo", bid=price)
                    await heard.latest("depth")
                await until(lambda: feeds.mqtt.stats()["queued"] == 0)
        assert feeds.mqtt.stats()["dropped"] == 0


async def test_a_broker_that_stops_acknowledging_holds_up_nothing_and_loses_nothing(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with watched(tmp_path, outside(broker)) as (feeds, heard):
            broker.pause()
            await feeds.trade(200)
            for cents in range(5, 200, 5):
                feeds.order("buy", f"1@{cents // 100}.{cents % 100:02d}")
                await feeds.sequencer.durable()
            await until(lambda: feeds.mqtt.stats()["queued"] >= 150 and feeds.mqtt.stats()["lag_seconds"] > 0)
            broker.resume()
            await heard.latest("bbo", bid="1.95")
            await heard.latest("trade", seq=200)
            assert [body["seq"] for body in heard.all("trade")] == list(range(1, 201))


async def test_a_frozen_publisher_costs_bounded_memory_and_its_loss_shows(tmp_path, monkeypatch):
    monkeypatch.setattr(child, "MAX_UNSENT_BYTES", 1_000)
    async with watched(tmp_path, EMBEDDED) as (feeds, heard):
        await feeds.trade()
        await heard.latest("trade")
        await heard.client.unsubscribe("pimex/#")
        await heard.client.subscribe(f"{TOPIC}/bbo")
        os.kill(feeds.mqtt._child.pid, signal.SIGSTOP)
        made = 1
        while not feeds.mqtt.stats()["dropped"]:
            await feeds.trade(500)
            made += 500
        feeds.order("buy", "9@1.00")
        await feeds.sequencer.durable()
        os.kill(feeds.mqtt._child.pid, signal.SIGCONT)
        await heard.latest("bbo", bid="1.00")
        await until(lambda: feeds.mqtt.stats()["published"] >= made - 500)
        await heard.client.subscribe(f"{TOPIC}/trade")
        await feeds.trade()
        assert (await heard.latest("trade", seq=made + 1))["size"] == 1
        assert feeds.mqtt.stats()["dropped"] == 500


async def test_a_stop_leaves_the_last_state_and_a_delisted_series_is_cleared(tmp_path):
    gone = chain(1)[0]
    with Mosquitto(tmp_path) as broker:
        async with Feeds(tmp_path, mqtt=outside(broker), series=(SERIES, gone)) as feeds:
            await connected(feeds)
            for _ in range(30):
                feeds.order("buy", "1@2.00")
                await feeds.sequencer.durable()
        async with listen(feeds.mqtt.address) as heard:
            assert (await heard.latest("bbo", series=SERIES))["bid_size"] == 30
            await heard.latest("bbo", series=gone)
            heard.seen.clear()
            async with Feeds(tmp_path, mqtt=outside(broker)):
                await heard.latest("depth", series=SERIES, seq=1_001)
        cleared = [topic for topic, body, _ in heard.seen if not body]
        assert cleared == [f"pimex/XYZ/{gone}/{kind}" for kind in ("status", "bbo", "depth")]


async def test_an_auction_may_end_in_the_batch_that_delists_its_series(tmp_path):
    async with Feeds(tmp_path) as feeds:
        await feeds.start_pim()
    async with watched(tmp_path, EMBEDDED) as (feeds, heard):
        feeds.sequencer.submit(c.SetStatus("XYZ", "halted"))
        await feeds.sequencer.execute(c.Configure(listing(series=chain(1))))
        assert (await heard.latest("auction", series=SERIES))["event"] == "end"
        await heard.latest("status", series=chain(1)[0])


async def test_every_series_of_a_long_chain_is_retained(tmp_path):
    series = chain(2_000)
    async with Feeds(tmp_path, mqtt=EMBEDDED, series=series) as feeds:
        await until(lambda: feeds.mqtt.stats()["published"] == 3 * len(series))
        async with listen(feeds.mqtt.address, "pimex/+/+/status") as heard:
            await heard.next("status", series=series[-1])
    assert [body["series"] for _, body, retained in heard.seen if retained] == series


async def test_an_outside_broker_over_tls_must_be_the_one_that_the_ca_vouches_for(tmp_path):
    (certificate, key), port = make_certificate(tmp_path), free_port()
    conf = tmp_path / "tls.conf"
    conf.write_text(
        f"user root\nallow_anonymous true\nlistener {port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\n"
    )
    url = f"mqtts://127.0.0.1:{port}"
    with Mosquitto(tmp_path, port=port, argv=(need_program("mosquitto"), "-c", conf)):
        async with (
            Feeds(tmp_path / "a", mqtt=MqttConfig(broker=url, tls_ca=certificate)) as trusting,
            Feeds(tmp_path / "b", mqtt=MqttConfig(broker=url)) as doubting,
            listen(
                trusting.mqtt.address, tls_context=ssl.create_default_context(cafile=certificate)
            ) as heard,
        ):
            await heard.latest("status", status="open")
            await until(lambda: "certificate verify failed" in doubting.mqtt._trouble)
            assert doubting.mqtt.stats()["connected"] == 0


async def test_mistakes_in_the_configuration_are_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(UserError, match=rf"127.0.0.1:{port}: Address already in use.*\[mqtt\] port"):
            await Feeds(tmp_path, mqtt=MqttConfig(port=port)).__aenter__()
        mqtt = MqttConfig(broker=f"mqtts://127.0.0.1:{port}", tls_ca=__file__)
        with pytest.raises(UserError, match=r"\[mqtt\] tls_ca"):
            await Feeds(tmp_path, mqtt=mqtt).__aenter__()


async def test_what_a_broker_discards_is_logged_and_not_counted_as_published(tmp_path):
    with Mosquitto(tmp_path) as broker, capture_logs() as logs:
        async with Feeds(tmp_path, mqtt=MqttConfig(broker=broker.url)) as feeds:
            await feeds.trade()
            await until(lambda: feeds.mqtt.stats()["dropped"] >= 4)
            assert feeds.mqtt.stats()["published"] == 0
    reasons = [each["reason"] for each in logs if "discarding" in each["event"]]
    assert reasons == ["Not authorized; set [mqtt] username and password"]


async def test_an_mqtt_5_client_is_told_why_not_and_a_publisher_falls_back(tmp_path):
    with capture_logs() as logs:
        async with Feeds(tmp_path / "a", mqtt=EMBEDDED) as old:
            with pytest.raises(aiomqtt.MqttCodeError, match="Unsupported protocol version"):
                address = split_address(old.mqtt.address)
                await aiomqtt.Client(*address, protocol=aiomqtt.ProtocolVersion.V5).__aenter__()
            await until(lambda: any("MQTT 5" in each.get("reason", "") for each in logs))
            async with Feeds(tmp_path / "b", mqtt=MqttConfig(broker=f"mqtt://{old.mqtt.address}")) as feeds:
                await connected(feeds)


def test_mosquitto_gives_a_new_subscriber_the_whole_state_of_a_long_chain(tmp_path):
    """The run is past 100,000 messages and 16 MiB. The 250,000 series of the manual would take too long."""
    limits = dict(
        re.findall(r"^max_queued_(\w+) (\d+)$", START.with_name("mosquitto.conf").read_text(), re.M)
    )
    assert int(limits["messages"]) >= 250_000 * 3 and int(limits["bytes"]) >= 250_000 * 1_000

    def packet(first_byte, *parts):
        body = b"".join(parts)
        length = [len(body)] if len(body) < 128 else [len(body) % 128 + 128, len(body) // 128]
        return bytes([first_byte, *length]) + body

    def text(value):
        return len(value).to_bytes(2) + value.encode()

    def connect(*login):
        client = socket.create_connection(("127.0.0.1", broker.port), timeout=60)
        flags = bytes([4, 0xC2 if login else 2, 0, 0])
        client.sendall(packet(0x10, text("MQTT"), flags, text(""), *map(text, login)))
        assert client.recv(4) == b"\x20\x02\x00\x00"
        return client

    ping, pong = b"\xc0\x00", b"\xd0\x00"
    state = b"".join(
        packet(0x31, text(f"pimex/XYZ/{series}/{kind}"), bytes(size))
        for series in chain(35_000)
        for kind, size in (("status", 100), ("bbo", 150), ("depth", 250))
    )
    with Mosquitto(tmp_path) as broker, connect(USER, broker.password) as publisher, connect() as subscriber:
        publisher.sendall(state + ping)
        assert publisher.recv(2) == pong
        subscriber.sendall(packet(0x82, b"\x00\x01", text("pimex/#"), b"\x00") + ping)
        received = bytearray()
        while not received.endswith(pong):
            received += subscriber.recv(2**20) or pytest.fail("the broker hung up")
    assert received.count(b"pimex/XYZ/") == 105_000
