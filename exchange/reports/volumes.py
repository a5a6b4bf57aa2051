"""A Phlx class's volume by quarter, on which a ROT's obligation and the small-order review depend."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Final

from exchange.book.allocation import SMALL_ORDER
from exchange.events import Trade
from exchange.listing import ClassListing
from exchange.reports.history import Scene, quarter_of
from exchange.terms import MM

_ROT_ELECTRONIC_PERCENT: Final = 20


def streams(listed: ClassListing) -> bool:
    """Whether a Phlx class is a Streaming Quote Option. In the others only the specialist must quote."""
    return bool(listed.settings.get("streaming", True))


@dataclass(slots=True)
class Volume:
    """In contracts. With no open outcry here, all but the specialist's manual trades are electronic."""

    specialist: str = ""
    all: int = 0
    electronic: int = 0
    small_orders: int = 0  # that went to the specialist for being small
    by_rot: Counter[str] = field(default_factory=Counter)
    electronic_by_rot: Counter[str] = field(default_factory=Counter)

    def rot_obligation(self, rot: str) -> int | None:
        """The percentage of the series that it must quote in the next quarter."""
        if self.electronic_by_rot[rot] * 100 <= self.by_rot[rot] * _ROT_ELECTRONIC_PERCENT:
            return None
        if self.electronic * 100 <= self.all * 50:
            return 20
        return 40 if self.electronic * 100 <= self.all * 75 else 60


Volumes = defaultdict[tuple[str, str], Volume]
"""By quarter and class."""


class VolumeTally:
    def __init__(self, scene: Scene, volumes: Volumes) -> None:
        self._scene = scene
        self._volumes = volumes

    def handlers(self) -> dict[type, Callable[[Any], None]]:
        return {Trade: self._on_trade}

    def _on_trade(self, trade: Trade) -> None:
        scene, quantity = self._scene, trade.quantity
        listed = scene.listed.get(trade.series)
        if listed is None or listed.rules != "phlx":
            return
        volume = self._volumes[quarter_of(scene.date), listed.symbol]
        electronic = 0 if trade.mechanism == "manual" else quantity
        volume.specialist = listed.lead
        volume.all += quantity
        volume.electronic += electronic
        if trade.reason == SMALL_ORDER:
            volume.small_orders += quantity
        for order in (trade.incoming, trade.resting):
            if order.capacity == MM and order.member in scene.rots and streams(listed):
                volume.by_rot[order.member] += quantity
                volume.electronic_by_rot[order.member] += electronic
