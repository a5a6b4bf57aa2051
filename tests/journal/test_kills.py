"""A real exchange under load, really killed or out of disk, loses and repeats nothing."""

import resource

import pytest

from gateway.journal.snapshot_files import find_snapshots
from tests.journal.load import Load
from tests.support.parts import eventually
from tests.support.process import Served, config_text


def test_sigkill_under_load(tmp_path):
    journal = {"sync": "always", "segment_bytes": 20_000, "snapshot_bytes": 40_000}
    served, load = Served(tmp_path, config_text(journal=journal)), Load()
    with served:
        load.trade(served, lambda: load.taken() > 300)
    with served:
        load.trade(served, lambda: load.taken() > 1_500)
    with served:
        eventually(lambda: find_snapshots(served.data_dir), 60)
        load.trade(served, lambda: load.taken() > 4_000)
    with served:
        load.catch_up_and_check(served)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit another process")
def test_a_full_disk_stops_trading_before_anything_unsaved_is_acknowledged(tmp_path):
    served, load = Served(tmp_path, config_text(journal={"sync": "always"})), Load()
    with served:
        resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
        load.trade(served)
        assert served.process.wait(30) == 1
    log = served.log.read_text()
    assert log.splitlines()[-1].startswith("pimex: cannot write the journal")
    assert "Traceback" not in log
    assert load.taken() > 0
    with served:
        load.catch_up_and_check(served)
