"""The series whose retained MQTT messages are out of date. Each is here once, however often it changes."""

from collections import OrderedDict
from collections.abc import Iterable


class ChangedSeries:
    def __init__(self) -> None:
        self._changed: OrderedDict[str, None] = OrderedDict()  # longest waiting first
        self._sweep: list[str] = []  # what remains of publishing the whole listing, last first

    def __len__(self) -> int:
        return len(self._changed) + len(self._sweep)

    def mark(self, symbols: Iterable[str]) -> None:
        changed = self._changed
        for symbol in symbols:
            changed[symbol] = None

    def mark_all(self, symbols: Iterable[str]) -> None:
        self._sweep = list(symbols)[::-1]

    def take(self, limit: int) -> list[str]:
        """Changes come first, but a sweep of the whole listing keeps up to a quarter of `limit`."""
        changed, sweep = self._changed, self._sweep
        count = min(len(changed), limit - min(len(sweep), limit // 4))
        taken = [changed.popitem(last=False)[0] for _ in range(count)]
        if sweep:
            taken += [sweep.pop() for _ in range(min(len(sweep), limit - count))]
            return list(dict.fromkeys(taken))
        return taken
