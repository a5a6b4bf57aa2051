"""A standby's state, whose books are built in the time that following the stream leaves over."""

import time
from typing import Final

from exchange.market import Exchange
from exchange.replica import Replica
from gateway.journal.batch import Batch
from gateway.journal.state import State

_SLICE_SECONDS: Final = 0.02
_REST_FACTOR: Final = 3  # so that busy series, built again and again, take at most a quarter of a core
_QUIET_SECONDS: Final = 0.2  # with no batch for this long the primary may be dead, so there is no rest


class Standby(State, kw_only=True):
    replica: Replica
    folded_at: float = 0.0
    rest_until: float = 0.0

    @classmethod
    def following(cls, state: State) -> "Standby":
        return cls(state.market, state.gateway, replica=Replica(state.market))

    def fold(self, batch: Batch) -> None:
        self.replica.fold(batch.changes())
        self.gateway.fold(batch)
        self.folded_at = time.monotonic()

    def build_books(self) -> bool:
        """Works for one slice, unless it is resting. True if the next slice should follow at once."""
        began = now = time.monotonic()
        quiet = began - self.folded_at > _QUIET_SECONDS
        if began < self.rest_until and not quiet:
            return False
        more = True
        while more and now - began < _SLICE_SECONDS:
            more, now = self.replica.build_next(), time.monotonic()
        self.rest_until = now + _REST_FACTOR * (now - began)
        return more and quiet

    def resume(self) -> Exchange:
        return self.replica.take_over()
