"""The ways that vendors spell when a quote stood."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Final
from zoneinfo import ZoneInfo

from exchange.terms import MS, SECOND
from gateway.config.chains.spellings import DateOrder, Dates, is_date

NEW_YORK: Final = "America/New_York"
MID_MORNING: Final = time(10)
"""The time of a quote that has only a date: the market is open then under any usual schedule."""
DAY: Final = 86_400 * SECOND

_FIRST_SECOND: Final = 946_684_800  # of 2000
_LAST_SECOND: Final = 4_102_444_799  # of 2099
_FRACTION: Final = re.compile(r"(.*:[0-9]{2}:[0-9]{2})[.,:]([0-9]{1,12})(.*)")
_CLOCK: Final = re.compile(
    r"(?:(?P<day>.+?)(?:T|,? +(?:at +|@ +)?|[-_D]))??"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?"
    r" *(?P<half>[AP]M)? *(?P<zone>[A-Z/_]+|(?:UTC|GMT)?[-+][0-9]{2}(?::?[0-9]{2})?)?",
    re.IGNORECASE,
)
_PACKED: Final = re.compile(r"(20[0-9]{6})[T _-]?([0-9]{2})([0-9]{2})([0-9]{2})(\.[0-9]+)?(Z?)")
_NUMBER: Final = re.compile(r"([0-9]{1,19})(?:[.,]([0-9]{1,12}))?")
_SPREADSHEET_DAYS: Final = range(36_526, 73_051)
_ZONES: Final = {
    **dict.fromkeys(("Z", "UTC", "GMT"), "UTC"),
    **dict.fromkeys(("ET", "EST", "EDT"), NEW_YORK),
    **dict.fromkeys(("CT", "CST", "CDT"), "America/Chicago"),
}


class Moments:
    """Reads times as nanoseconds: since the epoch, or since midnight if there is no date.

    `days` has other dates of the file, and is gone through only if one is ambiguous. A small number
    could be 09:30:00 or a count of any unit, so it is read only `in_ms`, as milliseconds since midnight.
    """

    def __init__(
        self, zone: tzinfo, days: Iterable[str] = (), order: DateOrder | None = None, in_ms: bool = False
    ) -> None:
        self._zone, self._in_ms = zone, in_ms
        self._dates = Dates(days, order)
        self._to_the_second = lru_cache(4_096)(self._read_clock)
        self._day = lru_cache(4_096)(self._read_day)

    def read(self, text: str, day: str = "") -> int:
        """`day` is the date, for a time that has none. Raises ValueError."""
        if len(text) > 80:
            raise _not_a_time(text)
        if ":" in text:
            if split := _FRACTION.fullmatch(text):
                return self._to_the_second(split[1] + split[3], day) + _nanoseconds(split[2])
            return self._to_the_second(text, day)
        if text[:2] == "20" and (packed := _PACKED.fullmatch(text)):
            return self.read("{} {}:{}:{}{}{}".format(*packed.groups("")))
        if number := _NUMBER.fullmatch(text):
            whole, fraction = int(number[1]), _nanoseconds(number[2] or "0")
            for per_second in (SECOND, 1_000_000, 1_000, 1):
                if _FIRST_SECOND <= whole // per_second <= _LAST_SECOND:
                    return (whole * SECOND + fraction) // per_second
            if whole in _SPREADSHEET_DAYS and fraction and not day:
                return self._after_midnight(round(fraction * 86_400 / SECOND) * SECOND, number[1])
            if self._in_ms and whole * MS < DAY:
                return self._after_midnight(whole * MS, day)
        if day or not is_date(text):
            raise _not_a_time(text)
        return self._to_the_second(f"{MID_MORNING}", text)

    def _after_midnight(self, ns: int, day: str) -> int:
        seconds, rest = divmod(ns, SECOND)
        return self._to_the_second(f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}", day) + rest

    def _read_clock(self, text: str, day: str) -> int:
        match = _CLOCK.fullmatch(text)
        if match is None:
            raise _not_a_time(text)
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        try:
            clock = time(hour, int(match["minute"]), int(match["second"] or 0))
            zone = _read_zone(match["zone"]) if match["zone"] else self._zone
        except (ValueError, KeyError, OSError):
            raise _not_a_time(text) from None
        if not (day := match["day"] or day):
            return (clock.hour * 3600 + clock.minute * 60 + clock.second) * SECOND
        return moment(self._day(day), clock, zone)

    def _read_day(self, text: str) -> date:
        if not is_date(text):
            raise _not_a_time(text)
        return self._dates.read(text)


def moment(day: date, clock: time, zone: tzinfo) -> int:
    return int(datetime.combine(day, clock, zone).timestamp()) * SECOND


def day_in(text: str) -> str:
    """The date of a time, as it is spelled."""
    return re.sub(r"[T ]*[0-9]{1,2}:[0-9]{2}.*", "", text[:80]) if not text.isdigit() else ""


def _read_zone(text: str) -> tzinfo:
    if offset := re.search(r"([-+])([0-9]{2}):?([0-9]{2})?", text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead) if ahead else UTC
    return ZoneInfo(_ZONES.get(text.upper(), text))


def _nanoseconds(fraction: str) -> int:
    return int(fraction[:9].ljust(9, "0"))


def _not_a_time(text: str) -> ValueError:
    return ValueError(f'"{text[:40]}" is not a time from 2000 to 2099; write it like 2024-01-02 09:30:00.250')
