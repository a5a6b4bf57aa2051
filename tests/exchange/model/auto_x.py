"""Phlx without streaming: the specialist's quote stands for the wheel, whose own fills are left out."""

from dataclasses import replace

from tests.exchange.model.interest import MS, OTHER, is_lead, require, total
from tests.exchange.model.phlx import Phlx

DISENGAGE_SIZE = 60


class AutoX(Phlx):
    def __init__(self, now, linkage=False):
        super().__init__(now, linkage)
        self.executions, self.off_until = [], 0

    def quote(self, member, entry):
        require(member == "LEAD")
        super().quote(member, entry)

    def engaged(self):
        return self.now >= self.off_until

    def count(self, contracts):
        if contracts:
            self.executions.append((self.now, contracts))
            if sum(size for time, size in self.executions if time > self.now - 15_000 * MS) > DISENGAGE_SIZE:
                self.executions, self.off_until = [], self.now + 30_000 * MS

    def enter(self, order):
        side = OTHER[order.side]
        for price in self.prices_open_to(order)[:1]:
            eligible = self.engaged() and order.capacity != "mm"
            booked = self.booked(side, price)
            quoted = order.size if eligible and any(map(is_lead, self.on(side, price))) else 0
            if order.tif != "fok" or total(booked) + quoted >= order.size:
                self.allocate(order, booked, price)
                self.count(min(order.size, quoted))
                self.fill(order, price, min(order.size, quoted))
        self.queue_or_dispose(order)

    def unlock(self, quotes, price):
        for quote in quotes:
            self.book_sweep(quote, self.booked(OTHER[quote.side], price), price)

    def book_sweep(self, quote, orders, price):
        """The orders trade with the wheel, and the quote only loses the size."""
        if not self.engaged():
            return
        for_the_wheel = replace(quote, name="wheel", kind="wheel")
        self.allocate(for_the_wheel, orders, price)
        self.count(self.outcome.fills.pop(("wheel", price), 0))
        quote.size = for_the_wheel.size
