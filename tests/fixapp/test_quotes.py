"""Mass quotes, quotes and quote cancels."""

from tests.fixapp.rig import (
    BUY,
    PHLX,
    PUT,
    SELL,
    classes,
    entry,
    mass_quote,
    order,
    picks,
    quote,
    venue_config,
)
from tests.support.process import SERIES


def top(venue, series=SERIES):
    shown = venue.http("GET", f"/api/series/{series}")[1]
    return shown["bid"], shown["bid_size"], shown["ask"], shown["ask_size"]


def test_one_acknowledgement_comes_before_the_fills_which_carry_the_entry_id(venue):
    maker = venue.logon("MM1")
    venue.logon("EAM1").ask("D", order("a", BUY, 4, "2.10"))
    by_terms = {55: "XYZ", 200: "203501", 205: 19, 201: 0, 202: "47.5"}
    answers = maker.ask(
        "i", mass_quote("Q", [entry("e1", "2.00", "2.10"), entry("e2", "1", "1.5", by_terms)])
    )
    assert picks(answers, 35, 117, 297, 11, 54, 32, 151) == [
        ("b", "Q", "0", None, None, None, None),
        ("8", None, None, "e1", "2", "4", "6"),
    ]
    assert top(venue, PUT) == ("1.00", 10, "1.50", 10)


def test_refused_entries_are_listed_by_set_and_the_others_stand(venue):
    first = [entry("cents", "1.005", "2"), entry("good", "2.00", "2.20"), entry("tick", "1.01", "2")]
    second = [entry("series", 1, 2, {55: "NO"}), entry("size", 1, 2, size="1.5"), entry("crossed", 2, 1)]
    third = [entry("until", 1, 2) | {62: "20350101-00:00:00"}, entry("put", 1, 2, {55: PUT})]
    ack = venue.logon("MM1").answer("i", mass_quote("Q", first, second, third))
    assert ack.pick(117, 297) == ("Q", "5")
    assert (ack.all(302), ack.all(295)) == (["1", "2", "3"], ["2", "3", "1"])
    assert ack.all(299) == ["cents", "tick", "series", "size", "crossed", "until"]
    assert ack.all(368) == ["8", "8", "1", "3", "7", "3"]
    assert ack[58].startswith("cents: BidPx (132): price 1.005 is not in whole cents; tick: ")
    assert (top(venue), top(venue, PUT)) == (("2.00", 10, "2.20", 10), ("1.00", 10, "2.00", 10))


def test_a_missing_or_zero_size_withdraws_that_side(venue):
    maker = venue.logon("MM1")
    maker.ask("S", quote("a", "2.00", "2.20"))
    assert maker.answer("S", quote("b", 0, "2.20", {134: 0}))[297] == "0"
    assert top(venue) == (None, 0, "2.20", 10)
    assert maker.answer("S", quote("c", "2.00", "2.20", {135: None}))[297] == "0"
    assert top(venue) == ("2.00", 10, None, 0)
    maker.ask("i", mass_quote("d", [entry("e", "2.00", "2.20", size=None)], more={293: 7}))
    assert top(venue) == ("2.00", 7, None, 0)


def test_a_refused_quote_is_answered_unless_no_answer_is_wanted(venue):
    maker = venue.logon("MM1")
    assert maker.answer("S", quote("a", None, "2.20")).pick(35, 117, 297, 368) == ("b", "a", "5", "8")
    assert maker.ask("i", mass_quote("b", [entry("e", 2, 1)], more={301: 0})) == []
    assert maker.ask("i", mass_quote("c", [entry("e", 1, 2)], more={301: 0})) == []
    assert top(venue) == ("1.00", 10, "2.00", 10)


def test_response_level_1_acknowledges_only_errors(venue):
    maker, level = venue.logon("MM1"), {301: 1}
    assert maker.ask("i", mass_quote("a", [entry("e", 1, 2)], more=level)) == []
    assert maker.ask("S", quote("b", 1, 2, level)) == []
    assert maker.ask("Z", {117: "c", 298: 4, **level}) == []
    assert maker.answer("i", mass_quote("d", [entry("e", 2, 1)], more=level)).pick(117, 297) == ("d", "5")
    assert maker.answer("Z", {117: "e", 298: 2, **level}).pick(117, 297) == ("e", "5")


def test_quotes_are_cancelled_by_series_by_class_and_everywhere(venue):
    maker, everywhere = venue.logon("MM1"), (SERIES, PUT, PHLX)
    cases = [(1, SERIES, [PUT, PHLX]), (1, "XYZ", [PHLX]), (3, "ABC", [SERIES, PUT]), (4, "[N/A]", [])]
    for scope, symbol, left in cases:
        maker.ask("i", mass_quote("q", [entry("e", 1, 2, {55: series}) for series in everywhere]))
        assert maker.answer("Z", {117: "z", 298: scope, 295: [{55: symbol}]}).pick(117, 297) == (
            "z",
            str(scope),
        )
        assert [series for series in everywhere if top(venue, series)[1]] == left
    assert maker.answer("Z", {117: "z", 298: 1, 295: [{55: "NO"}]}).pick(297, 300) == ("5", "1")


def test_a_quote_cancel_is_refused_only_to_a_role_that_can_never_quote(venue):
    answers = [venue.logon(name).answer("Z", {298: 4})[297] for name in ("ROT1", "EAM1", "DROP")]
    assert answers == ["4", "5", "5"]


def test_quotes_go_with_the_connection_but_orders_only_if_asked(venue):
    maker, stays, goes = venue.logon("MM1"), venue.logon("EAM1"), venue.logon("QUIET")
    maker.ask("S", quote("q", "2.00", "2.20"))
    stays.ask("D", order("a", BUY, 1, "1.00"))
    goes.ask("D", order("a", SELL, 1, "2.50"))
    for member in (maker, stays, goes):
        member.logout()
    assert top(venue) == ("1.00", 1, None, 0)


def test_a_tripped_risk_limit_is_a_notice_and_9374_re_enters(open_venue):
    venue = open_venue(venue_config(listed=classes("risk_contracts = 5")))
    maker = venue.logon("MM1")
    maker.ask("S", quote("a", "2.00", "2.20"))
    venue.logon("EAM1").ask("D", order("a", BUY, 6, "2.20"))
    assert picks(maker.drain(), 35, 11, 148) == [("8", "a", None), ("B", None, "Quotes pulled")]
    assert maker.answer("S", quote("b", "2.00", "2.20"))[297] == "5"
    assert maker.answer("S", quote("c", "2.00", "2.20", {9374: "Y"}))[297] == "0"
