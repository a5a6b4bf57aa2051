"""Orders, cancels, replaces, status and mass cancel, in both versions."""

import pytest

from tests.fixapp.rig import BUY, FIX42, FIX44, PHLX, PUT, SELL, cancel, order, picks, quote
from tests.support.process import SERIES
from tests.support.wire import timestamp


def test_an_order_is_accepted_and_then_filled_price_by_price(venue, version):
    seller, buyer = venue.logon("EAM2"), venue.logon("EAM1")
    seller.ask("D", order("s1", SELL, 1, "1.15"))
    seller.ask("D", order("s2", SELL, 5, "1.2"))
    reports = buyer.ask("D", order("b", BUY, "3.0", "1.200"))
    partial, whole = ("1", "2") if version == FIX42 else ("F", "F")
    assert picks(reports, 11, 150, 39, 38, 44, 32, 31, 151, 14, 6) == [
        ("b", "0", "0", "3", "1.20", *(("0", "0") if version == FIX42 else (None, None)), "3", "0", "0"),
        ("b", partial, "1", "3", "1.20", "1", "1.15", "2", "1", "1.15"),
        ("b", whole, "2", "3", "1.20", "2", "1.20", "0", "3", "1.183333"),
    ]
    fills = seller.drain()
    assert picks(fills, 11, 39, 151) == [("s1", "2", "0"), ("s2", "1", "3")]
    assert "customer" in fills[0][58]
    assert picks([reports[1], fills[0]], 851) == ([(None,)] * 2 if version == FIX42 else [("2",), ("1",)])
    assert len({report[17] for report in reports + fills}) == 5
    assert reports[0][60] == "20300107-15:00:00.000"


def test_what_cannot_trade_at_once_is_accepted_and_then_cancelled(venue):
    eam = venue.logon("EAM1")
    for name, price, tif in [("ioc", "1.00", 3), ("fok", "1.00", 4), ("market", None, 0)]:
        reports = eam.ask("D", order(name, BUY, 5, price, {59: tif}))
        assert picks(reports, 11, 150, 151, 59) == [(name, "0", "5", str(tif)), (name, "4", "0", str(tif))]


def test_replace_status_and_cancel_follow_the_chain_of_ids(venue, version):
    eam, old = venue.logon("EAM1"), version == FIX42
    order_id = eam.answer("D", order("a", BUY, 5, "1.00", {59: 1, 204: 1, 1: "ACC"}))[37]
    replaced = eam.answer("G", order("b", BUY, 7, "1.05", {41: "a"}))
    assert replaced.pick(37, 11, 41, 150, 39) == (order_id, "b", "a", "5", "5" if old else "0")
    assert replaced.pick(38, 44, 59, 1) == ("7", "1.05", "1", "ACC")
    status = eam.answer("H", {11: "b", 55: SERIES, 54: BUY})
    assert status.pick(20, 150, 39, 151) == (("3", "0", "0", "7") if old else (None, "I", "0", "7"))
    cancelled = eam.answer("F", cancel("c", "b", BUY, {55: "XYZ"}))
    assert cancelled.pick(37, 11, 41, 150, 39, 151) == (order_id, "c", "b", "4", "4", "0")
    assert eam.answer("H", {11: "b", 55: SERIES, 54: BUY}).pick(39, 59) == ("4", "1")
    late = eam.answer("F", cancel("d", "b", BUY))
    assert late.pick(35, 37, 11, 41, 39, 434, 102) == ("9", order_id, "d", "b", "4", "1", "0")


def test_a_refused_replace_leaves_the_order_as_it_was(venue):
    eam = venue.logon("EAM1")
    eam.ask("D", order("a", BUY, 5, "1.00", {1: "ACC"}))
    changes = [{44: "1.01"}, {40: 3, 99: 1}, {204: 1}, {59: 3}, {54: SELL}, {55: PUT}, {1: "X"}, {110: 2}]
    changes += [{9373: "B"}, {9370: 1}]
    for number, change in enumerate(changes):
        refused = eam.answer("G", order(f"g{number}", BUY, 5, "1.00", {41: "a", **change}))
        assert refused.pick(35, 41, 39, 434) == ("9", "a", "0", "2"), change
    assert eam.answer("H", {11: "a", 55: SERIES, 54: BUY}).pick(38, 44) == ("5", "1.00")


@pytest.mark.parametrize(
    "cases",
    [
        {"(40)": [{40: "P"}], "(59)": [{59: 5}]},
        {
            '"nasdaq-ise"': [
                {40: 4, 99: 1},
                {59: 2},
                {59: 6},
                {18: "G"},
                {18: "1 6"},
                {111: 1},
                {432: "20350101"},
            ]
        },
        {
            "(18)": [{18: "1 M"}],
            "(110)": [{110: 2}],
            "(211)": [{211: "0.05"}],
        },
        {"(15)": [{15: "EUR"}], "(54)": [{54: 5}, {54: 8}]},
        {"(44)": [{44: each} for each in (None, 0, "0.00", "-1", "-0", "1.005", ".001", "9" * 30)]},
        {"(38)": [{38: each} for each in ("1.5", "-1", "9" * 30, 10_000_000)], "quantity": [{38: 0}]},
        {"9373": [{9373: "P"}], "auction": [{9370: 7}], "717(g)": [{204: 5}], "tick": [{44: "1.01"}]},
        {"not listed": [{55: "NO\xe9"}, {55: "XYZ"}], "Account (1)": [{1: "x" * 129}]},
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(venue, cases):
    eam = venue.logon("EAM1")
    for named, changes in cases.items():
        for change in changes:
            client_id = f"o{eam.seq}"
            report = eam.answer("D", order(client_id, BUY, 5, "1.00", change))
            assert report.pick(35, 11, 150, 39, 151, 14) == ("8", client_id, "8", "8", "0", "0"), report
            assert named in report[58], report
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["bid"] is None


def test_fields_that_ask_for_nothing_are_ignored(venue):
    extras = {15: "USD", 18: "1 E", 63: 0, 99: 0, 110: "0.0", 100: "X", 58: "hi", 78: [{79: "A", 80: 5}]}
    assert venue.logon("EAM1").answer("D", order("a", BUY, 5, "1.00", extras))[150] == "0"


def test_a_client_order_id_is_used_once(venue):
    eam = venue.logon("EAM1")
    eam.ask("D", order("a", BUY, 5, "1.00"))
    assert eam.answer("D", order("a", BUY, 5, "1.00")).pick(150, 103) == ("8", "6")


def test_every_name_of_a_series_reaches_one_book_and_is_echoed(venue, version):
    eam = venue.logon("EAM1")
    names = [
        {55: PUT},
        {55: "XYZ   350119P00047500"},
        {55: "XYZ", 200: "203501", 205: 19, 201: 0, 202: "47.5"},
        {55: "XYZ", 541: "20350119", 201: 0, 202: "47.5000"},
        {55: PUT, 200: "203501", 201: 0, 202: "47.50"},
    ]
    reports = [eam.answer("D", order(f"o{n}", BUY, 1, "1.00", name)) for n, name in enumerate(names)]
    assert picks(reports, 150, 55) == [("0", name[55]) for name in names]
    terms = (
        ("203501", "19", "0", None, None) if version == FIX42 else ("203501", None, "0", "20350119", "OPXXXX")
    )
    assert reports[2].pick(48, 202, 200, 205, 201, 541, 461) == (PUT, "47.5", *terms)
    assert venue.http("GET", f"/api/series/{PUT}")[1]["bid_size"] == 5
    assert eam.answer("F", cancel("c", "o0", BUY, names[3]))[150] == "4"


def test_a_name_that_is_incomplete_or_contradicts_itself_is_refused(venue):
    eam = venue.logon("EAM1")
    names = [
        {55: "XYZ", 200: "203501", 201: 0, 202: "47.5"},
        {55: "XYZ", 541: "20350231", 201: 0, 202: "47.5"},
        {55: "XYZ", 541: "21350119", 201: 0, 202: "47.5"},
        {55: "XYZ", 541: "20350119", 201: 0, 202: "47.5001"},
        {55: "XYZ", 541: "20350119", 202: "47.5"},
        {55: PUT, 201: 1},
        {55: PUT, 202: 50},
    ]
    for number, name in enumerate(names):
        assert eam.answer("D", order(f"o{number}", BUY, 1, "1.00", name)).pick(150, 103) == ("8", "1"), name


def test_capacity_comes_from_204_then_528_then_the_role(venue):
    members = {name: venue.logon(name) for name in ("EAM1", "MM1")}
    cases = [
        ("EAM1", {}, "customer", False),
        ("MM1", {}, "mm", False),
        ("MM1", {528: "A"}, "customer", False),
        ("EAM1", {528: "P"}, "firm", False),
        ("EAM1", {528: "A", 204: 1}, "firm", False),
        ("EAM1", {204: 2}, "bd", False),
        ("EAM1", {204: 4}, "bd", True),
        ("EAM1", {204: 8}, "bd", False),
    ]
    for number, (name, fields, *expected) in enumerate(cases):
        assert members[name].answer("D", order(f"o{number}", BUY, 1, "1.00", fields))[150] == "0"
        entered = venue.sequencer.exchange.find_order(name, f"o{number}")
        assert [entered.capacity, entered.away_maker] == expected


def test_a_member_acts_only_on_its_own_orders_and_as_its_role_allows(venue):
    owner, other, drop = venue.logon("EAM2"), venue.logon("EAM3"), venue.logon("DROP")
    order_id = owner.answer("D", order("a", BUY, 5, "1.00"))[37]
    assert other.answer("F", cancel("c", "a", BUY, {37: order_id})).pick(35, 37, 102) == ("9", "NONE", "1")
    assert other.answer("G", order("g", BUY, 1, "1.00", {41: "a"})).pick(35, 102) == ("9", "1")
    assert other.answer("H", {11: "a", 37: order_id, 55: SERIES, 54: BUY}).pick(39, 103) == ("8", "5")
    other.ask("q", {11: "m", 530: 7, 60: timestamp()})
    assert other.answer("S", quote("q", "0.50", "1.00")).pick(297, 300) == ("5", "9")
    assert other.answer("Z", {117: "z", 298: 4, 295: [{55: SERIES}]}).pick(297, 300) == ("5", "9")
    assert "drop-copy" in drop.answer("D", order("d", SELL, 5, "1.00"))[58]
    assert owner.drain() == []
    assert owner.answer("H", {11: "a", 55: SERIES, 54: BUY})[151] == "5"


def test_a_possible_resend_never_trades_twice(venue, version):
    eam = venue.logon("EAM1")
    resent = {97: "Y", **order("a", BUY, 5, "1.00")}
    first, second = eam.answer("D", resent), eam.answer("D", resent)
    assert first.pick(150, 20) == ("0", "0" if version == FIX42 else None)
    assert second.pick(37, 39, 20 if version == FIX42 else 150) == (
        first[37],
        "0",
        "3" if version == FIX42 else "I",
    )
    eam.ask("G", order("b", BUY, 6, "1.00", {41: "a"}))
    assert eam.answer("D", resent).pick(35, 41) == ("8", "a")
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["bid_size"] == 6


def test_mass_cancel_by_series_class_side_and_all(venue, version):
    eam = venue.logon("EAM1")
    for name, side, series in [
        ("call", BUY, SERIES),
        ("put", BUY, PUT),
        ("sell", SELL, PUT),
        ("abc", BUY, PHLX),
    ]:
        eam.ask("D", order(name, side, 10, side, {55: series}))
    scopes = [
        ({530: 1, 55: SERIES}, ["call"]),
        ({530: 2, 311: "XYZ", 54: BUY}, ["put"]),
        ({530: 7}, ["sell", "abc"]),
    ]
    for number, (scope, names) in enumerate(scopes):
        answer, *reports = eam.ask("q", {11: f"m{number}", **scope, 60: timestamp()})
        assert picks(reports, 11, 150) == [(name, "4") for name in names]
        if version == FIX44:
            assert answer.pick(35, 11, 531, 533) == ("r", f"m{number}", str(scope[530]), str(len(names)))
        else:
            assert answer.pick(35, 58) == ("B", f"m{number}: {len(names)} cancelled")
    for scope, reason in [({530: 1, 55: "NO"}, "1"), ({530: 2, 311: "NO"}, "2"), ({530: 3}, "0")]:
        refused = eam.answer("q", {11: f"n{reason}", **scope, 60: timestamp()})
        if version == FIX44:
            assert refused.pick(35, 531, 532) == ("r", "0", reason)
        else:
            assert refused.pick(35, 372, 379) == ("j", "q", f"n{reason}")
