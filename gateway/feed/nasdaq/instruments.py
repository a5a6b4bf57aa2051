"""The numbers by which Nasdaq's feeds name instruments. They are journaled, so a restart keeps them."""

from typing import Final

from gateway.journal.state import KEPT_PREFIX
from gateway.sequencing.sequencer import Draft, Sequencer

_FIRST_STRATEGY: Final = 10_000_001


class Numbers:
    """Given out in turn, from `first`."""

    def __init__(self, sequencer: Sequencer, name: str, first: int) -> None:
        self._stream, self._first = KEPT_PREFIX + name, first
        kept = b" ".join(sequencer.state.kept.get(self._stream, ())).decode().split()
        self._numbers = {symbol: number for number, symbol in enumerate(kept, first)}
        self._unsaved: list[str] = []
        self._cleared = False

    def of(self, symbol: str) -> int:
        number = self._numbers.get(symbol)
        if number is None:
            number = self._numbers[symbol] = self._first + len(self._numbers)
            self._unsaved.append(symbol)
        return number

    def clear(self) -> None:
        self._numbers.clear()
        self._unsaved, self._cleared = [], True

    def seal(self, draft: Draft) -> None:
        if self._unsaved or self._cleared:
            first = len(self._numbers) - len(self._unsaved) + 1
            draft.record(self._stream, first, len(self._unsaved), " ".join(self._unsaved).encode())
            self._unsaved, self._cleared = [], False


class Instruments:
    """A series keeps its number for good, and a strategy for the day. Seal both after the channels."""

    def __init__(self, sequencer: Sequencer) -> None:
        self.series = Numbers(sequencer, "instrument-ids", 1)
        self.strategies = Numbers(sequencer, "strategy-ids", _FIRST_STRATEGY)
