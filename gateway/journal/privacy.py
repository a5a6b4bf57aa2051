"""A journal holds every member's orders, so only its owner may read it."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import Final

import structlog

_OURS: Final = ("journal-", "snapshot-", "base-", "day-", "prune.lock", "live", "messages")
_OTHERS: Final = stat.S_IRWXG | stat.S_IRWXO

log = structlog.get_logger()


def make_private(directory: Path) -> None:
    """For files that an earlier release or a restore made. A directory with other uses keeps its mode."""
    names = [name for name in os.listdir(directory) if name != "lost+found"]
    paths = [directory / name for name in names if name.startswith(_OURS)]
    if len(paths) == len(names) and not directory.stat().st_mode & stat.S_ISVTX:
        paths.append(directory)
    failures = []
    for path in paths:
        try:
            with suppress(FileNotFoundError):  # a prune may be under way
                if (mode := stat.S_IMODE(path.stat().st_mode)) & _OTHERS:
                    path.chmod(mode & ~_OTHERS)
        except OSError as error:
            failures.append(error)
    if failures:
        log.warning("other users may be able to read the journal", reason=str(failures[0]))
