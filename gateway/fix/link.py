"""A connection as the session layer sees it: bytes that have come, and output that waits for a batch."""

from abc import ABC, abstractmethod

from gateway.fix.outbox import Output
from pimex._wire.framing import Framer


class Link(ABC):
    def __init__(self, framer: Framer) -> None:
        self.framer = framer
        self.remote = ""
        self.last_sent = 0
        self.behind = False  # it has lately waited unread, so it may have closed without our knowing

    @abstractmethod
    def put(self, output: Output) -> None:
        """Queues output, to be written once the next batch is durable."""

    @abstractmethod
    def drop(self, why: str) -> None:
        """Ends the connection at once, with whatever it has yet to write."""

    @abstractmethod
    def backlog_bytes(self) -> int:
        """Released, and not yet taken by the network."""
