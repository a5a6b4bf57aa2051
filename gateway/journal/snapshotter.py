"""Takes snapshots in a child process, from the journal alone, so that trading never waits for one.

The child folds the last snapshot and the batches since into a new snapshot, and exits. It inherits no lock
and no socket, only a pipe whose closing tells it that its parent has died.
"""

import asyncio
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Final, NamedTuple

import structlog

from gateway.base.children import child_command
from gateway.base.errors import UserError
from gateway.base.logs import configure_server_logs

BATCH_BYTES: Final = 1_024
"""Added to each batch's size, since the fixed cost of folding a batch equals that of this many bytes."""

_NICENESS: Final = 10
_MAX_OVERDUE: Final = 2  # snapshots overdue, at which the child stops giving way to other work
_POLL_SECONDS: Final = 0.05

log = structlog.get_logger()


class Job(NamedTuple):
    """What a child is started with. `module` is run as its main, and calls `run_child`."""

    module: str
    journal: str
    secrets: bytes = b""  # one line, sent down the pipe, since anyone may read a process's arguments
    tidy: Callable[[], None] | None = None  # after a child, which may have been killed


class Snapshotter:
    def __init__(self, job: Job, every_bytes: int) -> None:
        self._job = job
        self._every_bytes = every_bytes
        self._behind_bytes = 0  # appended since the last attempt at a snapshot
        self._number = 0
        self._task: asyncio.Task[None] | None = None

    def appended(self, number: int, size: int, batches: int = 1) -> None:
        self._number = number
        self._behind_bytes += size + batches * BATCH_BYTES
        if self._behind_bytes >= self._every_bytes and (self._task is None or self._task.done()):
            self._task = asyncio.create_task(self._catch_up())

    async def _catch_up(self) -> None:
        while self._behind_bytes >= self._every_bytes:
            number, covered = self._number, self._behind_bytes
            try:
                status = await self._run_child(number, low_priority=not self._far_behind())
            except OSError as error:
                log.warning("no snapshot was taken", batch=number, reason=str(error))
            else:
                if status is None:
                    continue
                if status:
                    log.warning("no snapshot was taken", batch=number, status=status)
                else:
                    log.info("snapshot taken", batch=number)
            self._behind_bytes -= covered

    def _far_behind(self) -> bool:
        return self._behind_bytes >= (1 + _MAX_OVERDUE) * self._every_bytes

    async def _run_child(self, number: int, low_priority: bool) -> int | None:
        """The exit status, or None if it was too slow and must start again: priority cannot be raised."""
        return await run_job(self._job, number, low_priority, lambda: low_priority and self._far_behind())

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])


async def run_job(
    job: Job, number: int, low_priority: bool = True, give_up: Callable[[], bool] = lambda: False
) -> int | None:
    """The child's exit status, or None if it was given up on."""
    # Not asyncio's subprocess: uvloop forks, which stalls a large process. Popen uses vfork.
    child = subprocess.Popen(
        [*child_command(job.module), job.journal, str(number)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        process_group=0,  # so that Ctrl-C does not reach it
    )
    try:
        assert child.stdin
        with suppress(BrokenPipeError):
            os.write(child.stdin.fileno(), job.secrets + b"\n")
        if low_priority:
            _lower_priority(child.pid)
        while child.poll() is None and not give_up():
            await asyncio.sleep(_POLL_SECONDS)
        return child.returncode
    finally:
        child.kill()
        await asyncio.to_thread(_clear_up, job, child)


def _clear_up(job: Job, child: "subprocess.Popen[bytes]") -> None:
    child.communicate()
    if job.tidy:
        job.tidy()


def _lower_priority(pid: int) -> None:
    os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)


def _die_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def run_child(take: Callable[[str, int, bytes], None], failure: str = "the snapshot failed") -> None:
    """`take` is given the job's journal, the batch's number, and the job's secrets."""
    journal, number = sys.argv[1:]
    secrets = sys.stdin.buffer.readline()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    configure_server_logs()
    try:
        take(journal, int(number), secrets)
    except (UserError, OSError) as error:
        log.error(failure, reason=str(error))
        sys.exit(1)
