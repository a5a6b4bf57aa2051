"""Amex Auto-Ex: which orders trade at once, and at what price. Who is next on the wheel is left out."""

from tests.exchange.model.interest import OTHER
from tests.exchange.model.phlx import Floor


class Amex(Floor):
    tick = 1

    def enter(self, order):
        side = OTHER[order.side]
        quote, size = self.shown(side)
        price = quote + (2 if side == "buy" else -2)
        bid, ask = self.best_here("buy"), self.best_here("sell")
        if (
            self.marketable(order)
            and order.size % 100 == 0
            and order.size <= 2000
            and order.capacity != "mm"
            and not order.away_maker
            and self.best_away("buy") <= price <= (self.best_away("sell") or price)
            and size > 100
            and bid
            and ask
            and 4 < ask - bid < 100
        ):
            self.fill(order, price, order.size)
        self.queue_or_dispose(order)
