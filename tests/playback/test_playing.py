"""Recorded markets as users meet them: the fixture's `play`, and `pimex demo --market`."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from pimex import Quote, Refused, Report
from pimex.testing import PrivateExchange
from tests.support.parts import eventually
from tests.support.process import SERIES, Served, config_text, run_pimex

CALL, PUT = "SPY240119C00470000", "SPY240119P00470000"
HEADER = "time,symbol,bid,bid_size,ask,ask_size\n"
DAYS = f"""{HEADER}2024-01-02 09:30:00,{CALL},5.01,12,5.09,30
2024-01-02 09:30:00,{PUT},3.00,1,3.20,7
2024-01-02 09:31:00,{CALL},5.51,2,5.59,3
2024-01-02 09:32:00,{CALL},4.91,5,4.99,6
2024-01-03 09:30:00,{CALL},6.01,5,6.09,6
"""


def write(tmp_path, content, name="quotes.csv"):
    (tmp_path / name).write_text(content)
    return tmp_path / name


def quote(series, bid, bid_size, ask, ask_size):
    return Quote(series, Decimal(bid), bid_size, Decimal(ask), ask_size)


def fills(member):
    reports = [each for each in member.drain() if isinstance(each, Report)]
    return [(each.series, each.fill_quantity, str(each.fill_price)) for each in reports if each.fill_quantity]


def test_a_past_file_is_played_in_steps_and_trades(tmp_path):
    file = write(tmp_path, DAYS)
    with PrivateExchange() as exchange:
        broker = exchange.member("EAM1")
        played = exchange.play(file, until="09:30:30", makers=3)
        assert (played.played, played.finished) == (2, False)
        assert played.time == datetime(2024, 1, 2, 14, 30, 30, tzinfo=UTC)
        assert exchange.best(CALL) == quote(CALL, "5.01", 12, "5.09", 30)
        assert exchange.best(PUT) == quote(PUT, "3.00", 1, "3.20", 7)

        broker.order(CALL, "buy", 4, "5.00")
        exchange.member("EAM2").cross(PUT, "buy", 10, "3.10")
        exchange.play(file, until=timedelta(minutes=1), makers=3)
        assert exchange.best(CALL) == quote(CALL, "5.51", 2, "5.59", 3)
        assert fills(broker) == []
        assert exchange.http("GET", f"/api/series/{CALL}")["volume"] == 0  # the makers missed each other
        assert exchange.http("GET", "/api/auctions")["ended"][0]["ended"] == "2024-01-02T14:30:33.000000Z"

        assert exchange.play(file, makers=3).finished
        assert fills(broker) == [(CALL, 2, "5.00"), (CALL, 2, "5.00")]
        assert exchange.http("GET", "/api/clock")["date"] == "2024-01-03"
        assert exchange.best(PUT) == quote(PUT, "3.00", 1, "3.20", 7)


def test_an_exchange_in_use_keeps_its_clock_and_its_orders(tmp_path):
    with PrivateExchange() as exchange:
        broker = exchange.member("EAM1")
        broker.order(SERIES, "buy", 4, "5.00")
        with pytest.raises(Refused, match="expired on 2024-01-19, and the clock cannot go back"):
            exchange.play(write(tmp_path, DAYS))
        with pytest.raises(Refused, match=r"absent\.csv: cannot read it"):
            exchange.play(tmp_path / "absent.csv")
        chain = write(tmp_path, f"symbol,bid,ask\n{SERIES},4.83,4.97", "chain.csv")
        with pytest.raises(Refused, match='until: "soon" is not a time'):
            exchange.play(chain, until="soon")
        assert exchange.play(chain).off_tick == 1
        assert fills(broker) == [(SERIES, 4, "5.00")]


def test_orders_fare_the_same_whether_or_not_every_quote_is_shown(tmp_path):
    draw, middles, rows = random.Random(3), {CALL: 500, PUT: 500}, []
    for step in range(1_500):
        series = draw.choice((CALL, PUT))
        middle = middles[series] = middles[series] + draw.choice((-2, 0, 2))
        sides = f"{(middle - 2) / 100},{draw.randint(1, 9)},{(middle + 2) / 100},{draw.randint(1, 9)}"
        rows.append(f"{1704205800 + step},{series},{sides}\n")
    file = write(
        tmp_path, f"{HEADER}1704205799,{CALL},4.98,1,5.02,1\n1704205799,{PUT},4.98,1,5.02,1\n" + "".join(rows)
    )

    def run(every_quote):
        with PrivateExchange() as exchange:
            exchange.play(file, until=timedelta(0))
            broker = exchange.member("EAM1")
            for series in (CALL, PUT):
                broker.order(series, "buy", 20, "4.85")
                broker.order(series, "sell", 20, "5.15")
            exchange.play(file, every_quote=every_quote)
            trades = [exchange.http("GET", f"/api/series/{each}/trades")["trades"] for each in (CALL, PUT)]
            tape = [(each["time"], each["price"], each["size"]) for own in trades for each in own]
            return fills(broker), tape, exchange.best(CALL), exchange.best(PUT)

    shown = run(True)
    assert len(shown[0]) > 3
    assert run(False) == shown


def test_the_demo_follows_the_file_and_its_makers_come_back_after_a_fill(tmp_path):
    file = write(tmp_path, DAYS.rpartition("2024-01-03")[0] + f"2024-01-02 09:32:00,{PUT},3.3,1,3.2,1\n")
    with Served(tmp_path, config_text(classes=""), ["--market", file, "--speed", "200"], "demo") as demo:

        def series(name):
            return demo.http("GET", f"/api/series/{name}")[1]

        assert series(PUT)["national_ask"] == "3.20"
        lines = "".join(demo.process.stdout.readline() for _ in range(7))
        assert "market: 4 quotes in 2 series" in lines
        assert "5 rows read: 1 crossed" in lines
        assert "all 4 quotes are played" in lines
        assert demo.http("GET", "/api/clock")[1]["time"].startswith("2024-01-02T14:3")
        eventually(lambda: series(CALL)["ask"] == "4.99", 60)
        order = {
            "member": "EAM1",
            "series": CALL,
            "side": "buy",
            "quantity": 50,
            "price": "4.99",
            "tif": "ioc",
        }
        assert demo.http("POST", "/api/orders", order | {"capacity": "customer"})[0] == 200
        assert series(CALL)["volume"] > 0
        eventually(lambda: series(CALL)["ask"] == "4.99", 60)
        eventually(lambda: demo.http("GET", "/api/auctions")[1]["ended"], 90)
        assert demo.stop() == 0
    assert "Traceback" not in demo.log.read_text()

    earlier = write(tmp_path, DAYS.replace("2024-01-0", "2023-12-0"), "earlier.csv")
    refused = run_pimex("demo", "--config", demo.config, "--data-dir", demo.data_dir, "--market", earlier)
    assert "the journal has reached 2024-01-02" in refused.stderr
