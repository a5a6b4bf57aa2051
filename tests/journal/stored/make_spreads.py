"""Makes the stored journal of spreads: `python -m tests.journal.stored.make_spreads`.

Once released its folder never changes. It ends with a spread partly filled, and another exposed.
"""

import asyncio
from pathlib import Path

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from tests.journal.stored.make import ISE, make, order
from tests.support.market import only

OTHER = ISE[:-5] + "99000"
LEGS = f"-1x{ISE}_1x{OTHER}"


async def play(sequencer):
    async def spread(name, side, price, size, **asked):
        terms = (LEGS, side, price, size, "customer", "gtc")
        return await sequencer.execute(c.NewOrder("EAM1", name, *terms, instructions=Instructions(**asked)))

    await sequencer.execute(order("bid", ISE, "buy", "2@2.00"))
    await sequencer.execute(order("offer", OTHER, "sell", "2@1.40"))
    legged = await spread("legs", "buy", -60, 9, no_trade_through=True)
    snapshot_at = sequencer.state.number
    assert only(e.SpreadTrade, await spread("meets", "sell", -60, 1))
    await sequencer.execute(c.Correct(tuple(only(e.Trade, legged)), None, *only(e.SpreadTrade, legged)))
    await sequencer.execute(c.ShowSpreads((f"1x{ISE}_-1x{OTHER}",)))
    assert only(e.AuctionStarted, await spread("exposed", "sell", 0, 1, expose=True))
    return snapshot_at


if __name__ == "__main__":
    listed = {"ISE": ("nasdaq-ise", [ISE, OTHER], "MM1", "")}
    asyncio.run(make(Path(__file__).parent / "v1-spreads", listed, play))
