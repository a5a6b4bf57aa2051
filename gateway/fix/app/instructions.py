"""The tags that say how an order is to trade. One that the market cannot honour is refused, never ignored."""

from typing import Final

from exchange.instructions import NONE, Instructions
from exchange.terms import Refusal
from gateway.fix.dialect.values import is_zero, label, net_price_field, price_field, size_field, tags_named
from gateway.fix.fields import Values
from pimex._wire import tags

_REFUSED: Final = tags_named(
    "MaxShow EffectiveTime ExpireTime DiscretionInst DisplayWhen RFPID RFPInstr StockLegGiveUp"
)
# Some engines send every numeric field, with zero for one that is not in use.
_REFUSED_UNLESS_ZERO: Final = tags_named(
    "PegOffsetValue DiscretionOffsetValue Spread Yield Price2 NoStipulations NoLegs "
    "MinQty MinBidSize MinOfferSize CashOrderQty OrderQty2 OrderPercent ParticipationRate "
    "DisplayRange AuctionDuration PriceDelta"
)
_ONLY: Final = {
    tags.Currency: ["USD"],
    tags.SettlType: ["0", "2", "3", "4"],  # regular, or its number of days
    tags.SettlCurrency: ["USD"],
    tags.ForexReq: ["N"],
    tags.PriceType: ["2"],
    tags.TargetStrategy: ["POST"],
    tags.StrikeCurrency: ["USD"],
}

# True of every order: not held, held, OK to cross, do not increase or reduce, reinstate, strict limit.
_HARMLESS: Final = frozenset("15BEFJb")
_NOT_HELD, _POST_ONLY, _ALL_OR_NONE, _SWEEP = "1", "6", "G", "f"
_HONOURED: Final = tags_named("ExecInst StopPx MaxFloor ExpireDate Exposure PriceProtectionScope")
_CHOICES: Final = tags_named("AutoMatch AutoMatchLimit CounterSideShare")

INSTRUCTION_TAGS: Final = frozenset((*_HONOURED, *_CHOICES, *_REFUSED, *_REFUSED_UNLESS_ZERO, *_ONLY))


def check_instructions(values: Values) -> None:
    for tag in sorted(INSTRUCTION_TAGS.intersection(values)):
        value = values[tag]
        if tag == tags.ExecInst:
            for each in value.split():
                if each not in _HARMLESS and each not in (_POST_ONLY, _ALL_OR_NONE, _SWEEP):
                    raise Refusal("rule", f"ExecInst (18) {each[:8]} is not supported")
        elif tag in _ONLY:
            if value not in _ONLY[tag]:
                raise Refusal("rule", f"{label(tag)} must be {' or '.join(_ONLY[tag])}")
        elif tag in _REFUSED or (tag in _REFUSED_UNLESS_ZERO and not is_zero(value)):
            raise Refusal("rule", f"{label(tag)} is not supported")


def read_instructions(values: Values, whole: bool = False, preferred: str = "") -> Instructions | None:
    """`whole` says that the order is all-or-none by its nature: fill-or-kill, or solicited."""
    if INSTRUCTION_TAGS.isdisjoint(values) and not preferred:
        return None
    check_instructions(values)
    codes, day = values.get(tags.ExecInst, "").split(), values.get(tags.ExpireDate)
    posts = _POST_ONLY in codes or tags.TargetStrategy in values
    share = values.get(tags.CounterSideShare)
    asked = Instructions(
        stop_price=price_field(values, tags.StopPx) if _given(values, tags.StopPx) else None,
        show=size_field(values, tags.MaxFloor) if _given(values, tags.MaxFloor) else None,
        iso=_SWEEP in codes,
        post_only="" if not posts else "reprice" if _NOT_HELD in codes else "cancel",
        all_or_none=_ALL_OR_NONE in codes and not whole,
        expire_date=f"{day[:4]}-{day[4:6]}-{day[6:]}" if day else "",
        preferred=preferred,
        auto_match=tags.AutoMatch in values,
        auto_match_limit=_auto_match_limit(values),
        share=None if share is None else int(share),
        expose=values.get(tags.Exposure) == "A",
        no_trade_through=values.get(tags.PriceProtectionScope) == "2",
    )
    return None if asked == NONE else asked


def _given(values: Values, tag: int) -> bool:
    return not is_zero(values.get(tag, ""))


def _auto_match_limit(values: Values) -> int | None:
    """Signed, since a spread's may be zero or less. The market judges an option's."""
    if values.get(tags.AutoMatch) == "2":
        return net_price_field(values, tags.AutoMatchLimit)
    if _given(values, tags.AutoMatchLimit):
        raise Refusal("rule", "AutoMatchLimit (9044) goes with AutoMatch (9043) 2")
    return None
