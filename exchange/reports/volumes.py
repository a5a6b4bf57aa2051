"""A Phlx class's volume by quarter, on which a ROT's obligation and the small-order review depend."""

from collections.abc import Callable, Iterator
from typing import Any, Final

from exchange.book.allocation import SMALL_ORDER
from exchange.events import Corrected, DayStarted, Trade
from exchange.listing import ClassListing
from exchange.reports.history import Scene, quarter_of
from exchange.reports.memory import Volume
from exchange.terms import MM

_ROT_ELECTRONIC_PERCENT: Final = 20


def streams(listed: ClassListing) -> bool:
    """Whether a Phlx class is a Streaming Quote Option. In the others only the specialist must quote."""
    return bool(listed.settings.get("streaming", True))


def rot_obligation(volume: Volume, rot: str) -> int | None:
    """The percentage of the series that it must quote in the next quarter."""
    if volume.electronic_by_rot.get(rot, 0) * 100 <= volume.by_rot.get(rot, 0) * _ROT_ELECTRONIC_PERCENT:
        return None
    if volume.electronic * 100 <= volume.all * 50:
        return 20
    return 40 if volume.electronic * 100 <= volume.all * 75 else 60


def add_volume(total: Volume, more: Volume) -> None:
    total.specialist = more.specialist
    total.all += more.all
    total.electronic += more.electronic
    total.small_orders += more.small_orders
    for rot, quantity in more.by_rot.items():
        _add_rot(total, rot, quantity, more.electronic_by_rot[rot])


def _add_rot(volume: Volume, rot: str, quantity: int, electronic: int) -> None:
    volume.by_rot[rot] = volume.by_rot.get(rot, 0) + quantity
    volume.electronic_by_rot[rot] = volume.electronic_by_rot.get(rot, 0) + electronic


class VolumeTally:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._quarters: set[str] = set()  # in which the history has a day or a trade

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {
            Trade: lambda trade: self._count(trade, trade.quantity),
            Corrected: self._on_corrected,
            DayStarted: lambda day: self._quarters.add(quarter_of(day.date)),
        }

    def selected(self) -> Iterator[tuple[tuple[str, str], Volume]]:
        """By quarter and class."""
        selection = self._scene.selection
        quarters = {quarter_of(selection.period)} if selection.period else self._quarters
        for (quarter, symbol), volume in self._scene.memory.volumes.items():
            if quarter in quarters and selection.has_class(symbol):
                yield (quarter, symbol), volume

    def _on_corrected(self, event: Corrected) -> None:
        if event.price is None:
            self._count(event.trade, -event.trade.quantity)

    def _count(self, trade: Trade, quantity: int) -> None:
        scene = self._scene
        listed = scene.listed.get(trade.series)
        if listed is None or listed.rules != "phlx" or "" < scene.selection.date < scene.date:
            return
        key = quarter_of(scene.date), listed.symbol
        self._quarters.add(key[0])
        volume = scene.memory.volumes.get(key)
        if volume is None:
            volume = scene.memory.volumes[key] = Volume()
        electronic = 0 if trade.mechanism == "manual" else quantity
        volume.specialist = listed.lead
        volume.all += quantity
        volume.electronic += electronic
        if trade.reason == SMALL_ORDER:
            volume.small_orders += quantity
        for order in (trade.incoming, trade.resting):
            if order.capacity == MM and order.member in scene.rots and streams(listed):
                _add_rot(volume, order.member, quantity, electronic)
