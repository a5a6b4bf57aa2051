"""What the sequencer needs of a journal: a directory of files, or a replicated stream."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from gateway.journal.batch import Batch


class Pruned(Exception):
    """The batch is from before the history that is kept."""


class Log(Protocol):
    async def append(self, number: int, payload: bytes) -> None:
        """Returns once the batch is durable. Raises `Stopped` if it is not, or may not be."""

    async def read(self, number: int) -> bytes:
        """The payload of a batch that has been appended. Raises `Pruned` if it is gone."""

    async def close(self) -> None: ...


@runtime_checkable
class ThreadedLog(Log, Protocol):
    """A journal that can do a large batch's encoding too on a thread, while the next is matched."""

    async def append_batch(self, batch: Batch) -> int:
        """Like `append`. Returns the size of the payload."""


@runtime_checkable
class SharedLog(Log, Protocol):
    """A journal that standbys follow. Its `append` waits for as long as it is unavailable."""

    inherited: bool  # from a process that never gave it up, and may still hold the same ports

    def when_lost(self, tell: Callable[[BaseException], None]) -> None:
        """`tell` is called if another process takes over, even while nothing is being appended."""
