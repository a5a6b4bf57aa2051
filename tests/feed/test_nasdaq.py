"""Nasdaq's feeds. The expected bytes are spelt out from the tables of the 2.1 specifications."""

import asyncio
import json
import re
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count

import pytest

from exchange import commands as c
from exchange import events as e
from exchange.instructions import Instructions
from exchange.instruments import strategy_of
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.feed.nasdaq.strategy_types import strategy_type
from gateway.runtime.venue import run_venue
from gateway.testbed.isolation import Request, private
from pimex import feed
from pimex._wire.mold import split_blocks
from tests.support.feeds import MoldSocket
from tests.support.market import lot, only, refusal
from tests.support.parts import free_port
from tests.support.process import SERIES, XYZ, Served, config_text, run_pimex

A, B = SERIES, "XYZ350119C00055000"
VERTICAL = f"1x{A}_-1x{B}"
FOUR = ("nasdaq-order", "nasdaq-top", "nasdaq-trade", "nasdaq-spread")
CLOCK = {"manual": True, "start": "2030-01-07T10:00:00-05:00"}
TEN = 10 * 3_600 * SECOND
_names = count(1)


def settings(addresses, series=(A, B), rules="nasdaq-ise"):
    classes = XYZ.replace('"ise"', f'"{rules}"').replace(f'["{A}"]', json.dumps(series))
    channels = "".join(
        f'[[udp.channels]]\nformat = "{name}"\naddress = "{address}"\nrequest_port = 0\n'
        for name, address in addresses.items()
    )
    return (
        config_text(
            classes=classes, clock=CLOCK, admin={"faults": True}, schedule={"time_zone": "America/New_York"}
        )
        + channels
    )


class Run:
    def __init__(self, venue, sockets):
        self.venue, self.sequencer, self.sockets = venue, venue.sequencer, sockets
        self._next = {name: venue.channels[name].describe()["directory_seq"] for name in sockets}

    def do(self, command):
        events = self.sequencer.submit(command)
        assert refusal(events) is None
        return events

    def order(
        self, side, terms, capacity="customer", series=A, tif="day", member="EAM1", auction=None, **asked
    ):
        more = {"instructions": Instructions(**asked) if asked else None, "auction": auction}
        events = self.do(
            c.NewOrder(member, f"o{next(_names)}", series, side, *lot(terms), capacity, tif, **more)
        )
        self.last_events = events
        return only(e.Accepted, events)[0].order

    def spread(self, side, price, size, **asked):
        terms = f"o{next(_names)}", VERTICAL, side, price, size, "customer", "gtc"
        return self.do(c.NewOrder("EAM2", *terms, instructions=Instructions(**asked) if asked else None))

    def quote(self, bid, ask, series=A):
        self.do(c.Quotes("MM1", [c.QuoteEntry("q", series, *lot(bid), *lot(ask))]))

    def wait(self, seconds):
        self.sequencer.clock.advance(seconds * SECOND)
        self.venue.calendar.follow()
        self.do(c.Tick())

    async def news(self, name):
        """The messages since the last call, from the journal."""
        await self.sequencer.durable()
        first, messages = self._next[name], []
        if first < self.sequencer.state.next_seq(name):
            async for block in self.sequencer.read_stream(name, first):
                messages += [each[2:] for each in split_blocks(block.data)][max(0, first - block.first) :]
        self._next[name] += len(messages)
        return messages


@asynccontextmanager
async def running(folder, names=FOUR, skip_start=True, crash=False, **options):
    with ExitStack() as stack:
        sockets = {name: stack.enter_context(MoldSocket()) for name in names}
        (folder / "pimex.toml").write_text(settings({n: s.address for n, s in sockets.items()}, **options))
        async with AsyncExitStack() as venues:
            if crash:
                venues.enter_context(pytest.raises(RuntimeError, match="crashed"))
            venue, _ = await venues.enter_async_context(
                run_venue(load_config(folder / "pimex.toml"), folder / "data")
            )
            run = Run(venue, sockets)
            for name in names if skip_start else ():
                await run.news(name)
            yield run
            if crash:
                await run.sequencer.durable()
                run.sequencer.fail(RuntimeError("crashed by the test"))


def n(value, size=4):
    return value.to_bytes(size, signed=value < 0)


def head(kind, instrument=None, at=TEN):
    return kind + bytes(2) + n(at, 8) + (b"" if instrument is None else n(instrument))


def contract(strike):
    return b"XYZ     " + bytes([35, 1, 19]) + n(strike * 10_000) + b"C"


def directory(number, strike, tradable=b"Y", at=TEN):
    return head(b"m", number, at) + contract(strike) + b"XYZ".ljust(13) + b"N" + tradable + b"S" + b" " * 16


def kinds(messages):
    """Each type, with the code of a system event or a trading state."""
    return " ".join((each[:1] + each[-1:] if each[:1] in b"SH" else each[:1]).decode() for each in messages)


def resting(order, original, left, status, price, rest=b"DC"):
    side = b"B" if order.side == "buy" else b"S"
    sizes = n(order.id, 8) + side + n(original) + n(left) + status
    return head(b"O", 1) + sizes + b"L " + n(price) + b"N" + rest + b"O" + b" " * 18


def side(price, size, customers, width=2):
    return b"".join(n(each, width) for each in (0, price, size, customers, 0))


def trade(instrument, number, condition, price, size, at=TEN):
    return head(b"R", instrument, at) + n(number) + condition + n(price) + n(size) + b" " * 16


async def test_a_session_begins_with_system_events_the_directory_and_the_states(tmp_path):
    async with running(tmp_path) as run:
        start = [head(b"S") + b"O", directory(1, 50), directory(2, 55), head(b"S") + b"S", head(b"S") + b"Q"]
        start += [head(b"H", 1) + b"T", head(b"H", 2) + b"T"]
        assert [len(each) for each in start] == [12, 63, 63, 12, 12, 16, 16]
        for name in ("nasdaq-order", "nasdaq-trade"):
            assert (await run.sockets[name].data())[1:] == (1, 7, start)
        empty = [head(b"q", number) + b" " + bytes(20) for number in (1, 2)]
        assert (await run.sockets["nasdaq-top"].data())[3] == start + empty
        assert kinds((await run.sockets["nasdaq-spread"].data())[3]) == "SO SS SQ"


async def test_each_change_of_a_resting_order_is_told_even_within_one_batch(tmp_path):
    async with running(tmp_path) as run:
        first = run.order("buy", "10@2.05", tif="gtc")
        run.order("sell", "4@2.05")
        run.do(c.Replace("EAM1", "new", first.client_id, 200, 12))
        run.do(c.Cancel("EAM1", "cancel", "new"))
        second = run.order("sell", "3@2.10", "firm")
        run.order("buy", "5@2.10", tif="ioc")
        news = await run.news("nasdaq-order")
        assert len(news[0]) == 61
        assert news == [
            resting(first, 10, 10, b"O", 20_500, b"GC"),
            resting(first, 10, 6, b"O", 20_500, b"GC"),
            resting(first, 12, 8, b"O", 20_000, b"GC"),
            resting(first, 12, 0, b"C", 20_000, b"GC"),
            resting(second, 3, 3, b"O", 21_000, b"DF"),
            resting(second, 3, 0, b"F", 21_000, b"DF"),
        ]


async def test_stops_and_reserve_size_are_on_no_feed(tmp_path):
    async with running(tmp_path) as run:
        stop = Instructions(stop_price=300)
        run.do(
            c.NewOrder(
                "EAM1", "stop", A, "buy", 300, 7, "customer", order_type="stop-limit", instructions=stop
            )
        )
        reserve = run.order("sell", "500@2.10", show=10)
        run.order("buy", "4@2.10")
        run.order("buy", "30@2.10")
        assert await run.news("nasdaq-order") == [
            resting(reserve, 10, left, b"O", 21_000) for left in (10, 6, 10)
        ]
        assert await run.news("nasdaq-top") == [head(b"a", 1) + b" " + side(210, x, x) for x in (10, 6, 10)]


async def test_an_auction_s_start_and_end_are_told_and_its_id_takes_a_response(tmp_path):
    async with running(tmp_path) as run:
        sides = c.CrossSide("agency", "sell", 100, "customer"), c.CrossSide("contra", "buy", 100, "firm")
        run.do(c.Cross("EAM1", A, "pim", 205, sides, instructions=Instructions(auto_match=True)))
        [start] = await run.news("nasdaq-order")
        terms = b"S" + n(100) + b"S" + n(20_500) + n(0) + b"NC"
        assert start == head(b"J", 1) + n(1) + b"P" + n(0) + terms + b" " * 34 and len(start) == 74
        run.order("buy", "30@2.07", member="EAM2", auction=int.from_bytes(start[15:19]))
        run.wait(1)
        end = TEN + SECOND // 10
        blank = b"E" + n(0) + b" " + n(0) + n(0) + b"N "
        assert await run.news("nasdaq-order") == [head(b"J", 1, end) + n(1) + b"P" + n(0) + blank + b" " * 34]
        assert (await run.news("nasdaq-trade"))[0] == trade(1, 1, b"a", 20_700, 30, end)
        assert await run.news("nasdaq-top") == []


@pytest.mark.parametrize("rules", ["nasdaq-ise", "price-time", "ise"])
async def test_the_top_has_customers_size_in_the_shortest_form(tmp_path, rules):
    async with running(tmp_path, rules=rules) as run:
        run.do(c.Quotes("LEAD", [c.QuoteEntry("q", A, 200, 10, 220, 20)]))
        run.order("buy", "5@2.00")
        run.order("sell", "70000@2.20")
        run.order("buy", "1@700.00", series=B)
        assert await run.news("nasdaq-top") == [
            head(b"q", 1) + b" " + side(200, 10, 0) + side(220, 20, 0),
            head(b"b", 1) + b" " + side(200, 15, 5),
            head(b"A", 1) + b" " + side(22_000, 70_020, 70_000, 4),
            head(b"B", 2) + b" " + side(7_000_000, 1, 1, 4),
        ]
        run.do(c.Quotes("LEAD", [c.QuoteEntry("q", A, 205, 10, 220, 30)]))
        both = side(20_500, 10, 0, 4) + side(22_000, 70_030, 70_000, 4)
        assert await run.news("nasdaq-top") == [head(b"Q", 1) + b" " + both]


async def test_customers_size_is_exact_in_a_long_queue(tmp_path):
    async with running(tmp_path, ["nasdaq-top"], rules="price-time") as run:
        for number in range(2_400):
            run.order("buy", "1@2.00", "customer" if number % 2 else "firm")
        assert (await run.news("nasdaq-top"))[-1] == head(b"b", 1) + b" " + side(200, 2_400, 1_200)


async def test_a_trade_an_adjustment_and_a_bust(tmp_path):
    async with running(tmp_path) as run:
        run.order("buy", "10@2.05")
        run.order("sell", "4@2.05")
        made = tuple(only(e.Trade, run.last_events))
        run.order("sell", "1@2.05", iso=True)
        run.do(c.Correct(made, 210))
        run.do(c.Correct(made, None))
        assert await run.news("nasdaq-trade") == [
            trade(1, 1, b"I", 20_500, 4),
            trade(1, 2, b"S", 20_500, 1),
            head(b"X", 1) + n(1) + n(20_500) + n(4),
            trade(1, 1, b"I", 21_000, 4),
            head(b"X", 1) + n(1) + n(21_000) + n(4),
        ]


async def test_the_spread_feed_and_its_three_components(tmp_path):
    parts = {"nasdaq-spread-order": b"Ca", "nasdaq-spread-top": b"Ecd", "nasdaq-spread-trade": b"R"}
    async with running(tmp_path, [*FOUR, *parts]) as run:
        run.quote("10@2.00", "10@2.40")
        run.quote("10@2.20", "10@2.60", B)
        [accepted] = only(e.Accepted, run.spread("buy", -20, 10, no_trade_through=True))
        run.spread("sell", -20, 4)
        run.spread("sell", 10, 2, expose=True)
        run.wait(1)
        news = await run.news("nasdaq-spread")
        legs = n(1) + contract(50) + b"B" + n(1) + n(2) + contract(55) + b"S" + n(1)
        order = head(b"C", 3) + n(accepted.order.id, 8) + b"B" + n(10)
        terms, bid = b"OL" + n(-2_000) + b"GCN" + b" " * 18, n(0) + n(-2_000)
        auction = n(1) + b"E" + n(0) + b"SLS" + n(1_000) + n(2) + b"NCL" + b" " * 18 + bytes(8) + b"    \0"
        assert news[:8] == [
            head(b"s", 3) + b"V" + b"XYZ".ljust(13) + b" " * 16 + b"\2" + legs,
            head(b"H", 3) + b"T",
            order + n(10) + terms,
            head(b"E", 3) + b" " + bid + n(10) + n(10) + n(0) + n(10) + n(0) + bytes(28),
            trade(3, 1, b"f", -2_000, 4),
            order + n(6) + terms,
            head(b"c", 3) + b" " + bid + n(6) + n(6) + n(0) + n(6) + n(0),
            head(b"a", 3) + auction,
        ]
        assert [len(each) for each in news[:8]] == [96, 16, 59, 72, 44, 59, 44, 69]
        assert kinds(news[8:]) == "a C d"
        assert await run.news("nasdaq-trade") == [trade(1, 2, b"f", 22_000, 4), trade(2, 3, b"f", 24_000, 4)]
        for name, types in parts.items():
            assert await run.news(name) == [each for each in news if each[:1] in b"sH" + types]
        run.do(c.SetStatus("XYZ", "halted", series=(B,)))
        assert kinds(await run.news("nasdaq-spread")) == "HH"


@pytest.mark.parametrize(
    ("legs", "letter"),
    [
        ("1C50 -1C55", "V"),
        ("1C50 -1C50+", "T"),
        ("1P50 -1P55+", "D"),
        ("1C50 1P50", "S"),
        ("1C55 1P50", "G"),
        ("1C50 -1P50", "C"),
        ("1C55 -1P50", "R"),
        ("1C50 -2C55", "A"),
        ("1C50 -2C55 1C60", "F"),
        ("1C50 -2C55 1C65", "U"),
        ("1C50 -1C55 -1P50 1P55", "B"),
        ("1C50 1C55", "U"),
    ],
)
def test_a_strategy_s_type(legs, letter):
    """A leg is its ratio, right and strike, and a plus if it expires later."""
    found = re.findall(r"(-?\d)([CP])(\d\d)(\+?)", legs)
    symbols = [
        f"{ratio}xXYZ350{2 if late else 1}19{right}000{strike}000" for ratio, right, strike, late in found
    ]
    assert strategy_type(strategy_of("_".join(symbols))) == letter.encode()


async def test_a_day_ends_and_the_next_repeats_the_directory_with_what_stands(tmp_path):
    async with running(tmp_path) as run:
        run.order("buy", "5@2.00", tif="gtc")
        run.order("buy", "5@1.90")
        run.spread("buy", -20, 10)
        for name in FOUR:
            await run.news(name)
        run.venue.calendar.set_status(c.SetStatus("XYZ", "closed"))
        assert kinds(await run.news("nasdaq-order")) == "HX HX SN SL O"
        run.wait(86_400)
        run.venue.calendar.set_status(c.SetStatus("XYZ", "open"))
        news = await run.news("nasdaq-order")
        assert kinds(news) == "SE SC SO m m SS HX HX O SQ HT HT"
        assert news[3:5] == [directory(1, 50, at=0), directory(2, 55, at=0)]
        where = run.venue.channels["nasdaq-order"].describe()
        assert where["directory_seq"] == where["next_seq"] - 10
        spreads = await run.news("nasdaq-spread")
        assert kinds(spreads) == "HX SN SL SE SC SO s SS HX C E SQ HT"
        assert {each[11:15] for each in spreads if each[:1] != b"S"} == {n(3)}


async def test_ids_and_numbers_outlive_a_crash_and_a_changed_listing(tmp_path):
    early, gone = "XYZ350119C00045000", "XYZ350119C00060000"
    async with running(tmp_path, series=(A, B, gone), crash=True) as run:
        order = run.order("buy", "5@2.00")
        run.quote("1@1.00", "1@3.00", B)
        run.spread("buy", -20, 10)
        await run.sequencer.durable()
        before = run.venue.channels["nasdaq-order"].describe()
    async with running(tmp_path, series=(early, A, B), skip_start=False) as run:
        session, first, _, messages = await run.sockets["nasdaq-order"].data()
        assert (session.decode(), first) == (before["session"], before["next_seq"])
        assert messages[:4] == [directory(3, 60, b"N"), directory(5, 45), directory(1, 50), directory(2, 55)]
        assert kinds(messages[4:]) == "HT HT HT O" and messages[-1] == resting(order, 5, 5, b"O", 20_000)
        assert (await run.news("nasdaq-top"))[-1] == head(b"q", 2) + b" " + bytes(20)
        assert (await run.news("nasdaq-spread"))[0][:15] == head(b"s", 4)
        requests = run.venue.channels["nasdaq-order"].request_address
        with MoldSocket() as late:
            assert (await late.request(requests, session, 2, 1))[3] == [directory(1, 50)]


async def test_a_run_without_a_channel_ends_its_session_and_follows_no_command(tmp_path):
    async with running(tmp_path, crash=True) as run:
        session = (await run.sockets["nasdaq-top"].data())[0]
    async with running(tmp_path, []) as run:
        assert run.sequencer.followers == []
    async with running(tmp_path, []) as run:
        assert run.venue.channels == {}
    async with running(tmp_path) as run:
        packet = await run.sockets["nasdaq-top"].data()
        assert packet[0] != session and packet[1] == 1


async def test_a_late_subscriber_reads_each_feed_by_symbol(tmp_path):
    async with running(tmp_path, series=(A, B, "XYZ")) as run:
        order = run.order("buy", "10@2.05")
        run.order("sell", "4@2.05")
        run.spread("buy", -20, 10)
        await run.sequencer.durable()

        async def read(name):
            run.sockets[name].socket.close()
            where, got = run.venue.channels[name].describe(), []
            async with feed.UdpSubscriber(where["address"], where["requests"], format=name) as subscriber:
                while len(got) + 1 < where["next_seq"]:
                    got.append(await anext(subscriber))
            return got

        async with asyncio.timeout(30):
            orders, tops, trades, spreads = await asyncio.gather(*map(read, FOUR))
    price = Decimal("2.05")

    def same(message, kind, series, *fields):
        return message == kind(message.seq, message.time, series, *fields)

    assert [each.series for each in orders if isinstance(each, feed.Directory)] == [A, B, "XYZ"]
    assert same(orders[-1], feed.RestingOrder, A, str(order.id), "open", "buy", price, 6, "customer")
    assert same(tops[-1], feed.TopOfMarket, A, price, 6, None, 0, 6, 0)
    assert same(trades[-1], feed.Trade, A, "1", price, 4, "book")
    assert (spreads[-2].series, spreads[-2].price, spreads[-2].size) == (VERTICAL, Decimal("-0.20"), 10)
    assert same(spreads[-1], feed.SpreadBbo, VERTICAL, Decimal("-0.20"), 10, None, 0, None, 0, None, 0)


def test_watch_reads_a_channel_that_the_ready_line_and_http_name(tmp_path):
    with Served(tmp_path, settings({"nasdaq-top": f"127.0.0.1:{free_port()}"})) as served:
        served.logon("EAM1").order("one", "buy", 3, "2.00", A)
        [channel] = served.http("GET", "/api/channels", token=None)[1]["channels"]
        requests = served.addresses["nasdaq-top-requests"]
        assert (channel["requests"], channel["directory_seq"], channel["next_seq"]) == (requests, 1, 11)
        for name, status in (("nasdaq-top", 200), ("nasdaq-order", 409)):
            assert served.http("POST", "/api/faults/udp/drop-packets", {"format": name})[0] == status
        served.logon("EAM2").order("two", "buy", 1, "2.00", A)
        assert "\npimex_nasdaq_top_dropped_total 1.0" in served.http("GET", "/metrics")[1]
        watching = "--format", "nasdaq-top", "--requests", requests, "--count", 11
        lines = run_pimex("watch", "--config", served.config, *watching).stdout.splitlines()
    assert lines[-1].split()[1:] == [A, "topofmarket", "4@2.00", "-"]


@pytest.mark.parametrize("udp", [False, True])
def test_a_private_exchange_has_the_channels_on_ports_of_its_own(tmp_path, udp):
    (tmp_path / "pimex.toml").write_text(settings({"nasdaq-top": "239.1.1.1:30011"}))
    request = Request(None, "", "token", manual_clock=True, mqtt=False, udp=udp)
    channels = private(load_config(tmp_path / "pimex.toml"), request, datetime.now(UTC)).udp.channels
    assert [each.address.partition(":")[0] for each in channels] == ["127.0.0.1"] * udp


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        (
            'format = "itch"\naddress = "127.0.0.1:1"\nrequest_port = 0',
            'format: must be one of "nasdaq-order"',
        ),
        ('format = "nasdaq-trade"\nrequest_port = 0', "nasdaq-trade address: missing"),
        ('format = "nasdaq-trade"\naddress = "30011"\nrequest_port = 0', "must be an IPv4 host and port"),
        (
            'format = "nasdaq-top"\naddress = "127.0.0.1:1"\nrequest_port = 0',
            "another channel has this format",
        ),
        ('format = "nasdaq-trade"\naddress = "127.0.0.1:30011"\nrequest_port = 0', "port 30011 is also"),
    ],
)
def test_a_bad_channel_is_named(tmp_path, lines, problem):
    (tmp_path / "pimex.toml").write_text(
        settings({"nasdaq-top": "127.0.0.1:30011"}) + f"[[udp.channels]]\n{lines}\n"
    )
    with pytest.raises(UserError, match=problem):
        load_config(tmp_path / "pimex.toml")
