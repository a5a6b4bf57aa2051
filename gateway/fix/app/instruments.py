"""The ways to name a series: an OSI symbol in Symbol or SecurityID; a root with its terms; or a ticker."""

import re
from datetime import date
from typing import Final

from exchange.directory import Directory
from exchange.instruments import Contract, Instrument, Strategy, parse_legs, parse_osi, write_legs
from exchange.series import Series
from exchange.terms import MAX_QUANTITY, Refusal
from gateway.fix.dialect.echo import INSTRUMENT_TAGS
from gateway.fix.dialect.values import EXCHANGE_SYMBOL, NO_SYMBOL, is_zero, read_whole
from gateway.fix.fields import Fields, Values
from pimex._wire import tags

_SHARES_PER_CONTRACT: Final = 100
_STRIKE: Final = re.compile(r"0{0,32}([0-9]{0,5})(?:\.([0-9]{0,3})0{0,32})?")
_EXPIRY: Final = re.compile(r"(20[0-9]{2})([0-9]{2})([0-9]{2})")
_RIGHTS: Final = {"0": "P", "1": "C"}
_CFI_RIGHTS: Final = {"OP": "P", "OC": "C"}
_LEG_TERMS: Final = {
    tags.LegSymbol: tags.Symbol,
    tags.LegSecurityID: tags.SecurityID,
    tags.LegSecurityIDSource: tags.SecurityIDSource,
    tags.LegCFICode: tags.CFICode,
    tags.LegMaturityMonthYear: tags.MaturityMonthYear,
    tags.LegMaturityDate: tags.MaturityDate,
    tags.LegStrikePrice: tags.StrikePrice,
}


def read_symbol(values: Values, root: str = "") -> str:
    """The compact symbol of a series, listed or not; a ticker or a bare root comes back as it is."""
    symbol = _named(values) or root
    if not symbol:
        raise Refusal("unknown-series", "Symbol (55), or an exchange symbol in SecurityID (48), is required")
    contract = parse_osi(symbol)
    if INSTRUMENT_TAGS.isdisjoint(values):
        return contract.symbol if contract else symbol
    if contract is None:
        contract = _from_terms(symbol, values)
    elif not _terms_agree(values, contract):
        raise Refusal("unknown-series", f"tags 541, 200, 205, 201 and 202 must agree with {symbol}")
    if contract is None:
        security = values.get(tags.SecurityID, symbol)
        if security != symbol and values.get(tags.SecurityIDSource) == EXCHANGE_SYMBOL:
            raise Refusal("unknown-series", f"SecurityID (48) names no series of {symbol[:128]}")
        if tags.SymbolSfx in values:
            raise Refusal("unknown-series", "nothing is listed with a SymbolSfx (65)")
        return symbol
    if values.get(tags.SecurityType, "OPT") != "OPT":
        raise Refusal("unknown-series", f"SecurityType (167) must be OPT for {contract.symbol}")
    multiplier = values.get(tags.ContractMultiplier, "")
    if not is_zero(multiplier) and read_whole(multiplier) != _SHARES_PER_CONTRACT:
        raise Refusal("unknown-series", f"ContractMultiplier (231) must be {_SHARES_PER_CONTRACT}")
    return contract.symbol


def read_series(directory: Directory, values: Values, root: str = "") -> str:
    """For an order or a quote, which must not trade shares when it means an option on them."""
    symbol = values.get(tags.Symbol, "")
    if symbol in directory.series and INSTRUMENT_TAGS.isdisjoint(values):
        return symbol
    symbol = read_symbol(values, root)
    if says_option(values) and symbol in directory.series and directory.series[symbol].contract is None:
        raise Refusal("unknown-series", f"{symbol} is not an option, as tag 167 or 461 says")
    return symbol


def read_selection(directory: Directory, values: Values) -> str:
    """For a cancel of a series or class, which must not take the class when it means one series."""
    symbol = read_symbol(values)
    if names_class(directory, symbol) and values.get(tags.SecurityID, symbol) != symbol:
        raise Refusal("unknown-series", f"SecurityID (48) names no series of {symbol}: use an OSI symbol")
    return symbol


def read_strategy(message: Fields) -> str | None:
    """As the member put it: by its legs, or whole in Symbol or SecurityID. None if it names none."""
    legs = message.group(tags.NoLegs)
    if legs:
        return write_legs([_read_leg(leg.values) for leg in legs])
    return next(
        (text for text in message.only(tags.Symbol, tags.SecurityID).values() if parse_legs(text)), None
    )


def _read_leg(leg: Values) -> tuple[str, int]:
    ratio, side = read_whole(leg.get(tags.LegRatioQty, "")), leg.get(tags.LegSide)
    if ratio is None or ratio > MAX_QUANTITY or side not in ("1", "2"):
        raise Refusal("rule", "each leg needs a whole LegRatioQty (623), and a LegSide (624) of 1 or 2")
    if not is_zero(leg.get(tags.LegPrice, "")):
        raise Refusal("rule", "LegPrice (566) is not supported: a spread has only a net price")
    if leg.get(tags.LegCFICode, "O")[0] != "O" or leg.get(tags.LegSecurityType, "OPT") != "OPT":
        raise Refusal("rule", "every leg must be an option: stock legs are not modelled")
    try:
        symbol = read_symbol({_LEG_TERMS[tag]: value for tag, value in leg.items() if tag in _LEG_TERMS})
    except Refusal as refusal:
        why = "a leg is an OSI symbol in LegSymbol (600), or its root there with 608, 611 and 612"
        raise Refusal(refusal.code, why) from None
    if "_" in symbol:
        raise Refusal("unknown-series", f"series {symbol[:40]} is not listed")
    return symbol, ratio if side == "1" else -ratio


def describes(values: Values, listed: Instrument) -> bool:
    """Whether all that is said of the instrument, however little, is true of this series."""
    symbol = _named(values)
    if isinstance(listed, Strategy):
        return symbol in ("", listed.root) or bool(parse_legs(symbol))
    if not isinstance(listed, Contract):
        return symbol in ("", listed.symbol) and _right(values) is None and _strike(values) is None
    named = symbol.rstrip() in ("", listed.root) or parse_osi(symbol) == listed
    return named and values.get(tags.SecurityType, "OPT") == "OPT" and _terms_agree(values, listed)


def _named(values: Values) -> str:
    """SecurityID if it is an OSI symbol or there is no Symbol, and otherwise Symbol."""
    symbol, security = values.get(tags.Symbol, ""), values.get(tags.SecurityID, "")
    if symbol == NO_SYMBOL:
        symbol = ""
    contract = parse_osi(security) if security else None
    if contract is None:
        is_ours = values.get(tags.SecurityIDSource, EXCHANGE_SYMBOL) == EXCHANGE_SYMBOL
        return symbol or (security if is_ours else "")
    if symbol.rstrip() not in ("", contract.root) and parse_osi(symbol) != contract:
        raise Refusal("unknown-series", f"Symbol (55) must agree with SecurityID (48), {contract.symbol}")
    return security


def _from_terms(root: str, values: Values) -> Contract | None:
    expiry, right, strike = _expiry(values), _right(values), _strike(values)
    if expiry is None and right is None and strike is None:
        return None
    if expiry is None or right is None or strike is None:
        raise Refusal(
            "unknown-series",
            "a root in tag 55 needs an expiry (541, or 200 and 205), PutOrCall (201) and StrikePrice (202)",
        )
    return Contract(root.rstrip(), expiry, right, strike)


def _terms_agree(values: Values, contract: Contract) -> bool:
    day = f"{contract.expiry:%Y%m%d}"
    return (
        values.get(tags.MaturityDate, day) == day
        and values.get(tags.MaturityMonthYear, day) in (day, day[:6])
        and values.get(tags.MaturityDay, day[6:]).zfill(2) == day[6:]
        and _right(values) in (None, contract.right)
        and _strike(values) in (None, contract.strike_mills)
    )


def _expiry(values: Values) -> date | None:
    month = values.get(tags.MaturityMonthYear, "")
    day = values.get(tags.MaturityDay)
    text = values.get(tags.MaturityDate) or (month + day.zfill(2) if len(month) == 6 and day else month)
    if not text:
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
    code = values.get(tags.PutOrCall)
    return _RIGHTS.get(code) if code else _CFI_RIGHTS.get(values.get(tags.CFICode, "")[:2])


def _strike(values: Values) -> int | None:
    text = values.get(tags.StrikePrice, "")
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


def says_option(values: Values) -> bool:
    return values.get(tags.SecurityType) == "OPT" or values.get(tags.CFICode, "").startswith("O")
