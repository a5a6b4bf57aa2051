"""Who may trade and what is listed: the part of the configuration that the market itself needs."""

from msgspec import Struct

from exchange.terms import MAX_LIVE_ORDERS, Role

SettingValue = str | int | bool


class MemberListing(Struct, frozen=True, omit_defaults=True):
    id: str
    role: Role
    firm: str  # members with the same firm are affiliates
    max_live_orders: int = MAX_LIVE_ORDERS


class ClassListing(Struct, frozen=True):
    symbol: str
    rules: str
    series: tuple[str, ...]  # compact OSI symbols, or the ticker
    lead: str = ""
    quoters: tuple[str, ...] = ()
    settings: dict[str, SettingValue] = {}  # only those that were set


class Listing(Struct, frozen=True):
    members: tuple[MemberListing, ...] = ()
    classes: tuple[ClassListing, ...] = ()
    first_id: int = 1  # where order, trade and auction ids start, so that partitions never share one
    elsewhere: dict[str, str] = {}  # class symbol or OSI root: the other partition that trades it
