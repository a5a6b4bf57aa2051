"""Market data on request, the series list and trading status."""

import random

from gateway.fix.app import market_data as limits
from tests.fixapp.rig import (
    BUY,
    FIX42,
    PHLX,
    PUT,
    SELL,
    classes,
    market_data,
    order,
    picks,
    quote,
    venue_config,
)
from tests.support.parts import patches_hot_code
from tests.support.process import SERIES

CHAIN = [f"XYZ350119C{strike:05d}000" for strike in range(1, 1251)]


def entries(message):
    return list(zip(message.all(269), message.all(270), message.all(271), strict=True))


def test_a_snapshot_has_the_depth_asked_for_and_the_last_trade(venue):
    eam = venue.logon("EAM1")
    assert eam.answer("V", market_data("empty", 0)).pick(35, 262, 55, 268) == ("W", "empty", SERIES, "0")
    for number, (side, price) in enumerate([(BUY, "1.00"), (BUY, "1.05"), (SELL, "1.20"), (BUY, "1.05")]):
        eam.ask("D", order(f"o{number}", side, 5, price))
    eam.ask("D", order("take", BUY, 2, None))
    whole = [("0", "1.05", "10"), ("0", "1.00", "5"), ("1", "1.20", "3"), ("2", "1.20", "2")]
    assert entries(eam.answer("V", market_data("all", 0))) == whole
    assert entries(eam.answer("V", market_data("top", 0, depth=1, types=[0]))) == whole[:1]
    assert picks(eam.ask("V", market_data("class", 0, symbols=["XYZ", "ETF"])), 55) == [
        (SERIES,),
        (PUT,),
        ("ETF",),
    ]


def test_the_increments_rebuild_the_book_and_carry_every_trade(venue):
    watcher, trader, chance = venue.logon("EAM2"), venue.logon("EAM3"), random.Random(7)
    watcher.ask("V", market_data("live", 1, depth=3))
    book, trades, fills = {}, [], []
    for burst in range(12):
        for number in range(6):
            side, cents = chance.choice([BUY, SELL]), chance.randrange(100, 140, 5)
            trader.send("D", order(f"o{burst}.{number}", side, chance.randint(1, 9), f"1.{cents - 100:02d}"))
        fills += [
            report.pick(31, 32) for report in trader.drain() if report[150] != "0" and report[54] == "1"
        ]
        for message in watcher.drain():
            for action, (kind, price, size) in zip(message.all(279), entries(message), strict=True):
                if kind == "2":
                    trades.append((price, size))
                    continue
                assert ((kind, price) in book) == (action != "0")
                book[kind, price] = size
                if action == "2":
                    del book[kind, price]
        snapshot = entries(watcher.answer("V", market_data("check", 0, depth=3, types=[0, 1])))
        assert book == {(kind, price): size for kind, price, size in snapshot}
    assert trades == fills != []


def test_full_refreshes_and_the_end_of_a_subscription(venue):
    watcher, maker = venue.logon("EAM1"), venue.logon("MM1")
    watcher.ask("V", market_data("live", 1, depth=1, more={265: 0}))
    maker.ask("S", quote("a", "2.00", "2.20"))
    (refresh,) = watcher.drain()
    assert (refresh[35], entries(refresh)) == ("W", [("0", "2.00", "10"), ("1", "2.20", "10")])
    assert watcher.ask("V", market_data("live", 2)) == []
    maker.ask("S", quote("b", "2.05", "2.20"))
    assert watcher.drain() == []
    watcher.ask("V", market_data("live", 1))
    watcher.logout()
    watcher = venue.logon("EAM1", seq=watcher.seq)
    maker.ask("S", quote("c", "2.10", "2.20"))
    assert watcher.drain() == []


def test_the_entry_types_that_we_have_are_served_when_more_are_named(venue):
    maker = venue.logon("MM1")
    maker.ask("S", quote("a", "2.00", "2.20"))
    assert entries(maker.answer("V", market_data("m", 0, types=[4, 0, 7, 8]))) == [("0", "2.00", "10")]


def test_a_full_refresh_shows_each_trade_with_the_book_that_it_left(venue):
    watcher, eam = venue.logon("EAM1"), venue.logon("EAM2")
    eam.ask("D", order("a", SELL, 5, "2.00"))
    eam.ask("D", order("b", SELL, 5, "2.05"))
    watcher.ask("V", market_data("live", 1, more={265: 0}))
    venue.logon("EAM3").ask("D", order("take", BUY, 7, "2.05"))
    left = ("1", "2.05", "3")
    assert list(map(entries, watcher.drain())) == [[left, ("2", "2.00", "5")], [left, ("2", "2.05", "2")]]


@patches_hot_code
def test_requests_that_cannot_be_met_are_rejected_with_the_reason(venue, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SERIES", 3)
    monkeypatch.setattr(limits, "MAX_OVERLAP", 1)
    eam = venue.logon("EAM1")
    eam.ask("V", market_data("live", 1))
    cases = [
        (market_data("a", 1, symbols=[PUT, "NO"]), "0"),
        (market_data("live", 1), "1"),
        (market_data("AUCTION", 1), "1"),
        (market_data("a", 1, symbols=[PUT, PHLX, "ETF"]), "2"),
        (market_data("a", 1), "2"),
        (market_data("a", 1, depth=-1), "5"),
        (market_data("a", 1, more={266: "N"}), "7"),
        (market_data("a", 1, types=[4, 5]), "8"),
        (market_data("a", 2), None),
    ]
    for request, reason in cases:
        assert eam.answer("V", request).pick(35, 262, 281) == ("Y", request[262], reason)


def test_a_long_series_list_comes_whole_in_fragments(open_venue, version):
    eam = open_venue(venue_config(listed=classes(series=CHAIN))).logon("EAM1")
    eam.send("x", {320: "all", 559: 4})
    fragments = [eam.receive() for _ in range(13)]
    symbols = [symbol for each in fragments for symbol in each.all(311 if version == FIX42 else 55)]
    assert symbols == [*CHAIN, PHLX, "ETF"]
    assert set(picks(fragments, 35, 320, 393)) == {("d" if version == FIX42 else "y", "all", "1252")}
    assert version == FIX42 or [each[893] for each in fragments] == ["N"] * 12 + ["Y"]
    assert eam.drain() == []


def test_the_series_of_one_class(venue, version):
    eam = venue.logon("EAM1")
    answers = eam.ask("c", {320: "a", 321: 3, 55: "XYZ"})
    if version == FIX42:
        assert [(each.all(311), each.all(315), each.all(316)) for each in answers] == [
            ([SERIES, PUT], ["1", "0"], ["50", "47.5"])
        ]
    else:
        assert picks(answers, 55, 461, 202) == [(SERIES, "OCXXXX", "50"), (PUT, "OPXXXX", "47.5")]
    assert eam.answer("c", {320: "b", 321: 3, 55: "NO"}).pick(35, 323) == ("d", "6")
    none = eam.answer("x", {320: "c", 559: 0, 55: "NO"})
    assert none.pick(323, 560) == (("6", None) if version == FIX42 else (None, "2"))


def test_the_list_of_options_leaves_out_shares(venue, version):
    listed = venue.logon("EAM1").answer("x", {320: "a", 559: 1, 167: "OPT"})
    assert listed.all(311 if version == FIX42 else 55) == [SERIES, PUT, PHLX]


def test_an_id_alone_ends_a_subscription_or_asks_for_a_status(venue):
    eam = venue.logon("EAM1")
    eam.ask("V", market_data("live", 1))
    assert eam.ask("V", {262: "live", 263: 2}) == []
    assert eam.answer("D", order("a", BUY, 1, "1.00"))[35] == "8"
    assert [eam.answer("H", {11: each})[39] for each in "ab"] == ["0", "8"]


def test_members_hear_a_class_halt_open_and_close(venue):
    eam = venue.logon("EAM1")
    eam.ask("D", order("day", BUY, 1, "1.00"))
    eam.ask("D", order("gtc", BUY, 1, "1.00", {59: 1}))
    for action, series_code, class_code in [("halt", "2", "1"), ("open", "17", "2"), ("close", "18", "3")]:
        venue.operate(f"classes/XYZ/{action}")
        *reports, call, put, whole = eam.drain()
        assert picks([call, put], 35, 55, 326) == [("f", SERIES, series_code), ("f", PUT, series_code)]
        assert whole.pick(35, 336, 340) == ("h", "XYZ", class_code)
    assert picks(reports, 11, 150, 39) == [("day", "C", "C")]
    assert eam.answer("D", order("late", BUY, 1, "1.00")).pick(150, 103) == ("8", "2")


def test_a_large_class_moves_in_one_message(open_venue):
    venue = open_venue(venue_config(listed=classes(series=CHAIN)))
    eam = venue.logon("EAM1")
    venue.operate("classes/XYZ/halt")
    assert picks(eam.drain(), 35, 336, 340) == [("h", "XYZ", "1")]
