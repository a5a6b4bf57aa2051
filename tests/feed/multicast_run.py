"""Run by test_subscribers.py inside a network namespace: two members of a group, one of them lossy."""

import asyncio
import json
import random
import sys
from pathlib import Path

from gateway.feed import udp
from pimex.feed import Trade, UdpSubscriber
from tests.support.feeds import Feeds

GROUP, REQUEST_PORT = "239.1.2.3:30001", 30002


async def main(folder):
    udp.HEARTBEAT_SECONDS = 0.05
    async with UdpSubscriber(GROUP) as sound, UdpSubscriber(GROUP) as lossy:
        rng, add, dropped = random.Random(1), lossy._reassembler.add, []
        lossy._reassembler.add = lambda packet: (dropped.append if rng.random() < 0.3 else add)(packet)
        async with Feeds(folder, GROUP, request_port=REQUEST_PORT) as feeds:
            for _ in range(40):
                await feeds.trade(5)
            total = feeds.udp.stats()["next_seq"] - 1
            everything = [await anext(sound) for _ in range(total)]
            recovered = [await anext(lossy) for _ in range(total)]
    trades = sum(isinstance(message, Trade) for message in recovered)
    print(json.dumps({"same": recovered == everything, "trades": trades, "dropped": len(dropped)}))


asyncio.run(main(Path(sys.argv[1])))
