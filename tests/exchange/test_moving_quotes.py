"""A quote that replaces a resting one uses its `Order`s again, and must keep nothing of their past."""

import pytest

from exchange import commands as c
from tests.support.market import QUOTERS, SERIES, Market

MAKER, RIVAL = QUOTERS[:2]


@pytest.mark.parametrize("rules", ["ise", "nasdaq-ise", "price-time"])
@pytest.mark.parametrize("bid", ["20@1.00", "20@0.95", "20@1.05"])
def test_moving_a_partly_filled_quote_ends_as_pulling_it_first_does(rules, bid):
    moved, pulled = markets = Market(rules), Market(rules)
    for market in markets:
        market.quote(MAKER, "10@1.00", "10@1.20")
        market.quote(RIVAL, "10@1.00", "10@1.20")
        market.order("a", "EAM1", "customer", "sell", "7@1.00")
        assert market.exchange.directory.series[SERIES].bids.quotes[MAKER].filled
        market.wait(1)
    pulled.apply(c.CancelQuotes(MAKER))
    for market in markets:
        market.quote(MAKER, bid, "30@1.25")

    assert moved.saved.hash() == moved.exchange.image().hash() == pulled.saved.hash()
    sweep = ("b", "EAM1", "customer", "sell", "15@0.95")
    assert moved.order(*sweep) == pulled.order(*sweep)


def test_a_quote_that_fills_and_moves_within_one_batch_is_saved_once():
    market = Market()
    market.quote(MAKER, "10@1.00", "10@1.20")
    exchange, now = market.exchange, market.now
    exchange.apply(now, c.NewOrder("EAM1", "a", SERIES, "sell", 100, 3, "customer", "day"))
    for bid in (95, 90):
        exchange.apply(now, c.Quotes(MAKER, [c.QuoteEntry("q", SERIES, bid, 5, 120, 5)]))

    changes = exchange.take_changes()
    assert [(order.price, order.leaves) for order in changes.orders] == [(90, 5), (120, 5)]
    assert sorted(changes.gone) == sorted(market.saved.orders)
