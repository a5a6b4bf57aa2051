"""Oldest first at each price, whoever it is for: the yardstick for the other rulebooks."""

from exchange.book.allocation import Allocation, Share
from exchange.book.level import Level
from exchange.order import Order
from exchange.rulebook import Rulebook
from exchange.terms import Capacity, Kind


class PriceTime(Rulebook):
    name = "price-time"

    def tier(self, member: str, capacity: Capacity, kind: Kind) -> str:
        return ""

    def allocate(self, level: Level, quantity: int, entered_for: int) -> list[Share]:
        allocation = Allocation(quantity)
        allocation.queue_in_turn(level.queues[""], "time priority")
        return allocation.shares

    def allocate_hidden(self, allocation: Allocation, claims: list[Order]) -> None:
        allocation.in_turn(claims, "hidden size by time")
