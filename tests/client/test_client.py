"""The client against a real exchange. The tests share one, and each has a series to itself."""

import asyncio
import itertools
from contextlib import AsyncExitStack
from decimal import Decimal

import pytest

from pimex import Auction, Client, Disconnected, Notice, Party, Quote, Refused, Report, Status
from pimex.testing import PrivateExchange
from tests.support.parts import free_port
from tests.support.process import MEMBERS

CHAIN = [f"XYZ350119C{strike:05d}000" for strike in range(1, 1202)]
CONFIG = f"""{MEMBERS}
[[members]]
id = "LOCKED"
role = "eam"
password = "sésame"

[[members]]
id = "FORGETFUL"
role = "eam"
reset_on_logon = true

[[classes]]
symbol = "XYZ"
rules = "ise"
lead = "LEAD"
quoters = ["MM1", "MM2"]
pim_min_quoters = 1
series = {CHAIN}

[[classes]]
symbol = "RSK"
rules = "ise"
lead = "LEAD"
risk_contracts = 5
series = ["RSK350119C00050000"]
"""
UNUSED = itertools.cycle(CHAIN)


@pytest.fixture(scope="module")
def exchange():
    with PrivateExchange(CONFIG) as running:
        yield running


@pytest.fixture
def series():
    return next(UNUSED)


@pytest.fixture
async def logon(exchange):
    async with AsyncExitStack() as stack:
        yield lambda member, **options: stack.enter_async_context(
            Client(member, exchange.fix_address, **options)
        )


def fills(events):
    reports = [event for event in events if isinstance(event, Report) and event.kind == "fill"]
    return [(report.client_id, report.fill_quantity, str(report.fill_price)) for report in reports]


async def test_an_order_is_accepted_replaced_filled_and_cancelled(logon, series):
    buyer, seller = await logon("EAM1"), await logon("EAM2")
    order = await buyer.order(series, "buy", 10, Decimal("1.15"), client_id="first")
    assert (order.client_id, order.series, order.side, order.price) == (
        "first",
        series,
        "buy",
        Decimal("1.15"),
    )
    order = await buyer.replace(order, 8, "1.20", client_id="second")
    assert (order.original_id, order.quantity, order.leaves) == ("first", 8, 8)
    await seller.order(series, "sell", 3, None)
    cancelled = await buyer.cancel(order)
    assert (cancelled.original_id, cancelled.filled, cancelled.leaves) == ("second", 3, 0)
    events = await buyer.drain()
    assert [event.kind for event in events] == ["accepted", "replaced", "fill", "cancelled"]
    assert fills(events) == [("second", 3, "1.20")]


async def test_a_refusal_raises_the_exchanges_text_and_is_no_event(logon, series):
    client = await logon("EAM1")
    order = await client.order(series, "buy", 1, "1.00", tif="ioc")
    await client.drain()
    for request, text in [
        (client.order(series, "buy", 1, "1.01"), r"not on the 0\.05 tick"),
        (client.order(series, "buy", 1, "cheap"), "format"),
        (client.order(series, "buy", 1, "1.00", client_id=order.client_id), "has been used today"),
        (client.cancel(order), "already cancelled"),
        (client.replace(order, 2, "1.00"), "already cancelled"),
        (client.cancel_orders("NOPE"), "NOPE is not listed"),
        (client.quote(Quote(series, "1.00", 1)), "may quote"),
        (client.cancel_quotes(), "has no quotes"),
        (client.cross(series, "buy", 1, "1.00"), "market makers quoting"),
        (client.series("NOPE"), "NOPE is not listed"),
    ]:
        with pytest.raises(Refused, match=text):
            await request
    assert await client.drain() == []


async def test_what_cannot_be_sent_raises_before_anything_is(logon, series):
    client = await logon("EAM1")
    with pytest.raises(TypeError, match="Decimal or a string"):
        await client.order(series, "buy", 1, 1.15)
    with pytest.raises(ValueError, match="side must be one of buy, sell"):
        await client.order(series, "BUY", 1, "1.15")
    with pytest.raises(ValueError, match="cannot go in a FIX field"):
        await client.order(series, "buy", 1, "1.15", client_id="a\x0144=9")
    with pytest.raises(ValueError, match="host:port"):
        Client("EAM1", "localhost")
    assert await client.drain() == []


async def test_requests_in_flight_together_each_get_their_own_answer(logon, series):
    client = await logon("EAM3")
    orders = [
        client.order(series, "buy", size, "1.00", client_id=f"many{size % 200}") for size in range(1, 202)
    ]
    *accepted, duplicate = await asyncio.gather(*orders, return_exceptions=True)
    assert [report.quantity for report in accepted] == list(range(1, 201))
    assert isinstance(duplicate, Refused)
    assert await client.cancel_orders(series) == 200


async def test_the_refusal_of_an_abandoned_request_becomes_an_event(logon, series):
    client = await logon("EAM1")
    request = asyncio.create_task(client.order(series, "buy", 1, "1.01"))
    await asyncio.sleep(0)
    request.cancel()
    [report] = await client.drain()
    assert (report.kind, report.text) == ("refused", "price 1.01 is not on the 0.05 tick")


async def test_a_mass_quote_stands_but_for_the_entries_refused(exchange, logon):
    maker = await logon("MM1")
    assert await maker.series("XYZ") == CHAIN
    quotes = [Quote(symbol, "2.00", 5, "2.10", 7) for symbol in CHAIN[100:]]
    quotes[0], quotes[-2] = Quote(CHAIN[100], "2.01", 5), Quote(CHAIN[-2], "2.10", 5, "2.00", 5)
    with pytest.raises(Refused, match="tick") as refusal:
        await maker.quote(*quotes)
    assert refusal.value.series == (CHAIN[100], CHAIN[-2])
    assert exchange.best(CHAIN[-1]) == Quote(CHAIN[-1], Decimal("2.00"), 5, Decimal("2.10"), 7)
    await maker.cancel_quotes(CHAIN[-1])
    assert (exchange.best(CHAIN[-1]).bid_size, exchange.best(CHAIN[101]).bid_size) == (0, 5)
    await maker.cancel_quotes()
    assert exchange.best(CHAIN[101]) == Quote(CHAIN[101])


async def test_a_tripped_risk_limit_is_news_and_can_be_lifted(logon):
    maker, broker = await logon("LEAD"), await logon("EAM1")
    quote = Quote("RSK350119C00050000", "2.00", 10, id="mine")
    await maker.quote(quote)
    await broker.order(quote.series, "sell", 6, "2.00")
    events = await maker.drain()
    assert fills(events) == [("mine", 6, "2.00")]
    assert isinstance(events[-1], Notice)
    with pytest.raises(Refused, match="re-enter"):
        await maker.quote(quote)
    await maker.quote(quote, reenter=True)


async def test_a_pim_with_two_counter_side_parties_and_a_response(exchange, logon, series):
    maker, broker = await logon("LEAD"), await logon("EAM1")
    await maker.quote(Quote(series, "5.00", 10, "5.10", 10))
    parties = [Party(60, "firm", "own"), Party(40, "bd", "solicited")]
    agency, own, _ = await broker.cross(series, "sell", 100, "5.05", against=parties)
    start = await anext(maker)
    terms = {"series": series, "side": "sell", "price": Decimal("5.05"), "quantity": 100}
    assert start == Auction(
        event="start", id=agency.auction_id, mechanism="pim", deadline=start.deadline, **terms
    )
    assert (start.deadline - agency.time).total_seconds() == 3
    response = await maker.respond(start, 20, "5.06")
    await maker.replace(response, 20, "5.08", client_id="better")
    await broker.replace(own, 60, "5.07", client_id="improved")
    exchange.advance()
    events = await maker.drain()
    assert [event.event for event in events if isinstance(event, Auction)] == ["update", "update", "end"]
    assert fills(events) == [("better", 20, "5.08")]
    bought = [fill for fill in fills(await broker.drain()) if fill[0] != agency.client_id]
    assert sum(size for name, size, _ in bought if name == "improved") == 48
    assert sum(size for name, size, _ in bought if name == "solicited") == 32


@pytest.mark.parametrize("mechanism", ["solicit", "facilitate", "block"])
async def test_the_other_auctions(exchange, logon, series, mechanism):
    maker, broker = await logon("MM1"), await logon("EAM1")
    if mechanism == "block":
        await broker.block(series, "buy", 500, "5.05")
    else:
        await broker.cross(series, "buy", 500, "5.05", mechanism=mechanism)
    start = await anext(maker)
    assert start.mechanism == mechanism
    response = await maker.respond(start, 500, "5.04")
    exchange.advance()
    assert fills(await maker.drain()) == [(response.client_id, 500, "5.04")]


async def test_trading_states_are_events(exchange, logon):
    client = await logon("EAM1")
    exchange.set_status("RSK", "halted")
    exchange.set_status("RSK", "open")
    moves = [Status(name, to) for to in ("halted", "open") for name in ("RSK350119C00050000", "RSK")]
    assert await client.drain() == moves


async def test_skipped_numbers_lose_nothing_not_even_the_auction_that_shows_them(exchange, logon, series):
    maker, broker = await logon("MM1"), await logon("EAM1")
    exchange.skip_sequence("MM1", 5)
    await broker.block(series, "buy", 500, "5.05")
    exchange.skip_sequence("MM1", 2)
    exchange.advance()
    assert [auction.event for auction in await maker.drain()] == ["start", "end"]


async def test_a_fill_while_disconnected_comes_with_the_next_logon(exchange, logon, series):
    buyer, seller = await logon("EAM1"), await logon("EAM2")
    order = await buyer.order(series, "buy", 10, "1.00")
    exchange.drop_connection("EAM1")
    # The client has not yet seen the drop, so this uses up a number that the exchange never gets.
    with pytest.raises(Disconnected):
        await buyer.order(series, "buy", 99, "1.05")
    assert await anext(buyer) == order
    with pytest.raises(Disconnected, match="lost"):
        await anext(buyer)
    await seller.order(series, "sell", 4, "1.00")
    await buyer.connect()
    assert fills(await buyer.drain()) == [(order.client_id, 4, "1.00")]
    assert exchange.best(series).bid_size == 6


async def test_too_many_unread_events_end_the_connection_and_none_is_lost(logon, series):
    buyer, seller = await logon("EAM1", max_unread=3), await logon("EAM2")
    await buyer.order(series, "buy", 21, "1.00")
    for size in (1, 2, 3, 4, 5, 6):
        await seller.order(series, "sell", size, "1.00")
    with pytest.raises(Disconnected, match="3 events are unread"):
        await buyer.series()
    events = await buyer.drain()
    with pytest.raises(Disconnected, match="3 events are unread"):
        await buyer.connect()
    events += await buyer.drain()
    await buyer.connect()
    assert [size for _, size, _ in fills(events + await buyer.drain())] == [1, 2, 3, 4, 5, 6]


async def test_iteration_ends_on_close_and_the_client_can_return(logon, series):
    for member in ("EAM1", "FORGETFUL"):
        client = await logon(member)
        order = await client.order(series, "buy", 1, "1.00")
        await client.close()
        assert [event async for event in client] == [order]
        await client.connect()
        assert (await client.cancel(order)).kind == "cancelled"


async def test_logons_that_fail_say_why(logon):
    with pytest.raises(Refused, match=r"(?i)password"):
        await logon("LOCKED", password="guess")
    await logon("LOCKED", password="sésame")
    with pytest.raises(Disconnected, match="not logged on already"):
        await logon("LOCKED", password="sésame")
    with pytest.raises(Disconnected, match="check the member id"):
        await logon("NOBODY")
    with pytest.raises(Disconnected, match="cannot connect to"):
        await Client("EAM1", f"127.0.0.1:{free_port()}").connect()
    with pytest.raises(Disconnected, match="connect"):
        await Client("EAM1").series()
