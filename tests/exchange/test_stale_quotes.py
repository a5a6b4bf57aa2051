"""A restart that pulls quotes in slices trades exactly as one that pulls them at once."""

import random

import pytest

from exchange import commands as c
from exchange import events as e
from tests.exchange.streams import VARIANTS, Stream, new_market
from tests.support.market import Market

CHAIN = tuple(f"XYZ300118C000{strike}000" for strike in range(50, 55))


def private(events):
    """All but what shows when a quote went."""
    return [event for event in events if not isinstance(event, e.Quoted | e.Top)]


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_stale_quote_trades_and_members_see_no_difference(variant):
    at_once, sliced, draw = new_market(variant), new_market(variant), random.Random(1)
    stream = Stream(at_once, 1)
    for _ in range(12):
        for _ in range(25):
            command = stream.next()
            sliced.now = at_once.now
            assert private(sliced.apply(command)) == private(at_once.apply(command))
            if draw.random() < 0.05:
                sliced.apply(c.PullStale(1))
            if draw.random() < 0.1:
                sliced.recover()
        sliced.apply(c.PullStale(100))
        assert sliced.saved.hash() == at_once.saved.hash()
        # What pulling sets off, such as an auction's end, would come later in the sliced market.
        assert sliced.wait() == at_once.wait()
        leaving = draw.choice(((), ("EAM1",)))
        assert private(sliced.apply(c.Restart(leaving, True))) == private(at_once.apply(c.Restart(leaving)))


def test_an_order_pulls_its_own_series_and_slices_pull_the_rest():
    market = Market(series=CHAIN)
    for symbol in CHAIN:
        market.quote("LEAD", "10@2.00", "10@2.10", symbol)

    def pulled(command):
        events = market.apply(command)
        assert not any(isinstance(event, e.Trade) for event in events)
        return [event.series for event in events if isinstance(event, e.Quoted)]

    assert pulled(c.Restart(in_slices=True)) == []
    assert pulled(c.NewOrder("EAM1", "a", CHAIN[3], "buy", 210, 1, "firm")) == [CHAIN[3]]
    market.quote("LEAD", "10@2.00", "10@2.20", CHAIN[3])
    assert pulled(c.PullStale(2)) == list(CHAIN[:2])
    market.recover()
    assert pulled(c.PullStale(3)) == [CHAIN[2], CHAIN[4]]
    assert not market.exchange.stale_quotes.waiting
    assert market.exchange.directory.series[CHAIN[3]].top == (210, 1, 220, 10)
