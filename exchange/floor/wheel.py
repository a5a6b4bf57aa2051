"""The wheel: lots go round the specialist and the signed-on quoters, in an order drawn each day."""

from hashlib import sha256
from typing import Final

from msgspec import Struct

from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.terms import DAY, MM, OPPOSITE, Refusal

# The specialist's target, by the most other members that each band has.
_TARGETS: Final = ((0, 100), (1, 60), (4, 40), (7, 30), (15, 25))
_LEAST_TARGET: Final = 20


class _Position(Struct, array_like=True):
    credit: int  # toward the specialist's next lot, in hundredths of one
    last: str = ""  # the quoter who had the last of the others' lots


class Wheel:
    def __init__(self, rules: Rulebook) -> None:
        self._rules = rules
        self._positions = rules.ledger.tables.open("wheel", _Position)
        self._signed_off = rules.ledger.tables.open("wheel-signed-off", bool)

    def sign(self, member: str, signed_on: bool) -> None:
        if member not in self._rules.quoters() or member == self._rules.lead:
            raise Refusal(
                "not-allowed", f"only the quoters of {self._rules.symbol} sign on and off its wheel"
            )
        if signed_on:
            self._signed_off.drop(self._key(member))
        else:
            self._signed_off.put(self._key(member), True)

    def begin_day(self) -> None:
        self._positions.drop(self._rules.symbol)
        for member in self._rules.quoters():
            self._signed_off.drop(self._key(member))

    def signed_on(self) -> list[str]:
        """The quoters, in today's order."""
        quoters = self._rules.quoters() - {self._rules.lead}
        able = (
            member for member in quoters if self._able(member) and self._key(member) not in self._signed_off
        )
        return sorted(able, key=self._draw)

    def serves(self, order: Order) -> bool:
        """Whether anyone on it may take the other side."""
        shielded = self._rules.shielded(order)
        return any(
            self._able(member) and member != shielded for member in (self._rules.lead, *self.signed_on())
        )

    def turn(self, order: Order, lots: int) -> list[str]:
        """Who gets each of so many lots of the order. It passes over a member who would trade with itself."""
        specialist, shielded = self._rules.lead, self._rules.shielded(order)
        others = [member for member in self.signed_on() if member != shielded]
        target = next((percent for most, percent in _TARGETS if len(others) <= most), _LEAST_TARGET)
        if not self._able(specialist) or specialist == shielded:
            target = 0
        position = self._positions.get(self._rules.symbol) or _Position(self._draw("") % 100)
        last = self._draw(position.last) if position.last else -1
        at = sum(self._draw(member) <= last for member in others)
        takers = []
        for _ in range(lots):
            position.credit += target
            if position.credit >= 100:
                position.credit -= 100
                takers.append(specialist)
            else:
                position.last = others[at % len(others)]
                takers.append(position.last)
                at += 1
        self._positions.put(self._rules.symbol, position)
        return takers

    def _able(self, member: str) -> bool:
        ledger = self._rules.ledger
        return member in ledger.accounts and member not in ledger.killed

    def _draw(self, member: str) -> int:
        """A position in today's order. It depends only on the journaled seed, so a replay draws the same."""
        text = f"{self._rules.ledger.today.seed} {self._key(member)}"
        return int.from_bytes(sha256(text.encode()).digest()[:8])

    def _key(self, member: str) -> str:
        return f"{self._rules.symbol} {member}"


def principal(series: Series, member: str, against: Order, price: int, quantity: int, label: str) -> Order:
    """A market maker's side of a trade for which it entered no order. It must be filled at once."""
    order_id = series.ledger.next_id()
    terms = (series.symbol, OPPOSITE[against.side], price, quantity, quantity)
    return Order(
        order_id, member, f"{label}-{order_id}", *terms, MM, DAY, "wheel", series.ledger.now, order_id
    )
