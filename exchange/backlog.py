"""Work that is too long for one command, kept as jobs that `Continue` commands do a slice at a time.

A job on orders may be overtaken: an order that trades before its slice is simply filled. A job on series
may not, so whatever is about to act on a series calls `catch_up` first. The jobs are rows in tables, and a
restart carries on with them.
"""

from collections.abc import Callable
from typing import Final, Literal

from msgspec import Struct

from exchange.tables import Tables
from exchange.terms import Side, Status

AT_ONCE: Final = 1_000
"""A request for no more orders, quotes or series than this is done by its own command."""


class Cancelling(Struct, array_like=True):
    """Cancels a member's orders, in the order of their ids."""

    member: str
    reason: str
    last: int  # the newest id that it covers
    option_class: str | None = None
    series: str | None = None
    side: Side | None = None
    client_id: str = ""  # of the mass cancel, if the member asked
    count: int = 0  # cancelled so far
    reached: int = 0  # the last id dealt with


class Sweep(Struct, array_like=True):
    """Does one thing to each series from `next` to `end`, which are positions in the listing."""

    action: Literal["pull", "move", "expire", "refresh"]
    next: int
    end: int
    member: str = ""  # whose quotes to pull; everyone's if empty
    option_class: str = ""
    status: Status = "closed"  # to move to
    new_day: str = ""  # of an expiry that is not a close


class Backlog:
    def __init__(self, tables: Tables, next_id: Callable[[], int]) -> None:
        self.allowed = True  # if not, every request is done at once, as the first release did
        self.cancellings = tables.open("cancellings", Cancelling)
        self.sweeps = tables.open("sweeps", Sweep)
        self.done_early = tables.open("swept-early", bool)  # by a sweep's key and a series
        self.sweeping = len(self.sweeps) > 0
        self.catch_up: Callable[[str, bool], None] = lambda *_: None  # `Slices.catch_up`
        self._next_id = next_id

    def __bool__(self) -> bool:
        return self.sweeping or len(self.cancellings) > 0

    def too_long(self, size: int) -> bool:
        return self.allowed and size > AT_ONCE

    def jobs(self) -> list[str]:
        """Their keys, oldest first."""
        return sorted((key for table in (self.cancellings, self.sweeps) for key, _ in table.items()), key=int)

    def destination(self, option_class: str) -> Status | None:
        """The status that a class is on its way to."""
        moves = [
            (int(key), job.status)
            for key, job in self.sweeps.items()
            if job.action == "move" and job.option_class == option_class
        ]
        return max(moves)[1] if moves else None

    def add_cancelling(self, job: Cancelling) -> None:
        """A job that is not a mass cancel covers all the member's orders, so it replaces the last such."""
        for key, old in list(self.cancellings.items()):
            if old.member == job.member and not (old.client_id or job.client_id):
                self.cancellings.drop(key)
        self.cancellings.put(str(self._next_id()), job)

    def add_sweep(self, job: Sweep) -> None:
        """A pull or a refresh replaces its twin, so that repeating a request cannot pile up jobs."""
        key = str(self._next_id())
        for old_key, old in list(self.sweeps.items()) if job.action in ("pull", "refresh") else ():
            if (old.action, old.member, old.option_class) == (job.action, job.member, job.option_class):
                self.end_sweep(old_key)
        self.sweeps.put(key, job)
        self.sweeping = True

    def end_sweep(self, key: str) -> None:
        self.sweeps.drop(key)
        self.sweeping = len(self.sweeps) > 0
        if not self.sweeping:
            self.done_early.clear()
