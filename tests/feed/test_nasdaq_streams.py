"""On random streams, a subscriber to Nasdaq's feeds ends each batch knowing the books, and nothing hidden."""

import random
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from exchange import commands as c
from exchange.instructions import Instructions
from exchange.instruments import is_strategy
from gateway.config.model import ChannelConfig, Config, JournalConfig, UdpConfig
from gateway.feed.nasdaq.channels import open_channels
from gateway.journal.files import open_directory
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from pimex import feed
from pimex._feed.nasdaq import NasdaqDecoder
from pimex._wire.mold import split_blocks
from tests.exchange.streams import OTHER, VARIANTS, Stream, new_market
from tests.support.feeds import MoldSocket
from tests.support.market import SERIES, START

NAMES = ("nasdaq-order", "nasdaq-top", "nasdaq-trade", "nasdaq-spread")


class Subscriber:
    """An outlet that reads what the channels put in each batch."""

    def __init__(self):
        self.decoders = {name: NasdaqDecoder(name) for name in NAMES}
        self.orders, self.tops, self.statuses, self.times, self.kinds = {}, {}, {}, {}, set()

    def seal(self, draft):
        for block in draft.blocks:
            for data in split_blocks(block.data) if block.stream in NAMES else ():
                message = self.decoders[block.stream].decode(0, data)
                assert not message.series.isdigit(), "it was not in the directory"
                assert message.time >= self.times.setdefault(block.stream, message.time)
                self.times[block.stream] = message.time
                self.see(message)

    def see(self, message):
        self.kinds.add(type(message))
        if isinstance(message, feed.RestingOrder):
            self.orders[int(message.order_id)] = message.series, message.price * 100, message.size
            if not message.size:
                del self.orders[int(message.order_id)]
        elif isinstance(message, feed.Bbo | feed.SpreadBbo):
            self.tops[message.series] = message
        elif isinstance(message, feed.Status):
            self.statuses[message.series] = message.status

    def check(self, exchange):
        resting = [each for each in exchange.ledger.orders.values() if each.location == "book"]
        orders = [each for each in resting if each.kind != "quote"]
        assert self.orders == {
            each.id: (each.series, each.price, each.leaves - each.hidden) for each in orders
        }
        for symbol, series in exchange.directory.series.items():
            assert self.statuses[symbol] == series.status
        for symbol, top in self.tops.items():
            book = exchange.directory.series.get(symbol) or exchange.directory.strategies.books.get(symbol)
            if not is_strategy(symbol) and book.status == "pre-open":
                continue
            told = (top.bid or 0) * 100, top.bid_size, (top.ask or 0) * 100, top.ask_size
            assert told == (book.best_bid_and_offer() if book else (0, 0, 0, 0))
            if not is_strategy(symbol):
                assert (top.customer_bid_size, top.customer_ask_size) == (
                    customers(book.bids),
                    customers(book.asks),
                )


def customers(side):
    orders = side.best.orders() if side.best else ()
    return sum(each.leaves - each.hidden for each in orders if each.capacity == "customer")


def with_today_s_orders(command, draw):
    if not isinstance(command, c.NewOrder) or command.auction or command.block:
        return command
    spread = {"series": f"1x{SERIES}_-1x{OTHER}", "price": draw.randint(-8, 8)}
    return replace(
        command,
        **draw.choice(
            (
                *({}, spread) * 2,
                spread | {"instructions": Instructions(expose=True)},
                {"instructions": Instructions(show=2)},
                {"instructions": Instructions(post_only="reprice")},
                {"instructions": Instructions(stop_price=200), "order_type": "stop-limit"},
            )
        ),
    )


@pytest.mark.parametrize("variant", VARIANTS)
async def test_the_feeds_keep_up_with_the_books(tmp_path, variant):
    listing, draw = new_market(variant).exchange.directory.listing, random.Random(1)
    state, log = open_directory(tmp_path, JournalConfig(sync="os"))
    sequencer, subscriber = Sequencer(state, log, ManualClock(START)), Subscriber()
    with MoldSocket() as sink:
        udp = UdpConfig(
            channels=tuple(ChannelConfig(format=each, address=sink.address, request_port=0) for each in NAMES)
        )
        channels = open_channels(Config(members=(), listing=listing, udp=udp), sequencer).values()
        sequencer.outlets.append(subscriber)
        sequencer.submit(c.Configure(listing))
        sequencer.submit(c.NewDay("2030-01-07", 1))
        market = SimpleNamespace(exchange=sequencer.exchange, now=START)
        stream = Stream(market, 1)
        try:
            for channel in channels:
                await channel.start()
            for _ in range(200):
                for _ in range(draw.choice((1, 1, 2, 12))):
                    command = stream.next()
                    sequencer.submit(
                        with_today_s_orders(command, draw) if variant == "nasdaq-ise" else command, market.now
                    )
                await sequencer.commit()
                subscriber.check(sequencer.exchange)
        finally:
            sequencer.fail(RuntimeError("so that the channels close at once"))
            for channel in channels:
                await channel.stop()
            await log.close()
    assert subscriber.kinds >= {feed.RestingOrder, feed.TopOfMarket, feed.Trade}
    if variant == "nasdaq-ise":
        assert subscriber.kinds >= {feed.Auction, feed.SpreadBbo, feed.SpreadTrade, feed.SpreadAuction}
