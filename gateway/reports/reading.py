"""Finds the journals that a report covers, and streams each as a history."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Final, NamedTuple

from exchange.commands import Restart
from exchange.events import Event
from exchange.reports.history import Pause
from gateway.base.errors import UserError
from gateway.config.model import Config
from gateway.journal.backends import read_batches
from gateway.journal.batch import Batch
from gateway.journal.liveness import is_live
from gateway.sequencing.clock import Clock

_RESTART: Final = Restart.__name__.encode()


class Source(NamedTuple):
    name: str
    data_dir: Path
    config: Config | None = None

    def read(self, progress: Callable[[int, int], None] | None = None) -> Iterator[Event | Pause]:
        now = Clock().now() if self.config is None and is_live(self.data_dir) else 0
        return history_of(read_batches(self.data_dir, self.config, progress), now)


def find_sources(data_dirs: list[Path], config_file: Path | None, partition: str | None) -> list[Source]:
    """The directories, each once; or the streams, if the configuration keeps its journal on NATS."""
    directories = list({path.resolve(): path for path in data_dirs}.values())
    if config_file or partition:
        from gateway.config.load import load_config, load_partitions

        configs = (
            {partition: load_config(config_file, partition)} if partition else load_partitions(config_file)
        )
        streams = [
            Source(name or "the journal", data_dirs[0], each)
            for name, each in configs.items()
            if each.journal.url
        ]
        if streams:
            return streams
        if len(directories) < len(configs):
            raise UserError(
                f"{config_file} has {len(configs)} partitions; give a --data-dir for each, or one --partition"
            )
    return [Source(str(path), path) for path in directories]


def history_of(batches: Iterable[Batch], now: int = 0) -> Iterator[Event | Pause]:
    """The events, with a pause wherever the exchange was down and one at the end: `now`, if it is live.

    A run's first batch begins with a Restart, stamped with the last time of the run before, and ends with
    a command stamped with the present.
    """
    latest = None
    for batch in batches:
        # Looking at the bytes first saves decoding the commands of nearly every batch.
        if _RESTART in batch.raw_commands:
            commands = batch.commands()
            if isinstance(commands[0][1], Restart):
                yield Pause(commands[0][0], commands[-1][0])
        yield from batch.events()
        latest = batch
    if latest is not None:
        end = max(latest.changes().time, now)
        yield Pause(end, end)
