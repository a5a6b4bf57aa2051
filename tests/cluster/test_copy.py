"""`pimex journal copy`, there and back."""

import asyncio

import pytest
from msgspec.structs import replace

from exchange.commands import Tick
from exchange.events import AuctionEnded
from exchange.terms import SECOND
from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.journal.backends import read_batches
from gateway.journal.copy import Directory, copy_journal
from gateway.journal.replay import Replay
from gateway.journal.snapshot_files import load_snapshot
from gateway.runtime.venue import run_venue
from tests.cluster.rig import check, snapshot_used, under_load
from tests.journal.load import Load
from tests.support.market import only
from tests.support.process import ROOT, Served, run_pimex

VERSION_1 = ROOT / "tests/journal/stored/v1"


def hash_from(*args):
    done = run_pimex(*args)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()[-1]


def complaint(*args):
    done = run_pimex("journal", "copy", *args)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    return done.stderr


def test_a_history_moves_to_a_stream_is_served_and_comes_back(single, on, tmp_path):
    journal, load = on(single), Load()
    url = f"{single.url}/{journal.name}"
    with Served(tmp_path / "local") as local, under_load(load, local):
        pass
    copied = hash_from("journal", "copy", local.data_dir, url)
    assert copied == Replay(read_batches(local.data_dir)).hash
    assert list(read_batches(None, journal.config)) == list(read_batches(local.data_dir))

    primary = journal.primary()
    assert snapshot_used(primary) > 0
    assert "is not empty" in complaint(local.data_dir, url)
    check(load, primary, journal)

    back = Served(tmp_path / "back")
    copied = hash_from("journal", "copy", "stream", back.data_dir, "--config", primary.config)
    assert copied == Replay(read_batches(back.data_dir)).hash
    assert load_snapshot(back.data_dir).market.hash() == copied


async def test_a_stream_in_version_1_is_appended_to_in_version_2(single, on, tmp_path):
    journal, stored = on(single), list(read_batches(VERSION_1 / "data"))
    hash_from("journal", "copy", VERSION_1 / "data", f"{single.url}/{journal.name}")
    config = replace(load_config(VERSION_1 / "pimex.toml"), journal=journal.journal_config)
    async with run_venue(config, tmp_path) as (venue, _):
        venue.sequencer.clock.advance(60 * SECOND)
        events = await venue.sequencer.execute(Tick())
        state = venue.sequencer.exchange.ledger.image().hash()

    assert [ended.mechanism for ended in only(AuctionEnded, events)] == ["pim"]
    batches = await asyncio.to_thread(list, read_batches(None, config))
    assert batches[: len(stored)] == stored
    assert {batch.version for batch in stored} == {1}
    assert {batch.version for batch in batches[len(stored) :]} == {2}
    assert Replay(batches).hash == state


async def test_a_directory_with_anything_in_it_is_refused_and_a_bad_source_makes_no_target(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(UserError, match="is not empty"):
        await copy_journal(Directory(VERSION_1 / "data"), Directory(tmp_path))
    with pytest.raises(UserError, match="there is no journal"):
        await copy_journal(Directory(tmp_path), Directory(tmp_path / "new"))
    assert not (tmp_path / "new").exists()


def test_a_place_that_is_misspelled(tmp_path):
    assert "/STREAM" in run_pimex("journal", "copy", "--help").stdout
    assert "needs a --config" in complaint(tmp_path, "stream")
    said = complaint(tmp_path, "nats://pimex:s3cret@127.0.0.1:port")
    assert "nats://HOST:PORT" in said and "s3cret" not in said
