"""A market that a standby kept built is the one that a cold start makes, down to every attribute."""

import random
from types import MethodType

import msgspec
import pytest
from sortedcontainers import SortedList

from exchange import commands as c
from exchange import directory
from exchange.image import Changes, Image
from exchange.market import Exchange
from exchange.replica import Replica
from tests.exchange.streams import VARIANTS, Stream, new_market
from tests.support.market import Market
from tests.support.parts import patches_hot_code


def copied(value, kind):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(value), type=kind)


def contents(value, seen):
    """All that can be reached from a value, in its order, and which parts are one and the same object."""
    if value is None or isinstance(value, str | bytes | int | frozenset | set):
        return value
    if isinstance(value, tuple):
        return [contents(each, seen) for each in value]
    if isinstance(value, MethodType) or callable(value):
        return getattr(value, "__name__", None)
    if isinstance(value, msgspec.Struct) and value.__struct_config__.frozen:
        return value
    if id(value) in seen:
        return "seen", seen[id(value)]
    seen[id(value)] = len(seen)
    if isinstance(value, dict):
        return [(key, contents(each, seen)) for key, each in value.items()]
    if isinstance(value, list | SortedList):
        return [contents(each, seen) for each in value]
    if not type(value).__module__.startswith("exchange."):
        return value
    names = [name for name in dir(value) if not name.startswith("__")]
    kind = type(value)
    stored = [name for name in names if not isinstance(getattr(kind, name, None), property)]
    return kind, [(name, contents(getattr(value, name, None), seen)) for name in stored]


class Followed:
    """A market, and a replica that hears of its changes in batches and builds when it is told to."""

    def __init__(self, market):
        self.market = market
        self.follow_afresh()

    def follow_afresh(self):
        self.replica = Replica(copied(self.market.saved, Image))

    def batch(self, commands):
        for command in commands:
            self.market.exchange.apply(self.market.now, command)
        changes = self.market.exchange.take_changes()
        self.market.saved.fold(copied(changes, Changes))
        self.replica.fold(copied(changes, Changes))

    def build_all(self):
        while self.replica.build_next():
            pass

    def take_over(self):
        warm, cold = self.replica.take_over(), Exchange(copied(self.market.saved, Image))
        assert contents(warm, {}) == contents(cold, {})
        return warm, cold


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_warm_market_is_the_same_as_a_cold_one(variant, seed):
    market, draw = new_market(variant), random.Random(seed)
    stream, followed = Stream(market, seed), Followed(market)
    for _ in range(8):
        for _ in range(draw.randint(1, 25)):
            followed.batch(stream.next() for _ in range(draw.choice((1, 1, 2, 6))))
            if draw.random() < 0.02:
                followed.batch([c.Configure(market.exchange.directory.listing)])
            if draw.random() < 0.03:
                followed.batch([c.Restart(in_slices=True)])
            for _ in range(draw.choice((0, 1, 5, 5))):
                followed.replica.build_next()
        warm, cold = followed.take_over()
        market.exchange = warm
        for _ in range(10):
            command = stream.next()
            assert market.apply(command) == cold.apply(market.now, command)
        followed.follow_afresh()


@patches_hot_code
def test_a_takeover_builds_only_the_series_that_are_stale(monkeypatch):
    market = Market(series=("XYZ300118C00050000", "XYZ300118P00050000"))
    call, put = market.exchange.directory.series
    followed, restored = Followed(market), []
    followed.batch([c.Quotes("LEAD", [c.QuoteEntry("q", each, 200, 10, 210, 10) for each in (call, put)])])
    followed.build_all()
    followed.batch(
        [c.CancelQuotes("LEAD", series=(put,)), c.NewOrder("EAM1", "a", put, "buy", 190, 1, "firm")]
    )
    restore = directory.restore_book
    monkeypatch.setattr(
        directory, "restore_book", lambda series, orders: (restored.append(series), restore(series, orders))
    )
    series = followed.replica.take_over().directory.series
    assert (series[call].top, series[put].top) == ((200, 10, 210, 10), (190, 1, 0, 0))
    assert restored == [series[put]]


def test_a_new_listing_replaces_the_books_that_were_built():
    market = Market(series=("XYZ300118C00050000",))
    followed, listing = Followed(market), market.exchange.directory.listing
    followed.build_all()
    other = msgspec.structs.replace(listing.classes[0], series=("XYZ300118P00055000",), rules="price-time")
    followed.batch([c.Configure(msgspec.structs.replace(listing, classes=(other,)))])
    followed.batch([c.NewOrder("EAM1", "a", "XYZ300118P00055000", "buy", 190, 1, "firm")])
    followed.build_all()
    warm, _ = followed.take_over()
    assert [each.top for each in warm.directory.series.values()] == [(190, 1, 0, 0)]
