"""`pimex.feed`, against the real feeds."""

import asyncio
import json
import os
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from gateway.config.model import MqttConfig
from gateway.feed import udp
from pimex.feed import Auction, Bbo, Depth, Directory, FeedError, MqttSubscriber, Trade, UdpSubscriber
from tests.support.feeds import Feeds, MoldSocket, chain, until
from tests.support.market import SERIES
from tests.support.parts import free_port, missing, need_program
from tests.support.process import ROOT

NOW = datetime(2030, 1, 7, 15, tzinfo=UTC)
LATER = NOW + timedelta(seconds=3)


@pytest.fixture(autouse=True)
def quick_heart(monkeypatch):
    monkeypatch.setattr(udp, "HEARTBEAT_SECONDS", 0.02)


@pytest.fixture
def ports():
    """Of the feed, and of its requests."""
    return f"127.0.0.1:{free_port()}", f"127.0.0.1:{free_port()}"


def exchange(folder, ports, **options):
    return Feeds(folder, ports[0], request_port=int(ports[1].split(":")[1]), **options)


async def take(feed, count, kinds=object):
    messages = []
    async with asyncio.timeout(30):
        while len(messages) < count:
            if isinstance(message := await anext(feed), kinds):
                messages.append(message)
    return messages


async def test_both_feeds_give_the_same_auction(tmp_path, ports):
    async with (
        exchange(tmp_path, ports, mqtt=MqttConfig(port=0)) as feeds,
        UdpSubscriber(*ports) as by_udp,
        MqttSubscriber(feeds.mqtt.address, option_class="XYZ") as by_mqtt,
    ):
        depth = (await take(by_mqtt, 1, Depth))[0]
        number = await feeds.start_pim()
        await feeds.finish_pim(number)
        heard = [await take(feed, 6, Auction | Trade) for feed in (by_udp, by_mqtt)]
    auction = str(number)
    expected = {
        Auction(0, NOW, SERIES, "start", auction, "pim", "sell", Decimal("2.05"), 100, LATER),
        Auction(0, NOW, SERIES, "update", auction, "pim", "sell", Decimal("2.07"), 30, LATER),
        Trade(0, LATER, SERIES, "1", Decimal("2.07"), 30, "pim"),
        Trade(0, LATER, SERIES, "2", Decimal("2.05"), 40, "pim"),
        Trade(0, LATER, SERIES, "3", Decimal("2.05"), 30, "pim"),
        Auction(0, LATER, SERIES, "end", auction, "pim", "sell", Decimal("2.05"), 100, LATER),
    }
    assert [{replace(message, seq=0) for message in each} for each in heard] == [expected, expected]
    assert depth == Depth(1, NOW, SERIES, (), ())


async def test_loss_at_the_tail_is_found_by_the_heartbeat(tmp_path, ports):
    async with UdpSubscriber(*ports) as feed, exchange(tmp_path, ports) as feeds:
        assert await take(feed, 1) == [Directory(1, NOW, SERIES, "XYZ", "open")]
        feeds.udp.drop_packets(1)
        feeds.order("sell", "7@2.10")
        assert await take(feed, 1) == [Bbo(2, NOW, SERIES, None, 0, Decimal("2.10"), 7)]
        assert feeds.udp.stats()["dropped"] == 1


async def test_a_late_joiner_gets_the_whole_session_even_from_before_a_crash(tmp_path, ports):
    series = [SERIES, *chain(3_000)]
    async with exchange(tmp_path, ports, series=series) as feeds:
        await feeds.trade(50)
        feeds.crash()
    async with exchange(tmp_path, ports, series=series) as feeds, UdpSubscriber(*ports) as feed:
        messages = await take(feed, 2 * len(series) + 150)
    assert [message.seq for message in messages] == list(range(1, len(messages) + 1))
    assert [message.size for message in messages if isinstance(message, Trade)] == list(range(1, 51))


async def test_a_subscriber_follows_into_the_next_session(tmp_path, ports):
    async with UdpSubscriber(*ports) as feed:
        seen = []
        for _ in range(2):
            async with exchange(tmp_path, ports) as feeds:
                await feeds.trade()
                seen.append(([message.seq for message in await take(feed, 4)], feed.session))
        assert seen[0][0] == seen[1][0] == [1, 2, 3, 4] and seen[0][1] != seen[1][1]
        assert feed.lost == 0


async def test_an_mqtt_subscriber_reconnects_and_counts_what_it_missed(tmp_path):
    mqtt = MqttConfig(port=free_port())
    feed = MqttSubscriber(f"127.0.0.1:{mqtt.port}", series="XYZ   350119C00050000", kinds=["trade", "status"])
    async with Feeds(tmp_path, mqtt=mqtt) as feeds:
        await feed.__aenter__()
        await feeds.trade()
        assert [trade.seq for trade in await take(feed, 1, Trade)] == [1]
    async with Feeds(tmp_path, mqtt=mqtt) as feeds:
        await feeds.trade(2)
        await until(lambda: feeds.mqtt.stats()["published"] == 5)  # those, and the three retained
        assert (await take(feed, 1))[0].status == "open"
        await feeds.trade()
        assert ([trade.seq for trade in await take(feed, 1, Trade)], feed.lost) == ([4], 2)
        await feed.__aexit__()


async def test_mistakes_are_named(ports):
    with MoldSocket() as taken:
        mistakes = {
            "room for one subscriber": lambda: UdpSubscriber(taken.address, ports[1]),
            "'30001' is not an address": lambda: UdpSubscriber("30001", ports[1]),
            "mqtt://host:port": lambda: MqttSubscriber("http://127.0.0.1"),
            "kinds are some of": lambda: MqttSubscriber(kinds=["trades"]),
            "not the name of a class": lambda: MqttSubscriber(option_class="#"),
            "cannot subscribe at the MQTT broker": lambda: MqttSubscriber(f"127.0.0.1:{free_port()}"),
        }
        for words, subscriber in mistakes.items():
            with pytest.raises(FeedError, match=words):
                await subscriber().__aenter__()


def test_a_multicast_receiver_that_drops_packets_recovers_them_all(tmp_path):
    unshare = [need_program("unshare"), "-n" if os.geteuid() == 0 else "-rn"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        missing("a network namespace cannot be made here")
    script = Path(__file__).with_name("multicast_run.py")
    inside = ["sh", "-c", '"$0" link set lo up && exec "$@"', need_program("ip"), sys.executable, script]
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    run = subprocess.run([*unshare, *inside, tmp_path], capture_output=True, text=True, timeout=90, env=env)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout.splitlines()[-1])
    assert result["same"] and result["trades"] == 200 and result["dropped"] >= 10


async def test_a_second_exchange_on_the_same_address_is_ignored(tmp_path, ports):
    other = Feeds(tmp_path / "other", ports[0], series=chain(2))
    async with UdpSubscriber(*ports) as feed, exchange(tmp_path, ports) as ours, other:
        other.order("buy", "1@0.90", chain(1)[0])
        await ours.trade(2)
        assert [trade.size for trade in await take(feed, 2, Trade)] == [1, 2]
        other.order("buy", "1@1.00", chain(1)[0])
        await other.sequencer.durable()
        await ours.trade()
        assert [(trade.series, trade.size) for trade in await take(feed, 1, Trade)] == [(SERIES, 1)]
        assert feed.lost == 0
