"""A report on a period reads only that period, and gives what a read from the start gives."""

import asyncio
import shutil
from functools import partial

import pytest

from exchange import commands as c
from exchange.reports.history import Selection
from exchange.reports.pilot import pilot_report
from exchange.reports.quoting import quoting_report
from exchange.reports.surveillance import surveillance_report
from exchange.reports.trades import trades_report
from gateway.base.errors import UserError
from gateway.config.model import JournalConfig
from gateway.journal.batch import Batch
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.files import open_directory
from gateway.journal.pruning import prune_journal
from gateway.journal.upkeep import keep
from gateway.reports.reading import Source, Span
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from tests.exchange.streams import Stream, new_market
from tests.journal.samples import flip
from tests.reports.test_command import as_json, invoke

DATES = ("2030-03-30", "2030-03-31", "2030-04-01", "2030-04-02", "2030-06-03", "2030-07-01")
PERIODS = (*DATES, "2030-03", "2030-04", "2030-05", "2030-06", "2030-07", "2031-01")
BUILDERS = (pilot_report, partial(quoting_report, by="day"), surveillance_report, trades_report)


def record(directory, variant, seed=1):
    """Days follow each other within seconds, so that auctions and alerts span midnight."""
    market = new_market(variant)
    stream = Stream(market, seed)

    async def play():
        state, log = open_directory(directory, JournalConfig(sync="os"))
        sequencer = Sequencer(state, log, ManualClock(0))
        sequencer.submit(c.Configure(market.exchange.directory.listing), market.now)
        for date in DATES:
            for step in range(120):
                if not step:
                    market.now += 1_000_000
                command = stream.next() if step else c.NewDay(date, 1)
                if step and isinstance(command, c.NewDay):  # the stream's dates would go back
                    command = c.Tick()
                market.exchange.apply(market.now, command)
                sequencer.submit(command, market.now)
                if step % 3 == 2:
                    await sequencer.commit()
        await log.close()

    asyncio.run(play())
    return directory


def results(directory, period, from_start=False):
    selection = Selection(date=period) if period in DATES else Selection(period)
    span = Span() if from_start else Span(period, whole_quarter=period not in DATES)
    reports = [build([Source("", directory).read(span=span)], selection) for build in BUILDERS]
    return [list(table.rows) for report in reports for table in report.tables]


@pytest.mark.parametrize("variant", ["ise", "phlx", "phlx without streaming"])
def test_each_period_is_as_read_from_the_start_with_or_without_an_index_and_after_a_prune(tmp_path, variant):
    record(tmp_path, variant)
    expected = {period: results(tmp_path, period, from_start=True) for period in PERIODS}
    assert all(any(expected[date]) for date in DATES)
    for periods in (PERIODS, PERIODS[::-1]):
        assert {period: results(tmp_path, period) for period in periods} == expected
    assert prune_journal(DirectoryArchive(tmp_path), 91).begins == "2030-04-01"
    for period in (*DATES[2:], "2030-04", "2030-06"):
        assert results(tmp_path, period) == results(tmp_path, period, from_start=True) == expected[period]
    assert not any(results(tmp_path, "2030-03-31"))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    directory = record(tmp_path_factory.mktemp("days"), "ise")
    keep(DirectoryArchive(directory), None)
    return directory


@pytest.fixture
def indexed(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "data")


@pytest.mark.parametrize(
    ("period", "most"), [("--date=2030-04-01", 50), ("--month=2030-05", 1), ("--month=2031-01", 1)]
)
def test_only_the_periods_batches_are_decoded(indexed, monkeypatch, period, most):
    decoded, events = set(), Batch.events
    monkeypatch.setattr(Batch, "events", lambda batch: decoded.add(batch.number) or events(batch))
    invoke("trades", "--data-dir", indexed, period)
    assert 0 < len(decoded) <= most  # of 240


def test_an_entry_that_is_damaged_or_of_another_history_is_passed_over(indexed, tmp_path):
    expected = results(indexed, "2030-04-02")
    other = record(tmp_path / "other", "ise", seed=2)
    keep(DirectoryArchive(other), None)
    for path in other.glob("day-*"):
        shutil.copy(path, indexed)
    flip(next(indexed.glob("day-2030-04-01-*")), -1)
    assert results(indexed, "2030-04-02") == expected


def test_reports_say_where_history_begins(indexed):
    assert "history_begins" not in as_json("trades", "--data-dir", indexed)
    prune_journal(DirectoryArchive(indexed), 28)
    assert as_json("pilot", "--data-dir", indexed)["history_begins"] == "2030-06-03"
    assert invoke("quoting", "--data-dir", indexed).stdout.startswith("History begins on 2030-06-03")
    assert "begins on 2030-06-03" in invoke("trades", "--data-dir", indexed, "--format", "csv").stderr


@pytest.mark.parametrize(
    "options", [("--date", "2030-02-30"), ("--date", "2030-04-01", "--month", "2030-05")]
)
def test_a_bad_date_is_refused(indexed, options):
    with pytest.raises(UserError, match="--date"):
        invoke("trades", "--data-dir", indexed, *options)
