"""A stream that mixes spreads with all else that a day brings: stops, crosses, busts, closes and expiry."""

from datetime import date, timedelta

from msgspec.structs import replace

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from exchange.instruments import write_legs
from exchange.terms import OPPOSITE
from tests.exchange.test_spreads import MIDDLES, SERIES, Stream
from tests.support.market import only

SOON = "XYZ300321C00050000"
MEMBERS = ("EAM1", "EAM2", "EAM3", "MM1", "LEAD")


class Unruly(Stream):
    """`hear` must be given every command's events."""

    def __init__(self, seed, today=date(2030, 3, 17)):
        super().__init__(seed)
        self.today, self.trades, self.spreads = today, [], {}

    def hear(self, events):
        self.auctions += only(e.AuctionStarted, events)
        self.trades = [] if only(e.DayStarted, events) else self.trades + only(e.Trade, events)
        self.spreads |= {trade.id: trade for trade in only(e.SpreadTrade, events)}

    def next(self, exchange):
        self.exchange = exchange
        kinds = {self.anything: 12, self.single: 4, self.cross: 2, self.respond: 2, self.change: 2}
        kinds |= {self.calendar: 1, self.correct: 1, self.operate: 2}
        command = self.random.choices(list(kinds), list(kinds.values()))[0]()
        if isinstance(command, c.NewOrder) and self.random.random() < 0.25:
            return replace(command, member=self.pick(("MM1", "LEAD")), capacity="mm")
        return command

    def single(self):
        order = replace(self.order(), member=self.pick(MEMBERS[:3]))
        stop = Instructions(stop_price=order.price + (5 if order.side == "buy" else -5))
        choices = (
            {"order_type": "stop-limit", "instructions": stop},
            {"order_type": "stop", "instructions": stop, "price": None},
            {"instructions": Instructions(preferred="MM1")},
            {"tif": self.pick(("gtc", "opg", "fok")), "price": self.pick((order.price, None))},
            {"series": SOON, "tif": "gtc", "price": self.pick((20, 25))},
        )
        return replace(order, **self.pick(choices))

    def calendar(self):
        order = self.spread(("day", "gtc", "ioc"))
        legs = write_legs([(SOON, -1), (SERIES[2], 1)])
        asked = self.pick((None, Instructions(expose=True)))
        return replace(order, series=legs, price=self.pick((-5, 0, 5, None)), instructions=asked)

    def cross(self):
        series, side = self.pick(SERIES), self.pick(("buy", "sell"))
        kind = self.pick(("pim", "facilitate", "solicit", "customer", "qcc"))
        size = {"solicit": 500, "qcc": 1000}.get(kind, 50)
        sides = (
            c.CrossSide(next(self.names), side, size, "customer"),
            c.CrossSide(
                next(self.names),
                OPPOSITE[side],
                size,
                {"customer": kind, "facilitate": "firm"}.get(kind, "bd"),
            ),
        )
        asked = self.pick((None, Instructions(auto_match=True))) if kind in ("pim", "facilitate") else None
        return c.Cross("EAM3", series, kind, MIDDLES[series], sides, instructions=asked)

    def respond(self):
        if not self.auctions:
            return c.Tick()
        start = self.pick(self.auctions[-2:])
        price = start.price + self.pick((0, 1)) * (-1 if start.side == "buy" else 1)
        terms = (start.series, OPPOSITE[start.side], price, self.pick((1, 30)), "customer")
        return c.NewOrder("EAM1", next(self.names), *terms, auction=start.auction, order_type="limit")

    def change(self):
        live = [each for _, each in sorted(self.exchange.ledger.orders.items()) if each.kind != "quote"]
        if not live:
            return c.Tick()
        order = self.pick([each for each in live if each.location == "auction"] * 5 + live)
        names = (order.member, next(self.names), order.client_id)
        price = -order.price if order.instructions and order.instructions.reverse else order.price
        price = self.pick((price, price + 1, price - 1, price + 5, price - 5, None))
        return self.pick((c.Cancel(*names), *[c.Replace(*names, price, self.pick((1, order.quantity)))] * 2))

    def correct(self):
        if not self.trades:
            return c.Tick()
        trade, price = self.pick(self.trades[-8:]), self.pick((None, 35))
        if not trade.spread:
            return c.Correct((trade,), price)
        legs = [each for each in self.trades if each.spread == trade.spread]
        chosen = tuple(each for each in legs if price is None or each.series == trade.series)
        return c.Correct(chosen, price, self.spreads[trade.spread])

    def operate(self):
        member, listing = self.pick(MEMBERS), self.exchange.directory.listing
        if self.exchange.ledger.killed and self.random.random() < 0.7:
            return c.KillSwitch(min(name for name, _ in self.exchange.ledger.killed.items()), False)
        if any(self.exchange.directory.series[each].status != "open" for each in SERIES):
            return c.SetStatus("XYZ", self.pick(("open",) * 5 + ("closed",)))
        if self.random.random() < 0.12:
            self.today += timedelta(days=self.pick((1, 2)))
            return c.NewDay(self.today.isoformat(), 1)
        others = tuple(replace(each, series=each.series[::-1]) for each in listing.classes)
        return self.pick(
            (
                c.SetStatus("XYZ", self.pick(("halted", "closed", "pre-open"))),
                c.SetStatus("XYZ", self.pick(("halted", "closed", "pre-open")), (self.pick(SERIES),)),
                c.MassCancel(
                    member, next(self.names), self.pick((None, "XYZ")), side=self.pick((None, "buy"))
                ),
                c.MassCancel(member, next(self.names), series=self.pick(SERIES)),
                c.Disconnect(member, True),
                c.KillSwitch(member, True),
                c.CancelQuotes("MM1"),
                c.Reenter("XYZ", member),
                c.SetAwayMarket("CBOE", self.pick((True, False))),
                c.Restart((member,), True),
                c.Configure(replace(listing, classes=others)),
            )
        )
