"""Where the journal is kept. The rest of the gateway opens and reads it only through here."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from gateway.base.errors import UserError
from gateway.config.model import Config
from gateway.journal.batch import Batch
from gateway.journal.files import open_directory
from gateway.journal.history import History, Progress
from gateway.journal.log import Log
from gateway.journal.state import State


async def open_journal(config: Config, data_dir: Path) -> tuple[State, Log]:
    """Becomes the journal's only writer, on NATS after standing by, and recovers the state that it holds."""
    if config.journal.url:
        need_nats()
        from gateway.journal.nats.log import open_stream

        return await open_stream(config.journal, stream_name(config))
    return open_directory(data_dir, config.journal)


def read_batches(
    data_dir: Path, config: Config | None = None, progress: Progress | None = None
) -> Iterator[Batch]:
    """Every batch so far, one at a time. Safe beside a live exchange. Progress is work done, and in all."""
    if config and config.journal.url:
        need_nats()
        from gateway.journal.nats.reading import read_stream_batches

        yield from read_stream_batches(config.journal, stream_name(config), progress)
        return
    try:
        history = History(data_dir)
        if not history.segments:
            raise UserError(f"there is no journal in {data_dir}; give the --data-dir of pimex serve")
        yield from history.batches(progress=progress)
    except OSError as error:
        raise UserError(f"cannot read a journal in {data_dir}: {error.strerror}") from None


def stream_name(config: Config) -> str:
    return config.journal.name + (f"-{config.partition.name}" if config.partition else "")


def need_nats(module: str = "nats") -> None:
    """Call it before importing anything from `gateway.journal.nats`."""
    if find_spec(module) is None:
        raise UserError("a journal on NATS needs the cluster extra: pip install 'pimex[cluster]'")
