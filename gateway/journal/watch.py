"""Notices when the files that an exchange has open are no longer the ones that a restart would find.

A write to a deleted file succeeds, and a lock on a deleted directory keeps no one out.
"""

import os
from pathlib import Path
from typing import Final

from gateway.journal.archive import newest_base
from gateway.journal.segment import find_segments, segment_path

_LISTINGS: Final = 3  # after each change of the directory's time, which may be too coarse to show the next


class Watch:
    """Each check returns what is wrong, or None."""

    def __init__(self, directory: Path, lock: int) -> None:
        self._directory = directory.absolute()
        self._locked = os.fstat(lock)
        self._segments = {first: self._stat(first) for first in find_segments(directory)}
        self._newest = ""
        self._open = self._locked
        self._changed_ns = self._listings_left = 0
        self._suspect: str | None = None

    def follow(self, first: int, descriptor: int) -> None:
        """Names the segment that is appended to from now on."""
        self._newest = str(segment_path(self._directory, first))
        self._open = self._segments[first] = os.fstat(descriptor)

    def check_newest(self, size: int) -> str | None:
        """Cheap enough for every batch. `size` is how much has been written to the newest segment."""
        try:
            found = os.stat(self._newest)
        except OSError as error:
            return self.check_directory() or _missing(error)
        if not os.path.samestat(found, self._open):
            return self.check_directory() or f"{self._newest} was replaced"
        return f"{self._newest} was cut short" if found.st_size < size else None

    def check_directory(self) -> str | None:
        try:
            same = os.path.samestat(os.stat(self._directory), self._locked)
        except OSError as error:
            return _missing(error)
        return None if same else f"the data directory {self._directory} was replaced"

    def check_older(self) -> str | None:
        """Tells only of what it finds twice running, since a prune may be under way."""
        try:
            changed_ns = os.stat(self._directory).st_mtime_ns
            if changed_ns != self._changed_ns:
                self._changed_ns, self._listings_left = changed_ns, _LISTINGS
            if not (self._listings_left or self._suspect):
                return None
            self._listings_left = max(0, self._listings_left - 1)
            found = self._find_loss()
        except FileNotFoundError as error:
            found = _missing(error)
        except OSError:  # such as having no descriptor to spare, which says nothing of the journal
            return None
        before, self._suspect = self._suspect, found
        return found if found == before else None

    def _find_loss(self) -> str | None:
        present = find_segments(self._directory)
        # A prune may copy the later part of a segment to a new one.
        self._segments |= {first: self._stat(first) for first in present if first not in self._segments}
        oldest = min(present, default=0)
        if oldest - 1 <= newest_base(os.listdir(self._directory)):
            # A prune takes the oldest, once it has saved the state that they lead to.
            self._segments = {first: was for first, was in self._segments.items() if first >= oldest}
        for first, was in self._segments.items():
            if not os.path.samestat(self._stat(first), was):
                return f"{segment_path(self._directory, first)} was replaced"
        return None

    def _stat(self, first: int) -> os.stat_result:
        return os.stat(segment_path(self._directory, first))


def _missing(error: OSError) -> str:
    if isinstance(error, FileNotFoundError):
        return f"{error.filename} was deleted or moved"
    return f"{error.filename} cannot be reached ({error.strerror})"
