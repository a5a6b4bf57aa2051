"""The members and the series that every scenario has."""

from collections.abc import Iterable, Mapping
from typing import Final

from exchange.listing import ClassListing, Listing, MemberListing, SettingValue
from exchange.rulebooks.catalogue import RULEBOOKS
from exchange.terms import Role

CLASS: Final = "XYZ"
LEAD: Final = "LEAD"
QUOTERS: Final = ("MM1", "MM2", "MM3", "MM4")
ROTS: Final = ("ROT1", "ROT2")
EAMS: Final = ("EAM1", "EAM2", "EAM3")
MEMBERS: Final = (LEAD, *QUOTERS, *ROTS, *EAMS)
LETTERS: Final = tuple("ABCDEFGHIJ")


def series_of(rules: str, letter: str = "A") -> str:
    """A is the 50 call, B the 55, and so on. Under Amex's rules A is a ticker."""
    strike = 50 + 5 * LETTERS.index(letter)
    return CLASS if rules == "amex" and letter == "A" else f"{CLASS}350119C{strike:05d}000"


def letter_of(series: str) -> str:
    return next(letter for letter in LETTERS if series_of("ise", letter) == series)


def own_settings(rules: str, settings: Mapping[str, SettingValue]) -> dict[str, SettingValue]:
    """Without those of other rulebooks, which have no effect."""
    known = RULEBOOKS[rules].settings_type.__struct_fields__
    return {name: value for name, value in settings.items() if name in known}


def listing(rules: str, settings: Mapping[str, SettingValue], letters: Iterable[str] = "A") -> Listing:
    roles: dict[str, Role] = {LEAD: "market-maker"}
    roles |= dict.fromkeys(QUOTERS, "sqt" if rules == "phlx" else "market-maker")
    roles |= dict.fromkeys(ROTS, "rot")
    roles |= dict.fromkeys(EAMS, "eam")
    members = tuple(MemberListing(member, role, member) for member, role in roles.items())
    series = tuple(series_of(rules, letter) for letter in letters)
    listed = ClassListing(CLASS, rules, series, LEAD, QUOTERS, own_settings(rules, settings))
    return Listing(members, (listed,))
