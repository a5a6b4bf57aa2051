"""Tells a report whether the exchange is still running, and so whether its history reaches the present.

An exchange on the wall clock holds a lock on its journal's first segment. This is not the writer's lock on
the directory: a report that tried that one, however briefly, could make a starting exchange give up.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway.journal.segment import segment_path


@contextmanager
def marked_live(data_dir: Path) -> Iterator[None]:
    with segment_path(data_dir, 1).open("rb") as first:
        fcntl.flock(first, fcntl.LOCK_EX)
        yield


def is_live(data_dir: Path) -> bool:
    try:
        with segment_path(data_dir, 1).open("rb") as first:
            fcntl.flock(first, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
