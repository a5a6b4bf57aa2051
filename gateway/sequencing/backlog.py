"""Asks the market for its long jobs a slice at a time, with members' messages in between."""

import asyncio
from collections.abc import Callable
from typing import Final

from exchange.commands import Continue
from gateway.sequencing.sequencer import Draft, Sequencer

MAX_PAUSE_SECONDS: Final = 0.1
"""The longest that a slice waits for a slow reader, so that nobody can hold up another's cancels."""
_POLL_SECONDS: Final = 0.01


class BacklogRunner:
    def __init__(self, sequencer: Sequencer, reader_is_behind: Callable[[], bool]) -> None:
        self._sequencer = sequencer
        self._backlog = sequencer.exchange.ledger.backlog
        self._reader_is_behind = reader_is_behind
        self._wanted = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        sequencer.outlets.append(self)

    async def start(self) -> None:
        self._task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        """The next run does what is left. A failure is the sequencer's to report."""
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)

    def seal(self, _: Draft) -> None:
        if self._backlog:
            self._wanted.set()

    async def _run(self) -> None:
        while True:
            while self._backlog:
                for job in self._backlog.jobs():
                    await self._wait_for_readers(job)
                    await self._sequencer.execute(Continue(job))
            self._wanted.clear()
            await self._wanted.wait()

    async def _wait_for_readers(self, job: str) -> None:
        cancelling = self._backlog.cancellings.get(job)
        if cancelling is not None and self._sequencer.exchange.is_killed(cancelling.member):
            return
        for _ in range(round(MAX_PAUSE_SECONDS / _POLL_SECONDS)):
            if not self._reader_is_behind():
                return
            await asyncio.sleep(_POLL_SECONDS)
