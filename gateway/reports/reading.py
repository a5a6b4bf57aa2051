"""Finds the journals that a report covers, and streams each as a history."""

from collections.abc import Generator
from pathlib import Path
from typing import Final, NamedTuple

from exchange.events import AuctionEnded, AuctionStarted, DayStarted, Event
from exchange.reports.history import History, Pause
from exchange.reports.memory import Memory
from gateway.base.errors import UserError
from gateway.config.model import Config
from gateway.journal.archive import Archive, Progress
from gateway.journal.backends import find_archive
from gateway.journal.days import DayEnd, Days, events_of
from gateway.journal.liveness import is_live
from gateway.sequencing.clock import Clock


class Span(NamedTuple):
    """How much of a journal a report needs."""

    period: str = ""  # a date or a month; empty for all
    whole_quarter: bool = False  # the volumes of the rest of the period's quarter, too
    from_start: bool = False  # the stored days will not do, since they were folded with other thresholds


_ALL: Final = Span()


class Source(NamedTuple):
    name: str
    data_dir: Path
    config: Config | None = None

    def begins(self) -> str:
        """The first day that is kept, if any has been pruned."""
        return Days(find_archive(self.data_dir, self.config)).first().next_date

    def read(self, progress: Progress | None = None, span: Span = _ALL) -> History:
        """The events, with a pause wherever the exchange was down and one at the end: now, if it is live."""
        now = Clock().now() if self.config is None and is_live(self.data_dir) else 0
        return _read_span(find_archive(self.data_dir, self.config), span, now, progress)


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


def _read_span(archive: Archive, span: Span, now: int, progress: Progress | None) -> History:
    days, period = Days(archive), span.period
    if not period or span.from_start:
        yield from _read_from(archive, days.first(), period, now, progress)
        return
    if days.has_any(period, period):
        ended = yield from _read_from(archive, days.catch_up(period), period, now, progress)
        if ended:
            return
    if span.whole_quarter:
        year, month = period[:4], (int(period[5:7]) + 2) // 3 * 3
        first, last = f"{year}-{month - 2:02}", f"{year}-{month:02}"
        if days.has_any(first, last):
            yield from _read_from(archive, days.before(f"{last}-32"), last, now, progress)


def _read_from(
    archive: Archive, start: DayEnd, period: str, now: int, progress: Progress | None
) -> Generator[Event | Pause | Memory, None, bool]:
    """Stops once the period and its auctions are over. Returns whether the journal ended first."""
    yield start.memory
    running: set[int] = set()
    over, latest = False, None
    for latest in archive.batches(start.number, progress):
        events = events_of(latest)
        yield from events
        for event in events if period else ():
            if type(event) is DayStarted:
                over = event.date[: len(period)] > period
            elif type(event) is AuctionStarted and not over:
                running.add(event.auction)
            elif type(event) is AuctionEnded:
                running.discard(event.auction)
        if over and not running:
            return False
    if latest is not None:
        end = max(latest.changes().time, now)
        yield Pause(end, end)
    return True
