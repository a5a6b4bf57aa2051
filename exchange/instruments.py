"""What trades: an option contract, a ticker, or a strategy of contracts.

A symbol is an instrument's key in the journal and on the wire, and only this file reads one. A listed
instrument is parsed once: ask its series, or `Directory.instrument`.
"""

import re
from datetime import date
from functools import lru_cache
from typing import Final, NamedTuple

_STRIKE_DIGITS: Final = 8
_STEM: Final = re.compile(r"([A-Z0-9.]{1,6}?) *([0-9]{2})([0-9]{2})([0-9]{2})([CP])")
_LEG: Final = re.compile(r"(-?[1-9][0-9]{0,6})x(.+)")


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
        return "_".join(f"{ratio}x{contract.symbol}" for contract, ratio in self.legs)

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


def _parse_strategy(text: str) -> Strategy | None:
    legs = []
    for part in text.split("_"):
        if not (match := _LEG.fullmatch(part)) or not (contract := parse_osi(match[2])):
            return None
        legs.append((contract, int(match[1])))
    return Strategy(tuple(legs)) if len(legs) > 1 else None
