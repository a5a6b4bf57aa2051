"""An index of a journal's trading days: where each ends, and what the reports remember at that point.

It is folded from the batches, by whoever first needs it. Only the entry at a pruned journal's base cannot
be made again.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Final
from zlib import crc32

import msgspec
from msgspec import Struct, field

from exchange.commands import Restart
from exchange.events import Configured, Event
from exchange.reports.history import EVERYTHING, Pause, Scene
from exchange.reports.memory import Memory
from exchange.reports.remembering import remember
from exchange.times import iso_time
from gateway.base.errors import UserError
from gateway.journal.archive import Archive
from gateway.journal.batch import Batch, encode

END_OF_TIME: Final = "9999-99"

_NAME: Final = re.compile(r"day-(\d{4}-\d\d-\d\d)-(\d{12,})\.bin")
_MAGIC: Final = b"PIMEXDAY"
_RESTART: Final = Restart.__name__.encode()


class DayEnd(Struct):
    """The point just before the batch that starts a later date. The default is the journal's very start."""

    number: int = 0  # of the last batch before it
    next_date: str = ""
    next_checksum: int = 0  # of the next batch's commands, so that another history's entry is not believed
    memory: Memory = field(default_factory=Memory)


_decode: Final = msgspec.msgpack.Decoder(DayEnd).decode


def stored_days(archive: Archive) -> list[tuple[int, str, str]]:
    """The last batch, the date and the file's name of each, in order."""
    return sorted(
        (int(found[2]), found[1], name) for name in archive.names() if (found := _NAME.fullmatch(name))
    )


def day_name_at(archive: Archive, base: int) -> str:
    for number, _, name in stored_days(archive):
        if number == base:
            return name
    raise UserError(
        f"the journal is damaged: day-DATE-{base:012}.bin is missing from {archive}; restore it from a backup"
    )


def events_of(batch: Batch) -> list[Event | Pause]:
    """With a pause first if the exchange was down before it.

    A run's first batch begins with a Restart, stamped with the last time of the run before, and ends with
    a command stamped with the present.
    """
    # Looking at the bytes first saves decoding the commands of nearly every batch.
    if _RESTART in batch.raw_commands:
        commands = batch.commands()
        if isinstance(commands[0][1], Restart):
            return [Pause(commands[0][0], commands[-1][0]), *batch.events()]
    return [*batch.events()]


class Days:
    """A period is a date or a month, and compares as text with the dates in it."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._base = archive.base()

    def first(self) -> DayEnd:
        """Where the kept history begins."""
        if not self._base:
            return DayEnd()
        name = day_name_at(self._archive, self._base)
        day = self._load(name, self._base)
        if day is None:
            raise UserError(
                f"the journal is damaged: {name} in {self._archive} is unreadable; restore it from a backup"
            )
        return day

    def before(self, period: str) -> DayEnd:
        """The latest stored end of a day before the period, or else `first`."""
        for number, date, name in reversed(stored_days(self._archive)):
            if number > self._base and date < period and (day := self._load(name, number)):
                following = next(self._archive.batches(number), None)
                if following and crc32(following.raw_commands) == day.next_checksum:
                    return day
        return self.first()

    def has_any(self, first: str, last: str) -> bool:
        """Whether a day in these periods, or between them, is kept. It decodes next to no events."""
        start = self.before(first)
        dated = bool(start.number)
        for batch in self._archive.batches(start.number):
            # Until a day has started, the reports go by the date of the first listing.
            if not dated and (listings := [each for each in batch.events() if isinstance(each, Configured)]):
                dated = True
                if first <= iso_time(listings[0].time)[: len(last)] <= last:
                    return True
            for date in batch.days_started():
                if date >= first:
                    return date[: len(last)] <= last
        return False

    def latest_date(self) -> str:
        start = self.before(END_OF_TIME)
        return max(
            (date for batch in self._archive.batches(start.number) for date in batch.days_started()),
            default="",
        )

    def catch_up(self, period: str, must_save: bool = False) -> DayEnd:
        """The end of the last day before the period, one of whose days or a later one must have started.

        It stores the ends that it passes. One who may only read the journal gets the same result.
        """
        start = self.before(period)
        if start.next_date >= period:
            return start
        scene, latest = Scene(EVERYTHING), b""

        def history() -> Iterator[Event | Pause | Memory]:
            nonlocal latest
            if start.number:
                yield start.memory
            for batch in self._archive.batches(start.number):
                later = [date for date in batch.days_started() if date > scene.date]
                if later and "" < scene.date < period and batch.number > start.number + 1:
                    latest = encode(
                        DayEnd(batch.number - 1, later[0], crc32(batch.raw_commands), scene.memory)
                    )
                    with suppress(*(() if must_save else (UserError,))):
                        name = f"day-{scene.date}-{batch.number - 1:012}.bin"
                        self._archive.save(name, _MAGIC + crc32(latest).to_bytes(4) + latest)
                if later and later[-1] >= period:
                    return
                yield from events_of(batch)

        remember(scene, history())
        # Folding has changed the memory that `start` held.
        return _decode(latest) if latest else self.before(period)

    def _load(self, name: str, number: int) -> DayEnd | None:
        data = self._archive.load(name)
        body = data[len(_MAGIC) + 4 :]
        if data.startswith(_MAGIC + crc32(body).to_bytes(4)):
            with suppress(msgspec.DecodeError):
                day = _decode(body)
                return day if day.number == number else None
        return None
