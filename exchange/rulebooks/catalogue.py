"""The rulebooks, by the name that a class's `rules` gives."""

from typing import Final

import msgspec

from exchange.listing import ClassListing
from exchange.rulebook import Rulebook
from exchange.rulebooks.amex import Amex
from exchange.rulebooks.ise import Ise
from exchange.rulebooks.nasdaq_ise import NasdaqIse
from exchange.rulebooks.phlx import Phlx
from exchange.rulebooks.price_time import PriceTime
from exchange.settings import Settings

RULEBOOKS: Final[dict[str, type[Rulebook]]] = {
    rulebook.name: rulebook for rulebook in (Ise, Phlx, Amex, PriceTime, NasdaqIse)
}


def settings_of(listed: ClassListing) -> Settings:
    """Those that were set, and its rulebook's defaults for the rest."""
    return msgspec.convert(listed.settings, RULEBOOKS[listed.rules].settings_type)
