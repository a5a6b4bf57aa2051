"""Instructions that the market cannot honour. To ignore one would trade as the member did not ask."""

from typing import Final

from exchange.terms import Refusal
from gateway.fix.dialect.values import is_zero, label, tags_named
from gateway.fix.fields import Values
from pimex._wire import tags

_REFUSED: Final = tags_named(
    "MaxFloor MaxShow EffectiveTime ExpireTime ExpireDate DiscretionInst TargetStrategy"
)
# Some engines send every numeric field, with zero for one that is not in use.
_REFUSED_UNLESS_ZERO: Final = tags_named(
    "StopPx PegOffsetValue DiscretionOffsetValue Spread Yield Price2 NoStipulations NoLegs "
    "MinQty MinBidSize MinOfferSize CashOrderQty OrderQty2 OrderPercent ParticipationRate"
)
_ONLY: Final = {
    tags.Currency: ["USD"],
    tags.SettlType: ["0", "2", "3", "4"],  # regular, or its number of days
    tags.SettlCurrency: ["USD"],
    tags.ForexReq: ["N"],
    tags.PriceType: ["2"],
    tags.StrikeCurrency: ["USD"],
}

# True of every order: not held, held, OK to cross, do not increase or reduce, reinstate, strict limit.
_HARMLESS: Final = frozenset("15BEFJb")
_ALL_OR_NONE: Final = "G"

INSTRUCTION_TAGS: Final = frozenset((tags.ExecInst, *_REFUSED, *_REFUSED_UNLESS_ZERO, *_ONLY))


def check_instructions(values: Values, all_or_none: bool) -> None:
    """`all_or_none` says that the order is so by its nature: fill-or-kill, or solicited."""
    for tag in sorted(INSTRUCTION_TAGS.intersection(values)):
        value = values[tag]
        if tag == tags.ExecInst:
            for each in value.split():
                if each not in _HARMLESS and not (all_or_none and each == _ALL_OR_NONE):
                    raise Refusal("rule", f"ExecInst (18) {each[:8]} is not supported")
        elif tag in _ONLY:
            if value not in _ONLY[tag]:
                raise Refusal("rule", f"{label(tag)} must be {' or '.join(_ONLY[tag])}")
        elif tag in _REFUSED or not is_zero(value):
            raise Refusal("rule", f"{label(tag)} is not supported")
