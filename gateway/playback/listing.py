"""Where a recorded market's series go: to the class that has their root, or else to a new one."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Final
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from exchange.instruments import parse_instrument
from exchange.listing import ClassListing, Listing, SettingValue
from exchange.prices import Ticks, format_price
from exchange.rulebooks.catalogue import settings_of
from exchange.terms import MAX_PRICE, QUOTING_ROLES
from gateway.config.market import market_hints
from gateway.playback.recording import Recording

_RULES: Final = "ise"
# So that every real quote can be shown as it is.
_SETTINGS: Final[dict[str, SettingValue]] = {"ticks": "penny-all", "max_quote_width": format_price(MAX_PRICE)}


def read_recording(
    path: Path,
    config_file: Path | None,
    listing: Listing,
    zone: str,
    progress: Callable[[int], None],
    columns: dict[str, Any] | None = None,
) -> Recording:
    """With its prices on the ticks of the classes that they will join. Raises `UserError`."""
    symbol, hints = market_hints(config_file, path, columns)
    ticks = {listed.symbol: settings_of(listed).ticks for listed in listing.classes}
    homes = _homes(listing)

    def ticks_of(root: str) -> Ticks | None:
        if root in listing.elsewhere or (hints.roots and root not in hints.roots):
            return None
        return ticks[homes[root]] if root in homes else "penny-all"

    return Recording(path, symbol, hints, ZoneInfo(zone), ticks_of, progress)


def with_series(listing: Listing, series: Iterable[str]) -> Listing:
    """Every market maker may quote in a new class."""
    homes, known = _homes(listing), {symbol for listed in listing.classes for symbol in listed.series}
    added: dict[str, list[str]] = defaultdict(list)
    for symbol in sorted(set(series) - known):
        root = parse_instrument(symbol).root
        added[homes.get(root, root)].append(symbol)
    classes = [replace(each, series=(*each.series, *added.pop(each.symbol, ()))) for each in listing.classes]
    quoters = tuple(member.id for member in listing.members if member.role in QUOTING_ROLES)
    classes += [ClassListing(root, _RULES, tuple(own), "", quoters, _SETTINGS) for root, own in added.items()]
    return replace(listing, classes=tuple(each for each in classes if each.series))


def _homes(listing: Listing) -> dict[str, str]:
    """Each root's class."""
    homes = {
        parse_instrument(each).root: listed.symbol for listed in listing.classes for each in listed.series
    }
    return {listed.symbol: listed.symbol for listed in listing.classes} | homes
