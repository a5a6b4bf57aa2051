"""Where the journal is kept. The rest of the gateway opens and reads it only through here."""

from collections.abc import Iterator
from pathlib import Path

from gateway.config.model import Config
from gateway.journal.batch import Batch
from gateway.journal.files import open_directory
from gateway.journal.history import Progress, read_directory
from gateway.journal.log import Log
from gateway.journal.nats import need_cluster_extra
from gateway.journal.state import State


async def open_journal(config: Config, data_dir: Path) -> tuple[State, Log]:
    """Becomes the journal's only writer, on NATS after standing by, and recovers the state that it holds."""
    if config.journal.url:
        need_cluster_extra()
        from gateway.journal.nats.log import open_stream

        return await open_stream(config.journal, stream_name(config))
    return open_directory(data_dir, config.journal)


def read_batches(
    data_dir: Path, config: Config | None = None, progress: Progress | None = None
) -> Iterator[Batch]:
    """Every batch so far. Safe beside a live exchange. `progress` gets the work done and the total."""
    if config and config.journal.url:
        need_cluster_extra()
        from gateway.journal.nats.reading import read_stream_batches

        yield from read_stream_batches(config.journal, stream_name(config), progress)
    else:
        yield from read_directory(data_dir, progress)


def stream_name(config: Config) -> str:
    return config.journal.name + (f"-{config.partition.name}" if config.partition else "")
