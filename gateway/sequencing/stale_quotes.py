"""Pulls the quotes that a restart left stale, a slice for each batch, while members trade."""

import asyncio
from typing import Final

from exchange.commands import PullStale
from gateway.sequencing.sequencer import Sequencer

AT_ONCE: Final = 10_000
"""With no more live orders and sides of quotes than this, a restart pulls every quote itself."""
_SERIES_PER_SLICE: Final = 500


class StaleQuotePuller:
    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._pull())

    async def stop(self) -> None:
        """The next run pulls what is left. A failure is the sequencer's to report."""
        if self._task:
            self._task.cancel()
            await asyncio.gather(self._task, return_exceptions=True)

    async def _pull(self) -> None:
        while self._sequencer.exchange.stale_quotes.waiting:
            await self._sequencer.execute(PullStale(_SERIES_PER_SLICE))
