"""A member that speaks as Nasdaq's clients do. QuickFIX checks all that it is sent, by our dictionary."""

import re

import pytest

from gateway.fix.dialect.quickfix_xml import quickfix_xml
from tests.fixapp import rig
from tests.fixapp.rig import BUY, FIX42, FIX44, SELL, member, option_class, picks, venue_config
from tests.support.parts import need_module
from tests.support.process import SERIES
from tests.support.wire import Wire, timestamp

NASDAQ = 'dialect = "nasdaq"'
HIGHER = "XYZ350119C00055000"
MEMBERS = "".join(
    [
        *(member(name, "market-maker") for name in ("LEAD", "MM1", "MM2", "MM3", "MM4")),
        *(member("EAM1", "eam", NASDAQ), member("EAM2", "eam"), member("EAM3", "eam", NASDAQ)),
        member("DROP", "drop-copy", f'firm = "EAM2"\n{NASDAQ}'),
    ]
)
OPTION = {55: "XYZ", 541: "20350119", 201: 1, 202: 50}
LEGS = [
    {654: name, 564: effect, 600: "XYZ", 608: "OC", 611: "20350119", 612: strike, 623: 1, 624: side}
    for name, effect, strike, side in (("hi", "C", 55, SELL), ("lo", "O", 50, BUY))
]
ALWAYS = {6, 14, 17, 20, 31, 32, 37, 38, 39, 54, 55, 60, 77, 150, 151, 167, 201, 202, 204, 541}


@pytest.fixture(scope="module")
def dictionary(tmp_path_factory):
    path = tmp_path_factory.mktemp("nasdaq") / "NASDAQ.xml"
    path.write_text(quickfix_xml("nasdaq"))
    return need_module("quickfix").DataDictionary(str(path))


@pytest.fixture
def venue(tmp_path, dictionary):
    quickfix = need_module("quickfix")

    class Member(rig.Member):
        def receive(self):
            message = Wire.receive(self)
            dictionary.validate(quickfix.Message(message.raw.decode(), dictionary))
            assert not {57, 128, 141} & message.keys() and (message[35] != "8" or message.keys() >= ALWAYS)
            return message

    def logon(name):
        venue._wires.append(Member(venue.address("fix"), name, FIX42, 1))
        return venue._wires[-1].logon("141=Y|")

    text = venue_config(MEMBERS, option_class("XYZ", "nasdaq-ise", [SERIES, HIGHER]))
    with rig.ThreadedVenue(tmp_path, text) as venue:
        venue.nasdaq = logon
        yield venue


def order(client_id, side, size, price, more=None):
    terms = {54: side, 38: size, 40: 2, 44: price, 77: "O", 204: 8, 60: timestamp()}
    return {11: client_id, **OPTION, **terms, **(more or {})}


def spread(client_id, price, more=None):
    return {11: client_id, 38: 2, 40: 2, 44: price, 204: 0, 60: timestamp(), 555: LEGS, **(more or {})}


def body_of(message):
    return re.sub(r".*\|56=\w+\||10=...\|$", "", message.raw.decode().replace("\x01", "|"))


def test_an_orders_whole_life_beside_a_member_of_our_own_dialect(venue):
    eam, other, drop = venue.nasdaq("EAM1"), venue.logon("EAM2"), venue.nasdaq("DROP")
    accepted = eam.answer("D", {50: "DESK"} | order("a", BUY, 10, "2.00", {847: "DNR", 1: "ACC"}))
    assert body_of(accepted) == (
        "37=1|11=a|17=1|20=0|150=0|39=0|1=ACC|77=O|204=8|55=XYZ|167=OPT|541=20350119|201=1|202=50|54=1|38=10|40=2|"
        "44=2.00|59=0|31=0|32=0|14=0|151=10|6=0|60=20300107-15:00:00.000|"
    )
    assert eam.answer("G", order("b", BUY, 9, "2.05", {41: "a"})).pick(150, 39, 41) == ("5", "5", "a")
    other.ask("D", rig.order("s", SELL, 4, "2.05"))
    assert body_of(eam.drain()[0]) == (
        "37=1|11=b|17=1B|20=0|150=1|39=1|1=ACC|77=O|204=8|55=XYZ|167=OPT|541=20350119|201=1|202=50|54=1|38=9|40=2|"
        "44=2.05|59=0|31=2.05|32=4|14=4|151=5|6=2.05|60=20300107-15:00:00.000|9730=1|58=book: pro rata|"
    )
    assert picks(drop.drain(), 11, 150, 55, 202, 204) == [
        ("s", "0", "XYZ", "50", "0"),
        ("s", "2", "XYZ", "50", "0"),
    ]
    venue.operate("trades/1/adjust", {"price": "2.00"})
    assert picks(eam.drain(), 20, 19, 31, 14) == [("1", "1B", "2.05", "0"), ("0", "1B", "2.00", "4")]
    venue.operate("trades/1/bust")
    assert picks(eam.drain(), 20, 19, 31) == [("1", "1B", "2.00")]
    assert eam.answer("F", {11: "c", 41: "b", 60: timestamp()}).pick(150, 11, 41) == ("4", "c", "b")
    assert body_of(eam.answer("F", {11: "d", 41: "b", 60: timestamp()})).startswith(
        "37=1|11=d|41=b|39=4|434=1|102=0|"
    )
    eam.ask("D", order("e", BUY, 1, "1.00"))
    venue.operate("classes/XYZ/close")
    assert picks(eam.drain(), 35, 150, 39) == [("8", "3", "3")]


def test_a_cross_and_its_response_with_no_broadcast(venue):
    eam, responder = venue.nasdaq("EAM1"), venue.nasdaq("EAM3")
    sides = [{11: "agency", 54: SELL, 204: 0}, {11: "contra", 204: 1}]
    cross = {548: "X", 38: 10, 40: 2, 44: "2.00", **OPTION, 60: timestamp(), 9373: "P", 9204: 20, 552: sides}
    assert picks(eam.ask("s", cross), 11, 54, 548, 9370) == [
        ("agency", "2", "X", "1"),
        ("contra", "1", "X", "1"),
    ]
    assert responder.answer("D", order("r", BUY, 10, "2.00", {9370: 1, 9373: "P"}))[39] == "0"
    venue.advance()
    assert picks(responder.drain(), 150, 32) == [("1", "8"), ("4", "0")]


def test_a_spread_is_reported_leg_by_leg(venue):
    eam, other = venue.nasdaq("EAM1"), venue.nasdaq("EAM3")
    legs = [("2", "lo", "1", "50", "O"), ("2", "hi", "2", "55", "C")]
    reports = eam.ask("AB", spread("a", "0.50"))
    reports += eam.ask("AC", spread("b", "0.60", {41: "a"}))
    assert picks(reports, 442, 654, 54, 202, 77) == legs * 2
    sides = [{11: "agency", 204: 0}, {11: "contra", 204: 1}]
    other.ask("As", {548: "X", 38: 5, 40: 2, 44: "0.70", 60: timestamp(), 9373: "P", 552: sides, 555: LEGS})
    venue.advance()
    fills = [each for each in other.drain() if each.pick(11, 39) == ("agency", "2")]
    assert picks(fills, 654, 14) == [("lo", "5"), ("hi", "5")]
    reports += eam.ask("F", {11: "c", 41: "b", 60: timestamp(), 555: LEGS})
    reports += eam.ask("AB", spread("d", "0.50", {555: [LEGS[0], LEGS[1] | {623: 4}]}))
    assert picks(reports[4:], 150, 654, 202) == [
        ("4", "lo", "50"),
        ("4", "hi", "55"),
        ("8", "hi", "55"),
        ("8", "lo", "50"),
    ]
    assert len({each[17] for each in reports}) == 8


def test_what_is_not_honoured_is_refused_in_its_layouts(venue):
    eam = venue.nasdaq("EAM1")
    for change, named in (({202: 51}, "not listed"), ({8020: 3, 111: 2}, "(8020)"), ({9210: "x"}, "(9210)")):
        report = eam.answer("D", order(f"o{eam.seq}", BUY, 5, "2.00", change))
        assert report.pick(150, 541, 204) == ("8", "20350119", "8") and named in report[58]
    assert [eam.answer(kind, {1770: "k"}).pick(35, 380) for kind in ("UDA", "J", "H")] == [("j", "3")] * 3
    assert eam.answer("D", order("m", BUY, 5, "2.00", {541: None})).pick(35, 371) == ("3", "541")
    for tag in (40, 59):  # FIX 4.2 has a 5, which a refusal must not give back
        assert eam.answer("D", order("v", BUY, 5, "2.00", {tag: 5})).pick(35, 371) == ("3", str(tag))
    sides = [{11: "agency", 204: 0}, {11: "contra", 204: 1}]
    cross = {548: "X", 38: 5, 40: 2, 44: "0.70", 60: timestamp(), 9373: "F", 552: sides, 555: LEGS}
    assert picks(eam.ask("As", cross), 150, 442, 11, 654, 54) == [
        ("8", "2", *leg)
        for leg in (
            ("agency", "hi", "2"),
            ("agency", "lo", "1"),
            ("contra", "hi", "1"),
            ("contra", "lo", "2"),
        )
    ]
    venue.operate("members/EAM1/kill")
    assert eam.drain() == []
    wrong = venue.connect("EAM3", FIX44)
    wrong.send("A", "98=0|108=30|")
    assert "speaks FIX.4.2" in wrong.receive()[58]
