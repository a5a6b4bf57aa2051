"""The [schedule] and [clock] tables."""

import re
from datetime import date, datetime, time
from itertools import pairwise
from typing import Final
from zoneinfo import ZoneInfo, available_timezones

from msgspec.structs import replace

from exchange.spelling import suggest
from gateway.config.model import ClockConfig, ScheduleConfig
from gateway.config.table import Table

_DAYS: Final = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME: Final = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")


def read_schedule(table: Table) -> ScheduleConfig:
    schedule = table.read(ScheduleConfig)
    if schedule.time_zone is not None:
        _check_zone(table, schedule.time_zone)
    times = {
        key: _time_of_day(table, key, text)
        for key in ("pre_open", "open", "close")
        if (text := getattr(schedule, key)) is not None
    }
    for key in ("open", "close"):
        if times and key not in times:
            raise table.error(
                key, 'missing; a schedule needs both open and close, such as "09:30" and "16:00"'
            )
    for earlier, later in pairwise(times):
        if times[earlier] >= times[later]:
            raise table.error(later, f"must be later in the day than {earlier}, which is {times[earlier]}")
    if not schedule.days:
        raise table.error("days", 'is empty; name the trading days, such as ["mon", "tue"]')
    days = tuple(dict.fromkeys(_day(table, name) for name in schedule.days))
    holidays = tuple(_holiday(table, text) for text in schedule.holidays)
    return replace(schedule, days=days, holidays=holidays, **times)


def read_clock(table: Table) -> ClockConfig:
    clock = table.read(ClockConfig)
    if clock.start is None:
        return clock
    if not clock.manual:
        raise table.error("start", "only a manual clock has a start; add manual = true")
    try:
        start = datetime.fromisoformat(clock.start)
    except ValueError:
        start = None
    if start is None or start.tzinfo is None or not 2000 <= start.year <= 2099:
        raise table.error(
            "start", "must be a time from 2000 to 2099 with its offset: 2030-01-07T09:30:00-05:00"
        )
    return clock


def _check_zone(table: Table, name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name.replace(" ", "_"), sorted(available_timezones()))
        fix = hint if hint.endswith("?") else 'use an IANA name such as "America/New_York"'
        raise table.error("time_zone", f'unknown time zone "{name[:60]}"; {fix}') from None


def _time_of_day(table: Table, key: str, text: str) -> str:
    match = _TIME.fullmatch(text)
    if match is None:
        raise table.error(key, f'"{text[:40]}" is not a time; use the 24-hour clock, such as "16:00"')
    return time(int(match[1]), int(match[2]), int(match[3] or 0)).isoformat()


def _day(table: Table, name: str) -> str:
    for day in _DAYS:
        if len(name) >= 3 and day.startswith(name.lower()):
            return day[:3]
    raise table.error("days", f'"{name[:40]}" is not a day; {suggest(name, [day[:3] for day in _DAYS])}')


def _holiday(table: Table, text: str) -> str:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise table.error("holidays", f'"{text[:40]}" is not a date; write it as 2030-12-25') from None
