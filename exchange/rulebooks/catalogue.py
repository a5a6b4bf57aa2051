"""The rulebooks, by the name that a class's `rules` gives."""

from typing import Final

from exchange.rulebook import Rulebook
from exchange.rulebooks.amex import Amex
from exchange.rulebooks.ise import Ise
from exchange.rulebooks.nasdaq_ise import NasdaqIse
from exchange.rulebooks.phlx import Phlx
from exchange.rulebooks.price_time import PriceTime

RULEBOOKS: Final[dict[str, type[Rulebook]]] = {
    rulebook.name: rulebook for rulebook in (Ise, Phlx, Amex, PriceTime, NasdaqIse)
}
