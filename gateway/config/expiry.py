"""Which listed series have expired, and what to do about it. Nearly every downloaded chain has."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from exchange.instruments import Instrument
from gateway.config.model import Config


def first_day(config: Config) -> date:
    """The market's date when it starts with an empty journal."""
    zone = ZoneInfo(config.schedule.time_zone) if config.schedule.time_zone else None
    start = datetime.fromisoformat(config.clock.start) if config.clock.start else datetime.now(zone)
    return start.astimezone(zone).date()


def expiry_warnings(classes: dict[str, list[Instrument]], today: date) -> Iterator[str]:
    for symbol, instruments in classes.items():
        if expired := [each.expiry for each in instruments if each.expiry < today]:
            yield (
                f"class {symbol}: {len(expired)} of {len(instruments)} series expired before "
                f"{today} and cannot trade; list later ones, or set [clock] manual = true and "
                f"start = {weekday_before(min(expired))}T10:00:00-05:00, with an empty data directory"
            )


def weekday_before(day: date) -> date:
    return day - timedelta({0: 3, 6: 2}.get(day.weekday(), 1))
