"""Plays one random stream through the core and the model, and gives what each made of every command."""

import random
from itertools import count

from exchange import commands as c
from exchange import events as e
from tests.exchange.model import ise
from tests.exchange.model.amex import Amex
from tests.exchange.model.auto_x import DISENGAGE_SIZE, AutoX
from tests.exchange.model.book import Book
from tests.exchange.model.interest import MS, OTHER, Outcome
from tests.exchange.model.nasdaq_auctions import QCC_LEAST, NasdaqAuctions
from tests.exchange.model.phlx import Phlx
from tests.support.market import QUOTERS, SERIES, Market, only

MODELS = {
    "price-time": Book,
    "ise": ise.Ise,
    "phlx": Phlx,
    "auto-x": AutoX,
    "amex": Amex,
    "nasdaq-ise": NasdaqAuctions,
}
EAMS = ("EAM1", "EAM2", "EAM3")
SETTINGS = {
    "pim_min_quoters": ise.PIM_QUOTERS,
    **dict.fromkeys(("solicit_min", "block_min"), ise.LEAST),
    **dict.fromkeys(("pim_ms", "solicit_ms", "facilitate_ms", "block_ms"), ise.EXPOSURE_MS),
}


def name_of(order):
    return f"{order.member}.{order.side}" if order.kind == "quote" else order.client_id


def outcome_of(market, events):
    outcome = Outcome(top=tuple(market.exchange.directory.series[SERIES].top))
    for event in events:
        match event:
            case e.Refused():
                outcome.refused = True
            case e.QuotesChecked():
                outcome.refused = bool(event.refused)
            case e.Trade() | e.AwayFill():
                for order in (
                    (event.incoming, event.resting) if isinstance(event, e.Trade) else (event.order,)
                ):
                    if order.kind != "wheel":
                        outcome.fills[name_of(order), event.price] += event.quantity
            case e.Cancelled() if event.order.kind != "quote":
                outcome.cancelled.add(event.order.client_id)
            case e.AuctionUpdated():
                outcome.told.append((event.price, event.quantity))
            case e.Held():
                outcome.held.add((event.order.client_id, event.location))
    return outcome


class Comparison:
    """Commands are drawn from the model's state, so that the core has no say in what it is asked."""

    def __init__(self, rules, linkage, seed):
        self.rules, self.random, self.names = rules, random.Random(seed), (f"c{n}" for n in count())
        if rules == "auto-x":
            self.market = Market("phlx", linkage=linkage, streaming=False, disengage_size=DISENGAGE_SIZE)
        elif rules == "nasdaq-ise":
            self.market = Market(
                rules, linkage=linkage, **SETTINGS | {"pim_min_quoters": 0}, qcc_min=QCC_LEAST
            )
        else:
            self.market = Market(rules, linkage=linkage, **SETTINGS)
        self.model = MODELS[rules](self.market.now, linkage)
        self.pick, self.lot = self.random.choice, 50 if rules == "amex" else 1
        crosses = 10 if rules in ("ise", "nasdaq-ise") else 0
        self.weights = {
            self.quote: self.pick((10, 30)),
            self.order: self.pick((6, 30)),
            self.cross: crosses,
            self.block: crosses / 2,
            self.respond: 3 * crosses,
            self.cancel: 4,
            self.replace: 8,
            self.pull: 1,
            self.away: self.pick((0, 5)),
            self.exclude: 0.5,
            self.stop_trading: self.pick((0, 2)),
        }
        # Some streams crowd a few prices, or have few customers, so that the later tiers get their turn.
        self.reach = self.pick(((-2, -1, 0, 1, 1, 2, 2, 3, 3, 4), (0, 1, 2, 2, 2, 2, 3), (-2, 1, 2, 2, 2, 2)))
        self.capacities = ("customer",) * self.pick((1, 4)) + ("bd", "firm") * 2

    def step(self):
        """A command, and what the core and the model made of it."""
        if self.random.random() < 0.2:
            self.market.now += self.pick((50, 100, 400, 1000, 2000)) * MS
            command = c.Tick()
        elif self.model.status != "open" and self.random.random() < 0.12:
            command = c.SetStatus("XYZ", "open")
        else:
            command = self.random.choices(list(self.weights), list(self.weights.values()))[0]()
        events = self.market.exchange.apply(self.market.now, command)
        self.market.events += events
        core = outcome_of(self.market, events)
        return command, core, self.model.apply(self.market.now, command)

    def size(self):
        return self.pick((1, 2, 3, 5, 6, 10, 10, 11, 20, 20, 30, 50)) * self.lot

    def price(self, side):
        ticks = self.pick(self.reach) * (-1 if side == "buy" else 1)
        return 200 + 5 * ticks + (self.pick((-2, -1, 0, 0, 1)) if self.rules == "amex" else 0)

    def trader(self):
        member = self.pick((*EAMS, *EAMS, "LEAD", "MM1", "ROT1" if self.rules == "phlx" else "MM2"))
        return member, self.pick(self.capacities) if member in EAMS else "mm"

    def two_sides(self):
        bid, sizes = self.price("buy"), (0, 2 if self.rules == "amex" else 10, 10, 10, 20, 30, 50)
        return bid, self.pick(sizes) * self.lot, max(bid + 5, self.price("sell")), self.pick(sizes) * self.lot

    def quote(self):
        member = self.pick(("LEAD", "LEAD", *QUOTERS))
        return c.Quotes(member, [c.QuoteEntry(next(self.names), SERIES, *self.two_sides())])

    def pull(self):
        return c.CancelQuotes(self.pick(("LEAD", *QUOTERS)))

    def away(self):
        return c.SetAway(self.pick(("CBOE", "PCX")), (c.AwayQuote(SERIES, *self.two_sides()),))

    def exclude(self):
        return c.SetAwayMarket("PCX", self.pick((True, False)))

    def stop_trading(self):
        return c.SetStatus("XYZ", self.pick(("halted", "halted", "pre-open", "closed")))

    def order(self):
        (member, capacity), side = self.trader(), self.pick(("buy", "sell"))
        price = self.pick((*[self.price(side)] * 7, self.price(OTHER[side]), self.price(side) + 1, 0))
        terms = member, next(self.names), SERIES, side, price, self.size(), capacity
        tif = self.pick(("day",) * 6 + ("gtc", "ioc", "fok"))
        return c.NewOrder(*terms, tif, away_maker=capacity == "bd" and self.pick((True, False)))

    def block(self):
        (member, capacity), side = self.trader(), self.pick(("buy", "sell"))
        terms = side, self.price(OTHER[side]), self.pick((19, 20, 33, 50)), capacity
        return c.NewOrder(member, next(self.names), SERIES, *terms, block=True)

    def cross(self):
        mechanism, side = self.pick(("pim", "pim", "solicit", "facilitate")), self.pick(("buy", "sell"))
        size = self.size() if mechanism == "pim" else self.pick((19, 20, 21, 33, 50))
        first = self.pick((size, size, self.random.randint(1, size)))
        usual = {"pim": "firm", "solicit": "bd", "facilitate": "firm"}[mechanism]
        sides = [c.CrossSide(next(self.names), side, size, self.pick(("customer",) * 8 + ("bd", "firm")))]
        for part in filter(None, (first, size - first)):
            capacity = self.pick((usual, usual, usual, self.trader()[1]))
            sides.append(c.CrossSide(next(self.names), OTHER[side], part, capacity))
        bid, ask = self.model.national("buy") or 190, self.model.national("sell") or 210
        price = self.pick((self.random.randint(*sorted((bid, ask))), self.price(OTHER[side])))
        return c.Cross(self.pick(EAMS), SERIES, mechanism, price, tuple(sides))

    def respond(self):
        if not self.model.auction:
            return self.cross()
        agency, (member, capacity) = self.model.auction.agency, self.trader()
        price = agency.price + self.pick((-1, 0, 0, 0, 0, 1, 1, 2, 4)) * (-1 if agency.side == "buy" else 1)
        size = min(self.size(), agency.size + self.pick((0, 0, 0, 1)))
        auction = only(e.AuctionStarted, self.market.events)[-1].auction
        return c.NewOrder(
            member, next(self.names), SERIES, OTHER[agency.side], price, size, capacity, auction=auction
        )

    def target(self):
        live = self.model.live()
        return self.pick(self.pick((live, live[-4:]))) if live else None

    def cancel(self):
        order = self.target()
        return c.Cancel(order.member, next(self.names), order.name) if order else c.Tick()

    def replace(self):
        if not (order := self.target()):
            return c.Tick()
        price = self.pick(
            (order.price, self.price(order.side), order.price + (1 if order.side == "buy" else -1))
        )
        size = self.pick((order.size + order.filled, self.size()))
        return c.Replace(order.member, next(self.names), order.name, max(price, 0), size)
