"""The strategies that one series is a leg of, and the prices here at which each deserves another look."""

from typing import Final

from sortedcontainers import SortedList

from exchange.terms import BUY, Side

_NEVER: Final = 2**62 - 1

Alarm = tuple[int, str]
"""A bid, or an offer negated, at or above which the strategy is stirred."""


class Watch:
    """A best price that stirs nothing costs two comparisons, however many strategies wait."""

    def __init__(self) -> None:
        self.strategies: dict[str, None] = {}
        self.restless: dict[str, None] = {}  # those that any change here stirs
        self._bids: SortedList[Alarm] = SortedList()
        self._asks: SortedList[Alarm] = SortedList()
        self._next_bid = self._next_ask = _NEVER

    def add(self, side: Side, alarm: Alarm) -> None:
        (self._bids if side == BUY else self._asks).add(alarm)
        self._note_nearest()

    def discard(self, side: Side, alarm: Alarm) -> None:
        (self._bids if side == BUY else self._asks).discard(alarm)
        self._note_nearest()

    def stir(self, bid: int, ask: int, stirred: dict[str, None]) -> None:
        """A missing side is zero."""
        if self.restless:
            stirred.update(self.restless)
        if bid >= self._next_bid:
            _take(self._bids, bid, stirred)
            self._note_nearest()
        if ask and -ask >= self._next_ask:
            _take(self._asks, -ask, stirred)
            self._note_nearest()

    def _note_nearest(self) -> None:
        self._next_bid = self._bids[0][0] if self._bids else _NEVER
        self._next_ask = self._asks[0][0] if self._asks else _NEVER


def _take(alarms: SortedList[Alarm], reached: int, stirred: dict[str, None]) -> None:
    while alarms and alarms[0][0] <= reached:
        stirred[alarms.pop(0)[1]] = None
