"""The UDP feed's bytes, sessions and resends, read by a receiver that shares no code with it."""

import asyncio
import socket
import struct
from types import SimpleNamespace

import pytest

from exchange import commands as c
from exchange.events import Trade
from exchange.market import Exchange
from exchange.terms import MAX_QUANTITY
from gateway.base.errors import UserError
from gateway.config.model import JournalConfig, Partition, UdpConfig
from gateway.feed import rate_limit, resender, transmitter, udp
from gateway.feed.formats import PimexFormat
from pimex._wire.addresses import split_address
from tests.support.feeds import Feeds, MoldSocket, chain, until
from tests.support.market import SERIES, START

NAME = SERIES.encode().ljust(21)
NOW = struct.pack(">Q", START)


@pytest.fixture
def mold():
    with MoldSocket() as receiver:
        yield receiver


@pytest.fixture
def asker():
    with MoldSocket() as receiver:
        yield receiver


@pytest.fixture
def quick_heart(monkeypatch):
    monkeypatch.setattr(udp, "HEARTBEAT_SECONDS", 0.02)


async def test_a_session_begins_with_the_directory_and_conflates_nothing(tmp_path, mold):
    async with Feeds(tmp_path, mold.address) as feeds:
        assert (await mold.data())[1:] == (1, 1, [b"R" + NOW + NAME + b"XYZ".ljust(16) + b"O"])
        feeds.order("buy", "10@2.05")
        feeds.order("sell", "4@2.05")
        await feeds.sequencer.execute(c.SetStatus("XYZ", "halted"))
        _, first, _, messages = await mold.data()
    assert first == 2
    assert messages == [
        b"Q" + NOW + NAME + struct.pack(">IIII", 205, 10, 0, 0),
        b"T" + NOW + NAME + struct.pack(">QII", 1, 205, 4) + b"B",
        b"Q" + NOW + NAME + struct.pack(">IIII", 205, 6, 0, 0),
        b"S" + NOW + NAME + b"H",
    ]


async def test_an_auction_is_published_without_names(tmp_path, mold):
    async with Feeds(tmp_path, mold.address) as feeds:
        auction = await feeds.start_pim()
        await feeds.finish_pim(auction)
        messages = [message for _ in range(4) for message in (await mold.data())[3]]
    deadline = START + 3 * 10**9
    assert [struct.unpack(">cQccIIQ", each[30:]) for each in messages if each[:1] == b"A"] == [
        (b"S", auction, b"P", b"S", 205, 100, deadline),
        (b"U", auction, b"P", b"S", 207, 30, deadline),
        (b"E", auction, b"P", b"S", 205, 100, deadline),
    ]
    assert not any(name in each for each in messages for name in (b"EAM", b"LEAD", b"MM1", b"agency"))


async def test_a_size_too_large_for_its_field_is_clamped(tmp_path, mold):
    async with Feeds(tmp_path, mold.address) as feeds:
        await mold.data()
        for _ in range(431):
            feeds.order("buy", f"{MAX_QUANTITY}@2.00")
        await feeds.sequencer.durable()
        messages = []
        while len(messages) < 431:
            messages += (await mold.data())[3]
    sizes = [struct.unpack_from(">I", message, 34)[0] for message in messages[-3:]]
    assert sizes == [429 * MAX_QUANTITY, 2**32 - 1, 2**32 - 1]


async def test_heartbeats_and_the_end_name_the_next_number(tmp_path, mold, quick_heart):
    async with Feeds(tmp_path, mold.address) as feeds:
        await feeds.trade()
        session = (await mold.data())[0]
        await mold.data()
        assert await mold.packet() == (session, 5, 0, [])
    assert await mold.next_with(bool) == (session, 5, 0xFFFF, [])


async def test_a_dropped_packet_is_resent_and_a_long_request_gets_one_datagram(tmp_path, mold, asker):
    async with Feeds(tmp_path, mold.address) as feeds:
        session = (await mold.data())[0]
        feeds.udp.drop_packets(1)
        await feeds.trade(10)
        assert (await mold.data())[1:3] == (25, 7)
        long = await asker.request(feeds.udp.request_address, session, 2, 0xFFFF)
        assert long[:3] == (session, 2, 23)
        assert await asker.request(feeds.udp.request_address, session, 3, 2) == (session, 3, 2, long[3][1:3])
        assert (await asker.request(feeds.udp.request_address, session, 30, 9))[1:3] == (30, 2)
        assert feeds.udp.stats()["dropped"] == 1


async def test_bad_requests_get_no_answer(tmp_path, mold, asker):
    async with Feeds(tmp_path, mold.address) as feeds:
        session, address = (await mold.data())[0], feeds.udp.request_address
        good = struct.pack(">10sQH", session, 1, 1)
        bad = [b"", good[:-1], good + b"x", good * 1_000, b"OTHER     " + good[10:]]
        bad += [struct.pack(">10sQH", session, *ask) for ask in ((0, 1), (1, 0), (2, 1), (2**64 - 1, 0xFFFF))]
        for datagram in bad:
            asker.socket.sendto(datagram, split_address(address))
        assert (await asker.request(address, session, 1, 1))[1:3] == (1, 1)
        stats = feeds.udp.stats()
        assert (stats["requests_answered"], stats["requests_ignored"]) == (1, len(bad))


async def test_messages_that_have_left_memory_come_from_the_journal(tmp_path, mold, asker, monkeypatch):
    monkeypatch.setattr(resender, "RECENT_MESSAGES", 10)
    monkeypatch.setattr(resender, "_TRIM_STEP", 1)
    monkeypatch.setattr(resender, "_READ_AHEAD_MESSAGES", 30)
    async with Feeds(tmp_path, mold.address) as feeds:
        session, _, _, sent = await mold.data()
        for _ in range(40):
            await feeds.trade()
            sent += (await mold.data())[3]
        for first in (50, 1, 20, 105, 99):
            answer = await asker.request(feeds.udp.request_address, session, first, 23)
            assert (answer[1], answer[3]) == (first, sent[first - 1 : first + 22])


async def test_a_flood_of_old_requests_is_bounded(tmp_path, mold, asker, monkeypatch):
    async with Feeds(tmp_path, mold.address) as feeds:
        session = (await mold.data())[0]
        feeds.crash()
    monkeypatch.setattr(resender, "MAX_WAITING_REQUESTS", 4)
    async with Feeds(tmp_path, mold.address) as feeds:
        for _ in range(20):
            asker.socket.sendto(
                struct.pack(">10sQH", session, 1, 1), split_address(feeds.udp.request_address)
            )
        await until(
            lambda: feeds.udp.stats()["requests_answered"] + feeds.udp.stats()["requests_ignored"] == 20
        )
        assert feeds.udp.stats()["requests_answered"] == 4


async def test_a_session_carries_on_after_a_crash(tmp_path, mold, asker):
    async with Feeds(tmp_path, mold.address) as feeds:
        session = (await mold.data())[0]
        feeds.order("buy", "10@2.00")
        await feeds.sequencer.durable()
        before = await mold.data()
        feeds.order("buy", "1@2.05")  # never durable, so never sent
        feeds.crash()
    async with Feeds(tmp_path, mold.address) as feeds:
        after = await mold.next_with(bool)
        assert after[:3] == (session, 3, 2)
        assert [message[:1] for message in after[3]] == [b"R", b"Q"]
        assert after[3][1][30:] == before[3][0][30:]
        assert await asker.request(feeds.udp.request_address, session, 2, 1) == before


async def test_a_clean_stop_ends_the_session_for_good(tmp_path, mold, asker):
    async with Feeds(tmp_path, mold.address) as feeds:
        ended = (await mold.data())[0]
        await feeds.trade()
        await mold.data()
        feeds.order("buy", "1@2.00")
    await mold.data()
    async with Feeds(tmp_path, mold.address) as feeds:
        fresh = await mold.data()
        assert fresh[0] != ended and fresh[1:3] == (1, 2)
        feeds.crash()
    async with Feeds(tmp_path, mold.address) as feeds:
        assert await asker.request(feeds.udp.request_address, fresh[0], 1, 2) == fresh


async def test_a_stop_on_a_replicated_journal_leaves_the_session_to_the_standby(tmp_path, mold):
    journal = JournalConfig(sync="os", url="nats://unused")
    async with Feeds(tmp_path, mold.address, journal=journal):
        session = (await mold.data())[0]
    async with Feeds(tmp_path, mold.address, journal=journal):
        assert (await mold.next_with(bool))[:3] == (session, 2, 1)


async def test_a_run_with_the_feed_off_ends_the_session(tmp_path, mold):
    async with Feeds(tmp_path, mold.address) as feeds:
        session = (await mold.data())[0]
        feeds.crash()
    async with Feeds(tmp_path) as feeds:
        await feeds.trade()
        assert (feeds.udp.address, feeds.udp.request_address) == (None, None)
    async with Feeds(tmp_path, mold.address):
        fresh, first, *_ = await mold.data()
        assert fresh != session and first == 1


async def test_a_session_is_named_for_its_partition(tmp_path, mold):
    partition = Partition(name="east", number=11, classes=("XYZ",), admin_urls=())
    async with Feeds(tmp_path, mold.address, partition=partition):
        assert (await mold.data())[0].startswith(b"0B")


async def test_live_messages_follow_a_long_directory(tmp_path, mold, monkeypatch):
    monkeypatch.setattr(transmitter, "BYTES_PER_SECOND", 100_000)
    series = chain(500)
    async with Feeds(tmp_path, mold.address, series=series) as feeds:
        feeds.order("buy", "1@2.00", series[0])
        messages = (await mold.data())[3]
        while len(messages) < 501:
            _, first, _, more = await mold.data()
            assert first == len(messages) + 1
            messages += more
    assert [message[9:30].strip().decode() for message in messages] == [*series, series[0]]


async def test_a_burst_is_spread_out_but_never_for_long(mold, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(transmitter, "time", clock)
    now, block = 100.0, bytes([0, 58]) + bytes(58)
    sender = transmitter.Transmitter(
        UdpConfig(address=mold.address), PimexFormat(Exchange()), b"SESSION   ", 1
    )
    sender.send(1, [block] * 23 * 10_000)
    assert sender.packets == 34  # 48 kB, which fits a default receive buffer
    sender.heartbeat()
    assert (await mold.next_with(lambda count: not count))[1] == 34 * 23 + 1
    now += transmitter.MAX_DELAY_SECONDS
    await sender.flush()
    assert sender.packets + sender.errors == 10_001
    sender.close()


async def test_trading_goes_on_with_nobody_listening_or_a_failing_socket(tmp_path, monkeypatch):
    async with Feeds(tmp_path, "127.0.0.1:0") as feeds:
        await feeds.trade()
        await asyncio.sleep(0)
        await feeds.trade()
        assert feeds.udp.stats()["send_errors"] == 0

        def full(*_):
            raise BlockingIOError

        monkeypatch.setattr(socket.socket, "sendto", full)
        await feeds.trade()
        assert feeds.udp.stats()["send_errors"] >= 1


async def test_a_taken_request_port_is_named(tmp_path, mold):
    port = split_address(mold.address)[1]
    with pytest.raises(UserError, match=rf"127.0.0.1:{port} .*\[udp\] request_port"):
        await Feeds(tmp_path, mold.address, request_port=port).__aenter__()


async def test_a_sender_over_its_rate_is_ignored_and_another_is_answered(tmp_path, mold, asker, monkeypatch):
    monkeypatch.setattr(resender, "SENDER_REQUESTS_PER_SECOND", 0.001)
    async with Feeds(tmp_path, mold.address) as feeds:
        session, address = (await mold.data())[0], feeds.udp.request_address
        for _ in range(20):
            asker.socket.sendto(struct.pack(">10sQH", session, 1, 1), split_address(address))
        with MoldSocket() as other:
            assert (await other.request(address, session, 1, 1))[1:3] == (1, 1)
        stats = feeds.udp.stats()
        assert (stats["requests_answered"], stats["requests_limited"]) == (2, 19)


def test_a_rate_allows_a_burst_and_then_its_pace_in_bounded_memory():
    limit, allowed = rate_limit.RateLimit(64), []
    for now in (0, 0.125, 100):
        allowed.append(0)
        while limit.allows("sender", now):
            limit.charge("sender", now)
            allowed[-1] += 1
    assert allowed == [16, 8, 16]
    for other in range(rate_limit.MAX_SENDERS):
        limit.charge(other, 100)
    assert limit.allows("sender", 100)


class Ticker:
    """A second format: the name of each series that trades."""

    name, messages_per_packet = "ticker", 2
    greeting = (b"\x00\x05hello",)

    def publish(self, draft):
        blocks, self.greeting = list(self.greeting), ()
        names = [each.series.encode().ljust(21) for each in draft.events if isinstance(each, Trade)]
        return blocks + [b"\x00\x15" + name for name in names], None


async def test_a_second_channel_has_its_own_format_numbers_and_resends(tmp_path, mold, asker, monkeypatch):
    monkeypatch.setattr(resender, "RECENT_MESSAGES", 0)  # so that a resend is read from the journal
    monkeypatch.setattr(resender, "_TRIM_STEP", 1)
    async with Feeds(tmp_path, mold.address) as feeds:
        with MoldSocket() as other:
            settings = UdpConfig(address=other.address, request_port=0)
            channel = udp.UdpFeed(feeds.config, feeds.sequencer, settings, Ticker())
            await channel.start()
            session, *first = await other.data()
            assert first == [1, 1, [b"hello"]]
            for side in ("buy", "sell") * 3:
                feeds.order(side, "1@2.05")
            await feeds.sequencer.execute(c.SetStatus("XYZ", "halted"))
            assert [(await other.data())[1:] for _ in range(2)] == [(2, 2, [NAME] * 2), (4, 1, [NAME])]
            resent = await asker.request(channel.request_address, session, 1, 9)
            assert resent == (session, 1, 2, [b"hello", NAME])
            assert feeds.udp.stats()["next_seq"] == 12
            await channel.stop()
