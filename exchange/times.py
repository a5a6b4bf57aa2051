"""The market's nanoseconds as text: the same on the feeds, over HTTP and in reports."""

from datetime import datetime, timedelta
from functools import lru_cache

from exchange.terms import SECOND


def iso_time(ns: int) -> str:
    """ISO 8601 in UTC, to the microsecond. These sort as their times do."""
    return f"{_to_the_second(ns // SECOND)}.{ns % SECOND // 1_000:06d}Z"


@lru_cache(maxsize=16)
def _to_the_second(since_epoch: int) -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=since_epoch)).isoformat()
