"""Keeps the MQTT publisher's process running, and writes to it without ever waiting."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Final

from gateway.base.children import child_command
from gateway.feed import link

MAX_UNSENT_BYTES: Final = 16 * 2**20
_RESTART_SECONDS: Final = (0.05, 5.0)  # the delay doubles while the child keeps exiting soon after it starts
_GATHER_SECONDS: Final = 0.005
_FINISH_SECONDS: Final = 7.0


class Child:
    def __init__(self, settings: link.Settings) -> None:
        self.pid: int | None = None
        self.restarts = 0
        self._settings = settings
        self.launched = asyncio.Event()  # once the first process has been started, or could not be
        self._unheard: list[link.Report] = []
        self._on_report: Callable[[link.Report], None] = self._unheard.append
        self._pipe: asyncio.WriteTransport | None = None
        self._unsent = bytearray()  # while there is no child, or while gathering
        self._gathering: asyncio.TimerHandle | None = None
        self._finishing = False
        self._supervisor = asyncio.create_task(self._supervise())

    def report_to(self, on_report: Callable[[link.Report], None]) -> None:
        self._on_report = on_report
        while self._unheard:
            on_report(self._unheard.pop(0))

    def send(self, data: bytes, urgent: bool = True) -> bool:
        """False, with nothing sent, if too much is waiting already."""
        if len(self._unsent) + (self._pipe.get_write_buffer_size() if self._pipe else 0) > MAX_UNSENT_BYTES:
            return False
        self._unsent += data
        if urgent or self._gathering is None:
            self._write()
        return True

    def _write(self) -> None:
        """After a write, data collects for a moment: waking the child for every batch costs too much."""
        if self._gathering:
            self._gathering.cancel()
            self._gathering = None
        if self._unsent and self._pipe is not None and not self._pipe.is_closing():
            self._pipe.write(bytes(self._unsent))
            self._unsent.clear()
            self._gathering = asyncio.get_running_loop().call_later(_GATHER_SECONDS, self._write)

    async def finish(self) -> None:
        self._finishing = True
        if self._pipe and self.send(link.pack(link.Finish())):
            await asyncio.wait([self._supervisor], timeout=_FINISH_SECONDS)
        self._supervisor.cancel()
        await asyncio.wait([self._supervisor])

    async def _supervise(self) -> None:
        loop, (shortest, longest) = asyncio.get_running_loop(), _RESTART_SECONDS
        delay = shortest
        while True:
            began = loop.time()
            try:
                reason = f"the publisher process ended with status {await self._run()}"
            except OSError as error:
                reason = f"the publisher process cannot start: {error}"
            self.launched.set()
            if self._finishing:
                return
            self._on_report(link.Disconnected(reason))
            delay = shortest if loop.time() - began > longest else min(2 * delay, longest)
            await asyncio.sleep(delay)
            self.restarts += 1

    async def _run(self) -> int:
        listener = self._settings.listener
        process = await asyncio.create_subprocess_exec(
            *child_command("gateway.feed.publisher"),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            pass_fds=() if listener is None else (listener,),
            # Ctrl-C reaches the terminal's whole process group, and the child has the last batch to publish.
            start_new_session=True,
        )
        assert process.stdin and process.stdout
        try:
            self.pid, self._pipe = process.pid, process.stdin.transport
            self._unsent[:0] = link.pack(self._settings)
            self._write()
            self.launched.set()
            while (report := await link.receive(process.stdout, link.REPORTS)) is not None:
                self._on_report(report)
        except asyncio.CancelledError:
            with suppress(ProcessLookupError):
                process.kill()
            raise
        finally:
            self.pid = self._pipe = None
            process.stdin.close()
            status = await process.wait()
        return status
