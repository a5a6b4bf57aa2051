"""Long requests over FIX: in slices, at the reader's pace, and under the operator's control."""

import pytest

from exchange import backlog, slices
from exchange.commands import NewOrder
from gateway.fix.app import answers
from gateway.journal.backends import read_batches
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.pruning import prune_journal
from tests.fixapp.rig import (
    BUY,
    FIX44,
    MEMBERS,
    SELL,
    classes,
    market_data,
    member,
    order,
    picks,
    quote,
    venue_config,
)
from tests.support.process import SERIES
from tests.support.wire import timestamp

CHAIN = [f"XYZ350119C{strike:05}000" for strike in range(50, 250)]


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(backlog, "AT_ONCE", 3)
    monkeypatch.setattr(slices, "SLICE_EVENTS", 2)


def test_what_follows_a_long_mass_cancel_waits_for_its_report(small_limits, venue, version):
    eam = venue.logon("EAM1")
    for number in range(9):
        eam.ask("D", order(f"o{number}", BUY, 1, "1.00"))
    eam.send("q", {11: "all", 530: 7, 60: timestamp()})
    *cancels, report, later = eam.ask("D", order("later", BUY, 1, "1.00"))
    assert picks(cancels, 11, 150) == [(f"o{number}", "4") for number in range(9)]
    assert report[533] == "9" if version == FIX44 else report[58] == "all: 9 cancelled"
    assert later.pick(11, 150) == ("later", "0")


def test_a_class_that_moves_in_slices_is_told_of_once(small_limits, open_venue):
    venue = open_venue(venue_config(listed=classes(series=CHAIN)))
    eam = venue.logon("EAM1")
    venue.operate("classes/XYZ/close")
    assert picks(eam.drain(), 35, 336, 340) == [("h", "XYZ", "3")]
    assert venue.http("GET", f"/api/series/{CHAIN[-1]}")[1]["status"] == "closed"


def test_the_kill_switch_ends_snapshots_that_wait_for_their_reader(open_venue, monkeypatch):
    venue = open_venue(venue_config(listed=classes(series=CHAIN)))
    eam = venue.logon("EAM1")
    monkeypatch.setattr(answers, "MAX_UNREAD_BYTES", -1)
    for number in range(3):
        assert eam.ask("V", market_data(f"r{number}", 0, symbols=["XYZ"])) == []
    venue.operate("members/EAM1/kill")
    monkeypatch.undo()
    heard = [eam.receive() for _ in range(4)]
    assert picks(heard[1:], 35, 262) == [("Y", "r0"), ("Y", "r1"), ("Y", "r2")]
    assert "kill switch" in heard[1][58]


def test_market_data_is_not_journaled_and_a_resend_fills_its_gap(venue):
    eam = venue.logon("EAM1")
    assert eam.answer("V", market_data("snapshot", 0))[35] == "W"
    eam.ask("D", order("a", BUY, 1, "1.00"))
    assert not any(
        b"snapshot" in block.data for batch in read_batches(venue.data_dir) for block in batch.blocks
    )
    assert [each[35] for each in eam.ask("2", {7: 1, 16: 0})] == ["4", "8", "4"]


def test_a_resend_of_pruned_days_is_gap_filled(venue):
    eam = venue.logon("EAM1")
    for day in range(4):
        eam.ask("D", order(f"day{day}", BUY, 1, "1.00", {59: 1}))
        venue.advance(86_400_000)
    assert prune_journal(DirectoryArchive(venue.data_dir), 1).begins == "2030-01-10"
    resent = eam.ask("2", {7: 1, 16: 0})
    assert resent[0].pick(35, 34, 123) == ("4", "1", "Y")
    assert [each[11] for each in resent if each[35] == "8"] == ["day3"]


def test_the_operator_can_disconnect_a_member_with_no_faults_setting(open_venue):
    venue = open_venue(venue_config().replace("faults = true", ""))
    maker = venue.logon("LEAD")
    maker.ask("S", quote("q", "2.00", "2.20"))
    venue.operate("members/LEAD/disconnect")
    assert maker.receive().pick(35, 58) == ("5", "disconnected by the operator")
    assert venue.http("GET", f"/api/series/{SERIES}")[1]["bid"] is None


def test_a_member_at_its_limit_of_live_orders_may_still_replace(open_venue):
    venue = open_venue(venue_config(MEMBERS + member("FEW", "eam", "max_live_orders = 1")))
    few = venue.logon("FEW")
    few.ask("D", order("a", BUY, 1, "1.00"))
    assert "max_live_orders of 1" in few.answer("D", order("b", BUY, 1, "1.00"))[58]
    assert few.answer("G", order("c", BUY, 2, "1.00", {41: "a"}))[150] == "5"
    assert venue.execute(NewOrder("EAM2", "s", SERIES, "sell", 100, 2, "firm")) is None
    assert few.ask("D", order("d", SELL, 1, "3.00"))[-1][150] == "0"
