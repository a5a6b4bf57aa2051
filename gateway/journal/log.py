"""What the sequencer needs of a place to keep batches: a directory of files, or a replicated stream."""

from typing import Protocol


class Log(Protocol):
    async def append(self, number: int, payload: bytes) -> None:
        """Returns once the batch is durable. Raises `Stopped` if it is not, or may not be."""

    async def read(self, number: int) -> bytes:
        """The payload of a batch that has been appended."""

    async def close(self) -> None: ...
