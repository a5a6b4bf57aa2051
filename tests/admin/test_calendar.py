import asyncio
from datetime import date, datetime, time

import pytest

from exchange import events as e
from exchange.commands import NewDay
from exchange.terms import SECOND
from gateway.config.model import ScheduleConfig
from gateway.journal.backends import read_batches
from gateway.sequencing.calendar import Schedule
from gateway.sequencing.clock import SteadyClock
from tests.admin.api_client import CLASSES, PHLX, PUT, running_venue, venue_config
from tests.support.process import SERIES, XYZ, config_text

HOURS = {"pre_open": "09:00", "open": "09:30", "close": "16:00", "holidays": ["2030-01-21"]}


def scheduled(start, **options):
    """7 January 2030 is a Monday."""
    return venue_config(f"2030-01-{start}:00-05:00", schedule=HOURS, **options)


def ns(text):
    return int(datetime.fromisoformat(text).timestamp()) * SECOND


def days_begun(folder):
    commands = (command for batch in read_batches(folder / "data") for _, command in batch.commands())
    return [command for command in commands if isinstance(command, NewDay)]


async def live_ids(api):
    return [order["client_id"] for order in (await api.get("/api/members/EAM1/orders"))["orders"]]


async def enter_three(api):
    await api.order("buy", 1, "1.00", client_id="day")
    await api.order("buy", 1, "1.00", client_id="gtc", tif="gtc")
    await api.order("buy", 1, "1.00", client_id="done", tif="ioc")


async def test_midnight_in_the_schedules_zone_begins_a_day(api):
    await enter_three(api)
    assert (await api.advance(hours=14, ms=-1))["date"] == "2030-01-07"
    assert (await api.advance(ms=1))["date"] == "2030-01-08"
    assert await live_ids(api) == ["gtc"]
    assert await api.status() == "open"
    await api.order("buy", 1, "1.00", client_id="done")


async def test_a_restart_begins_a_day_only_if_the_date_has_changed(tmp_path):
    async with running_venue(tmp_path) as api:
        await enter_three(api)
    async with running_venue(tmp_path, venue_config("2030-01-07T15:00:00-05:00")) as api:
        assert await live_ids(api) == ["gtc", "day"]
    async with running_venue(tmp_path, venue_config("2030-02-01T08:00:00-05:00")) as api:
        assert await live_ids(api) == ["gtc"]
    assert [day.date for day in days_begun(tmp_path)] == ["2030-01-07", "2030-02-01"]


async def test_opening_after_all_was_closed_begins_a_day_even_across_a_restart(tmp_path):
    async with running_venue(tmp_path) as api:
        await enter_three(api)
        for symbol in ("ETF", "XYZ", "ABC"):
            await api.post(f"/api/classes/{symbol}/close")
    async with running_venue(tmp_path) as api:
        await api.post("/api/classes/XYZ/pre-open")
        await api.order("buy", 1, "1.00", client_id="done")
        await api.post("/api/day/begin")
        assert len(api.seen(e.DayStarted)) == 1
        assert await live_ids(api) == ["done", "gtc"]


async def test_an_opening_that_is_refused_begins_no_day(api):
    await api.post("/api/day/end")
    for symbol, body in [
        ("XYZ", {"rotation": "reverse"}),
        ("XYZ", {"series": [PHLX]}),
        ("XYZ", {"series": ["NOPE"]}),
        ("ABC", {"prices": {PHLX: "2.01"}}),
    ]:
        assert (await api.call("POST", f"/api/classes/{symbol}/open", body))[0] in (400, 404)
    assert api.seen(e.DayStarted) == []


async def test_reopening_one_class_while_another_trades_is_the_same_day(api):
    await api.post("/api/classes/XYZ/close")
    await api.post("/api/classes/XYZ/open")
    assert api.seen(e.DayStarted) == []


async def test_a_seed_makes_each_days_draw_repeatable_and_none_makes_it_random(tmp_path):
    seeds = []
    for run, clock in enumerate([{"seed": 7}, {"seed": 7}, {}, {}]):
        async with running_venue(tmp_path / str(run), venue_config(clock=clock)) as api:
            await api.advance(days=1)
        seeds.append(tuple(day.seed for day in days_begun(tmp_path / str(run))))
    assert seeds[0] == seeds[1]
    assert len({seed for run in seeds for seed in run}) == 6


@pytest.mark.parametrize(
    ("start", "status"),
    [
        ("07T08:59", "closed"),
        ("07T09:00", "pre-open"),
        ("07T09:30", "open"),
        ("07T16:00", "closed"),
        ("12T11:00", "closed"),  # a Saturday
        ("21T11:00", "closed"),  # the holiday
    ],
)
async def test_a_first_start_is_where_the_schedule_would_be(tmp_path, start, status):
    async with running_venue(tmp_path, scheduled(start)) as api:
        assert {each["status"] for each in (await api.get("/api/classes"))["classes"]} == {status}


async def test_one_advance_takes_each_step_at_its_own_time(tmp_path):
    async with running_venue(tmp_path, scheduled("07T08:00", classes=XYZ)) as api:
        await api.advance(hours=25)
        assert [(event.time, event.status) for event in api.seen(e.ClassStatus)] == [
            (ns("2030-01-07T09:00-05:00"), "pre-open"),
            (ns("2030-01-07T09:30-05:00"), "open"),
            (ns("2030-01-07T16:00-05:00"), "closed"),
            (ns("2030-01-08T09:00-05:00"), "pre-open"),
        ]
        assert [event.time for event in api.seen(e.DayStarted)] == [ns("2030-01-08T00:00-05:00")]


async def test_a_series_trades_on_its_last_day_after_a_start_before_the_open(tmp_path):
    expiring = "XYZ300107C00050000"
    async with running_venue(tmp_path, scheduled("07T06:00", classes=XYZ.replace(SERIES, expiring))) as api:
        await api.advance(hours=4)
        assert await api.status(expiring) == "open"
        await api.advance(days=1)
        assert await api.status(expiring) == "closed"


async def test_a_restart_undoes_nothing_that_the_operator_did(tmp_path):
    async with running_venue(tmp_path, scheduled("07T10:00")) as api:
        await api.post("/api/classes/XYZ/halt")
        await api.post("/api/classes/ABC/close")
    async with running_venue(tmp_path, scheduled("07T11:00")) as api:
        assert [await api.status(each) for each in (SERIES, PHLX, "ETF")] == ["halted", "closed", "open"]
    async with running_venue(tmp_path, scheduled("08T11:00")) as api:
        assert [await api.status(each) for each in (SERIES, PHLX, "ETF")] == ["open"] * 3


async def test_the_scheduled_open_leaves_a_halt_alone(tmp_path):
    async with running_venue(tmp_path, scheduled("07T09:10")) as api:
        await api.post(f"/api/series/{SERIES}/halt")
        await api.post("/api/classes/ABC/halt")
        await api.advance(hours=1)
        assert [await api.status(each) for each in (SERIES, PUT, PHLX)] == ["halted", "open", "halted"]


async def test_a_session_missed_while_down_is_not_run(tmp_path):
    async with running_venue(tmp_path, scheduled("07T09:10")) as api:
        await api.order("buy", 5, "1.00", tif="gtc")
        await api.order("sell", 5, "1.00", tif="gtc")
    async with running_venue(tmp_path, scheduled("09T17:00")) as api:
        assert await api.status() == "closed"
        assert len(await live_ids(api)) == 2


async def test_a_class_added_after_the_close_starts_closed(tmp_path):
    async with running_venue(tmp_path, scheduled("07T17:00", classes=XYZ)):
        pass
    async with running_venue(tmp_path, scheduled("07T18:00", classes=CLASSES)) as api:
        assert await api.status(PHLX) == "closed"


async def test_a_running_clock_opens_the_market_by_itself(tmp_path, monkeypatch):
    now = [ns("2030-01-07T09:30-05:00") - 1_000_000]
    monkeypatch.setattr(SteadyClock, "now", lambda _: now[0])
    async with running_venue(
        tmp_path, config_text(schedule=HOURS | {"time_zone": "America/New_York"})
    ) as api:
        assert await api.status() == "pre-open"
        now[0] += 1_000_000
        async with asyncio.timeout(20):
            while await api.status() != "open":
                await asyncio.sleep(0.005)


def test_local_times_follow_daylight_saving():
    schedule = Schedule(ScheduleConfig(time_zone="America/New_York", open="09:30:00", close="16:00:00"))
    assert schedule.moment(date(2030, 3, 8), time(9, 30)) == ns("2030-03-08T14:30Z")
    assert schedule.steps(date(2030, 3, 11))[0] == (ns("2030-03-11T13:30Z"), "open")
    assert schedule.next_change(ns("2030-03-10T05:00Z")) == ns("2030-03-11T04:00Z")  # a day of 23 hours
