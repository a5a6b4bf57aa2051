"""Makes the stored journal of today's auctions: `python -m tests.journal.stored.make_nasdaq_auctions`.

Once released its folder never changes. It ends with a PIM and a facilitation running in one series.
"""

import asyncio
from pathlib import Path

from msgspec.structs import replace

from exchange import events as e
from exchange.instructions import Instructions
from tests.journal.stored.make import ISE, cross, make, order
from tests.support.market import only


async def play(sequencer):
    async def do(command):
        events = await sequencer.execute(command)
        assert not only(e.Refused, events), events
        return events

    await do(cross("customer", "customer", "7@2.10", "customer"))
    await do(cross("qcc", "qcc", "1000@2.10"))
    choices = Instructions(iso=True, auto_match=True, auto_match_limit=205, share=10)
    [pim] = only(e.AuctionStarted, await do(replace(cross("pim", "pim", "20@2.10"), instructions=choices)))
    await do(cross("facilitate", "facilitate", "50@2.10"))
    snapshot_at = sequencer.state.number
    await do(order("response", ISE, "sell", "5@2.08", "MM1", "mm", auction=pim.auction))
    return snapshot_at


if __name__ == "__main__":
    listed = {"ISE": ("nasdaq-ise", [ISE], "MM1", "")}
    asyncio.run(make(Path(__file__).parent / "v1-nasdaq-auctions", listed, play))
