"""A market maker: joins the other exchanges' best bid and offer in one class, within a position limit.

Run `pimex demo`, then: python examples/market_maker.py
"""

import argparse
import asyncio
import json
import os
from collections import Counter
from decimal import Decimal
from http.client import HTTPConnection

import pimex

SIZE = 50
POSITION_LIMIT = 200  # in one series
MAX_SERIES = 20


def away_market(http: str, series: str) -> tuple[Decimal | None, Decimal | None]:
    """The best bid and offer elsewhere, which stand in for a pricing model."""
    connection = HTTPConnection(http, timeout=10)
    try:
        connection.request("GET", f"/api/series/{series}")
        shown = json.load(connection.getresponse())["away"].values()
    finally:
        connection.close()
    bids = [Decimal(market["bid"]) for market in shown if market["bid"]]
    asks = [Decimal(market["ask"]) for market in shown if market["ask"]]
    return max(bids, default=None), min(asks, default=None)


async def keep_quoting(client: pimex.Client, http: str, chain: list[str], position: Counter[str]) -> None:
    while True:
        quotes = []
        for series in chain:
            bid, ask = await asyncio.to_thread(away_market, http, series)
            bid_size = min(SIZE, max(0, POSITION_LIMIT - position[series]))
            ask_size = min(SIZE, max(0, POSITION_LIMIT + position[series]))
            quotes.append(pimex.Quote(series, bid, bid_size, ask, ask_size))
        try:
            await client.quote(*quotes)
        except pimex.Refused as refusal:
            print(f"{len(refusal.series)} quotes refused: {refusal}")
        await asyncio.sleep(1)


async def main(
    member: str, address: str, password: str | None, http: str, option_class: str, fills: int | None
) -> None:
    position: Counter[str] = Counter()
    async with pimex.Client(member, address, password=password) as client, asyncio.TaskGroup() as tasks:
        chain = (await client.series(option_class))[:MAX_SERIES]
        print(f"{member} is quoting {len(chain)} series of {option_class}")
        quoting = tasks.create_task(keep_quoting(client, http, chain, position))
        count = 0
        async for event in client:
            if isinstance(event, pimex.Report) and event.kind == "fill":
                position[event.series] += event.fill_quantity if event.side == "buy" else -event.fill_quantity
                print(
                    f"{'bought' if event.side == 'buy' else 'sold'} {event.fill_quantity} {event.series} "
                    f"at {event.fill_price} ({event.text}); position {position[event.series]:+}"
                )
                count += 1
                if count == fills:
                    break
        quoting.cancel()  # and logging out pulls the quotes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--member", default="MM2")
    parser.add_argument("--address", default="127.0.0.1:9878")
    parser.add_argument(
        "--password", default=os.environ.get("PIMEX_FIX_PASSWORD"), help="default: $PIMEX_FIX_PASSWORD"
    )
    parser.add_argument("--http", default="127.0.0.1:8080")
    parser.add_argument("--class", dest="option_class", default="XYZ")
    parser.add_argument("--fills", type=int, help="stop after this many")
    try:
        asyncio.run(main(**vars(parser.parse_args())))
    except* (OSError, pimex.Refused) as errors:
        parser.exit(1, f"{errors.exceptions[0]}\n")
    except* KeyboardInterrupt:
        pass
