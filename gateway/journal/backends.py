"""Opens or reads the journal wherever the configuration keeps it: in a directory, or on NATS."""

from collections.abc import Iterator
from pathlib import Path

from gateway.config.model import Config, JournalConfig
from gateway.journal.archive import Archive, Progress
from gateway.journal.batch import Batch
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.files import open_directory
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
    """Every batch that is kept. Safe beside a live exchange. `progress` gets the work done and the total."""
    yield from find_archive(data_dir, config).batches(progress=progress)


def find_archive(data_dir: Path, config: Config | None = None) -> Archive:
    if config and config.journal.url:
        return stream_archive(config.journal, stream_name(config))
    return DirectoryArchive(data_dir)


def stream_archive(config: JournalConfig, name: str) -> Archive:
    need_cluster_extra()
    from gateway.journal.nats.archive import StreamArchive

    return StreamArchive(config, name)


def stream_name(config: Config) -> str:
    return config.journal.name + (f"-{config.partition.name}" if config.partition else "")
