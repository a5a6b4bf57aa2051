"""The specialist's manual queue: marketable orders that could not trade automatically."""

from exchange.commands import WorkManual
from exchange.floor.allocation import manual_shares
from exchange.floor.wheel import principal
from exchange.order import Order
from exchange.prices import format_price, outbids, reaches
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import FOK, IOC, MANUAL, MAX_PRICE, Refusal


class ManualQueue:
    def __init__(self, rules: Rulebook, stand_in_ms: int) -> None:
        self._rules = rules
        self._stand_in_ms = stand_in_ms

    def add(self, series: Series, order: Order, reason: str) -> None:
        facing = series.facing(order.side)
        away_is_better = facing.national != facing.price and series.locks_away(order)
        if order.tif in (IOC, FOK):
            series.cancel(order, f"cannot trade at once: {reason}")
        elif not (away_is_better and self._rules.linkage.hold(series, order)):
            series.hold(order, MANUAL, reason)
            if self._stand_in_ms:
                series.ledger.start_timer(series.symbol, MANUAL, str(order.id), self._stand_in_ms)

    def forget(self, series: Series, order: Order) -> None:
        series.ledger.timers.stop(series.symbol, MANUAL, str(order.id))

    def stand_in(self, series: Series, order: Order) -> None:
        """Trades price by price within the order's limit and the away markets, and deals with the rest."""
        series.renew(order)
        self._trade_with_book(series, order, series.limit_of(order), order.leaves)
        if order.leaves:
            self._rules.leave(series, order)

    def work(self, series: Series, order: Order, command: WorkManual) -> None:
        if order.location != MANUAL:
            raise Refusal("unknown-order", f"order {order.id} is not in the manual queue")
        if command.action == "cancel":
            series.cancel(order, "cancelled by the specialist")
        elif command.action == "release":
            series.renew(order)
            self._rules.enter(series, order)
        elif command.price is None and command.quantity is None:
            self.stand_in(series, order)
        else:
            self._execute_part(series, order, command.price, command.quantity)

    def _execute_part(self, series: Series, order: Order, price: int | None, quantity: int | None) -> None:
        """The remainder stays queued. At a named price the specialist takes what the book does not."""
        quantity = order.leaves if quantity is None else quantity
        if not 0 < quantity <= order.leaves:
            raise Refusal("size", f"quantity must be from 1 to the order's unfilled {order.leaves}")
        if price is not None:
            self._check_price(series, order, price)
        left = self._trade_with_book(series, order, price or series.limit_of(order), quantity)
        if price is not None and left:
            specialist = principal(series, self._rules.lead, order, price, left, "MANUAL")
            series.trade(order, [(specialist, left, "specialist as principal")], price, "manual")

    def _check_price(self, series: Series, order: Order, price: int) -> None:
        if not 0 < price <= MAX_PRICE:
            raise Refusal("price", f"price must be from 0.01 to {format_price(MAX_PRICE)}")
        self._rules.check_tick(price)
        if not reaches(order.side, series.limit_of(order), price):
            raise Refusal("price", "that price is beyond the order's limit or a better away market")
        national = series.own(order.side).national
        if national is not None and outbids(order.side, national, price):
            raise Refusal("price", f"that price would trade through the NBBO at {format_price(national)}")
        if not self._rules.lead or self._rules.lead in series.ledger.killed:
            raise Refusal("not-allowed", "the class has no specialist who may trade")
        if self._rules.shielded(order) == self._rules.lead:
            raise Refusal("not-allowed", "the specialist may not take its own order (prevent_self_trade)")

    def _trade_with_book(self, series: Series, order: Order, limit: int | None, quantity: int) -> int:
        """Returns how much of `quantity` is left."""
        facing, small = series.facing(order.side), order.quantity <= self._rules.settings.small_order
        while quantity and (level := facing.best) is not None and reaches(order.side, limit, level.price):
            if self._rules.clear_own_interest(series, order, level):
                traded = min(quantity, level.size)
                series.trade(order, manual_shares(level, traded, small), level.price, "manual")
                quantity -= traded
        return quantity
