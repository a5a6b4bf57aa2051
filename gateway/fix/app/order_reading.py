"""Orders, cancels, replaces and crosses (D, F, G and s) as commands. Raises `Refusal`, naming the tag."""

from functools import lru_cache
from typing import Final, Literal

from exchange.commands import Cancel, Cross, CrossSide, NewOrder, Replace
from exchange.market import Exchange
from exchange.order import Order
from exchange.terms import (
    BUY,
    CUSTOMER,
    DAY,
    EAM,
    FOK,
    GTC,
    IOC,
    MAX_ID_LENGTH,
    MM,
    SELL,
    Capacity,
    Refusal,
    Side,
    TimeInForce,
)
from gateway.config.model import MemberConfig
from gateway.fix.app.capacity import stated_capacity, usual_capacity
from gateway.fix.app.instructions import INSTRUCTION_TAGS, check_instructions
from gateway.fix.app.instruments import INSTRUMENT_TAGS, describes, read_series
from gateway.fix.app.memo import AMENDABLE_TAGS, MEMO_TAGS, amend_memo, read_memo, write_memo
from gateway.fix.app.values import price_field, price_text, read_whole, size_field
from gateway.fix.fields import Fields, Pick, Row, Values

AUCTION_ID: Final = 9370
MECHANISM: Final = 9373

_SIDES: Final[dict[str, Side]] = {"1": BUY, "2": SELL}
_TIMES_IN_FORCE: Final[dict[str, TimeInForce]] = {"0": DAY, "1": GTC, "3": IOC, "4": FOK}
_CROSSES: Final[dict[str, Literal["pim", "solicit", "facilitate"]]] = {
    "P": "pim",
    "S": "solicit",
    "F": "facilitate",
}
# Most orders have none of these, which one look finds out.
_UNUSUAL: Final = INSTRUCTION_TAGS | MEMO_TAGS | {AUCTION_ID, MECHANISM}
_NAMES: Final = Pick(11, 55, _UNUSUAL)
_CANCEL_TARGET: Final = Pick(41, 55, 37, INSTRUMENT_TAGS)
_REPLACE_TARGET: Final = Pick(38, 40, 44, AMENDABLE_TAGS | {MECHANISM})
_PRICING_TAGS: Final = (54, 40, 44, 38, 59, 204)
_TERMS: Final = Pick(*_PRICING_TAGS)


def read_order(exchange: Exchange, member: MemberConfig, message: Fields) -> NewOrder:
    side, price, quantity, capacity, tif, away_maker = _read_terms(message.pick(_TERMS))
    client_id, series, unusual = message.pick(_NAMES)
    memo, auction, block = "", None, False
    if unusual or series not in exchange.directory.series:
        values = message.values
        check_instructions(values, all_or_none=tif == FOK)
        series = read_series(exchange.directory, values)
        memo, auction, block = write_memo(message, series), _auction(values), _is_block(values)
        capacity, away_maker = stated_capacity(values)
        capacity = capacity or usual_capacity(member.role, values)
    capacity = capacity or (CUSTOMER if member.role == EAM else MM)
    return NewOrder(
        member.id, client_id, series, side, price, quantity, capacity, tif, memo, away_maker, auction, block
    )


@lru_cache(16_384)
def _read_terms(texts: Row) -> tuple[Side, int | None, int, Capacity | None, TimeInForce, bool]:
    """Cached, since members send the same few prices and sizes all day."""
    values = {tag: text for tag, text in zip(_PRICING_TAGS, texts, strict=True) if text}
    price, tif, side = _price(values), _time_in_force(values), read_side(values)
    quantity = size_field(values, 38, "OrderQty")
    capacity, away_maker = stated_capacity(values)
    return side, price, quantity, capacity, tif, away_maker


def needs_target(exchange: Exchange, msg_type: str, message: Fields) -> bool:
    """Whether reading this cancel or replace takes a look at the order that it names."""
    original_id, symbol, order_id, term = message.pick(_CANCEL_TARGET)
    if not original_id or term or (symbol and symbol not in exchange.directory.series):
        return True
    if order_id:
        # An OrderID that agrees now still will: no ClOrdID passes to another order.
        order = exchange.ledger.orders.get(read_whole(order_id) or 0)
        if order is None or order.client_id != original_id:
            return True
    if msg_type == "F":
        return False
    quantity, order_type, price, amended = message.pick(_REPLACE_TARGET)
    return bool(amended or not (quantity and order_type and price))


def find_target(exchange: Exchange, member: str, client_id: str | None, order_id: str | None) -> Order | None:
    """A copy of the order that has or had this ClOrdID; or, if none is given, that has this OrderID."""
    account = exchange.ledger.account(member)
    order = account.trace(client_id) if client_id else account.find_by_id(read_whole(order_id or "") or 0)
    return order.__copy__() if order else None


def unknown_order(client_id: str | None, order_id: str | None) -> Refusal:
    name = f"ClOrdID {client_id[:128]}" if client_id else f"OrderID {(order_id or '')[:128]}"
    return Refusal("unknown-order", f"no order has {name}")


def read_cancel(exchange: Exchange, member: MemberConfig, message: Fields, looks: bool) -> Cancel:
    """`looks` is what `needs_target` said."""
    values = message.values
    side = read_side(values) if 54 in values else None
    if not looks:
        return Cancel(member.id, values[11], values[41], values.get(55), side)
    original_id, _ = _target(exchange, member, values)
    return Cancel(member.id, values[11], original_id, None, side)


def read_replace(exchange: Exchange, member: MemberConfig, message: Fields, looks: bool) -> Replace:
    """What it leaves out stays as the order has it."""
    values = message.values
    tif = _time_in_force(values) if 59 in values else None
    check_instructions(values, all_or_none=False)
    original_id, order = _target(exchange, member, values) if looks else (values[41], None)
    memo = None
    if order is not None:
        if 1 in values and read_memo(order.echoed)[0].get(1, values[1]) != values[1]:
            raise Refusal("rule", "a replace cannot change Account (1)")
        if MECHANISM in values and not order.auction:
            raise Refusal("rule", f"a replace cannot start an auction, as tag {MECHANISM} asks")
        memo = amend_memo(order.echoed, message)
    if looks:
        values = _standing_terms(order, values) | values
    return Replace(
        member.id,
        values[11],
        original_id,
        _price(values),
        size_field(values, 38, "OrderQty"),
        None if looks else values.get(55),
        read_side(values) if 54 in values else None,
        stated_capacity(values).capacity,
        tif,
        _auction(values),
        memo,
    )


def _standing_terms(order: Order | None, request: Values) -> Values:
    """With no live order any will do, since the market will refuse the request for that."""
    price, quantity = (order.limit, order.quantity) if order else (1, 1)
    terms = {38: str(quantity), 40: "2" if price or 44 in request else "1"}
    return terms | {44: price_text(price)} if price else terms


def _target(exchange: Exchange, member: MemberConfig, values: Values) -> tuple[str, Order | None]:
    """The ClOrdID that a cancel or replace means, and the order if it is live under that id."""
    original_id, order_id = values.get(41), values.get(37)
    order = find_target(exchange, member.id, original_id, order_id)
    if order is None:
        if original_id is None:
            raise unknown_order(original_id, order_id)
        return original_id, None
    if not order.leaves or original_id not in (None, order.client_id):
        return original_id or order.client_id, None
    if (
        original_id
        and order_id
        and read_whole(order_id) != order.id
        and find_target(exchange, member.id, None, order_id)
    ):
        raise Refusal("rule", "OrderID (37) and OrigClOrdID (41) name different orders")
    if not describes(values, order.series):
        raise Refusal("rule", "series and side must be those of the order")
    return order.client_id, order


def read_cross(exchange: Exchange, member: MemberConfig, message: Fields) -> Cross:
    values = message.values
    mechanism = _CROSSES.get(values.get(MECHANISM, "P"))
    if mechanism is None:
        raise Refusal("rule", f"tag {MECHANISM} of a cross must be P (PIM), S (solicit) or F (facilitate)")
    if AUCTION_ID in values:
        raise Refusal("rule", f"a cross cannot be a response, so it has no tag {AUCTION_ID}")
    price, tif, solicited = _price(values), _time_in_force(values), mechanism == "solicit"
    if tif == GTC or (tif == FOK and not solicited):
        raise Refusal("rule", "a cross lasts as long as its auction: TimeInForce (59) must be 0 or 3")
    series, sides = read_series(exchange.directory, values), []
    for entry in cross_sides(message):
        side = entry.values
        check_instructions(side, all_or_none=solicited)
        quantity, (capacity, away_maker) = size_field(side, 38, "OrderQty"), stated_capacity(side)
        capacity, memo = capacity or usual_capacity(member.role, side), write_memo(entry, series)
        sides.append(
            CrossSide(side[11], read_side(side), quantity, capacity, memo, away_maker, _party(entry))
        )
    return Cross(member.id, series, mechanism, price, tuple(sides))


def cross_sides(message: Fields) -> list[Fields]:
    """Each side as an order of its own, with the terms that all share."""
    return [Fields(message.values | side.values, side.groups) for side in message.groups.get(552, ())]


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


def _price(values: Values) -> int | None:
    order_type = values[40]
    if order_type == "2":
        return price_field(values, 44, "Price")
    if order_type == "1":
        return None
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
