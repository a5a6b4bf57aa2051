"""The first step of a process that will run a venue, taken before the venue's code is imported."""

import os
import signal

from gateway.base import collector
from gateway.base.logs import configure_server_logs


def prepare_to_serve() -> None:
    # Until `service.serve` handles them, exit at once: nothing is open, and an import can hide an exception.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))
    collector.turn_off()
    configure_server_logs()
