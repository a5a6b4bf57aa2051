"""Order types, instructions, and prices of zero or less."""

import pytest

from exchange import commands as c
from exchange import instructions
from tests.support.market import Market, refusal, trades

SPREAD = "1xXYZ350119C00050000_-1xXYZ350119P00050000"
STOP = instructions.Instructions(stop_price=210)


def limit(market, name, side, price, size=5, **more):
    return market.apply(
        c.NewOrder("EAM1", name, SPREAD, side, price, size, "firm", order_type="limit", **more)
    )


@pytest.mark.parametrize("price", [-20, -3, -2, -1, 0])
def test_a_strategy_opens_trades_and_is_auctioned_in_net_prices(price):
    market = Market(series=(SPREAD,), start="pre-open", pim_min_quoters=0)
    limit(market, "bid", "buy", price, 8)
    market.order("m", "EAM2", "firm", "sell", "3@market")
    opening = market.status("open")
    limit(market, "ask", "sell", price + 3)
    market.recover()
    sides = (c.CrossSide("agency", "buy", 5, "customer"), c.CrossSide("contra", "sell", 5, "firm"))
    assert "inside the NBBO" in refusal(market.apply(c.Cross("EAM3", SPREAD, "pim", price, sides, "limit")))
    market.apply(c.Cross("EAM2", SPREAD, "pim", price + 2, sides, "limit"))
    limit(market, "better", "sell", price + 1, 2, auction=1)
    made = [each for each in opening + market.wait() + limit(market, "s", "sell", price) if trades([each])]
    assert [(each.price - price, each.quantity) for each in made] == [(0, 3), (1, 2), (2, 2), (2, 1), (0, 5)]
    assert market.exchange.find_order("EAM1", "bid").limit == price


def test_an_instruction_is_kept_with_its_order():
    market, order = Market("price-time"), ("o", "EAM1", "firm", "buy", "5@2.00")
    assert "needs a stop price" in refusal(market.order("p", *order[1:], order_type="stop-limit"))
    assert "no other may" in refusal(market.order("q", *order[1:], order_type="market"))
    assert "no other may" in refusal(market.order("r", *order[1:], instructions=STOP))
    order_id = market.order(*order, order_type="stop-limit", instructions=STOP)[0].order.id
    market.recover()
    market.replace("EAM1", "o", "o2", "6@2.05")
    before, market.saved.orders[order_id].instructions = market.saved.hash(), None
    assert market.saved.hash() != before
    market.cancel("EAM1", "o2")
    assert market.exchange.find_order("EAM1", "o2").instructions == STOP
