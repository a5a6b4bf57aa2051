"""A journal as seen by all but its writer: batches to read, and files that are kept beside them.

A pruned journal begins with a *base*: the state after the last batch that was removed. Unlike a snapshot,
it cannot be made again.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import Final, Protocol

from gateway.base.errors import UserError
from gateway.journal.batch import Batch
from gateway.journal.snapshot import BadSnapshot, decode_snapshot
from gateway.journal.state import State

Progress = Callable[[int, int], None]

_BASE: Final = re.compile(r"base-(\d{12,})\.bin")


class Archive(Protocol):
    """Safe beside a live exchange. Whatever fails raises `UserError`."""

    def base(self) -> int:
        """The last batch that has been pruned, or 0."""

    def batches(self, after: int | None = None, progress: Progress | None = None) -> Iterator[Batch]:
        """Those numbered above `after`, or all that are kept."""

    def names(self) -> list[str]: ...

    def load(self, name: str) -> bytes: ...

    def save(self, name: str, data: bytes) -> None:
        """The file appears whole and durable, or not at all."""

    def remove(self, name: str) -> None: ...

    def pruning(self) -> AbstractContextManager[None]:
        """Held for the whole of a prune. Refuses if this journal cannot be pruned."""

    def flush(self, number: int) -> None:
        """Makes sure that this batch and all before it are durable."""

    def drop_through(self, base: int) -> None:
        """Frees the batches up to a base that has been saved."""


def base_name(number: int) -> str:
    return f"base-{number:012}.bin"


def find_bases(names: Iterable[str]) -> list[int]:
    return [int(found[1]) for name in names if (found := _BASE.fullmatch(name))]


def newest_base(names: Iterable[str]) -> int:
    return max(find_bases(names), default=0)


def load_base(archive: Archive) -> State:
    """The state before the first batch that is kept."""
    number = archive.base()
    name = base_name(number)
    return decode_base(archive.load(name), number, f"{name} in {archive}") if number else State()


def decode_base(data: bytes, number: int, where: object) -> State:
    try:
        state = decode_snapshot(data)
        if state.gateway.number != number:
            raise BadSnapshot(f"it is that of batch {state.gateway.number}")
    except BadSnapshot as error:
        raise UserError(
            f"the journal is damaged: {where}: {error}; nothing was changed; restore the file from a backup"
        ) from None
    return state
