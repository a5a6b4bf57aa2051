"""Nothing leaves before it is durable."""

import asyncio

import pytest

from exchange import commands as c
from exchange import events as e
from gateway.base.errors import Stopped
from gateway.journal.batch import decode_batch
from gateway.journal.state import State
from gateway.sequencing.clock import Clock
from gateway.sequencing.sequencer import MAX_BATCH_COMMANDS, Sequencer
from tests.journal.samples import order
from tests.support.market import SERIES, listing, only


class HeldLog:
    """An append ends when the test says, and as it says."""

    def __init__(self):
        self.appends = asyncio.Queue()

    async def append(self, number, payload):
        outcome = asyncio.get_running_loop().create_future()
        self.appends.put_nowait((decode_batch(payload), outcome))
        await outcome


class Bench:
    def __init__(self):
        self.log, self.released = HeldLog(), []
        self.sequencer = Sequencer(State(), self.log, Clock())
        self.sequencer.outlets.append(self)
        self.trading = asyncio.create_task(self.sequencer.run())

    def seal(self, draft):
        return lambda: self.released.extend(event.order.client_id for event in only(e.Accepted, draft.events))

    async def let_one_through(self):
        batch, outcome = await self.log.appends.get()
        outcome.set_result(None)
        return batch


@pytest.fixture
async def bench():
    bench = Bench()
    bench.sequencer.submit(c.Configure(listing(pim_ms=20, pim_min_quoters=0)))
    await bench.let_one_through()
    await bench.sequencer.durable()
    yield bench
    bench.trading.cancel()
    await asyncio.gather(bench.trading, return_exceptions=True)


async def test_the_next_batch_is_matched_while_one_waits_and_neither_is_sent_early(bench):
    bench.sequencer.submit(order(1))
    _, first = await bench.log.appends.get()
    bench.sequencer.submit(order(2))
    bench.sequencer.submit(order(3))
    assert bench.released == []

    first.set_result(None)
    batch, second = await bench.log.appends.get()
    assert bench.released == ["o1"]
    assert (batch.number, [command for _, command in batch.commands()]) == (3, [order(2), order(3)])

    second.set_result(None)
    await bench.sequencer.durable()
    assert bench.released == ["o1", "o2", "o3"]


async def test_a_failed_append_sends_nothing_and_fails_all_who_wait(bench):
    early = asyncio.create_task(bench.sequencer.execute(order(1)))
    _, outcome = await bench.log.appends.get()
    late = asyncio.create_task(bench.sequencer.execute(order(2)))
    await asyncio.sleep(0)
    outcome.set_exception(Stopped("disk full"))

    for waiting in (early, late, bench.trading, bench.sequencer.durable()):
        with pytest.raises(Stopped, match="disk full"):
            await waiting
    assert bench.released == []


async def test_a_half_applied_command_never_reaches_the_journal(bench):
    bench.sequencer.listeners.append(lambda events: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bench.sequencer.submit(order(1))
    with pytest.raises(ZeroDivisionError):
        await bench.trading
    assert bench.log.appends.empty()


async def test_a_stop_commits_what_is_pending(bench):
    bench.sequencer.submit(order(1))
    bench.sequencer.stop()
    await bench.let_one_through()
    await bench.trading
    assert bench.released == ["o1"]


async def test_a_full_batch_holds_back_the_next_command(bench):
    for n in range(MAX_BATCH_COMMANDS):
        assert not bench.sequencer.congested
        bench.sequencer.submit(order(n))
    assert bench.sequencer.congested
    held = asyncio.create_task(bench.sequencer.execute(c.Tick()))
    sizes = [len((await bench.let_one_through()).commands()) for _ in range(2)]
    await held
    assert sizes == [MAX_BATCH_COMMANDS, 1]


async def test_a_deadline_wakes_the_market_and_never_early(bench):
    sides = (c.CrossSide("agency", "buy", 5, "customer"), c.CrossSide("contra", "sell", 5, "firm"))
    bench.sequencer.submit(c.Quotes("LEAD", [c.QuoteEntry("q", SERIES, 200, 10, 220, 10)]))
    [started] = only(e.AuctionStarted, bench.sequencer.submit(c.Cross("EAM1", SERIES, "pim", 210, sides)))
    await bench.let_one_through()

    batch = await bench.let_one_through()
    [(time, command)] = batch.commands()
    assert command == c.Tick()
    assert time >= started.deadline
    assert len(only(e.AuctionEnded, batch.events())) == 1
