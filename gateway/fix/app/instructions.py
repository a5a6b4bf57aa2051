"""Instructions that the market cannot honour. To ignore one would trade as the member did not ask."""

from typing import Final

from exchange.terms import Refusal
from gateway.fix.app.values import is_zero
from gateway.fix.fields import Values

_REFUSED: Final = {
    111: "MaxFloor",
    126: "ExpireTime",
    168: "EffectiveTime",
    210: "MaxShow",
    388: "DiscretionInst",
    432: "ExpireDate",
    847: "TargetStrategy",
}
# Some engines send every numeric field, with zero for one that is not in use.
_REFUSED_UNLESS_ZERO: Final = {
    99: "StopPx",
    110: "MinQty",
    152: "CashOrderQty",
    192: "OrderQty2",
    211: "PegOffsetValue",
    218: "Spread",
    232: "NoStipulations",
    236: "Yield",
    389: "DiscretionOffsetValue",
    516: "OrderPercent",
    555: "NoLegs",
    640: "Price2",
    647: "MinBidSize",
    648: "MinOfferSize",
    849: "ParticipationRate",
}
_ONLY: Final = {
    15: ("Currency", ["USD"]),
    63: ("SettlType", ["0", "2", "3", "4"]),  # regular, or its number of days
    120: ("SettlCurrency", ["USD"]),
    121: ("ForexReq", ["N"]),
    423: ("PriceType", ["2"]),
    947: ("StrikeCurrency", ["USD"]),
}

# Not held, held, OK to cross, do not increase, do not reduce, reinstate on a halt, strict limit: true anyway.
_HARMLESS: Final = frozenset("15BEFJb")
_ALL_OR_NONE: Final = "G"

INSTRUCTION_TAGS: Final = frozenset((18, *_REFUSED, *_REFUSED_UNLESS_ZERO, *_ONLY))


def check_instructions(values: Values, all_or_none: bool) -> None:
    """`all_or_none` says that the order is so by its nature: fill-or-kill, or solicited."""
    for tag in sorted(INSTRUCTION_TAGS.intersection(values)):
        value = values[tag]
        if tag == 18:
            for each in value.split():
                if each not in _HARMLESS and not (all_or_none and each == _ALL_OR_NONE):
                    raise Refusal("rule", f"ExecInst (18) {each[:8]} is not supported")
        elif tag in _ONLY:
            name, only = _ONLY[tag]
            if value not in only:
                raise Refusal("rule", f"{name} ({tag}) must be {' or '.join(only)}")
        elif tag in _REFUSED or not is_zero(value):
            raise Refusal(
                "rule", f"{_REFUSED.get(tag) or _REFUSED_UNLESS_ZERO[tag]} ({tag}) is not supported"
            )
