"""Phlx XL: one price at a time, a manual queue, locked quotes and the specialist's last contract."""

from tests.exchange.model.book import Book
from tests.exchange.model.interest import OTHER, Interest, having, is_lead, require, total


class Floor(Book):
    """What Phlx and Amex share: the allocation and the manual queue."""

    def allocate(self, order, here, price):
        self.oldest_first(order, having(here, "customer"), price)
        rivals = [each for each in having(here, "mm") if not is_lead(each)]
        self.leads_share(order, here, {each.member for each in rivals} - {"LEAD"}, price)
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
        self.lock = None  # its price

    def check_order(self, member, price, size):
        super().check_order(member, price, size)
        require(size <= 5000 and ((size >= 10 and price) or not member.startswith(("ROT", "MM"))))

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
        if not self.crossed():
            for price in self.prices_open_to(quote)[:1]:
                self.book_sweep(quote, self.booked(side, price), price)
        if self.locks(quote):
            self.counting[quote], quote.price = quote.price, self.best_here(side)
            self.resting.append(quote)
        else:
            self.dispose(quote)

    def booked(self, side, price):
        return [each for each in self.on(side, price) if each.kind == "order"]

    def book_sweep(self, quote, orders, price):
        self.allocate(quote, orders, price)

    def locks(self, quote):
        return quote.size and self.reaches(quote, self.best_here(OTHER[quote.side]))

    def crossed(self):
        return 0 < self.national("sell") < self.national("buy")

    def count_out(self):
        quotes, price = list(self.counting), self.best_here("buy")
        self.counting, self.lock = {}, None
        if not self.crossed():
            self.unlock(quotes, price)
        for quote in [quote for quote in quotes if self.locks(quote) or self.reaches_away(quote)]:
            self.cancel(quote)

    def unlock(self, quotes, price):
        sides = {side: self.on(side, price) for side in OTHER}
        volume = min(map(total, sides.values()))
        entered = {side: sum(each.size + each.filled for each in here) for side, here in sides.items()}
        for side, here in sides.items():
            other = Interest(
                "lock", "", OTHER[side], price, volume, "", 0, filled=entered[OTHER[side]] - volume
            )
            self.allocate(other, here, price)
        del self.outcome.fills["lock", price]

    def keep_time(self):
        earlier, self.lock = self.lock, self.best_here("buy") if self.counting else None
        if self.lock != earlier:
            self.forget(self)
            if self.lock:
                self.later(1000, self, self.count_out)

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
            if quote.size and quote.price != own_price:
                self.take_out(quote)
                quote.price, quote.age = own_price, next(self.ages)
                self.enter_quote(quote)
            elif self.reaches_away(quote):
                self.cancel(quote)
        self.keep_time()
        for side in sorted(self.traded & self.last_price.keys() - {each.side for each in self.quotes()}):
            token = self.quote_side("LEAD", side, self.last_price[side], 1)
            if not self.marketable(token):
                self.resting.append(token)
                self.token[side] = token
        self.traded.clear()
