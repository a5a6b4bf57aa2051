"""The market's time, in nanoseconds since the epoch. FIX sessions always keep the wall clock's."""

import time


class Clock:
    """The wall clock."""

    runs = True

    def now(self) -> int:
        return time.time_ns()


class ManualClock(Clock):
    """Stands still until it is advanced, so that a test need not wait for an auction."""

    runs = False

    def __init__(self, start_ns: int) -> None:
        self._now = start_ns

    def now(self) -> int:
        return self._now

    def advance(self, ns: int) -> None:
        self._now += ns
