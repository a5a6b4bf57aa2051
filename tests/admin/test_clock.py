"""A wall clock that is behind the journal, is stepped, or sleeps."""

import asyncio
from datetime import datetime
from types import SimpleNamespace

import pytest

from exchange.events import AuctionEnded
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.sequencing import clock
from gateway.sequencing.clock import SteadyClock
from tests.admin.api_client import CLASSES, START, running_venue
from tests.support.process import config_text

HOUR = 3_600 * SECOND
THEN = int(datetime.fromisoformat(START).timestamp()) * SECOND
RUNNING = config_text(classes=CLASSES, schedule={"time_zone": "America/New_York"})


class Machine:
    wall, elapsed = THEN, 0

    def wait(self, ns):
        self.wall += ns
        self.elapsed += ns


@pytest.fixture
def machine(monkeypatch):
    machine = Machine()
    monkeypatch.setattr(clock, "time", SimpleNamespace(time_ns=lambda: machine.wall))
    monkeypatch.setattr(clock, "elapsed_ns", lambda: machine.elapsed)
    return machine


async def auction_end(api):
    async with asyncio.timeout(30):
        while not api.seen(AuctionEnded):
            await asyncio.sleep(0.01)
    return api.seen(AuctionEnded)[0]


@pytest.mark.parametrize("step", [-HOUR, -SECOND, SECOND, HOUR])
def test_a_step_neither_lengthens_nor_shortens_a_timer(machine, step):
    steady = SteadyClock(0)
    steady.timing = True
    machine.wall += step
    for seconds in (1, 2, 3):
        machine.wait(SECOND)
        assert steady.now() == THEN + seconds * SECOND
    steady.timing = False
    machine.wait(11 * HOUR)
    assert steady.now() == machine.wall


def test_timers_without_end_hold_a_step_forward_only_briefly(machine):
    steady = SteadyClock(0)
    steady.timing = True
    machine.wall += HOUR
    assert steady.now() == THEN
    machine.wait(clock.MAX_HOLD_NS)
    assert steady.now() == machine.wall


async def test_an_auction_ends_on_time_after_a_step_back_and_health_says_so(tmp_path, machine):
    async with running_venue(tmp_path, RUNNING) as api:
        await api.pim()
        machine.wall -= HOUR
        machine.wait(3 * SECOND)
        assert (await auction_end(api)).time == THEN + 3 * SECOND
        status, health = await api.call("GET", "/healthz")
        assert (status, health["status"], health["clock_behind_seconds"]) == (503, "clock-behind", 3_600)
        machine.wall += HOUR
        assert (await api.get("/healthz"))["status"] == "ok"


async def test_after_a_sleep_the_auction_has_ended_and_the_day_has_turned(tmp_path, machine):
    async with running_venue(tmp_path, RUNNING) as api:
        await api.pim()
        machine.wait(48 * HOUR)
        assert (await auction_end(api)).time == THEN + 3 * SECOND
        assert (await api.get("/api/clock"))["date"] == "2030-01-09"


async def test_a_start_a_little_behind_the_journal_works(tmp_path, machine):
    async with running_venue(tmp_path):
        machine.wall -= HOUR
    async with running_venue(tmp_path, RUNNING) as api:
        await api.pim()
        machine.wait(3 * SECOND)
        assert (await auction_end(api)).time == THEN + 3 * SECOND


async def test_a_start_far_behind_the_journal_is_refused_with_a_way_out(tmp_path, machine):
    async with running_venue(tmp_path) as api:
        await api.order("buy", 1, "1.00")
    machine.wall -= 25 * HOUR
    with pytest.raises(UserError, match=r"2030-01-07T15:00.*manual = true"):
        async with running_venue(tmp_path, RUNNING):
            pass
    async with running_venue(tmp_path, config_text(classes=CLASSES, clock={"manual": True})) as api:
        assert len(api.exchange.ledger.orders) == 1
