"""Order types, instructions, and prices of zero or less."""

from exchange import instructions
from tests.support.market import Market, refusal

STOP = instructions.Instructions(stop_price=210)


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
