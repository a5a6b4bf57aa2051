"""Tells a report whether the exchange is still running, and so whether its history reaches the present.

An exchange on the wall clock holds a lock on the file `live`. This is not the writer's lock on
the directory: a report that tried that one, however briefly, could make a starting exchange give up.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

_NAME: Final = "live"


@contextmanager
def marked_live(data_dir: Path) -> Iterator[None]:
    with open(os.open(data_dir / _NAME, os.O_RDONLY | os.O_CREAT, 0o600), "rb") as mark:
        fcntl.flock(mark, fcntl.LOCK_EX)
        yield


def is_live(data_dir: Path) -> bool:
    try:
        with (data_dir / _NAME).open("rb") as mark:
            fcntl.flock(mark, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
