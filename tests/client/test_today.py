"""Today's instructions and corrections through the fixture, and what the feeds say of a correction."""

import asyncio
from decimal import Decimal

import pytest

import pimex
from pimex import feed
from pimex.testing import PrivateExchange

SERIES = "NOW350119C00100000"


@pytest.fixture(scope="module")
def venue():
    with PrivateExchange(mqtt=True, udp=True) as exchange:
        yield exchange


def fills(member):
    found = [each for each in member.drain() if getattr(each, "kind", "") == "fill"]
    return [(each.client_id, each.fill_quantity, str(each.fill_price)) for each in found]


def test_a_stop_a_reserve_order_and_auto_match(venue):
    eam, other, maker = (venue.member(name) for name in ("EAM1", "EAM2", "MM1"))
    reserve = other.order(SERIES, "sell", 10, "2.20", show=2)
    assert venue.best(SERIES).ask_size == 2
    reserve = other.replace(reserve, 12, "2.20")
    assert venue.best(SERIES).ask_size == 2
    stop = eam.order(SERIES, "buy", 3, None, stop="2.25", client_id="stop")
    assert eam.replace(stop, 4, None, stop="2.20", client_id="nearer").stop_price == Decimal("2.20")
    eam.order(SERIES, "buy", 1, "2.20", client_id="first")
    assert sum(size for name, size, _ in fills(eam) if name == "nearer") == 4

    maker.drain()
    _, contra = eam.cross(SERIES, "buy", 100, "2.15", auto_match="2.12", share=0)
    [auction] = [each for each in maker.drain() if isinstance(each, pimex.Auction)]
    maker.respond(auction, 10, "2.12")
    venue.advance()
    assert [each[1:] for each in fills(eam) if each[0] == contra.client_id] == [(10, "2.12"), (80, "2.15")]
    other.cancel(reserve)


async def test_both_sides_and_both_feeds_hear_of_an_adjustment_and_a_bust(venue):
    async with (
        asyncio.timeout(60),
        feed.MqttSubscriber(venue.mqtt_address, kinds=("correction",)) as by_mqtt,
        feed.UdpSubscriber(venue.udp_address, venue.udp_request_address) as by_udp,
        venue.client("EAM3") as seller,
        venue.client("MM2") as buyer,
    ):
        await seller.order(SERIES, "sell", 3, "1.00")
        await buyer.order(SERIES, "buy", 3, "1.00")
        trade = (await seller.drain())[-1].trade_id
        await buyer.drain()
        venue.adjust(trade, "1.05")
        venue.bust(trade)
        with pytest.raises(pimex.Refused, match="has been busted"):
            venue.bust(trade)
        for client in (seller, buyer):
            told = [(each.trade_id, each.fill_price, each.filled) for each in await client.drain()]
            assert told == [(trade, Decimal("1.05"), 3), (trade, Decimal("1.05"), 0)]
        for subscriber in (by_mqtt, by_udp):
            heard = []
            async for each in subscriber:
                if isinstance(each, feed.Correction):
                    heard.append((each.series, each.event, each.trade_id, each.price, each.size))
                if len(heard) == 2:
                    break
            assert heard == [(SERIES, event, trade, Decimal("1.05"), 3) for event in ("adjust", "bust")]
