"""No acknowledged order or report is lost, changed or repeated, whatever fails and whenever.

PIMEX_SEEDS chooses the seeds: `PIMEX_SEEDS=1234` for one, `PIMEX_SEEDS=0-20000` for many.
"""

import os
import shutil
from collections import Counter

import pytest

from exchange.image import Image
from gateway.base.errors import UserError
from gateway.fix.acceptor import Acceptor
from gateway.fix.session import Session
from gateway.journal.state import GatewayState
from tests.journal.simulation.machine import Disk
from tests.journal.simulation.world import simulate
from tests.support.parts import patches_hot_code

GROUP = 50
_first, _, _last = os.environ.get("PIMEX_SEEDS", "0-199").partition("-")
SEEDS = range(int(_first), int(_last or _first) + 1)

FAULTS = {"Crash", "Stopped", "dropped a torn last write", "from a snapshot", "resent"}
TRADING = {"Trade", "Replaced", "Cancelled", "AuctionEnded", "Quoted"}


def run(seed, folder):
    try:
        world = simulate(seed, folder / str(seed))
    except Exception as error:
        error.add_note(f"to see it again: PIMEX_SEEDS={seed} pytest tests/journal/test_simulation.py")
        raise
    shutil.rmtree(world.directory)
    return world


@pytest.mark.parametrize("start", range(0, len(SEEDS), GROUP))
def test_nothing_is_lost_changed_or_repeated(tmp_path, start):
    seeds = SEEDS[start : start + GROUP]
    happened = sum((run(seed, tmp_path).happened for seed in seeds), Counter())
    if len(seeds) == GROUP:
        assert set(happened) >= FAULTS | TRADING


def test_a_seed_gives_the_same_day_again(tmp_path):
    def day():
        return [[message.raw for message in member.seen.values()] for member in run(7, tmp_path).members]

    first = day()
    assert all(first)
    assert day() == first


def sends_before_it_is_durable(patch):
    seal = Acceptor.seal
    patch.setattr(Acceptor, "seal", lambda self, draft: (release := seal(self, draft)) and release())


def never_syncs(patch):
    sync = Disk.sync
    patch.setattr(Disk, "sync", lambda self, file: os.fstat(file).st_size < 100 and sync(self, file))


def forgets_inbound_numbers(patch):
    seal = Session.seal
    patch.setattr(Session, "seal", lambda self, counters: seal(self, {}))


def keeps_finished_orders(patch):
    fold = Image.fold
    patch.setattr(Image, "fold", lambda self, changes: fold(self, changes.gone.clear() or changes))


def loses_the_way_to_earlier_reports(patch):
    def fold(self, batch, fold=GatewayState.fold):
        for block in batch.blocks:
            block.previous = 0
        fold(self, batch)

    patch.setattr(GatewayState, "fold", fold)


@pytest.mark.parametrize(
    "plant",
    [
        pytest.param(sends_before_it_is_durable, marks=patches_hot_code),
        never_syncs,
        pytest.param(forgets_inbound_numbers, marks=patches_hot_code),
        keeps_finished_orders,
        loses_the_way_to_earlier_reports,
    ],
)
def test_a_planted_bug_is_caught(tmp_path, monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises((AssertionError, UserError)):
        for seed in range(GROUP):
            run(seed, tmp_path)
