"""A class's series: named one by one, read from a chain file, or spanned by expiries and strikes."""

import re
from collections import Counter
from dataclasses import replace
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from exchange.instruments import Contract, parse_instrument
from gateway.base.errors import UserError
from gateway.config.chains.columns import read_columns
from gateway.config.chains.reader import Hints, read_chain
from gateway.config.chains.spellings import ROOT, DateOrder, Dates, Strikes, compact_osi
from gateway.config.table import Table

MAX_SERIES: Final = 2_000_000  # in a class

_TICKER: Final = re.compile(r"[A-Z][A-Z0-9.-]{0,9}")
_TICKER_RULES: Final = ("amex",)


class Source(Struct, kw_only=True):
    series: tuple[str, ...] = ()
    series_file: str | None = None
    roots: tuple[str, ...] = ()
    date_order: DateOrder | None = None
    decimal_mark: Literal[".", ","] | None = None
    strike_scale: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    expiries: tuple[str, ...] = ()


class StrikeRange(Struct, kw_only=True):
    first: str
    last: str
    step: str


SERIES_KEYS: Final = (*Source.__struct_fields__, "strikes", "columns")
HINT_KEYS: Final = frozenset(("columns", "roots", "date_order", "decimal_mark", "strike_scale"))


def read_series(table: Table, symbol: str, rules: str, for_market: bool = False) -> tuple[str, ...]:
    """Named series, a chain file, and expiries with strikes may be combined.

    With `for_market`, a recorded market may bring them instead, and the class may describe its file.
    """
    if rules in _TICKER_RULES and isinstance(ticker := table.values.get("series"), str):
        table = replace(table, values=table.values | {"series": [ticker]})
    source = _source(table)
    series = _named(table, source.series, symbol, rules)
    if source.series_file is not None:
        series += _from_file(table, source.series_file, source, symbol)
    elif (idle := table.values.keys() & {"columns", "strike_scale"}) and not for_market:
        raise table.error(min(idle), "describes a chain file; add series_file, or remove it")
    if source.expiries or "strikes" in table.values:
        series += _spanned(table, source, symbol)
    if not series and rules in _TICKER_RULES:
        return (symbol,)
    if not series and not for_market:
        raise table.error(
            "series", 'missing; add series = ["XYZ350119C00050000"], a series_file, or expiries and strikes'
        )
    if len(series) > MAX_SERIES:
        raise table.error("series", f"over the limit of {MAX_SERIES:,} in a class; list fewer")
    return tuple(dict.fromkeys(series))


def read_hints(table: Table) -> Hints:
    source = _source(table)
    return Hints(
        read_columns(table), source.date_order, source.decimal_mark, source.strike_scale, source.roots
    )


def _source(table: Table) -> Source:
    return table.read(Source, also=[key for key in table.values if key not in Source.__struct_fields__])


def _named(table: Table, names: tuple[str, ...], symbol: str, rules: str) -> list[str]:
    series = []
    for name in names:
        is_ticker = name == symbol or (rules in _TICKER_RULES and _TICKER.fullmatch(name))
        compact = name if is_ticker else compact_osi(name)
        if compact is None:
            raise table.error(
                "series",
                f'"{name[:40]}" is not an OSI symbol; write root, YYMMDD, C or P, and the strike times 1000 '
                "in eight digits, as in XYZ350119C00050000",
            )
        series.append(compact)
    for name, count in Counter(series).most_common(1):
        if count > 1:
            raise table.error("series", f"{name} is listed twice; remove one")
    return series


def _from_file(table: Table, name: str, source: Source, symbol: str) -> list[str]:
    path = table.path("series_file", name)
    hints = read_hints(table)
    try:
        series = read_chain(path, symbol, hints)
    except UserError as error:
        raise table.error("series_file", str(error)) from None
    if source.roots:
        roots = {name: parse_instrument(name).root for name in series}
        for root in source.roots:
            if root not in roots.values():
                raise table.error("roots", f'{path} has no series of "{root[:40]}"; name a root that it has')
        series = [name for name in series if roots[name] in source.roots]
    return series


def _spanned(table: Table, source: Source, symbol: str) -> list[str]:
    if not ROOT.fullmatch(symbol):
        raise table.error("symbol", "is the root of the series, so must be up to six capitals and digits")
    if not source.expiries:
        raise table.error("expiries", "missing; strikes need expiries, such as [2035-01-19, 2035-06-15]")
    strikes = _strikes(table)
    try:
        dates = Dates(source.expiries, source.date_order)
        expiries = [dates.read(text) for text in source.expiries]
    except ValueError as error:
        raise table.error("expiries", str(error)) from None
    if 2 * len(expiries) * len(strikes) > MAX_SERIES:
        raise table.error("strikes", f"these make over {MAX_SERIES:,} series in a class; list fewer")
    return [
        Contract(symbol, expiry, right, strike).symbol
        for expiry in expiries
        for strike in strikes
        for right in "CP"
    ]


def _strikes(table: Table) -> list[int] | range:
    given, read = table.values.get("strikes"), Strikes((), ".").read
    if not given or not isinstance(given, list | dict):
        raise table.error(
            "strikes", "must be a list such as [45, 47.5], or {first = 40, last = 60, step = 5}"
        )
    try:
        if isinstance(given, list):
            return [read(text) for text in table.value("strikes", tuple[str, ...])]
        span = table.table("strikes").read(StrikeRange)
        first, last, step = read(span.first), read(span.last), read(span.step)
    except ValueError as error:
        raise table.error("strikes", str(error)) from None
    if first > last:
        raise table.error("strikes", "first is above last; swap them")
    return range(first, last + 1, step)
