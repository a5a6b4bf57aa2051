"""The archive of a journal in a directory. Saving a base is what prunes it; the rest only frees the disk."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Final

from gateway.base.errors import UserError
from gateway.journal import disk
from gateway.journal.archive import Progress
from gateway.journal.batch import Batch
from gateway.journal.history import find_base, kept_segments, read_directory
from gateway.journal.segment import HEADER_BYTES, Segment, find_segments, segment_path
from gateway.journal.snapshot_files import find_snapshots, snapshot_path

_PRUNE_LOCK: Final = "prune.lock"


class DirectoryArchive:
    def __init__(self, directory: Path) -> None:
        self._directory = directory

    def __str__(self) -> str:
        return str(self._directory)

    def base(self) -> int:
        with self._trying("read"):
            return find_base(self._directory)

    def batches(self, after: int | None = None, progress: Progress | None = None) -> Iterator[Batch]:
        return read_directory(self._directory, progress, after)

    def names(self) -> list[str]:
        with self._trying("read"):
            return os.listdir(self._directory)

    def load(self, name: str) -> bytes:
        with self._trying(f"read {name} of"):
            return (self._directory / name).read_bytes()

    def save(self, name: str, data: bytes) -> None:
        with self._trying(f"write {name} of"):
            disk.write_whole(self._directory / name, [data])

    def remove(self, name: str) -> None:
        with self._trying(f"remove {name} of"):
            disk.remove(self._directory / name)

    @contextmanager
    def pruning(self) -> Iterator[None]:
        """Waits for any other prune."""
        next(self.batches(), None)  # leaves nothing in a directory that has no journal
        with self._trying("prune"):
            lock = os.open(self._directory / _PRUNE_LOCK, os.O_RDONLY | os.O_CREAT, 0o600)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
                for pattern in ("base-*", "day-*"):
                    for unfinished in self._directory.glob(pattern + disk.UNFINISHED):
                        unfinished.unlink(missing_ok=True)
                yield
            finally:
                os.close(lock)

    def flush(self, number: int) -> None:
        for first in find_segments(self._directory):
            if first <= number:
                disk.sync_path(segment_path(self._directory, first))

    def drop_through(self, base: int) -> None:
        directory = self._directory
        self._remove_segments(base)  # first, as the disk may be too full for the split
        self._split(base)
        self._remove_segments(base)
        for number in find_snapshots(directory):
            if number < base:
                disk.remove(snapshot_path(directory, number))

    def _remove_segments(self, base: int) -> None:
        oldest = kept_segments(self._directory, base)[0]
        for first in find_segments(self._directory):
            if first < oldest:
                disk.remove(segment_path(self._directory, first))

    def _split(self, base: int) -> None:
        """Copies what is kept of a segment that spans the base, unless an exchange is still writing to it."""
        first, *later = kept_segments(self._directory, base)
        if first > base:
            return
        with ExitStack() as stack:
            if not any(Segment(self._directory, each).size > HEADER_BYTES for each in later[:2]):
                try:
                    stack.callback(os.close, disk.lock_directory(self._directory))
                except UserError:
                    return
            Segment(self._directory, first).copy_from(base + 1)

    @contextmanager
    def _trying(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UserError(f"cannot {doing} a journal in {self._directory}: {error.strerror}") from None
