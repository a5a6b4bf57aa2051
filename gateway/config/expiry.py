"""Which listed series have expired, and what to do about it. Nearly every downloaded chain has."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from exchange.instruments import parse_osi
from exchange.listing import ClassListing
from gateway.config.model import Config


def first_day(config: Config) -> date:
    """The market's date when it starts with an empty journal."""
    zone = ZoneInfo(config.schedule.time_zone) if config.schedule.time_zone else None
    start = datetime.fromisoformat(config.clock.start) if config.clock.start else datetime.now(zone)
    return start.astimezone(zone).date()


def count_expired(listed: ClassListing, today: date) -> Counter[date]:
    """How many series expired on each day before `today`."""
    counts: Counter[date] = Counter()
    # A chain's strikes share a few stems, and parsing every symbol would slow a start.
    for stem, count in Counter(symbol[:-8] for symbol in listed.series).items():
        contract = parse_osi(stem + "0" * 8)
        if contract and contract.expiry < today:
            counts[contract.expiry] += count
    return counts


def expiry_warnings(config: Config, today: date) -> Iterator[str]:
    for listed in config.listing.classes:
        if expired := count_expired(listed, today):
            yield (
                f"class {listed.symbol}: {expired.total()} of {len(listed.series)} series expired before "
                f"{today} and cannot trade; list later ones, or set [clock] manual = true and "
                f"start = {_weekday_before(min(expired))}T10:00:00-05:00, with an empty data directory"
            )


def _weekday_before(day: date) -> date:
    return day - timedelta({0: 3, 6: 2}.get(day.weekday(), 1))
