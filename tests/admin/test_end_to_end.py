"""Features seen whole: in over FIX, across a restart, and out on FIX and the UDP feed."""

import asyncio
import time
from asyncio import to_thread
from contextlib import asynccontextmanager

import pytest

from gateway.reports.reading import Source
from pimex import Client, Quote, Refused, Report, feed
from pimex._wire.addresses import split_address
from tests.admin.api_client import CLASSES, PHLX, running_venue, venue_config
from tests.support.feeds import MoldSocket
from tests.support.parts import free_port
from tests.support.process import MEMBERS, SERIES, config_text


class Run:
    """One run of an exchange, with its members and a subscriber."""

    def __init__(self, api, subscriber):
        self.api, self.subscriber, self.clients = api, subscriber, {}

    async def member(self, name):
        if name not in self.clients:
            self.clients[name] = Client(name, self.api.venue.fix.address)
            await self.clients[name].connect()
        return self.clients[name]

    async def fills(self, name):
        reports = [each for each in await self.clients[name].drain() if isinstance(each, Report)]
        return [f"{each.fill_quantity}@{each.fill_price}" for each in reports if each.kind == "fill"]

    async def published(self, kind, **fields):
        async with asyncio.timeout(30):
            async for message in self.subscriber:
                if isinstance(message, kind) and all(
                    str(getattr(message, k)) == v for k, v in fields.items()
                ):
                    return message


@pytest.fixture
def start(tmp_path):
    address = f"127.0.0.1:{free_port()}"

    @asynccontextmanager
    async def start(classes=CLASSES):
        text = venue_config(classes=classes, udp={"address": address})
        async with (
            running_venue(tmp_path, text) as api,
            feed.UdpSubscriber(address, api.venue.udp.request_address) as subscriber,
        ):
            run = Run(api, subscriber)
            # A packet, so that the subscriber need not wait for a heartbeat to learn what it missed.
            await api.order("buy", 1, "0.05", "XYZ350615C00050000", "EAM3")
            yield run
        for client in run.clients.values():
            await client.close()

    return start


@pytest.mark.parametrize(
    ("mechanism", "size", "fills"),
    [
        ("solicit", 500, ["500@5.05"]),
        ("facilitate", 100, ["50@5.04", "40@5.05", "10@5.05"]),
        ("block", 100, ["50@5.05"]),
    ],
)
async def test_a_crossing_auction_and_its_response_outlive_a_restart(start, mechanism, size, fills):
    async with start() as run:
        broker, responder = await run.member("EAM1"), await run.member("EAM2")
        if mechanism == "block":
            await broker.block(SERIES, "buy", size, "5.05")
        else:
            await broker.cross(SERIES, "buy", size, "5.05", mechanism=mechanism)
        (auction,) = await responder.drain()
        await responder.respond(auction, 50, "5.05" if mechanism == "block" else "5.04", capacity="firm")
        await run.published(feed.Auction, event="start", mechanism=mechanism)
    async with start() as run:
        broker = await run.member("EAM1")
        await run.api.advance()
        bought = [each for each in await broker.drain() if isinstance(each, Report) and each.side == "buy"]
        assert [f"{each.fill_quantity}@{each.fill_price}" for each in bought if each.kind == "fill"] == fills
        await run.published(feed.Trade, mechanism=mechanism, price="5.05")
        await run.published(feed.Auction, event="end", auction_id=str(auction.id))


async def test_a_linkage_order_in_flight_outlives_a_restart(start):
    automatic = CLASSES.replace("linkage_auto = false", "")
    async with start(automatic) as run:
        await run.api.ok("PUT", f"/api/away/CBOE/{SERIES}", {"ask": "1.00", "ask_size": 25})
        await (await run.member("EAM1")).order(SERIES, "buy", 30, "1.00")
    async with start(automatic) as run:
        await run.member("EAM1")
        await run.api.advance()
        assert await run.fills("EAM1") == ["10@1.00", "15@1.00"]
        await run.published(feed.Bbo, series=SERIES, bid="1.00", bid_size="5")


async def test_a_queued_order_is_worked_after_a_restart(start):
    async with start() as run:
        order = await (await run.member("EAM1")).order(PHLX, "buy", 30, None)
    async with start() as run:
        await run.member("EAM1")
        await (await run.member("LEAD")).quote(Quote(PHLX, "2.00", 10, "2.10", 100))
        await run.api.post(f"/api/manual/{order.order_id}/execute")
        assert await run.fills("EAM1") == await run.fills("LEAD") == ["30@2.10"]
        await run.published(feed.Trade, mechanism="manual", size="30")


async def test_a_counting_period_ends_in_a_trade_but_not_across_a_restart(start):
    async def lock(run):
        await (await run.member("LEAD")).quote(Quote(PHLX, "2.00", 10, "2.10", 10))
        await (await run.member("MM1")).quote(Quote(PHLX, "2.15", 10, "2.25", 10))
        await run.published(feed.Bbo, bid="2.10", ask="2.10")

    async with start() as run:
        await (await run.member("EAM1")).order(PHLX, "buy", 7, "1.00")
        await lock(run)
    async with start() as run:
        await run.api.advance()
        top = await run.api.get(f"/api/series/{PHLX}")
        assert (top["bid"], top["bid_size"], top["ask"], top["volume"]) == ("1.00", 7, None, 0)
        await lock(run)
        await run.api.advance()
        assert await run.fills("MM1") == await run.fills("LEAD") == ["10@2.10"]


async def test_a_tripped_risk_limit_and_the_kill_switch_outlive_a_restart(start):
    quote = Quote(SERIES, "5.00", 10, "5.10", 900)
    async with start() as run:
        await (await run.member("MM1")).quote(quote)
        await (await run.member("EAM1")).order(SERIES, "buy", 600, "5.10")
        await run.api.post("/api/members/EAM1/kill")
    async with start() as run:
        maker, broker = await run.member("MM1"), await run.member("EAM1")
        with pytest.raises(Refused, match="risk limit"):
            await maker.quote(quote)
        await maker.quote(quote, reenter=True)
        with pytest.raises(Refused, match="operator"):
            await broker.order(SERIES, "buy", 1, "5.10")
        await run.api.post("/api/members/EAM1/restore")
        await broker.order(SERIES, "buy", 1, "5.10")
        await run.published(feed.Bbo, ask="5.10", ask_size="899")


async def test_a_floor_trader_among_the_quoters_has_a_place_on_the_wheel(start):
    floor = CLASSES.replace('["MM1", "MM2"]\nseries = ["ETF"]', '["ROT1"]\nseries = "ETF"')
    async with start(floor + '[[members]]\nid = "ROT1"\nrole = "rot"\n') as run:
        await run.member("ROT1")
        await (await run.member("LEAD")).quote(Quote("ETF", "50.00", 500, "50.10", 500))
        await (await run.member("EAM1")).order("ETF", "buy", 500, None)
        assert sum(int(fill.partition("@")[0]) for fill in await run.fills("ROT1")) == 200
        await run.published(feed.Trade, mechanism="auto-ex", price="50.08")


async def test_a_dropped_packet_leaves_a_gap_that_a_request_fills(tmp_path):
    with MoldSocket() as receiver:
        text = venue_config(udp={"address": receiver.address}, admin={"faults": True})
        async with running_venue(tmp_path, text) as api:
            await api.post("/api/faults/udp/drop-packets", {"count": 1})
            lost = api.venue.udp.stats()["next_seq"]
            await api.order("buy", 1, "1.00")
            await api.order("buy", 1, "1.05")
            while (packet := await receiver.data())[1] < lost:
                pass
            assert packet[1:3] == (lost + 1, 1)
            requests = split_address(api.venue.udp.request_address)
            receiver.socket.sendto(packet[0] + lost.to_bytes(8) + b"\0\1", requests)
            assert (await receiver.data())[1:3] == (lost, 1)


async def test_delayed_reports_come_late_and_in_order(tmp_path):
    async with running_venue(tmp_path, venue_config(admin={"faults": True})) as api:
        wire = await api.logon("EAM1")
        await api.post("/api/faults/members/EAM1/delay-reports", {"ms": 100})
        sent = time.monotonic()
        reports = await to_thread(wire.order, "o1", "buy", 1, "1.00", SERIES, "59=3")
        assert time.monotonic() - sent >= 0.09
        assert [report.pick(34, 150) for report in reports] == [("2", "0"), ("3", "4")]


async def test_a_history_runs_to_the_present_only_while_the_wall_clock_drives_the_exchange(tmp_path):
    def ends_now():
        now = time.time_ns()
        return [*Source("", tmp_path / "data").read()][-1].time >= now

    async with running_venue(tmp_path, config_text(MEMBERS)):
        assert ends_now()
    assert not ends_now()
    async with running_venue(tmp_path, config_text(MEMBERS, clock={"manual": True})):
        assert not ends_now()
