"""Spreads on seeded random streams: against the naive model, and against what must hold of every trade."""

import random
from collections import Counter
from itertools import count, product

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from exchange.instruments import strategy_of, write_legs
from exchange.market import Exchange
from exchange.scenario import participants
from exchange.spreads import strategies
from exchange.spreads.leg_prices import LegMarket, find_prices
from exchange.spreads.plan import Planner
from tests.exchange.model.compare import name_of
from tests.exchange.model.spreads import Spreads
from tests.support.market import only

A, B, C = SERIES = [participants.series_of("nasdaq-ise", letter) for letter in "ABC"]
MIDDLES = {A: 60, B: 40, C: 25}
SHAPES = [{A: 1, B: -1}, {A: 1, B: -1}, {A: 2, B: -3}, {B: 1, C: 1}, {A: 1, C: -2}, {A: 1, B: -2, C: 1}]
START = 1_900_000_000 * 10**9


def open_exchange(letters="ABC", **settings):
    exchange = Exchange()
    exchange.apply(START, c.Configure(participants.listing("nasdaq-ise", settings, letters)))
    exchange.apply(START, c.NewDay("2030-03-17", 1))
    return exchange


class Stream:
    def __init__(self, seed):
        self.random, self.names = random.Random(seed), (f"c{number}" for number in count())
        self.pick, self.sent, self.auctions = self.random.choice, [], []

    def two_sides(self, series):
        bid = MIDDLES[series] + self.pick((-10, -5, -5, 0))
        return bid, self.pick((1, 3, 10)), bid + self.pick((5, 5, 10)), self.pick((1, 3, 10))

    def quote(self, series=None, member=None):
        series = series or self.pick(SERIES)
        entry = c.QuoteEntry(next(self.names), series, *self.two_sides(series))
        return c.Quotes(member or self.pick(("LEAD", "MM1", "MM2")), [entry])

    def backstop(self):
        """So that every leg always has both sides, which bounds the model's search."""
        for series, middle in MIDDLES.items():
            yield c.Quotes("MM4", [c.QuoteEntry("q", series, middle - 10, 9999, middle + 10, 9999)])

    def away(self):
        series = self.pick(SERIES)
        return c.SetAway("CBOE", (c.AwayQuote(series, *self.two_sides(series)),))

    def order(self):
        series, side = self.pick(SERIES), self.pick(("buy", "sell"))
        price = MIDDLES[series] + self.pick((-5, 0, 5))
        asked = self.pick((None, None, Instructions(show=1)))
        terms = (side, price, self.pick((1, 2, 5)), self.pick(("customer", "customer", "firm")))
        return c.NewOrder("EAM1", next(self.names), series, *terms, instructions=asked)

    def move(self):
        return c.SetStatus("XYZ", self.pick(("halted", "open", "open", "open")), (self.pick(SERIES),))

    def spread(self, times=("day", "day", "day", "ioc")):
        sign, legs = self.pick((1, -1)), list(self.pick(SHAPES).items())
        self.random.shuffle(legs)
        net = sign * sum(MIDDLES[series] * ratio for series, ratio in legs) + self.random.randint(-9, 9)
        symbol = write_legs((series, sign * ratio) for series, ratio in legs)
        terms = (self.pick(("buy", "sell")), net, self.pick((1, 2, 5)), self.pick(("customer", "firm")))
        asked = self.pick((None, None, None, Instructions(no_trade_through=True)))
        self.sent.append(
            c.NewOrder("EAM2", next(self.names), symbol, *terms, self.pick(times), instructions=asked)
        )
        return self.sent[-1]

    def cancel(self):
        return c.Cancel("EAM2", next(self.names), self.pick(self.sent).client_id) if self.sent else c.Tick()

    def plain(self):
        kinds = {self.quote: 6, self.order: 3, self.spread: 8, self.cancel: 1, self.away: 1, self.move: 1}
        return self.random.choices(list(kinds), list(kinds.values()))[0]()

    def anything(self):
        if self.random.random() < 0.6:
            return self.plain()
        order, kind = (
            self.spread(("day", "fok", "gtc")),
            self.pick(("whole", "expose", "pim", "respond", "change")),
        )
        if kind == "expose":
            return replace(order, instructions=Instructions(expose=True))
        if kind == "pim":
            other = "sell" if order.side == "buy" else "buy"
            sides = (
                c.CrossSide(order.client_id, order.side, 9, "customer"),
                c.CrossSide(next(self.names), other, 9, "firm"),
            )
            return c.Cross(
                "EAM2", order.series, "pim", order.price, sides, instructions=Instructions(auto_match=True)
            )
        if kind == "respond" and self.auctions:
            start = self.auctions[-1]
            side, better = ("sell", -1) if start.side == "buy" else ("buy", 1)
            terms = (start.series, side, start.price + better * self.pick((0, 1, 2)), 3, "mm")
            return c.NewOrder("MM1", order.client_id, *terms, auction=start.auction)
        if kind == "change":
            old = self.pick(self.sent[-6:])
            return c.Replace("EAM2", next(self.names), old.client_id, old.price + self.pick((-3, 0, 3)), 4)
        return order


def fills_of(events):
    fills = Counter()
    for trade in only(e.SpreadTrade, events):
        for order in filter(None, (trade.incoming, trade.resting)):
            fills[order.client_id, trade.price if order.side == "buy" else -trade.price] += trade.quantity
    for trade in only(e.Trade, events):
        for order in (trade.incoming, trade.resting):
            if order.kind != "leg":
                fills[name_of(order), trade.price] += trade.quantity
    return dict(fills)


def test_the_core_does_what_the_model_does():
    mechanisms = Counter()
    for seed in range(25):
        exchange, model, stream = open_exchange(), Spreads(START, SERIES), Stream(seed)
        for step, command in enumerate([*stream.backstop(), *(stream.plain() for _ in range(100))]):
            events = exchange.apply(START, command)
            refused = bool(only(e.Refused, events)) and not isinstance(command, c.Cancel)
            tops = [exchange.directory.series[symbol].top for symbol in SERIES]
            assert (refused, fills_of(events), tops) == model.apply(START, command), (seed, step, command)
            mechanisms.update((trade.mechanism, type(command)) for trade in only(e.SpreadTrade, events))
    assert {("spread", c.NewOrder), ("legging", c.NewOrder), ("legging", c.Quotes)} <= set(mechanisms)
    assert mechanisms["spread", c.SetStatus]


@pytest.mark.parametrize("settings", [{}, {"risk_contracts": 12, "prevent_self_trade": True}])
def test_what_must_hold_of_every_trade_and_across_a_restart(settings):
    mechanisms = set()
    for seed in range(25):
        exchange, stream, now = open_exchange(**settings), Stream(seed), START
        for step in range(150):
            command, restarted = stream.anything(), Exchange(exchange.image()) if step % 10 == 0 else None
            if isinstance(command, c.NewOrder) and command.capacity == "firm" and settings:
                command = replace(command, member="MM1")
            now += stream.pick((0, 0, 0, 40_000_000))
            before = {symbol: exchange.directory.series[symbol].top for symbol in SERIES}
            events = exchange.apply(now, command)
            assert restarted is None or restarted.apply(now, command) == events
            stream.auctions += only(e.AuctionStarted, events)
            check_trades(events, before)
            check_books(exchange)
            if isinstance(command, c.NewOrder) and command.tif == "fok":
                filled = sum(n for (name, _), n in fills_of(events).items() if name == command.client_id)
                assert filled in (0, command.quantity)
            mechanisms |= {trade.mechanism for trade in only(e.SpreadTrade, events)}
    assert mechanisms == {"spread", "legging", "pim", "exposure"}


def check_trades(events, tops):
    moved = False
    for event in events:
        moved |= isinstance(event, e.Quoted | e.Cancelled) or (
            isinstance(event, e.Trade) and event.mechanism != "spread"
        )
        if isinstance(event, e.Top):
            tops[event.series] = (event.bid, event.bid_size, event.ask, event.ask_size)
        if not isinstance(event, e.SpreadTrade):
            continue
        trades, value = [each for each in only(e.Trade, events) if each.spread == event.id], 0
        for leg, ratio in strategy_of(event.series).legs:
            its = [each for each in trades if each.series == leg.symbol]
            assert sum(each.quantity for each in its) == abs(ratio) * event.quantity
            value += ratio * its[0].price
            bid, _, ask, _ = tops[leg.symbol]
            assert moved or not event.resting or max(bid, 1) <= its[0].price <= (ask or its[0].price)
        assert value == event.price
        for order in filter(None, (event.incoming, event.resting)):
            within = event.price <= order.price if order.side == "buy" else event.price >= order.price
            assert within or order.kind == "counter-side"


def check_books(exchange):
    for book in exchange.directory.strategies.books.values():
        assert not book.is_empty()
        if all(leg.status == "open" for leg in book.legs):
            resting = [order for order in book.orders() if order.location == "book"]
            assert not any(Planner(book, order).legging(order.leaves) for order in resting)
        else:
            assert not book.has_parked()


def test_the_search_for_leg_prices_finds_the_nearest_net_that_has_any():
    draw = random.Random(1)
    for _ in range(400):
        legs = []
        for _ in range(draw.randint(2, 3)):
            bid, ratio = draw.randint(1, 9), draw.choice((1, 2, 3, 6, 7, 17)) * draw.choice((1, -1))
            legs.append(
                LegMarket(ratio, bid, bid + draw.randint(1, 7), draw.random() < 0.4, draw.random() < 0.4)
            )

        def fits(prices, legs=legs):
            pairs = list(zip(prices, legs, strict=True))
            ahead = any((p == x.bid and x.customer_bid) or (p == x.ask and x.customer_ask) for p, x in pairs)
            within = all(x.bid <= p <= x.ask for p, x in pairs)
            return within and (not ahead or any(x.bid < p < x.ask for p, x in pairs))

        def net(prices, legs=legs):
            return sum(price * leg.ratio for price, leg in zip(prices, legs, strict=True))

        nets = {net(each) for each in product(*(range(x.bid, x.ask + 1) for x in legs)) if fits(each)}
        first = net([draw.randint(x.bid, x.ask) for x in legs]) + draw.randint(-20, 20)
        last = first + draw.randint(-30, 30)
        wanted = min(
            (n for n in nets if min(first, last) <= n <= max(first, last)),
            key=lambda n: abs(n - first),
            default=None,
        )
        found = find_prices(legs, first, last, False)
        assert (found and found.net) == wanted
        assert found is None or (fits(found.legs) and net(found.legs) == wanted)


def spread(name, legs, price=10, tif="day"):
    return c.NewOrder("EAM1", name, write_legs(legs), "buy", price, 1, "customer", tif)


@pytest.mark.parametrize(
    ("legs", "rule"),
    [
        ([(A, 1)], "2 to 10 legs"),
        ([(A, 1), (B, -1)] * 6, "2 to 10 legs"),
        ([(A, 1), (A, -1)], "different series"),
        ([(A, 1), (B, 0)], "from 1 to 100"),
        ([(A, 101), (B, -100)], "from 1 to 100"),
        ([(A, 1), ("NOPE", -1)], "NOPE is not listed"),
    ],
)
def test_a_bad_strategy_is_refused_with_its_rule(legs, rule):
    [refused] = open_exchange().apply(START, spread("s", legs))
    assert rule in refused.text


def test_a_class_has_a_limit_of_strategies_and_forgets_an_empty_one(monkeypatch):
    monkeypatch.setattr(strategies, "MAX_STRATEGIES", 1)
    exchange = open_exchange()
    exchange.apply(START, spread("first", [(A, 1), (B, -1)]))
    assert "at most 1 strategies" in exchange.apply(START, spread("over", [(A, 1), (C, -1)]))[-1].text
    assert not exchange.apply(START, c.MassCancel("EAM1", "all", "XYZ"))[-1].listed
    assert exchange.directory.series[B].watch is None
    assert only(e.Accepted, exchange.apply(START, spread("room", [(A, 1), (C, -1)])))


def test_a_spread_ends_with_its_day_or_with_a_leg():
    exchange = open_exchange()
    for tif in ("day", "gtc"):
        exchange.apply(START, spread(tif, [(A, 1), (B, -1)], tif=tif))
    for command, name in ((c.SetStatus("XYZ", "closed"), "day"), (c.NewDay("2035-01-20", 1), "gtc")):
        [ended] = only(e.Cancelled, exchange.apply(START, command))
        assert (ended.order.client_id, ended.order.state) == (name, "expired")
    assert not exchange.directory.strategies.books
