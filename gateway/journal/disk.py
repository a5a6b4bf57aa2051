"""What the journal asks of the operating system: syncs, whole files and a lock."""

import fcntl
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Final

from gateway.base.errors import UserError

UNFINISHED: Final = ".unfinished"
STEP_BYTES: Final = 1 << 20
"""A large file is written or removed in steps of this size, with a sync after each. The journal's own sync
waits for any other that is under way, and a single sync of 100 MB takes a quarter of a second."""


def sync(descriptor: int) -> None:
    """Returns once the file's bytes and length would survive a power cut."""
    if sys.platform == "darwin":
        # There fsync stops at the drive's cache.
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    else:
        os.fdatasync(descriptor)


def sync_path(path: Path) -> None:
    """For a directory, this is what makes its names durable."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_all(descriptor: int, data: bytes | memoryview) -> None:
    written = os.write(descriptor, data)
    while written < len(data):
        written += os.write(descriptor, memoryview(data)[written:])


def write_whole(path: Path, parts: Iterable[bytes], durable: bool = True) -> None:
    """The file appears complete or not at all."""
    unfinished = _unfinished(path)
    descriptor = os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    try:
        for part in parts:
            for start in range(0, len(part), STEP_BYTES):
                if start and durable:
                    sync(descriptor)
                write_all(descriptor, memoryview(part)[start : start + STEP_BYTES])
        if durable:
            sync(descriptor)
        unfinished.replace(path)
    finally:
        os.close(descriptor)
        unfinished.unlink(missing_ok=True)
    if durable:
        sync_path(path.parent)


def remove(path: Path) -> None:
    """Renames a large file and shrinks it in steps first, unless a backup has a hard link to it."""
    with suppress(FileNotFoundError):
        status = path.lstat()
        if status.st_size > STEP_BYTES and status.st_nlink == 1 and os.access(path, os.W_OK):
            path = path.rename(_unfinished(path))
            with path.open("r+b") as file:
                for size in reversed(range(0, status.st_size, STEP_BYTES)):
                    file.truncate(size)
                    sync(file.fileno())
        path.unlink()


def _unfinished(path: Path) -> Path:
    return path.with_name(f"{path.name}.{os.getpid()}{UNFINISHED}")


def lock_directory(directory: Path) -> int:
    """Makes the directory if need be. The lock lasts until the descriptor is closed or the process dies."""
    missing = [path for path in (directory, *directory.parents) if not path.exists()]
    if missing:
        directory.mkdir(0o700, parents=True, exist_ok=True)
    for path in missing:
        sync_path(path.parent)
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise UserError(
            f"the data directory {directory} is in use by another pimex; stop it, or give another --data-dir"
        ) from None
    return descriptor
