"""A slow, plain second statement of the rules, for one series: lists, sorts and nothing cached.

This file is what every rulebook shares, and as it stands it is price-time. It takes the core's commands and
shares none of its logic. Orders are known by their ClOrdID, and quote sides as "MEMBER.side".
"""

from itertools import count

from exchange import commands as c
from tests.exchange.model.interest import (
    MS,
    OTHER,
    Interest,
    Outcome,
    Refused,
    best,
    best_first,
    better,
    ceiling,
    having,
    is_lead,
    require,
    total,
)


class Book:
    tick = 5  # the streams stay under 3.00

    def __init__(self, now, linkage=False):
        self.now, self.linkage, self.ages = now, linkage, count()
        self.resting, self.held, self.timers = [], [], []
        self.away, self.excluded = {}, set()  # (market, side): [price, size]
        self.status, self.waiting = "open", []  # for the opening
        self.outcome = Outcome()

    def apply(self, now, command):
        self.outcome = Outcome()
        while due := [timer for timer in self.timers if timer[0] <= now]:
            self.now, _, _, action = timer = min(due)
            self.timers.remove(timer)
            action()
            self.settle()
        self.now = now
        try:
            self.obey(command)
        except Refused:
            self.outcome.refused = True
        self.settle()
        self.outcome.top = (*self.shown("buy"), *self.shown("sell"))
        return self.outcome

    def obey(self, command):
        match command:
            case c.NewOrder():
                self.new_order(command)
            case c.Cancel():
                self.request_cancel(self.find(command.original_id))
            case c.Replace():
                self.replace(self.find(command.original_id), command)
            case c.Quotes(member, [entry]):
                self.check_quote(entry)
                self.quote(member, entry)
            case c.CancelQuotes(member):
                self.pull(member)
            case c.SetAway(market, [quote]):
                self.away[market, "buy"] = [quote.bid, quote.bid_size]
                self.away[market, "sell"] = [quote.ask, quote.ask_size]
            case c.SetAwayMarket(market, excluded):
                require((market, "buy") in self.away)
                self.excluded = self.excluded | {market} if excluded else self.excluded - {market}
            case c.SetStatus(_, "open"):
                self.open()
            case c.SetStatus(_, status):
                self.stop_trading(status)
            case c.Cross():
                self.cross(command)

    def settle(self):
        """Whatever a rulebook does once a command or a timer has finished."""

    def later(self, ms, owner, action):
        self.timers.append((self.now + ms * MS, next(self.ages), owner, action))

    def forget(self, owner):
        self.timers = [timer for timer in self.timers if timer[2] is not owner]

    # Prices

    def on(self, side, price=None):
        return [
            each for each in self.resting if each.side == side and each.size and price in (None, each.price)
        ]

    def best_here(self, side):
        return best(side, [each.price for each in self.on(side)])

    def shown(self, side):
        return self.best_here(side), total(self.on(side, self.best_here(side)))

    def away_quotes(self, side):
        return {
            market: quote
            for (market, its_side), quote in self.away.items()
            if its_side == side and quote[1] and market not in self.excluded
        }

    def best_away(self, side):
        return best(side, [price for price, _ in self.away_quotes(side).values()])

    def national(self, side):
        return best(side, [price for price in (self.best_here(side), self.best_away(side)) if price])

    def reaches(self, order, price):
        return bool(price) and order.accepts(price)

    def marketable(self, order):
        return not order.price or self.reaches(order, self.national(OTHER[order.side]))

    def reaches_away(self, order):
        return self.reaches(order, self.best_away(OTHER[order.side]))

    def prices_open_to(self, order):
        """This book's, best first, within the order's limit and no worse than an away market's."""
        side = OTHER[order.side]
        away = self.best_away(side)
        prices = best_first(side, [each.price for each in self.on(side)])
        return [
            price for price in prices if order.accepts(price) and not (away and better(side, away, price))
        ]

    def check_tick(self, price):
        require(price % self.tick == 0)

    # Sharing out

    def fill(self, order, price, size):
        if size:
            order.size -= size
            order.filled += size
            self.outcome.fills[order.name, price] += size

    def trade(self, order, other, price, most):
        size = min(most, order.size, other.size)
        self.fill(order, price, size)
        self.fill(other, price, size)

    def oldest_first(self, order, others, price):
        for other in sorted(others, key=lambda each: each.age):
            self.trade(order, other, price, other.size)

    def pro_rata(self, order, others, price, most=None):
        left = order.size if most is None else min(most, order.size)
        waiting = sorted((each for each in others if each.size), key=lambda each: (-each.size, each.age))
        while waiting:
            share = min(waiting[0].size, ceiling(left * waiting[0].size, total(waiting)))
            self.trade(order, waiting.pop(0), price, share)
            left -= share

    def leads_share(self, order, here, rivals, price):
        """`rivals` has one entry for each that counts."""
        for lead in (each for each in here if is_lead(each)):
            share = order.size
            if rivals and order.size + order.filled > 5:
                percent = {1: 60, 2: 40}.get(len(rivals), 30)
                by_size = ceiling(order.size * lead.size, total(having(here, "bd", "firm", "mm")))
                share = max(by_size, ceiling(order.size * percent, 100))
            self.trade(order, lead, price, share)

    def allocate(self, order, here, price):
        self.oldest_first(order, here, price)

    # Orders

    def live(self):
        return [
            each for each in self.resting + self.held + self.waiting if each.size and each.kind != "quote"
        ]

    def find(self, name):
        found = [each for each in self.live() if each.name == name]
        require(found)
        return found[0]

    def interest(self, new, kind="order"):
        terms = new.client_id, new.member, new.side, new.price or 0, new.quantity, new.capacity
        return Interest(*terms, next(self.ages), kind, new.tif, away_maker=new.away_maker)

    def check_order(self, member, price, size):
        require(self.status != "closed")
        self.check_tick(price)

    def new_order(self, new):
        self.check_order(new.member, new.price, new.quantity)
        require(self.status == "open" or new.tif in ("day", "gtc"))
        self.arrive(self.interest(new))

    def arrive(self, order):
        if self.status != "open":
            (self.waiting if self.marketable(order) else self.resting).append(order)
        elif order.kind == "quote":
            self.enter_quote(order)
        else:
            self.enter(order)

    def enter(self, order):
        self.sweep(order, self.prices_open_to(order), self.allocate)
        self.dispose(order)

    def sweep(self, order, prices, allocate):
        side = OTHER[order.side]
        if order.tif != "fok" or sum(total(self.on(side, price)) for price in prices) >= order.size:
            for price in prices:
                allocate(order, self.on(side, price), price)

    def dispose(self, order):
        if not order.size:
            return
        if self.may_link(order):
            self.hold(order)
        elif order.tif in ("ioc", "fok") or self.marketable(order):
            self.cancel(order)
        else:
            self.resting.append(order)

    def take_out(self, order):
        self.resting = [each for each in self.resting if each is not order]
        self.held = [each for each in self.held if each is not order]
        self.waiting = [each for each in self.waiting if each is not order]
        self.forget(order)

    def cancel(self, order):
        if order.size and order.kind != "quote":
            self.outcome.cancelled.add(order.name)
        order.size = 0
        self.take_out(order)

    def request_cancel(self, order):
        self.cancel(order)

    def replace(self, order, new):
        size = new.quantity - order.filled
        if size <= 0:
            order.name, order.size = new.client_id, 0
            self.take_out(order)
            return
        self.check_order(order.member, new.price, new.quantity)
        keeps_place = new.price == order.price and size < order.size
        order.name, order.price, order.size = new.client_id, new.price, size
        if not keeps_place:
            order.routed = False
            self.reenter(order)

    def reenter(self, order):
        self.take_out(order)
        order.age = next(self.ages)
        self.arrive(order)

    # Quotes

    def check_quote(self, entry):
        require(self.status != "closed")
        for price, size in ((entry.bid, entry.bid_size), (entry.ask, entry.ask_size)):
            if size:
                self.check_tick(price)
        require(not (entry.bid_size and entry.ask_size) or 0 < entry.ask - entry.bid <= 500)

    def quotes(self):
        return [each for each in self.resting + self.waiting if each.kind == "quote" and each.size]

    def pull(self, member):
        for side in self.quotes():
            if side.member == member:
                self.cancel(side)

    def quote(self, member, entry):
        self.pull(member)
        self.enter_sides(member, entry)

    def quote_side(self, member, side, price, size):
        return Interest(f"{member}.{side}", member, side, price, size, "mm", next(self.ages), "quote")

    def enter_sides(self, member, entry):
        for side, price, size in (("buy", entry.bid, entry.bid_size), ("sell", entry.ask, entry.ask_size)):
            if size:
                self.arrive(self.quote_side(member, side, price, size))

    def enter_quote(self, quote):
        Book.enter(self, quote)

    # The trading day

    def stop_trading(self, status):
        self.status = status
        for order in self.held:
            self.take_out(order)
            order.routed = False
            self.waiting.append(order)
        if status == "closed":
            for member in ("LEAD", *(each.member for each in self.quotes())):
                self.pull(member)
            for order in self.live():
                if order.tif != "gtc":
                    self.cancel(order)

    def open(self):
        self.status = "open"
        everything = sorted(
            (each for each in self.resting + self.waiting if each.size), key=lambda each: each.age
        )
        self.call(everything)
        self.resting, self.waiting, marketable = [], [], []
        for order in everything:
            if order.size:
                (marketable if self.marketable(order) else self.resting).append(order)
        for order in marketable:
            self.reenter(order)

    def call(self, everything):
        def willing(side, price):
            return [each for each in everything if each.side == side and each.accepts(price)]

        def volume(price):
            return min(total(willing("buy", price)), total(willing("sell", price)))

        limits = [each.price for each in everything if each.price]
        if not limits:
            return
        prices = range(min(limits), max(limits) + 1, self.tick)
        most = max(map(volume, prices))
        if not most:
            return

        def in_priority(side):
            """One limit, or 0, for each contract."""
            limits = [each.price for each in everything if each.side == side for _ in range(each.size)]
            return sorted(limits, key=lambda limit: (limit > 0, -limit if side == "buy" else limit))

        unfilled = {(side, limit) for side in OTHER for limit in in_priority(side)[most:] if limit}
        prices = [
            price
            for price in prices
            if volume(price) == most and not any(better(side, limit, price) for side, limit in unfilled)
        ]
        lead = [each.price for each in everything if is_lead(each)]
        last = [limit for side in OTHER if (limit := in_priority(side)[most - 1])]
        around = lead if len(lead) == 2 else last or prices
        twice_middle = around[0] + around[-1]
        price = min(prices, key=lambda price: abs(2 * price - twice_middle))
        for side in OTHER:
            # One order stands for the whole of the other side, and is never a small one.
            other_side, orders = (
                Interest("call", "", OTHER[side], price, most, "", 0, filled=100),
                willing(side, price),
            )
            for limit in [0, *best_first(side, [each.price for each in orders if each.price])]:
                self.allocate(other_side, [each for each in orders if each.price == limit], price)
        del self.outcome.fills["call", price]

    # Linkage

    def may_link(self, order):
        return (
            self.linkage
            and order.capacity == "customer"
            and order.tif in ("day", "gtc")
            and self.reaches_away(order)
        )

    def hold(self, order):
        first, order.routed = not order.routed, True
        self.held.append(order)
        self.outcome.held.add((order.name, "linkage"))
        side = OTHER[order.side]
        price, left, sent = self.best_away(side), order.size if first else min(order.size, 100), {}
        largest_first = sorted(self.away_quotes(side).items(), key=lambda each: (-each[1][1], each[0]))
        for market, (its_price, size) in largest_first:
            if its_price == price and not (first and sent):
                sent[market] = min(left, size, 10 if first else size)
                left -= sent[market]
        self.later(100, order, lambda: self.hear_back(order, price, sent))

    def hear_back(self, order, price, sent):
        side = OTHER[order.side]
        for market, size in sent.items():
            quote = self.away_quotes(side).get(market)
            if quote and not better(side, price, quote[0]):
                size = min(size, quote[1], order.size)
                self.fill(order, quote[0], size)
                quote[1] -= size
        self.take_out(order)
        if order.size:
            self.reenter(order)
