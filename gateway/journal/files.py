"""The journal in a local directory: each batch is one record, appended and synced once."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Final

from gateway.base.errors import Stopped, UserError
from gateway.config.model import JournalConfig
from gateway.journal import disk
from gateway.journal.batch import Batch, encode_batch, full_size, starts_a_day
from gateway.journal.lookup import Lookup
from gateway.journal.privacy import make_private
from gateway.journal.recovery import Recovered, recover
from gateway.journal.segment import Segment
from gateway.journal.snapshot_files import directory_job
from gateway.journal.snapshotter import Snapshotter
from gateway.journal.state import State
from gateway.journal.watch import Watch

THREAD_BYTES: Final = 16_384
"""A batch with this much of events is stored on a thread. A smaller one would only be delayed by that."""
RECEIPT_SECONDS: Final = 0.005
WATCH_SECONDS: Final = 0.2


def open_directory(directory: Path, config: JournalConfig) -> tuple[State, "FileLog"]:
    """Locks the directory, which is made if need be, and recovers what it holds."""
    try:
        with ExitStack() as stack:
            lock = disk.lock_directory(directory)
            stack.callback(os.close, lock)
            recovered = recover(directory)
            make_private(directory)
            log = FileLog(directory, config, lock, recovered)
            stack.pop_all()
    except OSError as error:
        raise UserError(
            f"cannot use the data directory {directory}: {error.strerror} ({error.filename or directory})"
        ) from None
    return recovered.state, log


def _stopped(cause: str) -> Stopped:
    return Stopped(f"{cause}; trading has stopped, and nothing unsaved was acknowledged")


class FileLog:
    def __init__(self, directory: Path, config: JournalConfig, lock: int, recovered: Recovered) -> None:
        self._directory = directory
        self._segment_bytes = config.segment_bytes
        self._durable = config.sync == "always"
        self._lock = lock
        self._number = recovered.state.gateway.number
        segments = recovered.segments or [Segment.create(directory, 1, config.segment_bytes, self._durable)]
        if self._durable:
            # A killed process may have left its last batch unsynced. It was recovered, so sync it now.
            for path in (*(segment.path for segment in segments[-2:]), directory):
                disk.sync_path(path)
        self._watch = Watch(directory, lock)
        self._next_look: asyncio.TimerHandle | None = None
        self._use(segments[-1])
        self._lookup = Lookup(directory, [segment.first for segment in segments])
        self._snapshotter = Snapshotter(directory_job(directory), config.snapshot_bytes)
        self._snapshotter.appended(self._number, recovered.folded_bytes, recovered.folded_batches)
        # Its own thread, so that a sync never queues behind other work.
        self._thread = ThreadPoolExecutor(1, "journal")
        self._receipt: asyncio.TimerHandle | None = None
        self._can_append = True  # no append is under way, and none has failed

    def _use(self, segment: Segment) -> None:
        self._descriptor = os.open(segment.path, os.O_WRONLY | os.O_APPEND)
        self._segment = segment
        self._size = segment.end
        self._watch.follow(segment.first, self._descriptor)

    def when_lost(self, tell: Callable[[BaseException], None]) -> None:
        """`tell` is called if the files are deleted or replaced, even while nothing is being appended."""
        watch, loss = self._watch, None
        if self._can_append:  # or the thread may be changing the files
            loss = watch.check_directory() or watch.check_newest(self._size) or watch.check_older()
        if loss:
            tell(_stopped(loss))
        else:
            self._next_look = asyncio.get_running_loop().call_later(WATCH_SECONDS, self.when_lost, tell)

    def _check_in_place(self) -> None:
        if loss := self._watch.check_newest(self._size):
            raise _stopped(loss)

    async def append(self, number: int, payload: bytes) -> None:
        self._begin(number)
        self._store(number, payload)
        self._end(number, payload)

    async def append_batch(self, batch: Batch) -> int:
        if len(batch.raw_events) < THREAD_BYTES:
            payload = encode_batch(batch)
            await self.append(batch.number, payload)
            return len(payload)

        def store() -> bytes:
            payload = encode_batch(batch)
            self._store(batch.number, payload)
            return payload

        self._begin(batch.number)
        payload = await asyncio.get_running_loop().run_in_executor(self._thread, store)
        self._end(batch.number, payload)
        return len(payload)

    def _begin(self, number: int) -> None:
        if not self._can_append or number != self._number + 1:
            raise Stopped(f"the journal in {self._directory} cannot take batch {number} after {self._number}")
        self._can_append = False

    def _store(self, number: int, payload: bytes) -> None:
        """Returns once it is durable. Nothing else touches the files meanwhile."""
        successor = None
        try:
            if number > self._segment.first and starts_a_day(payload):
                self._close_segment(number)
            record = self._segment.record(number, payload)
            if self._size + len(record) >= self._segment.full_bytes:
                self._check_in_place()  # or the new file could land in another exchange's directory
                successor = Segment.create(self._directory, number + 1, self._segment_bytes, self._durable)
            disk.write_all(self._descriptor, record)
            if self._durable:
                disk.sync(self._descriptor)
            self._size += len(record)
            if successor:
                self._check_in_place()
                self._roll(successor)
        except OSError as error:
            # After a failed sync the cache may hold what the disk does not, and a restart would believe it.
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._size)
            raise _stopped(f"cannot write the journal {self._segment.path}: {error.strerror}") from None

    def _end(self, number: int, payload: bytes) -> None:
        self._check_in_place()
        self._number, self._can_append = number, True
        self._snapshotter.appended(number, full_size(payload))
        if self._receipt is None:
            self._receipt = asyncio.get_running_loop().call_later(RECEIPT_SECONDS, self._write_receipt)

    def _close_segment(self, number: int) -> None:
        """Each day gets files of its own, so that a prune can remove whole ones."""
        successor = Segment.create(self._directory, number, self._segment_bytes, self._durable)
        disk.write_all(self._descriptor, self._segment.record(number, b"") * 2)
        if self._durable:
            disk.sync(self._descriptor)
        self._roll(successor)

    def _roll(self, successor: Segment) -> None:
        full = self._descriptor
        self._use(successor)
        self._lookup.firsts.append(successor.first)
        os.close(full)

    def _write_receipt(self) -> None:
        """Shows that the last batch was whole, so that damage to it cannot pass for a torn write."""
        self._receipt = None
        if not self._can_append:
            return
        receipt = self._segment.record(self._number + 1, b"")
        try:
            disk.write_all(self._descriptor, receipt)
            self._size += len(receipt)
        except OSError:
            # A receipt may be left out, but a batch must never follow a half-written one.
            self._can_append = False
            with suppress(OSError):
                os.ftruncate(self._descriptor, self._size)
                self._can_append = True

    async def read(self, number: int) -> bytes:
        return await self._lookup.read(number)

    async def close(self) -> None:
        if self._next_look:
            self._next_look.cancel()
        if self._receipt:
            self._receipt.cancel()
            self._write_receipt()
        await self._snapshotter.close()
        self._thread.shutdown()
        self._lookup.close()
        os.close(self._descriptor)
        os.close(self._lock)
