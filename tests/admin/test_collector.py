"""The garbage collector as a serving process runs it."""

import asyncio
import gc
import weakref
from types import SimpleNamespace

import pytest

from gateway.base import collector


class Cycle:
    def __init__(self):
        self.me = self


@pytest.mark.parametrize(
    ("since_full", "auction_ending", "freed"),
    [(0, False, False), (collector._PASSES_AN_HOUR, True, False), (collector._PASSES_AN_HOUR, False, True)],
)
def test_old_cycles_are_freed_each_hour_but_not_as_an_auction_ends(
    monkeypatch, since_full, auction_ending, freed
):
    later = []
    loop = SimpleNamespace(call_later=lambda _, function, *arguments: later.append(arguments[1]))
    monkeypatch.setattr(asyncio, "get_running_loop", lambda: loop)
    cycle = Cycle()
    gc.collect()  # which makes it old
    old = weakref.ref(cycle)
    del cycle
    collector._run_pass(lambda: auction_ending, since_full)
    assert (old() is None, later) == (freed, [0 if freed else since_full + 1])
