"""What the crowd plays of a configuration: a few classes, and the series nearest the money in each.

The limits keep the demo's cost the same whatever the size of the user's chain.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from statistics import median_low
from types import MappingProxyType
from typing import Final

import msgspec
from msgspec import Struct

from exchange.instructions import TAKEN_BY
from exchange.instruments import Contract, parse_instrument
from exchange.listing import ClassListing, Listing
from exchange.prices import Ticks, parse_price
from exchange.rulebooks.catalogue import settings_of

MAX_CLASSES: Final = 6
MAX_EXPIRIES: Final = 3
MAX_SERIES: Final = 60  # in a class

_SHARE_PRICE: Final = 100.0
_NARROWEST_TABLE_WIDTH: Final = 25


class SeriesPlan(Struct, frozen=True):
    """`right` is C or P, or empty for a share."""

    symbol: str
    right: str = ""
    strike: float = 0.0
    years: float = 0.0


class ClassPlan(Struct, frozen=True, kw_only=True):
    symbol: str
    series: tuple[SeriesPlan, ...]
    spot: float
    ticks: Ticks
    max_width: int
    lot: int  # sizes are multiples of it
    min_quote: int
    has_wheel: bool  # if so, only the lead quotes
    auction_sizes: dict[str, int]  # the least for each mechanism; empty where there are no auctions
    is_today: bool  # under today's rules, which have auto-match and spreads


class Plan(Struct, frozen=True, kw_only=True):
    """All that the crowd's process is told."""

    classes: tuple[ClassPlan, ...]
    seed: int
    fix_address: str
    comp_id: str
    password: str
    tls_cert: str | None
    http_address: str
    token: str
    recorded_speed: float | None = None  # of the clock, if the prices are a recorded market's


def plan_classes(
    listing: Listing,
    today: date,
    most: int = MAX_CLASSES,
    money: Mapping[str, int | None] = MappingProxyType({}),
) -> tuple[ClassPlan, ...]:
    """The first class of each rulebook, then the second of each, and so on.

    `money` has the strike that is at the money, in thousandths, for the classes where it is known.
    """
    seen: Counter[str] = Counter()
    ranked = []
    for listed in listing.classes:
        seen[listed.rules] += 1
        ranked.append((seen[listed.rules], listed))
    plans: list[ClassPlan] = []
    for _, listed in sorted(ranked, key=lambda each: each[0]):
        series, spot = _near_the_money(listed, today, money.get(listed.symbol))
        if series:
            plans.append(_plan_class(listed, series, spot))
        if len(plans) == most:
            break
    return tuple(plans)


def _plan_class(listed: ClassListing, series: tuple[SeriesPlan, ...], spot: float) -> ClassPlan:
    settings = settings_of(listed)
    named = msgspec.structs.asdict(settings)
    width = settings.max_quote_width
    auction_sizes = {}
    if "pim_ms" in named:
        block_min = named["block_min"]
        auction_sizes = {
            "pim": 10,
            "solicit": named["solicit_min"],
            "facilitate": block_min,
            "block": block_min,
        }
    return ClassPlan(
        symbol=listed.symbol,
        series=series,
        spot=spot,
        ticks=settings.ticks,
        max_width=_NARROWEST_TABLE_WIDTH if width == "table" else parse_price(width),
        lot=1 if series[0].right else 100,
        min_quote=named.get("min_quote", 1),
        has_wheel="autoex" in named or not named.get("streaming", True),
        auction_sizes=auction_sizes,
        is_today=listed.rules in TAKEN_BY["auto_match"][1],
    )


def _near_the_money(
    listed: ClassListing, today: date, money: int | None
) -> tuple[tuple[SeriesPlan, ...], float]:
    """The series to play, nearest the money first, and the spot price: by default the middle strike."""
    contracts = [each for each in map(parse_instrument, listed.series) if isinstance(each, Contract)]
    if not contracts:
        return tuple(SeriesPlan(symbol) for symbol in listed.series[:1]), _SHARE_PRICE
    live = [contract for contract in contracts if contract.expiry >= today and contract.strike_mills]
    expiries = sorted({contract.expiry for contract in live})[:MAX_EXPIRIES]
    live = [contract for contract in live if contract.expiry in expiries]
    if not live:
        return (), 0.0
    middle = money or median_low({contract.strike_mills for contract in live})
    live.sort(key=lambda contract: (abs(contract.strike_mills - middle), contract.expiry, contract.right))
    # An expiry that is years away is priced as if it were months away, so that premiums look familiar.
    years = {
        expiry: min(((expiry - today).days + 1) / 365, 0.5 + 0.25 * rank)
        for rank, expiry in enumerate(expiries)
    }
    series = tuple(
        SeriesPlan(contract.symbol, contract.right, contract.strike_mills / 1000, years[contract.expiry])
        for contract in live[:MAX_SERIES]
    )
    return series, middle / 1000
