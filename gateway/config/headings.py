"""Which column of a chain file holds which part of a contract, by its heading or by what is in it."""

import re
from typing import Final

from gateway.config.spellings import ROOT, DateOrder, is_date, read_right

PARTS: Final = ("expiry", "type", "strike")

# Each column's headings, best first, without case, punctuation, a date's format or a leading "option".
_HEADINGS: Final = {
    "root": (
        "(osi|occ)?root(symbol)?|(trading)?class(symbol)?",
        "underl(ying|ier)(symbol|ticker|root)?|und",
        "(stock|act)?(symbol|ticker)|sym|stock",
    ),
    "expiry": ("(expiry|expiration|expires?|expir|exp|maturity)(date|day|dt|on)?|exdate|lasttrad.*", "date"),
    "type": (
        "(calls?(or)?puts?|puts?(or)?calls?|cp|pc)(flag|ind|indicator|code|type)?|right",
        "(contract)?type|kind",
        "side",
    ),
    "strike": ("(strike|strk|exercise)(s|price|px|prc)?(usd)?|k",),
    "osi": ("(osi|occ|contract|series)(option)?(symbols?|code|name|id)?|symbols?",),
}
_DATE_FORMATS: Final[dict[DateOrder, str]] = {
    "mdy": "mmddyy(yy)?",
    "dmy": "ddmmyy(yy)?",
    "ymd": "yy(yy)?mmdd",
}


def named_columns(header: list[str]) -> dict[str, list[int]]:
    """For each part that has any, the columns whose headings could mean it, likeliest first."""
    names = [re.sub(r"\(.*\)|[^a-z]", "", cell[:100].lower()) for cell in header]
    names = [re.sub("|".join(["^opt(ions?)?", *_DATE_FORMATS.values()]), "", name) for name in names]
    columns: dict[str, list[int]] = {}
    for part, patterns in _HEADINGS.items():
        for pattern in patterns:
            for column, name in enumerate(names):
                if re.fullmatch(pattern, name):
                    columns.setdefault(part, []).append(column)
    return columns


def choose_columns(header: list[str], first: list[str]) -> dict[str, int]:
    """The first series settles between rivals: "Type" may hold OPT, and "Underlying" a price."""
    return {
        part: next((at for at in rivals if at < len(first) and fits(part, first[at])), rivals[0])
        for part, rivals in named_columns(header).items()
    }


def unnamed_columns(first: list[str]) -> dict[str, int]:
    """For a file with no header: root, expiry, then type and strike in either order."""
    right, strike = (3, 2) if len(first) > 3 and fits("type", first[3]) else (2, 3)
    return {"root": 0, "expiry": 1, "type": right, "strike": strike}


def fits(part: str, cell: str) -> bool:
    match part:
        case "root":
            return ROOT.fullmatch(cell.upper()) is not None
        case "expiry":
            return is_date(cell)
        case "type":
            return read_right(cell) is not None
    return any(map(str.isdigit, cell))


def stated_date_order(heading: str) -> DateOrder | None:
    """As in "Expiry (MM/DD/YYYY)"."""
    letters = re.sub("[^a-z]", "", heading[:100].lower())
    return next((order for order, form in _DATE_FORMATS.items() if re.search(form, letters)), None)
