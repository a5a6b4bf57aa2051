"""Spreads, stated slowly: every leg price is tried, and every resting spread after every command."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import count, product

from exchange import commands as c
from exchange.instruments import parse_legs
from tests.exchange.model.interest import OTHER, Interest, Refused, better, having, require, total
from tests.exchange.model.order_types import NasdaqOrderTypes

DEAREST = 130  # no stream has a leg or a net price that needs more


@dataclass(eq=False)
class Spread:
    """It always buys its legs, as it was put."""

    name: str
    legs: dict
    limit: int
    size: int
    tif: str
    protected: bool
    age: int
    fills: Counter = field(default_factory=Counter)

    def is_reverse_of(self, other):
        return self.legs == {series: -ratio for series, ratio in other.legs.items()}


class Spreads:
    def __init__(self, now, series):
        self.books = {symbol: NasdaqOrderTypes(now) for symbol in series}
        self.spreads, self.ages = [], count()

    def apply(self, now, command):
        """Returns whether it was refused, the fills by name and price, and each leg's best prices."""
        self.fills, refused = Counter(), False
        for book in self.books.values():
            book.apply(now, c.Tick())
        try:
            self.obey(now, command)
        except Refused:
            refused = True
        while mover := self.next_to_move():
            self.trade(mover)
        for book in self.books.values():
            self.fills += book.outcome.fills
            refused |= book.outcome.refused
        fills = {key: size for key, size in self.fills.items() if key[0] != "leg"}
        return refused, fills, [(*book.shown("buy"), *book.shown("sell")) for book in self.books.values()]

    def obey(self, now, command):
        match command:
            case c.NewOrder() if parse_legs(command.series):
                self.enter(command)
            case c.Cancel():
                self.spreads = [each for each in self.spreads if each.name != command.original_id]
            case c.SetStatus(_, status, [series]) if self.books[series].status == status:
                pass
            case c.NewOrder(series=series) | c.SetStatus(series=[series]):
                self.books[series].apply(now, command)
            case c.Quotes(entries=[entry]) | c.SetAway(quotes=[entry]):
                self.books[entry.series].apply(now, command)

    def enter(self, new):
        sign = 1 if new.side == "buy" else -1
        legs = {series: sign * ratio for series, ratio in parse_legs(new.series)}
        protected = bool(new.instructions and new.instructions.no_trade_through)
        spread = Spread(
            new.client_id, legs, sign * new.price, new.quantity, new.tif, protected, next(self.ages)
        )
        implied = self.implied(spread)
        require(implied is None or spread.limit <= implied + 100)
        require(min(legs.values()) < 0 or spread.limit >= sum(legs.values()))
        require(self.is_open(spread) or new.tif == "day")
        self.spreads.append(spread)
        if self.is_open(spread):
            self.trade(spread)
        if new.tif == "ioc":
            spread.size = 0

    def is_open(self, spread):
        return all(self.books[series].status == "open" for series in spread.legs)

    # Prices

    def facing(self, spread):
        return [(self.books[s], "sell" if ratio > 0 else "buy", ratio) for s, ratio in spread.legs.items()]

    def implied(self, spread):
        prices = [(book.best_here(side), ratio) for book, side, ratio in self.facing(spread)]
        return sum(price * ratio for price, ratio in prices) if all(price for price, _ in prices) else None

    def legging_units(self, spread):
        implied, legs = self.implied(spread), self.facing(spread)
        through = any(
            book.best_away(side) and better(side, book.best_away(side), book.best_here(side))
            for book, side, _ in legs
        )
        if implied is None or implied > spread.limit or (spread.protected and through):
            return 0
        supply = (total(book.on(side, book.best_here(side))) // abs(ratio) for book, side, ratio in legs)
        return min(spread.size, *supply)

    def nets_with_leg_prices(self, legs, protected):
        choices = []
        for series, ratio in legs.items():
            book = self.books[series]
            bid, ask = book.best_here("buy"), book.best_here("sell") or DEAREST
            low, high = (book.national("buy"), book.national("sell") or DEAREST) if protected else (bid, ask)
            customers = {each.price for each in having(book.on("buy") + book.on("sell"), "customer")}
            choices.append([(ratio * p, p in customers, bid < p < ask) for p in range(max(1, low), high + 1)])
        return {
            sum(net for net, _, _ in chosen)
            for chosen in product(*choices)
            if not any(customer for _, customer, _ in chosen) or any(inside for _, _, inside in chosen)
        }

    def best_in_book(self, spread):
        offers = []
        for other in self.spreads:
            if other.size and other.is_reverse_of(spread) and -other.limit <= spread.limit:
                nets = self.nets_with_leg_prices(spread.legs, spread.protected or other.protected)
                if within := [net for net in nets if -other.limit <= net <= spread.limit]:
                    offers.append((min(within), -other.limit, other.age, other))
        return min(offers, default=None)

    # Trading

    def trade(self, spread):
        while spread.size:
            offer, units = self.best_in_book(spread), self.legging_units(spread)
            if offer and not (units and self.implied(spread) < offer[0]):
                units = min(spread.size, offer[3].size)
                self.fill(spread, offer[0], units)
                self.fill(offer[3], -offer[0], units)
            elif units:
                self.fill(spread, self.implied(spread), units)
                for book, side, ratio in self.facing(spread):
                    price = book.best_here(side)
                    leg = Interest("leg", "", OTHER[side], price, units * abs(ratio), "", 0, filled=100)
                    book.allocate(leg, book.on(side, price), price)
            else:
                break
        for book in self.books.values():
            book.settle()

    def fill(self, spread, net, units):
        spread.size -= units
        self.fills[spread.name, net] += units

    def next_to_move(self):
        live = [each for each in self.spreads if each.size and self.is_open(each)]
        able = [each for each in live if self.best_in_book(each) or self.legging_units(each)]
        firsts = [
            each
            for each in able
            if each is max((o for o in able if o.legs == each.legs), key=lambda o: (o.limit, -o.age))
        ]
        movers = [
            each
            for each in firsts
            if not any(o.is_reverse_of(each) and -o.limit <= each.limit and o.age > each.age for o in firsts)
        ]
        return min(movers, key=lambda each: each.age, default=None)
