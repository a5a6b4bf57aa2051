"""Writes a connection's released output in order, and never makes anyone wait for it.

Bytes usually go straight to the transport. A resend is read from the journal only as fast as the member
takes it, and what was sent after it queues behind. A member that falls too far behind is dropped: the
journal has all that it missed.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from typing import Final

import structlog

from gateway.fix.resend import Replay, Resend
from gateway.fix.session import Output, Session, Transport
from gateway.sequencing.sequencer import Sequencer

MAX_QUEUED_RESENDS: Final = 1_000

_RESEND_WRITE_BYTES: Final = 32_768
_DELAY_POLL_SECONDS: Final = 0.05

log = structlog.get_logger()


class Writer:
    def __init__(
        self,
        connection: Transport,
        transport: asyncio.Transport,
        session: Session,
        sequencer: Sequencer,
        clock: Callable[[], int],
    ) -> None:
        self.writable = asyncio.Event()
        self.writable.set()
        self._connection = connection
        self._transport = transport
        self._session = session
        self._sequencer = sequencer
        self._clock = clock
        self._queue: deque[tuple[float, Output]] = deque()  # each with the loop's time of its release
        self._queued_bytes = 0
        self._queued_resends = 0
        self._burst_bytes = 0  # the largest write since the backlog was last empty
        self._task: asyncio.Task[None] | None = None

    def backlog_bytes(self) -> int:
        return self._queued_bytes + self._transport.get_write_buffer_size()

    def write(self, outputs: list[Output]) -> None:
        for output in outputs:
            if self._transport.is_closing():
                return
            if self._task is None and not self._session.delay_ms and not isinstance(output, Resend):
                self._write_now(output)
            else:
                self._enqueue(output)
            if isinstance(output, bytes) and not self._transport.is_closing():
                self._check_backlog(len(output))

    def cancel(self) -> None:
        self._queue.clear()
        if self._task is not None:
            self._task.cancel()

    def _write_now(self, output: Output) -> None:
        if isinstance(output, bytes):
            self._session.recorder.sending(self._session.member.id, self._clock(), output)
            self._transport.write(output)
        else:
            self._transport.close()

    def _check_backlog(self, written: int) -> None:
        """The largest batch is not counted, since even a fast reader cannot take a huge one at once."""
        backlog, limit = self.backlog_bytes(), self._session.config.max_backlog_bytes
        self._burst_bytes = max(self._burst_bytes, written) if backlog > written else written
        if backlog - self._burst_bytes > limit:
            self._connection.drop(f"it is not reading, and more than max_backlog_bytes ({limit}) is waiting")

    def _enqueue(self, output: Output) -> None:
        loop = asyncio.get_running_loop()
        self._queue.append((loop.time(), output))
        self._task = self._task or loop.create_task(self._drain())
        self._count(output, 1)
        if self._queued_resends > MAX_QUEUED_RESENDS:
            self._connection.drop(f"more than {MAX_QUEUED_RESENDS} ResendRequests are waiting")

    def _count(self, output: Output, sign: int) -> None:
        if isinstance(output, bytes):
            self._queued_bytes += sign * len(output)
        elif isinstance(output, Resend):
            self._queued_resends += sign

    async def _drain(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while self._queue and not self._transport.is_closing():
                released, output = self._queue[0]
                if (early := released + self._session.delay_ms / 1000 - loop.time()) > 0:
                    await asyncio.sleep(min(early, _DELAY_POLL_SECONDS))  # the delay may be changed
                    continue
                self._queue.popleft()
                self._count(output, -1)
                if isinstance(output, Resend):
                    await self._resend(output)
                else:
                    self._write_now(output)
        except Exception as error:
            log.error("cannot resend", member=self._session.member.id, why=str(error))
            self._connection.drop("the journal could not be read")
        finally:
            self._task = None

    async def _resend(self, resend: Resend) -> None:
        session = self._session
        if resend.resets != session.store.resets:  # the journal now has other messages under those numbers
            return
        replay = Replay(session.version, session.config.comp_id, session.member.id, resend.first, resend.last)
        async for block in self._sequencer.read_stream(session.store.stream, resend.first):
            await self._write_paced(replay.answer(block.data, self._clock))
            if block.first + block.count > resend.last:
                break
        await self._write_paced(replay.finish(self._clock()))

    async def _write_paced(self, messages: Iterator[bytes]) -> None:
        while True:
            await self.writable.wait()
            chunk = bytearray()
            for message in messages:
                chunk += message
                self._session.messages_out += 1
                self._session.history.append(message)
                if len(chunk) >= _RESEND_WRITE_BYTES:
                    break
            if chunk and not self._transport.is_closing():
                self._write_now(bytes(chunk))
            await asyncio.sleep(0)  # matching gets its turn, however fast the member and the disk
            if len(chunk) < _RESEND_WRITE_BYTES:
                return
