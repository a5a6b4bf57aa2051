"""The numbers by which the feeds name series and strategies. All channels share them."""

from collections.abc import Iterable
from typing import Final

import msgspec

from gateway.journal.state import KEPT_PREFIX, GatewayState
from gateway.sequencing.sequencer import Draft

_STREAM: Final = KEPT_PREFIX + "nasdaq-instruments"
_IDS_PER_PARTITION: Final = 10_000_000
_RANGES: Final = 400  # so many partitions' ids fit in four bytes


class _Issue(msgspec.Struct, array_like=True):
    date: str
    last: int
    ids: dict[str, int]


class Instruments:
    """An id is journaled with the first message that has it, and is never given to another instrument."""

    def __init__(self, state: GatewayState, partition: int) -> None:
        self._ids: dict[str, int] = {}
        self._date, self._last = "", partition % _RANGES * _IDS_PER_PARTITION
        for data in state.kept.get(_STREAM, []):
            issue = msgspec.msgpack.decode(data, type=_Issue)
            self._date, self._last = issue.date, issue.last
            self._ids.update(issue.ids)
        self._unsaved: dict[str, int] = {}
        self._next_seq = state.next_seq(_STREAM)

    def __contains__(self, symbol: str) -> bool:
        return symbol in self._ids

    def of(self, symbol: str) -> int:
        number = self._ids.get(symbol)
        if number is None:
            self._last = number = self._last % 0xFFFF_FFFF + 1
            self._ids[symbol] = self._unsaved[symbol] = number
        return number

    def keep_only(self, symbols: Iterable[str], date: str) -> None:
        """Once for each date, so that the table does not grow with every strategy that ever was."""
        if date != self._date:
            self._ids = {symbol: self._ids[symbol] for symbol in symbols if symbol in self._ids}
            self._date, self._unsaved, self._next_seq = date, dict(self._ids), 1

    def save(self, draft: Draft) -> None:
        if self._unsaved:
            issue = _Issue(self._date, self._last, self._unsaved)
            draft.record(_STREAM, self._next_seq, 1, msgspec.msgpack.encode(issue))
            self._unsaved, self._next_seq = {}, self._next_seq + 1
