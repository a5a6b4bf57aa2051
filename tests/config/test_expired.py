import re

import pytest

from exchange import commands
from gateway.cli.check import check
from tests.support.market import Market, refusal
from tests.support.process import Served, config_text

OLD = '[[classes]]\nsymbol = "XYZ"\nseries = ["XYZ230630C00050000", "XYZ990116C00050000"]\n'


@pytest.fixture
def checked(tmp_path, capsys):
    def checked(text):
        (tmp_path / "my.toml").write_text(text)
        check(tmp_path / "my.toml")
        return capsys.readouterr().out

    return checked


def test_check_gives_counts_first_and_advice_that_works(checked):
    counts, warning, *_ = checked(config_text(classes=OLD)).splitlines()
    assert counts.startswith("1 class, 2 series (1 expired) and ")
    start = re.search(r"start = (\S+),", warning)[1]
    assert "expired" not in checked(config_text(classes=OLD, clock={"manual": True, "start": start}))


def test_check_takes_the_date_in_the_schedules_zone(checked):
    clock = {"manual": True, "start": "2023-07-01T01:00:00+00:00"}
    for zone, expired in (("America/New_York", False), ("Europe/London", True)):
        assert (
            "expired" in checked(config_text(classes=OLD, clock=clock, schedule={"time_zone": zone}))
        ) is expired


def test_serve_says_what_has_expired_and_what_to_do(tmp_path):
    with Served(tmp_path, config_text(classes=OLD)) as served:
        served.stop()
    assert re.search(r"class XYZ: 1 of 2 series expired .* start = 2023-06-29T", served.log.read_text())


def test_orders_quotes_and_crosses_are_told_that_the_series_has_expired():
    market = Market()
    market.status("closed")
    assert refusal(market.order("a", "EAM1", "customer", "buy", "1@1.00")).endswith("is closed")
    market.apply(commands.NewDay("2036-01-07", 1))
    market.recover()
    for events in (
        market.order("b", "EAM1", "customer", "buy", "1@1.00"),
        market.order("c", "EAM1", "customer", "buy", "50@1.00", block=True),
        market.quote("LEAD", "10@1.00", "10@1.10"),
        market.cross("d", "EAM1", "pim", "buy", "10@1.05"),
    ):
        assert refusal(events) == f"series {market.symbol} has expired"
