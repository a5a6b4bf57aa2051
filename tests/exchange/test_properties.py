"""What holds for any stream of commands, under every rulebook."""

import random
from collections import Counter
from copy import copy

import pytest

from exchange import events as e
from exchange.prices import outbids, reaches
from tests.exchange.streams import VARIANTS, Stream, new_market
from tests.support.market import Market, only, refusal

STEPS = 250

# What the streams must reach, or the promises would prove little.
MECHANISMS = {
    "ise": {"book", "opening", "pim", "solicit", "facilitate", "block"},
    "nasdaq-ise": {"book", "opening", "pim", "solicit", "facilitate", "block", "customer", "qcc"},
    "phlx": {"book", "opening", "manual"},
    "phlx without streaming": {"book", "manual", "auto-x"},
    "amex": {"manual", "auto-ex"},
}


class Watcher:
    """Follows the market from its events alone, and checks each against what came before."""

    def __init__(self, rules):
        self.rules = rules
        self.orders = {}  # the latest copy of every order, quote sides apart
        self.filled = Counter()
        self.position = Counter()
        self.away = {}
        self.excluded = set()
        self.agencies = {}
        self.resting = {}  # id: priority, of those on the book or in an auction when the command came

    def see(self, event):
        if isinstance(event, e.Trade):
            self.see_trade(event)
        elif isinstance(event, e.AwayFill):
            assert event.order.capacity == "customer"
            self.see_fill(event.order, event.price, event.quantity)
        elif isinstance(event, e.Accepted | e.Replaced | e.Cancelled | e.Held):
            self.orders[event.order.id] = event.order
            if event.order.kind == "agency":
                self.agencies[event.order.auction] = event.order.id
        elif isinstance(event, e.AwayQuoted):
            self.away[event.market, event.series] = {"buy": event.ask, "sell": event.bid}
        elif isinstance(event, e.AwayExcluded):
            (self.excluded.add if event.excluded else self.excluded.remove)(event.market)
        elif isinstance(event, e.Top) and event.bid and event.ask:
            assert event.bid <= event.ask if self.rules == "phlx" else event.bid < event.ask
        elif isinstance(event, e.AuctionEnded):
            self.see_auction_end(event)

    def see_fill(self, order, price, quantity):
        self.filled[order.id] += quantity
        assert quantity > 0 and self.filled[order.id] == order.filled <= order.quantity
        limit, asked = order.limit, order.instructions
        if order.kind == "counter-side" and asked and (asked.auto_match or asked.auto_match_limit):
            limit = asked.auto_match_limit
        assert reaches(order.side, limit, price)
        self.orders[order.id] = order

    def see_trade(self, trade):
        for order in (trade.incoming, trade.resting):
            self.see_fill(order, trade.price, trade.quantity)
            self.position[order.series, order.side] += trade.quantity
        assert self.position[trade.series, "buy"] == self.position[trade.series, "sell"]
        if trade.mechanism in ("book", "manual", "auto-ex"):
            for (market, series), facing in self.away.items():
                if series == trade.series and market not in self.excluded and facing[trade.incoming.side]:
                    assert not outbids(trade.incoming.side, trade.price, facing[trade.incoming.side])
        if self.rules != "price-time" and trade.mechanism not in ("opening", "auto-ex"):
            self.check_no_customer_passed_over(trade)

    def check_no_customer_passed_over(self, trade):
        winner = trade.resting
        all_or_none = winner.kind == "counter-side" and trade.mechanism == "solicit"
        if winner.kind == "wheel" or "midpoint" in trade.reason or all_or_none or "on a halt" in trade.reason:
            return
        kinds = {"order"}
        if trade.auction:
            kinds = {"order", "response"} if trade.incoming.kind == "agency" else {"response"}
        for order_id in (self.resting.keys() & self.orders.keys()) - {winner.id}:
            order = self.orders[order_id]
            rival = (order.series, order.side) == (winner.series, winner.side) and order.kind in kinds
            if (
                rival
                and order.leaves
                and order.capacity == "customer"
                and order.auction in (0, trade.auction)
            ):
                # Auto-match, or a later bid, has the winner trade at a price that is not its own.
                price = (
                    trade.price if self.rules == "nasdaq-ise" and trade.mechanism != "block" else winner.price
                )
                if winner.capacity == "customer" and winner.kind == "response" and price != winner.price:
                    continue
                assert not outbids(order.side, order.price, price), (order, trade)
                if order.price == price:
                    assert winner.capacity == "customer" and winner.kind != "counter-side", (order, trade)
                    assert winner.priority < self.resting[order_id], (order, trade)

    def see_auction_end(self, end):
        agency = self.orders[self.agencies.pop(end.auction)]
        assert not agency.leaves
        if end.mechanism == "pim" and self.rules == "nasdaq-ise":
            assert agency.filled == agency.quantity
        elif end.ending in ("halt", "cancelled"):
            assert agency.filled == 0
        elif end.mechanism == "pim":
            assert agency.filled == agency.quantity
        elif end.mechanism != "block":
            assert agency.filled in (0, agency.quantity)


def check_books(market):
    """Depth is the sum of the live orders, and the published top is the best of it."""
    exchange = market.exchange
    for symbol, series in exchange.directory.series.items():
        live = [order for order in exchange.ledger.orders.values() if order.series == symbol]
        assert all(order.leaves > 0 and order.location for order in live)
        assert sorted(order.id for order in live) == sorted(order.id for order in series.orders())
        top = ()
        for side in (series.bids, series.asks):
            sizes = Counter()
            for order in live:
                if (order.location, order.side) == ("book", side.side):
                    sizes[order.price] += order.leaves
            depth = sorted(sizes.items(), reverse=side.side == "buy")
            assert side.depth(100) == depth
            top += depth[0] if depth else (0, 0)
        assert series.top == top


def play(variant, seed):
    market, watcher = new_market(variant), Watcher(VARIANTS[variant][0])
    stream = Stream(market, seed)
    for _ in range(STEPS):
        command = stream.next()
        live = market.exchange.ledger.orders.values()
        watcher.resting = {
            order.id: order.priority for order in live if order.location in ("book", "auction")
        }
        for event in market.apply(command):
            if isinstance(event, e.Replaced | e.Held):
                watcher.resting.pop(event.order.id, None)
            watcher.see(event)
        check_books(market)
        for order in watcher.orders.values():
            assert order.tif != "fok" or order.filled in (0, order.quantity)
    return market


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_market_keeps_its_promises(variant):
    reached = set()
    for seed in range(12):
        market = play(variant, seed)
        market.wait()
        check_books(market)
        reached |= {trade.mechanism for trade in only(e.Trade, market.events)}
    assert reached >= MECHANISMS.get(variant, {"book"})


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_market_recovered_at_any_moment_carries_on_the_same(variant, seed):
    steady, crashing = new_market(variant), new_market(variant)
    stream = Stream(steady, seed)
    for step in range(STEPS):
        command = stream.next()
        crashing.now = steady.now
        assert crashing.apply(command) == steady.apply(command)
        if step % 3 == 0:
            assert crashing.saved.hash() == steady.exchange.image().hash()
            crashing.recover()


@pytest.mark.parametrize("rules", ["price-time", "ise", "phlx", "amex"])
def test_no_opening_leaves_a_better_priced_limit_order_or_quote_unfilled(rules):
    opened = 0
    for seed in range(200):
        pick, market = random.Random(seed).choice, Market(rules, start="pre-open")
        for member in pick(((), ("MM1",), ("LEAD", "MM1"))):
            market.quote(member, f"{pick((10, 50))}@{pick(('1.50', '2.00'))}", f"20@{pick(('2.10', '2.60'))}")
        for number in range(pick((2, 4, 8))):
            price = pick(("market", "0.05", "1.90", "2.00", "2.05", "2.10", "2.30", "9.00"))
            terms = pick(("customer", "firm")), pick(("buy", "sell")), f"{pick((1, 10, 10, 30))}@{price}"
            market.order(f"o{number}", "EAM1", *terms)
        waiting = [copy(order) for order in market.exchange.ledger.orders.values()]
        named = {market.symbol: pick((200, 205, 210, 230))} if rules == "phlx" else {}
        if refusal(events := market.status("open", prices=named)):
            events = market.status("open")
        filled, call = Counter(), [trade for trade in only(e.Trade, events) if trade.mechanism == "opening"]
        for trade in call:
            filled.update({trade.incoming.id: trade.quantity, trade.resting.id: trade.quantity})
        if call:
            opened += 1
            [price] = {trade.price for trade in call}
            for order in waiting:
                if order.price and outbids(order.side, order.price, price):
                    assert filled[order.id] == order.quantity, (seed, order, price)
    assert opened > 100
