"""Busts and price adjustments. They change what orders have filled, and return nothing to the book."""

from typing import Final

from msgspec.structs import replace

from exchange import commands
from exchange.events import Corrected
from exchange.ledger import Ledger
from exchange.order import Order
from exchange.prices import format_price
from exchange.terms import MAX_PRICE, QUOTE, Refusal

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
            standing.append(replace(trade, price=price))
        for trade in standing:
            self._prices.put(str(trade.id), _BUSTED if command.price is None else command.price)
            quantity = trade.quantity if command.price is None else 0
            value = (trade.price - (command.price or 0)) * trade.quantity
            incoming, resting = (
                self.take_back(each, quantity, value) for each in (trade.incoming, trade.resting)
            )
            self._ledger.events.append(Corrected(self._ledger.now, trade, command.price, incoming, resting))

    def take_back(self, traded: Order, quantity: int, value: int) -> Order:
        """Lowers the fills of the order that `traded` is a copy of, and returns a new copy."""
        ledger, account = self._ledger, self._ledger.accounts.get(traded.member)
        live = ledger.orders.get(traded.id)
        remembered = (
            None if live or account is None or traded.kind == QUOTE else account.trace(traded.client_id)
        )
        if remembered is not None and remembered.id != traded.id:  # the ClOrdID has been used again
            remembered = None
        order = live or remembered or replace(traded, leaves=0)
        order.filled -= quantity
        order.value -= value
        if not order.leaves and order.filled < order.quantity:
            order.ended = order.ended or "cancelled"
        if live is not None:
            ledger.changed[order.id] = order
        elif remembered is not None and account is not None:
            account.use(order.client_id, order)
        return order.__copy__()
