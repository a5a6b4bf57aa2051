"""Busts and price adjustments. They change what orders have filled, and return nothing to the book."""

from typing import Final

from msgspec.structs import replace

from exchange import commands
from exchange.events import Corrected, LegFill, SpreadCorrected, SpreadTrade, Trade
from exchange.instruments import strategy_of
from exchange.ledger import Ledger
from exchange.order import Order
from exchange.prices import format_price
from exchange.spreads.terms import add_leg_values, net_price
from exchange.terms import LEG, MAX_PRICE, QUOTE, Refusal

_BUSTED: Final = 0


class Corrections:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._prices = ledger.tables.open("corrections", int)  # by the id of one of today's trades

    def forget(self) -> None:
        self._prices.clear()

    def price_of(self, trade_id: int, made_at: int) -> int | None:
        """As it now stands; None once it is busted."""
        price = self._prices.get(str(trade_id))
        return made_at if price is None else price or None

    def correct(self, command: commands.Correct) -> None:
        if command.price is not None and not 0 < command.price <= MAX_PRICE:
            raise Refusal("price", f"price must be from 0.01 to {format_price(MAX_PRICE)}")
        standing = []
        for trade in command.trades:
            price = self.price_of(trade.id, trade.price)
            if price is None:
                raise Refusal("too-late", f"trade {trade.id} has been busted")
            if price == command.price:
                raise Refusal("price", f"trade {trade.id} is at {format_price(price)} already")
            standing.append(_at(trade, price))
        if command.spread is not None:
            self._correct_spread(command.spread, command.trades, command.price)
        for trade in standing:
            self._prices.put(str(trade.id), _BUSTED if command.price is None else command.price)
            quantity = trade.quantity if command.price is None else 0
            value = (trade.price - (command.price or 0)) * trade.quantity
            incoming, resting = (
                each if each.kind == LEG else self._lower(self._find(each), quantity, value)
                for each in (trade.incoming, trade.resting)
            )
            self._ledger.events.append(Corrected(self._ledger.now, trade, command.price, incoming, resting))

    def _correct_spread(self, spread: SpreadTrade, trades: tuple[Trade, ...], price: int | None) -> None:
        """A bust takes every leg. An adjustment takes one leg, and so moves the net price."""
        strategy, chosen = strategy_of(spread.series), {trade.id for trade in trades}
        legs = tuple(LegFill(leg.id, self.price_of(leg.id, leg.price) or 0) for leg in spread.legs)
        old = [leg.price for leg in legs]
        new = [price or 0 if leg.id in chosen else leg.price for leg in legs]
        spread = replace(spread, legs=legs, price=net_price(strategy, old))
        value = (spread.price - net_price(strategy, new)) * spread.quantity
        moves, orders = [now - was for now, was in zip(new, old, strict=True)], []
        for traded in filter(None, (spread.incoming, spread.resting)):
            order = self._find(traded)
            add_leg_values(order, moves, spread.quantity)
            orders.append(self._lower(order, spread.quantity if price is None else 0, value))
        prices = None if price is None else tuple(new)
        self._ledger.events.append(SpreadCorrected(self._ledger.now, spread, prices, tuple(orders)))

    def _find(self, traded: Order) -> Order:
        """The live order, what is remembered of it, or else a stand-in, as for a quote that has gone."""
        return self._ledger.orders.get(traded.id) or self._remembered(traded) or replace(traded, leaves=0)

    def _remembered(self, order: Order) -> Order | None:
        account = self._ledger.accounts.get(order.member)
        found = None if account is None or order.kind == QUOTE else account.trace(order.client_id)
        return found if found and found.id == order.id else None  # the ClOrdID may have been used again

    def _lower(self, order: Order, quantity: int, value: int) -> Order:
        """Takes this much off the order's fills, and returns a copy for the event."""
        order.filled -= quantity
        order.value -= value
        if not order.leaves and order.filled < order.quantity:
            order.ended = order.ended or "cancelled"
        if order.id in self._ledger.orders:
            self._ledger.changed[order.id] = order
        elif self._remembered(order):
            self._ledger.accounts[order.member].use(order.client_id, order)
        return order.__copy__()


def _at(trade: Trade, price: int) -> Trade:
    """As it stands after any adjustments. Its copies of the orders are all that is left of a quote."""
    if price == trade.price:
        return trade
    more = (price - trade.price) * trade.quantity
    incoming, resting = (replace(each, value=each.value + more) for each in (trade.incoming, trade.resting))
    return replace(trade, price=price, incoming=incoming, resting=resting)
