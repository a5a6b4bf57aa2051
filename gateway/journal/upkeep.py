"""The child process that indexes a journal's finished days, and prunes it by `keep_days`."""

from pathlib import Path

import msgspec
import structlog

from gateway.config.model import JournalConfig
from gateway.journal.archive import Archive
from gateway.journal.backends import stream_archive
from gateway.journal.days import Days
from gateway.journal.directory_archive import DirectoryArchive
from gateway.journal.pruning import prune_journal
from gateway.journal.snapshotter import run_child

log = structlog.get_logger()


def keep(archive: Archive, keep_days: int | None) -> None:
    days = Days(archive)
    days.catch_up(days.latest_date(), must_save=True)
    if keep_days and (outcome := prune_journal(archive, keep_days)).batches:
        log.info("journal pruned", batches=outcome.batches, history_begins=outcome.begins)


def _main(where: str, _: int, settings: bytes) -> None:
    config = msgspec.json.decode(settings, type=JournalConfig)
    keep(stream_archive(config, where) if config.url else DirectoryArchive(Path(where)), config.keep_days)


if __name__ == "__main__":
    run_child(_main, "the journal's upkeep failed")
