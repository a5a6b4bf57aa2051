"""Reads the log, also while the exchange writes it."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from gateway.fix.message_log import layout
from gateway.fix.message_log.entry import Entry, claimed_sender
from gateway.fix.message_log.kinds import kind_of, value_of
from gateway.fix.message_log.layout import Block, LogFile
from pimex._wire import tags


class Reader:
    """Reads forward, through the logs of every partition in a data directory."""

    def __init__(self, data_dir: Path, wants_file: Callable[[LogFile], bool]) -> None:
        self._data_dir = data_dir
        self._wants_file = wants_file
        self._offsets: dict[str, int] = {}

    def read(self, wants_block: Callable[[Block], bool]) -> Iterator[Entry]:
        """What has been logged since the last call, oldest first."""
        runs = [
            run
            for directory in log_directories(self._data_dir)
            for run in _runs(filter(self._wants_file, layout.list_files(directory)))
        ]
        self._offsets = {file.path: self._offsets.get(file.path, 0) for run in runs for file in run}
        return heapq.merge(*(self._read_run(run, wants_block) for run in runs))

    def _read_run(self, run: list[LogFile], wants_block: Callable[[Block], bool]) -> Iterator[Entry]:
        for file in run:
            blocks, self._offsets[file.path] = layout.read_blocks(file.path, self._offsets[file.path])
            for block in filter(wants_block, blocks):
                yield from _entries(file, block)


def log_directories(data_dir: Path) -> list[Path]:
    return sorted(data_dir.glob(f"{layout.DIRECTORY}*/"))


def newest_first(files: Iterable[LogFile], before: int) -> Iterator[Entry]:
    runs = (_backward(run, before) for run in _runs(files))
    return heapq.merge(*runs, key=lambda entry: entry.position, reverse=True)


def _backward(run: list[LogFile], before: int) -> Iterator[Entry]:
    for file in reversed(run):
        for block in reversed(layout.read_blocks(file.path)[0] if file.position < before else []):
            if block.position < before:
                yield from (entry for entry in reversed(_entries(file, block)) if entry.position < before)


def _runs(files: Iterable[LogFile]) -> list[list[LogFile]]:
    runs: dict[tuple[str, str], list[LogFile]] = defaultdict(list)
    for file in files:
        runs[file.member, file.lane].append(file)
    return list(runs.values())


def _entries(file: LogFile, block: Block) -> list[Entry]:
    text, outbound = block.data.decode("latin-1"), bool(block.flags & layout.OUTBOUND)
    single = block.flags & layout.SINGLE
    messages = [(0, value_of(text, tags.MsgType)[:16], text)] if single else layout.split_messages(text)
    return [
        Entry(
            block.time,
            block.position + at,
            file.member or claimed_sender(message),
            outbound,
            msg_type,
            "refusal" if file.lane == layout.IGNORED else kind_of(msg_type, message, outbound),
            message,
            block.note,
        )
        for at, msg_type, message in messages
    ]
