"""The data directory under a running exchange: who may read it, and what happens when it goes."""

import asyncio
import os
import shutil
from pathlib import Path

import pytest

from gateway.base.errors import Stopped
from gateway.config.model import JournalConfig
from gateway.journal import files
from gateway.journal.archive import base_name
from gateway.journal.files import open_directory
from gateway.journal.segment import find_segments, segment_path
from tests.support.process import Served

SMALL = JournalConfig(sync="os", segment_bytes=1_000)
RELEASED = Path(__file__).parent / "stored" / "v1" / "data"


def segment(data, position):
    return segment_path(data, find_segments(data)[position])


def replace(path):
    moved = path.rename(path.with_name("moved"))
    (shutil.copytree if moved.is_dir() else shutil.copy)(moved, path)


OF_THE_NEWEST = {
    "directory deleted": shutil.rmtree,
    "directory renamed": lambda data: data.rename(data.with_name("moved")),
    "directory replaced": replace,
    "segment deleted": lambda data: segment(data, -1).unlink(),
    "segment replaced": lambda data: replace(segment(data, -1)),
    "segment emptied": lambda data: os.truncate(segment(data, -1), 0),
}
OF_THE_OLDER = {
    "first deleted": lambda data: segment(data, 0).unlink(),
    "second deleted": lambda data: segment(data, 1).unlink(),
    "second replaced": lambda data: replace(segment(data, 1)),
}


@pytest.fixture
async def log(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "WATCH_SECONDS", 0.001)
    _, log = open_directory(tmp_path / "data", SMALL)
    for number in (1, 2, 3):
        await log.append(number, b"x" * 1_000)
    yield log
    await log.close()


@pytest.mark.parametrize("fault", OF_THE_NEWEST)
async def test_the_very_next_batch_is_refused(tmp_path, log, fault):
    OF_THE_NEWEST[fault](tmp_path / "data")
    with pytest.raises(Stopped, match="trading has stopped"):
        await log.append(4, b"x")


@pytest.mark.parametrize("fault", OF_THE_NEWEST | OF_THE_OLDER)
async def test_an_idle_journal_notices(tmp_path, log, fault):
    lost = asyncio.get_running_loop().create_future()
    log.when_lost(lost.set_result)
    await asyncio.sleep(0.02)
    assert not lost.done()
    (OF_THE_NEWEST | OF_THE_OLDER)[fault](tmp_path / "data")
    assert str(tmp_path / "data") in str(await asyncio.wait_for(lost, 30))


async def test_a_prune_is_no_loss(tmp_path, log):
    lost = []
    log.when_lost(lost.append)
    (tmp_path / "data" / base_name(2)).touch()
    for _ in range(2):
        segment(tmp_path / "data", 0).unlink()
        await asyncio.sleep(0.02)
    await log.append(4, b"x")
    assert not lost


async def test_the_first_exchange_writes_nothing_beside_a_second(tmp_path, log):
    shutil.rmtree(tmp_path / "data")
    _, second = open_directory(tmp_path / "data", SMALL)
    with pytest.raises(Stopped, match="was replaced"):
        await log.append(4, b"x" * 1_000)
    assert find_segments(tmp_path / "data") == [1]
    await second.close()


def test_the_process_exits_as_for_a_failed_sync(tmp_path):
    with Served(tmp_path) as served:
        shutil.rmtree(served.data_dir)
        assert served.process.wait(30) == 1
    assert "was deleted or moved; trading has stopped" in served.log.read_text()


def readable_by_others(data):
    return [path.name for path in (data, *data.iterdir()) if path.stat().st_mode & 0o077]


async def test_a_new_journal_is_its_owners_alone(tmp_path, log):
    assert readable_by_others(tmp_path / "data") == []


@pytest.mark.parametrize("shared", [False, True])
async def test_so_is_an_old_one_once_opened_but_other_files_are_left_alone(tmp_path, shared):
    data = shutil.copytree(RELEASED, tmp_path / "data")
    if shared:
        (data / "notes.txt").touch()
    for path in (data, *data.iterdir()):
        path.chmod(0o755)
    await open_directory(data, SMALL)[1].close()
    assert readable_by_others(data) == (["data", "notes.txt"] if shared else [])
