"""A start does not queue the quotes that it is about to pull. That must change nothing that it does."""

import msgspec
import pytest

from exchange import commands as c
from exchange import events as e
from exchange.image import Image
from exchange.market import Exchange
from tests.exchange.streams import VARIANTS, Stream, new_market
from tests.support.market import Market, only


def restart(saved, restarting, members=()):
    exchange = Exchange(msgspec.msgpack.decode(msgspec.msgpack.encode(saved), type=Image), restarting)
    events = exchange.apply(saved.time, c.Restart(members))
    books = [(each.top, each.orders()) for each in exchange.directory.series.values()]
    return events, exchange.take_changes(), exchange.take_touched(), books


@pytest.mark.parametrize("variant", VARIANTS)
def test_at_any_moment(variant):
    pulled = 0
    for seed in range(3):
        market = new_market(variant)
        stream, members = Stream(market, seed), tuple(market.exchange.ledger.accounts)
        for step in range(100):
            market.apply(stream.next())
            leaving = members[step % 3 :: 3] if step % 2 else ()
            expected = restart(market.saved, False, leaving)
            assert restart(market.saved, True, leaving) == expected
            pulled += len(only(e.Quoted, expected[0]))
    assert pulled > 50


def test_a_timer_that_is_already_due_still_finds_the_quotes():
    market = Market(pim_min_quoters=0)
    market.quote("LEAD", "10@2.00", "10@2.20")
    sides = (c.CrossSide("agency", "buy", 5, "customer"), c.CrossSide("contra", "sell", 5, "firm"))
    [started] = only(e.AuctionStarted, market.apply(c.Cross("EAM1", market.symbol, "pim", 210, sides)))
    market.quote("MM1", "10@2.00", "10@2.05")
    market.saved.time = started.deadline

    expected = restart(market.saved, False)
    assert [trade.price for trade in only(e.Trade, expected[0])] == [205]
    assert restart(market.saved, True) == expected
