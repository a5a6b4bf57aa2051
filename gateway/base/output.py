"""Stdout and stderr for a server: a write never waits and never fails.

A thread does the writing. The descriptor is not made non-blocking, since the shell and other processes
share that flag, and it does nothing for a file.
"""

import atexit
import io
import os
import select
import sys
import threading
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Final

MAX_QUEUED_BYTES: Final = 1 << 20
"""Past this the oldest lines are dropped, since the last before an exit say the most."""
MAX_LINE_BYTES: Final = 1 << 16
EXIT_SECONDS: Final = 1.0
RETRY_SECONDS: Final = 1.0


class LossyStream(io.TextIOBase):
    """`notice` words the line that says how many were dropped, and why."""

    encoding = "utf-8"

    def __init__(self, descriptor: int, notice: Callable[[int, str], str] | None = None) -> None:
        self.dropped = 0
        self.trouble: str | None = None  # why lines are being dropped, until a write succeeds
        self._descriptor = descriptor
        self._notice = notice
        self._told = 0  # of those dropped
        self._unended = ""
        self._lines: deque[bytes] = deque()
        self._queued_bytes = 0
        self._writing = False
        self._torn = False  # the last write stopped within a line
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name=f"output-{descriptor}", daemon=True).start()

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def writable(self) -> bool:
        return True

    def write(self, text: str) -> int:
        with self._changed:
            *lines, rest = (self._unended + text).split("\n")
            self._unended = rest[:MAX_LINE_BYTES]
            for line in lines:
                data = line.encode(errors="backslashreplace")[:MAX_LINE_BYTES] + b"\n"
                self._lines.append(data)
                self._queued_bytes += len(data)
            while self._queued_bytes > MAX_QUEUED_BYTES:
                self._queued_bytes -= len(self._lines.popleft())
                self._drop(1, "it is not being read fast enough")
            if lines:
                self._changed.notify_all()
        return len(text)

    def drain(self, seconds: float) -> None:
        """Waits that long at most for what is queued to be written or dropped."""
        with self._changed:
            self._changed.wait_for(lambda: not (self._lines or self._writing), seconds)

    def _drop(self, count: int, why: str) -> None:
        self.dropped += count
        self.trouble = why

    def _run(self) -> None:
        while True:
            with self._changed:
                self._writing = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._lines, RETRY_SECONDS if self.trouble else None)
                lines, self._writing = self._take(), True
                dropped, why = self.dropped, self.trouble
            try:
                if why and self._notice:
                    self._send(bytearray(f"{self._notice(dropped - self._told, why)}\n".encode()))
                    self._told = dropped
                self._send(lines)
            except OSError as error:
                with self._changed:
                    self._drop(lines.count(b"\n"), error.strerror or repr(error))
            else:
                with self._changed:
                    if self.dropped == dropped:
                        self.trouble = None

    def _take(self) -> bytearray:
        """Whole lines, few enough that a pipe will not mix them with another process's."""
        lines = bytearray()
        while self._lines and (not lines or len(lines) + len(self._lines[0]) <= select.PIPE_BUF):
            lines += self._lines.popleft()
        self._queued_bytes -= len(lines)
        return lines

    def _send(self, data: bytearray) -> None:
        """Removes from `data` what it has written."""
        if self._torn:
            self._send_some(b"\n")
        while data:
            del data[: self._send_some(bytes(data))]

    def _send_some(self, data: bytes) -> int:
        while True:
            try:
                written = os.write(self._descriptor, data)
            except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
                select.select([], [self._descriptor], [])
            else:
                self._torn = not data.endswith(b"\n", 0, written)
                return written


def protect_output(stdout: bool = True) -> None:
    """Replaces `sys.stderr` and `sys.stdout`, so that libraries and tracebacks are covered too."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # Left closed, its number would go to the journal or a socket, and log lines with it.
            os.set_inheritable(os.open(os.devnull, os.O_RDONLY), True)
    sys.stderr = _replacement(2, _dropped_notice)
    if stdout:
        sys.stdout = _replacement(1, None)


def dropped_lines() -> int:
    return sum(each.dropped for each in (sys.stdout, sys.stderr) if isinstance(each, LossyStream))


def log_trouble() -> str | None:
    return sys.stderr.trouble if isinstance(sys.stderr, LossyStream) else None


def drain_log(seconds: float) -> None:
    if isinstance(sys.stderr, LossyStream):
        sys.stderr.drain(seconds)


def _replacement(descriptor: int, notice: Callable[[int, str], str] | None) -> LossyStream:
    stream = LossyStream(descriptor, notice)
    atexit.register(stream.drain, EXIT_SECONDS)
    return stream


def _dropped_notice(count: int, why: str) -> str:
    now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
    return f"timestamp={now!r} level='warning' event='log lines were dropped' lines={count} reason={why!r}"
