"""Whom an order is for, which decides its priority. FIX has several tags that say so."""

from typing import Final, NamedTuple

from exchange.terms import BD, CUSTOMER, EAM, FIRM, MM, Capacity, Refusal
from gateway.fix.fields import Values

CAPACITY_TAGS: Final = frozenset((47, 528, 529, 581, 582))
"""Besides CustomerOrFirm (204), which no execution report has room for."""


class Stated(NamedTuple):
    capacity: Capacity | None
    away_maker: bool = False


_CUSTOMER: Final = Stated(CUSTOMER)
_FIRM: Final = Stated(FIRM)
_BROKER: Final = Stated(BD)
_MAKER: Final = Stated(MM)
_AWAY_MAKER: Final = Stated(BD, True)
_UNSTATED: Final = Stated(None)

_CUSTOMER_OR_FIRM: Final = {
    "0": _CUSTOMER,
    "1": _FIRM,
    "2": _BROKER,
    "4": _AWAY_MAKER,
    "5": _MAKER,
    "8": _BROKER,
}
_ORDER_CAPACITY: Final = {"A": _CUSTOMER, "I": _CUSTOMER, "P": _FIRM, "G": _FIRM, "R": _FIRM, "W": _BROKER}
_RULE_80A: Final = {
    **dict.fromkeys("ABHIJKUY", _CUSTOMER),
    **dict.fromkeys("CDEP", _FIRM),
    **dict.fromkeys("FMNW", _BROKER),
    **dict.fromkeys("LORTXZ", _AWAY_MAKER),
    "S": _MAKER,
}
_COMPETING_MAKER: Final = "4"  # OrderRestrictions (529)
_ACTING_AS_MAKER: Final = "5"
# CustOrderCapacity and AccountType, where they say that the account is no customer's.
_ACCOUNTS: Final[dict[int, dict[str, Capacity]]] = {
    582: {"1": FIRM, "2": FIRM, "3": BD},
    581: {"2": BD, "3": FIRM, "4": BD, "6": BD, "7": FIRM, "8": BD},
}

REPORTED: Final[tuple[dict[str, str], dict[str, str]]] = (
    {CUSTOMER: "528=A\x01", FIRM: "528=P\x01", BD: "528=W\x01", MM: "528=P\x01529=5\x01"},
    {CUSTOMER: "47=A\x01", FIRM: "47=P\x01", BD: "47=W\x01", MM: "47=S\x01"},
)
"""How a report says each capacity: in FIX 4.4, and in 4.2."""


def stated_capacity(values: Values) -> Stated:
    if 204 in values:
        if values[204] not in _CUSTOMER_OR_FIRM:
            raise Refusal("rule", "CustomerOrFirm (204) must be 0, 1, 2, 4, 5 or 8")
        return _CUSTOMER_OR_FIRM[values[204]]
    stated = _UNSTATED
    if 528 in values:
        stated = _ORDER_CAPACITY[values[528]]
    elif 47 in values:
        stated = _RULE_80A[values[47]]
    restrictions = values.get(529, "").split()
    if _ACTING_AS_MAKER in restrictions and stated in (_UNSTATED, _FIRM, _MAKER):
        return _MAKER
    if _ACTING_AS_MAKER in restrictions or _COMPETING_MAKER in restrictions:
        return _AWAY_MAKER
    return stated


def usual_capacity(role: str, values: Values) -> Capacity:
    """Of an order that states none."""
    if role != EAM:
        return MM
    for tag, capacities in _ACCOUNTS.items():
        if tag in values and values[tag] in capacities:
            return capacities[values[tag]]
    return CUSTOMER
