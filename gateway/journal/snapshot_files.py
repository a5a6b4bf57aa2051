"""Snapshots in the data directory: the newest, and the one that it was folded from as a spare."""

import os
import re
from pathlib import Path
from typing import Final

import structlog

from gateway.base import collector
from gateway.journal import disk
from gateway.journal.archive import base_name, decode_base
from gateway.journal.history import History, find_base
from gateway.journal.snapshot import BadSnapshot, decode_snapshot, encode_snapshot
from gateway.journal.snapshotter import Job, run_child
from gateway.journal.state import State

SNAPSHOT_NAME: Final = re.compile(r"snapshot-(\d{12,})\.bin")

log = structlog.get_logger()


def snapshot_path(directory: Path, number: int) -> Path:
    return directory / f"snapshot-{number:012}.bin"


def find_snapshots(directory: Path) -> list[int]:
    """The last batch that each includes, in order."""
    return sorted(int(found[1]) for name in os.listdir(directory) if (found := SNAPSHOT_NAME.fullmatch(name)))


def load_snapshot(directory: Path) -> State:
    """The newest undamaged snapshot, or else the state at which the kept history begins."""
    base = find_base(directory)
    for number in reversed(find_snapshots(directory)):
        if number < base:
            break
        path = snapshot_path(directory, number)
        try:
            state = decode_snapshot(path.read_bytes())
            if state.gateway.number != number:
                raise BadSnapshot(f"it is that of batch {state.gateway.number}")
            return state
        except (BadSnapshot, OSError) as error:
            log.warning("passing over a damaged snapshot", file=str(path), reason=str(error))
    if not base:
        return State()
    path = directory / base_name(base)
    return decode_base(path.read_bytes(), base, path)


def save_snapshot(directory: Path, state: State, base: int) -> None:
    """Removes all other snapshots but `base`, which is known to load and is kept as a spare."""
    number = state.gateway.number
    disk.write_whole(snapshot_path(directory, number), encode_snapshot(state))
    for old in find_snapshots(directory):
        if old not in (number, base):
            disk.remove(snapshot_path(directory, old))


def take_snapshot(directory: Path, number: int) -> None:
    """Saves the state after batch `number`, which must have been appended."""
    with collector.paused():
        state = load_snapshot(directory)
        base = state.gateway.number
        if base >= number:
            return
        history = History(directory)
        for batch in history.batches(after=base):
            state.fold(batch)
            if batch.number == number:
                break
        # With sync = "os" a power cut could otherwise leave the snapshot ahead of the journal.
        for segment in history.segments[history.position(base) : history.position(number) + 1]:
            disk.sync_path(segment.path)
        save_snapshot(directory, state, base)


def directory_job(directory: Path) -> Job:
    def tidy() -> None:
        for unfinished in sorted(directory.glob(f"snapshot-*{disk.UNFINISHED}")):
            disk.remove(unfinished)

    return Job(__name__, os.path.abspath(directory), tidy=tidy)


if __name__ == "__main__":
    run_child(lambda directory, number, _: take_snapshot(Path(directory), number))
