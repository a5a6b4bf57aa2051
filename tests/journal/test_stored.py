"""Every release must open the journals of earlier ones, and find the same in them."""

import asyncio
import json
import re
import shutil
from pathlib import Path
from typing import get_args

import pytest
from structlog.testing import capture_logs

import exchange
from exchange.commands import Command, Tick
from exchange.events import AuctionEnded, Event
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.terms import SECOND
from gateway.config.load import load_config
from gateway.journal.backends import read_batches
from gateway.journal.batch import FORMAT_VERSION
from gateway.runtime.venue import run_venue
from tests.journal.samples import recovered
from tests.journal.stored.contents import as_stored, describe
from tests.support.market import only, trades
from tests.support.wire import Wire

STORED = Path(__file__).parent / "stored"


FORMATS = [f"v{version}" for version in range(1, FORMAT_VERSION + 1)]


@pytest.fixture(params=[*FORMATS, *sorted(path.name for path in STORED.glob("v*-*"))])
def folder(request, tmp_path):
    """A format's own journal, or one such as v1-nasdaq-auctions with what was added to it since."""
    return shutil.copytree(STORED / request.param, tmp_path / "copy")


def records(folder):
    return [json.loads(line) for line in (folder / "contents.jsonl").read_text().splitlines()]


def values(folder, key):
    return [record[key] for record in records(folder) if key in record]


def test_its_contents_are_the_same(folder):
    for today, stored in zip(describe(read_batches(folder / "data")), records(folder), strict=True):
        assert as_stored(today, stored) == stored


async def test_its_snapshot_is_used_and_gives_the_same_hash(folder):
    with capture_logs() as logs:
        batches, state = await recovered(folder / "data")
    assert [state] == values(folder, "hash")
    assert 0 < logs[0]["snapshot"] < batches


@pytest.mark.parametrize("folder", ["v1-nasdaq-auctions"], indirect=True)
async def test_overlapping_auctions_end_with_their_choices(folder):
    async with run_venue(load_config(folder / "pimex.toml"), folder / "data") as (venue, _):
        venue.sequencer.clock.advance(SECOND)
        events = await venue.sequencer.execute(Tick())
    assert trades(events) == [
        *("pim response 5@2.08", "pim pim.contra 5@2.08", "pim pim.contra 2@2.10", "pim pim.contra 8@2.10"),
        *("facilitate facilitate.contra 20@2.10", "facilitate facilitate.contra 30@2.10"),
    ]


@pytest.mark.parametrize("folder", FORMATS, indirect=True)
async def test_an_exchange_carries_on_from_it(folder):
    def resend(address, seq):
        host, port = address.split(":")
        wire = Wire((host, int(port)), "EAM1", "FIX.4.2", seq).logon()
        messages = wire.ask("2", "7=1|16=0")
        wire.close()
        return messages

    [counters] = values(folder, "counters")
    async with run_venue(load_config(folder / "pimex.toml"), folder / "data") as (venue, _):
        venue.sequencer.clock.advance(60 * SECOND)
        events = await venue.sequencer.execute(Tick())
        messages = await asyncio.to_thread(resend, venue.fix.address, counters["fix/EAM1/in"])

    assert [(ended.mechanism, ended.ending) for ended in only(AuctionEnded, events)] == [("pim", "timer")]
    reports = [message.pick(11, 39, 1) for message in messages if message[35] == "8"]
    assert reports[0] == ("over-fix", "0", "ACCOUNT")
    assert {("pim", "2", None), ("away", "1", None)} <= set(reports)


def test_all_that_can_be_journaled_is_in_a_stored_journal():
    """Whoever adds a kind of record must store an example, for the releases after theirs."""
    found = {"command": set(), "event": set(), "table": set(), "rules": set()}
    for folder in STORED.glob("v*"):
        for kind in ("command", "event"):
            found[kind] |= {each["is"] for each in values(folder, kind)}
        found["table"] |= set(values(folder, "table"))
        found["rules"] |= {each.rules for each in load_config(folder / "pimex.toml").listing.classes}
    source = "".join(path.read_text() for path in Path(exchange.__file__).parent.rglob("*.py"))

    assert found["command"] >= {kind.__name__ for kind in get_args(Command)}
    assert found["event"] >= {kind.__name__ for kind in get_args(Event)}
    assert found["table"] == set(re.findall(r'tables\.open\(\s*"([^"]+)"', source))
    assert found["rules"] >= set(RULEBOOKS)
