"""The market's time, in nanoseconds since the epoch. FIX sessions always keep the wall clock's."""

import sys
import time
from typing import Final

from exchange.terms import MS, SECOND

STEP_NS: Final = 20 * MS
"""The wall clock gaining less than this is drift, and is followed at once."""
MAX_HOLD_NS: Final = 5 * SECOND
"""How long a step forward waits for running timers, such as an auction's."""
WRONG_NS: Final = 2 * SECOND
"""Further ahead of the wall clock than this, which is more than a leap second, the time is wrong."""
_SLOWING: Final = 10  # while ahead of the wall clock, one part in this many is given up

# Unlike time.monotonic, these go on counting while the machine sleeps.
_ELAPSED: Final[int] = getattr(time, "CLOCK_BOOTTIME" if sys.platform == "linux" else "CLOCK_MONOTONIC")


def elapsed_ns() -> int:
    return time.clock_gettime_ns(_ELAPSED)


class Clock:
    """The wall clock."""

    runs = True
    speed = 1.0  # as a multiple of the wall clock's
    timing = False  # whether a timer is running; the sequencer keeps it up to date

    def now(self) -> int:
        return time.time_ns()

    def ahead(self) -> int:
        """Of the wall clock, when it ought to agree with it."""
        return 0

    @property
    def wrong(self) -> bool:
        return self.ahead() > WRONG_NS


class SteadyClock(Clock):
    """The wall clock, except that it never goes back and a timer lasts as long as it was set for.

    After a step back it runs on, a little slowly while no timer is running, until the wall clock catches up.
    """

    def __init__(self, not_before: int) -> None:
        self._now = max(time.time_ns(), not_before)
        self._read_at = elapsed_ns()
        self._held_since: int | None = None

    def now(self) -> int:
        wall, elapsed = time.time_ns(), elapsed_ns()
        passed, self._read_at = elapsed - self._read_at, elapsed
        now = self._now + passed
        if not self.timing:
            now, self._held_since = max(wall, now - passed // _SLOWING), None
        elif wall - now < STEP_NS:
            now, self._held_since = max(wall, now), None
        elif self._held_since is None:
            self._held_since = elapsed
        elif elapsed - self._held_since >= MAX_HOLD_NS:
            now, self._held_since = wall, None
        self._now = now
        return now

    def ahead(self) -> int:
        return max(0, self.now() - time.time_ns())


class PacedClock(Clock):
    """A recorded market's: it waits at its start for `run_at`, and then runs at any speed."""

    def __init__(self, start_ns: int) -> None:
        self._base = start_ns
        self._since: int | None = None

    def now(self) -> int:
        return self._base + (0 if self._since is None else int((elapsed_ns() - self._since) * self.speed))

    def run_at(self, speed: float) -> None:
        self._base, self._since, self.speed = self.now(), elapsed_ns(), speed

    def leap_to(self, ns: int) -> None:
        self._base += max(0, ns - self.now())


class ManualClock(Clock):
    """Stands still until it is advanced, so that a test need not wait for an auction."""

    runs = False

    def __init__(self, start_ns: int) -> None:
        self._now = start_ns

    def now(self) -> int:
        return self._now

    def advance(self, ns: int) -> None:
        self._now += ns
