"""UTCTimestamp. Any precision is read, and milliseconds are written."""

import calendar
import time
from functools import lru_cache
from typing import Final

MS: Final = 1_000_000  # times are in nanoseconds
SECOND: Final = 1_000 * MS

_MILLISECONDS: Final = [f".{ms:03d}" for ms in range(1000)]


def format_timestamp(ns: int) -> str:
    return _format_second(ns // SECOND) + _MILLISECONDS[ns // MS % 1000]


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))


def is_near(timestamp: str, now: int, tolerance_ns: int) -> bool:
    """Whether any of the second that a valid timestamp names is within the tolerance of `now`."""
    first, end = times_near(timestamp, tolerance_ns)
    return first <= now < end


def times_near(timestamp: str, tolerance_ns: int) -> tuple[int, int]:
    """When it is near, from the first time and up to the second."""
    start = _parse_second(timestamp[:17])
    return start - tolerance_ns, start + SECOND + tolerance_ns


@lru_cache(maxsize=256)
def _parse_second(text: str) -> int:
    date = max(1, int(text[:4])), int(text[4:6]), int(text[6:8])
    return calendar.timegm((*date, int(text[9:11]), int(text[12:14]), int(text[15:17]))) * SECOND


def is_later(one: str, other: str) -> bool:
    """Judged at the precision of the coarser."""
    return one[: len(other)] > other[: len(one)]
