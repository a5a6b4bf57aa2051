"""AUTO-X, for Phlx's non-streaming classes: the specialist's quote stands for the whole wheel."""

from collections import Counter
from typing import TYPE_CHECKING, Final

from msgspec import Struct

from exchange.floor.wheel import Wheel, principal
from exchange.order import Order
from exchange.series import Series
from exchange.terms import SECOND

if TYPE_CHECKING:
    from exchange.rulebooks.base import Rulebook

_WINDOW_SECONDS: Final = 15
_DISENGAGED_SECONDS: Final = 30


class _Load(Struct, array_like=True):
    executions: list[tuple[int, int]] = []  # time and contracts, within the window
    disengaged_until: int = 0


class AutoX:
    def __init__(self, rules: "Rulebook", wheel: Wheel, disengage_size: int) -> None:
        self._rules = rules
        self._wheel = wheel
        self._disengage_size = disengage_size
        self._loads = rules.ledger.tables.open("auto-x", _Load)

    def engaged(self) -> bool:
        load = self._loads.get(self._rules.symbol)
        return load is None or self._rules.ledger.now >= load.disengaged_until

    def execute(self, series: Series, order: Order, quantity: int, price: int) -> None:
        """In lots of one contract; each member's lots make one trade."""
        for member, lots in Counter(self._wheel.turn(quantity)).items():
            contra = principal(series, member, order, price, lots, "WHEEL")
            series.trade(order, [(contra, lots, "wheel")], price, "auto-x")
        if self.engaged():
            self._count(quantity)

    def _count(self, quantity: int) -> None:
        """Rule 1080(c)(iv)(I)."""
        ledger, symbol = self._rules.ledger, self._rules.symbol
        load = self._loads.get(symbol) or _Load()
        since = ledger.now - _WINDOW_SECONDS * SECOND
        load.executions = [each for each in load.executions if each[0] > since] + [(ledger.now, quantity)]
        if sum(contracts for _, contracts in load.executions) > self._disengage_size:
            load = _Load(disengaged_until=ledger.now + _DISENGAGED_SECONDS * SECOND)
            text = f"AUTO-X in {symbol} is off for {_DISENGAGED_SECONDS} seconds: orders go to the specialist"
            ledger.notify("AUTO-X disengaged", text)
        self._loads.put(symbol, load)
