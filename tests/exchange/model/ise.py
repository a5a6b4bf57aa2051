"""The ISE book and its four auctions."""

from dataclasses import dataclass, field

from tests.exchange.model.book import Book
from tests.exchange.model.interest import (
    OTHER,
    Interest,
    best,
    best_first,
    better,
    ceiling,
    having,
    is_lead,
    require,
    total,
)

MEMBERS = ("firm", "mm")
LEAST, EXPOSURE_MS, PIM_QUOTERS = 20, 3000, 2


@dataclass(eq=False)
class Auction:
    kind: str
    agency: Interest
    counter: list
    responses: list = field(default_factory=list)
    told: tuple = ()


def at(price, interests):
    return [each for each in interests if each.price == price and each.size]


class Ise(Book):
    auction = None

    def allocate(self, order, here, price):
        self.oldest_first(order, having(here, "customer"), price)
        rivals = [each for each in having(here, "bd", *MEMBERS) if not is_lead(each)]
        self.leads_share(order, here, rivals, price)
        self.pro_rata(order, rivals, price)
        self.oldest_first(order, filter(is_lead, here), price)

    # Starting, answering and changing

    def live(self):
        auction = self.auction
        return super().live() + ([auction.agency, *auction.counter, *auction.responses] if auction else [])

    def sides_of(self, cross):
        return (
            Interest(
                side.client_id,
                cross.member,
                side.side,
                cross.price,
                side.quantity,
                side.capacity,
                next(self.ages),
                "cross",
            )
            for side in cross.sides
        )

    def cross(self, cross):
        agency, *counter = self.sides_of(cross)
        bid, ask = self.national("buy"), self.national("sell") or 10**9
        require(not having(counter, "mm"))
        require(agency.capacity in (("customer",) if cross.mechanism == "facilitate" else ("customer", "bd")))
        if cross.mechanism == "pim":
            require(bid < cross.price < ask and len({each.member for each in self.quotes()}) >= PIM_QUOTERS)
        elif cross.mechanism == "solicit":
            require(agency.size >= LEAST and not having(counter, "firm"))
        else:
            require(agency.size >= LEAST and bid <= cross.price <= ask and having(counter, "firm") == counter)
        self.start(Auction(cross.mechanism, agency, counter))

    def start(self, auction):
        require(self.status == "open" and not self.auction and auction.agency.member.startswith("EAM"))
        self.auction = auction
        self.later(EXPOSURE_MS, auction, self.conclude)

    def new_order(self, new):
        if new.block:
            require(new.quantity >= LEAST and new.price)
            self.start(Auction("block", self.interest(new, "cross"), []))
        elif new.auction is not None:
            require(self.auction and new.side != self.auction.agency.side)
            require(self.auction.kind != "pim" or new.capacity != "bd")
            self.check_response(new.price, new.quantity)
            self.auction.responses.append(self.interest(new, "response"))
        else:
            super().new_order(new)

    def settle(self):
        if (auction := self.auction) and auction.kind == "pim":
            interest = auction.counter + auction.responses
            price = best(interest[0].side, [each.price for each in interest])
            told, auction.told = auction.told, (price, total(at(price, interest)))
            if told and told != auction.told:
                self.outcome.told.append(auction.told)

    def check_response(self, price, size):
        agency = self.auction.agency
        near = self.best_here(agency.side)
        require(price and agency.accepts(price) and size <= agency.size)
        require(not near or price == agency.price or better(agency.side, price, near))

    def request_cancel(self, order):
        if order.kind == "order":
            self.cancel(order)
            return
        require(self.auction.kind != "pim")
        if order.kind == "response":
            self.cancel(order)
            self.auction.responses.remove(order)
        else:
            self.clear(self.stop())

    def replace(self, order, new):
        if order.kind == "order":
            super().replace(order, new)
            return
        auction, improves = self.auction, better(order.side, new.price, order.price)
        self.check_response(new.price, new.quantity)
        if order.kind == "cross":
            require(
                auction.kind == "pim" and order in auction.counter and improves and new.quantity == order.size
            )
            for party in auction.counter:
                party.price, party.age = new.price, next(self.ages)
        else:
            require(
                auction.kind != "pim" or improves or (new.price == order.price and new.quantity > order.size)
            )
            if new.price != order.price or new.quantity >= order.size:
                order.age = next(self.ages)
        order.name, order.price, order.size = new.client_id, new.price, new.quantity

    # Ending

    def stop_trading(self, status):
        if self.auction and status == "closed":
            self.conclude()
        elif self.auction:
            self.clear(self.stop())
        super().stop_trading(status)

    def stop(self):
        auction, self.auction = self.auction, None
        self.forget(auction)
        return auction

    def clear(self, auction):
        for each in (auction.agency, *auction.counter, *auction.responses):
            self.cancel(each)

    def conclude(self):
        auction = self.stop()
        getattr(self, auction.kind)(auction)
        self.clear(auction)

    def competing(self, auction):
        """The book and the responses, at the agency order's price or better."""
        agency = auction.agency
        return [
            each for each in self.on(OTHER[agency.side]) + auction.responses if agency.accepts(each.price)
        ]

    def enter(self, order):
        if self.auction and self.auction.kind == "pim":
            self.interrupt(order, self.auction.agency)
        super().enter(order)

    def interrupt(self, order, agency):
        marketable = self.marketable(order)
        if not marketable and not (
            order.side == agency.side
            and better(order.side, order.price, agency.price)
            and order.tif in ("day", "gtc")
        ):
            return
        auction, takes_part = self.stop(), marketable and order.tif != "fok"
        if takes_part and order.side != agency.side:
            counter = best(order.side, [each.price for each in self.competing(auction) + auction.counter])
            near = self.national(agency.side)
            if near and better(order.side, near, counter):
                self.trade(agency, order, (near + counter + (agency.side == "sell")) // 2, order.size)
        self.pim(auction)
        if takes_part and order.side == agency.side:
            side, left = OTHER[order.side], auction.responses + auction.counter
            far = self.national(side)
            for price in best_first(side, [each.price for each in left]):
                if order.accepts(price) and (not far or better(side, price, far)):
                    responses, counter = at(price, auction.responses), at(price, auction.counter)
                    self.oldest_first(order, having(responses, "customer"), price)
                    self.members_pro_rata(order, having(responses, *MEMBERS), counter, price)
        self.clear(auction)

    def members_pro_rata(self, order, members, counter, price):
        """The counter-side is one of them, however many parties share it."""
        groups = [[each] for each in members] + ([counter] if counter else [])
        groups.sort(key=lambda group: (-total(group), group[0].age))
        while groups:
            share = ceiling(order.size * total(groups[0]), sum(map(total, groups)))
            self.pro_rata(order, groups.pop(0), price, share)

    def pim(self, auction):
        agency, others = auction.agency, self.competing(auction)
        guarantee = max(1, (agency.size + agency.filled) * 40 // 100)
        for price in best_first(OTHER[agency.side], [each.price for each in others + auction.counter]):
            here, counter = at(price, others), at(price, auction.counter)
            self.oldest_first(agency, having(here, "customer"), price)
            self.pro_rata(agency, having(here, "bd"), price)
            self.pro_rata(agency, counter, price, guarantee)
            self.pro_rata(agency, having(here, *MEMBERS), price)
            self.pro_rata(agency, counter, price)

    def through(self, agency, price):
        near = self.best_here(agency.side)
        return near and better(agency.side, near, price)

    def customers_then_pro_rata(self, agency, here, price):
        self.oldest_first(agency, having(here, "customer"), price)
        self.pro_rata(agency, having(here, "bd", *MEMBERS), price)

    def crowd_fills(self, agency, others):
        prices = best_first(OTHER[agency.side], [each.price for each in others])
        if total(others) >= agency.size and not self.through(agency, prices[0]):
            for price in prices:
                self.customers_then_pro_rata(agency, at(price, others), price)

    def solicit(self, auction):
        agency, others = auction.agency, self.competing(auction)
        price, improving = agency.price, [each for each in others if each.price != agency.price]
        if total(improving) >= agency.size:
            self.crowd_fills(agency, improving)
        elif not self.best_here("buy") <= price <= (self.best_here("sell") or price):
            pass
        elif having(self.on(OTHER[agency.side], price), "customer"):
            self.crowd_fills(agency, others)
        elif not having(self.on(agency.side, price), "customer"):
            self.pro_rata(agency, auction.counter, price)

    def facilitate(self, auction):
        agency, others = auction.agency, self.competing(auction)
        price, improving = agency.price, [each for each in others if each.price != agency.price]
        if total(improving) >= agency.size:
            self.crowd_fills(agency, improving)
            return
        prices = [price, *(each.price for each in having(improving, "bd", *MEMBERS))]
        if any(self.through(agency, each) for each in prices):
            return
        guarantee = agency.size * 40 // 100
        for each in improving:
            self.trade(agency, each, price if each.capacity == "customer" else each.price, each.size)
        self.oldest_first(agency, having(at(price, others), "customer"), price)
        self.pro_rata(agency, auction.counter, price, guarantee)
        self.pro_rata(agency, at(price, others), price)
        self.pro_rata(agency, auction.counter, price)

    def block(self, auction):
        agency, others = auction.agency, self.competing(auction)
        side, most = OTHER[agency.side], min(agency.size, total(others))
        for price in best_first(side, [each.price for each in others]):
            improving = [each for each in others if better(side, each.price, price)]
            if total(improving + at(price, others)) >= most:
                if not self.through(agency, price):
                    self.oldest_first(agency, improving, price)
                    self.customers_then_pro_rata(agency, at(price, others), price)
                return
