"""The model's orders and quotes, and its few words for prices and sizes."""

from collections import Counter
from dataclasses import dataclass, field

from exchange.instructions import NONE, Instructions

MS = 1_000_000
OTHER = {"buy": "sell", "sell": "buy"}


class Refused(Exception):
    pass


def require(condition):
    if not condition:
        raise Refused


@dataclass(eq=False)
class Interest:
    name: str
    member: str
    side: str
    price: int  # 0 for a market order
    size: int  # unfilled
    capacity: str
    age: int
    kind: str = "order"
    tif: str = "day"
    filled: int = 0
    away_maker: bool = False
    routed: bool = False  # a Linkage round has been sent
    asked: Instructions = NONE
    hidden: int = 0  # the part of `size` that is not shown

    def accepts(self, price):
        return not self.price or not better(self.side, price, self.price)


@dataclass
class Outcome:
    """What one command did."""

    refused: bool = False
    fills: Counter = field(default_factory=Counter)  # (name, price): contracts
    cancelled: set = field(default_factory=set)
    held: set = field(default_factory=set)  # (name, place)
    told: list = field(default_factory=list)  # a PIM's best counter-side price and size
    top: tuple = ()


def better(side, price, than):
    """As a bid or an offer."""
    return price > than if side == "buy" else price < than


def best_first(side, prices):
    return sorted(set(prices), reverse=side == "buy")


def best(side, prices):
    return next(iter(best_first(side, prices)), 0)


def total(interests):
    return sum(each.size for each in interests)


def having(interests, *capacities):
    return [each for each in interests if each.capacity in capacities]


def ceiling(numerator, denominator):
    return -(-numerator // denominator)


def is_lead(interest):
    return interest.kind == "quote" and interest.member == "LEAD"
