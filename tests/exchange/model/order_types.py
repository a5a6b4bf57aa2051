"""Today's order types, over either rulebook that has them."""

from exchange.instructions import NONE
from tests.exchange.model.book import Book
from tests.exchange.model.interest import OTHER, Interest, better, ceiling, having, is_lead, require, total
from tests.exchange.model.nasdaq_auctions import NasdaqAuctions


class OrderTypes(Book):
    def __init__(self, now, linkage=False):
        super().__init__(now, linkage)
        self.stops, self.traded, self.preferred_at = [], [], None

    def live(self):
        return super().live() + self.stops

    def take_out(self, order):
        super().take_out(order)
        self.stops = [each for each in self.stops if each is not order]

    def shown(self, side):
        price, size = super().shown(side)
        return price, size - sum(each.hidden for each in self.on(side, price))

    # Entering

    def new_order(self, new):
        order, asked = self.interest(new), new.instructions or NONE
        order.asked, is_open, is_stop = asked, self.status == "open", asked.stop_price is not None
        self.check_order(new.member, order.price, new.quantity)
        require(is_open or new.tif not in ("ioc", "fok"))
        require(new.tif != "opg" or not (is_open or is_stop))
        require(asked.show is None or order.price)
        require(not asked.iso or (order.price and not is_stop and asked.show is None))
        require(not asked.all_or_none or new.tif in ("ioc", "fok"))
        require(not asked.post_only or (order.price and not is_stop and new.tif == "day" and is_open))
        order.tif = "fok" if asked.all_or_none else "gtc" if new.tif == "gtd" else new.tif
        if is_stop:
            self.check_stop(order)
            self.stops.append(order)
        else:
            self.arrive(order)

    def check_stop(self, order):
        best = self.best_here(order.side)
        require(not best or better(order.side, order.asked.stop_price, best))

    def replace(self, order, new):
        waits, size = order in self.stops, new.quantity - order.filled
        if size > 0:
            require(new.price or not (order.asked.iso or order.asked.show or order.asked.post_only))
            if waits:
                require(self.status == "open" or order.tif not in ("ioc", "fok"))
                self.check_stop(order)
        if size > 0 and waits:
            self.check_order(order.member, new.price, size)
            if new.price != order.price or size >= order.size:
                order.age = next(self.ages)
            order.name, order.price, order.size = new.client_id, new.price, size
            return
        order.hidden = max(0, order.hidden - (order.size - size)) if self.lowers(order, new) else order.hidden
        super().replace(order, new)

    def lowers(self, order, new):
        return (
            self.status != "closed" and new.price == order.price and new.quantity - order.filled < order.size
        )

    def reenter(self, order):
        order.hidden = 0
        super().reenter(order)

    def arrive(self, order):
        if order.tif == "opg":
            self.waiting.append(order)
        else:
            super().arrive(order)
        if order.asked.show and order.size:
            order.hidden = max(0, order.size - order.asked.show)

    def enter(self, order):
        side = OTHER[order.side]
        if order.asked.post_only and self.marketable(order):
            opposite = self.best_here(side) if order.asked.iso else self.national(side)
            while order.asked.post_only == "reprice" and order.accepts(opposite):
                order.price += self.tick if side == "buy" else -self.tick
        if order.asked.post_only and self.marketable(order):
            self.cancel(order)
            return
        self.preferred_at = self.best_here(side)
        super().enter(order)
        self.preferred_at = None

    def marketable(self, order):
        if order.asked.iso:
            return self.reaches(order, self.best_here(OTHER[order.side]))
        return super().marketable(order)

    def prices_open_to(self, order):
        away, self.away = self.away, {} if order.asked.iso else self.away
        prices, self.away = super().prices_open_to(order), away
        return prices

    # Trading

    def fill(self, order, price, size):
        super().fill(order, price, size)
        self.traded += [price] * bool(size)

    def allocate(self, order, here, price):
        for each in here:
            each.size -= each.hidden
        self.allocate_shown(order, [each for each in here if each.size], price)
        claims = {
            Interest(each.name, each.member, each.side, price, each.hidden, each.capacity, each.age): each
            for each in here
        }
        self.allocate_hidden(order, list(claims), price)
        for claim, each in claims.items():
            each.hidden, each.size, each.filled = (
                claim.size,
                each.size + claim.size,
                each.filled + claim.filled,
            )

    def allocate_shown(self, order, here, price):
        super().allocate(order, here, price)

    def allocate_hidden(self, order, claims, price):
        self.oldest_first(order, claims, price)

    # Once a command is done

    def settle(self):
        triggered = self.tidy()
        while triggered:
            turn, triggered = sorted(triggered, key=lambda each: each.age), []
            for stop in turn:
                self.reenter(stop)
                triggered += self.tidy()

    def tidy(self):
        """Refills reserve orders, and returns the stops that are now triggered."""
        for order in sorted(self.resting, key=lambda each: each.age):
            if order.size and order.size == order.hidden:
                order.age, order.hidden = next(self.ages), max(0, order.size - order.asked.show)
        traded, self.traded = self.traded, []
        triggered = [
            stop
            for stop in self.stops
            for prices in [filter(None, (*traded, self.best_here(stop.side)))]
            if self.status == "open" and any(not better(stop.side, stop.asked.stop_price, p) for p in prices)
        ]
        self.stops = [each for each in self.stops if each not in triggered]
        return triggered

    def stop_trading(self, status):
        for order in self.live():
            if order.asked.post_only and status != "closed":
                self.cancel(order)
        super().stop_trading(status)

    def call(self, everything):
        super().call(everything)
        for order in everything:
            if order.tif == "opg":
                self.cancel(order)


class NasdaqOrderTypes(OrderTypes, NasdaqAuctions):
    def allocate_shown(self, order, here, price):
        quotes = [each for each in here if (each.kind, each.member) == ("quote", order.asked.preferred)]
        if not quotes or price != self.preferred_at:
            super().allocate_shown(order, here, price)
            return
        [quote], others = quotes, having(here, "bd", "firm", "mm")
        self.oldest_first(order, having(here, "customer"), price)
        rivals, share = [each for each in others if each is not quote], order.size
        if rivals and not (is_lead(quote) and order.size + order.filled <= 5):
            percent = 60 if len(rivals) == 1 else 40
            share = max(ceiling(order.size * quote.size, total(others)), ceiling(order.size * percent, 100))
        self.trade(order, quote, price, share)
        self.pro_rata(order, rivals, price)
        self.trade(order, quote, price, order.size)

    def allocate_hidden(self, order, claims, price):
        self.oldest_first(order, having(claims, "customer"), price)
        self.pro_rata(order, having(claims, "bd", "firm", "mm"), price)
