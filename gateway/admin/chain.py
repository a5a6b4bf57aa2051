"""A class's series as an option chain: by expiry, a row for each strike, a page at a time."""

from bisect import bisect_left
from collections import defaultdict
from decimal import Decimal
from typing import Final

from exchange.instruments import parse_osi
from exchange.rulebooks.base import Rulebook
from exchange.series import Series

# A compact OSI symbol ends in YYMMDD, C or P, and eight digits of strike. Slicing it is ten times quicker
# than parsing it, which matters for a class of 100,000 series.
_EXPIRY: Final = slice(-15, -9)
_STRIKE: Final = slice(-8, None)
_ROOT: Final = slice(None, -15)

Row = tuple[str, str, Series | None, Series | None]
"""Strike in thousandths, root, call and put."""


class Chain:
    def __init__(self, rules: Rulebook) -> None:
        self.rules = rules
        self.instruments: list[Series] = []  # those that are not options, such as an ETF
        by_expiry: dict[str, list[Series]] = defaultdict(list)
        for series in rules.series:
            by_expiry[series.symbol[_EXPIRY]].append(series)
        self._series: dict[str, list[Series]] = {}
        self._rows: dict[str, list[Row]] = {}
        for _, group in sorted(by_expiry.items()):
            contract = parse_osi(group[0].symbol)
            if contract is None:
                self.instruments += group
            else:
                self._series[contract.expiry.isoformat()] = group

    @property
    def expiries(self) -> list[str]:
        return list(self._series)

    def rows(self, expiry: str) -> list[Row]:
        if expiry not in self._rows:
            found = {series.symbol: series for series in self._series[expiry]}
            day = next(iter(found))[_EXPIRY]
            self._rows[expiry] = [
                (strike, root, found.get(f"{root}{day}C{strike}"), found.get(f"{root}{day}P{strike}"))
                for strike, root in sorted({(symbol[_STRIKE], symbol[_ROOT]) for symbol in found})
            ]
        return self._rows[expiry]


def page_of(rows: list[Row], strike_cents: int, size: int) -> int:
    """The offset of the page that holds a strike, or the next one up."""
    at = bisect_left(rows, strike_cents * 10, key=lambda row: int(row[0]))
    return max(0, min(at, len(rows) - 1)) // size * size if size else 0


def strike_view(mills: str) -> str:
    text = str(Decimal(mills).scaleb(-3))
    return text.removesuffix("0")
