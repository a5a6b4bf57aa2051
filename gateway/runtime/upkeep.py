"""Runs the journal's upkeep once each new trading day is durable."""

import asyncio
import os
from pathlib import Path
from typing import Final

import msgspec
import structlog

from exchange.events import DayStarted
from gateway.config.model import Config
from gateway.journal.backends import stream_name
from gateway.journal.snapshotter import Job, run_job
from gateway.sequencing.sequencer import Draft, Release, Sequencer

_CHILD: Final = "gateway.journal.upkeep"  # not imported, since it loads the reports
_SETTLE_SECONDS: Final = 0.25  # a manual clock may start many days in a row
_RETRY_SECONDS: Final = 600.0

log = structlog.get_logger()


class Upkeep:
    def __init__(self, config: Config, data_dir: Path, sequencer: Sequencer) -> None:
        where = stream_name(config) if config.journal.url else os.path.abspath(data_dir)
        self._job = Job(_CHILD, where, msgspec.json.encode(config.journal))
        self._sequencer = sequencer
        self._due = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        if config.journal.keep_days and sequencer.state.number:
            self._due.set()
        sequencer.outlets.append(self)

    def seal(self, draft: Draft) -> Release | None:
        if self._sequencer.state.number and any(type(event) is DayStarted for event in draft.notable):
            return self._due.set
        return None

    async def start(self) -> None:
        self._task = asyncio.create_task(self._keep())

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _keep(self) -> None:
        while True:
            await self._due.wait()
            await asyncio.sleep(_SETTLE_SECONDS)
            self._due.clear()
            try:
                failure: object = await run_job(self._job, 0)
            except OSError as error:
                failure = error
            if failure:
                log.warning("the journal's old days were not indexed or pruned", status=str(failure))
                asyncio.get_running_loop().call_later(_RETRY_SECONDS, self._due.set)
