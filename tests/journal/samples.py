"""Small journals for tests, written by the real sequencer."""

import os
from contextlib import asynccontextmanager

from exchange import commands as c
from gateway.config.model import JournalConfig
from gateway.journal.files import open_directory
from gateway.journal.segment import FRAME_BYTES, HEADER_BYTES
from gateway.sequencing.clock import ManualClock
from gateway.sequencing.sequencer import Sequencer
from tests.support.market import SERIES, START, listing


@asynccontextmanager
async def running(directory, sync="os", **settings):
    """A sequencer on the journal in `directory`, to be driven by `commit`."""
    state, log = open_directory(directory, JournalConfig(sync=sync, **settings))
    try:
        sequencer = Sequencer(state, log, ManualClock(START))
        if not sequencer.exchange.directory.series:
            sequencer.submit(c.Configure(listing()))
        yield sequencer
    finally:
        await log.close()


def order(n):
    """Some of a run of these trade, and some rest."""
    side = ("buy", "sell")[n % 2]
    return c.NewOrder("EAM1", f"o{n}", SERIES, side, 200 + n * 7 % 5 * 5, 1 + n % 9, "customer")


async def trade(sequencer, batches):
    """One order a batch. Returns the state's hash after each."""
    hashes = []
    for _ in range(batches):
        sequencer.submit(order(sequencer.state.number))
        await sequencer.commit()
        hashes.append(sequencer.exchange.image().hash())
    return hashes


async def write(directory, batches, **settings):
    async with running(directory, **settings) as sequencer:
        return await trade(sequencer, batches)


async def recovered(directory, **settings):
    """The number of the last batch, and the state's hash."""
    state, log = open_directory(directory, JournalConfig(sync="os", **settings))
    await log.close()
    return state.gateway.number, state.market.hash()


def segments(directory):
    return sorted(directory.glob("journal-*.log"))


def contents(directory):
    files = [path for path in directory.rglob("*") if path.is_file()]
    return {str(path.relative_to(directory)): path.read_bytes() for path in files}


def records(path):
    """The start and end of each record, found as the format's page says."""
    data, at, found = path.read_bytes(), HEADER_BYTES, []
    while at < len(data):
        found.append((at, at + FRAME_BYTES + int.from_bytes(data[at + 12 : at + 16])))
        at = found[-1][1]
    return found


def batch_records(path):
    return [(start, end) for start, end in records(path) if end - start > FRAME_BYTES]


def flip(path, offset):
    with path.open("r+b") as file:
        offset %= path.stat().st_size
        byte = os.pread(file.fileno(), 1, offset)[0]
        os.pwrite(file.fileno(), bytes([byte ^ 0x40]), offset)
