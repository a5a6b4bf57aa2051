"""Today's ISE auctions and crosses."""

from contextlib import contextmanager
from dataclasses import dataclass

from tests.exchange.model.book import Book
from tests.exchange.model.interest import OTHER, best_first, better, having, require, total
from tests.exchange.model.ise import EXPOSURE_MS, LEAST, MEMBERS, Auction, Ise, at

QCC_LEAST = 33


@dataclass(eq=False)
class Exposure(Auction):
    number: int = 0
    matches: bool = False
    match_limit: int | None = None
    share: int = 40


class NasdaqAuctions(Ise):
    def __init__(self, now, linkage=False):
        super().__init__(now, linkage)
        self.auctions, self.started = [], 0

    def parts(self, auction):
        return [auction.agency, *auction.counter, *auction.responses]

    def live(self):
        return super().live() + [each for auction in self.auctions for each in self.parts(auction)]

    def auction_of(self, order):
        return next((auction for auction in self.auctions if order in self.parts(auction)), None)

    # Starting, answering and changing

    def cross(self, cross):
        agency, *counter = self.sides_of(cross)
        kind, price, asked = cross.mechanism, cross.price, cross.instructions
        customers = len(having([agency, *counter], "customer")) == len(cross.sides)
        kind = "customer" if kind == "solicit" and customers else kind
        market = self.best_here if asked and asked.iso else self.national
        bid, ask = market("buy"), market("sell") or 10**9
        require(self.status == "open" and not having(counter, "mm") and bid <= price <= ask)
        if kind in ("customer", "qcc"):
            require(not asked and (customers if kind == "customer" else agency.size >= QCC_LEAST))
            require(not having(self.on("buy", price) + self.on("sell", price), "customer"))
            self.check_tick(price)
            self.pro_rata(agency, counter, price)
            return
        auction = Exposure(kind, agency, counter)
        if asked and (asked.auto_match or asked.auto_match_limit or asked.share is not None):
            auction.match_limit = asked.auto_match_limit
            auction.matches = asked.auto_match or bool(auction.match_limit)
            auction.share = 40 if asked.share is None else asked.share
            require(
                kind != "solicit" and auction.share <= 40 and agency.accepts(auction.match_limit or price)
            )
        require(agency.capacity in (("customer",) if kind == "facilitate" else ("customer", "bd")))
        if kind == "pim":
            require(price != self.best_here(agency.side) and not self.running_pim())
            require(agency.size >= 50 or ask - bid != 1 or price == (bid if agency.side == "buy" else ask))
        else:
            require(agency.size >= LEAST)
            require(having(counter, "firm") == (counter if kind == "facilitate" else []))
        self.start(auction)

    def running_pim(self):
        return next((auction for auction in self.auctions if auction.kind == "pim"), None)

    def start(self, auction):
        require(self.status == "open" and auction.agency.member.startswith("EAM"))
        self.started += 1
        auction.number = self.started
        self.auctions.append(auction)
        self.later(EXPOSURE_MS, auction, lambda: self.finish(auction))

    def new_order(self, new):
        if new.auction is None:
            super().new_order(new)
            return
        found = [auction for auction in self.auctions if auction.number == new.auction]
        require(found and new.side != found[0].agency.side)
        self.check_price(found[0], new.price)
        found[0].responses.append(self.interest(new, "response"))

    def check_price(self, auction, price):
        agency = auction.agency
        near = self.best_here(agency.side)
        require(price and agency.accepts(price))
        require(not near or price == agency.price or better(agency.side, price, near))

    def request_cancel(self, order):
        auction = self.auction_of(order)
        if auction and order.kind == "cross":
            require(auction.kind != "pim")
            self.end(auction)
            return
        self.cancel(order)
        if auction:
            auction.responses.remove(order)

    def replace(self, order, new):
        auction = self.auction_of(order)
        if not auction:
            Book.replace(self, order, new)
            return
        self.check_price(auction, new.price)
        if order.kind == "cross":
            require(auction.kind == "pim" and order in auction.counter and new.quantity == order.size)
            require(better(order.side, new.price, order.price))
            for party in sorted(auction.counter, key=lambda each: each.age):
                party.price, party.age = new.price, next(self.ages)
        elif new.price != order.price or new.quantity >= order.size:
            order.age = next(self.ages)
        order.name, order.price, order.size = new.client_id, new.price, new.quantity

    # Ending

    def dispose(self, order):
        super().dispose(order)
        pim = self.running_pim()
        rests_beside = pim and order in self.resting and order.side == pim.agency.side
        if rests_beside and better(order.side, order.price, pim.agency.price):
            self.resting.remove(order)
            self.finish(pim)
            self.resting.append(order)

    def stop_trading(self, status):
        for auction in list(self.auctions):
            if status == "closed":
                self.finish(auction)
                continue
            if auction.kind == "pim":
                self.pro_rata(auction.agency, auction.counter, auction.counter[0].price)
            self.end(auction)
        super().stop_trading(status)

    def end(self, auction):
        self.auctions.remove(auction)
        self.forget(auction)
        self.clear(auction)

    def finish(self, auction):
        with self.capped(auction):
            getattr(self, auction.kind)(auction)
        self.end(auction)

    @contextmanager
    def capped(self, auction):
        excess = {each: max(0, each.size - auction.agency.size) for each in auction.responses}
        for each, size in excess.items():
            each.size -= size
        yield
        for each, size in excess.items():
            each.size += size

    def pim(self, auction):
        side, last = auction.agency.side, auction.counter[0].price
        others = [each for each in self.competing(auction) if not better(side, each.price, last)]
        near = self.best_here(side)
        for each in others:
            if near and not better(side, each.price, near):
                each.price = min(near + 1, last) if side == "buy" else max(near - 1, last)
        self.execute(auction, others)

    def facilitate(self, auction):
        agency, others = auction.agency, self.competing(auction)
        if not any(self.through(agency, each.price) for each in [agency, *others]):
            self.execute(auction, others)

    def execute(self, auction, others):
        agency, counter = auction.agency, auction.counter
        share = auction.share and max(1, agency.size * auction.share // 100)
        for price in best_first(OTHER[agency.side], [each.price for each in others + counter]):
            here = at(price, others)
            size = total(here)
            matched = auction.matches and not (
                auction.match_limit and better(agency.side, auction.match_limit, price)
            )
            if price == counter[0].price or (matched and 2 * size >= agency.size):
                self.oldest_first(agency, having(here, "customer"), price)
                self.pro_rata(agency, counter, price, share)
                self.pro_rata(agency, having(here, "bd", *MEMBERS), price)
                self.pro_rata(agency, counter, price)
                return
            self.customers_then_pro_rata(agency, here, price)
            if matched:
                self.pro_rata(agency, counter, price, size)
