"""Copies a history, batch for batch, and proves the copy by reading it back."""

import os
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Final, Protocol

from gateway.base import collector
from gateway.base.errors import Stopped, UserError
from gateway.config.model import JournalConfig
from gateway.journal import disk
from gateway.journal.archive import Archive, base_name, load_base
from gateway.journal.batch import encode_batch
from gateway.journal.days import day_name_at
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.files import open_directory
from gateway.journal.log import Log
from gateway.journal.segment import Segment
from gateway.journal.snapshot_files import save_snapshot
from gateway.journal.state import State

NO_SNAPSHOTS: Final = 2**62
"""A `snapshot_bytes` that is never reached: a copy saves one snapshot, at its end."""


class Location(Protocol):
    """The source or the target of a copy."""

    archive: Archive

    def open_empty(self, state: State, files: dict[str, bytes]) -> AbstractAsyncContextManager[Log]:
        """Refuses unless it is empty. The caller folds what it appends into `state`, which is then saved.

        For a pruned history, `state` is where it begins, and `files` are those that record that.
        """


class Directory:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.archive: Archive = DirectoryArchive(path)

    def __str__(self) -> str:
        return str(self._path)

    @asynccontextmanager
    async def open_empty(self, state: State, files: dict[str, bytes]) -> AsyncIterator[Log]:
        try:
            # The top directory of an empty disk still has lost+found.
            if self._path.is_dir() and any(each.name != "lost+found" for each in self._path.iterdir()):
                raise not_empty(self)
            if files:
                lock = disk.lock_directory(self._path)
                try:
                    for name, data in files.items():
                        self.archive.save(name, data)
                    Segment.create(self._path, state.gateway.number + 1, JournalConfig().segment_bytes, True)
                finally:
                    os.close(lock)
            _, log = open_directory(self._path, JournalConfig(sync="os", snapshot_bytes=NO_SNAPSHOTS))
            try:
                yield log
                for path in (*self._path.glob("journal-*"), self._path):
                    disk.sync_path(path)
                save_snapshot(self._path, state, base=0)
            finally:
                await log.close()
        except OSError as error:
            raise UserError(f"cannot use {self}: {error.strerror}") from None


def not_empty(target: Location) -> UserError:
    return UserError(f"{target} is not empty, and a copy never overwrites; give another target")


async def copy_journal(source: Location, target: Location) -> tuple[int, str]:
    """Returns the number of batches, and the hash of the state that both now give."""
    state = load_base(source.archive)
    base = state.gateway.number
    names = (day_name_at(source.archive, base), base_name(base)) if base else ()
    files = {name: source.archive.load(name) for name in names}
    batches = source.archive.batches(base)
    # A source that cannot be read must not leave a target behind.
    if not (first := list(islice(batches, 1))):
        raise UserError(f"{source} holds no batch, so there is nothing to copy")
    with collector.paused():
        async with target.open_empty(state, files) as log:
            try:
                for batch in chain(first, batches):
                    await log.append(batch.number, encode_batch(batch))
                    state.fold(batch)
            except (UserError, Stopped) as error:
                raise type(error)(f"{error}; {target} holds only part of the history: remove it") from None
        again = load_base(target.archive)
        for batch in target.archive.batches(base):
            again.fold(batch)
            if batch.number == state.gateway.number:  # an exchange that was standing by may have gone on
                break
        copied = again.market.hash()
        if (copied, again.gateway) != (state.market.hash(), state.gateway):
            raise Stopped(f"{target} does not read back as {source} does; remove it")
    return state.gateway.number - base, copied
