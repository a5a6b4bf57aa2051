"""The feeds on a real sequencer and journal, in the test's own process, and bare receivers for them."""

import asyncio
import json
import socket
import struct
from contextlib import asynccontextmanager
from itertools import count

import aiomqtt

from exchange import commands as c
from gateway.config.model import Config, JournalConfig, MqttConfig, UdpConfig
from gateway.feed.formats import PimexFormat
from gateway.feed.mqtt import MqttFeed
from gateway.feed.udp import UdpFeed
from gateway.journal.files import open_directory
from gateway.runtime.venue import resume
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from pimex._wire.addresses import split_address
from tests.support.market import SERIES, START, listing, lot

TOPIC = f"pimex/XYZ/{SERIES}"
_ids = count(1)


def chain(size):
    return [f"XYZ350119C{strike * 10:08d}" for strike in range(1, size + 1)]


async def until(check, timeout=30):
    async with asyncio.timeout(timeout):
        while not (result := check()):
            await asyncio.sleep(0.005)
    return result


class Feeds:
    """Leaving the context is a clean stop, unless `crash` came first."""

    def __init__(self, folder, udp="off", mqtt=None, series=(SERIES,), request_port=0, **more):
        self._folder = folder
        self.config = Config(
            members=(),
            listing=listing(series=series),
            udp=UdpConfig(address=udp, request_port=request_port),
            mqtt=mqtt or MqttConfig(broker="off"),
            **{"journal": JournalConfig(sync="os"), **more},
        )

    async def __aenter__(self):
        state, self._log = open_directory(self._folder / "data", self.config.journal)
        self.sequencer = Sequencer(state, self._log, ManualClock(max(START, state.market.time)))
        self.udp, self.mqtt = (
            UdpFeed(self.config, self.sequencer, self.config.udp, PimexFormat(self.sequencer.exchange)),
            MqttFeed(self.config, self.sequencer),
        )
        resume(self.config, self.sequencer)
        try:
            await self.udp.start()
            await self.mqtt.start()
            await self.mqtt.wait_for_broker()
        except BaseException:
            await self._close()
            raise
        self._trading = asyncio.create_task(self.sequencer.run())
        await self.sequencer.durable()
        return self

    async def __aexit__(self, *_):
        self.sequencer.stop()
        await asyncio.gather(self._trading, return_exceptions=True)
        await self._close()

    async def _close(self):
        await self.mqtt.stop()
        await self.udp.stop()
        await self._log.close()

    def crash(self):
        self.sequencer.fail(RuntimeError("crashed by the test"))

    def order(self, side, terms, series=SERIES):
        order = c.NewOrder("EAM1", f"order-{next(_ids)}", series, side, *lot(terms), "customer")
        return self.sequencer.submit(order)

    def match(self, times):
        """Sizes run 1, 2, 3... All that is submitted before the test next waits is in one batch."""
        for size in range(1, times + 1):
            self.order("buy", f"{size}@2.00")
            self.order("sell", f"{size}@2.00")

    async def trade(self, times=1):
        self.match(times)
        await self.sequencer.durable()

    async def start_pim(self):
        """Selling 100 at 2.05, between quotes of 1.90 and 2.20. Returns the auction's id."""
        for member in ("LEAD", "MM1", "MM2"):
            self.sequencer.submit(c.Quotes(member, [c.QuoteEntry("q", SERIES, 190, 10, 220, 10)]))
        sides = (
            c.CrossSide(f"agency-{next(_ids)}", "sell", 100, "customer"),
            c.CrossSide(f"contra-{next(_ids)}", "buy", 100, "firm"),
        )
        events = self.sequencer.submit(c.Cross("EAM1", SERIES, "pim", 205, sides))
        await self.sequencer.durable()
        return next(event.auction for event in events if type(event).__name__ == "AuctionStarted")

    async def finish_pim(self, auction):
        """A customer improves to 2.07 for 30, and the time runs out."""
        response = c.NewOrder(
            "EAM2", f"response-{next(_ids)}", SERIES, "buy", 207, 30, "customer", auction=auction
        )
        await self.sequencer.execute(response)
        self.sequencer.clock.advance(3 * 10**9)
        await self.sequencer.execute(c.Tick())


class MoldSocket:
    """Reads MoldUDP64 with no code from the exchange. A packet is (session, first, count, messages)."""

    def __init__(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.address = "{}:{}".format(*self.socket.getsockname())

    async def packet(self):
        data = await asyncio.wait_for(asyncio.get_running_loop().sock_recv(self.socket, 65_536), 30)
        assert len(data) <= 1_400
        session, first, number = struct.unpack_from(">10sQH", data)
        messages, at = [], 20
        while at < len(data):
            (length,) = struct.unpack_from(">H", data, at)
            messages.append(data[at + 2 : at + 2 + length])
            at += 2 + length
        assert at == len(data) and len(messages) == number % 0xFFFF
        return session, first, number, messages

    async def next_with(self, wanted):
        """The next packet whose count passes the test."""
        while not wanted((packet := await self.packet())[2]):
            pass
        return packet

    async def data(self):
        return await self.next_with(lambda number: 0 < number < 0xFFFF)

    async def request(self, address, session, first, number):
        self.socket.sendto(struct.pack(">10sQH", session, first, number), split_address(address))
        return await self.packet()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()


class Listener:
    """A stock MQTT client's view: `seen` has (topic, JSON, retained) for all that has been read."""

    def __init__(self, client):
        self.client, self.seen = client, []

    async def next(self, kind, **fields):
        async with asyncio.timeout(30):
            async for message in self.client.messages:
                body = json.loads(message.payload) if message.payload else {}
                self.seen.append((message.topic.value, body, bool(message.retain)))
                if message.topic.value.endswith(f"/{kind}") and fields.items() <= body.items():
                    return body

    async def latest(self, kind, **fields):
        """Like `next`, but what has been read already counts."""
        found = [body for body in self.all(kind) if fields.items() <= body.items()]
        return found[-1] if found else await self.next(kind, **fields)

    async def retained_kinds(self):
        """Until a status, a bbo and a depth have been read, in whatever order the broker keeps them."""
        for kind in ("status", "bbo", "depth"):
            await self.latest(kind)

    def all(self, kind):
        return [body for topic, body, _ in self.seen if topic.endswith(f"/{kind}")]


@asynccontextmanager
async def listen(address, topic="pimex/#", qos=0, **options):
    async with aiomqtt.Client(*split_address(address), timeout=30, **options) as client:
        await client.subscribe(topic, qos)
        yield Listener(client)
