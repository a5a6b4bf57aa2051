"""Protections that a class may turn on: quote risk limits, self-trade prevention and price collars."""

from collections.abc import Callable
from typing import Final

from msgspec import Struct

from exchange.book.level import Level
from exchange.events import Trade
from exchange.order import Order
from exchange.prices import format_price, parse_price
from exchange.series import Series, SeriesRules, oldest_first
from exchange.settings import Settings
from exchange.terms import BUY, MS, OWN_ACCOUNT, QUOTE, Refusal

SELF_TRADE: Final = "would have traded with the market maker's own order (prevent_self_trade)"
_PARTS_PER_PERCENT: Final = 10_000


class _Exposure(Struct, array_like=True):
    fills: list[tuple[int, int, int]] = []  # time, contracts, and parts per million of the quoted size
    stopped: bool = False


class QuoteRisk:
    """Pulls a quoter's quotes in the class when too much of them trades within a rolling window."""

    def __init__(self, rules: SeriesRules) -> None:
        self._rules = rules
        self._exposures = rules.ledger.tables.open("quote-risk", _Exposure)
        self._tripped: dict[str, str] = {}

    def note(self, trade: Trade) -> None:
        settings = self._rules.settings
        for quote in (trade.incoming, trade.resting):
            if quote.kind != QUOTE or self.stopped(quote.member):
                continue
            exposure = self._exposures.get(self._key(quote.member)) or _Exposure()
            since = trade.time - settings.risk_window_ms * MS
            fills = exposure.fills = [fill for fill in exposure.fills if fill[0] > since]
            fills.append((trade.time, trade.quantity, trade.quantity * 1_000_000 // quote.quantity))
            if 0 < settings.risk_contracts < sum(contracts for _, contracts, _ in fills):
                self._tripped[quote.member] = f"risk_contracts, {settings.risk_contracts}"
            elif 0 < settings.risk_percent * _PARTS_PER_PERCENT < sum(parts for _, _, parts in fills):
                self._tripped[quote.member] = f"risk_percent, {settings.risk_percent}"
            stopped = quote.member in self._tripped
            self._exposures.put(self._key(quote.member), _Exposure(stopped=True) if stopped else exposure)

    def enforce(self, pull_quotes: Callable[[str], None]) -> None:
        """Runs after the execution that tripped a limit, since a quote is firm to its end."""
        if not self._tripped:
            return
        tripped, self._tripped = self._tripped, {}
        for member, limit in tripped.items():
            text = f"quotes in {self._rules.symbol} were pulled: trading passed {limit}; ask to re-enter"
            self._rules.ledger.notify("Quotes pulled", text, member)
            pull_quotes(member)

    def stopped(self, member: str) -> bool:
        exposure = self._exposures.get(self._key(member))
        return exposure is not None and exposure.stopped

    def reenter(self, member: str) -> None:
        if self.stopped(member):
            self._exposures.drop(self._key(member))

    def _key(self, member: str) -> str:
        return f"{self._rules.symbol} {member}"


def own_interest(member: str, level: Level) -> list[Order]:
    """What a member has at this price for its own account."""
    own = (order for order in level.orders() if order.member == member and order.capacity in OWN_ACCOUNT)
    return sorted(own, key=oldest_first)


class Collars:
    """Refuses a limit order far through the NBBO, and a market order into a very wide one."""

    def __init__(self, limit_collar: int, market_max_spread: int) -> None:
        self._through = limit_collar
        self._widest = market_max_spread

    @classmethod
    def of(cls, settings: Settings) -> "Collars | None":
        limits = parse_price(settings.limit_collar), parse_price(settings.market_max_spread)
        return cls(*limits) if any(limits) else None

    def check(self, series: Series, order: Order) -> None:
        bid, ask = series.bids.national, series.asks.national
        if order.limit is None:
            # With no offer the NBBO counts as too wide; with no bid, as wide as the offer.
            if self._widest and (ask is None or ask - (bid or 0) > self._widest):
                widest = format_price(self._widest)
                raise Refusal(
                    "spread", f"market order refused: the NBBO is wider than market_max_spread, {widest}"
                )
            return
        national, sign = (ask, 1) if order.side == BUY else (bid, -1)
        if self._through and national is not None and sign * (order.price - national) > self._through:
            collar = format_price(self._through)
            raise Refusal("price", f"price is through the NBBO by more than limit_collar, {collar}")
