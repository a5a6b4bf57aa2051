"""What trades: an option contract, a ticker, or a strategy of contracts.

A symbol is an instrument's key in the journal and on the wire, and only this file reads one. A listed
instrument is parsed once: ask its series, or `Directory.instrument`.
"""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from hashlib import blake2b
from typing import Final, NamedTuple

_STRIKE_DIGITS: Final = 8
_STEM: Final = re.compile(r"([A-Z0-9.]{1,6}?) *([0-9]{2})([0-9]{2})([0-9]{2})([CP])")
_LEG: Final = re.compile(r"([-+]?[0-9]{1,9})x(.+)")
_LONGEST_SERIES: Final = 21


class Contract(NamedTuple):
    root: str
    expiry: date
    right: str
    strike_mills: int

    @property
    def symbol(self) -> str:
        """The compact OSI symbol."""
        return f"{self.root}{self.expiry:%y%m%d}{self.right}{self.strike_mills:08d}"


class Ticker(NamedTuple):
    symbol: str
    expiry: date = date.max

    @property
    def root(self) -> str:
        return self.symbol


class Strategy(NamedTuple):
    legs: tuple[tuple[Contract, int], ...]  # each with its ratio, negative if buying the strategy sells it

    @property
    def symbol(self) -> str:
        return write_legs((contract.symbol, ratio) for contract, ratio in self.legs)

    @property
    def code(self) -> str:
        """A short name for feeds, which is the same on every day and exchange."""
        return "S" + blake2b(self.symbol.encode(), digest_size=8).hexdigest().upper()

    @property
    def root(self) -> str:
        return self.legs[0][0].root

    @property
    def expiry(self) -> date:
        return min(contract.expiry for contract, _ in self.legs)


Instrument = Contract | Ticker | Strategy


def parse_instrument(symbol: str) -> Instrument:
    return parse_osi(symbol) or _parse_strategy(symbol) or Ticker(symbol)


def parse_osi(text: str) -> Contract | None:
    """The contract that a compact or space-padded symbol names; None for anything else, such as a ticker."""
    strike = text[-_STRIKE_DIGITS:]
    stem = parse_stem(text[:-_STRIKE_DIGITS]) if len(text) <= 64 else None
    return Contract(*stem, int(strike)) if stem and strike.isascii() and strike.isdigit() else None


@lru_cache(4_096)
def parse_stem(text: str) -> tuple[str, date, str] | None:
    """Root, expiry and right: an OSI symbol up to its strike. A whole chain has only a few."""
    match = _STEM.fullmatch(text)
    if match is None:
        return None
    root, year, month, day, right = match.groups()
    try:
        return root, date(2000 + int(year), int(month), int(day)), right
    except ValueError:
        return None


def is_strategy(symbol: str) -> bool:
    """Only for the series of an order or an event, which is valid: no option's symbol is this long."""
    return len(symbol) > _LONGEST_SERIES


@lru_cache(4_096)
def strategy_of(symbol: str) -> Strategy:
    strategy = _parse_strategy(symbol)
    assert strategy is not None, symbol
    return strategy


def write_legs(legs: Iterable[tuple[str, int]]) -> str:
    return "_".join(f"{ratio}x{series}" for series, ratio in legs)


def parse_legs(text: str) -> list[tuple[str, int]]:
    """Each leg's series and ratio, as written and unchecked; none if the text has another form."""
    matches = [_LEG.fullmatch(part) for part in text.split("_")]
    return [(match[2], int(match[1])) for match in matches if match] if all(matches) else []


def _parse_strategy(text: str) -> Strategy | None:
    legs = []
    for symbol, ratio in parse_legs(text):
        if not ratio or not (contract := parse_osi(symbol)):
            return None
        legs.append((contract, ratio))
    return Strategy(tuple(legs)) if len(legs) > 1 else None
