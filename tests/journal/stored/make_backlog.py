"""Makes the stored journal of work in slices: `python -m tests.journal.stored.make_backlog`.

Once released its folder never changes. It ends with a mass cancel and a pull of quotes under way.
"""

import asyncio
from pathlib import Path

from exchange import backlog, slices
from exchange import commands as c
from gateway.sequencing.backlog import BacklogRunner
from tests.journal.stored.make import make, order, quote

SERIES = [f"PT350119C000{strike}000" for strike in (50, 55, 60)]


async def play(sequencer):
    await next(each for each in sequencer.outlets if isinstance(each, BacklogRunner)).stop()
    backlog.AT_ONCE = slices.SLICE_EVENTS = 1
    for series in SERIES:
        await sequencer.execute(quote("MM1", series, "5@2.00", "5@2.20"))
        await sequencer.execute(order(series, series, "buy", "1@1.00"))
    await sequencer.execute(c.CancelQuotes("MM1"))
    await sequencer.execute(c.MassCancel("EAM1", "all"))
    for job in sequencer.exchange.ledger.backlog.jobs():
        await sequencer.execute(c.Continue(job))
    snapshot_at = sequencer.state.number
    await sequencer.execute(order("early", SERIES[2], "buy", "1@2.20"))
    return snapshot_at


if __name__ == "__main__":
    listed = {"PT": ("price-time", SERIES, "MM1", "")}
    asyncio.run(make(Path(__file__).parent / "v1-backlog", listed, play))
