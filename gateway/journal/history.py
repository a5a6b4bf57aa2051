"""Reads a directory's segments as one run of batches. It takes no lock and changes nothing.

The writer creates a segment *before* the batch that fills the one in use. So a full segment always has a
successor, which shows if the newest file is lost. A crash between the two steps leaves an unused segment.

A pruned journal begins after its newest base. Segments from before that are what a prune has yet to remove.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

from gateway.base.errors import UserError
from gateway.journal.archive import Progress, base_name, newest_base
from gateway.journal.batch import Batch, checked_batch, full_size
from gateway.journal.segment import HEADER_BYTES, Segment, find_segments, segment_path


def find_base(directory: Path) -> int:
    """The last batch that has been pruned, or 0."""
    return newest_base(os.listdir(directory))


def kept_segments(directory: Path, base: int) -> list[int]:
    """The first batch of each segment, from the one that holds the batch after `base`."""
    firsts = find_segments(directory)
    return firsts[max(0, bisect_right(firsts, base + 1) - 1) :]


class History:
    """The segments as they stood when this object was made. Each segment can be read once."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.base = find_base(directory)
        firsts = kept_segments(directory, self.base)
        # Newest first: beside a live writer, a segment is then complete if its successor had begun.
        self.segments = [Segment(directory, first) for first in reversed(firsts)][::-1]
        self.unused: Segment | None = None  # made for a batch that never arrived; known once all is read
        self.bytes_read = 0  # by `batches`, before compression
        if firsts and firsts[0] > self.base + 1:
            raise self._missing(self.base + 1, f", or if it was pruned, {base_name(firsts[0] - 1)}")
        if self.base and not firsts:
            raise self._missing(self.base + 1)

    def position(self, number: int) -> int:
        """Where in `segments` a batch belongs."""
        return max(0, bisect_right(self.segments, number, key=lambda segment: segment.first) - 1)

    def batches(self, after: int = 0, progress: Progress | None = None) -> Iterator[Batch]:
        """The batches numbered above `after`. Progress is in bytes."""
        if after < self.base:
            raise pruned_meanwhile(self.directory)
        start = self.position(after + 1)
        done, total = 0, sum(segment.size for segment in self.segments[start:])
        for position, segment in enumerate(self.segments[start:], start):
            for payload in self.payloads(position):
                if segment.next_number > after:
                    self.bytes_read += full_size(payload)
                    yield checked_batch(payload, segment.next_number, segment.path, segment.damage)
                if progress:
                    progress(done + segment.end, total)
            done += segment.size
        if progress:
            progress(total, total)

    def payloads(self, position: int) -> Iterator[bytes]:
        """One segment's payloads. At the end it checks that the next segment carries on from there."""
        segment, later = self.segments[position], self.segments[position + 1 : position + 3]
        newest = not later or (len(later) == 1 and later[0].size == HEADER_BYTES)
        yield from segment.batches(may_be_torn=newest)
        expected = segment.next_number
        if not later:
            if segment.filled and not segment_path(self.directory, expected).exists():
                raise self._missing(expected)
        elif newest and later[0].first == expected + 1 and not segment.filled:
            self.unused = later[0]
        elif later[0].first != expected:
            if segment.filled and later[0].first > expected:
                raise self._missing(expected)
            why = f"it ends at batch {expected - 1}, but the next segment is {later[0].path.name}"
            raise segment.damage(why)

    def _missing(self, first: int, other: str = "") -> UserError:
        return UserError(
            f"the journal is damaged: {segment_path(self.directory, first)} is missing{other}; "
            "nothing was changed; restore the file from a backup"
        )


def pruned_meanwhile(where: object) -> UserError:
    return UserError(f"the journal in {where} was pruned while it was being read; try again")


def read_directory(
    directory: Path, progress: Progress | None = None, after: int | None = None
) -> Iterator[Batch]:
    """The batches numbered above `after`, or all that are kept."""
    try:
        firsts = set(find_segments(directory))
        try:
            history = History(directory)
            if not history.segments:
                raise UserError(f"there is no journal in {directory}; give the --data-dir of pimex serve")
            yield from history.batches(history.base if after is None else after, progress)
        except (OSError, UserError):
            if find_base(directory) and firsts.difference(find_segments(directory)):
                raise pruned_meanwhile(directory) from None
            raise
    except OSError as error:
        raise UserError(f"cannot read a journal in {directory}: {error.strerror}") from None
