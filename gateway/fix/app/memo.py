"""What a member said about an order that the market has no use for, kept to be echoed in its reports.

A memo is those fields as they came, with the entries of the Parties group last. It is journaled with the
order, and is spelt for a version only when echoed, since the member or its drop copy may by then speak the
other.
"""

from functools import cache, lru_cache
from typing import Final

from exchange.instruments import parse_osi
from exchange.terms import MAX_ID_LENGTH, Refusal
from gateway.fix.app.capacity import CAPACITY_TAGS, REPORTED
from gateway.fix.app.instruments import INSTRUMENT_TAGS, TERM_TAGS, term_fields
from gateway.fix.app.parties import PARTY_FIELDS, party_fields, party_group, write_parties
from gateway.fix.app.values import NO_SYMBOL, body
from gateway.fix.dialect.table import Field, dialect
from gateway.fix.fields import Fields, Values
from gateway.fix.peer import FIX42, FIX44
from gateway.fix.routing import ROUTING_TAGS, return_route

MAX_MEMO_LENGTH: Final = 4096

_REFERENCES: Final = frozenset((1, 77, 376, 377, 526, 583, 660)) | PARTY_FIELDS
AMENDABLE_TAGS: Final = _REFERENCES | ROUTING_TAGS | {453}
"""Those that a cancel or replace may give anew."""
MEMO_TAGS: Final = AMENDABLE_TAGS | CAPACITY_TAGS | INSTRUMENT_TAGS | {207, 548}

_SHORT: Final = {55: "Symbol", 1: "Account", 548: "CrossID"}
_EXCHANGE_SYMBOL: Final = "8"  # an IDSource (22)

Echo = tuple[str, str]
"""Fields for the header, and for the body."""


def write_memo(message: Fields, series: str) -> str:
    values = _said(message.values)
    if values.get(55) == series:
        del values[55]
    return _checked(values, write_parties(message))


def amend_memo(memo: str, request: Fields) -> str:
    """With what a cancel or replace gives anew. The routing and the parties are each replaced whole."""
    values, parties = read_memo(memo)
    given = {tag: value for tag, value in _said(request.values).items() if tag in AMENDABLE_TAGS}
    if not ROUTING_TAGS.isdisjoint(given):
        values = {tag: value for tag, value in values.items() if tag not in ROUTING_TAGS}
    return _checked(values | given, write_parties(request) or parties)


def read_memo(memo: str) -> tuple[Values, str]:
    """Its single fields, and its parties."""
    single, first, rest = f"\N{SOH}{memo}".partition("\N{SOH}448=")
    fields = [field.partition("=") for field in single.split("\N{SOH}") if field]
    return {int(tag): value for tag, _, value in fields}, first[1:] + rest


def _said(values: Values) -> Values:
    return {tag: value for tag, value in values.items() if tag == 55 or (tag in MEMO_TAGS and tag != 453)}


def _checked(values: Values, parties: str) -> str:
    for tag, name in _SHORT.items():
        if len(values.get(tag, "")) > MAX_ID_LENGTH:
            raise Refusal("rule", f"{name} ({tag}) is at most {MAX_ID_LENGTH} characters")
    memo = "".join([f"{tag}={value}\N{SOH}" for tag, value in values.items()]) + parties
    if len(memo) > MAX_MEMO_LENGTH:
        raise Refusal(
            "rule", f"the parties, ids and routing that reports echo are at most {MAX_MEMO_LENGTH} characters"
        )
    return memo


@lru_cache(16_384)
def echo(series: str, memo: str, capacity: str, fix42: bool, owner: str) -> Echo:
    """For an order's report. `owner` is its member if this is a drop copy, and otherwise empty."""
    values, parties = read_memo(memo)
    symbol = values.setdefault(55, series)
    by_root = symbol != series and parse_osi(symbol) is None
    if by_root and 48 not in values:
        values |= {48: series, 22: _EXCHANGE_SYMBOL}
    if by_root or not TERM_TAGS.isdisjoint(values):
        terms = term_fields(series, fix42)
        values |= {tag: value for tag, value in terms.items() if tag != 461 or tag not in values}
    return _report_fields(values, parties, capacity, fix42, owner)


def echo_request(request: Fields, capacity: str, fix42: bool, owner: str) -> Echo:
    """For the report that refuses it."""
    values = {55: NO_SYMBOL} | _said(request.values)
    if fix42 and 541 in values:
        values = {200: values[541][:6], 205: values[541][6:]} | values
    elif not fix42 and 205 in values and len(values.get(200, "")) == 6:
        values = {541: values[200] + values[205].zfill(2)} | values
    return _report_fields(values, write_parties(request), capacity, fix42, owner)


def echo_change(request: Fields, memo: str, fix42: bool) -> Echo:
    """For an OrderCancelReject: what the request said, and otherwise what its order did."""
    kept, parties = read_memo(memo)
    values = kept | _said(request.values)
    if fix42:
        values = party_fields(write_parties(request) or parties) | values
    return return_route(request.values) or return_route(kept), body(sayable("9", values, fix42))


def _report_fields(values: Values, parties: str, capacity: str, fix42: bool, owner: str) -> Echo:
    if fix42:
        if owner and 109 in values:
            values[128] = owner  # so that the copy is on its behalf (115), since ClientID is taken
        elif owner:
            values[109] = owner
        if 548 in values:
            values[66] = values[548]  # there is no CrossID, so ListID ties the sides together
        fields, rest = sayable("8", party_fields(parties) | values, fix42), ""
    else:
        fields = sayable("8", values, fix42)
        rest = party_group(parties, values, owner) + ("797=Y\N{SOH}" if owner else "")
    if capacity and (47 if fix42 else 528) not in fields:
        implied = REPORTED[fix42][capacity]
        rest += implied.partition("529=")[0] if 529 in fields else implied
    return return_route(values), body(fields) + rest


def sayable(msg_type: str, values: Values, fix42: bool) -> Values:
    """Those that the standard allows in this message, as a member's engine will check."""
    known = _standard_fields(msg_type, fix42)
    return {tag: value for tag, value in values.items() if tag in known and known[tag].valid.fullmatch(value)}


@cache
def _standard_fields(msg_type: str, fix42: bool) -> dict[int, Field]:
    fields = dialect(FIX42 if fix42 else FIX44).messages[msg_type].body.fields
    return {tag: field for tag, field in fields.items() if field.native}
