"""Makes the stored journal of today's order types: `python -m tests.journal.stored.make_order_types`.

Once released its folder never changes. It ends with a stop waiting and a reserve order partly filled.
"""

import asyncio
from pathlib import Path

from msgspec.structs import replace

from exchange import events as e
from exchange.commands import Correct
from exchange.instructions import Instructions
from tests.journal.stored.make import ISE, make, order
from tests.support.market import only


async def play(sequencer):
    async def do(name, side, lot, tif="day", order_type="", **asked):
        terms = {"tif": tif, "order_type": order_type, "instructions": Instructions(**asked)}
        events = await sequencer.execute(replace(order(name, ISE, side, lot), **terms))
        assert not only(e.Refused, events), events

    await do("reserve", "sell", "50@2.10", "gtd", show=5, expire_date="2035-01-01")
    await do("triggered", "buy", "7@2.10", order_type="stop-limit", stop_price=205)
    await do("waiting", "sell", "3@1.50", order_type="stop-limit", stop_price=160)
    await do("repriced", "buy", "2@2.10", post_only="reprice", iso=True)
    snapshot_at = sequencer.state.number
    await do("whole", "buy", "1@2.10", "ioc", all_or_none=True, preferred="MM1")
    [trade] = only(e.Trade, await sequencer.execute(order("corrected", ISE, "buy", "2@2.10")))
    for price in (205, None):
        assert only(e.Corrected, await sequencer.execute(Correct((trade,), price)))
    return snapshot_at


if __name__ == "__main__":
    listed = {"ISE": ("nasdaq-ise", [ISE], "MM1", "")}
    asyncio.run(make(Path(__file__).parent / "v1-order-types", listed, play))
