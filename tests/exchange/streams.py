"""Seeded random streams of commands, dense enough that auctions, locks and queues all happen."""

import random

from msgspec.structs import replace

from exchange import commands as c
from exchange.instructions import Instructions
from tests.support.market import QUOTERS, SERIES, Market

OTHER = "XYZ350216C00050000"
EAMS = ("EAM1", "EAM2", "EAM3")
MAKERS = ("LEAD", *QUOTERS)

VARIANTS = {
    "ise": ("ise", {}),
    "ise with linkage": ("ise", {"linkage": True}),
    "ise with protections": (
        "ise",
        {"linkage": True, "linkage_auto": False, "prevent_self_trade": True, "risk_contracts": 60},
    ),
    "nasdaq-ise": ("nasdaq-ise", {"pim_ms": 3000, "qcc_min": 20}),
    "price-time": ("price-time", {}),
    "phlx": ("phlx", {}),
    "phlx with linkage": ("phlx", {"linkage": True, "prevent_self_trade": True, "risk_percent": 150}),
    "phlx without streaming": ("phlx", {"streaming": False, "disengage_size": 60}),
    "amex": ("amex", {"ticks": "standard", "improvement_ticks": 1}),
}


def new_market(variant):
    rules, settings = VARIANTS[variant]
    quick = {"solicit_min": 20, "block_min": 20, "solicit_ms": 3000, "facilitate_ms": 3000, "block_ms": 3000}
    return Market(rules, series=(SERIES, OTHER), pim_min_quoters=1, **quick, **settings)


class Stream:
    def __init__(self, market, seed):
        self.market, self.random, self.count = market, random.Random(seed), 0
        self.lot = 50 if market.exchange.directory.classes["XYZ"].name == "amex" else 1

    def next(self):
        """The next command; the market's clock may have moved."""
        self.market.now += self.random.choice((0, 0, 1, 10, 50, 200, 900)) * 1_000_000
        self.series = SERIES if self.random.random() < 0.9 else OTHER
        steps = (
            (self.quote, 25),
            (self.order, 25),
            (self.cross, 10),
            (self.respond, 16),
            (self.cancel, 5),
            (self.replace, 8),
            (self.away, 5),
            (self.work, 3),
            (self.operate, 3),
        )
        return self.random.choices(*zip(*steps, strict=True))[0]()

    def name(self):
        self.count += 1
        return f"c{self.count}"

    def size(self):
        return self.random.choice((1, 2, 3, 5, 6, 10, 10, 11, 20, 30, 50)) * self.lot

    def price(self, side):
        away_from_middle = self.random.choice((-2, -1, 0, 1, 1, 2, 2, 3, 3, 4))
        return 200 + 5 * away_from_middle * (-1 if side == "buy" else 1)

    def side(self):
        return self.random.choice(("buy", "sell"))

    def trader(self):
        member = self.random.choice((*EAMS, *EAMS, *MAKERS[:2], "ROT1"))
        return member, self.random.choice(("customer", "customer", "bd", "firm")) if member in EAMS else "mm"

    def two_sides(self):
        bid = self.price("buy")
        sizes = [self.random.choice((0, 10, 10, 10, 20, 30, 50)) * self.lot for _ in range(2)]
        return bid, sizes[0], max(bid + 5, self.price("sell")), sizes[1]

    def quote(self):
        entry = c.QuoteEntry(self.name(), self.series, *self.two_sides())
        return c.Quotes(self.random.choice(("LEAD", *MAKERS)), [entry], self.random.random() < 0.3)

    def away(self):
        return c.SetAway(self.random.choice(("CBOE", "PCX")), (c.AwayQuote(self.series, *self.two_sides()),))

    def order(self):
        (member, capacity), side = self.trader(), self.side()
        price = self.price(side) if self.random.random() < 0.9 else 0
        tif = self.random.choice(("day",) * 6 + ("gtc", "ioc", "fok"))
        block = self.random.random() < 0.06
        return c.NewOrder(
            member, self.name(), self.series, side, price, self.size(), capacity, tif, block=block
        )

    def cross(self):
        mechanism, side, size = (
            self.random.choice(("pim", "pim", "solicit", "facilitate")),
            self.side(),
            self.size(),
        )
        capacity = {"pim": self.trader()[1], "solicit": "bd", "facilitate": "firm"}[mechanism]
        first = self.random.randint(1, size) if self.random.random() < 0.3 else size
        other = "sell" if side == "buy" else "buy"
        parties = [c.CrossSide(self.name(), other, part, capacity) for part in (first, size - first) if part]
        book = self.market.exchange.directory.series[self.series]
        price = self.random.randint(*sorted((book.bids.national or 190, book.asks.national or 210)))
        sides = (c.CrossSide(self.name(), side, size, "customer"), *parties)
        cross = c.Cross(self.random.choice(EAMS), self.series, mechanism, price, sides)
        return self.with_choices(cross) if book.rules.name == "nasdaq-ise" else cross

    def with_choices(self, cross):
        pick = self.random.choice
        if self.random.random() < 0.2:
            sides = tuple(replace(side, capacity="customer") for side in cross.sides)
            return replace(
                cross, mechanism=pick(("customer", "qcc")), price=cross.price // 5 * 5, sides=sides
            )
        if cross.mechanism == "solicit":
            return cross
        limit = pick((None, cross.price + (-1 if cross.sides[0].side == "buy" else 1)))
        asked = Instructions(
            auto_match=pick((True, False)), auto_match_limit=limit, share=pick((None, 0, 20))
        )
        return replace(cross, instructions=asked)

    def live(self, *places):
        orders = self.market.exchange.ledger.orders
        found = [orders[key] for key in sorted(orders) if orders[key].kind != "quote"]
        return [order for order in found if not places or order.location in places]

    def respond(self):
        agencies = [order for order in self.live("auction") if order.kind == "agency"]
        if not agencies:
            return self.order()
        agency, (member, capacity) = self.random.choice(agencies), self.trader()
        side, sign = ("sell", -1) if agency.side == "buy" else ("buy", 1)
        price = agency.price + sign * self.random.choice((0, 0, 0, 1, 1, 2, 4))
        size = min(self.size(), agency.quantity)
        return c.NewOrder(
            member, self.name(), agency.series, side, price, size, capacity, auction=agency.auction
        )

    def cancel(self):
        if not self.live():
            return c.Tick()
        order = self.random.choice(self.live())
        return c.Cancel(order.member, self.name(), order.client_id)

    def replace(self):
        if not self.live():
            return c.Tick()
        order = self.random.choice(self.live("auction") or self.live())
        better = order.price + (1 if order.side == "buy" else -1)
        price = self.random.choice((order.price, self.price(order.side), better))
        size = self.random.choice((order.quantity, self.size()))
        return c.Replace(order.member, self.name(), order.client_id, price, size)

    def work(self):
        if not self.live("manual", "linkage"):
            return c.Tick()
        order = self.random.choice(self.live("manual", "linkage"))
        if order.location == "linkage":
            return self.random.choice(
                (c.SendLinkage(order.id), c.SendLinkage(order.id, whole=True), c.ReleaseLinkage(order.id))
            )
        action = self.random.choice(("execute", "execute", "release", "cancel"))
        price, size = self.random.choice((None, self.price(order.side))), self.random.choice((None, 1))
        return c.WorkManual(order.id, action, price, size)

    def operate(self):
        member, flag = self.random.choice(MAKERS), self.random.random() < 0.6
        if self.market.exchange.directory.series[SERIES].status != "open":
            return c.SetStatus("XYZ", "open")
        return self.random.choice(
            (
                c.SetStatus("XYZ", "halted"),
                c.SetStatus("XYZ", self.random.choice(("closed", "pre-open")), (OTHER,)),
                c.SetStatus("XYZ", "open"),
                c.Disconnect(self.random.choice((member, "EAM1")), flag),
                c.MassCancel("EAM2", self.name(), side=self.side()),
                c.SetAwayMarket("PCX", not flag),
                c.SetPresence("XYZ", member, flag),
                c.SignOn("XYZ", member, flag),
                c.KillSwitch("MM4", not flag),
                c.NewDay(self.random.choice(("2030-01-07", "2030-01-08")), self.count),
                c.Restart(),
            )
        )
