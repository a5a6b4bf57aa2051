"""The words of one scenario line, taken in turn. Each reader raises ValueError with what it wanted."""

import re
from collections.abc import Collection
from typing import Final, TypeVar

from exchange.prices import parse_price
from exchange.scenario.participants import MEMBERS
from exchange.scenario.steps import NO_LOT, Lot
from exchange.spelling import suggest

_Word = TypeVar("_Word", bound=str)

_LOT: Final = re.compile(r"([0-9]{1,18})@(market|[0-9]+\.?[0-9]*|\.[0-9]+)")
_DASHES: Final = ("-", "\u2013", "\u2014")


class Unacceptable(ValueError):
    """Well formed, but no exchange would take it: a mistake, unless the step is meant to be refused."""


class Words:
    def __init__(self, text: str) -> None:
        self._left = re.sub(r"(?<=[0-9]) ?@ ?", "@", text).split()[::-1]

    def __bool__(self) -> bool:
        return bool(self._left)

    def take(self, what: str) -> str:
        if not self._left:
            raise ValueError(f"{what} is missing")
        return self._left.pop()

    def skip(self, word: str) -> bool:
        """Takes the next word only if it is this one."""
        found = bool(self._left) and self._left[-1].lower() == word
        if found:
            self._left.pop()
        return found

    def finish(self) -> None:
        if self._left:
            raise ValueError(f"{self._left[-1][:40]!r} is one word too many")

    def choice(self, what: str, choices: Collection[_Word]) -> _Word:
        word = self.take(f"the {what}")
        for choice in choices:
            if choice.lower() == word.lower():
                return choice
        raise ValueError(f"unknown {what} {word[:40]!r}; {suggest(word, choices)}")

    def member(self) -> str:
        return self.choice("member", MEMBERS)

    def lot(self, *, market: bool = False) -> Lot:
        word = self.take("a size and price such as 10@5.05")
        match = _LOT.fullmatch(word.lower())
        if match is None or (match[2] == "market" and not market):
            raise ValueError(f"{word[:40]!r} is not a size and price such as 10@5.05")
        return Lot(None if match[2] == "market" else price(match[2]), int(match[1]))

    def quoted(self) -> Lot:
        """One side of a quote or of the book."""
        return NO_LOT if any(map(self.skip, _DASHES)) else self.lot()

    def milliseconds(self) -> int:
        text = self.take("a time") + (self.take("a unit") if self else "")
        match = re.fullmatch(r"([0-9]{1,9})(?:ms|(?:\.([0-9]{1,3}))?(s))", text.lower())
        if match is None:
            raise ValueError(f"{text[:40]!r} is not a time such as 500ms or 3s")
        return int(match[1] + ((match[2] or "").ljust(3, "0") if match[3] else ""))


def price(text: str) -> int:
    try:
        cents = parse_price(text)
    except ValueError as error:
        raise Unacceptable(str(error)) from None
    if not cents:
        raise Unacceptable("a price must be above zero")
    return cents
