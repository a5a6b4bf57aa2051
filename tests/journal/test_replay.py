"""`pimex replay`."""

import pytest
import typer
from msgspec import msgpack
from typer.testing import CliRunner

from exchange.account import Account
from exchange.order_handler import OrderHandler
from exchange.terms import Refusal
from gateway.base.errors import UserError
from gateway.cli.replay import register
from gateway.journal.backends import read_batches
from gateway.journal.replay import Replay
from tests.journal.samples import contents, recovered, running, trade, write
from tests.support.parts import patches_hot_code
from tests.support.process import run_pimex


def replay(directory, *options):
    app = typer.Typer()
    register(app)
    return CliRunner().invoke(app, ["--data-dir", str(directory), *options], catch_exceptions=False)


async def test_the_hash_comes_last_and_is_the_live_exchanges(tmp_path):
    async with running(tmp_path, segment_bytes=1_500) as sequencer:
        hashes = await trade(sequencer, 12)
        before = contents(tmp_path)
        result = run_pimex("replay", "--data-dir", tmp_path, "--verify")
        assert contents(tmp_path) == before
        ledger = sequencer.exchange.ledger

    lines = result.stdout.splitlines()
    assert (result.returncode, lines[-1]) == (0, hashes[-1])
    assert [line.split()[-1] for line in (*lines[:2], *lines[3:5])] == [
        str(figure) for figure in (12, 13, ledger.counters.trade, len(ledger.orders))
    ]


@patches_hot_code
async def test_a_changed_rule_is_reported_and_rewrites_nothing(tmp_path, monkeypatch):
    hashes = await write(tmp_path, 12)
    new_order = OrderHandler.new_order

    def refuses_large_orders(desk, command):
        if command.quantity >= 6:
            raise Refusal("size", "too large")
        new_order(desk, command)

    monkeypatch.setattr(OrderHandler, "new_order", refuses_large_orders)
    assert await recovered(tmp_path) == (12, hashes[-1])
    plain, verified = replay(tmp_path), replay(tmp_path, "--verify")

    assert (plain.exit_code, verified.exit_code) == (0, 1)
    assert plain.stdout.split()[-1] == verified.stdout.split()[-1] == hashes[-1]
    for part in ("differ in batch 6, by its command 1", "'o5'", "recorded: Accepted(", "today:    Refused("):
        assert part in verified.stdout


@patches_hot_code
async def test_a_change_that_no_event_shows_is_reported_too(tmp_path, monkeypatch):
    await write(tmp_path, 12)
    monkeypatch.setattr(Account, "use", lambda *_: None)
    verified = replay(tmp_path, "--verify")
    assert verified.exit_code == 1
    assert "the state that they leave is not" in verified.stdout


async def test_a_row_from_before_it_had_a_field_is_no_difference(tmp_path):
    hashes = await write(tmp_path, 3)
    first, *later = read_batches(tmp_path)
    changes = first.changes()
    row = msgpack.decode(changes.tables["listing"][""])
    del row["elsewhere"]
    changes.tables["listing"][""] = msgpack.encode(row)
    first.raw_changes = msgpack.encode(changes)

    result = Replay([first, *later], verify=True)
    assert result.hash != hashes[-1] and result.difference is None


@pytest.mark.parametrize(("name", "text"), [(".", "there is no journal in"), ("absent", "No such file")])
def test_a_directory_without_a_journal_is_a_users_mistake(tmp_path, name, text):
    with pytest.raises(UserError, match=text):
        replay(tmp_path / name)
    assert contents(tmp_path) == {}
