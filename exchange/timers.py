"""Deadlines. The gateway only wakes the market; what is due, and in what order, is decided here."""

from heapq import heapify, heappop, heappush
from typing import Final

from msgspec import Struct

from exchange.tables import Tables

_NEVER: Final = 2**62 - 1


class Timer(Struct, frozen=True, array_like=True, order=True, gc=False):
    deadline: int
    serial: int  # equal deadlines fire in the order they were set
    series: str
    kind: str
    subject: str


class Timers:
    """At most one timer runs for each series, kind and subject."""

    def __init__(self, tables: Tables) -> None:
        self._running = tables.open("timers", Timer)
        self._heap = [timer for _, timer in self._running.items()]
        heapify(self._heap)
        self.earliest = 0  # no timer is due before this

    def start(self, timer: Timer) -> None:
        self._running.put(_key(timer.series, timer.kind, timer.subject), timer)
        heappush(self._heap, timer)
        self.earliest = min(self.earliest, timer.deadline)

    def stop(self, series: str, kind: str, subject: str = "") -> None:
        self._running.drop(_key(series, kind, subject))

    def find(self, series: str, kind: str, subject: str = "") -> Timer | None:
        return self._running.get(_key(series, kind, subject))

    def next_deadline(self) -> int | None:
        heap = self._heap
        while heap:
            timer = heap[0]
            if self.find(timer.series, timer.kind, timer.subject) is timer:
                return timer.deadline
            heappop(heap)
        return None

    def first_due(self, now: int) -> Timer | None:
        deadline = self.next_deadline()
        if deadline is None or deadline > now:
            self.earliest = _NEVER if deadline is None else deadline
            return None
        return self._heap[0]

    def take(self, timer: Timer) -> bool:
        """Stops it, and says whether it was still running."""
        running = self.find(timer.series, timer.kind, timer.subject) is timer
        if running:
            self.stop(timer.series, timer.kind, timer.subject)
        return running


def _key(series: str, kind: str, subject: str) -> str:
    return f"{series} {kind} {subject}"
