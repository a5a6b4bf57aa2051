"""Orders, cancels, replaces and crosses (D, F, G and s) as commands. Raises `Refusal`, naming the tag."""

from functools import lru_cache
from typing import Final

from exchange.commands import Cancel, Cross, CrossSide, NewOrder, Replace
from exchange.instruments import is_strategy
from exchange.market import Exchange
from exchange.order import Order
from exchange.spreads.terms import own_terms
from exchange.terms import (
    AT_MARKET,
    CUSTOMER,
    DAY,
    EAM,
    FOK,
    IOC,
    MAX_ID_LENGTH,
    MM,
    STOPS,
    UNSTATED,
    Capacity,
    CrossKind,
    OrderType,
    Refusal,
    Side,
    TimeInForce,
)
from gateway.config.model import MemberConfig
from gateway.fix.app.capacity import stated_capacity, usual_capacity
from gateway.fix.app.instructions import INSTRUCTION_TAGS, check_instructions, read_instructions
from gateway.fix.app.instruments import describes, read_series, read_strategy
from gateway.fix.codec import pick
from gateway.fix.dialect import echo
from gateway.fix.dialect.base import TIME_IN_FORCE_CODES
from gateway.fix.dialect.values import (
    ORDER_TYPE_CODES,
    SIDE_CODES,
    net_price_field,
    price_field,
    price_text,
    read_whole,
    size_field,
    tags_named,
)
from gateway.fix.fields import Fields, Values
from pimex._wire import tags

_SIDES: Final = {code: side for side, code in SIDE_CODES.items()}
_TIMES_IN_FORCE: Final = {code: tif for tif, code in TIME_IN_FORCE_CODES.items()}
_ORDER_TYPES: Final = {code: order_type for order_type, code in ORDER_TYPE_CODES.items()}
_CROSSES: Final[dict[str, CrossKind]] = {
    "P": "pim",
    "S": "solicit",
    "F": "facilitate",
    "C": "customer",
    "Q": "qcc",
}

# An order with none of these tags has nothing to read but its terms.
_UNUSUAL: Final = INSTRUCTION_TAGS | echo.ECHOED_TAGS | {tags.AuctionID, tags.AuctionMechanism}
_CANCEL_TARGET: Final = tags_named("MsgType OrigClOrdID Symbol OrderID")
_NEW_TERMS: Final = tags_named("OrderQty OrdType Price")
_AMENDING: Final = echo.AMENDABLE_TAGS | {tags.AuctionMechanism}
_PRICING_TAGS: Final = tags_named("Side OrdType Price OrderQty TimeInForce CustomerOrFirm")


def read_order(exchange: Exchange, member: MemberConfig, message: Fields) -> NewOrder:
    values = message.values
    side, price, quantity, capacity, tif, away_maker, order_type = _read_terms(pick(values, _PRICING_TAGS))
    client_id, series = values[tags.ClOrdID], values.get(tags.Symbol, "")
    echoed, auction, block, asked = "", None, False, None
    if not _UNUSUAL.isdisjoint(values) or series not in exchange.directory.series:
        series = read_series(exchange.directory, values)
        echoed, auction, block = (
            echo.write_echoed(message, series),
            read_auction(exchange, values),
            _is_block(values),
        )
        preferred = "" if block or auction is not None else _preferred(exchange, member, series, values)
        asked = read_instructions(values, tif == FOK, preferred)
        capacity, away_maker = stated_capacity(values)
        capacity = capacity or usual_capacity(member.role, values)
    capacity = capacity or (CUSTOMER if member.role == EAM else MM)
    return NewOrder(
        member.id,
        client_id,
        series,
        side,
        price,
        quantity,
        capacity,
        tif,
        echoed,
        away_maker,
        auction,
        block,
        order_type,
        asked,
    )


def _preferred(exchange: Exchange, member: MemberConfig, symbol: str, values: Values) -> str:
    """ExecBroker preferences an order if it names another quoter of the class. Any other is only echoed."""
    name, series = values.get(tags.ExecBroker), exchange.directory.series.get(symbol)
    if name is None or name == member.id or series is None:
        return ""
    return name if name in exchange.directory.rules_of(series).quoters() else ""


@lru_cache(16_384)
def _read_terms(
    texts: tuple[str, ...],
) -> tuple[Side, int | None, int, Capacity | None, TimeInForce, bool, OrderType]:
    """Cached, since members send the same few prices and sizes all day."""
    values = {tag: text for tag, text in zip(_PRICING_TAGS, texts, strict=True) if text}
    price, tif, side = read_limit(values), read_time_in_force(values), read_side(values)
    quantity = size_field(values, tags.OrderQty)
    capacity, away_maker = stated_capacity(values)
    order_type = read_order_type(values)
    return side, price, quantity, capacity, tif, away_maker, order_type if order_type in STOPS else UNSTATED


def needs_target(exchange: Exchange, message: Fields) -> bool:
    """Whether reading this cancel or replace needs the order that it names."""
    msg_type, original_id, symbol, order_id = pick(message.values, _CANCEL_TARGET)
    term = not echo.INSTRUMENT_TAGS.isdisjoint(message.values)
    if msg_type == "AC" or not original_id or term or (symbol and symbol not in exchange.directory.series):
        return True
    if order_id:
        order = exchange.ledger.orders.get(read_whole(order_id) or 0)
        if order is None or order.client_id != original_id:
            return True
    if msg_type == "F":
        return False
    return not (_AMENDING.isdisjoint(message.values) and all(pick(message.values, _NEW_TERMS)))


def find_target(exchange: Exchange, member: str, client_id: str | None, order_id: str | None) -> Order | None:
    """A copy of the order that has or had this ClOrdID; or, if none is given, that has this OrderID."""
    account = exchange.ledger.account(member)
    order = account.trace(client_id) if client_id else account.find_by_id(read_whole(order_id or "") or 0)
    return order.__copy__() if order else None


def unknown_order(client_id: str | None, order_id: str | None) -> Refusal:
    name = f"ClOrdID {client_id[:128]}" if client_id else f"OrderID {(order_id or '')[:128]}"
    return Refusal("unknown-order", f"no order has {name}")


def read_cancel(exchange: Exchange, member: MemberConfig, message: Fields) -> Cancel:
    values = message.values
    client_id, side = values[tags.ClOrdID], optional_side(values)
    if needs_target(exchange, message):
        return Cancel(member.id, client_id, _target(exchange, member, values)[0], None, side)
    return Cancel(member.id, client_id, values[tags.OrigClOrdID], values.get(tags.Symbol), side)


def read_replace(exchange: Exchange, member: MemberConfig, message: Fields) -> Replace:
    """What it leaves out stays as the order has it."""
    values, needs_order = message.values, needs_target(exchange, message)
    tif = read_time_in_force(values) if tags.TimeInForce in values else None
    asked = read_instructions({tag: value for tag, value in values.items() if tag != tags.NoLegs})
    original_id, order, echoed = values.get(tags.OrigClOrdID, ""), None, None
    if needs_order:
        original_id, order = _target(exchange, member, values)
    if order is not None:
        account = values.get(tags.Account)
        if account and echo.read_echoed(order.echoed)[0].get(tags.Account, account) != account:
            raise Refusal("rule", "a replace cannot change Account (1)")
        if tags.AuctionMechanism in values and not order.auction:
            raise Refusal("rule", f"a replace cannot start an auction, as tag {tags.AuctionMechanism} asks")
        echoed = echo.amend_echoed(order.echoed, message)
    if needs_order:
        values = _standing_terms(order and own_terms(order), values) | values
    net = is_strategy(order.series) if order else values[tags.MsgType] == "AC"
    return Replace(
        member.id,
        values[tags.ClOrdID],
        original_id,
        read_limit(values, net),
        size_field(values, tags.OrderQty),
        read_strategy(message) if needs_order else values.get(tags.Symbol),
        optional_side(values),
        stated_capacity(values).capacity,
        tif,
        read_auction(exchange, values),
        echoed,
        read_order_type(values),
        asked,
    )


def _standing_terms(order: Order | None, request: Values) -> Values:
    """The order's size and price. If it is not live these are dummies, and the market will refuse."""
    price, quantity = (order.limit, order.quantity) if order else (1, 1)
    at_market, at_limit = "34" if order and order.order_type in STOPS else "12"
    if price is None:
        return {tags.OrderQty: str(quantity), tags.OrdType: at_limit if tags.Price in request else at_market}
    return {tags.OrderQty: str(quantity), tags.OrdType: at_limit, tags.Price: price_text(price)}


def _target(exchange: Exchange, member: MemberConfig, values: Values) -> tuple[str, Order | None]:
    """The ClOrdID that a cancel or replace means, and the order if it is live under that id."""
    original_id: str | None = values.get(tags.OrigClOrdID)
    order_id = values.get(tags.OrderID)
    order = find_target(exchange, member.id, original_id, order_id)
    if order is None:
        if original_id is None:
            raise unknown_order(original_id, order_id)
        return original_id, None
    if not order.leaves or original_id not in (None, order.client_id):
        return original_id or order.client_id, None
    disagree = original_id and order_id and read_whole(order_id) != order.id
    if disagree and find_target(exchange, member.id, None, order_id):
        raise Refusal("rule", "OrderID (37) and OrigClOrdID (41) name different orders")
    if not describes(values, exchange.directory.instrument(order.series)):
        raise Refusal("rule", "series and side must be those of the order")
    return order.client_id, order


def read_cross(exchange: Exchange, member: MemberConfig, message: Fields, strategy: str = "") -> Cross:
    values = message.values
    mechanism = _CROSSES.get(values.get(tags.AuctionMechanism, "P"))
    if mechanism is None:
        raise Refusal(
            "rule",
            "tag 9373 of a cross must be P (PIM), S (solicit), F (facilitate), C (customer) or Q (QCC)",
        )
    if tags.AuctionID in values:
        raise Refusal("rule", f"a cross cannot be a response, so it has no tag {tags.AuctionID}")
    price, tif = read_limit(values, bool(strategy)), read_time_in_force(values)
    whole = mechanism in ("solicit", "customer", "qcc")
    if tif not in (DAY, IOC) and not (tif == FOK and whole):
        raise Refusal("rule", "a cross lasts as long as its auction: TimeInForce (59) must be 0 or 3")
    series, sides = strategy or read_series(exchange.directory, values), []
    for entry in cross_sides(message):
        side = entry.values
        check_instructions(side)
        quantity, (capacity, away_maker) = size_field(side, tags.OrderQty), stated_capacity(side)
        capacity, echoed = capacity or usual_capacity(member.role, side), echo.write_echoed(entry, series)
        client_id, party = side[tags.ClOrdID], _party(entry)
        sides.append(CrossSide(client_id, read_side(side), quantity, capacity, echoed, away_maker, party))
    order_type = read_order_type(values) if read_order_type(values) in STOPS else UNSTATED
    return Cross(
        member.id, series, mechanism, price, tuple(sides), order_type, read_instructions(values, whole)
    )


def cross_sides(message: Fields) -> list[Fields]:
    """Each side as an order of its own, with the terms that all share."""
    legs = {tags.NoLegs: message.group(tags.NoLegs)} if message.group(tags.NoLegs) else {}
    return [Fields(message.values | side.values, side.groups | legs) for side in message.group(tags.NoSides)]


def _party(side: Fields) -> str:
    """Whom a side of a cross is for, which surveillance needs of a solicited one."""
    parties = [party.values[tags.PartyID] for party in side.group(tags.NoPartyIDs)]
    return [*parties, *side.only(tags.ClientID, tags.Account).values(), ""][0][:MAX_ID_LENGTH]


def read_side(values: Values) -> Side:
    side = _SIDES.get(values[tags.Side])
    if side is None:
        raise Refusal("rule", "Side (54) must be 1 (buy) or 2 (sell)")
    return side


def optional_side(values: Values) -> Side | None:
    return read_side(values) if tags.Side in values else None


def read_order_type(values: Values) -> OrderType:
    order_type = _ORDER_TYPES.get(values[tags.OrdType])
    if order_type is None:
        raise Refusal("rule", "OrdType (40) must be 1 (market), 2 (limit), 3 (stop) or 4 (stop limit)")
    return order_type


def read_limit(values: Values, net: bool = False) -> int | None:
    if tags.OrdType not in values:
        raise Refusal("rule", "OrdType (40) is required")
    if read_order_type(values) in AT_MARKET:
        return None
    return net_price_field(values, tags.Price) if net else price_field(values, tags.Price)


def read_time_in_force(values: Values) -> TimeInForce:
    tif = _TIMES_IN_FORCE.get(values.get(tags.TimeInForce, "0"))
    if tif is None:
        raise Refusal(
            "rule",
            "TimeInForce (59) must be 0 (day), 1 (GTC), 2 (opening), 3 (IOC), 4 (FOK) or 6 (till a date)",
        )
    return tif


def read_auction(exchange: Exchange, values: Values) -> int | None:
    if tags.AuctionID not in values:
        return None
    auction = read_whole(values[tags.AuctionID])
    if auction is None:
        raise Refusal("rule", "there is no such auction: tag 9370 takes tag 278 of its broadcast")
    # Nasdaq's feeds have no room for the partition's part of an id.
    return auction + exchange.directory.listing.first_id - 1 if auction < 2**32 else auction


def _is_block(values: Values) -> bool:
    if values.get(tags.AuctionMechanism, "B") != "B":
        raise Refusal("rule", "tag 9373 of a single order must be B (block); a cross is a message s")
    return tags.AuctionMechanism in values
