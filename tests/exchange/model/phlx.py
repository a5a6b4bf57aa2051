"""Phlx XL: one price at a time, a manual queue, locked quotes and the specialist's last contract."""

from tests.exchange.model.book import Book
from tests.exchange.model.interest import OTHER, having, is_lead, require


class Floor(Book):
    """What Phlx and Amex share: the allocation and the manual queue."""

    def allocate(self, order, here, price):
        self.oldest_first(order, having(here, "customer"), price)
        rivals = [each for each in having(here, "mm") if not is_lead(each)]
        self.leads_share(order, here, rivals, price)
        self.pro_rata(order, rivals, price)
        self.pro_rata(order, having(here, "bd", "firm"), price)
        self.oldest_first(order, filter(is_lead, here), price)

    def allocate_by_hand(self, order, here, price):
        self.oldest_first(order, having(here, "customer"), price)
        self.pro_rata(order, having(here, "bd"), price)
        self.pro_rata(order, having(here, "firm"), price)
        self.allocate(order, here, price)

    def queue_or_dispose(self, order):
        links = self.may_link(order) and not self.prices_open_to(order)
        if order.size and order.tif in ("day", "gtc") and self.marketable(order) and not links:
            order.routed = False
            self.held.append(order)
            self.outcome.held.add((order.name, "manual"))
            self.later(1000, order, lambda: self.stand_in(order))
        else:
            self.dispose(order)

    def stand_in(self, order):
        self.take_out(order)
        order.age = next(self.ages)
        self.sweep(order, self.prices_open_to(order), self.allocate_by_hand)
        self.dispose(order)


class Phlx(Floor):
    def __init__(self, now, linkage=False):
        super().__init__(now, linkage)
        self.last_price = {}  # the specialist's, by side
        self.traded = set()  # the sides on which a quote has just traded
        self.token = {}  # side: the one contract shown
        self.counting = {}  # locked quote: the price that its member gave it

    def check_order(self, member, price, size):
        super().check_order(member, price, size)
        require(size <= 5000 and ((size >= 10 and price) or not member.startswith("ROT")))

    def check_quote(self, entry):
        super().check_quote(entry)
        require(not 0 < entry.bid_size < 10 and not 0 < entry.ask_size < 10)

    def fill(self, order, price, size):
        super().fill(order, price, size)
        if size and order.kind == "quote":
            self.traded.add(order.side)

    def enter(self, order):
        self.sweep(order, self.prices_open_to(order)[:1], self.allocate)
        self.queue_or_dispose(order)

    def pull(self, member):
        super().pull(member)
        if member == "LEAD":
            self.last_price.clear()

    def quote(self, member, entry):
        super().pull(member)
        for side, price, size in (("buy", entry.bid, entry.bid_size), ("sell", entry.ask, entry.ask_size)):
            if size and side in self.token:
                self.cancel(self.token.pop(side))
            if size and member == "LEAD":
                self.last_price[side] = price
        self.enter_sides(member, entry)

    def enter_quote(self, quote):
        side = OTHER[quote.side]
        if not 0 < self.national("sell") < self.national("buy"):
            for price in self.prices_open_to(quote)[:1]:
                self.book_sweep(quote, self.booked(side, price), price)
        if self.locks(quote):
            self.counting[quote], quote.price = quote.price, self.best_here(side)
            self.resting.append(quote)
            self.later(1000, quote, lambda: self.count_out(quote))
        else:
            self.dispose(quote)

    def booked(self, side, price):
        return [each for each in self.on(side, price) if each.kind == "order"]

    def book_sweep(self, quote, orders, price):
        self.allocate(quote, orders, price)

    def locks(self, quote):
        return quote.size and self.reaches(quote, self.best_here(OTHER[quote.side]))

    def count_out(self, quote):
        del self.counting[quote]
        self.sweep(quote, self.prices_open_to(quote)[:1], self.allocate)
        if self.reaches_away(quote):
            self.cancel(quote)

    def stop_trading(self, status):
        for quote, own_price in self.counting.items():
            self.take_out(quote)
            quote.price = own_price
            self.waiting.append(quote)
        self.counting.clear()
        super().stop_trading(status)

    def settle(self):
        while unlocked := [quote for quote in self.counting if not self.locks(quote)]:
            quote, own_price = unlocked[0], self.counting.pop(unlocked[0])
            self.forget(quote)
            if quote.size and quote.price != own_price:
                self.take_out(quote)
                quote.price, quote.age = own_price, next(self.ages)
                self.enter_quote(quote)
            elif self.reaches_away(quote):
                self.cancel(quote)
        for side in sorted(self.traded & self.last_price.keys() - {each.side for each in self.quotes()}):
            token = self.quote_side("LEAD", side, self.last_price[side], 1)
            if not self.marketable(token):
                self.resting.append(token)
                self.token[side] = token
        self.traded.clear()
