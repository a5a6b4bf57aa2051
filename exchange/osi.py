"""OSI option symbols: root, expiry, call or put, and strike in thousandths of a dollar."""

import re
from datetime import date
from typing import Final, NamedTuple

_OSI: Final = re.compile(r"([A-Z0-9.]{1,6}?) *([0-9]{2})([0-9]{2})([0-9]{2})([CP])([0-9]{8})")


class Contract(NamedTuple):
    root: str
    expiry: date
    right: str
    strike_mills: int

    @property
    def symbol(self) -> str:
        """The compact symbol, which is a series' name everywhere."""
        expiry = self.expiry
        day = f"{expiry.year % 100:02d}{expiry.month:02d}{expiry.day:02d}"
        return f"{self.root}{day}{self.right}{self.strike_mills:08d}"


def parse_osi(text: str) -> Contract | None:
    """The contract that a compact or space-padded symbol names; None for anything else, such as a ticker."""
    match = _OSI.fullmatch(text)
    if match is None:
        return None
    root, year, month, day, right, strike = match.groups()
    try:
        return Contract(root, date(2000 + int(year), int(month), int(day)), right, int(strike))
    except ValueError:
        return None
