"""Writes the log's files and keeps them within their bound. A failure here never stops trading."""

import os
import resource
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Final

import structlog

from gateway.fix.message_log.layout import HEADER, MARK, ROUTINE, LogFile, list_files, name_file

MAX_FILE_BYTES: Final = 524_288
MAX_OPEN_FILES: Final = 1024

_DISK_BLOCK: Final = 4096  # what even the smallest file takes
_FILES_IN_BOUND: Final = 32
_RESTART_GAP: Final = 1 << 36  # more than can have been logged since the newest file was begun

log = structlog.get_logger()


class Lane:
    """One member's files of one lane, and the blocks that are yet to be written."""

    def __init__(self, member: str, name: str) -> None:
        self.member = member
        self.name = name
        self.files: deque[tuple[LogFile, int]] = deque()  # each with its size
        self.disk_bytes = 0
        self.end = 0  # no message of it is at this position, or past it
        self.appendable = False  # the last file is of this run, and ends with a whole block
        self.pending: list[bytes] = []
        self.pending_from = 0
        self.pending_bytes = 0


class LogFiles:
    def __init__(self, directory: Path, max_bytes: int) -> None:
        self.directory = directory
        self.position = 1
        self._max_bytes = max_bytes
        self._file_bytes = min(MAX_FILE_BYTES, max_bytes // _FILES_IN_BOUND)
        self._disk_bytes = 0
        self._lanes: dict[tuple[str, str], Lane] = {}
        self._unwritten: dict[Lane, None] = {}
        self._urgent: dict[Lane, None] = {}
        self._descriptors: dict[Lane, int] = {}
        allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]  # most are left for members' connections
        self._max_open = min(MAX_OPEN_FILES, allowed // 4) if allowed > 0 else MAX_OPEN_FILES
        self._changed = -1  # the directory, when last looked at
        self._failing = False
        try:
            directory.parent.mkdir(0o700, parents=True, exist_ok=True)  # a journal on NATS makes none
            for file in list_files(directory):
                self._add_file(self.lane(file.member, file.lane), file, os.path.getsize(file.path))
                self.position = file.position + _RESTART_GAP
            for lane in self._lanes.values():
                lane.end = self.position
            self._make_room(0)
        except OSError as error:
            self._fail(error)

    def lane(self, member: str, name: str) -> Lane:
        lane = self._lanes.get((member, name))
        if lane is None:
            lane = self._lanes[member, name] = Lane(member, name)
        return lane

    def files_of(self, member: str, after: int) -> list[LogFile]:
        """Without the lanes that have nothing past that position."""
        lanes = (lane for lane in self._lanes.values() if lane.member == member and lane.end > after + 1)
        return [file for lane in lanes for file, _ in lane.files]

    def add(self, lane: Lane, flags: int, time: int, data: bytes, note: str = "") -> None:
        if not lane.pending:
            lane.pending_from = self.position
            self._unwritten[lane] = None
            if lane.name != ROUTINE:
                self._urgent[lane] = None
        noted = note.encode(errors="replace")[:1000] if note else b""
        lane.pending += (HEADER.pack(MARK, flags, len(noted), len(data), self.position, time), noted, data)
        lane.pending_bytes += HEADER.size + len(noted) + len(data)
        self.position = lane.end = self.position + len(data)
        if lane.pending_bytes >= self._file_bytes:
            self._write(lane)

    def write(self) -> None:
        for lane in list(self._unwritten):
            self._write(lane)

    def write_urgent(self) -> int:
        """All but broadcasts and heartbeats, which go to many files. Returns how many writes it took."""
        lanes = list(self._urgent)
        for lane in lanes:
            self._write(lane)
        return len(lanes)

    def notice_deletions(self) -> None:
        """Begins afresh where someone has deleted the file that is being written."""
        with suppress(OSError):
            changed = self.directory.stat().st_mtime_ns if self.directory.exists() else 0
            if changed != self._changed:
                self._changed = changed
                for lane, descriptor in list(self._descriptors.items()):
                    if not os.fstat(descriptor).st_nlink:
                        lane.appendable = False
                        self._close(lane)

    def close(self) -> None:
        self.write()
        for lane in list(self._descriptors):
            self._close(lane)

    def _write(self, lane: Lane) -> None:
        data = b"".join(lane.pending)
        lane.pending.clear()
        lane.pending_bytes = 0
        del self._unwritten[lane]
        self._urgent.pop(lane, None)
        try:
            self._make_room(len(data) + _DISK_BLOCK)
            descriptor = self._descriptor(lane)
            file, size = lane.files[-1]
            lane.files[-1] = file, size + len(data)
            if size % _DISK_BLOCK + len(data) >= _DISK_BLOCK:
                self._count(lane, _on_disk(size + len(data)) - _on_disk(size))
            while data:
                data = data[os.write(descriptor, data) :]
            self._failing = False
        except OSError as error:
            lane.appendable = False
            self._fail(error)

    def _descriptor(self, lane: Lane) -> int:
        is_new = not lane.appendable or lane.files[-1][1] >= self._file_bytes
        if not is_new and lane in self._descriptors:
            return self._descriptors[lane]
        self._close(lane)
        if len(self._descriptors) >= self._max_open:
            self._close(next(iter(self._descriptors)))
        self.directory.mkdir(0o700, exist_ok=True)
        file = name_file(self.directory, lane.pending_from, lane.name, lane.member) if is_new else None
        path = (file or lane.files[-1][0]).path
        self._descriptors[lane] = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        if file:
            self._add_file(lane, file, 0)
            lane.appendable = True
        return self._descriptors[lane]

    def _make_room(self, size: int) -> None:
        """Deletes the oldest file of whichever lane is largest, so a flood pushes out only itself."""
        while self._disk_bytes and self._disk_bytes + size > self._max_bytes:
            lane = max(self._lanes.values(), key=lambda each: each.disk_bytes)
            file, file_size = lane.files[0]
            with suppress(FileNotFoundError):
                os.unlink(file.path)
            lane.files.popleft()
            self._count(lane, -_on_disk(file_size))
            if not lane.files:
                lane.appendable = False
                self._close(lane)

    def _add_file(self, lane: Lane, file: LogFile, size: int) -> None:
        lane.files.append((file, size))
        self._count(lane, _on_disk(size))

    def _count(self, lane: Lane, change: int) -> None:
        lane.disk_bytes += change
        self._disk_bytes += change

    def _close(self, lane: Lane) -> None:
        if lane in self._descriptors:
            with suppress(OSError):
                os.close(self._descriptors.pop(lane))

    def _fail(self, error: OSError) -> None:
        if not self._failing:
            log.warning("cannot write the message log, which will have a gap", why=str(error))
        self._failing = True


def _on_disk(size: int) -> int:
    return (size // _DISK_BLOCK + 1) * _DISK_BLOCK
