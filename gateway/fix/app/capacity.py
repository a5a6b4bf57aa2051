"""Whom an order is for, which decides its priority. FIX has several tags that say so."""

from typing import Final, NamedTuple

from exchange.terms import BD, CUSTOMER, EAM, FIRM, MM, Capacity, Refusal
from gateway.fix.fields import Values
from pimex._wire import tags


class Stated(NamedTuple):
    capacity: Capacity | None
    away_maker: bool = False


_CUSTOMER: Final = Stated(CUSTOMER)
_FIRM: Final = Stated(FIRM)
_BD: Final = Stated(BD)
_MAKER: Final = Stated(MM)
_AWAY_MAKER: Final = Stated(BD, True)
_UNSTATED: Final = Stated(None)

_CUSTOMER_OR_FIRM: Final = {"0": _CUSTOMER, "1": _FIRM, "2": _BD, "4": _AWAY_MAKER, "5": _MAKER, "8": _BD}
_ORDER_CAPACITY: Final = {"A": _CUSTOMER, "I": _CUSTOMER, "P": _FIRM, "G": _FIRM, "R": _FIRM, "W": _BD}
_RULE_80A: Final = {
    **dict.fromkeys("ABHIJKUY", _CUSTOMER),
    **dict.fromkeys("CDEP", _FIRM),
    **dict.fromkeys("FMNW", _BD),
    **dict.fromkeys("LORTXZ", _AWAY_MAKER),
    "S": _MAKER,
}
_COMPETING_MAKER: Final = "4"  # OrderRestrictions (529)
_ACTING_AS_MAKER: Final = "5"
# The values that say that the account is not a customer's.
_ACCOUNTS: Final[dict[int, dict[str, Capacity]]] = {
    tags.CustOrderCapacity: {"1": FIRM, "2": FIRM, "3": BD},
    tags.AccountType: {"2": BD, "3": FIRM, "4": BD, "6": BD, "7": FIRM, "8": BD},
}


def stated_capacity(values: Values) -> Stated:
    if code := values.get(tags.CustomerOrFirm):
        if code not in _CUSTOMER_OR_FIRM:
            raise Refusal("rule", "CustomerOrFirm (204) must be 0, 1, 2, 4, 5 or 8")
        return _CUSTOMER_OR_FIRM[code]
    stated = _UNSTATED
    if tags.OrderCapacity in values:
        stated = _ORDER_CAPACITY[values[tags.OrderCapacity]]
    elif tags.Rule80A in values:
        stated = _RULE_80A[values[tags.Rule80A]]
    restrictions = values.get(tags.OrderRestrictions, "").split()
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
