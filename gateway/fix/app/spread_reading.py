"""Spreads (AB, AC and As) as commands. The market judges the strategy, so only its form is checked here."""

from typing import Final

from msgspec.structs import replace

from exchange.commands import Cross, NewOrder
from exchange.instruments import parse_legs
from exchange.market import Exchange
from exchange.terms import FOK, Refusal
from gateway.config.model import MemberConfig
from gateway.fix.app import order_reading as single
from gateway.fix.app.capacity import stated_capacity, usual_capacity
from gateway.fix.app.instructions import read_instructions
from gateway.fix.app.instruments import read_strategy
from gateway.fix.dialect import echo
from gateway.fix.dialect.values import SIDE_CODES, size_field
from gateway.fix.fields import Fields
from pimex._wire import tags

_NOT_THE_SPREADS: Final = echo.INSTRUMENT_TAGS | {tags.Symbol, tags.NoLegs}


def read_spread(exchange: Exchange, member: MemberConfig, message: Fields) -> NewOrder:
    strategy, legs = _legs(message)
    message = _without_instrument(message)
    values = {tags.Side: SIDE_CODES["buy"]} | message.values
    if tags.AuctionMechanism in values:
        raise Refusal("rule", "a spread takes no tag 9373: ask for exposure with 9202=A, or send a PIM as As")
    tif, (capacity, away_maker) = single.read_time_in_force(values), stated_capacity(values)
    return NewOrder(
        *(member.id, values[tags.ClOrdID], strategy, single.read_side(values)),
        single.read_limit(values, net=True),
        size_field(values, tags.OrderQty),
        capacity or usual_capacity(member.role, values),
        tif,
        legs + echo.write_echoed(message, ""),
        away_maker,
        single.read_auction(exchange, values),
        order_type=single.read_order_type(values),
        instructions=read_instructions(values, tif == FOK),
    )


def read_spread_cross(exchange: Exchange, member: MemberConfig, message: Fields) -> Cross:
    strategy, legs = _legs(message)
    cross = single.read_cross(exchange, member, _without_instrument(message), strategy)
    return replace(cross, sides=tuple(replace(side, echoed=legs + side.echoed) for side in cross.sides))


def _legs(message: Fields) -> tuple[str, str]:
    """The strategy as the member put it, and what its reports must give back of each leg."""
    strategy = read_strategy(message)
    if strategy is None:
        raise Refusal("rule", "a spread needs its legs, in NoLegs (555)")
    given = zip(parse_legs(strategy), message.group(tags.NoLegs), strict=False)
    return strategy, echo.write_leg_references({symbol: leg.values for (symbol, _), leg in given})


def _without_instrument(message: Fields) -> Fields:
    """Its reports name the class and each leg, whatever it said beside the legs."""
    return Fields(
        {tag: each for tag, each in message.values.items() if tag not in _NOT_THE_SPREADS}, message.groups
    )
