"""An auction responder: betters every auction by three cents, and follows rivals for two cents more.

Run `pimex demo`, then: python examples/responder.py
"""

import argparse
import asyncio
import os
from decimal import Decimal

import pimex

CENT = Decimal("0.01")
FIRST_OFFER, LAST_OFFER = 3 * CENT, 5 * CENT  # of improvement; a real responder asks its pricing model


class Responder:
    def __init__(self, client: pimex.Client) -> None:
        self.client = client
        self.running: dict[str, tuple[pimex.Auction, pimex.Report]] = {}  # with our response, by auction id

    async def on_auction(self, auction: pimex.Auction) -> None:
        # A customer who sells wants a higher price; one who buys, a lower.
        better = 1 if auction.side == "sell" else -1
        if auction.event == "start":
            price = auction.price + better * FIRST_OFFER
            self.running[auction.id] = auction, await self.client.respond(auction, auction.quantity, price)
            print(
                f"auction {auction.id}: {auction.mechanism} to {auction.side} {auction.quantity} "
                f"{auction.series} at {auction.price}; responded at {price}"
            )
        elif auction.event == "end":
            self.running.pop(auction.id, None)
        elif auction.id in self.running:
            start, ours = self.running[auction.id]
            price = auction.price + better * CENT
            beaten = ours.price is not None and better * (auction.price - ours.price) > 0
            if beaten and abs(price - start.price) <= LAST_OFFER:
                self.running[auction.id] = start, await self.client.replace(ours, ours.quantity, price)
                print(f"auction {auction.id}: beaten at {auction.price}; now at {price}")


async def main(member: str, address: str, password: str | None, wins: int | None) -> None:
    async with pimex.Client(member, address, password=password) as client:
        print(f"{member} is logged on and waiting for an auction")
        responder = Responder(client)
        won: set[str] = set()
        async for event in client:
            if isinstance(event, pimex.Auction):
                try:
                    await responder.on_auction(event)
                except pimex.Refused as refusal:
                    print(f"auction {event.id}: refused: {refusal}")
                if event.event == "end" and wins and len(won) >= wins:
                    return
            elif isinstance(event, pimex.Report) and event.kind == "fill" and event.auction_id:
                print(f"auction {event.auction_id}: won {event.fill_quantity} at {event.fill_price}")
                won.add(event.auction_id)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--member", default="MM1")
    parser.add_argument("--address", default="127.0.0.1:9878")
    parser.add_argument(
        "--password", default=os.environ.get("PIMEX_FIX_PASSWORD"), help="default: $PIMEX_FIX_PASSWORD"
    )
    parser.add_argument("--wins", type=int, help="stop after winning this many auctions")
    try:
        asyncio.run(main(**vars(parser.parse_args())))
    except (pimex.Disconnected, pimex.Refused) as error:
        parser.exit(1, f"{error}\n")
    except KeyboardInterrupt:
        pass
