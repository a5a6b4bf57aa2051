"""Makes the stored journal of a restart in slices: `python -m tests.journal.stored.make_stale_quotes`.

Once released its folder never changes. It ends with a stale quote in one series of three.
"""

import asyncio
from pathlib import Path

from exchange import commands as c
from tests.journal.stored.make import make, order, quote

SERIES = [f"PT350119C000{strike}000" for strike in (50, 55, 60)]


async def play(sequencer):
    for series in SERIES:
        await sequencer.execute(quote("MM1", series, "5@2.00", "5@2.20"))
    await sequencer.execute(c.Restart(in_slices=True))
    await sequencer.execute(c.PullStale(1))
    snapshot_at = sequencer.state.number
    await sequencer.execute(order("early", SERIES[2], "buy", "1@2.20"))
    return snapshot_at


if __name__ == "__main__":
    listed = {"PT": ("price-time", SERIES, "MM1", "")}
    asyncio.run(make(Path(__file__).parent / "v1-stale-quotes", listed, play))
