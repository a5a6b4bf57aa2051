"""The first step of a process that will run a venue, taken before the venue's code is imported."""

import gc
import os
import signal

from gateway.base.imports import import_aiohttp


def prepare_to_serve() -> None:
    # Until `service.serve` takes them over. Nothing is open yet, and an import could swallow an exception.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    # Modules, a long listing and a recovered market all live on: collecting among them is pause and no gain.
    gc.disable()
    import_aiohttp()
