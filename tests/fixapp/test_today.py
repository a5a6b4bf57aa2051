"""Today's order types and corrections as members see them, and what everyone else must not see."""

import json

import pytest

from tests.fixapp.rig import BUY, FIX42, SELL, cross, market_data, option_class, order, picks, venue_config
from tests.support.process import SERIES

TODAY = venue_config(listed=option_class("XYZ", "nasdaq-ise", [SERIES]))


@pytest.fixture
def venue(open_venue):
    return open_venue(TODAY)


def test_each_instruction_is_honoured(venue):
    seller, buyer = venue.logon("EAM1"), venue.logon("EAM2")
    seller.ask("D", order("reserve", SELL, 50, "2.10", {111: 5, 59: 6, 432: "20340101"}))
    stop = buyer.answer("D", order("stop", BUY, 7, "2.10", {40: 4, 99: "2.10"}))
    assert stop.pick(39, 40, 99) == ("0", "4", "2.10")
    assert picks(buyer.ask("D", order("post", BUY, 1, "2.10", {847: "POST"})), 150) == [("0",), ("4",)]
    assert buyer.ask("D", order("moved", BUY, 1, "2.10", {18: "6 1"}))[-1].pick(150, 44) == ("D", "2.05")
    assert buyer.ask("D", order("whole", BUY, 51, "2.10", {18: "G", 59: 3}))[-1].pick(150, 14) == ("4", "0")
    assert buyer.ask("D", order("sweep", BUY, 1, "2.10", {18: "f"}))[-1].pick(11, 39) == ("stop", "2")


def test_hidden_things_are_on_no_feed_or_public_route(venue):
    eam, maker, watcher = venue.logon("EAM1"), venue.logon("MM1"), venue.logon("MM2")
    watcher.ask("V", market_data("m", 1))
    eam.ask("D", order("reserve", SELL, 7771, "2.50", {111: 5}))
    eam.ask("D", order("stop", BUY, 7772, "2.95", {40: 4, 99: "2.91"}))
    auction = eam.ask("s", cross("x", BUY, 10, "2.40", {9043: 2, 9044: "2.33", 9204: 17}))[0][198]
    assert maker.ask("D", order("r", SELL, 7773, "2.37", {9370: auction}))[-1][39] == "0"
    routes = (f"series/{SERIES}", "auctions", f"auctions/{auction}", "classes/XYZ/chain")
    answers = [venue.http("GET", f"/api/{route}", token=False) for route in routes]
    assert [status for status, _ in answers] == [200] * len(routes)
    heard = [value for each in watcher.drain() for tag in (270, 271) for value in each.all(tag)]
    assert "2.50" in heard and not {"7771", "7766", "7772", "7773", "2.95", "2.33", "2.37"} & set(heard)
    for secret in (" 7771", " 7766", " 7772", " 7773", '"2.91"', '"2.95"', '"2.33"', '"2.37"'):
        assert secret not in json.dumps(answers)


def test_both_sides_and_the_drop_copy_hear_of_an_adjustment_and_a_bust_after_a_restart(open_venue, version):
    venue = open_venue(TODAY)
    seller, buyer = venue.logon("EAM1"), venue.logon("EAM2")
    seller.ask("D", order("s", SELL, 10, "2.10", {59: 1}))
    fill = buyer.ask("D", order("b", BUY, 4, "2.10"))[-1]
    trade_id = venue.http("GET", f"/api/series/{SERIES}/trades")[1]["trades"][0]["trade_id"]
    venue.operate(f"trades/{trade_id}/adjust", {"price": "2.05"})
    [adjusted] = buyer.drain()
    kind, codes = (20, "21") if version == FIX42 else (150, "GH")
    assert adjusted.pick(kind, 19, 31, 32, 6) == (codes[0], fill[17], "2.05", "4", "2.05")
    venue.stop()

    venue = open_venue(TODAY)
    members = [venue.connect(name).logon("141=Y|") for name in ("EAM1", "DROP", "EAM2")]
    venue.operate(f"trades/{trade_id}/bust")
    busts = [member.drain()[-1].pick(kind, 11, 31, 14, 151) for member in members]
    assert busts == [(codes[1], "s", "2.05", "0", "6")] * 2 + [(codes[1], "b", "2.05", "0", "0")]
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["ask_size"] == 6
    assert "busted" in str(venue.http("POST", f"/api/trades/{trade_id}/bust", {})[1])
    assert venue.http("POST", "/api/trades/999/bust", {})[0] == 404
    rows = venue.http("GET", "/api/reports/trades")[1]["trades"]
    assert [(row["mechanism"], row["price"]) for row in rows] == [
        ("book", "2.10"),
        ("adjust", "2.05"),
        ("bust", "2.05"),
    ]
