"""What a member said about an order that the market has no use for, kept to be echoed in its reports.

A memo is those fields as they came: Symbol (55) if it is not the compact one, Account (1), the position
effect (77) and CrossID (548). It is journaled with the order, and is spelt for a version only when echoed,
since the member or its drop copy may by then speak the other.
"""

from functools import lru_cache
from typing import Final

from exchange.osi import parse_osi
from exchange.terms import MAX_ID_LENGTH, Refusal
from gateway.fix.app.instruments import terms
from gateway.fix.app.values import body
from gateway.fix.fields import Values

MEMO_TAGS: Final = frozenset((1, 77))

_NAMES: Final = {55: "Symbol", 1: "Account", 77: "PositionEffect", 548: "CrossID"}
_EXCHANGE_SYMBOL: Final = 8  # an IDSource (22)


def write_memo(values: Values, series: str) -> str:
    memo = ""
    for tag, name in _NAMES.items():
        value = values.get(tag)
        if value is not None and (tag != 55 or value != series):
            if len(value) > MAX_ID_LENGTH:
                raise Refusal("rule", f"{name} ({tag}) is at most {MAX_ID_LENGTH} characters")
            memo += f"{tag}={value}\N{SOH}"
    return memo


def read_memo(memo: str) -> Values:
    fields = (field.partition("=") for field in memo.split("\N{SOH}")[:-1])
    return {int(tag): value for tag, _, value in fields}


@lru_cache(16_384)
def echo(series: str, memo: str, fix42: bool) -> str:
    """The instrument as the member named it, and the rest of the memo."""
    values = read_memo(memo)
    symbol = values.get(55, series)
    instrument = body({55: symbol})
    if symbol != series and parse_osi(symbol) is None:
        instrument += body({48: series, 22: _EXCHANGE_SYMBOL}) + terms(series, fix42)
    return instrument + echo_references(values, fix42)


def echo_references(values: Values, fix42: bool) -> str:
    """FIX 4.2 has no CrossID, so there ListID (66) ties the sides of a cross together."""
    effect = values.get(77)
    if fix42 and effect not in ("O", "C"):
        effect = None
    return body({1: values.get(1), 77: effect, 66 if fix42 else 548: values.get(548)})
