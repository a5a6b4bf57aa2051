"""Small histories for the reports' tests, and ways to read what comes out."""

import asyncio

from exchange import commands as c
from exchange.reports.history import Pause
from exchange.terms import MS
from gateway.config.model import JournalConfig
from gateway.journal.files import open_directory
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from tests.support.market import Market

SECOND_SERIES = "XYZ350119C00055000"


class Recorded(Market):
    """Also keeps the commands, so that they can be played into a real journal."""

    def __init__(self, *args, **options):
        self.commands = []
        super().__init__(*args, **options)

    def apply(self, command):
        self.commands.append((self.now, command))
        return super().apply(command)

    def restart(self, down_ms):
        """As a new process does: quotes are pulled as of the last time, and then the clock moves on."""
        self.apply(c.Restart())
        self.wait(down_ms)

    def save(self, directory):
        """One batch for each command, but a Restart shares its batch with the next."""

        async def play():
            state, log = open_directory(directory, JournalConfig(sync="os"))
            sequencer = Sequencer(state, log, ManualClock(0))
            for now, command in self.commands:
                sequencer.submit(command, now)
                if not isinstance(command, c.Restart):
                    await sequencer.commit()
            await log.close()

        asyncio.run(play())
        return directory


def quoted(**options):
    """An ISE market that is 5.00 - 5.20, with the three quoters that a PIM needs."""
    market = Recorded(**options)
    for member in ("LEAD", "MM1", "MM2"):
        market.quote(member, "100@5.00", "100@5.20")
    return market


def history(market):
    return [*market.events, Pause(market.now, market.now)]


def new_day(market, date, after_ms=0):
    market.now += after_ms * MS
    market.apply(c.NewDay(date, 1))


def rows(report, name=None):
    table = next(table for table in report.tables if name in (None, table.name))
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def pick(found, *columns):
    """Each row's cells in these columns, as words."""
    return [" ".join(str(row[column]) for column in columns) for row in found]
