"""A strategy has one book, so an order for its reverse is kept as the opposite order at the opposite price.

These give such an order back as its member put it, and as it bears on one leg.
"""

from msgspec.structs import replace

from exchange.instruments import Strategy, strategy_of
from exchange.order import Order
from exchange.terms import BUY, LEG, OPPOSITE, SELL, Side


def is_reversed(order: Order) -> bool:
    return order.instructions is not None and order.instructions.reverse


def own_price(order: Order, price: int) -> int:
    """From the book's terms to the order's, or back."""
    return -price if is_reversed(order) else price


def own_terms(order: Order) -> Order:
    if not is_reversed(order):
        return order
    symbol = Strategy(tuple((leg, -ratio) for leg, ratio in strategy_of(order.series).legs)).symbol
    return replace(order, series=symbol, side=OPPOSITE[order.side], price=-order.price, value=-order.value)


def leg_side(side: Side, ratio: int) -> Side:
    return BUY if (side == BUY) == (ratio > 0) else SELL


def leg_of(order: Order, index: int) -> Order:
    """A stand-in with the leg's series, side and sizes in contracts. Its price is still the net limit."""
    contract, ratio = strategy_of(order.series).legs[index]
    size = abs(ratio)
    return replace(
        order,
        series=contract.symbol,
        side=leg_side(order.side, ratio),
        price=own_price(order, order.price),
        quantity=order.quantity * size,
        leaves=order.leaves * size,
        filled=order.filled * size,
        value=order.leg_values[index] if order.leg_values else 0,
        kind=LEG,
        leg_values=(),
    )


def add_leg_values(order: Order, prices: list[int], units: int) -> None:
    legs = strategy_of(order.series).legs
    before = order.leg_values or (0,) * len(legs)
    order.leg_values = tuple(
        value + price * abs(ratio) * units
        for value, price, (_, ratio) in zip(before, prices, legs, strict=True)
    )


def net_price(strategy: Strategy, prices: list[int]) -> int:
    return sum(ratio * price for (_, ratio), price in zip(strategy.legs, prices, strict=True))


def is_protected(order: Order) -> bool:
    """Whether its legs may not trade through away markets."""
    return order.instructions is not None and order.instructions.no_trade_through


def turn_of(protected: bool) -> str:
    """The queue that it joins at its price."""
    return "protected" if protected else "spread"
