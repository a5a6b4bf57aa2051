"""The [[classes]] tables. A class's settings are the fields of its rulebook's `settings_type`."""

from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from exchange.listing import ClassListing, SettingValue
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.spelling import suggest
from exchange.terms import QUOTING_ROLES
from gateway.config.model import MemberConfig
from gateway.config.names import check_symbol
from gateway.config.series import SERIES_KEYS, read_series
from gateway.config.table import Table


class Heading(Struct, kw_only=True):
    symbol: str
    rules: str = "ise"
    lead: str = ""
    quoters: tuple[str, ...] = ()
    partition: str | None = None


class ListedClass(NamedTuple):
    listing: ClassListing
    table: Table
    partition: str | None
    unused_settings: tuple[str, ...]  # other rulebooks', which have no effect here


def read_classes(
    root: Table, members: dict[str, MemberConfig], for_market: bool = False
) -> dict[str, ListedClass]:
    types = {
        name: {field.name: field.type for field in msgspec.structs.fields(rulebook.settings_type)}
        for name, rulebook in RULEBOOKS.items()
    }
    every_type = {key: kind for fields in types.values() for key, kind in fields.items()}
    classes: dict[str, ListedClass] = {}
    homes: dict[str, str] = {}
    for table in root.tables("classes", "symbol"):
        heading = table.read(Heading, also=[*SERIES_KEYS, *every_type])
        symbol, rules = heading.symbol, heading.rules
        check_symbol(table, "symbol", symbol)
        if symbol in classes:
            raise table.error("symbol", f"{symbol} is listed twice; merge the two, or rename one")
        if rules not in RULEBOOKS:
            raise table.error("rules", f'unknown rules "{rules[:40]}"; {suggest(rules, RULEBOOKS)}')
        quoters = _quoters(table, heading, members)
        settings, idle = _settings(table, rules, types[rules], every_type)
        series = read_series(table, symbol, rules, for_market)
        for name in series:
            if homes.setdefault(name, symbol) != symbol:
                raise table.error(
                    "series", f"{name} is in class {homes[name]} too; list each series in one class only"
                )
        listing = ClassListing(symbol, rules, series, heading.lead, quoters, settings)
        classes[symbol] = ListedClass(listing, table, heading.partition, idle)
    if not classes and not for_market:
        raise root.error("classes", "there is none; add a [[classes]] table with a symbol and its series")
    return classes


def _quoters(table: Table, heading: Heading, members: dict[str, MemberConfig]) -> tuple[str, ...]:
    named = [("lead", heading.lead)] if heading.lead else []
    for key, name in named + [("quoters", name) for name in heading.quoters]:
        if name not in members:
            hint = suggest(name, members)
            raise table.error(key, f'"{name[:70]}" is not a member; add it to [[members]], or {hint}')
        # Amex's quoters are registered traders on the floor.
        if members[name].role not in QUOTING_ROLES and (key, members[name].role) != ("quoters", "rot"):
            raise table.error(
                key,
                f'{name} has the role "{members[name].role}"; to quote it must be "market-maker" or "sqt"',
            )
    return tuple(name for name in dict.fromkeys(heading.quoters) if name != heading.lead)


def _settings(
    table: Table, rules: str, own: dict[str, Any], every: dict[str, Any]
) -> tuple[dict[str, SettingValue], tuple[str, ...]]:
    given = {key: table.value(key, own.get(key, every[key])) for key in sorted(table.values) if key in every}
    settings = {key: value for key, value in given.items() if key in own}
    try:
        msgspec.convert(settings, RULEBOOKS[rules].settings_type)
    except msgspec.ValidationError as error:
        raise table.error("", str(error)) from None
    return settings, tuple(key for key in given if key not in own)
