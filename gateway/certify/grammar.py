"""The steps that a checklist has besides a scenario's."""

import re
from collections.abc import Callable
from typing import Final

from exchange.scenario.grammar import GRAMMAR, Words
from exchange.scenario.parser import Grammar
from exchange.scenario.participants import LETTERS
from exchange.scenario.steps import NO_LOT, QUOTE_SIDES, Added, Lot

MAX_SKIP: Final = 100_000


class DeskStep(Added, frozen=True, kw_only=True):
    keyword: str
    member: str = ""
    count: int = 0
    bid: Lot = NO_LOT
    ask: Lot = NO_LOT


_Entry = tuple[str, Callable[[Words], DeskStep]]


def _bare(keyword: str) -> _Entry:
    return "", lambda _: DeskStep(keyword=keyword)


def _order_id(words: Words) -> str:
    name = words.take("an id")
    if name in QUOTE_SIDES:
        raise ValueError(f"{name} names a quote, and this step is about an order")
    return name


def _skip(words: Words) -> DeskStep:
    text = words.take("how many")
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= MAX_SKIP:
        raise ValueError(f"{text[:40]!r} is not a count from 1 to {MAX_SKIP}")
    return DeskStep(keyword="skip", count=int(text))


def _mass_quote(words: Words) -> DeskStep:
    bid, ask, letters = words.quoted(), words.quoted(), [words.choice("series", LETTERS)]
    while words:
        letters.append(words.choice("series", LETTERS))
    return DeskStep(keyword="mass-quote", bid=bid, ask=ask, letters=tuple(dict.fromkeys(letters)))


_BARE: Final = (
    "logon reconnect logout test-request heartbeat lose ask-resend poss-dup poss-resend drop "
    "refuse-next pull flatten cancel-working requote"
)

CHECKLIST_GRAMMAR: Final[Grammar] = {
    **GRAMMAR,
    **{keyword: _bare(keyword) for keyword in _BARE.split()},
    "engine": ("MEMBER", lambda w: DeskStep(keyword="engine", member=w.member())),
    "skip": ("5", _skip),
    "mass-quote": ("10@5.00 10@5.10 A B C", _mass_quote),
    "answer": ("ID", lambda w: DeskStep(keyword="answer", gives=_order_id(w))),
    "overtake": ("ID", lambda w: DeskStep(keyword="overtake", needs=_order_id(w))),
    "bust": ("ID", lambda w: DeskStep(keyword="bust", needs=_order_id(w))),
}
