"""Rebuilds the state from a directory: the newest snapshot, then the batches after it.

Everything is read and checked first. Only then is anything repaired, so a start that is refused changes
nothing.
"""

import os
import time
from pathlib import Path
from typing import Final, NamedTuple

import structlog

from gateway.base import collector
from gateway.base.errors import UserError
from gateway.journal import disk
from gateway.journal.archive import base_name
from gateway.journal.history import History
from gateway.journal.segment import Segment, segment_path
from gateway.journal.snapshot_files import load_snapshot, snapshot_path
from gateway.journal.state import State

CHECK_SECONDS: Final = 2.0
"""A start's time budget. What is left after loading is spent checking segments older than the snapshot."""
_ORDER_SECONDS: Final = 2e-6  # set aside from that, for putting each live order back in its book
ALWAYS_CHECK_BYTES: Final = 256 << 20
"""A journal up to this size is checked whole however long it takes, so a busy machine misses no damage."""

log = structlog.get_logger()


class Recovered(NamedTuple):
    state: State
    segments: list[Segment]  # the last one's `end` is where the next record goes
    folded_batches: int  # since the snapshot
    folded_bytes: int


def recover(directory: Path) -> Recovered:
    """The caller holds the directory's lock."""
    deadline = time.monotonic() + CHECK_SECONDS
    history = History(directory)
    with collector.paused():
        state = load_snapshot(directory)
        base = state.gateway.number
        for batch in history.batches(after=base):
            state.fold(batch)
    deadline -= len(state.market.orders) * _ORDER_SECONDS
    unchecked = _check_old_segments(history, history.position(base + 1), deadline)
    segments = [segment for segment in history.segments if segment is not history.unused]
    _check_reaches(directory, segments, base, history.base)
    _repair(directory, segments[unchecked:], history.unused)
    # Not info: the start may yet be refused, and that is told in one line.
    log.debug("journal recovered", directory=str(directory), batches=state.gateway.number, snapshot=base)
    return Recovered(state, segments, state.gateway.number - base, history.bytes_read)


def _check_reaches(directory: Path, segments: list[Segment], base: int, pruned: int) -> None:
    """The batches in a snapshot were durable, so a journal that ends before them is damaged, not torn."""
    if not base:
        return
    name = base_name(base) if base == pruned else snapshot_path(directory, base).name
    why = f"{name} shows that the journal reached batch {base}"
    if not segments:
        raise UserError(f"the journal is damaged: {segment_path(directory, 1)} is missing, but {why}")
    if segments[-1].next_number <= base:
        raise segments[-1].damage(f"it ends here, but {why}")


def _check_old_segments(history: History, count: int, deadline: float) -> int:
    """Newest first, for as long as a start can spare. Returns how many were left unchecked."""
    large = sum(segment.size for segment in history.segments) > ALWAYS_CHECK_BYTES
    for position in reversed(range(count)):
        if large and time.monotonic() > deadline:
            log.info("older segments were not checked; pimex replay checks them", segments=position + 1)
            return position + 1
        for _ in history.payloads(position):
            pass
    return 0


def _repair(directory: Path, segments: list[Segment], unused: Segment | None) -> None:
    for segment in segments:
        if segment.end < segment.size:
            log.warning(
                "dropped a torn last write",
                file=str(segment.path),
                offset=segment.end,
                bytes=segment.size - segment.end,
            )
            os.truncate(segment.path, segment.end)
    if unused:
        unused.path.unlink()
    for pattern in ("journal-*", "snapshot-*"):
        for unfinished in directory.glob(pattern + disk.UNFINISHED):
            unfinished.unlink(missing_ok=True)
