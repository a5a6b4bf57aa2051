"""The members and the one series that every scenario has."""

from collections.abc import Mapping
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


def series_of(rules: str) -> str:
    return CLASS if rules == "amex" else f"{CLASS}350119C00050000"


def own_settings(rules: str, settings: Mapping[str, SettingValue]) -> dict[str, SettingValue]:
    """Without those of other rulebooks, which have no effect."""
    known = RULEBOOKS[rules].settings_type.__struct_fields__
    return {name: value for name, value in settings.items() if name in known}


def listing(rules: str, settings: Mapping[str, SettingValue]) -> Listing:
    roles: dict[str, Role] = {LEAD: "market-maker"}
    roles |= dict.fromkeys(QUOTERS, "sqt" if rules == "phlx" else "market-maker")
    roles |= dict.fromkeys(ROTS, "rot")
    roles |= dict.fromkeys(EAMS, "eam")
    members = tuple(MemberListing(member, role, member) for member, role in roles.items())
    listed = ClassListing(CLASS, rules, (series_of(rules),), LEAD, QUOTERS, own_settings(rules, settings))
    return Listing(members, (listed,))
