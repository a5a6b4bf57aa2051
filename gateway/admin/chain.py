"""A class's series as an option chain: by expiry, a row for each strike, a page at a time."""

from bisect import bisect_left
from collections import defaultdict
from datetime import date
from decimal import Decimal

from exchange.rulebook import Rulebook
from exchange.series import Series
from exchange.trading_day import TradingDay

Row = tuple[int, str, Series | None, Series | None]
"""Strike in thousandths, root, call and put."""


class Chain:
    def __init__(self, rules: Rulebook, day: TradingDay) -> None:
        """Leaves out the series that have expired."""
        self.rules = rules
        self.expired_count = day.expired_count
        listed = day.unexpired(rules.series)
        self.size = len(listed)
        self.instruments: list[Series] = []  # those that are not options, such as an ETF
        by_expiry: dict[date, list[Series]] = defaultdict(list)
        for series in listed:
            (by_expiry[contract.expiry] if (contract := series.contract) else self.instruments).append(series)
        self._series = {expiry.isoformat(): group for expiry, group in sorted(by_expiry.items())}
        self._rows: dict[str, list[Row]] = {}
        self.expiries = list(self._series)

    def rows(self, expiry: str) -> list[Row]:
        if expiry not in self._rows:
            found = {
                (contract.strike_mills, contract.root, contract.right): series
                for series in self._series[expiry]
                if (contract := series.contract)
            }
            self._rows[expiry] = [
                (strike, root, found.get((strike, root, "C")), found.get((strike, root, "P")))
                for strike, root in sorted({key[:2] for key in found})
            ]
        return self._rows[expiry]


def page_of(rows: list[Row], strike_cents: int, size: int) -> int:
    """The offset of the page that holds a strike, or the next one up."""
    at = bisect_left(rows, strike_cents * 10, key=lambda row: row[0])
    return max(0, min(at, len(rows) - 1)) // size * size if size else 0


def strike_view(mills: int) -> str:
    return str(Decimal(mills).scaleb(-3)).removesuffix("0")
