"""Which column of a chain file holds which part of a contract, by its heading or by what is in it."""

import re
from typing import Final

from gateway.config.chains.spellings import DateOrder, is_date, is_like_osi, read_rights, read_root

PARTS: Final = ("expiry", "type", "strike")

_UNDERLYING: Final = "underl(ying|ier)(symbol|ticker|root)?|und(sym|symbol)?"
_EXPIRY: Final = "(expiry|expiration|expires?|expir|exp|maturity)"
# Each column's headings, best first, without case, punctuation, a date's format or a leading "option".
_HEADINGS: Final = {
    "root": (
        "(osi|occ)?root(symbol)?|(trading)?class(symbol)?|(product|security)symbol",
        _UNDERLYING,
        "(stock|act)?(symbol|ticker)|sym|stock",
    ),
    "underlying": (_UNDERLYING,),
    "spot": ("(underl(ying|ier)|und|stock|stk|spot)(last|close|bid)?(price|px)?",),
    # "Last trade" and its like are when the option last traded, so they are not here.
    "expiry": (f"{_EXPIRY}(date|day|dt|on)?", "exdate|lasttradedateorcontractmonth|lasttradingday"),
    "year": (f"{_EXPIRY}year",),
    "month": (f"{_EXPIRY}month",),
    "day": (f"{_EXPIRY}day",),
    "type": (
        "(calls?(or)?puts?|puts?(or)?calls?|cp|pc)(flag|ind|indicator|code|type)?|right",
        "(contract)?type|kind",
        "side",
    ),
    "strike": ("(explicit)?(strike|strk|exercise)(s|price|px|prc)?(usd|x|mills|thousandths|cents)?|k",),
    "symbol": ("(osi|occ|contract|series)(option)?(symbols?|code|name|id)?|symbols?",),
}
_PATTERNS: Final = [(part, re.compile(each)) for part, patterns in _HEADINGS.items() for each in patterns]
_DATE_FORMATS: Final[dict[DateOrder, str]] = {
    "mdy": "mmddyy(yy)?",
    "dmy": "ddmmyy(yy)?",
    "ymd": "yy(yy)?mmdd",
}
_QUOTED: Final = "(bid|ask|offer|last|mark|mid|price|ltp|vol|oi|openint|iv|delta).*"
_SERIES_SEARCH: Final = ["productsymbol", "year", "month", "day", "integer", "dec", "cp"]


def _names(header: list[str]) -> list[str]:
    names = [re.sub(r"\(.*\)|[^a-z]", "", cell[:100].lower()) for cell in header]
    return [re.sub("|".join(["^opt(ions?)?", *_DATE_FORMATS.values()]), "", name) for name in names]


def named_columns(header: list[str]) -> dict[str, list[int]]:
    """For each part that has any, the columns whose headings could mean it, likeliest first."""
    names = _names(header)
    columns: dict[str, list[int]] = {}
    for part, pattern in _PATTERNS:
        for column, name in enumerate(names):
            if pattern.fullmatch(name):
                columns.setdefault(part, []).append(column)
    # Beside prices or anything else, a bare "Date" is more likely the day that they were taken.
    if "date" in names and "expiry" not in columns:
        known = {at for part in ("root", "type", "strike") for at in columns.get(part, [])}
        if [name for at, name in enumerate(names) if name and at not in known] == ["date"]:
            columns["expiry"] = [names.index("date")]
    return columns


def parts_in(header: list[str]) -> set[str]:
    if is_series_search(header):
        return set(PARTS)
    named = named_columns(header)
    parts = named.keys() & set(PARTS)
    return parts | {"type"} if "strike" in parts and has_both_sides(header) else parts


def is_series_search(header: list[str]) -> bool:
    """The OCC's listing, whose rows have more tabs than its header."""
    return _names(header[: len(_SERIES_SEARCH)]) == _SERIES_SEARCH


def has_both_sides(header: list[str]) -> bool:
    """Whether the headings are a call's and a put's: C_BID and P_BID, or Bid each side of the strike."""
    names = _names(header)
    calls, puts = (
        {
            found.group(found.lastindex or 0)
            for name in names
            if (found := re.fullmatch(f"{word}s?(.*)|{word[0]}e?({_QUOTED})|(.+){word}s?", name))
        }
        for word in ("call", "put")
    )
    at = named_columns(header).get("strike", [0])[0]
    return bool(calls & puts) or any(
        re.fullmatch(_QUOTED, name) for name in set(names[:at]) & set(names[at:])
    )


def choose_columns(header: list[str], first: list[str]) -> dict[str, list[int]]:
    """The first series decides between likely columns: "Type" may hold OPT, and "Underlying" a price."""
    if is_series_search(header):
        return {"root": [0], "expiry": [1, 2, 3], "strike": [4, 5], "type": [6]}
    named = named_columns(header)
    fitting = {part: [at for at in rivals if fits(part, first[at])] for part, rivals in named.items()}
    chosen: dict[str, list[int]]
    chosen = {part: (fitting[part] or named[part])[:1] for part in ("root", *PARTS) if part in named}
    chosen |= {part: fitting[part][:1] for part in ("underlying", "spot") if fitting.get(part)}
    if len({read_rights(first[at]) for at in fitting.get("type", [])}) > 1:
        chosen["type"] = fitting["type"]  # the call's, and the put's beside it
    if named.keys() >= {"year", "month", "day"} and not fitting.get("expiry"):
        chosen["expiry"] = [named[part][0] for part in ("year", "month", "day")]
    return chosen


def twins_of(header: list[str], at: int) -> list[int]:
    """The other columns with the same heading."""
    return [other for other, heading in enumerate(header) if heading == header[at] and other != at]


def unnamed_columns(first: list[str]) -> dict[str, int]:
    """For a file with no header: root, expiry, then type and strike in either order."""
    right, strike = (3, 2) if len(first) > 3 and fits("type", first[3]) else (2, 3)
    return {"root": 0, "expiry": 1, "type": right, "strike": strike}


def fits(part: str, cell: str) -> bool:
    match part:
        case "root" | "underlying":
            return read_root(cell) is not None
        case "expiry":
            return is_date(cell)
        case "type":
            return read_rights(cell) is not None
        case "symbol":
            return is_like_osi(cell)
        case "spot":
            return re.fullmatch(r"\$?[1-9][0-9]{0,5}(\.[0-9]{1,20})?|0\.[0-9]{1,20}", cell) is not None
    return any(map(str.isdigit, cell))


def stated_date_order(heading: str) -> DateOrder | None:
    """As in "Expiry (MM/DD/YYYY)"."""
    letters = re.sub("[^a-z]", "", heading[:100].lower())
    return next((order for order, form in _DATE_FORMATS.items() if re.search(form, letters)), None)
