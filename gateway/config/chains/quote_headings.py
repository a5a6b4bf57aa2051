"""Which columns of a recorded market hold its quotes and its times, by their headings."""

import re
from typing import Final

# Without case or punctuation. Vendors add the level (00) or the moment (1545, eod) to a heading.
_PRICE: Final = "(best|nbbo|close|closing)?{side}(price|px|prc)?(00|1|1545|eod|close)?"
_SIZE: Final = (
    "(best|nbbo|close|closing)?{side}(size|sz|qty|quantity|vol|volume|amount)(00|1|1545|eod|close)?"
)
_ASK: Final = "(ask|offer|ofr)"
_QUOTES: Final = {
    "bid": _PRICE.format(side="bid"),
    "ask": _PRICE.format(side=_ASK),
    "bid_size": _SIZE.format(side="(bid|b)"),
    "ask_size": _SIZE.format(side=f"({_ASK}|a)"),
    "sizes": "size|bidxask(size)?",  # both in one cell, as 10 x 20
}
_OF_A_RIGHT: Final = "(?P<before>calls?|puts?|ce?|pe?)??(?:{})(?P<after>calls?|puts?)?"
# Best first. "Last trade" and its like say nothing of when the quote stood.
_TIMES: Final = (
    "(quote|sip)?(datetime|timestamp|unixtime)(utc|et|ns|us|ms)?|tsrecv",
    "(quote|snapshot)?(read)?time(utc|et|est|ns|us|ms)?|ts(event)?|(interval)?msofday|asof|epoch",
)
_DATE: Final = "(quote|data|trade|trading|snapshot|asof)?date"


def _names(header: list[str]) -> list[str]:
    return [re.sub(r"\(.*\)|[^a-z0-9]", "", cell[:100].lower()) for cell in header]


def quote_columns(header: list[str], part: str) -> list[tuple[int, str]]:
    """Each column that could hold the part, with C or P if its heading says whose it is."""
    pattern = re.compile(_OF_A_RIGHT.format(_QUOTES[part]))
    found = ((at, pattern.fullmatch(name)) for at, name in enumerate(_names(header)))
    return [(at, (match["before"] or match["after"] or "")[:1].upper()) for at, match in found if match]


def has_quotes(header: list[str]) -> bool:
    return bool(quote_columns(header, "bid") and quote_columns(header, "ask"))


def time_columns(header: list[str], taken: list[int]) -> list[int]:
    """The date's and the time's, or whichever there is."""
    names = {at: name for at, name in enumerate(_names(header)) if at not in taken}
    dates = [at for at, name in names.items() if re.fullmatch(_DATE, name)]
    times = [at for pattern in _TIMES for at, name in names.items() if re.fullmatch(pattern, name)]
    return dates[:1] + times[:1]
