"""The ways to name a series: an OSI symbol, compact or padded; a root with its terms; or a ticker."""

import re
from datetime import date
from typing import Final

from exchange.directory import Directory
from exchange.osi import Contract, parse_osi
from exchange.series import Series
from exchange.terms import Refusal
from gateway.fix.app.values import body, is_zero
from gateway.fix.fields import Values

TERM_TAGS: Final = frozenset((200, 201, 202, 205, 461, 541))
"""Without any of these, tag 55 alone names the instrument."""

_STRIKE: Final = re.compile(r"0{0,32}([0-9]{0,5})(?:\.([0-9]{0,3})0{0,32})?")
_EXPIRY: Final = re.compile(r"(20[0-9]{2})([0-9]{2})([0-9]{2})")
_RIGHTS: Final = {"0": "P", "1": "C"}
_CFI_RIGHTS: Final = {"OP": "P", "OC": "C"}


def read_symbol(values: Values, root: str = "") -> str:
    """The compact symbol of a series, listed or not; a ticker or a bare root comes back as it is."""
    symbol = values.get(55, root)
    if not symbol:
        raise Refusal("unknown-series", "Symbol (55) is required")
    contract = parse_osi(symbol)
    if TERM_TAGS.isdisjoint(values):
        return contract.symbol if contract else symbol
    expiry, right, strike = _expiry(values, contract), _right(values), _strike(values)
    if contract is not None:
        if any(
            given not in (None, term)
            for given, term in zip((expiry, right, strike), contract[1:], strict=True)
        ):
            raise Refusal("unknown-series", f"tags 541, 200, 205, 201 and 202 must agree with {symbol}")
        return contract.symbol
    if expiry is None and right is None and strike is None:
        return symbol
    if expiry is None or right is None or strike is None:
        raise Refusal(
            "unknown-series",
            "a root in tag 55 needs an expiry (541, or 200 and 205), PutOrCall (201) and StrikePrice (202)",
        )
    return Contract(symbol.rstrip(), expiry, right, strike).symbol


def _expiry(values: Values, contract: Contract | None) -> date | None:
    month = values.get(200, "")
    text = values.get(541) or (month + values[205].zfill(2) if len(month) == 6 and 205 in values else month)
    if not text or (contract and text == f"{contract.expiry:%Y%m}"):
        return None
    match = _EXPIRY.fullmatch(text)
    try:
        if match and text.startswith(month[:6]):
            return date(int(match[1]), int(match[2]), int(match[3]))
    except ValueError:
        pass
    raise Refusal(
        "unknown-series",
        "MaturityDate (541), or MaturityMonthYear (200) with MaturityDay (205), must give one date",
    )


def _right(values: Values) -> str | None:
    return _RIGHTS.get(values[201]) if 201 in values else _CFI_RIGHTS.get(values.get(461, "")[:2])


def _strike(values: Values) -> int | None:
    text = values.get(202, "")
    if is_zero(text):
        return None
    match = _STRIKE.fullmatch(text)
    if match is None:
        raise Refusal("unknown-series", "StrikePrice (202) must be from 0.001 to 99999.999")
    return int(match[1] or "0") * 1000 + int((match[2] or "").ljust(3, "0"))


def names_class(directory: Directory, symbol: str) -> bool:
    return symbol in directory.classes and symbol not in directory.series


def find_all(directory: Directory, symbol: str) -> list[Series]:
    """One series, or all of a class."""
    if names_class(directory, symbol):
        return directory.classes[symbol].series
    return [directory.find_series(symbol)]


def terms(series: str, fix42: bool) -> str:
    """A series' terms as each version spells them, in the order of its instrument block."""
    contract = parse_osi(series)
    if contract is None:
        return ""
    expiry, strike = contract.expiry, strike_text(contract)
    if fix42:
        call = int(contract.right == "C")
        return body({167: "OPT", 200: f"{expiry:%Y%m}", 205: expiry.day, 201: call, 202: strike})
    return body({461: f"O{contract.right}XXXX", 167: "OPT", 541: f"{expiry:%Y%m%d}", 202: strike})


def strike_text(contract: Contract) -> str:
    return f"{contract.strike_mills // 1000}.{contract.strike_mills % 1000:03d}".rstrip("0").rstrip(".")
