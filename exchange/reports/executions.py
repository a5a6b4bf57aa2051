"""Counting trades: an auction allocates to its counter-side in two steps, which are one trade."""

from exchange.events import Trade


class Executions:
    """A trade is all that two orders exchange at one price in one execution."""

    def __init__(self) -> None:
        self._execution = (0, 0, "")  # its time, the incoming order, and the series
        self._met: set[tuple[int, int]] = set()  # the other orders, each with its price

    def is_new(self, allocation: Trade) -> bool:
        """Must be called for every allocation, in order."""
        execution = allocation.time, allocation.incoming.id, allocation.series
        if execution != self._execution:
            self._execution, self._met = execution, set()
        other = allocation.resting.id, allocation.price
        is_new = other not in self._met
        self._met.add(other)
        return is_new
