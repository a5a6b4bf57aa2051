"""Orders, cancels, replaces and crosses (D, F, G and s) as commands. Raises `Refusal`, naming the tag."""

from functools import lru_cache
from typing import Final, Literal

from exchange.commands import Cancel, Cross, CrossSide, NewOrder, Replace
from exchange.market import Exchange
from exchange.osi import parse_osi
from exchange.terms import (
    BD,
    BUY,
    CUSTOMER,
    DAY,
    EAM,
    FIRM,
    FOK,
    GTC,
    IOC,
    MARKET,
    MAX_ID_LENGTH,
    MM,
    SELL,
    Capacity,
    Refusal,
    Side,
    TimeInForce,
)
from gateway.config.model import MemberConfig
from gateway.fix.app.instructions import INSTRUCTION_TAGS, check_instructions
from gateway.fix.app.instruments import TERM_TAGS, read_symbol
from gateway.fix.app.memo import MEMO_TAGS, read_memo, write_memo
from gateway.fix.app.values import price_field, read_whole, size_field
from gateway.fix.fields import Fields, Pick, Row, Values

AUCTION_ID: Final = 9370
MECHANISM: Final = 9373

_SIDES: Final[dict[str, Side]] = {"1": BUY, "2": SELL}
_AWAY_MAKER: Final = "4"
_CAPACITIES: Final[dict[str, Capacity]] = {
    "0": CUSTOMER,
    "1": FIRM,
    "2": BD,
    _AWAY_MAKER: BD,
    "5": MM,
    "8": BD,
}
_ORDER_CAPACITIES: Final[dict[str, Capacity]] = {"A": CUSTOMER, "I": CUSTOMER, "P": FIRM, "G": FIRM}
_TIMES_IN_FORCE: Final[dict[str, TimeInForce]] = {"0": DAY, "1": GTC, "3": IOC, "4": FOK}
_CROSSES: Final[dict[str, Literal["pim", "solicit", "facilitate"]]] = {
    "P": "pim",
    "S": "solicit",
    "F": "facilitate",
}
# Most orders have none of these, which one look finds out.
_UNUSUAL: Final = INSTRUCTION_TAGS | TERM_TAGS | MEMO_TAGS | {AUCTION_ID, MECHANISM}
_NAMES: Final = Pick(11, 55, _UNUSUAL)
_TARGET: Final = Pick(55, TERM_TAGS, frozenset((1, MECHANISM)))
_PRICING_TAGS: Final = (54, 40, 44, 38, 59, 204, 528)
_TERMS: Final = Pick(*_PRICING_TAGS)


def read_order(exchange: Exchange, member: MemberConfig, message: Fields) -> NewOrder:
    side, price, quantity, capacity, tif, away_maker = _read_terms(message.pick(_TERMS))
    client_id, series, unusual = message.pick(_NAMES)
    memo, auction, block = "", None, False
    if unusual or series not in exchange.directory.series:
        values = message.values
        check_instructions(values, all_or_none=tif == FOK)
        series = read_symbol(values)
        memo, auction, block = write_memo(values, series), _auction(values), _is_block(values)
    capacity = capacity or _usual_capacity(member)
    return NewOrder(
        member.id, client_id, series, side, price, quantity, capacity, tif, memo, away_maker, auction, block
    )


@lru_cache(16_384)
def _read_terms(texts: Row) -> tuple[Side, int, int, Capacity | None, TimeInForce, bool]:
    """Cached, since members send the same few prices and sizes all day."""
    values = {tag: text for tag, text in zip(_PRICING_TAGS, texts, strict=True) if text}
    price, tif, side = _price(values), _time_in_force(values), read_side(values)
    quantity = size_field(values, 38, "OrderQty")
    return side, price, quantity, _capacity(values), tif, values.get(204) == _AWAY_MAKER


def needs_target(exchange: Exchange, msg_type: str, message: Fields) -> bool:
    """Whether reading this cancel or replace may take a look at the order that it names."""
    symbol, term, kept = message.pick(_TARGET)
    return bool(term or (symbol and symbol not in exchange.directory.series) or (kept and msg_type == "G"))


def read_cancel(exchange: Exchange, member: MemberConfig, values: Values) -> Cancel:
    side = read_side(values) if 54 in values else None
    return Cancel(member.id, values[11], values[41], _target_series(exchange, member, values), side)


def read_replace(exchange: Exchange, member: MemberConfig, values: Values) -> Replace:
    price = _price(values)
    tif = _time_in_force(values) if 59 in values else None
    check_instructions(values, all_or_none=False)
    order = exchange.find_order(member.id, values[41]) if 1 in values or MECHANISM in values else None
    if order is not None and order.leaves:
        if 1 in values and read_memo(order.memo).get(1, values[1]) != values[1]:
            raise Refusal("rule", "a replace cannot change Account (1)")
        if MECHANISM in values and not order.auction:
            raise Refusal("rule", f"a replace cannot start an auction, as tag {MECHANISM} asks")
    return Replace(
        member.id,
        values[11],
        values[41],
        price,
        size_field(values, 38, "OrderQty"),
        _target_series(exchange, member, values),
        read_side(values),
        _capacity(values),
        tif,
        _auction(values),
    )


def read_cross(member: MemberConfig, message: Fields) -> Cross:
    values = message.values
    mechanism = _CROSSES.get(values.get(MECHANISM, "P"))
    if mechanism is None:
        raise Refusal("rule", f"tag {MECHANISM} of a cross must be P (PIM), S (solicit) or F (facilitate)")
    if AUCTION_ID in values:
        raise Refusal("rule", f"a cross cannot be a response, so it has no tag {AUCTION_ID}")
    price, tif, solicited = _price(values), _time_in_force(values), mechanism == "solicit"
    if tif == GTC or (tif == FOK and not solicited):
        raise Refusal("rule", "a cross lasts as long as its auction: TimeInForce (59) must be 0 or 3")
    series, sides = read_symbol(values), []
    for entry in message.groups.get(552, ()):
        side = values | entry.values
        check_instructions(side, all_or_none=solicited)
        quantity, capacity = size_field(side, 38, "OrderQty"), _capacity(side) or _usual_capacity(member)
        memo, away_maker = write_memo(side, series), side.get(204) == _AWAY_MAKER
        sides.append(
            CrossSide(side[11], read_side(side), quantity, capacity, memo, away_maker, _party(entry))
        )
    return Cross(member.id, series, mechanism, price, tuple(sides))


def cross_sides(message: Fields) -> list[Values]:
    """Each side as an order of its own, with the terms that all share."""
    return [message.values | side.values for side in message.groups.get(552, ())]


def _party(side: Fields) -> str:
    """Whom a side of a cross is for, which surveillance needs of a solicited one."""
    parties = side.groups.get(453)
    party = parties[0].values[448] if parties else side.values.get(109) or side.values.get(1, "")
    return party[:MAX_ID_LENGTH]


def read_side(values: Values) -> Side:
    side = _SIDES.get(values[54])
    if side is None:
        raise Refusal("rule", "Side (54) must be 1 (buy) or 2 (sell)")
    return side


def _price(values: Values) -> int:
    order_type = values[40]
    if order_type == "2":
        return price_field(values, 44, "Price")
    if order_type == "1":
        return MARKET
    raise Refusal(
        "rule", "OrdType (40) must be 1 (market) or 2 (limit): there are no stop, on-close or pegged orders"
    )


def _time_in_force(values: Values) -> TimeInForce:
    tif = _TIMES_IN_FORCE.get(values.get(59, "0"))
    if tif is None:
        raise Refusal(
            "rule",
            "TimeInForce (59) must be 0 (day), 1 (GTC), 3 (IOC) or 4 (FOK): "
            "there are no on-open, on-close or good-till-date orders",
        )
    return tif


def _capacity(values: Values) -> Capacity | None:
    if 204 in values:
        capacity = _CAPACITIES.get(values[204])
        if capacity is None:
            raise Refusal("rule", "CustomerOrFirm (204) must be 0, 1, 2, 4, 5 or 8")
        return capacity
    if 528 in values:
        capacity = _ORDER_CAPACITIES.get(values[528])
        if capacity is None:
            raise Refusal("rule", "OrderCapacity (528) must be A or I (customer), or P or G (firm)")
        return capacity
    return None


def _usual_capacity(member: MemberConfig) -> Capacity:
    return CUSTOMER if member.role == EAM else MM


def _auction(values: Values) -> int | None:
    if AUCTION_ID not in values:
        return None
    auction = read_whole(values[AUCTION_ID])
    if auction is None:
        raise Refusal("rule", f"there is no such auction: tag {AUCTION_ID} takes tag 278 of its broadcast")
    return auction


def _is_block(values: Values) -> bool:
    if values.get(MECHANISM, "B") != "B":
        raise Refusal("rule", f"tag {MECHANISM} of a single order must be B (block); a cross is a message s")
    return MECHANISM in values


def _target_series(exchange: Exchange, member: MemberConfig, values: Values) -> str | None:
    """None for the order's bare root, which is all that many engines repeat in a cancel."""
    listed, symbol = exchange.directory.series, values.get(55)
    if symbol is None or (symbol in listed and TERM_TAGS.isdisjoint(values)):
        return symbol
    symbol = read_symbol(values)
    order = exchange.find_order(member.id, values[41])
    contract = parse_osi(order.series) if order else None
    return None if contract and contract.root == symbol else symbol
