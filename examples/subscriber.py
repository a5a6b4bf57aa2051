"""Prints trades and auctions, from MQTT or from UDP. Start `pimex demo`, then one of:

python examples/subscriber.py mqtt 127.0.0.1:1883
python examples/subscriber.py udp 127.0.0.1:30001 127.0.0.1:30002
"""

import asyncio
import sys
from contextlib import suppress

from pimex.feed import Auction, FeedError, MqttSubscriber, Trade, UdpSubscriber


async def main(source: str = "mqtt", *addresses: str) -> None:
    subscriber = UdpSubscriber(*addresses) if source == "udp" else MqttSubscriber(*addresses)
    async with subscriber as feed:
        print("subscribed", flush=True)
        async for message in feed:
            match message:
                case Trade(series=series, size=size, price=price, mechanism=mechanism):
                    print(f"{series} traded {size} at {price} ({mechanism})", flush=True)
                case Auction(series=series, event="start", side=side, size=size, price=price):
                    print(f"{series} auction to {side} {size} at {price}", flush=True)


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(main(*sys.argv[1:]))
    except FeedError as error:
        sys.exit(str(error))
